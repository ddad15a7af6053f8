"""A search over priority functions that are written in Python: `python examples/priority_search.py`.

It has the loop of FunSearch, with random edits where a language model would write the next function. Some of them
raise, and score infinity. It runs the code that it writes, so put code from a model in a sandbox.
"""

import random

import numpy as np

import dffl_env
import gp
from dffl_lab import compare

LINE = dffl_env.Scenario(stages=3, machines=2, load=0.9, warmup_jobs=30, measured_jobs=120)
TERMINALS = ("ST", "PT", "RT", "SLACK", "WINQ", "OST", "FST")
SHAPES = ("{}", "np.maximum({}, 0)", "{}.argsort().argsort()", "np.sqrt(abs({}))", "({0} - {0}[2])")
Lines = tuple[str, ...]


def source_of(lines: Lines) -> str:
    return "\n    ".join(["def priority(decision):", "score = np.zeros(len(decision))", *lines, "return score"])


def agent_of(lines: Lines) -> dffl_env.Priority:
    namespace = {"np": np}
    exec(source_of(lines), namespace)  # noqa: S102
    return dffl_env.Priority(namespace["priority"])


def edited(lines: Lines, rng: random.Random) -> Lines:
    """With a new line, and perhaps without an old one."""
    value = rng.choice(SHAPES).format(f"decision[{rng.choice(TERMINALS)!r}]")
    dropped = rng.randrange(len(lines) + 3)
    return (*lines[:dropped], *lines[dropped + 1 :], f"score += {10 ** rng.uniform(-1.5, 1):.2g} * {value}")


def search(generations: int = 15, children: int = 30, seed: int = 0) -> Lines:
    rng, parents = random.Random(seed), [Lines()]
    for generation in range(generations):
        functions = parents + [edited(rng.choice(parents), rng) for _ in range(children)]
        seeds = range(6 * generation, 6 * generation + 6)
        costs = gp.score([*map(agent_of, functions)], LINE, seeds=seeds, on_error="inf")
        parents = [functions[place] for place in costs.argsort()[:5]]
        print(f"generation {generation}: {costs.min():.3f} of SST's cost, and {np.isinf(costs).sum()} raised")
    costs = gp.score([*map(agent_of, parents)], LINE, seeds=range(30), split="validation", on_error="inf")
    return parents[costs.argmin()]


if __name__ == "__main__":
    best = search()
    print(source_of(best), compare([agent_of(best), "SST", "FIFO"], LINE), sep="\n\n")
