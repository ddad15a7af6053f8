"""The cache of compiled code, tried on small packages that build on the kernel."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import dffl_env
from dffl_env.kernel.compiling import notices
from dffl_env.kernel.compiling.fingerprint import fingerprint
from dffl_env.kernel.compiling.jit import compiled, untyped_call

SOURCES = {
    "mine/loops/entry.py": """
import theirs.deep.offsets
from dffl_env.kernel.compiling.branchless import lesser
from dffl_env.kernel.compiling.jit import compiled
from ..helpers.scaling import scale
from ..model.kinds import Kind

@compiled
def entry(pair):
    return scale(lesser(pair.first, 50)) + theirs.deep.offsets.offset() + Kind.LATE.value
""",
    "mine/helpers/scaling.py": """
from dffl_env.kernel.compiling.jit import inlined, subroutine
from ..model.constants import FACTOR, TABLE

@subroutine
def looked_up():
    return TABLE[1]

@subroutine
def multiplied(value):
    return FACTOR * value + looked_up()

@inlined
def scale(value, extra=0):
    return multiplied(value) + extra
""",
    "mine/model/constants.py": "import numpy\nFACTOR = 10\nTABLE = numpy.array([7, 0])\nUNUSED = 1",
    "mine/model/kinds.py": """
import enum, typing

class Kind(enum.IntEnum):
    LATE = 0

class Pair(typing.NamedTuple):
    first: float
    second: float
""",
    "theirs/deep/offsets.py": """
import numba
from . import implementation, stub

@numba.njit
def offset():
    return 0 + stub.bonus()
""",
    "theirs/deep/stub.py": "def bonus(): ...",
    "theirs/deep/implementation.py": """
from numba.extending import overload
from .stub import bonus

@overload(bonus)
def _bonus():
    return lambda: 0
""",
}
IN_A_PROCESS = """
import json, sys
from mine.loops.entry import entry
from mine.model.kinds import Pair
numbers = [json.loads(number) for number in sys.argv[1:]]
print(*(entry(Pair(number, number)) for number in numbers))
"""


@pytest.fixture(autouse=True)
def _sources(tmp_path):
    for name, source in SOURCES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Imports the packages anew, and returns their answer and what was said."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def run():
        monkeypatch.setattr(notices, "_said", set())
        try:
            entry = importlib.import_module("mine.loops.entry").entry
            return entry(sys.modules["mine.model.kinds"].Pair(first=1.0, second=2.0)), capsys.readouterr().err
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] in ("mine", "theirs")]:
                del sys.modules[name]

    return run


@pytest.fixture
def start(tmp_path):
    variables = os.environ | {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    variables |= {"PYTHONPATH": str(Path(dffl_env.__file__).parents[1])}
    variables.pop("NUMBA_CACHE_DIR", None)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return lambda *numbers: subprocess.Popen(
        [sys.executable, "-B", "-c", IN_A_PROCESS, *numbers], cwd=tmp_path, env=variables, **pipes
    )


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def cache_files(folder):
    return sorted((folder / "mine/loops/__pycache__").iterdir())


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"),
    [
        ("mine/loops/entry.py", "50", "0.5", 5),
        ("mine/helpers/scaling.py", "FACTOR * value", "FACTOR + value", 11),
        ("mine/helpers/scaling.py", "extra=0", "extra=4", 14),
        ("mine/model/constants.py", "FACTOR = 10", "FACTOR = 30", 30),
        ("mine/model/constants.py", "[7, 0]", "[7, 2]", 12),
        ("mine/model/kinds.py", "LATE = 0", "LATE = 3", 13),
        ("mine/model/kinds.py", "first: float\n    second: float", "second: float\n    first: float", 10),
        ("theirs/deep/offsets.py", "0 +", "5 +", 15),
        ("theirs/deep/implementation.py", "lambda: 0", "lambda: 6", 16),
    ],
)
def test_it_is_stale_when_anything_that_was_compiled_in_changes(run, tmp_path, name, old, new, answer):
    assert run()[0] == 10
    edit(tmp_path / name, old, new)
    value, said = run()
    assert (value, said.count("compiling the simulator")) == (answer, 1)
    assert run() == (answer, "")
    assert len(cache_files(tmp_path)) == 1


def test_it_outlasts_a_change_that_is_not_compiled_in(run, tmp_path):
    run()
    edit(tmp_path / "mine/model/constants.py", "UNUSED = 1", "UNUSED = 2")
    assert run() == (10, "")


def flip(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


DAMAGES = {
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "garbage": lambda path: path.write_bytes(bytes(range(256)) * 9),
    "a bit of the seal": lambda path: path.write_bytes(flip(path.read_bytes(), 3)),
    "a bit of the code": lambda path: path.write_bytes(flip(path.read_bytes(), 400)),
    "unreadable": lambda path: (path.unlink(), path.mkdir()),
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_a_miss_and_heals(run, tmp_path, damage):
    run()
    (path,) = cache_files(tmp_path)
    DAMAGES[damage](path)
    value, said = run()
    assert (value, said.count("compiling the simulator")) == (10, 1)
    assert run() == (10, "")


def test_a_full_disk_is_a_miss_and_leaves_nothing_behind(run, tmp_path):
    def write_a_part(path, content):
        with open(path, "wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_a_part)
        value, said = run()
    assert (value, said.count("No space left on device"), cache_files(tmp_path)) == (10, 1, [])
    assert "compiling" in run()[1]
    assert run() == (10, "")


def test_first_runs_at_once_never_mix_up_their_signatures(start, tmp_path):
    racing = [start("2", "1.5"), start("1.5", "2")]
    assert [process.communicate()[0].split() for process in racing] == [["20", "15.0"], ["15.0", "20"]]
    assert start("2", "1.5").communicate() == ("20 15.0\n", "")

    first, second = cache_files(tmp_path)
    second.write_bytes(first.read_bytes())
    assert start("2", "1.5").communicate()[0] == "20 15.0\n"


def test_a_file_brings_the_subroutines_of_its_function_and_of_cached_helpers(start, tmp_path):
    def answer_without(*helpers):
        for helper in helpers:
            (path,) = tmp_path.rglob(f"scaling.{helper}.*.nbc")
            path.unlink()
        out, said = start("2").communicate()
        return out, "compiling" in said

    assert answer_without() == ("20\n", True)
    assert answer_without("looked_up", "multiplied") == ("20\n", False)
    edit(tmp_path / "mine/loops/entry.py", "50", "1")
    assert answer_without() == ("10\n", True)
    assert not any(tmp_path.rglob("scaling.multiplied.*"))  # it came with `scale`
    assert answer_without("scale") == ("10\n", False)


def test_it_runs_where_no_cache_can_be_written(start, tmp_path):
    for blocked in ("mine/loops/__pycache__", "home"):
        (tmp_path / blocked).touch()
    answer, said = start("1.0").communicate()
    assert (answer, said.count("NUMBA_CACHE_DIR")) == ("10.0\n", 1)


def test_a_call_does_not_change_a_fingerprint():
    # An entry point can reach itself by name, as `restart` does through `loading.restart`.
    double = untyped_call(compiled(lambda value: 2 * value))
    before = fingerprint(double)
    assert double(21) == 42
    assert fingerprint(double) == before != fingerprint(untyped_call(compiled(lambda value: 3 * value)))
