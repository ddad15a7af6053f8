"""Delta evaluation of a move of operations: first an estimate, and then the exact change in cost.

An operation's delay rate is the summed rate of the jobs whose completions wait for it. With those, the estimate needs
only the operations that move, so it rejects most moves at a small part of the cost of timing them.
"""

import numpy as np

from dffl_env.kernel_api import inlined, machines_of, record, subroutine

from .charges import frozen_change, frozen_cost, place_cost
from .costs import begin_trial, completion_cost, smoothed_rate, try_completion, work_cost
from .shop import Costs, Shop
from .timetable import NOT_STALE, mark_stale, processing_time, ready_at, setup_after, swaps_tails, times_on

OLD_END = record(end="f8", operation="u4")
ESTIMATE_MARGIN = 2  # in temperatures: how far off an estimate may be
_RATE_SMOOTHING = 0.7  # the weight of earlier rates: critical paths change often, so an average guides better


@subroutine
def update_delay_rates(costs: Costs, operations: np.ndarray, sequences: np.ndarray, places: np.ndarray) -> float:
    """Returns the plan's true cost."""
    setups, is_done = 0.0, False
    for machine in range(len(sequences)):
        sequences[machine].cursor, sequences[machine].delay_rate = sequences[machine].size, 0.0
    while not is_done:  # where routes run forward, one sweep is enough
        is_done = True
        for machine in range(len(sequences) - 1, -1, -1):
            setups += _update_rates_on(costs, operations, sequences, places, machine)
            is_done &= sequences[machine].cursor == 0
    return setups + completion_cost(costs, operations)


@inlined
def _update_rates_on(
    costs: Costs, operations: np.ndarray, sequences: np.ndarray, places: np.ndarray, machine: int
) -> float:
    """Backwards, as far as the jobs' later operations have theirs. Returns the cost of the setups on the way."""
    sequence, setups = sequences[machine], 0.0
    delay_rate = sequence.delay_rate
    while sequence.cursor > 0:
        operation = operations[places[machine, sequence.cursor]]
        if operation.successor:
            following = operations[operation.successor]
            if following.place <= sequences[following.machine].cursor:
                break
            is_awaited = operation.end + operation.lag > _other_wait(operations, places, following)
            delay_rate += following.delay_rate * is_awaited
        else:
            delay_rate += smoothed_rate(costs, operation.job, operation.end)
        if frozen_cost(costs.charges, operation.source, operation.end) > 0:
            delay_rate += costs.charges[operation.source].frozen_rate
        setups += costs.jobs[operation.job].setup_rate * operation.setup
        operation.delay_rate = _RATE_SMOOTHING * operation.delay_rate + (1 - _RATE_SMOOTHING) * delay_rate
        sequence.cursor -= 1
        delay_rate *= operations[places[machine, sequence.cursor]].end >= ready_at(operations, operation)
    sequence.delay_rate = delay_rate
    return setups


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
        free = previous.end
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
            setup = setup_after(sim, previous.identity, operation)
            free = times_on(sim, machine, max(free, ready_at(operations, operation)), setup, time)[2]
            change += place_cost(shop.costs.charges, operation, previous, machine, setup, False)
            change, previous = change + frozen_change(shop.costs.charges, operation, free), operation
            change += work_cost(shop.costs.jobs, operation, setup, time, work_penalty)
            change += cost_to_job(shop, operation, free, True)
            if index == count - 1 and count != moved and place <= sequences[source].size:
                following = operations[places[source, place]]
                change += delay_cost(following, ready_at(operations, following), operation.end, free)
    return change


@inlined
def retime(
    shop: Shop, first_stage: int, limit: float, undo: np.ndarray, count: int, expected: np.ndarray
) -> tuple[float, int]:
    """Time the stale places and all that they touch, and add the old ends to the `count` that `undo` holds.

    It sweeps over the stages until none is stale, which takes one sweep where routes run forward. Returns the change in
    cost and the new count. The change is infinite if, after some stage, it was expected to pass the limit. `expected`
    is scratch, by stage.
    """
    sim, operations, places, sequences = shop.sim, shop.operations, shop.places, shop.sequences
    change, to_come, stage, next_sweep, is_first = 0.0, 0.0, np.int64(first_stage), len(sim.stages), True
    for index in range(len(sim.stages)):
        expected[index] = 0.0
    while stage < len(sim.stages):
        if not is_first and change + to_come > limit:
            change = np.inf
        to_come, expected[stage], is_first = to_come - expected[stage], 0.0, False
        for machine in machines_of(sim, stage):  # type: ignore[arg-type]
            sequence = sequences[machine]
            first, last = sequence.first_stale, sequence.last_stale
            sequence.first_stale, sequence.last_stale = NOT_STALE, 0
            if first > last or change == np.inf:
                continue
            free = operations[places[machine, first - 1]].end
            for place in range(first, sequence.size + 1):
                operation = operations[places[machine, place]]
                ready = max(free, ready_at(operations, operation))
                free = times_on(sim, machine, ready, operation.setup, operation.time)[2]
                if free == operation.end:
                    if place >= last:
                        break
                    continue
                count, old = note_end(operations, places[machine, place], undo, count), operation.end
                change += frozen_change(shop.costs.charges, operation, free)
                if operation.successor:
                    following, lag = operations[operation.successor], operation.lag
                    other_wait = _other_wait(operations, places, following)
                    if max(free, old) + lag > other_wait:
                        mark_stale(sequences[following.machine], following.place, following.place)
                        cost = delay_cost(following, other_wait, old + lag, free + lag)
                        expected[following.stage] += cost
                        to_come += cost
                        next_sweep = min(next_sweep, following.stage) if following.stage <= stage else next_sweep
                else:
                    change += try_completion(shop.costs, operation.job, old, free)
                operation.end = free
        stage += 1
        if stage == len(sim.stages):
            stage, next_sweep = next_sweep, len(sim.stages)  # type: ignore[assignment]
    return change, count


@inlined
def note_end(operations: np.ndarray, operation: int, undo: np.ndarray, count: int) -> int:
    """Before it changes. Returns the new count."""
    undo[count].operation, undo[count].end = operation, operations[operation].end
    count += not operations[operation].has_old_end
    operations[operation].has_old_end = True
    return count


@inlined
def end_trial(operations: np.ndarray, undo: np.ndarray, count: int, is_kept: bool) -> None:
    """Unless the move is kept, give back the old ends."""
    for index in range(count):
        operation = operations[undo[index].operation]
        operation.end, operation.has_old_end = operation.end if is_kept else undo[index].end, False


@inlined
def cost_to_job(shop: Shop, operation: np.record, end: float, joins_trial: bool) -> float:
    """The cost of a new end for an operation, by way of its job's next operation or its completion."""
    if not operation.successor:
        return try_completion(shop.costs, operation.job, operation.end, end, joins_trial)
    following, lag = shop.operations[operation.successor], operation.lag
    return delay_cost(following, _other_wait(shop.operations, shop.places, following), operation.end + lag, end + lag)


@inlined
def _other_wait(operations: np.ndarray, places: np.ndarray, operation: np.record) -> float:
    """Until when an operation would wait for its machine or its earliest time."""
    return max(operations[places[operation.machine, np.uint32(operation.place - 1)]].end, operation.not_before)


@inlined
def delay_cost(operation: np.record, other_wait: float, old: float, new: float) -> float:
    """An operation waits for its job and its machine, and one of them moves from `old` to `new`."""
    return operation.delay_rate * (max(new, other_wait) - max(old, other_wait))
