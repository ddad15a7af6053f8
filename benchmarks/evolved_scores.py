"""The tables of docs/evolved.md: the smaller evolved rules, on the test split.

python benchmarks/evolved_scores.py [steady] [overloaded] [windows] [--only RULE,RULE]

With --only, the tables have just these rules' rows.
"""

import argparse
from collections.abc import Iterable, Sequence

from dffl_env import Scenario
from dffl_lab import Comparison, compare
from dffl_lab.comparison.defaults import SIX
from dffl_lab.scoring.statistics import Estimate

PAPER_RULES = [*(f"evolved-paper-{rank}" for rank in range(1, 5)), "evolved-three-terminals"]
AGENTS = ["evolved-short", *PAPER_RULES, "ATCS", "GP-1", *SIX]
STEADY_LINES = [name for name in Scenario.names() if name.startswith("steady-")]
PAPER_LINE = "paper-a10-s20"
# A run on an overloaded line takes twenty times as long, and the gaps there are far wider.
SEEDS, FEWER_SEEDS, FEWEST_SEEDS = 1000, 300, 60


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def shown(estimate: Estimate) -> str:
    return f"{estimate.mean:.3f} ± {estimate.half_width:.3f}"


def ratio(comparison: Comparison, agent: str, other: str) -> str:
    return shown(comparison.ratio(agent, other))


def best_of(comparison: Comparison, names: Iterable[str]) -> str:
    return next(agent for agent in comparison.ranking if agent in names)


def print_lines(agents: Sequence[str], seeds: dict[str, int]) -> None:
    """Each agent on each line: its objective over SST's, and its mean and maximum flow time."""

    def flow(each: Comparison, agent: str) -> str:
        ran_out = "†" if each.values(agent, "arrivals_ran_out").mean() > 0.05 else ""
        return " / ".join(f"{each.estimate(agent, m).mean:.0f}" for m in ("mean_flow_time", "max_flow_time")) + ran_out

    columns = [compare([*agents, "SST"], line, replications=count) for line, count in seeds.items()]
    shown = [agent for agent in agents if agent not in SIX]
    rows = [[f"`{agent}`", *(ratio(each, agent, "SST") for each in columns)] for agent in shown]
    if {*SIX} <= {*agents}:
        rows.append(["best of the six", *(f"{ratio(c, six := best_of(c, SIX), 'SST')} {six}" for c in columns)])
    rows.append(["SST's objective", *(f"{each.estimate('SST').mean:.1f}" for each in columns)])
    print_table("Objective over SST's", ["agent", *(f"{line} ({n} seeds)" for line, n in seeds.items())], rows)
    rows = [[f"`{agent}`", *(flow(each, agent) for each in columns)] for agent in [*shown, "SST"]]
    print_table("Mean / maximum flow time († arrivals ran out in over 5% of runs)", ["agent", *seeds], rows)


def steady(agents: Sequence[str]) -> None:
    print_lines(agents, dict.fromkeys(STEADY_LINES, SEEDS))


def overloaded(agents: Sequence[str]) -> None:
    print_lines(agents, {PAPER_LINE: SEEDS, "paper-a9-s20": FEWEST_SEEDS, "paper-a10-s40": FEWEST_SEEDS})


def windows(agents: Sequence[str]) -> None:
    """Each rule against its best rival, with the measured window moved."""
    cases = [("steady-u95-s20", ["evolved-short"], ["SST", "ATCS"], FEWER_SEEDS)]
    cases += [(PAPER_LINE, PAPER_RULES, list(SIX), FEWEST_SEEDS)]
    rows = []
    for line, listed, rivals, seeds in cases:
        rules = [rule for rule in listed if rule in agents]
        scenarios = (Scenario.named(line).replace(warmup_jobs=jobs) for jobs in (500, 2000) if rules)
        moved = [compare([*rules, *rivals], scenario, replications=seeds) for scenario in scenarios]
        for rule in rules:
            cells = (f"{ratio(each, rule, rival := best_of(each, rivals))} {rival}" for each in moved)
            rows.append([f"`{rule}`", line, str(seeds), *cells])
    print_table("Over the best rival", ["rule", "line", "seeds", "500 warm-up jobs", "2,000 warm-up jobs"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steady, overloaded, windows)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--only", type=lambda text: text.split(","), default=AGENTS)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        parts[name](arguments.only)
