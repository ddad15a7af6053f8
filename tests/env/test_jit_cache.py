"""The cache of compiled code, tried on a copy of the kernel and a package that builds on it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dffl_env.kernel

HELPER = """
from kernel.jit import inlined

@inlined
def scale(value):
    return 10 * value
"""
ENTRY = """
from kernel.branchless import lesser
from kernel.jit import compiled
from mine.helper import scale

@compiled
def entry(first, second):
    return scale(lesser(first, second))

print(entry(1.0, 2.0))
"""


@pytest.fixture
def run(tmp_path):
    shutil.copytree(Path(dffl_env.kernel.__file__).parent, tmp_path / "kernel", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "helper.py").write_text(HELPER)
    (tmp_path / "mine" / "entry.py").write_text(ENTRY)

    def run():
        variables = os.environ | {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
        variables.pop("NUMBA_CACHE_DIR", None)
        command = [sys.executable, "-B", "-m", "mine.entry"]
        done = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, check=True)
        return float(done.stdout), done.stderr

    return run


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_it_is_reused_until_a_callee_in_another_file_changes(run, tmp_path):
    value, said = run()
    assert (value, said.count("compiling the simulator")) == (10, 1)
    assert run() == (10, "")
    edit(tmp_path / "mine" / "helper.py", "10 *", "30 *")
    assert run()[0] == 30
    edit(tmp_path / "kernel" / "branchless.py", "second < first", "second > first")
    assert run()[0] == 60


def test_it_runs_where_no_cache_can_be_written(run, tmp_path):
    for blocked in ("mine/__pycache__", "home"):
        (tmp_path / blocked).touch()
    value, said = run()
    assert value == 10
    assert "NUMBA_CACHE_DIR" in said
