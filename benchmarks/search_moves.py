"""What the search loses without each of its moves for flow lines: `python benchmarks/search_moves.py [SECONDS]`."""

import sys
from statistics import geometric_mean
from unittest.mock import patch

from baselines import search, solve
from dffl_env import Scenario

SEEDS = range(2)
PLAIN = {
    "skip_probabilities": [0],
    "processing": {"integers": [1, 99]},
    "setup": 0,
    "due_factor": False,
    "all_at_start": True,
}
FLOW_SHOP = Scenario(stages=20, machines=1, measured_jobs=50, **PLAIN)
HYBRID = Scenario(stages=5, machines=3, measured_jobs=50, **PLAIN)
STEADY = Scenario.named("steady-u95-s20").replace(warmup_jobs=0, measured_jobs=100, trailing_jobs=0)
NO_JOB_MOVES, TABU = {"_job_moves_for": lambda _: None}, {"_operation_moves_for": lambda _: search.TabuSearch}
ROWS = (
    ("20 jobs, tabu search for overtaking", FLOW_SHOP.replace(measured_jobs=20), "makespan", TABU),
    ("flow shop, no job moves", FLOW_SHOP, "makespan", NO_JOB_MOVES),
    ("flow shop, no job moves", FLOW_SHOP, "flow", NO_JOB_MOVES),
    ("parallel machines, no job moves", HYBRID, "makespan", NO_JOB_MOVES),
    ("parallel machines, tabu search for annealing", HYBRID, "makespan", TABU),
    ("parallel machines, no job moves", HYBRID, "flow", NO_JOB_MOVES),
    ("steady-u95-s20, no job moves", STEADY, "flow", NO_JOB_MOVES),
)


def cost(line: Scenario, objective: str) -> float:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 3
    instances = (line.generate(seed, "train") for seed in SEEDS)
    return geometric_mean(
        solve(each, "search", None, seconds, objective=objective, workers=1).objective for each in instances
    )


if __name__ == "__main__":
    whole: dict[tuple[int, str], float] = {}
    for name, line, objective, changes in ROWS:
        usual = whole[id(line), objective] = whole.get((id(line), objective)) or cost(line, objective)
        with patch.multiple(search, **changes):
            print(f"{name:46} {objective:9} {cost(line, objective) / usual - 1:+.2%}", flush=True)
