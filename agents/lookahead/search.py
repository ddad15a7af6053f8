"""Builds a plan by cheapest insertion, improves it by local search, and reads the choice off it."""

import numpy as np

from dffl_env.kernel_api import HOLD, Sim, inlined, subroutine

from .layout import lay_out
from .plan import Plan, order_cost

_MOST_PASSES = 4
LEAST_GAIN = 1e-9  # as a share of the cost, so that rounding is no gain


@subroutine
def planned_choice(sim: Sim, plan: Plan, may_hold: bool) -> int:
    """A candidate, or HOLD."""
    lay_out(sim, plan)
    frame = plan.frame[0]
    for index in range(frame.machines):
        plan.machines[index].length = 0
        plan.machines[index].cost = order_cost(sim, plan, index, plan.orders[index], 0)
    for job in range(frame.jobs):
        _insert(sim, plan, job)
    for _ in range(_MOST_PASSES):
        before = _total_cost(plan)
        _exchange_between_machines(sim, plan)
        for job in range(frame.jobs):
            _remove(sim, plan, job)
            _insert(sim, plan, job)
        if not _total_cost(plan) < before - LEAST_GAIN * abs(before):
            break
    return _first_start(sim, plan, may_hold)


@inlined
def _total_cost(plan: Plan) -> float:
    total = 0.0
    for index in range(plan.frame[0].machines):
        total += plan.machines[index].cost
    return total


@inlined
def _remove(sim: Sim, plan: Plan, job: int) -> None:
    for index in range(plan.frame[0].machines):
        machine, order, kept = plan.machines[index], plan.orders[index], 0
        for position in range(machine.length):
            order[kept] = order[position]
            kept += order[position] != job
        if kept < machine.length:
            machine.length, machine.cost = kept, order_cost(sim, plan, index, order, kept)


@inlined
def _insert(sim: Sim, plan: Plan, job: int) -> None:
    """Put a job where it adds the least."""
    trial, best, best_position, least, new_cost = plan.trials[0], -1, 0, np.inf, 0.0
    for index in range(plan.frame[0].machines):
        machine = plan.machines[index]
        if plan.times[index, job] < np.inf:
            _copy(plan.orders[index], 0, machine.length, trial, 0)
            for position in range(machine.length, -1, -1):
                trial[position] = job
                cost = order_cost(sim, plan, index, trial, machine.length + 1)
                if best < 0 or cost - machine.cost < least:
                    best, best_position, least, new_cost = index, position, cost - machine.cost, cost
                trial[position] = trial[max(position - 1, 0)]
    machine, order = plan.machines[best], plan.orders[best]
    for position in range(machine.length, best_position, -1):
        order[position] = order[position - 1]
    order[best_position], machine.length, machine.cost = job, machine.length + 1, new_cost


@inlined
def _exchange_between_machines(sim: Sim, plan: Plan) -> None:
    """Swap the ends of two machines' orders, or one job of each, wherever that pays."""
    for first in range(plan.frame[0].machines):
        for second in range(first):
            one, other = plan.machines[first], plan.machines[second]
            own = 0
            while own <= one.length:
                its = 0
                while its <= other.length and own <= one.length:
                    if own < one.length or its < other.length:
                        _try_exchange(sim, plan, first, own, one.length, second, its, other.length)
                    if own < one.length and its < other.length and own + its + 2 < one.length + other.length:
                        _try_exchange(sim, plan, first, own, own + 1, second, its, its + 1)
                    its += 1
                own += 1


@inlined
def _try_exchange(
    sim: Sim, plan: Plan, first: int, start: int, stop: int, second: int, other_start: int, other_stop: int
) -> None:
    one, other, orders, trials = plan.machines[first], plan.machines[second], plan.orders, plan.trials
    length = _splice(orders[first], one.length, start, stop, orders[second], other_start, other_stop, trials[0])
    other_length = _splice(orders[second], other.length, other_start, other_stop, orders[first], start, stop, trials[1])
    cost = order_cost(sim, plan, first, trials[0], length)
    other_cost, before = order_cost(sim, plan, second, trials[1], other_length), one.cost + other.cost
    if cost + other_cost < before - LEAST_GAIN * abs(before):
        one.length, one.cost = _copy(trials[0], 0, length, orders[first], 0), cost
        other.length, other.cost = _copy(trials[1], 0, other_length, orders[second], 0), other_cost


@inlined
def _splice(
    order: np.ndarray, length: int, start: int, stop: int, donor: np.ndarray, first: int, last: int, out: np.ndarray
) -> int:
    """`order` with a stretch replaced by one of the donor's. Returns its length."""
    return _copy(order, stop, length, out, _copy(donor, first, last, out, _copy(order, 0, start, out, 0)))


@inlined
def _copy(source: np.ndarray, start: int, stop: int, target: np.ndarray, position: int) -> int:
    for index in range(start, stop):
        target[np.uint64(position + index - start)] = source[np.uint64(index)]
    return position + stop - start


@inlined
def _first_start(sim: Sim, plan: Plan, may_hold: bool) -> int:
    """A candidate that is first in its machine's order. Failing that it holds, or starts the least harmful."""
    for index in range(sim.clock[0].candidates):
        machine = sim.candidates[index].machine - plan.machines[0].number
        first = plan.delay_costs[plan.orders[machine, 0]].operation
        if plan.machines[machine].length > 0 and first == sim.candidates[index].operation:
            return index
    best, least = 0, np.inf
    for index in range(sim.clock[0].candidates):
        regret = regret_of(sim, plan, index)
        if regret < least:
            if may_hold:  # a plan with no job for the idle machines would be no reason to keep them idle
                return HOLD
            best, least = index, regret
    return best


@subroutine
def regret_of(sim: Sim, plan: Plan, candidate: int) -> float:
    """What it adds to the plan's cost to move a candidate's job to the front of its machine; infinite if unplanned."""
    chosen, trial, added, moved = sim.candidates[candidate], plan.trials[0], 0.0, -1
    for job in range(plan.frame[0].jobs):
        moved = job if plan.delay_costs[job].operation == chosen.operation else moved
    if moved < 0:
        return np.inf
    for index in range(plan.frame[0].machines):
        machine = plan.machines[index]
        trial[0], length = moved, np.int64(machine.number == chosen.machine)
        for position in range(machine.length):
            if plan.orders[index, position] != moved:
                trial[length] = plan.orders[index, position]
                length += 1
        added += order_cost(sim, plan, index, trial, length) - machine.cost  # type: ignore[arg-type]
    return added
