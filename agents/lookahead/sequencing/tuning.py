"""Tunes the prices of `lookahead-v2` on the wide mix and on four named lines, in about ten CPU minutes."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from dffl_env import Instance, Objective, Scenario, ScenarioMix, evaluate
from dffl_env.common import evolution_strategy
from dffl_env.common.parallel import thread_map

from ..parameters import Parameters, from_logarithms
from .agent import SequenceLookahead

START = {  # from trials on the train and validation splits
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
parameters_at = partial(from_logarithms, START)
SCENARIOS = ("steady-u95-s20", "steady-u95-s40", "steady-families", "plant-changeovers")
MIX = ScenarioMix(warmup_jobs=200, measured_jobs=600)
WINDOW = {"warmup_jobs": 150, "measured_jobs": 650, "trailing_jobs": 100}  # nearly every simulated job is scored
SEED, GENERATIONS, PAIRS, SPREAD, LEARNING_RATE = 0, 70, 16, 0.45, 20.0
FINALISTS, VALIDATION_SEEDS = 1, 240
Run = tuple[Instance, Objective]


def run_of(seed: int, split: str) -> Run:
    """Every other one is on a named line."""
    if seed % 2:
        scenario, objective = Scenario.named(SCENARIOS[seed // 2 % len(SCENARIOS)]).replace(**WINDOW), Objective.of()
    else:
        scenario, objective = MIX.draw(seed, split)
    return scenario.generate(seed, split), objective


def log_objective(parameters: Parameters, run: Run) -> float:
    agent = SequenceLookahead()
    agent._use(parameters)
    return float(np.log(evaluate(agent, run[0], objective=run[1]).objective))


def paired_costs(seeds: range, probes: np.ndarray) -> np.ndarray:
    """Opposite probes meet the same jobs, and each pair gets new ones."""
    runs = [run_of(seed, "train") for seed in seeds]
    tasks = zip(map(parameters_at, probes), 2 * runs, strict=True)
    return evolution_strategy.bounded(np.array(list(thread_map(lambda task: log_objective(*task), list(tasks)))))


def descend(generations: int, pairs: int) -> Iterator[np.ndarray]:
    """The path of an evolution strategy on the logarithms."""
    rng, centre = np.random.default_rng(SEED), np.log(list(START.values()))
    for generation, pace in enumerate(np.geomspace(1, 0.4, generations)):
        costs = partial(paired_costs, range(generation * pairs, (generation + 1) * pairs))
        offsets = SPREAD * rng.choice([-1, 1], (pairs, len(centre)))
        centre = evolution_strategy.step(centre, offsets, costs, LEARNING_RATE * pace, by_rank=False)
        print(f"generation {generation + 1} of {generations}", flush=True)
        yield centre


def tune() -> dict[str, Any]:
    """The fields of its file. A score is the geometric mean of the objective over that with the starting prices."""
    path = np.array(list(descend(GENERATIONS, PAIRS)))
    # Each step is mostly noise, so the finalists are means over the end of the path.
    finalists = [
        START,
        *(parameters_at(path[-len(path) // 2**half :].mean(axis=0)) for half in range(1, FINALISTS + 1)),
    ]
    runs = [run_of(seed, "validation") for seed in range(VALIDATION_SEEDS)]
    means = np.array([np.mean(list(thread_map(partial(log_objective, each), runs))) for each in finalists])
    return {
        "seed": SEED,
        "scenarios": SCENARIOS,
        "mix": MIX.to_dict(),
        "seeds": {"train": f"0 to {GENERATIONS * PAIRS - 1}", "validation": f"0 to {VALIDATION_SEEDS - 1}"},
        "validation_scores": np.exp(means[1:] - means[0]).round(4).tolist(),
        "parameters": finalists[int(means.argmin())],
    }
