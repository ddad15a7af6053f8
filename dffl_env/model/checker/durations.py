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
        names = (*instance.families, None)
        self._family = {job: names[index] for job, index in zip(instance.ids, instance.family.tolist(), strict=True)}

    def __call__(self, stage: Stage, previous: str | None, job: str, set_up_for: str | None = None) -> float:
        """That of `job` after `previous` or, if that is None, on a machine that starts in `set_up_for`."""
        before = set_up_for if previous is None else self._family[previous]
        return self._look_up(stage, previous, before, job, self._family[job])

    def between(self, stage: Stage, previous: Step | None, step: Step, set_up_for: str | None) -> float:
        """The same for two operations, which may have families of their own, and may be of one job."""
        if previous is None:
            return self._look_up(stage, None, set_up_for, step.job, step.family)
        if previous.job == step.job and isinstance(stage.setup, RandomSetups):
            return 0.0
        return self._look_up(stage, previous.job, previous.family, step.job, step.family)

    def _look_up(self, stage: Stage, previous: str | None, before: str | None, job: str, family: str | None) -> float:
        if isinstance(stage.setup, RandomSetups):
            counter = (0 if previous is None else self._number[previous]) << 32 | self._number[job]
            return stage.setup.low + (stage.setup.high - stage.setup.low) * _split_mix(stage.setup.key, counter)
        if before is None:
            return stage.initial_setup[self._index[family]] if stage.initial_setup else 0.0
        return stage.setup[self._index[before]][self._index[family]] if stage.setup else 0.0


def actual_time(job: Job, stage: Stage, place: int, task: Task | None = None) -> float | None:
    """The open time that an operation takes on a machine, or None if that is not eligible. By default, its first."""
    task = task or next(each for each in route_of(job) if each.stage == stage.name)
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
