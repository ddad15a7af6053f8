"""Takes a job out of a plan, and puts it back where it is cheapest, stage after stage.

A job that moves far at one stage keeps its places at the later ones, where machines then wait for it. So a move of one
operation cannot take it to another run of its family, or to another day.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel.compiling.jit import inlined, subroutine
from dffl_env.kernel.setups import setup_time
from dffl_env.kernel.state import machines_of, record

from .costs import begin_trial, job_rate, keep_trial, try_completion, work_cost
from .prices import DOUBT, cost_to_job, delay_cost, restore, retime
from .shop import Layout, Shop
from .timetable import NOT_STALE, fit, mark_stale, place_at, processing_time, times_on
from .walk import draw, draw_allowance

SLOT = record(end="f8", operation="u4", machine="u4", place="u4")
"""Where an operation stands, or would stand."""

_SHARE = 0.015  # reinsertions for each move of operations
_LEAST_RATE = 0.1  # of a mean job's. It keeps a job that is early from going to the end of the plan.
_MOST_PLACES = 16


def reinsertion_pays(layout: Layout) -> bool:
    """Other moves serve a single stage, and a line with one machine at each."""
    machines = np.array([stage.machines for stage in layout.instance.stages])[layout.visits.any(axis=0)]
    return bool(len(machines) > 1 and machines.max() > 1)


class Reinsertion(NamedTuple):
    """Its settings for one instance, and its room to work in."""

    share: float
    least_rate: float
    old: np.ndarray  # SLOT, for each stage that the job visits
    new: np.ndarray

    @classmethod
    def of(cls, layout: Layout) -> "Reinsertion":
        old, new = np.zeros((2, layout.width), SLOT)
        return cls(_SHARE * reinsertion_pays(layout), _LEAST_RATE * layout.delay_rate, old, new)


@subroutine
def reinsert_some(
    shop: Shop,
    walk: np.record,
    moves: int,
    planned: np.ndarray,
    room: Reinsertion,
    undo: np.ndarray,
    expected: np.ndarray,
) -> None:
    """As many jobs as go with this many moves of operations."""
    for _ in range(int(moves * room.share + draw(walk)) if room.share else 0):
        first = planned[int(draw(walk) * len(planned))]
        while shop.operations[shop.operations[first].before].is_planned:
            first = shop.operations[first].before
        _reinsert(shop, walk, first, room, undo, expected)


@inlined
def _reinsert(
    shop: Shop, walk: np.record, first: int, room: Reinsertion, undo: np.ndarray, expected: np.ndarray
) -> None:
    """Move the job whose first planned operation this is, or leave the shop as it was."""
    operations, stage, allowed = shop.operations, shop.operations[first].stage, draw_allowance(walk)
    index, visits, change = first, 0, 0.0
    while index:
        slot, operation = room.old[visits], operations[index]
        slot.operation, slot.machine, slot.place = index, operation.machine, operation.place
        change += _take_out(shop, slot, walk.work_price)
        index, visits = operation.after, visits + 1
    begin_trial(shop.costs.peaks)
    saved, count = retime(shop, stage, np.inf, undo, 0, expected)
    change, limit = change + saved, allowed + DOUBT * walk.temperature

    if change + _choose_slots(shop, walk, first, room) <= limit:
        last = operations[room.new[visits - 1].operation]
        change += try_completion(shop.costs, last.job, last.end, room.new[visits - 1].end)
        for slot in room.new[:visits]:
            undo[count].operation, undo[count].end = slot.operation, operations[slot.operation].end
            operations[slot.operation].end, count = slot.end, count + 1
            change += _put_in(shop, slot, walk.work_price)
        added, count = retime(shop, stage, limit - change, undo, count, expected)
        if change + added <= allowed:
            keep_trial(shop.costs.peaks)
            walk.climbed += max(change + added, 0.0)
            return
        for slot in room.new[:visits]:
            _take_out(shop, slot, 0.0)
    for slot in room.old[:visits]:
        _put_in(shop, slot, 0.0)
    restore(operations, undo, count)
    for machine in range(len(shop.routes)):
        shop.routes[machine].first_stale, shop.routes[machine].last_stale = NOT_STALE, 0


@inlined
def _choose_slots(shop: Shop, walk: np.record, first: int, room: Reinsertion) -> float:
    """Fill `room.new` for a job that is out of the plan, and estimate what it costs to put it there."""
    sim, operations, job = shop.sim, shop.operations, shop.costs.jobs[shop.operations[first].job]
    rate = max(job_rate(job, operations[job.last].end), room.least_rate)
    index, visits, ready, total = first, 0, operations[operations[first].before].end, 0.0
    while index:
        operation, slot, least, its_cost = operations[index], room.new[visits], np.inf, 0.0
        for machine in machines_of(sim, operation.stage):
            time = processing_time(sim, operation, machine)
            if time == 0:
                continue
            route, size = shop.places[machine], shop.routes[machine].size
            nearest = place_at(operations, route, size, ready)
            for place in range(nearest, min(nearest + _MOST_PLACES, size + 2)):
                previous = operations[route[place - 1]]
                start = max(previous.end, ready)
                if rate * (start + time - ready) > least:
                    break
                setup = setup_time(sim, operation.stage, previous.identity, operation.identity)
                end = times_on(sim, machine, start, setup, time)[2]
                cost = work_cost(shop.costs.jobs, operation, setup, time, walk.work_price)
                if place <= size:
                    cost += _cost_to_follower(shop, operations[route[place]], operation.identity, end, walk.work_price)
                own = rate * (end - ready)
                if not operation.after:
                    own = try_completion(shop.costs, operation.job, ready, end, False)
                if cost + own < least or least == np.inf:
                    least, its_cost = cost + own, cost
                    slot.end, slot.operation, slot.machine, slot.place = end, index, machine, place
        index, visits, ready, total = operation.after, visits + 1, slot.end, total + its_cost
    return total + try_completion(shop.costs, operations[first].job, operations[job.last].end, ready, False)


@inlined
def _cost_to_follower(shop: Shop, follower: np.record, identity: int, free: float, work_price: float) -> float:
    """Of putting an operation before this one, which leaves the machine free at that time."""
    operations, machine = shop.operations, follower.machine
    setup = setup_time(shop.sim, follower.stage, identity, follower.identity)
    end = times_on(shop.sim, machine, max(free, operations[follower.before].end), setup, follower.time)[2]
    cost = work_cost(shop.costs.jobs, follower, setup, follower.time, work_price)
    cost += cost_to_job(shop, follower, end, False)
    if follower.place < shop.routes[machine].size:
        following = operations[shop.places[machine, follower.place + 1]]
        cost += delay_cost(following, operations[following.before].end, follower.end, end)
    return cost


@inlined
def _take_out(shop: Shop, slot: np.record, work_price: float) -> float:
    """Returns what the change in setups and times costs, as does `_put_in`."""
    operation, route, places = shop.operations[slot.operation], shop.routes[slot.machine], shop.places[slot.machine]
    route.size -= 1
    for place in range(np.int64(slot.place), route.size + 1):
        places[place] = places[place + 1]
        shop.operations[places[place]].place = place
    change = work_cost(shop.costs.jobs, operation, 0.0, 0.0, work_price)
    operation.setup = operation.time = 0.0
    return change + _refit(shop, slot, 1, work_price)


@inlined
def _put_in(shop: Shop, slot: np.record, work_price: float) -> float:
    operation, route, places = shop.operations[slot.operation], shop.routes[slot.machine], shop.places[slot.machine]
    route.size += 1
    for place in range(route.size, np.int64(slot.place), -1):
        places[place] = places[place - 1]
        shop.operations[places[place]].place = place
    places[slot.place], operation.machine, operation.place = slot.operation, slot.machine, slot.place
    return _refit(shop, slot, 2, work_price)


@inlined
def _refit(shop: Shop, slot: np.record, count: int, work_price: float) -> float:
    """Give so many operations from the slot on their setups and times, and mark them stale."""
    route, places, change = shop.routes[slot.machine], shop.places[slot.machine], 0.0
    for place in range(np.int64(slot.place), min(slot.place + count, route.size + 1)):
        operation, previous = shop.operations[places[place]], shop.operations[places[place - 1]]
        change += fit(shop, operation, previous, slot.machine, work_price)
        mark_stale(route, place, place)
    return change
