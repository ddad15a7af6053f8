"""How much of many stretches of time a machine is open, without a step for each shift."""

import numpy as np

from ..model.machine import Machine
from ..model.schedule import Schedule


def open_time(machine: Machine, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The time in which a machine is open, between each start and its end."""
    times = np.stack([start, end])
    in_shifts = _in_shifts(machine, times)
    # On a clock that runs only during shifts, a stop or a breakdown is as long as the work that it costs.
    before = in_shifts - _covered(_in_shifts(machine, machine._downtime), in_shifts)
    return (before[1] - before[0]).clip(0, end - start)


def paused_time(schedule: Schedule, until: str = "end") -> np.ndarray:
    """How long each operation waits for its machine to open, from its setup's start until its "start" or "end"."""
    rows, paused = schedule.rows, np.zeros(len(schedule))
    for index, stage in enumerate(schedule.instance.stages):
        at_stage = np.flatnonzero(rows["stage"] == index) if stage.machine_list else np.empty(0, int)
        for place, machine in enumerate(stage.machine_list):
            if machine.shifts or machine.stops or machine.breakdowns:
                own = at_stage[rows["machine"][at_stage] == place]
                start, end = rows["setup_start"][own], rows[until][own]
                closed = end - start - open_time(machine, start, end)
                paused[own] = np.where(closed > 16 * np.spacing(end), closed, 0)  # any less is rounding
    return paused


def machine_shares(schedule: Schedule, stage: int, until: float) -> tuple[list[float], list[float]]:
    """By listed machine of a stage, its utilisation and its setup share, as a `Result` has them by stage."""
    instance, loads, setup_shares = schedule.instance, [], []
    rows = schedule.rows[schedule.rows["stage"] == stage]
    for place, machine in enumerate(instance.stages[stage].machine_list):
        own = rows[rows["machine"] == place]
        setup, busy = (
            open_time(machine, own["setup_start"], own[name].clip(max=until)).sum() for name in ("start", "end")
        )
        available = open_time(machine, np.array([instance.start]), np.array([max(until, instance.start)])).item()
        loads.append(float(busy / available) if available else 0.0)
        setup_shares.append(float(setup / busy) if busy else 0.0)
    return loads, setup_shares


def _in_shifts(machine: Machine, times: np.ndarray) -> np.ndarray:
    if not (shifts := machine.shifts):
        return times
    cycles, rest = np.divmod(times, shifts.period)
    return cycles * np.diff(shifts._merged).sum() + _covered(shifts._merged, rest)


def _covered(intervals: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How much of some ordered intervals lies before each time."""
    if not len(intervals):
        return np.zeros_like(times)
    lengths = np.diff(intervals)[:, 0]
    last = (np.searchsorted(intervals[:, 0], times, "right") - 1).clip(0)
    return np.append(0, lengths.cumsum())[last] + (times - intervals[last, 0]).clip(0, lengths[last])
