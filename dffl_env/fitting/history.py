"""The part of an order history that a fitted scenario keeps: the line's setups, and orders to resample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..common.checks import check_fields, check_integer, check_list
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_MACHINES_PER_STAGE
from ..model.instance import Instance
from ..model.intervals import Shifts
from ..model.line import Line, RandomSetups, Stage
from ..model.machine import Machine
from ..model.routes import Routes
from ..scenarios.loads import random_sequence_setup
from ..scenarios.working_time import working_time
from .machines import all_rounded
from .order_rows import from_rows, to_rows
from .periods import Periods, Slices

# Of the table `history`. Version 1 measures a fixed count of orders, and does not state its version. Version 2
# measures whole releases. Version 3 has what the orders of a plant need. In version 4, orders may have routes.
VERSION = 4
_FIELDS_OF_VERSION_3 = ("in_batches", "clip_due_dates", "machines", "periods", "hours")


@dataclass(frozen=True)
class History:
    """Orders to resample, and the setups of their line. Its machines are the scenario's.

    Args:
        sample: The orders, all released at time 0, so that their earliest times count from the release. A stage lists
            machines only to name the columns of times by machine.
        times: For each order, the time since the one before.
        allowances: For each order, the time from its release to its due date, which is infinite if it has none.
        in_batches: Releases are measured whole, and drawn in longer runs.
        clip_due_dates: An order that is overdue on arrival is due at time 0 at the earliest.
        periods: How it is sliced, if orders keep their time in the shifts. `times` are then their releases.
        hours: The shifts in whose working time gaps, allowances and earliest times are given, if not on the clock.
    """

    sample: Instance = field(hash=False)
    times: tuple[float, ...] = field(repr=False)
    allowances: tuple[float, ...] = field(repr=False)
    in_batches: bool = False
    clip_due_dates: bool = field(default=False, kw_only=True)
    periods: Periods | None = field(default=None, kw_only=True)
    hours: Shifts | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not self.gap[0] > 0:
            raise InputError("orders must begin with an order whose gap is above 0")
        if self.gap.min() < 0:
            raise InputError("orders must be in the order of their releases")
        if not len(self.sample.routes):
            raise InputError("no order has a processing time")
        if min(self.allowances) >= 0:
            object.__setattr__(self, "clip_due_dates", False)  # there is nothing to clip

    @classmethod
    def of(cls, orders: Instance, times: np.ndarray, hours: Shifts | None = None, **settings: Any) -> "History":
        """The history of these orders.

        Args:
            orders: The orders, on their line.
            times: Each one's gap, or its release if `periods` is set.
            hours: As in the class.
            **settings: The other fields.
        """
        stages = [
            with_machines(each, [*map(Machine, each.machine_names)] if index in orders.routes.machine_times else 1)
            for index, each in enumerate(orders.line.without_keys().stages)
        ]
        routes, release, has_due = orders.routes, working_time(hours, orders.release), np.isfinite(orders.due)
        if "earliest times" in orders.features:
            waits = working_time(hours, routes.not_before) - release[routes.job]
            routes = replace(routes, not_before=all_rounded(waits.clip(0.0)))
        line, zeros = Line(stages, orders.families), np.zeros(len(orders))
        sample = Instance.from_arrays(line, zeros, routes=routes, family=orders.family, weight=orders.weight)
        allowances = np.where(has_due, working_time(hours, np.where(has_due, orders.due, 0.0)) - release, math.inf)
        return cls(sample, tuple(times.tolist()), tuple(all_rounded(allowances).tolist()), hours=hours, **settings)

    @cached_property
    def gap(self) -> np.ndarray:
        """Each order's time since the one before."""
        return np.diff(self.times, prepend=-self.periods.period) if self.periods else np.array(self.times)

    @cached_property
    def allowance(self) -> np.ndarray:
        """`allowances` as an array."""
        return np.array(self.allowances)

    @cached_property
    def slices(self) -> Slices | None:
        """The orders by slice, if it has `periods`."""
        return Slices(self.periods, np.array(self.times)) if self.periods else None

    @cached_property
    def mean_gap(self) -> float:
        """The recorded mean time between orders, on the clock."""
        if self.slices:
            return self.slices.mean_gap
        return math.fsum(self.times) / len(self.times) / (self.hours.open_share if self.hours else 1.0)

    @cached_property
    def work(self) -> tuple[np.ndarray, np.ndarray]:
        """By stage, the processing and the setup that an arrival brings."""
        return mean_work(self.sample)

    def to_dict(self) -> dict[str, Any]:
        """The table `history` of a scenario's file."""
        line = self.sample.line
        optional = {
            "in_batches": self.in_batches,
            "clip_due_dates": self.clip_due_dates,
            "machines": {each.name: list(each.machine_names) for each in line.stages if each.machine_list},
            "periods": self.periods and asdict(self.periods) | {"fixed": list(self.periods.fixed)},
            "hours": self.hours and {"period": self.hours.period, "open": list(map(list, self.hours.open))},
        }
        table = {"version": VERSION} | {name: value for name, value in optional.items() if value}
        setups = {stage.name: tables for stage in line.stages if (tables := _setups_to_dict(stage))}
        orders = to_rows(self.sample, self.times, self.allowances)
        return table | {"families": list(line.families), "setups": setups, "orders": orders}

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
        check_fields(document, ("orders",), ("version", "families", "setups", *_FIELDS_OF_VERSION_3 * (version >= 3)))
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
        line = Line(stages, document.get("families", ()))
        history = cls(*from_rows(document["orders"], line), **settings)
        with error_context("periods"):
            history.slices  # noqa: B018 (making them checks them)
        return history


def mean_work(orders: Instance) -> tuple[np.ndarray, np.ndarray]:
    """By stage, the processing and the setup that an arrival brings, if the stage takes its orders in random order."""
    processing, setup, routes = [], [], orders.routes
    for index in range(len(orders.stages)):
        rows = routes.at(index)
        # Exact sums, since the arrivals of a given load must be the same on every computer.
        processing.append(math.fsum((routes.time[rows] * routes.actual[rows]).tolist()))
        setup.append(random_sequence_setup(orders, index) * len(rows) + math.fsum(routes.setup[rows].tolist()))
    return np.array(processing) / len(orders), np.array(setup) / len(orders)


def with_machines(stage: Stage, machines: int | Sequence[Machine]) -> Stage:
    """The stage with other machines, listed or not."""
    return replace(stage, machines=machines, machine_list=())


def routes_on(line: Line, orders: Instance) -> Routes:
    """The orders' routes for another line. A machine of another name runs no operation that has times by machine."""
    times = {}
    for index, given in orders.routes.machine_times.items():
        stage, names = line.stages[index], orders.stages[index].machine_names
        times[index] = np.zeros((len(given), len(stage.machine_list)))
        for place, machine in enumerate(stage.machine_list):
            if machine.name in names:
                times[index][:, place] = given[:, names.index(machine.name)]
        if (lost := given.any(axis=1) & ~times[index].any(axis=1)).any():
            needed = [name for name, time in zip(names, given[lost.argmax()], strict=True) if time]
            raise InputError(
                f"machines: stage {stage.name!r} must list one of {short_repr(needed)}, for which an order has times"
            )
    return replace(orders.routes, machine_times=times)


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
