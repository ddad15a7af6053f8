"""Times short searches on the default scenario, on two threads and on one: `python benchmarks/gp_speed.py`."""

import tempfile
import time

import gp

SEARCHES = [
    gp.Settings.preset("paper", generations=50),
    gp.Settings(generations=2, tuning_rounds=20, validation_seeds=20),
]


def seconds(settings: gp.Settings, workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        gp.evolve(settings, out=folder, workers=workers)
        return time.perf_counter() - start


if __name__ == "__main__":
    seconds(gp.Settings.preset("paper", generations=1), 1)  # loads the libraries and the compiled kernel
    for settings in SEARCHES:
        two, one = seconds(settings, 2), seconds(settings, 1)
        print(f"{settings.method}: {two:.1f} s, {one / two:.2f}x one thread", flush=True)
