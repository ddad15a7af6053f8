"""Checks an instance's arrays, and names the job and the operation that is at fault."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.checks import check_number
from ..common.errors import InputError, error_context
from ..common.limits import MAX_CELLS, MAX_JOBS, MAX_MACHINE_CELLS, MAX_OPERATIONS, MAX_ROUTE, MAX_TIME
from .fields import NO_FAMILY, NOT_RUNNING, OPERATION_FIELDS, JobField
from .line import Line
from .routes import Routes

Namer = Callable[[int], str]
"""Names a row of an array in a message."""


def check_size(jobs: int, stages: int, listed_machines: int = 0, operations: int = 0) -> None:
    """Refuse an instance that is empty or too large, before any work starts."""
    if jobs == 0:
        raise InputError("jobs is empty; an instance needs at least one job")
    if jobs > MAX_JOBS:
        raise InputError(f"{jobs:,} jobs pass the limit of {MAX_JOBS:,}")
    if jobs * stages > MAX_CELLS:
        raise InputError(f"{jobs:,} jobs x {stages} stages pass the limit of {MAX_CELLS:,}")
    if jobs * listed_machines > MAX_MACHINE_CELLS:
        raise InputError(f"{jobs:,} jobs x {listed_machines:,} listed machines pass the limit of {MAX_MACHINE_CELLS:,}")
    if operations > MAX_OPERATIONS:
        raise InputError(f"{operations:,} operations pass the limit of {MAX_OPERATIONS:,}")


def as_column(field: JobField, values: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """An array of this shape; or None if the field is optional, and every entry has its default."""
    if values is None:
        return None if field.feature else filled(field, shape)
    array = np.asarray(values, type(field.default))
    if array.shape != shape:
        raise InputError(f"{field.name} must have the shape {shape}, not {array.shape}")
    return None if field.feature and (array == field.default).all() else array


def filled(field: JobField, shape: tuple[int, ...]) -> np.ndarray:
    """A read-only array of the field's default, which takes no memory."""
    value = np.array(field.default)
    return np.ndarray(shape, value.dtype, value.tobytes(), strides=(0,) * len(shape))


def check_bounds(field: JobField, values: np.ndarray, name_of: Namer) -> None:
    if field.bounds is None or not values.size:
        return
    low, high = field.bounds
    if field.default > high:  # stands for no value
        values = np.where(values == field.default, low, values)
    if not low <= values.min() <= values.max() <= high:
        place = tuple(np.argwhere(~((values >= low) & (values <= high)))[0])
        check_number(float(values[place]), f"{name_of(place[0])}: {field.name}", low, high)


def check_families(family: np.ndarray, line: Line) -> None:
    if len(family) and not NO_FAMILY <= family.min() <= family.max() < len(line.families):
        raise InputError(f"family must be -1 or an index into the {len(line.families)} families")


def as_arrays(routes: Routes, line: Line, jobs: int) -> Routes:
    """With arrays of the right shapes and indices. Optional ones that say nothing are None, or left out."""
    shape, indices = (len(routes),), {"job": np.asarray(routes.job), "stage": np.asarray(routes.stage)}
    for (name, array), count in zip(indices.items(), (jobs, len(line.stages)), strict=True):
        if array.shape != shape or (array.size and array.dtype.kind not in "iu"):
            raise InputError(f"routes: {name} needs a whole number for each of the {shape[0]} operations")
        if array.size and not 0 <= array.min() <= array.max() < count:
            row = int(((array < 0) | (array >= count)).argmax())
            owner = f" (of job {indices['job'][row]})" * (name == "stage")
            raise InputError(f"routes: {name}[{row}]{owner} is {array[row]}, and must be from 0 to {count - 1}")
        indices[name] = array if array.size else array.astype(int)
    listed = sum(
        line.stages[stage].machines * np.count_nonzero(indices["stage"] == stage) for stage, _ in line.listed_columns
    )
    if listed > MAX_MACHINE_CELLS:
        raise InputError(
            f"{listed:,} pairs of an operation and a listed machine pass the limit of {MAX_MACHINE_CELLS:,}"
        )
    machine_times: dict[int, np.ndarray] = {}
    for stage, given in routes.machine_times.items():
        if stage not in dict(line.listed_columns):
            raise InputError(f"routes: machine_times: {stage} is not the index of a stage that lists its machines")
        times, needed = np.array(given, float), (int((indices["stage"] == stage).sum()), line.stages[stage].machines)
        if times.shape != needed:
            raise InputError(f"routes: machine_times[{stage}] must have the shape {needed}, not {times.shape}")
        machine_times |= {stage: times} if times.any() else {}
    columns = {field.name: as_column(field, getattr(routes, field.name), shape) for field in OPERATION_FIELDS}
    return Routes(**indices, **columns, machine_times=machine_times)


