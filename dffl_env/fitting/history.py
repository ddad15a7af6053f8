"""The part of an order history that a fitted scenario keeps: the line's setups, and orders to resample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..common.checks import check_fields, check_integer, check_list, check_number
from ..common.errors import InputError, error_context, short_repr, unknown
from ..common.limits import MAX_FITTED_ORDERS, MAX_MACHINES_PER_STAGE, MAX_TIME
from ..model.fields import JOB_FIELDS, NO_FAMILY, JobField
from ..model.instance import Instance
from ..model.intervals import Shifts
from ..model.line import Line, RandomSetups, Stage
from ..model.machine import Machine
from ..scenarios.loads import random_sequence_setup
from .periods import Periods, Slices

# Of the table `history`. Version 1 measures a fixed count of orders, and does not state its version. Version 2
# measures whole releases. Version 3 has what the orders of a plant need.
VERSION = 3
_LEADING = ("gap", "allowance", "family")
_FIELDS_OF_VERSION_3 = ("in_batches", "clip_due_dates", "machines", "periods", "hours")
PLANT_FIELDS = {each.name: each for each in JOB_FIELDS if each.feature not in (None, "running jobs")}
"""What an order keeps beside its times, family and due date. Where it is running tells nothing of orders to come."""


class Orders(NamedTuple):
    """`gap` is the time since the order before; `allowance` is due minus release, and infinite without a due date."""

    gap: np.ndarray
    allowance: np.ndarray
    family: np.ndarray
    processing: np.ndarray


@dataclass(frozen=True)
class History:
    """Orders to resample, and the setups of their line. Its machines are the scenario's.

    Args:
        line: The stages with their setups. One lists machines only to name the columns of times by machine.
        rows: For each order its gap, allowance or False, family or "", and time at each stage. A last entry may map
            further fields of an instance, such as "weight", to the order's values.
        in_batches: Releases are measured whole, and drawn in longer runs.
        clip_due_dates: An order that is overdue on arrival is due at time 0 at the earliest.
        periods: How it is sliced, if orders keep their time in the shifts. A row then begins with its release.
        hours: The shifts in whose working time gaps and allowances are given, if not on the clock.
    """

    line: Line
    rows: Sequence[Sequence[Any]] = field(repr=False)
    in_batches: bool = False
    clip_due_dates: bool = field(default=False, kw_only=True)
    periods: Periods | None = field(default=None, kw_only=True)
    hours: Shifts | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        stages = [
            with_machines(stage, [Machine(each.name) for each in stage.machine_list] or 1)
            for stage in self.line.without_keys().stages
        ]
        object.__setattr__(self, "line", Line(stages, self.line.families))
        rows = []
        for index, row in enumerate(check_list(self.rows, "orders", MAX_FITTED_ORDERS)):
            with error_context(f"orders[{index}]"):
                rows.append(self._checked(row))
        object.__setattr__(self, "rows", tuple(rows))
        if not rows or not self.orders.gap[0] > 0:
            raise InputError("orders must begin with an order whose gap is above 0")
        if self.orders.gap.min() < 0:
            raise InputError("orders must be in the order of their releases")
        if not self.orders.processing.any():
            raise InputError("no order has a processing time")
        if self.orders.allowance.min() >= 0:
            object.__setattr__(self, "clip_due_dates", False)  # there is nothing to clip

    @classmethod
    def of(cls, sample: Instance, times: np.ndarray, allowance: np.ndarray, **settings: Any) -> "History":
        """The history of these orders.

        Args:
            sample: The orders, on their line.
            times: Each one's gap, or its release if `periods` is set.
            allowance: Each one's time from release to due date.
            **settings: The other fields.
        """
        timed = {stage: part for stage, part in sample.line.listed_columns if sample.machine_times[:, part].any()}
        line = Line(
            [each if index in timed else with_machines(each, 1) for index, each in enumerate(sample.stages)],
            sample.families,
        )
        kept = sample.take(line=line, machine_times=machine_times_on(line, sample))
        columns = {
            name: getattr(kept, name).tolist() for name, each in PLANT_FIELDS.items() if each.feature in kept.features
        }
        families = [*line.families, ""]
        rows = [
            (time, False if due == math.inf else due, families[family], *processing)
            for time, due, family, processing in zip(
                *(each.tolist() for each in (times, allowance, kept.family, kept.processing)), strict=True
            )
        ]
        if columns:
            rows = [(*row, {name: values[index] for name, values in columns.items()}) for index, row in enumerate(rows)]
        return cls(line, rows, **settings)

    @cached_property
    def orders(self) -> Orders:
        """The columns that every history has."""
        index = {"": NO_FAMILY} | {name: number for number, name in enumerate(self.line.families)}
        times = np.array([row[0] for row in self.rows])
        return Orders(
            np.diff(times, prepend=-self.periods.period) if self.periods else times,
            np.array([math.inf if row[1] is False else row[1] for row in self.rows]),
            np.array([index[row[2]] for row in self.rows]),
            np.array([row[len(_LEADING) : self._width] for row in self.rows]),
        )

    @cached_property
    def sample(self) -> Instance:
        """The orders as an instance, all released at time 0."""
        given = [dict(*row[self._width :]) for row in self.rows]
        columns: dict[str, Any] = {}
        for name in set().union(*given):
            default = np.full(PLANT_FIELDS[name].shape(1, self.line), PLANT_FIELDS[name].default)[0]
            columns[name] = [each.get(name, default) for each in given]
        _, _, family, processing = self.orders
        return Instance.from_arrays(self.line, np.zeros(len(family)), processing, family=family, **columns)

    @cached_property
    def slices(self) -> Slices | None:
        """The orders by slice, if it has `periods`."""
        return Slices(self.periods, np.array([row[0] for row in self.rows])) if self.periods else None

    @cached_property
    def mean_gap(self) -> float:
        """The recorded mean time between orders, on the clock."""
        if self.slices:
            return self.slices.mean_gap
        return math.fsum(self.orders.gap.tolist()) / len(self.rows) / (self.hours.open_share if self.hours else 1.0)

    @cached_property
    def work(self) -> tuple[np.ndarray, np.ndarray]:
        """By stage, the processing and the setup that an arrival brings."""
        return mean_work(self.sample)

    def to_dict(self) -> dict[str, Any]:
        """The table `history` of a scenario's file."""
        optional = {
            "in_batches": self.in_batches,
            "clip_due_dates": self.clip_due_dates,
            "machines": {each.name: list(each.machine_names) for each in self.line.stages if each.machine_list},
            "periods": self.periods and asdict(self.periods) | {"fixed": list(self.periods.fixed)},
            "hours": self.hours and {"period": self.hours.period, "open": list(map(list, self.hours.open))},
        }
        table = {"version": VERSION} | {name: value for name, value in optional.items() if value}
        setups = {stage.name: tables for stage in self.line.stages if (tables := _setups_to_dict(stage))}
        orders = [[*row[: self._width], *map(_plain_fields, row[self._width :])] for row in self.rows]
        return table | {"families": list(self.line.families), "setups": setups, "orders": orders}

    @classmethod
    def from_dict(cls, document: Any, stage_names: Sequence[str]) -> "History":
        """The reverse of `to_dict`.

        Args:
            document: The table.
            stage_names: Those of the scenario.
        """
        version = check_integer(document.get("version", 1), "version", 1) if isinstance(document, Mapping) else 1
        if version > VERSION:
            raise InputError(f"version {version} is newer than this release reads ({VERSION}); upgrade dffl-env")
        check_fields(document, ("orders",), ("version", "families", "setups", *_FIELDS_OF_VERSION_3 * (version == 3)))
        with error_context("machines"):
            machines = check_fields(document.get("machines", {}), (), stage_names)
            listed = {
                stage: [Machine(name) for name in check_list(names, stage, MAX_MACHINES_PER_STAGE)]
                for stage, names in machines.items()
            }
        with error_context("setups"):
            setups = check_fields(document.get("setups", {}), (), stage_names)
            stages = [_stage_from_dict(name, listed.get(name) or 1, setups.get(name, {})) for name in stage_names]
        settings: dict[str, Any] = {}
        for name, default in {"in_batches": version == 2, "clip_due_dates": version < 3}.items():
            settings[name] = document.get(name, default)
            if not isinstance(settings[name], bool):
                raise InputError(f"{name} must be true or false, not {short_repr(settings[name])}")
        for name, kind, needed, other in (("periods", Periods, "slices", ["fixed"]), ("hours", Shifts, "open", [])):
            with error_context(name):
                if name in document:
                    settings[name] = kind(**check_fields(document[name], ("period", needed), other))
        if "periods" in settings and "hours" in settings:
            raise InputError("give periods or hours, not both")
        history = cls(Line(stages, document.get("families", ())), document["orders"], **settings)
        with error_context("periods"):
            history.slices  # noqa: B018 (making them checks them)
        return history

    @property
    def _width(self) -> int:
        return len(_LEADING) + len(self.line.stages)

    def _checked(self, row: Any) -> tuple[Any, ...]:
        stages = self.line.stages
        fields: tuple[tuple[str, Any], ...] = ()
        if isinstance(row, list | tuple) and row and isinstance(row[-1], Mapping | tuple):
            *row, last = row
            given = check_fields(dict(last), (), PLANT_FIELDS)
            values = (
                (name, _checked_value(given[name], each, self.line))
                for name, each in PLANT_FIELDS.items()
                if name in given
            )
            fields = tuple((name, value) for name, value in values if value is not None)
        if not isinstance(row, list | tuple) or len(row) != self._width:
            raise InputError(
                f"expected {', '.join(_LEADING)} and {len(stages)} processing times, not {short_repr(row)}"
            )
        gap, allowance, family, *times = row
        times = [check_number(time, "each processing time") for time in times]
        if family != "" and family not in self.line.families:
            raise unknown("family", family, self.line.families)
        if family == "" and any(time and stage.has_family_setups for time, stage in zip(times, stages, strict=True)):
            raise InputError("the family is missing, and the setups need it")
        allowance = False if allowance is False else check_number(allowance, "allowance", -MAX_TIME)
        return check_number(gap, "gap"), allowance, family, *times, *([fields] if fields else [])


