"""Runs SciPy's HiGHS in a process of its own: in ours it would ignore Ctrl-C, and may print on standard output."""

import json
import math
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

_GRACE_SECONDS = 10  # for the process to start, and for HiGHS to look at its clock
_TIME_LIMIT_REACHED = 1


class Answer(NamedTuple):
    finished: bool
    values: list[float] | None
    bound: float


def run_highs(variables: np.ndarray, entries: np.ndarray, limits: np.ndarray, seconds: float) -> Answer:
    """`minimise`, in another process."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "model.npz", variables=variables, entries=entries, limits=limits)
        command = [sys.executable, "-P", __file__, name, str(seconds)]
        try:
            process = subprocess.run(command, capture_output=True, text=True, timeout=seconds + _GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            return Answer(False, None, -math.inf)
        if process.returncode == -signal.SIGINT:
            raise KeyboardInterrupt
        if process.returncode:
            raise RuntimeError(f"HiGHS stopped with code {process.returncode}: {process.stderr[-500:]}")
        return Answer(*json.loads((folder / "answer.json").read_text()))


def minimise(variables: np.ndarray, entries: np.ndarray, limits: np.ndarray, seconds: float) -> Answer:
    """A variable is (low, high, cost, whole), an entry (row, variable, value), and a row's limits (low, high)."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    low, high, cost, whole = variables.T
    places = entries[:, 0].astype(np.int32), entries[:, 1].astype(np.int32)
    rows = LinearConstraint(coo_array((entries[:, 2], places), shape=(len(limits), len(variables))), *limits.T)
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    result = milp(cost, integrality=whole, bounds=Bounds(low, high), constraints=rows, options=options)
    values = None if result.x is None else result.x.tolist()
    bound = -math.inf if result.mip_dual_bound is None else float(result.mip_dual_bound)
    return Answer(result.status != _TIME_LIMIT_REACHED, values, bound)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with np.load(Path(sys.argv[1], "model.npz")) as model:
        Path(sys.argv[1], "answer.json").write_text(json.dumps(minimise(**model, seconds=float(sys.argv[2]))))
