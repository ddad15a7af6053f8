"""The jobs that are bound for a stage: on a machine or in transit, with their next operation there."""

from typing import Any

import numpy as np

from .compiling.jit import inlined
from .state import IN_TRANSIT, MOST_IN_TRANSIT, Sim
from .timing import is_broken, time_left, wait_for


@inlined
def list_inbound(sim: Sim, stage: int) -> int:
    """Put them in `sim.inbound`, and count them: those on machines by machine, then the soonest of those in transit."""
    clock, count = sim.clock[0], 0
    for index in range(clock.machine_count):
        sim.inbound[np.uint64(count)].machine = index
        count += sim.machines[index].bound_for == stage
    for place in range(count):
        entry = sim.inbound[np.uint64(place)]
        entry.operation = sim.machines[np.uint32(entry.machine)].operation + 1
    most = count + MOST_IN_TRANSIT
    for place in range(clock.in_transit - 1, -1, -1):
        transit, entry = sim.transit[place], sim.inbound[np.uint64(count)]
        entry.operation, entry.machine, entry.joins_at = transit.operation, IN_TRANSIT, transit.joins_at
        count += transit.stage == stage
        if count == most:
            break
    return count


@inlined
def is_held_up(sim: Sim, inbound: np.record) -> bool:
    """Whether it is on a broken machine. Nobody knows when that will be repaired, so nothing should wait for it."""
    return inbound.machine != IN_TRANSIT and is_broken(sim, np.uint32(inbound.machine))  # type: ignore[arg-type]


@inlined
def time_until_arrival(sim: Sim, inbound: np.record) -> tuple[float, float]:
    """Until it joins the queue: for one who would wait for it, as in `wait_for`, and as planned."""
    clock = sim.clock[0]
    if inbound.machine == IN_TRANSIT:
        return inbound.joins_at - clock.now, inbound.joins_at - clock.now
    machine: Any = np.uint32(inbound.machine)
    expected, planned = wait_for(sim, machine), time_left(sim, machine)
    if clock.has_details:
        lag, earliest = sim.details[inbound.operation - 1].lag, sim.details[inbound.operation].not_before - clock.now
        return max(expected + lag, earliest), max(planned + lag, earliest)
    return expected, planned
