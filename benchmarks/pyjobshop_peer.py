"""An instance in PyJobShop (`pip install pyjobshop`), the peer of `benchmarks/search.py`.

It needs whole times, and lets a setup run before its job arrives. So only its order on each machine is kept, and timed
as ours is. Where setups would make its model too large to build, it plans without them.
"""

import itertools

import numpy as np
from pyjobshop import Model

from baselines.search import LocalSearch
from dffl_env import Instance, Objective, Operation, Schedule
from dffl_env.model.checker.durations import SetupLookup, actual_time, steps_of

MOST_SETUPS = 100_000


def peer_objective(instance: Instance, objective: Objective, seconds: float, workers: int) -> float:
    """Of the schedule that it finds in this time, which leaves out building the model. It is NaN if it finds none."""
    model, scale = Model(), 1 if (instance.mean_times % 1 == 0).all() or "times by machine" in instance.features else 10
    horizon = instance.release[-1] + 3 * instance.mean_times.sum(axis=0).max() + instance.mean_times.sum(axis=1).max()
    has_setups = sum(stage.machines for stage in instance.stages) * len(instance) ** 2 <= MOST_SETUPS

    def whole(time: float) -> int:
        return round(time * scale)

    machines = {}
    for stage in instance.stages:
        for place in range(stage.machines):
            closed = stage.machine_list[place].closed_between(instance.start, horizon) if stage.machine_list else ()
            machines[stage.name, place] = model.add_machine([(whole(start), whole(end)) for start, end in closed])
    modes, tasks = [], {key: {} for key in machines}
    for job in instance.jobs:
        own = model.add_job(round(job.weight), whole(job.release), due_date=None if job.due is None else whole(job.due))
        steps = steps_of(job)
        route = [model.add_task(own, allow_breaks="shifts" in instance.features) for _ in steps]
        for task, step in zip(route, steps, strict=True):
            stage = instance.stages[instance.line.stage_names.index(step.task.stage)]
            for place in range(stage.machines):
                if (time := actual_time(job, stage, place, step.task)) is not None:
                    model.add_mode(task, machines[stage.name, place], whole(time + stage.mean_setup * (not has_setups)))
                    modes.append((job.id, stage.name, place))
                    tasks[stage.name, place][step] = task
        for earlier, later in itertools.pairwise(route):
            model.add_end_before_start(earlier, later)
    setup = SetupLookup(instance).between
    for stage in (each for each in instance.stages if each.setup and has_setups):
        for place in range(stage.machines):
            machine, first = machines[stage.name, place], model.add_task(latest_end=0)  # for the initial setups
            model.add_mode(first, machine, 0)
            for (previous, one), (step, other) in itertools.permutations(
                {None: first, **tasks[stage.name, place]}.items(), 2
            ):
                model.add_setup_time(machine, one, other, whole(setup(stage, previous, step) if step else horizon))
    factors = {term: round(factor / min(objective.factors.values())) for term, factor in objective.factors.items()}
    model.set_objective(
        weight_makespan=factors.get("makespan", 0),
        weight_total_flow_time=factors.get("flow", 0),
        weight_total_tardiness=factors.get("tardiness", 0),
    )
    found = model.solve(time_limit=seconds, display=False, num_workers=workers).best.tasks
    rows = [Operation(*modes[each.mode], each.start, each.start, each.end) for each in found if each.mode < len(modes)]
    return LocalSearch(instance, objective, Schedule.from_operations(instance, rows)).best()[0] if rows else np.nan
