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
_OPTIMAL, _TIME_LIMIT_REACHED = 0, 1
_ENDED_BY_CTRL_C = (-signal.SIGINT, 0xC000013A)  # the second is Windows' STATUS_CONTROL_C_EXIT


class HighsResult(NamedTuple):
    finished: bool
    values: list[float] | None
    bound: float
    failure: str | None = None


def run_highs(variables: np.ndarray, entries: np.ndarray, limits: np.ndarray, seconds: float) -> HighsResult:
    """`minimise`, in another process."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        np.savez(folder / "model.npz", variables=variables, entries=entries, limits=limits)
        command = [sys.executable, "-P", __file__, name, str(seconds)]
        try:
            process = subprocess.run(command, capture_output=True, timeout=seconds + _GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            return HighsResult(False, None, -math.inf)
        if process.returncode in _ENDED_BY_CTRL_C:
            raise KeyboardInterrupt
        if process.returncode:
            last_line = process.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200] or "no message"
            return HighsResult(False, None, -math.inf, f"HiGHS stopped with code {process.returncode} ({last_line})")
        return HighsResult(*json.loads((folder / "answer.json").read_bytes()))


def minimise(variables: np.ndarray, entries: np.ndarray, limits: np.ndarray, seconds: float) -> HighsResult:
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
    failure = None if result.status in (_OPTIMAL, _TIME_LIMIT_REACHED) else f"HiGHS failed: {result.message}"
    return HighsResult(result.status == _OPTIMAL, values, bound, failure)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with np.load(Path(sys.argv[1], "model.npz")) as model:
        answer = minimise(**model, seconds=float(sys.argv[2]))
    Path(sys.argv[1], "answer.json").write_text(json.dumps(answer), encoding="utf-8")
