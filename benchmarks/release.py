"""Today's code beside the last release: `python benchmarks/release.py [TASK ...]`, in a clone with its git history.

The default line is timed on both, and another line on today's code. Each side runs in a process of its own. They take
turns, and the median ratio of their CPU times is shown.
"""

import argparse
import contextlib
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

RELEASE, ROOT = "5dc8dd3", Path(__file__).parents[1]
PLAIN, PLANT = "steady-u95-s20", "plant-all"
FORMULA = "8*ST + PT + 0.1*RT + 0.02*max(0, SLACK)"
TASKS = ("SST", "formula", "general rule", "HSPTCH", "lookahead-v2", "generate", "env", "vector env")
ONCE = {
    "first compare": ["-m", "dffl_lab", "compare"],
    "million jobs": [
        "-c",
        "import dffl_env as d; "
        f"d.evaluate('{FORMULA}', d.Scenario(warmup_jobs=0, measured_jobs=10**6, trailing_jobs=0).generate())",
    ],
}
Work = Callable[[], int]
"""Does some work, and returns the number of operations or steps."""
Timer = Callable[[str, str], float]


@cache
def work_of(task: str, scenario_name: str) -> Work:
    """Uses only what the release has too."""
    import gymnasium as gym
    import numpy as np

    from dffl_env import Rule, Scenario, evaluate
    from dffl_lab import make_agent

    scenario, rng = Scenario.named(scenario_name), np.random.default_rng(0)
    if task == "generate":
        operations = sum(len(job.processing or job.route) for job in scenario.generate(0).jobs)
        return lambda: operations * len([scenario.generate(seed) for seed in range(20)])
    if task == "env":
        env, actions = gym.make("DFFL-v0", scenario=scenario), rng.integers(32, size=10_000).tolist()
        env.reset(seed=0)
        return lambda: len([env.step(action)[2] and env.reset() for action in actions])
    if task == "vector env":
        envs, rows = gym.make_vec("DFFL-v0", 64, scenario=scenario), rng.integers(32, size=(500, 64))
        envs.reset(seed=0)
        return lambda: sum(len(envs.step(row)[1]) for row in rows)
    composite = json.loads((ROOT / "baselines" / "heuristics" / "composite.json").read_text(encoding="utf-8"))
    formulas = {"formula": FORMULA, "general rule": composite["variants"]["general"]["formula"]}
    agent = Rule(formulas[task]) if task in formulas else make_agent(task)
    # Several instances take turns, or the processor would learn the branches of one.
    count = {"lookahead-v2": 1, "general rule": 4}.get(task, 20)
    instances = [scenario.generate(seed) for seed in range(count)]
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


def compare(release: Path, tasks: list[str], rounds: int, other_line: str) -> None:
    print(f"| work | µs for each operation or step | over the release | `{other_line}` over it |\n|---|---|---|---|")
    with timer(release) as old, timer(ROOT) as new, timer(ROOT) as other:
        for task in tasks:
            turns = [(old(task, PLAIN), new(task, PLAIN), other(task, other_line)) for _ in range(rounds + 1)][1:]
            rows = [(plain * 1e6, plain / before, whole / plain) for before, plain, whole in turns]
            medians = map(statistics.median, zip(*rows, strict=True))
            print("| {} | {:.3g} | {:.2f} | {:.2f} |".format(task, *medians), flush=True)


def usage(source: Path, task: str) -> resource.struct_rusage:
    """Of a process of its own. Only the first comparison starts with nothing compiled."""
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | ({"NUMBA_CACHE_DIR": folder} if task == "first compare" else {})
        for _ in range(1 if task == "first compare" else 2):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = subprocess.Popen([sys.executable, *ONCE[task]], cwd=source, env=variables, **quiet)
            _, status, used = os.wait4(process.pid, 0)
            assert status == 0, f"{task} failed in {source}"
        return used


def compare_once(release: Path, task: str) -> None:
    (before, peak_before), (seconds, peak) = (
        (used.ru_utime + used.ru_stime, used.ru_maxrss / 1000) for used in (usage(release, task), usage(ROOT, task))
    )
    print(
        f"{task}: {seconds:.1f} CPU s ({seconds / before:.2f} of the release), {peak:.0f} MB ({peak / peak_before:.2f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=[*TASKS, *ONCE], help=f"any of: {', '.join([*TASKS, *ONCE])}")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--scenario", default=PLANT, help="the line to set beside the default one")
    parser.add_argument("--release", type=Path, help="a checkout of the release, to spare its compilation")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    with tempfile.TemporaryDirectory() as folder:
        if not arguments.release:
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
            subprocess.run(["git", "-C", folder, "checkout", "--quiet", RELEASE], check=True)
        release = arguments.release or Path(folder)
        if timed := [task for task in arguments.tasks if task not in ONCE]:
            compare(release, timed, arguments.rounds, arguments.scenario)
        for task in (task for task in arguments.tasks if task in ONCE):
            compare_once(release, task)


if __name__ == "__main__":
    main()
