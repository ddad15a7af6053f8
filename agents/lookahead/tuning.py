"""Tunes the prices of lookahead on the wide mix and on four named lines: the plan's alone, then the rollouts'."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dffl_env import Instance, Objective, Scenario, ScenarioMix, evaluate
from dffl_env.common.parallel import thread_map

from . import evolution_strategy
from .agent import SequenceLookahead
from .parameters import Parameters, from_logarithms, tuned_parameters

# Both starts are from trials on the train and validation splits.
_PLAN_START = {
    "setup": 2.6,
    "setup_crowd": 0.81,
    "setup_line": 0.58,
    "setup_left_out": 1.7,
    "family_setup": 0.98,
    "usual_setup": 1.5,
    "setup_reach": 1.1,
    "family_reach": 3.4,
    "least_urgency": 0.05,
    "work": 1.5,
    "work_reach": 1.5,
    "tardiness": 2.1,
    "later_wait": 0.12,
    "later_delay": 0.18,
    "doubt": 0.49,
    "doubt_of_wait": 0.26,
    "pause": 0.25,
    "usual_backlog": 1.0,
    "next_backlog": 0.57,
    "next_work": 0.14,
    "route_backlog": 0.065,
    "route_work": 0.094,
    "next_setup": 1.1,
    "on_its_way": 0.45,
    "last_operation": 0.99,
    "gap": 0.25,
    "work_setups": 22.0,
    "work_crowd": 1.9,
    "first_work": 0.36,
    "haste": 2.6,
    "work_left_out": 1.9,
    "next_wave": 0.35,
    "ageing_line": 0.00025,
    "ageing_queue": 0.00015,
}
_ROLLOUT_START = {
    "trust": 0.08,
    "trust_if_uncertain": 0.9,
    "hold_regret": 1.4,
    "hold_from": 0.55,
    "rollout_work": 1.9,
    "rollout_work_crowd": 0.4,
    "rollout_setup": 0.34,
    "later_stage": 0.75,
    "rollout_tardiness": 0.9,
    "rollout_delay": 0.18,
    "rollout_doubt": 0.5,
    "rule_gap": 0.3,
    "rule_gap_crowd": 0.55,
    "rule_lag": 0.55,
    "rule_other": 0.65,
    "rule_other_crowd": 0.9,
    "rule_other_lag": 0.45,
    "rule_processing": 0.08,
    "rule_weight": 0.45,
    "rule_slower": 0.32,
}
SCENARIOS = ("steady-u95-s20", "steady-u95-s40", "steady-families", "plant-changeovers")
MIX = ScenarioMix(warmup_jobs=200, measured_jobs=600)
WINDOW = {"warmup_jobs": 150, "measured_jobs": 650, "trailing_jobs": 100}  # nearly every simulated job is scored
SEED, PAIRS, SPREAD, LEARNING_RATE = 0, 16, 0.45, 20.0
Run = tuple[Instance, Objective]


class Part(NamedTuple):
    """The prices that one command tunes."""

    start: Parameters
    options: dict[str, int]  # of the agent
    generations: int
    validation_seeds: int
    named_every: int  # so many runs, one is on a named line

    def run_of(self, seed: int, split: str) -> Run:
        turn, place = divmod(seed, self.named_every)
        if place == 1:
            scenario, objective = Scenario.named(SCENARIOS[turn % len(SCENARIOS)]).replace(**WINDOW), Objective.of()
        else:
            scenario, objective = MIX.draw(seed, split)
        return scenario.generate(seed, split), objective

    def log_objective(self, parameters: Parameters, run: Run) -> float:
        agent = SequenceLookahead(**self.options)
        agent._use({**tuned_parameters(), **_ROLLOUT_START, **parameters})
        return float(np.log(evaluate(agent, run[0], objective=run[1]).objective))

    def paired_costs(self, seeds: range, probes: np.ndarray) -> np.ndarray:
        """Opposite probes meet the same jobs, and each pair gets new ones."""
        runs = [self.run_of(seed, "train") for seed in seeds]
        tasks = list(zip((from_logarithms(self.start, probe) for probe in probes), 2 * runs, strict=True))
        return evolution_strategy.bounded(np.array(list(thread_map(lambda task: self.log_objective(*task), tasks))))

    def descend(self, generations: int, pairs: int) -> Iterator[np.ndarray]:
        """The path of an evolution strategy on the logarithms."""
        rng, centre = np.random.default_rng(SEED), np.log(list(self.start.values()))
        for generation, pace in enumerate(np.geomspace(1, 0.4, generations)):
            costs = partial(self.paired_costs, range(generation * pairs, (generation + 1) * pairs))
            offsets = SPREAD * rng.choice([-1, 1], (pairs, len(centre)))
            centre = evolution_strategy.step(centre, offsets, costs, LEARNING_RATE * pace)
            print(f"generation {generation + 1} of {generations}", flush=True)
            yield centre

    def tune(self) -> dict[str, Any]:
        """The fields of its file. A score is the geometric mean of the objective over that with the starting prices."""
        path = np.array(list(self.descend(self.generations, PAIRS)))
        # Each step is mostly noise, so the result is a mean over the end of the path.
        finalists = [self.start, from_logarithms(self.start, path[-len(path) // 2 :].mean(axis=0))]
        runs = [self.run_of(seed, "validation") for seed in range(self.validation_seeds)]
        means = np.array([np.mean(list(thread_map(partial(self.log_objective, each), runs))) for each in finalists])
        return {
            "seed": SEED,
            "scenarios": SCENARIOS,
            "mix": MIX.to_dict(),
            "seeds": {"train": f"0 to {len(path) * PAIRS - 1}", "validation": f"0 to {len(runs) - 1}"},
            "validation_scores": np.exp(means[1:] - means[0]).round(4).tolist(),
            "parameters": finalists[int(means.argmin())],
        }


PLAN = Part(_PLAN_START, {"width": 1}, generations=70, validation_seeds=240, named_every=2)
ROLLOUTS = Part(_ROLLOUT_START, {}, generations=16, validation_seeds=80, named_every=4)
