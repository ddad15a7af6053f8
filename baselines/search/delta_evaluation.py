"""Delta evaluation of a move of operations: first an estimate, and then the exact change in cost.

An operation's delay rate is the summed rate of the jobs whose completions wait for it. With those, the estimate needs
only the operations that move, so it rejects most moves at a small part of the cost of timing them.
"""

import numpy as np

from dffl_env.kernel_api import inlined, machines_of, record, subroutine

from .costs import begin_trial, completion_cost, smoothed_rate, try_completion, work_cost
from .shop import Costs, Shop
from .timetable import NOT_STALE, mark_stale, processing_time, setup_after, swaps_tails, times_on

OLD_END = record(end="f8", operation="u4")
ESTIMATE_MARGIN = 2  # in temperatures: how far off an estimate may be
_RATE_SMOOTHING = 0.7  # the weight of earlier rates: critical paths change often, so an average guides better


@subroutine
def update_delay_rates(costs: Costs, operations: np.ndarray, sequences: np.ndarray, places: np.ndarray) -> float:
    """Returns the plan's true cost."""
    setups = 0.0
    for machine in range(len(sequences) - 1, -1, -1):
        delay_rate = 0.0
        for place in range(sequences[machine].size, 0, -1):
            operation = operations[places[machine, place]]
            setups += costs.jobs[operation.job].setup_rate * operation.setup
            if operation.successor:
                following = operations[operation.successor]
                delay_rate += following.delay_rate * (operation.end > _machine_free(operations, places, following))
            else:
                delay_rate += smoothed_rate(costs, operation.job, operation.end)
            operation.delay_rate = _RATE_SMOOTHING * operation.delay_rate + (1 - _RATE_SMOOTHING) * delay_rate
            delay_rate *= operations[places[machine, place - 1]].end >= operations[operation.predecessor].end
    return setups + completion_cost(costs, operations)


@inlined
def estimate(shop: Shop, one: np.record, other: np.record, work_penalty: float) -> float:
    """The estimated cost of swapping two blocks. It is infinite if a machine cannot run what it would get."""
    sim, operations, places, sequences = shop.sim, shop.operations, shop.places, shop.sequences
    begin_trial(shop.costs.max_terms)
    change, is_within = 0.0, one.machine == other.machine
    between = other.first - one.first - one.count if is_within else 0
    are_tails = swaps_tails(sequences, one, other)
    for side in range(2 - is_within):
        leaving, coming = (one, other) if side == 0 else (other, one)
        machine, source, place = leaving.machine, coming.machine, coming.first
        previous = operations[places[machine, leaving.first - 1]]
        free, identity = previous.end, previous.identity
        resume = other.first + other.count if is_within else leaving.first + leaving.count
        moved = resume - one.first if is_within else coming.count
        count = min(moved, 2) if are_tails else moved + (resume <= sequences[machine].size)
        for index in range(count):  # through the machine's new order
            if index == moved:
                source, place = machine, resume
            elif index == coming.count + between:
                place = one.first
            elif index == coming.count:
                place = one.first + one.count
            operation, place = operations[places[source, place]], place + 1
            time = operation.time if source == machine else processing_time(sim, operation, machine)
            if time == 0:
                return np.inf
            setup = setup_after(sim, identity, operation)
            free = times_on(sim, machine, max(free, operations[operation.predecessor].end), setup, time)[2]
            identity = operation.identity
            change += work_cost(shop.costs.jobs, operation, setup, time, work_penalty)
            change += cost_to_job(shop, operation, free, True)
            if index == count - 1 and count != moved and place <= sequences[source].size:
                following = operations[places[source, place]]
                change += delay_cost(following, operations[following.predecessor].end, operation.end, free)
    return change


@inlined
def retime(
    shop: Shop, first_stage: int, limit: float, undo: np.ndarray, count: int, expected: np.ndarray
) -> tuple[float, int]:
    """Time the stale places and all that they touch, and add the old ends to the `count` that `undo` holds.

    Returns the change in cost and the new count. The change is infinite if, after some stage, it was expected to pass
    the limit. `expected` is scratch, by stage.
    """
    sim, operations, places, sequences = shop.sim, shop.operations, shop.places, shop.sequences
    change, to_come = 0.0, 0.0
    for stage in range(first_stage, len(sim.stages)):
        expected[stage] = 0.0
    for stage in range(first_stage, len(sim.stages)):
        if stage > first_stage and change + to_come > limit:
            change = np.inf
        to_come -= expected[stage]
        for machine in machines_of(sim, stage):
            sequence = sequences[machine]
            first, last = sequence.first_stale, sequence.last_stale
            sequence.first_stale, sequence.last_stale = NOT_STALE, 0
            if first > last or change == np.inf:
                continue
            free = operations[places[machine, first - 1]].end
            for place in range(first, sequence.size + 1):
                operation = operations[places[machine, place]]
                ready = max(free, operations[operation.predecessor].end)
                free = times_on(sim, machine, ready, operation.setup, operation.time)[2]
                if free == operation.end:
                    if place >= last:
                        break
                    continue
                undo[count].operation, undo[count].end = places[machine, place], operation.end
                count += 1
                if operation.successor:
                    following = operations[operation.successor]
                    other_wait = _machine_free(operations, places, following)
                    if max(free, operation.end) > other_wait:
                        mark_stale(sequences[following.machine], following.place, following.place)
                        cost = delay_cost(following, other_wait, operation.end, free)
                        expected[following.stage] += cost
                        to_come += cost
                else:
                    change += try_completion(shop.costs, operation.job, operation.end, free)
                operation.end = free
    return change, count


@inlined
def restore(operations: np.ndarray, undo: np.ndarray, count: int) -> None:
    """Give back the old ends. An operation may have several, of which the first counts."""
    for index in range(count - 1, -1, -1):
        operations[undo[index].operation].end = undo[index].end


@inlined
def cost_to_job(shop: Shop, operation: np.record, end: float, joins_trial: bool) -> float:
    """The cost of a new end for an operation, by way of its job's next operation or its completion."""
    if not operation.successor:
        return try_completion(shop.costs, operation.job, operation.end, end, joins_trial)
    following = shop.operations[operation.successor]
    return delay_cost(following, _machine_free(shop.operations, shop.places, following), operation.end, end)


@inlined
def _machine_free(operations: np.ndarray, places: np.ndarray, operation: np.record) -> float:
    """When the operation before this one on its machine ends."""
    return operations[places[operation.machine, np.uint32(operation.place - 1)]].end


@inlined
def delay_cost(operation: np.record, other_wait: float, old: float, new: float) -> float:
    """An operation waits for its job and its machine, and one of them moves from `old` to `new`."""
    return operation.delay_rate * (max(new, other_wait) - max(old, other_wait))
