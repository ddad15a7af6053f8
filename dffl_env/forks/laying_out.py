"""Makes room for a fork, and fills it from a decision."""

import math

import numpy as np

from ..common.checks import check_number
from ..common.errors import InputError
from ..kernel import forking, state
from ..kernel.compiling.records import copy_of
from ..kernel.priorities.rollouts import PRICES
from ..kernel.state import Sim
from ..model.instance import Instance
from ..model.objective import TERMS
from ..simulation.decision import Decision
from ..simulation.problem import Problem
from ..simulation.run import Origin, Simulation
from .future import MOST_ARRIVALS, USUAL_ARRIVALS, future_of

_MEANS = ("flow", "tardiness", "late", "setup")


class Blueprint:
    """What all forks of one run share. It holds nothing of the run's state."""

    def __init__(self, simulation: Simulation) -> None:
        sim, self.future = simulation.sim, future_of(simulation.instance)
        clock, imagination = sim.clock[0], self.future.imagination
        self._stages, self._machines = copy_of(sim.stages), copy_of(sim.machines[: clock["machine_count"]])
        self._stages["unequal"] |= imagination.unequal if len(imagination.unequal) else False
        self._width = int(self._stages["machines"][self._stages["unequal"]].max(initial=0))
        self._has_details = bool(clock["has_details"] or len(imagination.details))
        closes = bool(clock["has_closings"] or len(imagination.failures))
        self._availability = np.zeros(len(self._machines) * closes, state.AVAILABILITY)
        self._factors = [(getattr(simulation.objective, term), term in _MEANS) for term in TERMS]

    @staticmethod
    def of(decision: Decision) -> "Blueprint":
        simulation = decision._simulation
        if not len(decision):
            raise InputError("the run is over, so there is nothing to fork")
        if simulation.blueprint is None:
            simulation.blueprint = Blueprint(simulation)
        return simulation.blueprint

    def end_of_draws(self, now: float, horizon: float | None) -> float:
        gap = self.future.gap
        if horizon is None:
            return now + USUAL_ARRIVALS * gap
        horizon = check_number(horizon, "horizon", 0.0, math.inf)
        if gap and horizon > MOST_ARRIVALS * gap:
            raise InputError(f"horizon is at most {MOST_ARRIVALS * gap:g} here, the time of {MOST_ARRIVALS:,} arrivals")
        return now + horizon if gap else now

    def problem(self, source: Sim, seeds: np.ndarray, until: float) -> Problem:
        """An empty one, with room for the fork of any of these seeds."""
        imagination = self.future.imagination
        jobs, operations, intervals = forking.room_for(source, imagination, seeds, until)
        return Problem(
            np.zeros(jobs, state.JOB),
            np.zeros(operations, state.OPERATION),
            np.zeros(operations * self._has_details, state.DETAILS),
            np.empty(operations * self._width),
            np.empty(operations * (len(imagination.factors) > 0)),
            source.setup_tables,
            np.zeros(intervals, state.INTERVAL),
            self._stages,
            self._machines,
            self._availability,
        )

    def prices(self, decision: Decision) -> np.ndarray:
        """A mean is over the jobs released so far, since agents may not know how many are measured."""
        released = decision._simulation.released
        factors = [factor / released if is_mean else factor for factor, is_mean in self._factors]
        return np.array([(decision.now, *factors)], PRICES)


class ForkedSimulation(Simulation):
    """Its `instance` is still that of the true run, and lends the ids and routes of the jobs that were in the line."""

    def __init__(self, decision: Decision, seed: int, horizon: float | None) -> None:
        source, blueprint = decision._simulation, Blueprint.of(decision)
        sim, until = decision._sim, blueprint.end_of_draws(decision.now, horizon)
        self.instance, self.holds, self.objective = source.instance, source.holds, source.objective
        self.blueprint, self.prices = blueprint, blueprint.prices(decision)
        self.sim = blueprint.problem(sim, np.array([seed]), until).new_sim(holds=self.holds, objective=self.objective)
        self._origins = origins = np.empty(len(self.sim.jobs), np.int64)
        forking.fork_into(sim, blueprint.future.imagination, seed, until, self.sim, origins)
        known = int(self.sim.clock[0]["arrived"])
        if isinstance(source, ForkedSimulation):
            origins[:known] = source._origins[origins[:known]]
        self._left_before = source.released - known
        self.candidates, self.turn = source.candidates, 0

    @property
    def released(self) -> int:
        return self._left_before + super().released

    def origin_of(self, job: int) -> Origin:
        if (index := int(self._origins[job])) >= 0:
            return super().origin_of(index)
        jobs: Instance = self.blueprint.future.jobs
        return Origin(jobs, ~index, f"imagined {self.sim.jobs[job]['number']}")
