"""One paper-preset run (100 x 200) on the default scenario, on two threads and on one."""

import tempfile
import time

import gp


def seconds(workers: int, generations: int = 200) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        gp.evolve(gp.Settings.preset("paper", generations=generations), out=folder, workers=workers)
        return time.perf_counter() - start


if __name__ == "__main__":
    seconds(1, generations=1)  # loads the libraries and the compiled kernel
    two, one = seconds(2), seconds(1)
    print(f"2 threads: {two:.1f} s (target: under 40); 1 thread: {one:.1f} s; {one / two:.2f}x (target: 1.7x)")
