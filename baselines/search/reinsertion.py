"""Takes a job out of a plan, and puts it back where it is cheapest, operation after operation.

A job that moves far at one stage keeps its places at the later ones, where machines then wait for it. So a move of one
operation cannot take it to another batch of its family, or to another day.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import inlined, machines_of, record, subroutine

from .chain import draw, draw_threshold
from .charges import frozen_change, place_cost, refund
from .costs import begin_trial, job_rate, keep_trial, try_completion, work_cost
from .delta_evaluation import ESTIMATE_MARGIN, cost_to_job, delay_cost, end_trial, note_end, retime
from .shop import Layout, Shop
from .timetable import (
    NOT_STALE,
    mark_stale,
    place_at,
    processing_time,
    ready_at,
    setup_after,
    times_on,
    update_durations,
)

SLOT = record(end="f8", operation="u4", machine="u4", place="u4")
"""Where an operation stands, or would stand."""

_SHARE = 0.015  # reinsertions for each move of operations
_LEAST_RATE = 0.1  # of a mean job's. It keeps a job that is early from going to the end of the plan.
_MOST_PLACES = 16


def suits_reinsertion(layout: Layout) -> bool:
    """Whether the line has an old plan, routes, or several stages and parallel machines. Other moves serve the rest."""
    machines = [layout.instance.stages[stage].machines for stage in layout.stages]
    return layout.has_charges or not layout.runs_forward or (len(machines) > 1 and max(machines) > 1)


class Reinsertion(NamedTuple):
    """The settings of reinsertion for one instance, and its scratch arrays."""

    share: float
    least_rate: float
    old: np.ndarray  # SLOT, for each of the job's operations
    new: np.ndarray

    @classmethod
    def of(cls, layout: Layout) -> "Reinsertion":
        old, new = np.zeros((2, np.bincount(layout.instance.routes.job, minlength=1).max()), SLOT)
        return cls(_SHARE * suits_reinsertion(layout), _LEAST_RATE * layout.delay_rate, old, new)


@subroutine
def reinsert_some(
    shop: Shop,
    chain: np.record,
    moves: int,
    planned: np.ndarray,
    scratch: Reinsertion,
    undo: np.ndarray,
    expected: np.ndarray,
) -> None:
    """Reinsert as many jobs as go with this many moves of operations."""
    for _ in range(int(moves * scratch.share + draw(chain)) if scratch.share else 0):
        first = planned[int(draw(chain) * len(planned))]
        while shop.operations[shop.operations[first].predecessor].is_planned:
            first = shop.operations[first].predecessor
        _reinsert(shop, chain, first, scratch, undo, expected)


@inlined
def _reinsert(
    shop: Shop, chain: np.record, first: int, scratch: Reinsertion, undo: np.ndarray, expected: np.ndarray
) -> None:
    """Move the job whose first planned operation this is, or leave the shop as it was.

    Each new slot follows the one before in time, so they close no cycle. They are filled last to first, which keeps
    their places right where the job returns to a machine.
    """
    operations, stage, threshold = shop.operations, shop.operations[first].stage, draw_threshold(chain)
    index, visits, change = first, 0, 0.0
    while index:
        slot, operation = scratch.old[visits], operations[index]
        slot.operation, slot.machine, slot.place = index, operation.machine, operation.place
        change += _take_out(shop, slot, chain.work_penalty)
        index, visits, stage = operation.successor, visits + 1, min(stage, operation.stage)
    begin_trial(shop.costs.max_terms)
    saved, count = retime(shop, stage, np.inf, undo, 0, expected)
    change, limit = change + saved, threshold + ESTIMATE_MARGIN * chain.temperature

    if change + _choose_slots(shop, chain, first, scratch) <= limit:
        last = operations[scratch.new[visits - 1].operation]
        change += try_completion(shop.costs, last.job, last.end, scratch.new[visits - 1].end)
        for visit in range(visits - 1, -1, -1):
            slot = scratch.new[visit]
            count = note_end(operations, slot.operation, undo, count)
            change += frozen_change(shop.costs.charges, operations[slot.operation], slot.end)
            operations[slot.operation].end = slot.end
            change += _put_in(shop, slot, chain.work_penalty)
        added, count = retime(shop, stage, limit - change, undo, count, expected)
        if change + added <= threshold:
            end_trial(operations, undo, count, True)
            keep_trial(shop.costs.max_terms)
            chain.uphill += max(change + added, 0.0)
            return
        for slot in scratch.new[:visits]:
            _take_out(shop, slot, 0.0)
    for visit in range(visits - 1, -1, -1):
        _put_in(shop, scratch.old[visit], 0.0)
    end_trial(operations, undo, count, False)
    for machine in range(len(shop.sequences)):
        shop.sequences[machine].first_stale, shop.sequences[machine].last_stale = NOT_STALE, 0


@inlined
def _choose_slots(shop: Shop, chain: np.record, first: int, scratch: Reinsertion) -> float:
    """Fill `scratch.new` for a job that is out of the plan, and estimate what it costs to put it there."""
    sim, operations, job = shop.sim, shop.operations, shop.costs.jobs[shop.operations[first].job]
    rate = max(job_rate(job, operations[job.last].end), scratch.least_rate)
    index, visits, ready, total = first, 0, ready_at(operations, operations[first]), 0.0
    while index:
        operation, slot, least, its_cost = operations[index], scratch.new[visits], np.inf, 0.0
        for machine in machines_of(sim, operation.stage):
            time = processing_time(sim, operation, machine)
            if time == 0:
                continue
            sequence, size = shop.places[machine], shop.sequences[machine].size
            nearest = place_at(operations, sequence, size, ready)
            for place in range(nearest, min(nearest + _MOST_PLACES, size + 2)):
                previous = operations[sequence[place - 1]]
                start = max(previous.end, ready)
                if rate * (start + time - ready) > least:
                    break
                setup = setup_after(sim, previous.identity, operation)
                end = times_on(sim, machine, start, setup, time)[2]
                cost = work_cost(shop.costs.jobs, operation, setup, time, chain.work_penalty)
                cost += place_cost(shop.costs.charges, operation, previous, machine, setup, False)
                cost += frozen_change(shop.costs.charges, operation, end)
                if place <= size:
                    cost += _cost_to_follower(shop, operations[sequence[place]], operation, end, chain.work_penalty)
                own = rate * (end - ready)
                if not operation.successor:
                    own = try_completion(shop.costs, operation.job, ready, end, False)
                if cost + own < least or least == np.inf:
                    least, its_cost = cost + own, cost
                    slot.end, slot.operation, slot.machine, slot.place = end, index, machine, place
        index, visits, total = operation.successor, visits + 1, total + its_cost
        ready = max(slot.end + operation.lag, operations[index].not_before)
    end = scratch.new[visits - 1].end
    return total + try_completion(shop.costs, operations[first].job, operations[job.last].end, end, False)


@inlined
def _cost_to_follower(shop: Shop, follower: np.record, previous: np.record, free: float, work_penalty: float) -> float:
    """The cost of putting an operation that ends at `free` before this one."""
    operations, machine = shop.operations, follower.machine
    setup = setup_after(shop.sim, previous.identity, follower)
    end = times_on(shop.sim, machine, max(free, ready_at(operations, follower)), setup, follower.time)[2]
    cost = work_cost(shop.costs.jobs, follower, setup, follower.time, work_penalty)
    cost += cost_to_job(shop, follower, end, False) + frozen_change(shop.costs.charges, follower, end)
    cost += place_cost(shop.costs.charges, follower, previous, machine, setup, False)
    if follower.place < shop.sequences[machine].size:
        following = operations[shop.places[machine, follower.place + 1]]
        cost += delay_cost(following, ready_at(operations, following), follower.end, end)
    return cost


@inlined
def _take_out(shop: Shop, slot: np.record, work_penalty: float) -> float:
    """Returns what the change in setups and times costs, as does `_put_in`."""
    operation, sequence, places = (
        shop.operations[slot.operation],
        shop.sequences[slot.machine],
        shop.places[slot.machine],
    )
    sequence.size -= 1
    for place in range(np.int64(slot.place), sequence.size + 1):
        places[place] = places[place + 1]
        shop.operations[places[place]].place = place
    change = work_cost(shop.costs.jobs, operation, 0.0, 0.0, work_penalty) - refund(shop.costs.charges, operation)
    operation.setup = operation.time = 0.0
    return change + _update_from_slot(shop, slot, 1, work_penalty)


@inlined
def _put_in(shop: Shop, slot: np.record, work_penalty: float) -> float:
    operation, sequence, places = (
        shop.operations[slot.operation],
        shop.sequences[slot.machine],
        shop.places[slot.machine],
    )
    sequence.size += 1
    sequence.last_stale += sequence.last_stale >= slot.place
    for place in range(sequence.size, np.int64(slot.place), -1):
        places[place] = places[place - 1]
        shop.operations[places[place]].place = place
    places[slot.place], operation.machine, operation.place = slot.operation, slot.machine, slot.place
    return _update_from_slot(shop, slot, 2, work_penalty)


@inlined
def _update_from_slot(shop: Shop, slot: np.record, count: int, work_penalty: float) -> float:
    """Give so many operations from the slot on their setups and times, and mark them stale."""
    sequence, places, change = shop.sequences[slot.machine], shop.places[slot.machine], 0.0
    for place in range(np.int64(slot.place), min(slot.place + count, sequence.size + 1)):
        operation, previous = shop.operations[places[place]], shop.operations[places[place - 1]]
        change += update_durations(shop, operation, previous, slot.machine, work_penalty)
        mark_stale(sequence, place, place)
    return change
