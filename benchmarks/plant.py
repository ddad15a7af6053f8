"""What the model of a real plant costs: `python benchmarks/plant.py [--rounds N]`, in a clone with its git history.

A line that uses none of it is timed beside release 0.1.0, and `plant-all` beside the default line. Each side runs in
a process of its own. They take turns, and the median ratio of their CPU times is shown.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

RELEASE, ROOT = "bd8857f", Path(__file__).parents[1]
PLAIN, PLANT = "steady-u95-s20", "plant-all"
FORMULA = "8*ST + PT + 0.1*RT + 0.02*max(0, SLACK)"
TASKS = (
    "SST",
    "a formula of four terms",
    "evolved-short",
    "HSPTCH",
    "ppo-imitate",
    "generate",
    "env",
    "vector env",
)
Work = Callable[[], int]
"""Does some work, and returns the number of operations or steps."""
Timer = Callable[[str, str], float]


@cache
def work_of(task: str, scenario_name: str) -> Work:
    """Uses only what release 0.1.0 has too."""
    import gymnasium as gym
    import numpy as np

    from dffl_env import Rule, Scenario, evaluate
    from dffl_lab import make_agent

    scenario, rng = Scenario.named(scenario_name), np.random.default_rng(0)
    if task == "generate":
        return lambda: sum(np.count_nonzero(scenario.generate(seed).processing) for seed in range(20))
    if task == "env":
        env, actions = gym.make("DFFL-v0", scenario=scenario), rng.integers(32, size=10_000).tolist()
        env.reset(seed=0)
        return lambda: len([env.step(action)[2] and env.reset() for action in actions])
    if task == "vector env":
        envs, rows = gym.make_vec("DFFL-v0", 64, scenario=scenario), rng.integers(32, size=(500, 64))
        envs.reset(seed=0)
        return lambda: sum(len(envs.step(row)[1]) for row in rows)
    agent = Rule(FORMULA) if " " in task else make_agent(task)
    # Several instances take turns, or the processor would learn the branches of one.
    instances = [scenario.generate(seed) for seed in range(4 if task == "ppo-imitate" else 20)]
    operations = sum(len(evaluate(agent, each).schedule) for each in instances)
    return lambda: operations * all(evaluate(agent, each).objective for each in instances)


def serve() -> None:
    for line in sys.stdin:
        work = work_of(*line.strip().split("\t"))
        start = time.process_time()
        units = work()
        print((time.process_time() - start) / units, flush=True)


@contextlib.contextmanager
def timer(source: Path) -> Iterator[Timer]:
    """Gives the CPU seconds for each unit of a task, with the packages of a folder."""
    command, variables = [sys.executable, __file__, "--serve"], os.environ | {"PYTHONPATH": str(source)}
    with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def seconds(task: str, scenario: str) -> float:
            print(task, scenario, sep="\t", file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds


def compare(release: Path, tasks: list[str], rounds: int, plant: str) -> None:
    print(f"| work | µs for each operation or step | over release 0.1.0 | `{plant}` over it |\n|---|---|---|---|")
    with timer(release) as old, timer(ROOT) as new, timer(ROOT) as other:
        for task in tasks:
            turns = [(old(task, PLAIN), new(task, PLAIN), other(task, plant)) for _ in range(rounds + 1)][1:]
            rows = [(plain * 1e6, plain / before, whole / plain) for before, plain, whole in turns]
            print("| {} | {:.3g} | {:.2f} | {:.2f} |".format(task, *map(statistics.median, zip(*rows, strict=True))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=TASKS, help=f"any of: {', '.join(TASKS)}")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--scenario", default=PLANT, help="the line to set beside the default one")
    parser.add_argument("--release", type=Path, help="a checkout of release 0.1.0, to spare its compilation")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.release:
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
            subprocess.run(["git", "-C", folder, "checkout", "--quiet", RELEASE], check=True)
        return compare(arguments.release or Path(folder), arguments.tasks, arguments.rounds, arguments.scenario)


if __name__ == "__main__":
    main()
