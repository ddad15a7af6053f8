"""A job's planned time on each machine, and its mean over the machines that can run it."""

import numpy as np

from ..kernel.compiling.jit import compiled
from .job_columns import listed_columns
from .line import Line


def mean_of_eligible(times: np.ndarray) -> np.ndarray:
    """By row, the sum of the times above 0 in column order over their number; exactly the time where all are equal."""
    means = np.empty(len(times))
    _fill_means(times, means)
    return means


def times_on_machines(
    line: Line, processing: np.ndarray, family: np.ndarray, machine_times: np.ndarray | None
) -> np.ndarray:
    """By job and listed machine, the planned time; 0 where the machine is not eligible or the job skips the stage."""
    machines, names = line.listed_machines, (*line.families, None)
    stages = [stage for stage, _ in listed_columns(line) for _ in line.stages[stage].machine_list]
    planned = processing.take(stages, axis=1)
    planned /= [machine.speed for machine in machines]
    for _, columns in listed_columns(line):
        if machine_times is not None and (own := machine_times[:, columns]).any():
            planned[:, columns] = np.where(own.any(axis=1, keepdims=True), own, planned[:, columns])
    # The last row is for jobs without a family, which only a machine that runs all families takes.
    allowed = [set(names if each.families is None else each.families) for each in machines]
    planned *= np.array([[name in families for families in allowed] for name in names]).take(family, axis=0)
    return planned


@compiled
def _fill_means(times: np.ndarray, means: np.ndarray) -> None:
    for row in range(len(times)):
        total, count, longest, shortest = 0.0, 0, 0.0, np.inf
        for column in range(times.shape[1]):
            time = times[row, column]
            total, count, longest = total + time, count + (time > 0), max(longest, time)
            shortest = min(shortest, time if time > 0 else np.inf)
        means[row] = longest if longest == shortest else total / max(count, 1)
