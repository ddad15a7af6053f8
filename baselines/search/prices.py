"""What a move of operations costs: first an estimate from the operations' prices, and then exactly.

An operation's price is the summed rate of the jobs whose completions wait for it. The estimate needs only the
operations that move, so it turns most moves away at a small part of the cost of timing them.
"""

import numpy as np

from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.setups import setup_time
from dffl_env.kernel.state import machines_of, record

from .costs import begin_trial, completion_cost, soft_rate, try_completion, work_cost
from .shop import Costs, Shop
from .timetable import NOT_STALE, mark_stale, processing_time, swaps_tails, times_on

OLD_END = record(end="f8", operation="u4")
DOUBT = 2  # in temperatures: how far off an estimate may be
_MEMORY = 0.7  # of earlier prices. Who waits for whom changes often, and the average guides better than the latest.


@subroutine
def update_prices(costs: Costs, operations: np.ndarray, routes: np.ndarray, places: np.ndarray) -> float:
    """Returns the plan's true cost."""
    setups = 0.0
    for machine in range(len(routes) - 1, -1, -1):
        price = 0.0
        for place in range(routes[machine].size, 0, -1):
            operation = operations[places[machine, place]]
            setups += costs.jobs[operation.job].setup_rate * operation.setup
            if operation.after:
                following = operations[operation.after]
                price += following.price * (operation.end > _machine_free(operations, places, following))
            else:
                price += soft_rate(costs, operation.job, operation.end)
            operation.price = _MEMORY * operation.price + (1 - _MEMORY) * price
            price *= operations[places[machine, place - 1]].end >= operations[operation.before].end
    return setups + completion_cost(costs, operations)


@inlined
def estimate(shop: Shop, one: np.record, other: np.record, work_price: float) -> float:
    """Of swapping two runs. It is infinite if a machine cannot run what it would get."""
    sim, operations, places, routes = shop.sim, shop.operations, shop.places, shop.routes
    begin_trial(shop.costs.peaks)
    change, is_within = 0.0, one.machine == other.machine
    between = other.first - one.first - one.count if is_within else 0
    are_tails = swaps_tails(routes, one, other)
    for side in range(2 - is_within):
        leaving, coming = (one, other) if side == 0 else (other, one)
        machine, source, place = leaving.machine, coming.machine, coming.first
        previous = operations[places[machine, leaving.first - 1]]
        free, identity = previous.end, previous.identity
        resume = other.first + other.count if is_within else leaving.first + leaving.count
        moved = resume - one.first if is_within else coming.count
        count = min(moved, 2) if are_tails else moved + (resume <= routes[machine].size)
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
            setup = setup_time(sim, operation.stage, identity, operation.identity)
            free = times_on(sim, machine, max(free, operations[operation.before].end), setup, time)[2]
            identity = operation.identity
            change += work_cost(shop.costs.jobs, operation, setup, time, work_price)
            change += cost_to_job(shop, operation, free, True)
            if index == count - 1 and count != moved and place <= routes[source].size:
                following = operations[places[source, place]]
                change += delay_cost(following, operations[following.before].end, operation.end, free)
    return change


@inlined
def retime(
    shop: Shop, first_stage: int, limit: float, undo: np.ndarray, count: int, expected: np.ndarray
) -> tuple[float, int]:
    """Time the stale places and all that they touch, and add the old ends to the `count` that `undo` holds.

    Returns the change in cost and the new count. The change is infinite if, after some stage, it was expected to pass
    the limit. `expected` is room for each stage.
    """
    sim, operations, places, routes = shop.sim, shop.operations, shop.places, shop.routes
    change, to_come = 0.0, 0.0
    for stage in range(first_stage, len(sim.stages)):
        expected[stage] = 0.0
    for stage in range(first_stage, len(sim.stages)):
        if stage > first_stage and change + to_come > limit:
            change = np.inf
        to_come -= expected[stage]
        for machine in machines_of(sim, stage):
            route = routes[machine]
            first, last = route.first_stale, route.last_stale
            route.first_stale, route.last_stale = NOT_STALE, 0
            if first > last or change == np.inf:
                continue
            free = operations[places[machine, first - 1]].end
            for place in range(first, route.size + 1):
                operation = operations[places[machine, place]]
                ready = max(free, operations[operation.before].end)
                free = times_on(sim, machine, ready, operation.setup, operation.time)[2]
                if free == operation.end:
                    if place >= last:
                        break
                    continue
                undo[count].operation, undo[count].end = places[machine, place], operation.end
                count += 1
                if operation.after:
                    following = operations[operation.after]
                    other_wait = _machine_free(operations, places, following)
                    if max(free, operation.end) > other_wait:
                        mark_stale(routes[following.machine], following.place, following.place)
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
    """Of a new end for an operation, by way of its job's next operation or its completion."""
    if not operation.after:
        return try_completion(shop.costs, operation.job, operation.end, end, joins_trial)
    following = shop.operations[operation.after]
    return delay_cost(following, _machine_free(shop.operations, shop.places, following), operation.end, end)


@inlined
def _machine_free(operations: np.ndarray, places: np.ndarray, operation: np.record) -> float:
    """When the operation before this one on its machine ends."""
    return operations[places[operation.machine, np.uint32(operation.place - 1)]].end


@inlined
def delay_cost(operation: np.record, other_wait: float, old: float, new: float) -> float:
    """An operation waits for its job and its machine, and one of them moves from `old` to `new`."""
    return operation.price * (max(new, other_wait) - max(old, other_wait))
