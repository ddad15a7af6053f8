"""Anneals one order of the jobs, from which a whole plan follows.

One such move changes every stage at once, which moves of operations can do only by a long way uphill.
"""

import numpy as np

from dffl_env.kernel_api import compiled, inlined, lesser, machines_of, pick, record, subroutine

from .annealing import CoolingSchedule
from .chain import BLOCK, draw, draw_threshold, swap_within
from .costs import completion_cost, critical_job, job_cost, job_rate
from .shop import Costs, Layout, Shop
from .timetable import load, processing_time, setup_after, times_on

MACHINE_STATE = record(free="f8", identity="u4")
"""A machine after some jobs."""
PLACE = record(end="f8", setup_cost="f8", later_rate="f8")
"""The job at a place in the order. The last is how fast the cost grows if all after it complete later."""
WAITING = record(ready="f8", operation="u4")  # the job's next, or 0

_SWAP_SHARE, _BLOCK_SHARE, _LONGEST_BLOCK = 0.35, 0.3, 8
_COOLING = CoolingSchedule(0.025, 0.003, 500)


def first_order(layout: Layout, shop: Shop, plan: np.ndarray) -> np.ndarray:
    """The jobs that have work, each by its arrival in `shop.operations`, in the order in which a plan starts them."""
    load(shop, plan, times := np.empty((len(plan), 3)))
    jobs = layout.jobs_of(plan["operation"][times[:, 0].argsort(kind="stable")])
    return layout.arrivals[jobs[np.sort(np.unique(jobs, return_index=True)[1])]]


class PermutationMoves:
    """Permutation schedules, for a line with one machine at each stage: all take the jobs in the same order."""

    cooling = _COOLING

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        self._shop, self.best_plan = layout.new_shop(), plan.copy()
        order = first_order(layout, self._shop, plan)
        states = np.zeros((2, len(order) + 1, len(layout.instance.stages)), MACHINE_STATE)
        machines = self._shop.operations[self._shop.places[:, 0]]
        states["free"][:, 0], states["identity"][:, 0] = (
            machines["end"].clip(layout.instance.start),
            machines["identity"],
        )
        has_jumps = len(self._shop.sim.availability) or self._shop.costs.jobs["late_penalty"].any()
        shifts_uniformly = not has_jumps and self._shop.operations["end"][order].max() <= layout.instance.start
        places = np.zeros((2, len(order)), PLACE)
        self._scratch = (
            order,
            np.zeros(2, BLOCK),
            states,
            places,
            np.zeros(len(layout.instance)),
            bool(shifts_uniformly),
        )
        self.steps_per_move = 1 + len(plan) // 200

    def run(self, chain: np.ndarray, moves: int) -> None:
        _anneal_permutation(self._shop, chain, moves, self.best_plan, *self._scratch)


class ListSchedulingMoves:
    """List scheduling: the first stage takes the jobs in order, later ones by FIFO, each where it ends first."""

    cooling = _COOLING

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        self._shop, self.best_plan = layout.new_shop(), plan.copy()
        order = first_order(layout, self._shop, plan)
        states, queue = np.zeros(len(self._shop.sequences), MACHINE_STATE), np.zeros(len(order), WAITING)
        self._scratch = order, np.zeros(2, BLOCK), states, queue, plan.copy()
        self.steps_per_move = 1 + len(plan) // 20

    def run(self, chain: np.ndarray, moves: int) -> None:
        _anneal_list(self._shop, chain, moves, self.best_plan, *self._scratch)


