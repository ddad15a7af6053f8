"""`evolved`, `ppo` and `lookahead` on the named lines: `python benchmarks/shipped_agents.py [PART ...]`.

tuned     the four lines that have their own variants, beside the general ones and ATCS-HOLD
others    the other plant lines and the paper's, over each line's best classic rule
speed     the CPU time of a decision
"""

import argparse
import time

import numpy as np
from evolved_scores import print_table, shown
from unseen_lines import CLASSICS

from agents.catalogue import POLICIES
from dffl_env import Agent, Instance, Scenario, evaluate
from dffl_lab import compare, compare_suite, make_agent
from gp.catalogue import RULES

AGENTS = ("evolved", "ppo", "lookahead")
TUNED = ("steady-u95-s20", "steady-u95-s40", "steady-families", "plant-changeovers")
OTHERS = dict.fromkeys(("plant-machines", "plant-breakdowns", "plant-shifts", "plant-all"), 30)
OTHERS |= dict.fromkeys(("paper-a10-s20", "paper-a9-s20", "paper-a10-s40"), 10)
GENERAL = {"general rule": RULES / "evolved-v2-general.json", "general policy": POLICIES / "ppo-v2-general.npz"}


def tuned() -> None:
    agents = {name: name for name in (*AGENTS, "ATCS-HOLD")} | {name: str(file) for name, file in GENERAL.items()}
    scores = compare_suite(agents, TUNED, replications=1000, fewer=dict.fromkeys(("lookahead", *GENERAL), 200))
    for metric in ("objective", "p99_flow_time"):
        rows = [[name, *(shown(scores.ratio(name, line, metric=metric)) for line in TUNED)] for name in agents]
        print_table(f"{metric} over SST's", ["agent", *TUNED], rows)


def others() -> None:
    def row(line: str, seeds: int) -> list[str]:
        scores = compare([*AGENTS, *CLASSICS], line, replications=seeds)
        best = next(name for name in scores.ranking if name in CLASSICS)
        slowest = max(scores.ratio(name, "SST", "p99_flow_time").mean for name in AGENTS)
        return [line, str(seeds), best, *(shown(scores.ratio(name, best)) for name in AGENTS), f"{slowest:.2f}"]

    header = ["line", "seeds", "best classic", *AGENTS, "worst p99 flow time over SST's"]
    print_table("Over the best classic rule", header, (row(*each) for each in OTHERS.items()))


def speed(rounds: int = 5) -> None:
    """Whole runs, the simulator included, over the operations that they start. Each takes at least one decision."""
    agents = {name: make_agent(name) for name in ("SST", *AGENTS)}
    for line in ("steady-u95-s20", "plant-all"):
        instances = [Scenario.named(line).generate(seed) for seed in range(3)]
        times = [[microseconds(agent, instances) for agent in agents.values()] for _ in range(rounds)]
        for name, median in zip(agents, np.median(times, axis=0), strict=True):
            print(f"{line}, {name}: {median:.1f} µs")


def microseconds(agent: Agent, instances: list[Instance]) -> float:
    began = time.process_time()
    operations = sum(len(evaluate(agent, instance).schedule) for instance in instances)
    return 1e6 * (time.process_time() - began) / operations


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tuned, others, speed)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    for name in parser.parse_args().parts or parts:
        parts[name]()
