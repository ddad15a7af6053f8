"""The lines that `ppo` trains on. Each plays a stretch in one compiled call, and so stays in the cache."""

from typing import Any, NamedTuple

import numpy as np

from dffl_env import Scenario
from dffl_env.envs.arguments import EnvArguments
from dffl_env.envs.episodes import Episodes
from dffl_env.kernel_api import LINE_FORECAST, STAGE_FORECAST, CostForecast, Ledger, Sim, Simulation, View, shape

from ...policies.pair_scorer import PairView
from ...policies.scorer import ScorerWeights, Scratch
from ..settings import Settings
from .critic_inputs import JOB_COLUMNS, LINE_INPUTS, STAGE_INPUTS, CriticInputs, Hindsight, forecast
from .explore import MARK, STEP, Trace, accumulate_backwards, explore

_NEAR_HORIZON = 4.0
_NO_HINDSIGHT = Hindsight(1.0, np.zeros(0), np.zeros((0, 0, 0), np.float32))
_UNSHAPED = CostForecast(np.zeros(0, LINE_FORECAST), np.zeros(0, STAGE_FORECAST), np.zeros(0))


def time_unit(scenario: Scenario) -> float:
    """The mean processing time of an operation. Training's times are multiples of it."""
    return float(np.mean([times.mean for times in scenario.per_stage("processing")]))


def _size_of_costs(settings: Settings, unit: float) -> float:
    """Roughly the cost of one job's delay, over its cost under `alpha` without weights, which the settings suit."""
    objective, instance = settings.minimised, settings.scenario.generate(0, "train")
    weight = float(instance.weight.mean())
    if objective.alpha is not None:
        return weight
    # A late job counts as a delay by one operation at each stage, and a maximum as one delay for each machine.
    means = weight * (objective.flow + objective.tardiness + objective.late / (unit * len(instance.stages)))
    maxima = (objective.makespan + objective.max_flow + objective.max_tardiness) * settings.scenario.measured_jobs
    return means + objective.setup + maxima / sum(stage.machines for stage in instance.stages)


class CriticTable:
    """Room for the critic's inputs: `inputs` as a matrix, and `fields` as named views of it."""

    def __init__(self, settings: Settings, size: int) -> None:
        self.unit, stages = time_unit(settings.scenario), len(settings.scenario.stage_names)
        self.reward_scale = settings.scenario.measured_jobs / self.unit / _size_of_costs(settings, self.unit)
        """Turns the env's rewards into jobs times `unit`."""
        self._horizons = self.unit * np.array([_NEAR_HORIZON, settings.horizon])
        arrivals = ("arrivals", "f4", (len(self._horizons), JOB_COLUMNS + stages))
        table = np.zeros(size, [("line", LINE_INPUTS), ("stages", STAGE_INPUTS, (stages,)), arrivals])
        self.fields = CriticInputs(table["line"], table["stages"], table["arrivals"])
        self.inputs = table.view(np.float32).reshape(size, -1)

    def hindsight(self, sim: Sim) -> Hindsight:
        forecasts = np.zeros((len(sim.jobs), *self.fields.arrivals.shape[1:]), np.float32)
        hindsight = Hindsight(self.unit, self._horizons, forecasts)
        forecast(sim, hindsight)
        return hindsight


class _Episode(NamedTuple):
    sim: Sim
    ledger: Ledger
    hindsight: Hindsight
    cost_forecast: CostForecast
    pair_view: PairView