@subroutine
def _propose(chain: np.record, size: int, one: np.record, other: np.record) -> None:
    """Swap two jobs, or move a few. Near places are likelier than far ones. The order has two jobs or more."""
    choice = draw(chain)
    count = 1 if choice > _BLOCK_SHARE else min(2 + int(draw(chain) ** 2 * (_LONGEST_BLOCK - 1)), size - 1)
    span = count + min(int((size - count + 1.0) ** np.sqrt(draw(chain))), size - count)
    if choice > 1 - _SWAP_SHARE:
        one.count, other.count = 1, 1
    else:
        one.count, other.count = (count, 0) if draw(chain) < 0.5 else (0, count)
    one.first = int(draw(chain) * (size - span + 1))
    other.first = one.first + span - other.count


@compiled
def _anneal_permutation(
    shop: Shop,
    chains: np.ndarray,
    moves: int,
    best_plan: np.ndarray,
    order: np.ndarray,
    blocks: np.ndarray,
    states: np.ndarray,
    places: np.ndarray,
    max_term_rates: np.ndarray,
    shifts_uniformly: bool,
) -> None:
    """The first `states` and `places` are the chain's, and the second those of a move on trial.

    With `shifts_uniformly`, if all machines are free later or sooner by some time, so are all the jobs that follow.
    """
    sim, operations, costs, chain, one, other = shop.sim, shop.operations, shop.costs, chains[0], blocks[0], blocks[1]
    cost, size, stages = np.inf, len(order), len(shop.sequences)
    for move in range(moves + 1):
        first, stop, threshold = 0, size, np.inf  # the first round only times the order
        if move:
            _propose(chain, size, one, other)
            first, stop, threshold = one.first, other.first + other.count, draw_threshold(chain)
            swap_within(order, one, other)
        least_change = 0.0  # if the jobs after this place stay as they are
        for place in range(first, size):
            arrival, old, new = operations[order[place]], places[0, place], places[1, place]
            before, after, was = states[np.int64(place > first), place], states[1, place + 1], states[0, place + 1]
            ready, setups, shift, operation = arrival.end, 0.0, np.inf, operations[arrival.successor]
            for stage in range(stages):
                free, identity = before[stage].free, before[stage].identity
                if operation.is_planned & (operation.stage == stage):
                    setup = setup_after(sim, identity, operation)
                    ready = free = times_on(sim, stage, max(free, ready), setup, operation.time)[2]
                    setups, identity = setups + setup, operation.identity
                    operation = operations[operation.successor]
                after[stage].free, after[stage].identity = free, identity
                shift = min(shift, free - was[stage].free if identity == was[stage].identity else -np.inf)
            job = costs.jobs[arrival.job]
            new.end, new.setup_cost, end = ready, job.setup_rate * setups, operations[job.last].end
            least_change += job_cost(job, ready) - job_cost(job, end) + max_term_rates[arrival.job] * (ready - end)
            least_change += new.setup_cost - old.setup_cost
            later = shift * old.later_rate if shifts_uniformly else 0.0 if shift >= 0 else -np.inf
            if place >= stop - 1 and least_change + later > threshold:
                break
        else:
            new_cost = _swap_completions(costs, operations, order, places, first)
            if new_cost - cost <= threshold:
                chain.uphill += max(new_cost - cost, 0.0)
                cost = new_cost
                _keep(costs, operations, order, states, places, max_term_rates, first)
                if cost < chain.best:
                    chain.best = cost
                    _write_permutation(operations, order, best_plan)
                continue
            _swap_completions(costs, operations, order, places, first)
        swap_within(order, one, other)


@subroutine
def _swap_completions(costs: Costs, operations: np.ndarray, order: np.ndarray, places: np.ndarray, first: int) -> float:
    """Swap the trial's completions with the jobs' own, and return the trial's cost."""
    setups = 0.0
    for place in range(len(order)):
        setups += places[np.int64(place >= first), place].setup_cost
        if place >= first:
            last, trial = operations[costs.jobs[operations[order[place]].job].last], places[1, place]
            last.end, trial.end = trial.end, last.end
    return setups + completion_cost(costs, operations)


