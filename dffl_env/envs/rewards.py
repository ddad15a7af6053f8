"""The rewards beyond the true one: what the shaped one knows of a line, and the user's own functions."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, short_repr
from ..kernel.compiling.records import copy_of
from ..kernel.costs import Ledger
from ..kernel.observing.shaping import LINE_FORECAST, STAGE_FORECAST, CostForecast
from ..model.instance import Instance
from ..rules.rule import Rule
from ..simulation.decision import Decision
from ..simulation.run import Simulation
from .observer import name_of_function

_SIZE = 0.25  # of the shaped reward for delaying one job by one operation, so that values are near 1


class Transition(NamedTuple):
    """One step of an env, as a reward function sees it.

    Args:
        decision: The decision that was taken. It can still be read.
        choice: The index of its candidate that was started, or `HOLD`.
        next_decision: The decision that follows. At the end it has no candidates.
        cost: The cost of all jobs in between: minus the reward "all_jobs".
        shaped: The reward "shaped".
    """

    decision: Decision
    choice: int
    next_decision: Decision
    cost: float
    shaped: float


RewardFunction = Callable[[Transition], float]


def reward_by(function: RewardFunction, transition: Transition) -> float:
    reward = function(transition)
    if not (isinstance(reward, numbers.Real | np.bool_) and math.isfinite(reward)):
        raise InputError(
            f"the reward {name_of_function(function)} must give a finite number, "
            f"but gave {short_repr(reward)} at time {transition.decision.now:g}"
        )
    return float(reward)


def kept(decision: Decision) -> Decision:
    """The decision on a copy of the state, so that it can be read after the run has moved on."""
    simulation, sim = object.__new__(Simulation), decision._sim
    vars(simulation).update(vars(decision._simulation))
    state = {name: getattr(sim, name) for name in ("clock", "stages", "machines", "availability", "completions")}
    state["workloads"] = sim.workloads
    state["transit"] = sim.transit[: sim.clock[0]["in_transit"]]
    state["queues"], state["progress"] = sim.queues[:, : sim.stages["waiting"].max() + 1], sim.progress
    state["candidates"] = sim.candidates[: decision._count + 1]
    simulation.sim = sim._replace(**{name: copy_of(array) for name, array in state.items()})
    return Decision(simulation, decision._shown)


class UsualRun:
    """A line's mean figures when the least setup goes first. They centre and scale the shaped reward."""

    def __init__(self, instances: Iterable[Instance]) -> None:
        figures, setups = zip(*map(_figures_of, instances), strict=True)
        means = [math.fsum(column) / len(figures) for column in zip(*figures, strict=True)]
        self.operation_time, self.delay, self.operations_per_job, self.weight, self.setup, self.pace = means
        self.setups = np.sum(setups, axis=0) / len(setups)

    def new_forecast(self, instance: Instance, ledger: Ledger) -> CostForecast:
        account, machines = ledger.account[0], sum(stage.machines for stage in instance.stages)
        line, stages = np.zeros(1, LINE_FORECAST), np.zeros(len(self.setups), STAGE_FORECAST)
        for name in ("operation_time", "delay", "operations_per_job"):
            line[name] = getattr(self, name)
        line["totals_per_operation"] = account["setup_rate"] * self.setup + account["makespan_factor"] * self.pace
        step = self.operation_time + self.delay
        # A late job counts as a delay by one operation at each stage, and a maximum as one delay for each machine.
        of_jobs = (account["flow_rate"] + account["tardiness_rate"]) * step + account["late_rate"] / len(stages)
        maxima = account["makespan_factor"] + account["max_flow_factor"] + account["max_tardiness_factor"]
        line["scale"] = _SIZE / (self.weight * of_jobs + (account["setup_rate"] + maxima / machines) * step)
        line["made_at"], stages["usual_setup"] = -1.0, self.setups
        return CostForecast(line, stages, np.zeros(machines))


def _figures_of(instance: Instance) -> tuple[tuple[float, ...], np.ndarray]:
    sim = Simulation(instance).sim
    Rule("ST").play(sim)
    stages = sim.operations["stage"][sim.log["machine"] > 0]
    measured, starts = sim.jobs[sim.jobs["measured"]], np.bincount(stages, minlength=len(sim.stages))
    operations, work = max(int(measured["operations"].sum()), 1), math.fsum(measured["work"])
    flow = math.fsum(sim.progress["completion"][sim.jobs["measured"]] - measured["release"])
    started, setups = max(int(starts.sum()), 1), sim.stages["setup_total"]
    per_operation = work / operations or 1.0, max(flow - work, 0.0) / operations
    per_job = operations / len(measured), math.fsum(measured["weight"]) / len(measured)
    per_start = math.fsum(setups) / started, (sim.clock[0]["now"] - instance.release[0]) / started
    return (*per_operation, *per_job, *per_start), setups / np.maximum(starts, 1)
