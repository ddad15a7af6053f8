"""Works out each operation's planned times, and what remains of its job after it: the tables that the kernel reads."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..kernel.compiling.branchless import pick
from ..kernel.compiling.jit import compiled
from ..kernel.state import DETAILS, JOB, NO_DUE_DATE_ALLOWANCE, OPERATION
from .line import Line, Stage
from .routes import Routes


class OperationTable(NamedTuple):
    """The arrays of these names in `Sim`, which all runs of an instance share."""

    jobs: np.ndarray
    operations: np.ndarray
    details: np.ndarray
    machine_times: np.ndarray


class JobColumns(NamedTuple):
    """An instance's arrays of these names."""

    release: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    family: np.ndarray
    measured: np.ndarray


def planned_times(line: Line, routes: Routes, family: np.ndarray) -> dict[int, np.ndarray]:
    """In the form of `Routes.machine_times`, for every stage that lists its machines. `family` is by operation."""
    planned = {}
    for index, _ in line.listed_columns:
        stage, rows = line.stages[index], routes.at(index)
        times = routes.time[rows, None] / [machine.speed for machine in stage.machine_list]
        if (own := routes.machine_times.get(index)) is not None:
            times = np.where(own.any(axis=1, keepdims=True), own, times)
        planned[index] = times * _eligibility(stage, line).take(family[rows], axis=0)
    return planned


def mean_of_eligible(times: np.ndarray) -> np.ndarray:
    """By row, the sum of the times above 0 in column order over their number; exactly the time where all are equal."""
    total = times.cumsum(axis=1)[:, -1]
    longest, is_eligible = times.max(axis=1), times > 0
    are_equal = ((times == longest[:, None]) | ~is_eligible).all(axis=1)
    return np.where(are_equal, longest, total / is_eligible.sum(axis=1).clip(1))


def operation_table(
    columns: JobColumns,
    routes: Routes,
    family: np.ndarray,
    planned: Mapping[int, np.ndarray],
    stages: int,
    has_details: bool,
) -> tuple[OperationTable, dict[int, np.ndarray]]:
    """For routes that stand job after job. It also returns `planned`, as views of the table."""
    operations = np.zeros(len(routes) + 1, OPERATION)  # the spare one lets the kernel look ahead without a test
    details = np.zeros(len(operations) * has_details, DETAILS)
    for name in ("setup", "lag", "not_before") if has_details else ():
        details[name][:-1] = getattr(routes, name)
    machine_times = np.concatenate([np.empty(0), *map(np.ravel, planned.values())])
    means, offset, views = routes.time.copy() if planned else routes.time, 0, {}
    for stage, times in planned.items():
        rows = routes.at(stage)
        means[rows], operations["first_time"][rows] = (
            mean_of_eligible(times),
            offset + times.shape[1] * np.arange(len(rows)),
        )
        views[stage] = machine_times[offset : offset + times.size].reshape(times.shape)
        offset += times.size
    table = OperationTable(np.zeros(len(columns.release), JOB), operations, details, machine_times)
    job, stage_of, family = (_plain(each, np.int64) for each in (routes.job, routes.stage, family))
    _fill_operations(table, job, stage_of, family, _plain(means), stages)
    _fill_jobs(table.jobs, JobColumns(*map(_plain, columns)))
    return table, views


def _plain(array: np.ndarray, kind: type | None = None) -> np.ndarray:
    """Contiguous and writable, since each other kind of array would be compiled for anew."""
    return np.require(array, kind, ["C", "W"])


def _eligibility(stage: Stage, line: Line) -> np.ndarray:
    """By family and machine. The last row is for no family, which only a machine that runs all families takes."""
    names = (*line.families, None)
    allowed = [set(names if each.families is None else each.families) for each in stage.machine_list]
    return np.array([[name in families for families in allowed] for name in names])


@compiled
def _fill_operations(
    table: OperationTable,
    job: np.ndarray,
    stage: np.ndarray,
    family: np.ndarray,
    time: np.ndarray,
    stages: int,
) -> None:
    operations, details = table.operations, table.details
    remaining, lags, left, following = 0.0, 0.0, 0, stages
    for index in range(len(job) - 1, -1, -1):
        goes_on, operation = job[min(index + 1, len(job) - 1)] == job[index], operations[index]
        remaining, left = remaining * goes_on + time[index], left * goes_on + 1
        operation.job, operation.stage, operation.family = job[index], stage[index], family[index] + 1
        operation.time, operation.remaining, operation.operations_left = time[index], remaining, left
        operation.next_stage, following = pick(goes_on, following, stages), stage[index]
        owner = table.jobs[job[index]]  # its first operation has the last word
        owner.first_operation, owner.operations, owner.work = index, left, remaining
        if len(details) > 0:
            lags = details[index].lags_left = lags * goes_on + details[index].lag


@compiled
def _fill_jobs(jobs: np.ndarray, columns: JobColumns) -> None:
    for index in range(len(jobs)):
        job = jobs[index]
        job.release, job.late_after, job.weight = columns.release[index], columns.due[index], columns.weight[index]
        job.family, job.measured, job.number = columns.family[index] + 1, columns.measured[index], index + 1
        job.due = job.late_after if job.late_after < np.inf else job.release + NO_DUE_DATE_ALLOWANCE
