"""A plain reading of each terminal's documented meaning, on the SimPy line."""

import math
from statistics import fmean


def mean_setup(stage):
    setups = stage.spec.setup
    if hasattr(setups, "key"):
        return (setups.low + setups.high) / 2
    return sum(sum(row) for row in setups) / len(setups) ** 2 if setups else 0.0


def queued_work(stage):
    return sum(job.times[stage.index] for job in stage.queue)


def mean_time(stage):
    here = stage.queue + [machine.job for machine in stage.machines if machine.job]
    return fmean(time for job in here for time in job.times if time > 0)


def time_left(machine, now):
    return machine.free_at() - now


def terminals(stage, now, job, machine, of_pair=False):
    return (
        _of_job(stage, now, job, machine)
        | _of_later_stages(stage, now, job)
        | _of_neighbours(stage, now, job, machine, of_pair)
        | _of_shop(stage)
        | _of_machine(stage, now, job, machine)
        | _of_workload(stage, job, machine)
        | {"KFLOW": 0.5, "KTARD": 0.5, "KLATE": 0, "KSETUP": 0}
    )


def pairs(stage):
    """Every job that waits here or is bound here, with every machine that can run it; but nothing that is broken."""
    held_up = [machine.job for each in stage.line.stages for machine in each.machines if machine.is_broken]
    inbound = [job for earlier in stage.line.stages[: stage.index] for job in stage.inbound(earlier)]
    jobs = stage.queue + [job for job in inbound if job not in held_up]
    return [(job, machine) for job in jobs for machine in stage.eligible(job) if not machine.is_broken]


def pair_terminals(stage, now, job, machine):
    """As an agent that holds sees them."""
    return terminals(stage, now, job, machine, of_pair=stage.can_hold() and len(stage.queue) <= 32)


def wait_for(machine, now):
    left = time_left(machine, now)
    return machine.job.time_on(machine) / 4 if machine.job and not left else left


def arrival(stage, now, job, forecast=time_left):
    on = [machine for earlier in stage.line.stages[: stage.index] for machine in earlier.machines if machine.job is job]
    return forecast(on[0], now) if on else 0.0


def _of_machine(stage, now, job, machine):
    closings, time = machine.closings, job.time_on(machine)
    until_due = closings.known_open_time(now, job.due)
    arrives, free = arrival(stage, now, job, wait_for), wait_for(machine, now)
    return {
        "GAP": max(arrives - free, 0),
        "LAG": max(free - arrives, 0),
        "TTS": max(arrives, free),
        "WTTD": until_due,
        "WSLACK": until_due - job.remaining[stage.index],
        "TTC": min(next(start for start, _ in closings.known(now) if start > now) - now, 1e9),
        "TTE": closings.known_end(now + max(arrives, free), stage.setup_on(machine, job), time) - now,
        "RELPT": time / min(map(job.time_on, stage.eligible(job))),
        "ELIG": len(stage.eligible(job)),
    }


def _of_workload(stage, job, machine):
    shares = {each: [] for other in stage.line.stages for each in other.machines}
    for other in stage.line.stages:
        ahead = [(each, other.index) for each in other.queue]
        for each, first in ahead + [(each.job, other.index + 1) for each in other.machines if each.job]:
            for planned in each.planned[first:]:
                for eligible, time in planned.items():
                    shares[eligible].append(time / len(planned))
    work = {each: math.fsum(own) for each, own in shares.items()}
    following, greatest = job.next_stage(stage), max(work.values())
    later = fmean(work[each] / greatest for each in following.eligible(job)) if following else 0
    return {"WORK": work[machine] / greatest, "NWORK": later, "RLAG": 0}


def _of_job(stage, now, job, machine):
    ahead = job.times[stage.index :]
    return {
        "PT": job.time_on(machine),
        "W": job.spec.weight,
        "ST": stage.setup_on(machine, job),
        "RD": job.release,
        "DD": job.due,
        "NOW": now,
        "RT": job.remaining[stage.index],
        "aTPT": job.remaining[0],
        "SLACK": job.due - now - job.remaining[stage.index],
        "TTD": job.due - now,
        "AGE": now - job.release,
        "WAIT": now - job.joined if job in stage.queue else 0,
        "OPS": sum(time > 0 for time in job.times),
        "ROPS": sum(time > 0 for time in ahead),
        "LOGPT": math.log(job.time_on(machine)),
    }


def _of_later_stages(stage, now, job):
    route = [later for later in stage.line.stages[stage.index + 1 :] if job.times[later.index] > 0]
    if not route:
        return dict.fromkeys(["NPT", "WINQ", "NINQ", "NFREE", "NLOAD", "DOWN", "NST"], 0)
    following = route[0]
    running = [time_left(machine, now) for machine in following.machines]
    return {
        "NPT": job.times[following.index],
        "WINQ": queued_work(following),
        "NINQ": len(following.queue),
        "NFREE": min(time_left(machine, now) for machine in following.eligible(job)),
        "NLOAD": (queued_work(following) + sum(running)) / len(running),
        "DOWN": sum(queued_work(later) / len(later.machines) for later in route),
        "NST": min(following.setup_on(machine, job) for machine in following.eligible(job)),
    }


def _of_neighbours(stage, now, job, machine, of_pair):
    waiting = [other for other in stage.queue[:32] if other is not job]
    inbound = stage.inbound(stage.line.stages[stage.index - 1]) if stage.index else []
    rivals = [each for each in stage.eligible(job) if each is not machine and not (of_pair and each.is_broken)]
    waits = {each: max(time_left(each, now) - arrival(stage, now, job), 0) for each in rivals}
    others = [(wait, stage.setup_on(m, job)) for m, wait in waits.items()]
    return {
        "FST": min((stage.setup(job, other) for other in waiting), default=mean_setup(stage)),
        "UST": min((stage.setup(job, other) for other in inbound if other is not job), default=mean_setup(stage)),
        "OST": min((setup for _, setup in others), default=mean_setup(stage)),
        "OFREE": min((wait for wait, _ in others), default=0),
        "OREADY": min((wait + setup for wait, setup in others), default=mean_setup(stage)),
        "SAME": sum(job.family is not None and other.family == job.family for other in waiting),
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
        "WIP": stage.line.in_line / sum(len(each.machines) for each in stages),
        "UPQ": sum(len(each.queue) for each in stages[: stage.index]) / len(stage.machines),
        "DOWNQ": sum(len(each.queue) for each in stages[stage.index + 1 :]) / len(stage.machines),
    }
