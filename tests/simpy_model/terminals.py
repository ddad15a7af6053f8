"""A plain reading of each terminal's documented meaning, on the SimPy line."""

import math
from statistics import fmean


def mean_setup(stage):
    setups = stage.spec.setup
    if hasattr(setups, "key"):
        return (setups.low + setups.high) / 2
    return sum(sum(row) for row in setups) / len(setups) ** 2 if setups else 0.0


def queued_work(stage):
    return sum(step.time for step in stage.queue)


def mean_time(stage):
    here = stage.queue + [machine.step for machine in stage.machines if machine.step]
    return fmean(each.time for step in here for each in step.job.steps)


def time_left(machine, now):
    return machine.free_at() - now


def terminals(stage, now, step, machine, of_pair=False):
    return (
        _of_job(stage, now, step, machine)
        | of_later_stages(step, now)
        | _of_neighbours(stage, now, step, machine, of_pair)
        | _of_shop(stage)
        | _of_machine(stage, now, step, machine)
        | _of_workload(stage, step, machine)
        | {"KFLOW": 0.5, "KTARD": 0.5, "KLATE": 0, "KSETUP": 0}
    )


def pairs(stage):
    """Every job that waits here or is bound here, with every machine that can run it; but nothing that is broken."""
    sound = [machine for machine in stage.line.machines if not machine.is_broken]
    steps = stage.queue + stage.coming_from(sound) + stage.coming_in_transit()[:32]
    return [(step, machine) for step in steps for machine in step.planned if not machine.is_broken]


def pair_terminals(stage, now, step, machine):
    """As an agent that holds sees them."""
    return terminals(stage, now, step, machine, of_pair=stage.can_hold() and len(stage.queue) <= 32)


def wait_for(machine, now):
    left = time_left(machine, now)
    return machine.step.planned[machine] / 4 if machine.step and not left else left


def arrival(step, now, forecast=time_left):
    """The time until it joins its queue."""
    line = step.stage.line
    if step.job in line.transit:
        return line.transit[step.job] - now
    for machine in line.machines:
        if machine.step and machine.step.job is step.job:
            return max(forecast(machine, now) + machine.step.task.lag, (step.task.not_before or 0) - now)
    return 0.0


def _of_machine(stage, now, step, machine):
    closings, time = machine.closings, step.planned[machine]
    until_due = closings.known_open_time(now, step.job.due)
    arrives, free = arrival(step, now, wait_for), wait_for(machine, now)
    return {
        "GAP": max(arrives - free, 0),
        "LAG": max(free - arrives, 0),
        "TTS": max(arrives, free),
        "WTTD": until_due,
        "WSLACK": until_due - step.remaining - step.lags,
        "TTC": min(next(start for start, _ in closings.known(now) if start > now) - now, 1e9),
        "TTE": closings.known_end(now + max(arrives, free), stage.setup_on(machine, step), time) - now,
        "RELPT": time / min(step.planned.values()),
        "ELIG": len(step.planned),
    }


def _of_workload(stage, step, machine):
    line = stage.line
    shares, running = {each: [] for each in line.machines}, {each.step for each in line.machines}
    for ahead in (each for job in line.in_line for each in job.steps[job.done :] if each not in running):
        for eligible, time in ahead.planned.items():
            shares[eligible].append(time / len(ahead.planned))
    work = {each: math.fsum(own) for each, own in shares.items()}
    following, greatest = step.following(), max(work.values())
    later = fmean(work[each] / greatest for each in following.planned) if following else 0
    return {"WORK": work[machine] / greatest, "NWORK": later}


def _of_job(stage, now, step, machine):
    return {
        "PT": step.planned[machine],
        "W": step.job.spec.weight,
        "ST": stage.setup_on(machine, step),
        "RD": step.job.release,
        "DD": step.job.due,
        "NOW": now,
        "RT": step.remaining,
        "aTPT": step.job.work,
        "SLACK": step.job.due - now - step.remaining - step.lags,
        "RLAG": step.lags,
        "TTD": step.job.due - now,
        "AGE": now - step.job.release,
        "WAIT": now - step.joined if step in stage.queue else 0,
        "OPS": len(step.job.steps),
        "ROPS": 1 + len(step.later()),
        "LOGPT": math.log(step.planned[machine]),
    }


def of_later_stages(step, now):
    if not (following := step.following()):
        return dict.fromkeys(["NPT", "WINQ", "NINQ", "NFREE", "NLOAD", "DOWN", "NST"], 0)
    stage = following.stage
    running = [time_left(machine, now) for machine in stage.machines]
    return {
        "NPT": following.time,
        "WINQ": queued_work(stage),
        "NINQ": len(stage.queue),
        "NFREE": min(time_left(machine, now) for machine in following.planned),
        "NLOAD": (queued_work(stage) + sum(running)) / len(running),
        "DOWN": sum(queued_work(later.stage) / len(later.stage.machines) for later in step.later()),
        "NST": min(stage.setup_on(machine, following) for machine in following.planned),
    }


def _of_neighbours(stage, now, step, machine, of_pair):
    waiting = [other for other in stage.queue[:32] if other is not step]
    inbound = stage.coming_from(stage.line.stages[stage.index - 1].machines) if stage.index else []
    rivals = [each for each in step.planned if each is not machine and not (of_pair and each.is_broken)]
    waits = {each: max(time_left(each, now) - arrival(step, now), 0) for each in rivals}
    others = [(wait, stage.setup_on(m, step)) for m, wait in waits.items()]
    return {
        "FST": min((stage.setup(step, other) for other in waiting), default=mean_setup(stage)),
        "UST": min((stage.setup(step, other) for other in inbound if other is not step), default=mean_setup(stage)),
        "OST": min((setup for _, setup in others), default=mean_setup(stage)),
        "OFREE": min((wait for wait, _ in others), default=0),
        "OREADY": min((wait + setup for wait, setup in others), default=mean_setup(stage)),
        "SAME": sum(step.family is not None and other.family == step.family for other in waiting),
    }


def _of_shop(stage):
    stages = stage.line.stages
    return {
        "NIQ": len(stage.queue),
        "WIQ": queued_work(stage),
        "IDLE": len(stage.idle()),
        "MACH": len(stage.machines),
        "MST": mean_setup(stage),
        "MPT": mean_time(stage),
        "STAGE": (stage.index + 1) / len(stages),
        "WIP": len(stage.line.in_line) / sum(len(each.machines) for each in stages),
        "UPQ": sum(len(each.queue) for each in stages[: stage.index]) / len(stage.machines),
        "DOWNQ": sum(len(each.queue) for each in stages[stage.index + 1 :]) / len(stage.machines),
    }
