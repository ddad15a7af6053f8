"""Times `evolve` on a local cluster against as many threads: `python benchmarks/cluster.py`.

The cluster's start is shown apart, since a run pays for it once, however long it is.
"""

import argparse
import time
from typing import Any

import psutil

import gp
from dffl_lab.cluster.connection import connect


def cpu_seconds() -> float:
    """Of this process and the workers."""
    own = psutil.Process()
    return sum(sum(process.cpu_times()[:2]) for process in [own, *own.children(recursive=True)])


def timed(label: str, settings: gp.Settings, **machines: Any) -> tuple[float, str]:
    started, cpu = time.perf_counter(), cpu_seconds()
    formula = gp.evolve(settings, **machines).best.formula
    seconds = time.perf_counter() - started
    print(f"{label:16} {seconds:6.1f} s, with {cpu_seconds() - cpu:.1f} s of CPU", flush=True)
    return seconds, formula


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--generations", type=int, default=4)
    parser.add_argument("--tuning-rounds", type=int, default=16)
    arguments = parser.parse_args()
    settings = gp.Settings.preset(
        generations=arguments.generations, tuning_rounds=arguments.tuning_rounds, validation_seeds=40
    )
    warm_up = gp.Settings.preset(population=8, generations=1, tuning_rounds=0, validation_seeds=2, seed=1)

    gp.evolve(warm_up)
    on_threads, expected = timed("threads", settings, workers=arguments.workers)
    started = time.perf_counter()
    with connect("local", arguments.workers) as cluster:
        gp.evolve(warm_up, cluster=cluster)
        start = time.perf_counter() - started
        print(f"{'cluster, start':16} {start:6.1f} s")
        on_cluster, found = timed("cluster", settings, cluster=cluster)
    speed, with_start = on_threads / on_cluster, on_threads / (on_cluster + start)
    print(f"the cluster's speed: {speed:.2f}x, or {with_start:.2f}x with its start")
    print("the same rule" if found == expected else "THE RULES DIFFER")


if __name__ == "__main__":
    main()