class Experience:
    """`lines` lines of the train split, and the latest `stretch` steps of each, one line after another.

    Every job is charged, so nothing shows which are measured. Times are in `time_unit`s. One scenario's critic has
    hindsight. The lines of a mix differ too much for that, so they get the envs' shaped reward.
    """

    def __init__(self, settings: Settings, view: View, lines: int, stretch: int) -> None:
        self._settings, self._view, self._stretch = settings, view, stretch
        self.is_shaped = settings.mix is not None
        objective: dict[str, Any] = {} if settings.objective_varies else {"objective": settings.minimised}
        reward = "shaped" if self.is_shaped else "all_jobs"
        arguments = EnvArguments(scenario=settings.mix or settings.scenario, **objective, split="train", reward=reward)
        self._sources = [Episodes(arguments) for _ in range(lines)]
        self.episodes: list[_Episode] = []
        size = lines * stretch
        self.steps, self.table = np.zeros(size, STEP), CriticTable(settings, size)
        self.rows = np.zeros((size * len(view.shown), len(view.features)), np.float32)  # mostly never touched
        self.shop = np.zeros((size, len(view.shop_features)), np.float32)
        self.marks = np.zeros(len(self.rows), MARK)
        self.critic_inputs = self.shop if self.is_shaped else self.table.inputs

    def restart(self, seed: int) -> None:
        """Line `i` begins with the instance `seed + i`, and goes on to new ones that follow from it."""
        self.episodes = [self._begin(line, seed + line) for line in range(len(self._sources))]

    def collect(self, weights: ScorerWeights, rng: np.random.Generator) -> None:
        """Play the next stretch of every line."""
        steps, table, view = self.steps, self.table, self._view
        trace, scratch = Trace(steps, self.rows, self.marks, self.shop), Scratch.of(view, len(weights.first_bias))
        steps["draw"] = rng.random(len(steps))
        self.critic_inputs.fill(0)
        for line in range(len(self.episodes)):
            step, stop = line * self._stretch, (line + 1) * self._stretch
            while step < stop:
                step = explore(*self.episodes[line], weights, scratch, trace, table.fields, step, stop)
                if steps[step - 1]["ends_episode"]:
                    self.episodes[line] = self._begin(line, None)
        if not self.is_shaped:
            steps["reward"] *= table.reward_scale
            steps["reward"] -= self._settings.setup_charge * steps["excess_setup"] / table.unit
            steps["elapsed"] /= table.unit

    def goes_on(self) -> np.ndarray:
        """Whether each step leads to the next.

        A line would run on past the end of an episode or a stretch, so there the critic's value stands for the rest.
        """
        goes_on = ~self.steps["ends_episode"]
        goes_on[self._stretch - 1 :: self._stretch] = False
        return goes_on

    def advantages(self, values: np.ndarray) -> np.ndarray:
        """Generalised advantage estimation, in which weights fade with simulated time instead of steps.

        Discounting by step would reward a policy for the number of decisions that it causes.
        """
        goes_on = self.goes_on()
        elapsed = goes_on * self.steps["elapsed"]
        discount = np.exp(-elapsed / self._settings.horizon)
        surprise = goes_on * (np.sqrt(discount) * self.steps["reward"] + discount * np.roll(values, -1) - values)
        if self._settings.scenario.all_at_start:  # no job follows, so the episode really ends, and sooner is better
            surprise += self.steps["ends_episode"] * (self.steps["reward"] - values)
        else:  # taking out the average cost rate leaves the critic only the differences between states to learn
            surprise -= elapsed * surprise.sum() / (elapsed.sum() or 1.0)
        accumulate_backwards(surprise, goes_on * discount * np.exp(-elapsed / self._settings.trace_time))
        return surprise

    def _begin(self, line: int, seed: int | None) -> _Episode:
        source = self._sources[line]
        instance = source.next_instance(seed)
        simulation = Simulation(instance, log=False, holds=self._settings.on_pairs, objective=source.objective)
        simulation.proceed()
        sim, ledger = simulation.sim, source.new_ledger(instance)
        pair_view, cost_forecast = PairView.of(self._view, sim), source.new_forecast(instance, ledger)
        if cost_forecast is None:
            return _Episode(sim, ledger, self.table.hindsight(sim), _UNSHAPED, pair_view)
        shape(sim, ledger, cost_forecast, 0.0)
        return _Episode(sim, ledger, _NO_HINDSIGHT, cost_forecast, pair_view)
