"""The first table of docs/benchmarks.md: `python benchmarks/simulator.py [NAME ...]`, in about two minutes.

Ours and the peer take turns, so that a drift in the machine's speed meets both. Work inside one process is timed in
CPU seconds, and whole commands by the clock on the wall.
"""

import argparse
import copy
import itertools
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium as gym
import numpy as np
from simpy_peer import FORMULA, Episode

from dffl_env import Instance, Rule, Scenario, evaluate, save_instance
from dffl_lab import make_agent

LINES = 256
Row = tuple[str, str, str, str]
Work = Callable[[], int]
"""Does some work, and returns how many units."""


def in_turns(ours: Work, peer: Work, turns: int) -> tuple[float, float]:
    """Units a second of each, after a turn to warm up."""
    totals = np.zeros((2, 2))
    for turn in range(turns + 1):
        for side, work in enumerate((ours, peer)):
            start = time.process_time()
            units = work()
            totals[side] += (units, time.process_time() - start) if turn else 0
    return tuple(totals[:, 0] / totals[:, 1])


def episode() -> Iterator[Row]:
    rule = Rule(FORMULA)
    # Several instances take turns, or the processor would learn the branches of one.
    instances = [Scenario.named("steady-u95-s40").generate(seed) for seed in range(5)]
    peers = [Episode(each) for each in instances]
    for each, twin in zip(instances, peers, strict=True):
        assert np.isclose(evaluate(rule, each).objective, twin.objective(), rtol=1e-12)
    ours, peer = in_turns(
        lambda: len([evaluate(rule, each).objective for each in instances * 10]),
        lambda: len([twin.objective() for twin in peers]),
        turns=20,
    )
    what = "a `steady-u95-s40` episode under a formula of four terms"
    yield what, f"{1e3 / ours:.2f} ms", f"SimPy, {1e3 / peer:.0f} ms", f"{ours / peer:.0f}x"


def playing(agent: Rule, instances: list[Instance]) -> Work:
    """Its units are operations."""
    operations = sum(len(evaluate(agent, each).schedule) for each in instances)
    return lambda: operations * all(evaluate(agent, each).objective for each in instances)


def job_shop() -> Iterator[Row]:
    rule, shop = Rule(FORMULA), Scenario.named("jobshop-full-u95")
    longer = shop.replace(warmup_jobs=10 * shop.warmup_jobs, measured_jobs=10 * shop.measured_jobs)
    usual, line = (playing(rule, [each.generate(seed) for seed in range(10)]) for each in (shop, Scenario()))
    ours, peer = in_turns(usual, line, turns=20)
    yield (
        "an operation of `jobshop-full-u95`",
        f"{1e9 / ours:.0f} ns",
        f"the default line, {1e9 / peer:.0f} ns",
        f"{peer / ours:.2f}x",
    )
    ours, peer = in_turns(playing(rule, [longer.generate(seed) for seed in range(10)]), usual, turns=3)
    yield (
        "the same in runs ten times as long",
        f"{1e9 / ours:.0f} ns",
        f"usual runs, {1e9 / peer:.0f} ns",
        f"{peer / ours:.2f}x",
    )
    ours, peer = (peak_bytes(lambda each=each: evaluate(rule, each.generate())) for each in (longer, shop))
    yield "the memory of such a run", f"{ours / 1e6:.0f} MB", f"a usual run, {peer / 1e6:.1f} MB", f"{ours / peer:.1f}x"


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def wide_stages() -> Iterator[Row]:
    def backlog(machines: int) -> Work:
        line = Scenario(stages=2, machines=machines, families=8, all_at_start=True, measured_jobs=2000)
        return playing(make_agent("composite"), [line.generate()])

    ours, peer = in_turns(backlog(200), backlog(20), turns=2)
    what = "`composite` on 2,000 waiting orders and two stages of 200 machines"
    yield what, f"{1e6 / ours:,.0f} µs an operation", f"20 machines, {1e6 / peer:.0f} µs", f"{peer / ours:.0f}x"


def stepping(env_id: str, steps: int) -> Work:
    """Random actions, drawn beforehand. The resets are timed too."""
    env = gym.make(env_id)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return work


def against_cartpole(what: str, work: Work) -> Row:
    ours, peer = in_turns(work, stepping("CartPole-v1", 30_000), turns=10)
    return what, f"{round(ours, -3):,.0f} steps/s", f"`CartPole-v1`, {round(peer, -3):,.0f}", f"{ours / peer:.1f}x"


