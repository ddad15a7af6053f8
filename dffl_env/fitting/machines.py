"""Fits a history's machines: they stay as they are, but for their stops, which repeat, and their breakdowns."""

import math
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ..common.limits import MAX_FACTOR
from ..model.instance import Instance
from ..model.machine import Machine
from ..scenarios.stage_values import ListedMachine
from ..scenarios.working_time import open_time

_MOST_LOST = 1 - 1e-6  # of a machine's time; beyond it the machine counts as never open
DIGITS = 10  # subtracting times leaves noise beyond these, which would only clutter the file


class Cycle(NamedTuple):
    """The stretch of the history's clock that becomes a fit's time from 0 on, and that its stops repeat with."""

    origin: float
    length: float

    @classmethod
    def of(cls, history: Instance) -> "Cycle":
        """Whole periods of the shifts, or else the time from the first release to where the next would come."""
        first, last = float(history.release[0]), float(history.release[-1])
        if period := shift_period(history):
            origin = math.floor(first / period) * period
            return cls(origin, (math.floor((last - origin) / period) + 1) * period)
        return cls(first, rounded((last - first) * (1 + 1 / np.count_nonzero(np.diff(history.release)))))


def shift_period(history: Instance) -> float:
    """The longest period of the line's shifts, or 0."""
    return max((each.shifts.period for each in history.line.listed_machines if each.shifts), default=0.0)


def machine_settings(history: Instance, cycle: Cycle) -> dict[str, Any]:
    """The scenario's fields for these machines. Shifts and stops that a stage's machines share become the stage's."""
    stages = [[_fitted(machine, history, cycle) for machine in stage.machine_list] for stage in history.stages]
    settings: dict[str, Any] = {}
    if any(machine["stops"] for machines in stages for machine in machines):
        settings["stop_period"] = cycle.length
    for field in ("shifts", "stops"):
        shared = {}
        for stage, machines in zip(history.stages, stages, strict=True):
            if machines and machines[0][field] and all(each[field] == machines[0][field] for each in machines):
                shared[stage.name] = [machine.pop(field) for machine in machines][0]  # noqa: RUF015
        values = list(shared.values())
        if values:
            settings[field] = values[0] if values.count(values[0]) == len(stages) else shared
    listed = ([ListedMachine(**machine) for machine in machines] for machines in stages)
    return settings | {"machines": [own or stage.machines for own, stage in zip(listed, history.stages, strict=True)]}


def kept_stops(machine: Machine, history: Instance, cycle: Cycle) -> np.ndarray:
    """Its stops from the first release to the last, on the fit's clock; none if they would keep it closed for ever."""
    stops, end = machine._stops, cycle.origin + cycle.length
    stops = stops[(stops[:, 1] > history.release[0]) & (stops[:, 0] <= history.release[-1])].clip(cycle.origin, end)
    if open_time(machine.shifts, stops, cycle.origin, end) < (1 - _MOST_LOST) * cycle.length:
        return stops[:0]
    return (stops - cycle.origin).clip(max=cycle.length)


def mean_times(machine: Machine, history: Instance) -> list[float]:
    """Between failures and to repair, over the time that the orders and its breakdowns cover together.

    There are none if it never broke down, or was never in order.
    """
    if not len(breakdowns := machine._breakdowns):
        return []
    watched = max(history.release[-1], breakdowns[-1, 1]) - min(history.release[0], breakdowns[0, 0])
    down = math.fsum(np.diff(breakdowns).ravel().tolist())
    means = (time / len(breakdowns) for time in (watched - down, down))
    return (
        [rounded(min(max(mean, 1 / MAX_FACTOR), MAX_FACTOR)) for mean in means] if down < _MOST_LOST * watched else []
    )


def rounded(time: float) -> float:
    return float(f"{time:.{DIGITS}g}")


def all_rounded(times: np.ndarray) -> np.ndarray:
    return np.array([rounded(time) for time in times.tolist()])


def _fitted(machine: Machine, history: Instance, cycle: Cycle) -> dict[str, Any]:
    values = {field.name: getattr(machine, field.name) for field in fields(Machine) if field.name != "breakdowns"}
    values["stops"] = kept_stops(machine, history, cycle).tolist()
    if means := mean_times(machine, history):
        values["mean_time_between_failures"], values["mean_repair"] = means
    return values
