"""Times a plan with the kernel's arithmetic, and changes its sequences."""

import numpy as np

from dffl_env.kernel_api import (
    Sim,
    compiled,
    inlined,
    open_stretch,
    own_setup,
    pick,
    planned_end,
    planned_time,
    setup_time,
    subroutine,
)

from .chain import swap_within
from .charges import place_cost
from .costs import completion_cost, work_cost
from .shop import Shop

NOT_STALE = 2**40


@inlined
def processing_time(sim: Sim, operation: np.record, machine: int) -> float:
    """0 if the machine cannot run the operation."""
    time = planned_time(sim, operation.stage, operation.source, machine)
    return time * sim.actual[operation.source] if len(sim.actual) else time


@inlined
def setup_after(sim: Sim, identity: int, operation: np.record) -> float:
    """The changeover from a setup identity, plus the operation's own setup."""
    return setup_time(sim, operation.stage, identity, operation.identity) + own_setup(sim, operation.source)


@inlined
def times_on(sim: Sim, machine: int, ready: float, setup: float, time: float) -> tuple[float, float, float]:
    """When a setup that may begin at `ready` does, and when the processing begins and ends."""
    if sim.clock[0].has_closings:
        hours = sim.availability[machine]
        if not hours.opens_at <= ready < hours.closes_at:
            hours.opens_at, hours.closes_at = open_stretch(sim.intervals, hours, hours.stops, ready)
            ready = hours.opens_at
    start, end = planned_end(sim, machine, ready, setup, time)
    return ready, start, end


@inlined
def ready_at(operations: np.ndarray, operation: np.record) -> float:
    """When it joins its queue."""
    previous = operations[operation.predecessor]
    return max(previous.end + previous.lag, operation.not_before)


@subroutine
def load_plan(shop: Shop, plan: np.ndarray, times: np.ndarray) -> float:
    """Make a plan the shop's own, and return its cost. `times` gets each step's setup start, start and end."""
    sim, operations, setups = shop.sim, shop.operations, 0.0
    for machine in range(len(shop.sequences)):
        sequence = shop.sequences[machine]
        sequence.size, sequence.cursor, sequence.first_stale, sequence.last_stale = 0, 0, NOT_STALE, 0
    for index in range(len(plan)):
        operation, machine = operations[plan[index].operation], plan[index].machine
        sequence = shop.sequences[machine]
        previous = operations[shop.places[machine, sequence.size]]
        sequence.size += 1
        shop.places[machine, sequence.size] = plan[index].operation
        operation.machine, operation.place, operation.delay_rate = machine, sequence.size, 0.0
        operation.setup = setup_after(sim, previous.identity, operation)
        operation.time = processing_time(sim, operation, machine)
        place_cost(shop.costs.charges, operation, previous, machine, operation.setup, True)
        setups += shop.costs.jobs[operation.job].setup_rate * operation.setup
    while _time_further(shop):
        pass
    for index in range(len(plan)):
        times[index, 0], times[index, 1], times[index, 2] = _times_of(shop, operations[plan[index].operation])
    return setups + completion_cost(shop.costs, operations)


@compiled
def load(shop: Shop, plan: np.ndarray, times: np.ndarray) -> float:
    return load_plan(shop, plan, times)


@compiled
def times_from(shop: Shop, plan: np.ndarray, ready: np.ndarray, has_setup: bool, times: np.ndarray) -> None:
    """After `load`, the `times` that each step would have if it could begin at its time in `ready`."""
    for index in range(len(plan)):
        operation = shop.operations[plan[index].operation]
        timed = times_on(shop.sim, operation.machine, ready[index], operation.setup * has_setup, operation.time)
        times[index, 0], times[index, 1], times[index, 2] = timed


@inlined
def _time_further(shop: Shop) -> bool:
    """On each machine, as far as the jobs' earlier operations are timed. Returns whether there were any."""
    has_moved = False
    for machine in range(len(shop.sequences)):
        sequence = shop.sequences[machine]
        while sequence.cursor < sequence.size:
            operation = shop.operations[shop.places[machine, sequence.cursor + 1]]
            previous = shop.operations[operation.predecessor]
            if previous.is_planned and previous.place > shop.sequences[previous.machine].cursor:
                break
            operation.end, sequence.cursor, has_moved = _times_of(shop, operation)[2], sequence.cursor + 1, True
    return has_moved


