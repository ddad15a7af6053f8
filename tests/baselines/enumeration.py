"""Tiny seeded instances, and their optima by trying every order on every machine of every stage."""

import itertools
import random
from dataclasses import replace

from dffl_env import Instance, Job, Machine, Running, Stage, Task
from dffl_env.model.checker.durations import SetupLookup, actual_time, steps_of

FAMILIES = ["a", "b", "c"]


def tiny_instance(seed, features=()):
    """Whole, decimal or real times; setups that break the triangle inequality; skips; unmeasured jobs."""
    draw, digits = random.Random(seed), [0, 1, 20][seed % 3]

    def times(count, most):
        return [round(draw.uniform(0, most), digits) * (draw.random() < 0.8) for _ in range(count)]

    stages, count = draw.choice([(1, 5), (2, 4), (3, 3)])
    line = [Stage(f"s{i}", draw.randint(1, 2), [times(3, 9) for _ in "abc"], times(3, 9)) for i in range(stages)]
    jobs = [
        Job(
            f"j{index}",
            {stage.name: time for stage, time in zip(line, times(stages, 9), strict=True) if time},
            release=100 + times(1, 8)[0],
            due=draw.choice([None, draw.choice([90, -5]), *(100 + time for time in times(4, 30))]),
            family=draw.choice(FAMILIES),
            measured=index == 0 or draw.random() < 0.85,
        )
        for index in range(count)
    ]
    if {"speeds", "machine families", "set_up_for", "times by machine"} & set(features):
        line = [
            _with_listed_machines(draw, stage, features, draw.randint(1, 3 if stages == 1 else 2)) for stage in line
        ]
    for index, job in enumerate(jobs):
        if "weights" in features:
            job = replace(job, weight=1 + round(draw.uniform(-0.4, 8), digits))
        if "actual times" in features:
            job = replace(job, actual={name: draw.choice([0.5, 1.3, 2]) for name in job.processing})
        if "times by machine" in features and index % 3 < 2:
            named = {stage.name: stage.machine_names[: draw.randint(1, 3)] for stage in line}
            job = replace(job, processing={s: {m: 1 + times(1, 9)[0] for m in named[s]} for s in job.processing})
        if "running jobs" in features and index == 0 and job.processing:
            first = next(stage for stage in line if stage.name in job.processing)
            job = replace(job, release=100, running=Running(first.machine_names[0], 105 + times(1, 9)[0]))
        if {"own setups", "families by operation"} & set(features):
            route = [
                Task(
                    name,
                    time,
                    family=draw.choice(FAMILIES) if "families by operation" in features else None,
                    setup=times(1, 9)[0] if "own setups" in features else 0,
                    actual=(job.actual or {}).get(name, 1),
                )
                for name, time in job.processing.items()
            ]
            job = replace(job, processing={}, actual=None, route=route)
        jobs[index] = job
    return Instance(line, jobs, FAMILIES, now=104 if {"a backlog", "running jobs"} & set(features) else None)


def _with_listed_machines(draw, stage, features, count):
    """The first can run every family. The values are few, so that some machines are equal."""
    machines = [
        Machine(
            f"m{index}",
            speed=draw.choice([1, 2, 0.7]) if "speeds" in features else 1,
            families=draw.choice([["a"], ["a", "b"]]) if index and "machine families" in features else None,
            set_up_for=draw.choice([None, "a", "b"]) if "set_up_for" in features else None,
        )
        for index in range(count)
    ]
    return replace(stage, machines=machines)


def every_outcome(instance):
    """The terms of every schedule that starts each operation as soon as its order allows."""
    lookup, jobs = SetupLookup(instance), instance.jobs
    steps = [{step.task.stage: step for step in steps_of(job)} for job in jobs]

    def run(stage, machine, order, ready, running):
        """One machine's setup time for measured jobs, or None if it cannot run them all. Updates `ready`."""
        previous, free, total = None, 0, 0
        if running is not None:
            previous, free = steps[running][stage.name], jobs[running].running.until
        family = stage.machine_list[machine].set_up_for if stage.machine_list else None
        for index in order:
            step = steps[index][stage.name]
            if (time := actual_time(jobs[index], stage, machine, step.task)) is None:
                return None
            setup = lookup.between(stage, previous, step, family) + step.task.setup
            free = ready[index] = max(free, ready[index], instance.now or 0) + setup + time
            previous, total = step, total + setup * jobs[index].measured
        return total

    least_setups = {tuple(job.running.until if job.running else job.release for job in jobs): 0}
    for stage in instance.stages:
        firsts = (i for i, job in enumerate(jobs) if job.running and next(iter(steps[i])) == stage.name)
        running = {jobs[i].running.machine: i for i in firsts}
        visitors = [i for i in range(len(jobs)) if stage.name in steps[i] and i not in running.values()]
        following = {}
        for order in set(itertools.permutations(visitors + [None] * (stage.machines - 1))):
            cuts = [-1, *(place for place, index in enumerate(order) if index is None), len(order)]
            routes = [order[start + 1 : stop] for start, stop in itertools.pairwise(cuts)]
            for state, total in least_setups.items():
                ready, names = list(state), stage.machine_names
                setups = [run(stage, m, route, ready, running.get(names[m])) for m, route in enumerate(routes)]
                if None not in setups:
                    following[tuple(ready)] = min(total + sum(setups), following.get(tuple(ready), float("inf")))
        least_setups = following
    return [terms_of(jobs, ends, total) for ends, total in least_setups.items()]


def terms_of(jobs, ends, setup):
    rows = [
        (job.weight, end, end - job.release, 0 if job.due is None else max(end - job.due, 0))
        for job, end in zip(jobs, ends, strict=True)
        if job.measured
    ]
    return {
        "flow": sum(weight * flow for weight, _, flow, _ in rows) / len(rows),
        "tardiness": sum(weight * tardiness for weight, _, _, tardiness in rows) / len(rows),
        "late": sum(weight for weight, _, _, tardiness in rows if tardiness) / len(rows),
        "setup": setup / len(rows),
        "makespan": max(row[1] for row in rows),
        "max_flow": max(row[2] for row in rows),
        "max_tardiness": max(row[3] for row in rows),
    }


def least(outcomes, objective):
    return min(sum(factor * terms[term] for term, factor in objective.factors.items()) for terms in outcomes)
