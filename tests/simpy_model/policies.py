"""Every deterministic heuristic, from docs/model.md and docs/agents.md, as a policy of the SimPy line."""

import math

from tests.simpy_model.line import lowest
from tests.simpy_model.terminals import arrival, mean_setup, mean_time, of_later_stages, pairs, wait_for


def modified_due_date(stage, now, step, machine=None):
    return max(0, step.job.due - now - step.remaining - step.lags)


def setup(stage, now, step, machine):
    return stage.setup_on(machine, step)


def modified_operation_due_date(stage, now, step, machine):
    time, later = step.planned[machine], step.remaining - step.planned[machine]
    due = step.job.due - step.lags
    return max(now + time, due - (due - step.job.release) * later / step.job.work)


def work_ahead(factor, next_too):
    def priority(stage, now, step, machine):
        known = of_later_stages(step, now)
        return factor * step.planned[machine] + known["NLOAD"] + known["NPT"] * next_too

    return lowest(priority)


def atcs(k1, k2, weighted=False):
    def priority(stage, now, step, machine):
        queued = 0.0
        for other in stage.queue:
            queued += other.time
        urgency = modified_due_date(stage, now, step) / (k1 * queued / len(stage.queue))
        changeover = setup(stage, now, step, machine) / (k2 * mean_setup(stage)) if mean_setup(stage) else 1
        weight = step.job.spec.weight if weighted else 1
        return math.log(step.planned[machine]) - math.log(weight) + urgency + changeover

    return lowest(priority)


def holding_atcs(k1, k2, gap, lag):
    def priority(stage, now, step, machine):
        queued, early = 0.0, arrival(step, now, wait_for) - wait_for(machine, now)
        for other in stage.queue:
            queued += other.time
        urgency = modified_due_date(stage, now, step) / (k1 * queued / len(stage.queue))
        lost = setup(stage, now, step, machine) + gap * max(early, 0) + lag * max(-early, 0)
        usual = max(mean_setup(stage), 0.01 * mean_time(stage))
        return math.log(step.planned[machine]) - math.log(step.job.spec.weight) + urgency + lost / (k2 * usual)

    return reserving(priority)


def covert(k):
    def priority(stage, now, step, machine):
        share_left = modified_due_date(stage, now, step) / (k * step.remaining)
        time, weight = step.planned[machine], step.job.spec.weight
        return (share_left - 1) * weight / time if share_left < 1 else time / weight

    return lowest(priority)


def time_to_end(stage, now, step, machine):
    return machine.closings.known_end(now, setup(stage, now, step, machine), step.planned[machine]) - now


def wilkerson_irwin(stage, now, steps):
    holder = steps[0]
    for step in steps[1:]:
        mine, theirs = step.time, holder.time
        both_late = now + max(mine, theirs) > max(step.job.due, holder.job.due)
        if mine < theirs if both_late else step.job.due < holder.job.due:
            holder = step
    return holder


def by_wilkerson_irwin(stage, now):
    left = list(stage.queue)
    while left:
        winner = wilkerson_irwin(stage, now, left)
        left.remove(winner)
        yield winner


def sorted_by(key):
    return lambda stage, now: sorted(stage.queue, key=lambda step: key(stage, now, step))


def first_that_can_start(stage, steps):
    """The first of these jobs that has an eligible idle machine, and those machines."""
    pairs = ((step, [machine for machine in stage.idle() if machine in step.planned]) for step in steps)
    return next(pair for pair in pairs if pair[1])


def wilkerson_irwin_alone(stage, now):
    step, machines = first_that_can_start(stage, by_wilkerson_irwin(stage, now))
    return step, machines[0]


def cyclic(order):
    def policy(stage, now):
        steps = list(order(stage, now))
        planned = {machine: (machine.free_at(), machine.last_step) for machine in stage.machines}

        def end(step, machine):
            free, last = planned[machine]
            changeover = stage.setup(last, step, machine.spec.set_up_for)
            return machine.closings.known_end(free, changeover, step.planned[machine])

        for step in steps:
            ends = {machine: end(step, machine) for machine in step.planned}
            machine = min(ends, key=ends.get)
            if machine in stage.idle():
                return step, machine
            planned[machine] = ends[machine], step
        step, machines = first_that_can_start(stage, steps)
        return step, min(machines, key=lambda machine: stage.setup_on(machine, step))

    return policy


def reserving(priority):
    """A holding rule."""

    def policy(stage, now):
        if not stage.can_hold() or len(stage.queue) > 32:
            return lowest(priority)(stage, now)
        taken, candidates = set(), stage.candidates()
        for pair in sorted(pairs(stage), key=lambda pair: priority(stage, now, *pair)):
            if taken.isdisjoint(pair):
                if pair in candidates:
                    return pair
                taken.update(pair)
        return None

    return policy


POLICIES = {
    "EMDD": lowest(modified_due_date),
    "WI": wilkerson_irwin_alone,
    "HSPTCH": cyclic(sorted_by(lambda stage, now, step: step.time)),
    "HLWKRCH": cyclic(sorted_by(lambda stage, now, step: step.remaining)),
    "HEMDDCH": cyclic(sorted_by(modified_due_date)),
    "HWICH": cyclic(by_wilkerson_irwin),
    "GP-1": lowest(lambda stage, now, step, machine: step.job.release + 5 * step.planned[machine] + 2 * step.job.work),
    "FIFO": lambda stage, now: stage.candidates()[0],
    "SPT": lowest(lambda stage, now, step, machine: step.planned[machine]),
    "EDD": lowest(lambda stage, now, step, machine: step.job.due),
    "LWKR": lowest(lambda stage, now, step, machine: step.remaining),
    "MWKR": lowest(lambda stage, now, step, machine: -step.remaining),
    "MOPNR": lowest(lambda stage, now, step, machine: -len(step.later())),
    "PT_WINQ": work_ahead(1, next_too=False),
    "2PT_WINQ_NPT": work_ahead(2, next_too=True),
    "SST": lowest(setup),
    "SSPT": lowest(lambda stage, now, step, machine: setup(stage, now, step, machine) + step.planned[machine]),
    "MOD": lowest(modified_operation_due_date),
    "CR": lowest(lambda stage, now, step, machine: (step.job.due - now - step.lags) / step.remaining),
    "WSPT": lowest(lambda stage, now, step, machine: step.planned[machine] / step.job.spec.weight),
    "ECT": lowest(time_to_end),
}
