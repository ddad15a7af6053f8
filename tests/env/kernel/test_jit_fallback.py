"""A Numba that lacks one of the private hooks. Numba itself needs them, so each is back before anything compiles."""

import json
import os
import pkgutil
import runpy
import subprocess
import sys

import pytest

from dffl_env.kernel.compiling import hooks, notices

PLAY = """
import json, os
import numpy as np
import dffl_env
from dffl_env.kernel.compiling import lanes
from dffl_env.kernel.compiling.jit import compiled

@compiled
def every_operation(rows):
    lanes.add(rows, 2, 0, 1)
    lanes.subtract(rows, 3, 0, 1)
    lanes.multiply(rows, 4, 0, 1)
    lanes.divide(rows, 5, 0, 1)
    lanes.minimum(rows, 6, 0, 1)
    lanes.maximum(rows, 7, 0, 1)
    lanes.absolute(rows, 8, 0, 1)
    lanes.negate(rows, 9, 0, 1)

rows = np.zeros((10, 8))
rows[:2] = [[np.nan, 1, 0, -0.0, -3, np.inf, 0.1, -2], [1, np.nan, -0.0, 0, 0, np.inf, 0.3, 7]]
every_operation(rows)
instance = dffl_env.Scenario(stages=3, warmup_jobs=10, measured_jobs=60).generate(1)
class Last:
    def act(self, decision):
        return len(decision) - 1

# A formula takes most of a minute to compile in this way, so only `.ci/lowest` asks for one.
objective = dffl_env.evaluate(os.environ.get("DFFL_TEST_FORMULA") or Last(), instance).objective
print(json.dumps([repr(rows.tolist()), objective]))
"""
WITHOUT_A_HOOK = """
from numba.core import compiler_machinery
hook = vars(compiler_machinery).pop("register_pass")
import dffl_env.kernel.compiling.jit
compiler_machinery.register_pass = hook
"""


def double(value):
    return 2 * value


def remove(hook, patch):
    module, _, path = hook.partition(":")
    parent, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(f"{module}:{parent}")
    for each in getattr(owner, "__mro__", [owner]):
        if name in vars(each):
            patch.delattr(each, name)


def test_this_numba_has_every_hook():
    assert hooks.first_missing(hooks.FOR_SPEED + hooks.FOR_CACHING) is None


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("hook", [*hooks.FOR_SPEED, *hooks.FOR_CACHING, "numba.core.caching:IndexDataCacheFile"])
def test_without_a_hook_it_compiles_and_says_so_once(hook, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(notices, "_said", set())
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    with pytest.MonkeyPatch.context() as patch:
        remove(hook, patch)
        jit = runpy.run_module("dffl_env.kernel.compiling.jit")
        first, second = jit["compiled"](double), jit["compiled"](double)
    assert jit["untyped_call"](first)(21) == second(21) == 42
    said = capsys.readouterr().err
    assert said.count("falls back to plain njit") == 1
    assert hook.replace(":", ".").rpartition(".")[2] in said
    assert ("_nrt" in first.targetoptions) == (hook not in hooks.FOR_SPEED)
    assert any(tmp_path.rglob("*.nbc")) == (hook in hooks.FOR_SPEED)


@pytest.mark.slow
def test_plain_njit_gives_the_same_results(tmp_path):
    def play(source, **variables):
        (tmp_path / "play.py").write_text(source)
        command = [sys.executable, tmp_path / "play.py"]
        done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True)
        return json.loads(done.stdout), done.stderr.count("plain njit")

    results, notes = play(PLAY)
    assert notes == 0
    assert play(WITHOUT_A_HOOK + PLAY, NUMBA_CACHE_DIR=str(tmp_path)) == (results, 1)
