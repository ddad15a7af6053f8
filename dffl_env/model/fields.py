"""The one description of a job's and a machine's fields.

An instance stores, compares and slices its jobs by `JOB_FIELDS` and `OPERATION_FIELDS`. A field that goes beyond the
paper's line belongs to a feature. Whatever plays, solves, stores or fits an instance says which features it models, and
`refuse_unmodelled` stops it on any other, so that no field is dropped in silence.
"""

import math
from collections.abc import Collection
from enum import IntEnum
from typing import Any, NamedTuple

from ..common.errors import InputError, unknown
from ..common.limits import MAX_FACTOR, MAX_TIME
from .line import Line

NO_FAMILY = NOT_RUNNING = -1


class Per(IntEnum):
    """What a job has one value of a field for."""

    JOB = 0
    STAGE = 1
    LISTED_MACHINE = 2


class JobField(NamedTuple):
    """An array of an instance, with a row for each job, or for each operation."""

    name: str
    default: Any
    bounds: tuple[float, float] | None
    per: Per = Per.JOB
    feature: str | None = None

    def shape(self, jobs: int, line: Line) -> tuple[int, ...]:
        """The array's shape for this many jobs on a line."""
        if self.per is Per.JOB:
            return (jobs,)
        return jobs, len(line.stages if self.per is Per.STAGE else line.listed_machines)


_TIME, _FACTOR = (0.0, MAX_TIME), (1 / MAX_FACTOR, MAX_FACTOR)
JOB_FIELDS = (
    JobField("release", 0.0, _TIME),
    JobField("due", math.inf, (-MAX_TIME, MAX_TIME)),
    JobField("family", NO_FAMILY, None),
    JobField("measured", True, None),
    JobField("processing", 0.0, _TIME, Per.STAGE),
    JobField("weight", 1.0, _FACTOR, feature="weights"),
    JobField("machine_times", 0.0, _TIME, Per.LISTED_MACHINE, "times by machine"),
    JobField("actual", 1.0, _FACTOR, Per.STAGE, "actual times"),
    JobField("running_on", NOT_RUNNING, None, feature="running jobs"),
    JobField("running_until", 0.0, _TIME, feature="running jobs"),
)
"""The arrays of `Instance.from_arrays`. An instance keeps those that are not `Per.JOB` as its `routes`."""
OPERATION_FIELDS = (
    JobField("time", 0.0, _TIME),
    JobField("actual", 1.0, _FACTOR, feature="actual times"),
    JobField("family", NO_FAMILY, None, feature="families by operation"),
    JobField("setup", 0.0, _TIME, feature="own setups"),
    JobField("lag", 0.0, _TIME, feature="lags"),
    JobField("not_before", 0.0, _TIME, feature="earliest times"),
)
"""The arrays of `Routes` that describe an operation."""
ROUTES = "routes"
"""The feature of an instance in which a job visits stages in another order than the line's, or one twice."""
ROUTE_FEATURES = (ROUTES, "families by operation", "own setups", "lags", "earliest times")
"""Those that arrays by job and stage cannot hold."""
BACKLOG = "a backlog"
"""The feature of an instance whose `now` is after its first release."""
MACHINE_FEATURES = {
    "speed": "speeds",
    "families": "machine families",
    "shifts": "shifts",
    "stops": "stops",
    "breakdowns": "breakdowns",
    "mean_repair": None,  # it matters only beside breakdowns
    "set_up_for": "set_up_for",
}
"""Each field of `Machine` but its name, with its feature."""
PLANT_FEATURES = tuple(
    filter(None, dict.fromkeys([*(each.feature for each in JOB_FIELDS), BACKLOG, *MACHINE_FEATURES.values()]))
)
FEATURES = (*PLANT_FEATURES, *ROUTE_FEATURES)


def given_fields(machine: Any) -> dict[str, Any]:
    """The fields of a `Machine` that differ from their defaults, its name aside."""
    return {name: getattr(machine, name) for name in MACHINE_FEATURES if _is_given(machine, name)}


def _is_given(machine: Any, name: str) -> bool:
    value, default = getattr(machine, name), getattr(type(machine), name)
    return value is not default and value != default


def features_of(line: Line) -> frozenset[str]:
    """The features that a line's machines use."""
    machines = line.listed_machines
    names = [name for name in MACHINE_FEATURES if any(_is_given(machine, name) for machine in machines)]
    return frozenset(filter(None, map(MACHINE_FEATURES.get, names)))


def refuse_unmodelled(who: str, modelled: Collection[str], used: Collection[str], advice: str = "") -> None:
    """Fail if a line uses a feature that an agent, a solver or a file format does not model."""
    for name in modelled:
        if name not in FEATURES:
            raise InputError(f"{who}: models: {unknown('feature', name, FEATURES)}")
    if missing := [name for name in FEATURES if name in used and name not in modelled]:
        listed = " or ".join(filter(None, (", ".join(missing[:-1]), missing[-1])))
        raise InputError(f"{who} does not model {listed}, which this line has{advice and '; '}{advice}")
