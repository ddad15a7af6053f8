"""The README's table, and then the standard suite line by line: `python benchmarks/scoreboard.py [SHOPS]`.

SHOPS is a folder with Taillard's job shops as ta*.txt, Brandimarte's as mk*.txt, and best-known.csv. Without it, their
two rows are left out. docs/gp-or-rl.md gives the sources of the records.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from evolved_scores import print_table, shown
from shipped_agents import variant_file

from dffl_env import Agent
from dffl_lab import SuiteComparison, compare_instances, compare_suite, make_agent
from dffl_lab.output.suite_table import worst_tail

LEARNED, RIVALS = ("evolved", "ppo"), ("composite", "lookahead")
LOOKAHEAD_SEEDS = 10
FLOW_LINES = ("steady-u95-s20", "plant-changeovers")
JOB_SHOP_RECORDS = {
    "jobshop-full-u95": "0.90",
    "jobshop-missing-u95": "0.895",
    "jobshop-tight-u85": "0.896",
    "jobshop-tight-u95": "0.862",
    "jobshop-weighted-u85": "0.706",
    "jobshop-weighted-u95": "0.607",
}
PUBLISHED = {"Taillard's 80 job shops": ("ta*.txt", "13.4%"), "Brandimarte's 10 flexible shops": ("mk*.txt", "13.2%")}


def flow_rows(suite: SuiteComparison) -> Iterator[list[str]]:
    agents = (*LEARNED, *RIVALS)
    for line in FLOW_LINES:
        yield [f"`{line}`", *(f"{suite.ratio(agent, line).mean:.3f}" for agent in agents), ""]
    yield [f"all {len(suite.lines)} flow lines", *(f"{suite.geometric_mean(agent).mean:.3f}" for agent in agents), ""]


def never_holding(name: str, line: str) -> Agent:
    agent = make_agent(variant_file(name, line))
    agent.holds = False
    return agent


def job_shop_rows() -> Iterator[list[str]]:
    for line, record in JOB_SHOP_RECORDS.items():
        agents = {name: name for name in LEARNED} | {f"{name} at once": never_holding(name, line) for name in LEARNED}
        scores = compare_suite(agents, [line])
        pairs = ((scores.ratio(name, line), scores.ratio(f"{name} at once", line)) for name in LEARNED)
        print(line, *(f"{name} {shown(scores.ratio(name, line))}" for name in agents), file=sys.stderr)
        yield [f"`{line}`", *(f"{own.mean:.3f} ({at_once.mean:.3f})" for own, at_once in pairs), "", "", record]


def published_rows(folder: Path) -> Iterator[list[str]]:
    for label, (pattern, record) in PUBLISHED.items():
        scores = compare_instances(LEARNED, folder / pattern, best_known=folder / "best-known.csv")
        yield [label, *(f"{scores.mean_gap(name):.1%}" for name in LEARNED), "", "", record]


def main() -> None:
    agents = (*LEARNED, *RIVALS, "ATCS-HOLD", "ATCS")
    suite, names = compare_suite(agents, fewer={"lookahead": LOOKAHEAD_SEEDS}), [f"`{name}`" for name in agents]
    rows = [*flow_rows(suite), *job_shop_rows(), *(published_rows(Path(sys.argv[1])) if sys.argv[1:] else ())]
    print_table("Lower is better.", ["", *names[:4], "published record"], rows)
    rows = [[line, *(shown(suite.ratio(agent, line)) for agent in agents)] for line in suite.lines]
    rows.append(["**geometric mean**", *(shown(suite.geometric_mean(agent)) for agent in agents)])
    rows.append(["the worst ratio of p99 flow time", *(shown(worst_tail(suite, agent)) for agent in agents)])
    print_table("The objective over SST's", ["line", *names], rows)


if __name__ == "__main__":
    main()