@inlined
def _times_of(shop: Shop, operation: np.record) -> tuple[float, float, float]:
    free = shop.operations[shop.places[operation.machine, operation.place - 1]].end
    ready = max(free, ready_at(shop.operations, operation))
    return times_on(shop.sim, operation.machine, ready, operation.setup, operation.time)


@subroutine
def write_plan(sequences: np.ndarray, places: np.ndarray, plan: np.ndarray) -> None:
    count = 0
    for machine in range(len(sequences)):
        for place in range(1, sequences[machine].size + 1):
            plan[count].operation, plan[count].machine = places[machine, place], machine
            count += 1


@inlined
def exchange(shop: Shop, one: np.record, other: np.record, work_penalty: float) -> float:
    """Swap two blocks of a stage, and return what the change in setups and times costs. A second call undoes it.

    The operations' ends stay as they were.
    """
    operations, places, change = shop.operations, shop.places, 0.0
    if one.machine == other.machine:
        swap_within(places[one.machine], one, other)
    else:
        _swap_between(places, shop.sequences, one, other)
    are_tails = swaps_tails(shop.sequences, one, other)
    for block in (one, other):
        machine, size, stop = (
            block.machine,
            shop.sequences[block.machine].size,
            block.first + block.count * (not are_tails),
        )
        for place in range(block.first, min(stop, size) + 1):
            operation, previous = operations[places[machine, place]], operations[places[machine, place - 1]]
            change += update_durations(shop, operation, previous, machine, work_penalty)
            operation.machine, operation.place = machine, place
        for place in range(stop + 1, size + 1):
            operation = operations[places[machine, place]]
            if operation.place == place and operation.machine == machine:
                break
            operation.machine, operation.place = machine, place
    return change


@inlined
def update_durations(shop: Shop, operation: np.record, previous: np.record, machine: int, work_penalty: float) -> float:
    """Give an operation its setup and time on a machine, and return what the change costs."""
    setup = setup_after(shop.sim, previous.identity, operation)
    time = processing_time(shop.sim, operation, machine)
    change = work_cost(shop.costs.jobs, operation, setup, time, work_penalty)
    operation.setup, operation.time = setup, time
    return change + place_cost(shop.costs.charges, operation, previous, machine, setup, True)


@inlined
def swaps_tails(sequences: np.ndarray, one: np.record, other: np.record) -> bool:
    """Whether equal machines swap all the rest of their work, of which only the first setup then changes."""
    first, second = sequences[one.machine], sequences[other.machine]
    are_identical = (one.machine != other.machine) & (first.machine_type == second.machine_type)
    return are_identical & (one.first + one.count > first.size) & (other.first + other.count > second.size)


@subroutine
def _swap_between(places: np.ndarray, sequences: np.ndarray, one: np.record, other: np.record) -> None:
    giver, taker = (one, other) if one.count > other.count else (other, one)
    source, target, extra = places[giver.machine], places[taker.machine], giver.count - taker.count
    if extra:
        for place in range(sequences[taker.machine].size, taker.first + taker.count - 1, -1):
            target[place + extra] = target[place]
    for offset in range(giver.count):
        here, there = giver.first + offset, taker.first + offset
        source[here], target[there] = target[there], source[here]
    if extra:
        sequences[taker.machine].size += extra
        sequences[giver.machine].size -= extra
        for place in range(giver.first + taker.count, sequences[giver.machine].size + 1):
            source[place] = source[place + extra]
    one.count, other.count = other.count, one.count


@inlined
def place_at(operations: np.ndarray, sequence: np.ndarray, size: int, time: float) -> int:
    """The place of the first operation that lies mostly after this time."""
    low, count = 0, size + 1
    while count > 1:
        half = count >> 1
        operation = operations[sequence[np.uint64(low + half)]]
        low = pick(operation.end - 0.5 * (operation.time + operation.setup) < time, low + half, low)
        count -= half
    return low + 1


@inlined
def mark_stale(sequence: np.record, first: int, last: int) -> None:
    sequence.first_stale, sequence.last_stale = min(sequence.first_stale, first), max(sequence.last_stale, last)
