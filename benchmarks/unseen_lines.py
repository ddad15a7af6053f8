"""Agents on 30 lines that no training or tuning has seen: `python benchmarks/unseen_lines.py [AGENT ...]`.

The lines are seeds 0-29 of the wide mix's test split, with the usual 1,000 warm-up jobs. Each agent's mean objective is
divided by that of the line's best classic rule without holding, which is picked on the same runs.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from baselines.catalogue import AGENTS
from dffl_env import Objective, Scenario, ScenarioMix
from dffl_lab import compare

MIX, SPLIT, LINES = ScenarioMix(warmup_jobs=1000), "test", range(30)
ALPHAS = (0.1, 0.5, 1.0)
CLASSICS = [name for name in AGENTS if name not in ("RANDOM", "ATCS-HOLD")]


def ratios(agents: Sequence[str], line: Scenario, replications: int) -> np.ndarray:
    """By alpha and agent. The classic rules do not read the objective, so one comparison serves every alpha."""
    classics, rows = compare(CLASSICS, line, replications=replications), []
    flow, tardiness = ([classics.values(name, term).mean() for name in CLASSICS] for term in ("flow", "tardiness"))
    for alpha in ALPHAS:
        best = min(alpha * np.array(flow) + (1 - alpha) * np.array(tardiness))
        scores = compare(agents, line, objective=Objective.of(alpha=alpha), replications=replications)
        rows.append([scores.values(agent).mean() / best for agent in agents])
    return np.array(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agents", nargs="*", default=["evolved", "ppo", "lookahead", "ATCS-HOLD"])
    parser.add_argument("--replications", type=int, default=20)
    given = parser.parse_args()
    table = np.array([ratios(given.agents, MIX.draw(seed, SPLIT).scenario, given.replications) for seed in LINES])
    print("Geometric mean / worst line\n\n| agent |", *(f"`alpha` {alpha:g} |" for alpha in ALPHAS))
    print("|---" * (1 + len(ALPHAS)) + "|")
    for agent, own in zip(given.agents, table.T, strict=True):
        print(f"| `{agent}` |", *(f"{np.exp(np.log(row).mean()):.3f} / {row.max():.3f} |" for row in own))


if __name__ == "__main__":
    main()