def check_routes(routes: Routes, line: Line, name_of_job: Namer) -> None:
    """For arrays that stand job after job."""
    name_of = operation_namer(routes, name_of_job)
    for field in OPERATION_FIELDS:
        if (values := getattr(routes, field.name)) is not None:
            check_bounds(field, values, name_of)
    has_time = routes.time > 0
    for stage, times in routes.machine_times.items():
        rows = routes.at(stage)
        check_bounds(_MACHINE_TIMES, times, lambda row, rows=rows: name_of(rows[row]))  # type: ignore[misc]
        has_time[rows] |= times.any(axis=1)
    if not has_time.all():
        raise InputError(f"{name_of(has_time.argmin())}: time must be above 0")
    if routes.family is not None:
        check_families(routes.family, line)
    if (too_long := routes.job[MAX_ROUTE:] == routes.job[:-MAX_ROUTE]).any():
        raise InputError(f"{name_of_job(routes.job[too_long.argmax()])}: a route's limit is {MAX_ROUTE:,} operations")


def check_runnable(routes: Routes, line: Line, family: np.ndarray, mean_time: np.ndarray, name_of_job: Namer) -> None:
    """Every operation needs a machine, and a family where the setups go by one. `family` is by operation."""
    name_of = operation_namer(routes, name_of_job)
    if not mean_time.all():
        operation = int(mean_time.argmin())
        why = "it has no family" if family[operation] < 0 else f"its family is {line.families[family[operation]]!r}"
        raise InputError(
            f"{name_of(operation)}: no machine of stage {line.stage_names[routes.stage[operation]]!r} is eligible for "
            f"it ({why}); see the machines' families, and any times by machine"
        )
    needs_family = np.array([stage.has_family_setups for stage in line.stages])
    if (
        needs_family.any()
        and family.min(initial=0) < 0
        and (lacking := (family < 0) & needs_family[routes.stage]).any()
    ):
        stage = line.stage_names[routes.stage[lacking.argmax()]]
        raise InputError(f"{name_of(lacking.argmax())}: family is missing, and the setups at stage {stage!r} need it")


def check_running(instance: Any) -> None:
    taken: dict[tuple[int, int], str] = {}
    for row in np.flatnonzero(instance.running_on != NOT_RUNNING).tolist():
        place, until, route = int(instance.running_on[row]), instance.running_until[row], instance.operations_of(row)
        with error_context(f"job {instance.ids[row]!r}: running"):
            if instance.now is None:
                raise InputError("this needs the instance's now, the moment at which it is running")
            if not instance.release[row] <= instance.now < until:
                raise InputError(
                    f"its release must be at or before now ({instance.now:g}), and until ({until:g}) after it"
                )
            index = int(instance.routes.stage[route[0]]) if route else 0
            stage = instance.stages[index]
            if not (route and 0 <= place < stage.machines):
                raise InputError(f"its first stage has no machine {place}")
            name = f"machine {stage.machine_names[place]!r} of stage {stage.name!r}"
            if not instance.times_on_machines(index)[np.searchsorted(instance.routes.at(index), route[0]), place]:
                raise InputError(f"{name} is not eligible for it")
            if (other := taken.setdefault((index, place), instance.ids[row])) != instance.ids[row]:
                raise InputError(f"{name} is already running job {other!r}")


def operation_namer(routes: Routes, name_of_job: Namer) -> Namer:
    def name_of(operation: int) -> str:
        job = routes.job[operation]
        return f"{name_of_job(job)}: operation {operation - np.searchsorted(routes.job, job) + 1}"

    return name_of


_MACHINE_TIMES = JobField("machine_times", 0.0, (0.0, MAX_TIME))
