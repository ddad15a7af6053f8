"""What the machines of a scenario's stage are like, and the drawing of their speeds and families."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from ..common.errors import InputError, error_context, unknown
from ..common.limits import MAX_FACTOR, MAX_INTERVALS
from ..kernel.hashing import uniforms
from ..model.intervals import Intervals, merge
from ..model.machine import Machine
from .distributions import Distribution
from .stage_values import BETWEEN_FAILURES, ListedMachine, MachineList
from .streams import StreamKey
from .working_time import open_time

_MACHINE_FIELDS = tuple(field.name for field in fields(Machine))
_values_of = attrgetter(*_MACHINE_FIELDS)
_PLAIN = ListedMachine("M")


@dataclass(frozen=True)
class StageRecipe:
    """The machines of one stage.

    Args:
        count: The distribution of their number.
        templates: The listed machines, with what the scenario says of all; or one, of which counted ones are copies.
        is_counted: Whether the scenario gives only their number.
        is_listed: Whether instances list them one by one.
        families: The line's families.
        stop_period: After which the stops repeat.
        speed: Drawn for each counted machine.
        families_per_machine: How many families each counted machine runs.
        set_up_for: The family that machines start in, or True to draw one.
    """

    count: Distribution
    templates: tuple[ListedMachine, ...]
    is_counted: bool
    is_listed: bool
    families: tuple[str, ...]
    stop_period: float | None
    speed: Distribution | None
    families_per_machine: int | None
    set_up_for: str | bool | None

    @property
    def most_machines(self) -> int:
        return int(max(self.count.parameters))

    @property
    def draws_capacity(self) -> bool:
        """Whether two stages with as many machines can differ in what they can do."""
        return bool(self.families_per_machine or (self.speed and len(set(self.speed.parameters)) > 1))

    def each_template(self, count: int) -> tuple[ListedMachine, ...]:
        return self.templates * count if self.is_counted else self.templates

    def open_shares(self, count: int) -> list[float]:
        """The share of time that each machine is open in the long run."""
        return self._open_shares * count if self.is_counted else self._open_shares

    def draw(self, count: int, key: StreamKey, stage: int) -> list[Machine]:
        """The machines as yet without breakdowns, or none if they are plain."""
        if not self.is_listed:
            return []
        drawn: dict[str, Sequence[Any]] = {}
        if self.is_counted:
            drawn["name"] = [f"M{number}" for number in range(1, count + 1)]
        if self.speed:
            drawn["speed"] = self.speed.draw_factors(uniforms(key("speed", stage), count)).tolist()
        if self.families_per_machine:
            drawn["families"] = self._deal_families(count, self.families_per_machine, key("eligibility", stage))
        rows = zip(self.each_template(count), *drawn.values(), strict=True)
        machines = [changed(template, **dict(zip(drawn, values, strict=True))) for template, *values in rows]
        if self.set_up_for:
            draws = uniforms(key("set up for", stage), count).tolist()
            return [self._set_up(machine, draw) for machine, draw in zip(machines, draws, strict=True)]
        return machines

    def _deal_families(self, machines: int, each: int, key: int) -> list[tuple[str, ...]]:
        """Dealt in turn from a shuffled order, so that every family has a machine on every line that is drawn."""
        total = len(self.families)
        order, each = np.argsort(uniforms(key, total), kind="stable").tolist(), max(each, -(-total // machines))
        hands = [sorted((order * 2)[first % total :][:each]) for first in range(0, machines * each, each)]
        return [tuple(map(self.families.__getitem__, hand)) for hand in hands]

    def _set_up(self, machine: Machine, draw: float) -> Machine:
        choices = machine.families or self.families
        family = choices[int(draw * len(choices))] if self.set_up_for is True else self.set_up_for
        return changed(machine, set_up_for=machine.set_up_for or family)

    @cached_property
    def _open_shares(self) -> list[float]:
        return [_open_share(machine, self.stop_period) for machine in self.templates]


def stage_recipes(
    stages: Sequence[str], families: tuple[str, ...], stop_period: float | None, settings: Mapping[str, Sequence[Any]]
) -> tuple[StageRecipe, ...]:
    """From the scenario's fields, each with a value for every stage."""
    recipes = []
    for index, name in enumerate(stages):
        with error_context(f"stage {name!r}"):
            recipes.append(_recipe(families, stop_period, {field: each[index] for field, each in settings.items()}))
    return tuple(recipes)