def mean_work(orders: Instance) -> tuple[np.ndarray, np.ndarray]:
    """By stage, the processing and the setup that an arrival brings, if the stage takes its orders in random order."""
    processing, setup, count = [], [], len(orders)
    for index, times in enumerate((orders.processing * orders.actual).T):
        # Exact sums, since the arrivals of a given load must be the same on every computer.
        processing.append(math.fsum(times.tolist()) / count)
        setup.append(random_sequence_setup(orders, index) * int(np.count_nonzero(times)) / count)
    return np.array(processing), np.array(setup)


def with_machines(stage: Stage, machines: int | Sequence[Machine]) -> Stage:
    """The stage with other machines, listed or not."""
    return replace(stage, machines=machines, machine_list=())


def machine_times_on(line: Line, orders: Instance) -> np.ndarray | None:
    """The orders' times by machine for another line. A machine of another name runs no order that has such times."""
    if "times by machine" not in orders.features:
        return None
    times, columns = np.zeros((len(orders), len(line.listed_machines))), dict(line.listed_columns)
    for index, part in orders.line.listed_columns:
        given, stage = orders.machine_times[:, part], line.stages[index]
        names = orders.stages[index].machine_names
        for place, machine in enumerate(stage.machine_list):
            if machine.name in names:
                times[:, columns[index].start + place] = given[:, names.index(machine.name)]
        if (lost := given.any(axis=1) & ~times[:, columns.get(index, slice(0))].any(axis=1)).any():
            needed = [name for name, time in zip(names, given[lost.argmax()], strict=True) if time]
            raise InputError(
                f"machines: stage {stage.name!r} must list one of {short_repr(needed)}, for which an order has times"
            )
    return times


