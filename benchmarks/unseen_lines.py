"""Agents on 30 lines that no training or tuning has seen: `python benchmarks/unseen_lines.py [AGENT ...]`.

The lines are seeds 0-29 of the wide mix's test split, with the usual 1,000 warm-up jobs. Each agent's mean objective is
divided by that of `composite`, and the 99th percentile of its flow time by SST's.
"""

import argparse
from collections.abc import Sequence

import numpy as np
from evolved_scores import print_table

from dffl_env import Scenario, ScenarioMix
from dffl_lab import compare

MIX, SPLIT, LINES = ScenarioMix(warmup_jobs=1000), "test", range(30)
ALPHAS = (0.1, 0.5, 1.0)


def ratios(agents: Sequence[str], line: Scenario, alpha: float, replications: int) -> list[tuple[float, float]]:
    scores = compare([*dict.fromkeys([*agents, "composite", "SST"])], line, alpha=alpha, replications=replications)
    return [(scores.ratio(each, "composite").mean, scores.ratio(each, "SST", "p99_flow_time").mean) for each in agents]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=["evolved", "ppo", "composite", "SST"])
    parser.add_argument("--replications", type=int, default=20)
    given, lines = parser.parse_args(), [MIX.draw(seed, SPLIT).scenario for seed in LINES]
    table = np.array([[ratios(given.agents, line, alpha, given.replications) for alpha in ALPHAS] for line in lines])
    rows = [
        [f"`{agent}`", *(f"{np.exp(np.log(row).mean()):.3f} / {row.max():.3f}" for row in own), f"{tails.max():.2f}"]
        for agent, own, tails in zip(given.agents, *table.T, strict=True)
    ]
    header = ["agent", *(f"`alpha` {alpha:g}" for alpha in ALPHAS), "the worst ratio of p99 flow time"]
    print_table("Geometric mean / worst line", header, rows)


if __name__ == "__main__":
    main()