def changed(machine: Machine, **changes: Any) -> Machine:
    """A `Machine` with other values that are known to be sound. Checking them would take longer than drawing a line."""
    copy = object.__new__(Machine)
    vars(copy).update(zip(_MACHINE_FIELDS, _values_of(machine), strict=True), **changes)
    return copy


def repeated(stops: np.ndarray, period: float, start: float, end: float) -> np.ndarray:
    """The stops of every period that overlaps the time from `start` to `end`."""
    first, last = math.floor(start / period), math.ceil(end / period)
    if (count := (last - first) * len(stops)) > MAX_INTERVALS:
        raise InputError(f"stop_period gives a machine {count:,} stops; the limit is {MAX_INTERVALS:,}")
    return (np.arange(first, last)[:, None, None] * period + stops).reshape(-1, 2)


def _recipe(families: tuple[str, ...], stop_period: float | None, given: dict[str, Any]) -> StageRecipe:
    machines = given.pop("machines")
    is_counted = not isinstance(machines, MachineList)
    is_listed = not is_counted or any(value is not None for value in given.values())
    templates: tuple[ListedMachine, ...] = (_PLAIN,) if is_counted else machines
    if is_listed:
        templates = tuple(_completed(machine, given, is_counted) for machine in templates)
        _check_families(templates, families)
    recipe = StageRecipe(
        machines if is_counted else Distribution.of(len(machines)),
        templates,
        is_counted,
        is_listed,
        families,
        stop_period,
        given["speed"] if is_counted else None,
        given["families_per_machine"] if is_counted else None,
        given["set_up_for"],
    )
    if is_listed and min(recipe.open_shares(1)) < 1 / MAX_FACTOR:
        raise InputError("its stops and breakdowns leave a machine no time in which it is open")
    return recipe


def _completed(machine: ListedMachine, given: Mapping[str, Any], is_counted: bool) -> ListedMachine:
    """With the stage's stops, and the stage's value for whatever else it leaves out."""
    values = {field: getattr(machine, field) for field in (*_MACHINE_FIELDS, BETWEEN_FAILURES)}
    values |= {field: values[field] or given[field] for field in ("shifts", BETWEEN_FAILURES)}
    values["mean_repair"] = machine.mean_repair or given["mean_repair"] or 0.0
    if given["stops"]:
        values["stops"] = Intervals(merge(machine._stops, given["stops"].array), "stops")
    who = "" if is_counted else f"machine {machine.name!r}: "
    if values[BETWEEN_FAILURES] and not values["mean_repair"]:
        raise InputError(f"{who}{BETWEEN_FAILURES} needs mean_repair beside it")
    if is_counted and values["mean_repair"] and not values[BETWEEN_FAILURES]:
        raise InputError(f"mean_repair needs {BETWEEN_FAILURES} beside it")
    return ListedMachine(**values)


def _check_families(machines: Sequence[Machine], families: Sequence[str]) -> None:
    known = {None, *families}
    for machine in machines:
        for field, names in (("families", machine.families or ()), ("set_up_for", [machine.set_up_for])):
            for name in names:
                if name not in known:
                    raise InputError(f"machine {machine.name!r}: {field}: {unknown('family', name, families)}")


def _open_share(machine: ListedMachine, stop_period: float | None) -> float:
    """Stops that do not repeat have no share in the long run."""
    shifts, stops, between_failures = machine.shifts, machine._stops, machine.mean_time_between_failures
    share = shifts.open_share if shifts else 1.0
    if stop_period and len(stops):
        if stops[-1, 1] > stop_period:
            raise InputError(f"stops: one ends at {stops[-1, 1]:g}, which is past the stop_period of {stop_period:g}")
        span = max(stop_period, shifts.period if shifts else 0.0)
        closed = repeated(stops, stop_period, 0.0, span)
        share *= open_time(shifts, closed, 0.0, span) / open_time(shifts, closed[:0], 0.0, span)
    return share * (between_failures / (between_failures + machine.mean_repair)) if between_failures else share
