"""A study on instances of your own: `python examples/own_generator.py`.

It evolves a rule and trains a policy on them, and compares both with the classic rules on the test split.
The command takes the same function, as in `dffl compare --scenario examples/own_generator.py:rush_hours`.
"""

import numpy as np

import agents
import gp
from dffl_env import Instance, Job, Stage
from dffl_lab import compare

FAMILIES = ("red", "green", "blue")


def rush_hours(seed: int, split: str) -> Instance:
    """Two to four stages, at which orders come in waves."""
    rng = np.random.default_rng([seed, ("train", "validation", "test").index(split)])
    changeovers = (rng.uniform(2, 12, (3, 3)) * (1 - np.eye(3)) for _ in range(rng.integers(2, 5)))
    stages = [Stage(f"stage {number}", 2, table.tolist()) for number, table in enumerate(changeovers, 1)]
    jobs = []
    for wave in range(rng.integers(4, 9)):
        for release in 250 * wave + rng.uniform(0, 40, rng.integers(15, 35)):
            times = {stage.name: rng.lognormal(2.4, 0.6) for stage in stages}
            due = release + rng.uniform(2, 6) * sum(times.values())
            jobs.append(Job(f"J{len(jobs)}", times, release, due, FAMILIES[rng.integers(3)]))
    return Instance(stages, jobs, FAMILIES)


if __name__ == "__main__":
    rule = gp.evolve(gp.Settings(scenarios=rush_hours, generations=5, tuning_rounds=200)).best
    policy = agents.train(agents.Settings(scenario=rush_hours, steps=2_000_000))
    print(compare({"GP": rule, "PPO": policy} | {name: name for name in ("composite", "ATCS", "SST")}, rush_hours))