def env() -> Iterator[Row]:
    yield against_cartpole("`DFFL-v0` through `gym.make`", stepping("DFFL-v0", 30_000))


def vector(env_id: str = "DFFL-v0", lines: int = LINES) -> Iterator[Row]:
    """The medians of rounds in which each line ends an episode."""
    actions, envs = np.random.default_rng(0).integers(32, size=(1000, lines)), gym.make_vec(env_id, lines)
    envs.reset(seed=0)

    def ours() -> int:
        steps = ends = 0
        while ends < lines:
            ends += np.count_nonzero(envs.step(actions[steps % len(actions)])[2])
            steps += 1
        return steps * lines

    def rate(work: Work) -> float:
        start = time.process_time()
        return work() / (time.process_time() - start)

    peer = stepping("CartPole-v1", 50_000)
    rates = np.array([(rate(ours), rate(peer)) for _ in range(6)])[1:].T
    (own, peers), ratio = np.median(rates, axis=1).round(-3), np.median(rates[0] / rates[1])
    what = f"the vector env of `{env_id}`, {lines} lines"
    yield what, f"{own:,.0f} steps/s", f"`CartPole-v1`, {peers:,.0f}", f"{ratio:.2g}x"


def graph() -> Iterator[Row]:
    yield from vector("DFFLGraph-v0", 64)


def fork() -> Iterator[Row]:
    """At every tenth decision of an episode, with new seeds. The first compiles, and is left out."""
    env, rule, seconds = gym.make("DFFL-v0").unwrapped, Rule(FORMULA), []
    env.reset(seed=0)
    for step in itertools.count():
        if step % 10 == 0:
            decision, times = env.decision, [time.process_time()]
            for seed in range(step, step + 10):
                decision.fork(seed)
            times.append(time.process_time())
            copy.deepcopy(env)
            seconds.append(np.diff([*times, time.process_time()]) / (10, 1))
        if env.step(rule.act(env.decision))[2]:
            break
    ours, peer = 1e6 * np.mean(seconds[1:], axis=0)
    yield "a fork of a decision", f"{ours:.0f} µs", f"`deepcopy` of the env, {peer:,.0f} µs", f"{peer / ours:.0f}x"


def million() -> Iterator[Row]:
    (tenth, whole), peak = json.loads(subprocess.check_output([sys.executable, __file__, "--long-runs"]))
    what = "a million jobs, generated and run"
    yield what, f"{whole:.2f} s, {peak:,.0f} MB", f"100,000 jobs, {tenth:.3f} s", f"{whole / tenth:.1f}x"


def long_runs() -> None:
    """In a process of its own, so that the peak memory is theirs. Generating the jobs is timed too."""

    def run(jobs: int) -> Work:
        scenario = Scenario(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0)
        return lambda: int(evaluate(FORMULA, scenario.generate()).objective > 0)

    rates = in_turns(run(100_000), run(1_000_000), turns=3)
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([[1 / rate for rate in rates], peak_bytes / 1e6]))


def start() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def seconds(*arguments: str) -> float:
            began, variables = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run([sys.executable, *arguments], cwd=folder, env=variables, check=True, capture_output=True)
            return time.perf_counter() - began

        save_instance(Scenario(warmup_jobs=0, measured_jobs=20).generate(), Path(folder, "small.json"))
        compare, run = ("-m", "dffl_lab", "compare", "--replications", "2"), ("-m", "dffl_lab", "run", "small.json")
        cold, warm = seconds(*compare), seconds(*compare)
        pairs = [(seconds(*run), seconds("-c", "import gymnasium, numba")) for _ in range(5)]
    ours, peer = map(statistics.median, zip(*pairs, strict=True))
    yield "a first `dffl compare`, which compiles", f"{cold:.1f} s", f"the next, {warm:.1f} s", f"{cold / warm:.1f}x"
    what = "a later `dffl run` on a small file"
    yield what, f"{ours:.1f} s", f"importing Numba and Gymnasium, {peer:.2f} s", f"{ours / peer:.1f}x"


def main() -> None:
    benchmarks = {
        each.__name__: each for each in (episode, job_shop, wide_stages, env, vector, graph, fork, million, start)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--long-runs", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - benchmarks.keys():
        parser.error(f"no benchmark is called {unknown.pop()}")
    if arguments.long_runs:
        long_runs()
        return
    print("| what | ours | peer | ratio |\n|---|---|---|---|")
    for name in arguments.names or benchmarks:
        for row in benchmarks[name]():
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
