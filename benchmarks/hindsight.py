"""Agents beside solved schedules, on order lists of the test seeds: `python benchmarks/hindsight.py [gaps|plans]`."""

import argparse

from dffl_env import Scenario
from dffl_lab import compare
from dffl_lab.scoring.optimum import PLAN
from dffl_lab.scoring.statistics import Estimate

AGENTS = ("SST", "ATCS", "composite", "lookahead")
UNCERTAIN = {"actual": {"uniform": [0.7, 1.3]}}
FAILING = UNCERTAIN | {"mean_time_between_failures": 900, "mean_repair": 100}


def orders(name: str, jobs: int) -> Scenario:
    return Scenario.named(name).replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0)


def percent(estimate: Estimate, less: float = 0) -> str:
    return f"{estimate.mean - less:+.0%} ({estimate.low - less:+.0%} to {estimate.high - less:+.0%})"


def gaps(replications: int) -> None:
    for name in ("steady-u95-s20", "plant-changeovers"):
        scores = compare(AGENTS, orders(name, 300), replications=replications, optimum=True, time_limit=8)
        print(name, *(f"{agent} {percent(scores.gap(agent))}" for agent in AGENTS), sep="\n  ", flush=True)


def plans(replications: int) -> None:
    for label, trouble in (("as planned", {}), ("uncertain times", UNCERTAIN), ("and breakdowns", FAILING)):
        for name in ("steady-u95-s20", "plant-changeovers"):
            line = orders(name, 100).replace(**trouble)
            scores = compare(["composite"], line, replications=replications, plan=True, time_limit=2)
            print(f"{name}, {label}: the plan against composite {percent(scores.ratio(PLAN, 'composite'), 1)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("gaps", "plans"))
    parser.add_argument("--replications", type=int, default=5)
    given = parser.parse_args()
    for part in (gaps, plans):
        if given.part in (None, part.__name__):
            part(given.replications)


if __name__ == "__main__":
    main()
