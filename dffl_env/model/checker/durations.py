"""A job's operations and how long they take, read straight from the stages, machines and jobs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from ..instance import Instance
from ..job import Job, Task, route_of
from ..line import RandomSetups, Stage

_MASK = 2**64 - 1


@dataclass(eq=False, slots=True)
class Step:
    """One operation of one job, with the family that holds for it, and what messages call it."""

    job: str
    task: Task
    family: str | None
    name: str


def steps_of(job: Job) -> list[Step]:
    """The operations of one of `Instance.jobs`, in order."""
    route = route_of(job)
    visits, steps = Counter(task.stage for task in route), []
    for number, task in enumerate(route, 1):
        name = f"job {job.id!r} at stage {task.stage!r}" + (f" (operation {number})" if visits[task.stage] > 1 else "")
        steps.append(Step(job.id, task, task.family or job.family, name))
    return steps


class SetupLookup:
    """An instance's changeovers: the part of each setup that depends on what the machine did before."""

    def __init__(self, instance: Instance) -> None:
        self._number = {job_id: number for number, job_id in enumerate(instance.ids, start=1)}
        self._index: dict[str | None, int] = {name: index for index, name in enumerate(instance.families)}

    def between(self, stage: Stage, previous: Step | None, step: Step, set_up_for: str | None = None) -> float:
        """The changeover to `step` after `previous` or, if that is None, on a machine that starts in `set_up_for`."""
        if isinstance(stage.setup, RandomSetups):
            if previous and previous.job == step.job:
                return 0.0
            counter = (self._number[previous.job] if previous else 0) << 32 | self._number[step.job]
            return stage.setup.low + (stage.setup.high - stage.setup.low) * _split_mix(stage.setup.key, counter)
        if (before := previous.family if previous else set_up_for) is None:
            return stage.initial_setup[self._index[step.family]] if stage.initial_setup else 0.0
        return stage.setup[self._index[before]][self._index[step.family]] if stage.setup else 0.0


def actual_time(job: Job, stage: Stage, place: int, task: Task) -> float | None:
    """The open time that an operation takes on a machine, or None if that is not eligible."""
    time, family = task.time, task.family or job.family
    if stage.machine_list:
        machine = stage.machine_list[place]
        time = time.get(machine.name) if isinstance(time, Mapping) else time / machine.speed
        if time is None or (machine.families is not None and family not in machine.families):
            return None
    return time * task.actual


def _split_mix(key: int, counter: int) -> float:
    bits = (key + (counter + 1) * 0x9E3779B97F4A7C15) & _MASK
    bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & _MASK
    bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & _MASK
    return ((bits ^ bits >> 31) >> 11) / 2**53
