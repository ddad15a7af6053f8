"""The schedule of a run in progress, as an agent may know it."""

from dataclasses import replace

import numpy as np

from ..kernel import entry
from ..model.machine import Machine
from ..model.schedule import Schedule
from ..plot.layout import expected_repair
from ..simulation.open_time import open_time
from ..simulation.result import schedule_of
from ..simulation.run import Simulation

_POINTS = 1000  # finer than a chart's pixels


def known_schedule(simulation: Simulation, now: float) -> Schedule:
    """The kernel logs an operation's true times as it begins, and those would give away what lies ahead."""
    sim, instance = simulation.sim, simulation.instance
    rows = schedule_of(instance, sim.log).rows
    for row in (rows[index] for index in np.flatnonzero(rows["end"] > now)):
        stage = instance.stages[row["stage"]]
        entry.fill_forecasts(sim, int(row["stage"]), forecasts := np.empty(stage.machines))
        row["end"] = forecasts[row["machine"]]
        if stage.machine_list and row["start"] > now:
            row["start"] = _expected_start(stage.machine_list[row["machine"]], now, row["start"], row["end"])
    return Schedule(instance, rows)


def _expected_start(machine: Machine, now: float, true_start: float, expected_end: float) -> float:
    """The rest of the setup, laid over the known closings."""
    setup_left = open_time(machine, np.array([now]), np.array([true_start]))[0]
    times = np.linspace(min(expected_repair(machine, now), expected_end), expected_end, _POINTS)
    worked = open_time(replace(machine, breakdowns=()), np.full(_POINTS, times[0]), times)
    return float(np.interp(np.float32(setup_left), worked, times))  # its last bits may depend on later breakdowns