def _checked_value(value: Any, field: JobField, line: Line) -> Any:
    """None for the default, which is left out of the file."""
    bounds, (_, *width) = field.bounds or (0.0, MAX_TIME), field.shape(1, line)
    if not width:
        return None if (number := check_number(value, field.name, *bounds)) == field.default else number
    if not isinstance(value, list | tuple) or len(value) != width[0]:
        raise InputError(
            f"{field.name} needs {width[0]} numbers, one for each {field.per.name.lower()}, not {short_repr(value)}"
        )
    numbers = tuple(check_number(each, field.name, *bounds) for each in value)
    return None if set(numbers) <= {field.default} else numbers


def _plain_fields(fields: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in fields}


def _setups_to_dict(stage: Stage) -> dict[str, Any]:
    if isinstance(stage.setup, RandomSetups):
        return {"setup": {"low": stage.setup.low, "high": stage.setup.high}}
    initial = {"initial_setup": list(stage.initial_setup)} if stage.initial_setup is not None else {}
    return initial | ({"setup": [list(row) for row in stage.setup]} if stage.setup is not None else {})


def _stage_from_dict(name: str, machines: Any, tables: Any) -> Stage:
    with error_context(name):
        setup = check_fields(tables, (), ("setup", "initial_setup")).get("setup")
        if isinstance(setup, Mapping):
            setup = RandomSetups(**check_fields(setup, ("low", "high")), key=0)
    return Stage(name, machines, setup, tables.get("initial_setup"))
