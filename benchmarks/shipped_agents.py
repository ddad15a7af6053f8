"""The shipped agents on the named lines: `python benchmarks/shipped_agents.py [PART ...]`.

tuned       the four flow lines that have their own variants, beside the general ones
overloaded  the paper's lines, over each line's best classic rule
terms       each term of an objective alone, over the best classic rule for it
speed       the CPU time of a decision
"""

import argparse
import time

import numpy as np
from evolved_scores import best_of, print_table, shown

from agents.catalogue import POLICIES
from baselines.catalogue import AGENTS as HEURISTICS
from dffl_env import Agent, Instance, Scenario, evaluate
from dffl_env.model.objective import TERMS
from dffl_lab import compare, compare_suite, make_agent
from gp.catalogue import RULES

AGENTS = ("evolved", "ppo", "composite")
CLASSICS = [name for name in HEURISTICS if name not in ("RANDOM", "ATCS-HOLD", "composite")]
TUNED = ("steady-u95-s20", "steady-u95-s40", "steady-families", "plant-changeovers")


def variant_file(name: str, variant: str) -> str:
    return str(RULES / f"evolved-v3-{variant}.json" if name == "evolved" else POLICIES / f"ppo-v3-{variant}.npz")


def tuned() -> None:
    general = {f"general {name}": variant_file(name, "general") for name in ("evolved", "ppo")}
    agents = {name: name for name in AGENTS} | general | {"general composite": make_agent("composite").formula}
    scores = compare_suite(agents, TUNED, reference="composite", replications=200)
    rows = [[name, *(shown(scores.ratio(name, line)) for line in TUNED)] for name in agents if name != "composite"]
    print_table("Over the variants of composite", ["agent", *TUNED], rows)


def over_best_classic(line: str, replications: int, objective: str | None = None) -> list[str]:
    scores = compare([*AGENTS, *CLASSICS], line, objective=objective, replications=replications)
    best = best_of(scores, CLASSICS)
    return [best, *(shown(scores.ratio(name, best)) for name in AGENTS)]


def overloaded() -> None:
    rows = ([line, *over_best_classic(line, 10)] for line in Scenario.names() if line.startswith("paper"))
    print_table("Over the best classic rule", ["line", "best classic", *AGENTS], rows)


def terms() -> None:
    rows = ([f"`{term}`", *over_best_classic("steady-u95-s20", 40, term)] for term in TERMS)
    print_table("Over the best classic rule", ["objective", "best classic", *AGENTS], rows)


def speed(rounds: int = 3) -> None:
    """Whole runs, the simulator included, over the operations that they start. Each takes at least one decision."""
    agents = {name: make_agent(name) for name in ("SST", *AGENTS, "lookahead")}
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
    parts = {part.__name__: part for part in (tuned, overloaded, terms, speed)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*")
    for name in parser.parse_args().parts or parts:
        parts[name]()