@subroutine
def _keep(
    costs: Costs,
    operations: np.ndarray,
    order: np.ndarray,
    states: np.ndarray,
    places: np.ndarray,
    max_term_rates: np.ndarray,
    first: int,
) -> None:
    for place in range(first, len(order)):
        places[0, place].setup_cost = places[1, place].setup_cost
        for stage in range(states.shape[2]):
            states[0, place + 1, stage] = states[1, place + 1, stage]
    for job in range(len(max_term_rates)):
        max_term_rates[job] = 0.0
    for term in range(len(costs.max_terms)):
        job, value = critical_job(costs, operations, term)
        max_term_rates[job] += costs.max_terms[term].factor * (value > 0)
    rate = 0.0
    for place in range(len(order) - 1, -1, -1):
        places[0, place].later_rate, job = rate, operations[order[place]].job
        rate += job_rate(costs.jobs[job], operations[costs.jobs[job].last].end) + max_term_rates[job]


@subroutine
def _write_permutation(operations: np.ndarray, order: np.ndarray, plan: np.ndarray) -> None:
    count = 0
    for arrival in order:
        index = operations[arrival].successor
        while index:
            plan[count].operation, plan[count].machine = index, operations[index].stage
            index, count = operations[index].successor, count + 1


@compiled
def _anneal_list(
    shop: Shop,
    chains: np.ndarray,
    moves: int,
    best_plan: np.ndarray,
    order: np.ndarray,
    blocks: np.ndarray,
    states: np.ndarray,
    queue: np.ndarray,
    plan: np.ndarray,
) -> None:
    chain, one, other, cost = chains[0], blocks[0], blocks[1], np.inf
    for move in range(moves + 1):
        if move:  # the first round only times the order
            _propose(chain, len(order), one, other)
            swap_within(order, one, other)
        new_cost = _dispatch(shop, order, states, queue, plan)
        if new_cost - cost > draw_threshold(chain):
            swap_within(order, one, other)
            continue
        chain.uphill += max(new_cost - cost, 0.0)
        cost = new_cost
        if cost < chain.best:
            chain.best = cost
            for index in range(len(plan)):
                best_plan[index] = plan[index]


@inlined
def _dispatch(shop: Shop, order: np.ndarray, states: np.ndarray, queue: np.ndarray, plan: np.ndarray) -> float:
    """Write an order's plan, and return its cost."""
    sim, operations, count, setups = shop.sim, shop.operations, 0, 0.0
    for machine in range(len(states)):
        start = operations[shop.places[machine, 0]]
        states[machine].free, states[machine].identity = start.end, start.identity
    for place in range(len(order)):
        queue[place].operation, queue[place].ready = operations[order[place]].successor, operations[order[place]].end
    for stage in range(len(sim.stages)):
        for place in range(len(order)):
            index, ready = queue[place].operation, queue[place].ready
            operation = operations[index]
            if operation.is_planned & (operation.stage == stage):
                chosen, first_end, its_setup = np.uint32(0), np.inf, 0.0
                for machine in machines_of(sim, stage):
                    time = processing_time(sim, operation, machine)
                    setup = setup_after(sim, states[machine].identity, operation)
                    end = times_on(sim, machine, max(states[machine].free, ready), setup, time)[2] if time else np.inf
                    is_better = end < first_end
                    chosen, its_setup = pick(is_better, np.uint32(machine), chosen), pick(is_better, setup, its_setup)
                    first_end = lesser(first_end, end)
                states[chosen].free, states[chosen].identity = first_end, operation.identity
                plan[count].operation, plan[count].machine = index, chosen
                ready = operation.end = first_end
                index = operation.successor
                count, setups = count + 1, setups + shop.costs.jobs[operation.job].setup_rate * its_setup
            while place > 0 and queue[place - 1].ready > ready:  # into the next stage's queue
                queue[place] = queue[place - 1]
                place -= 1
            queue[place].operation, queue[place].ready = index, ready
    return setups + completion_cost(shop.costs, operations)
