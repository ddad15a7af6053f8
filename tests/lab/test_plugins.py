"""Every route by which a user's own agent plugs in."""

import json
import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from dffl_env import AgentError, InputError, Rule, evaluate, save_instance
from dffl_env.live import Dispatcher
from dffl_lab import compare, make_agent
from dffl_lab.loading.registry import named_agents
from tests.strategies import short

INSTANCE = short(jobs=5).generate(seed=0)
EXPECTED = evaluate("ST", INSTANCE).objective
SOURCE = """
from __future__ import annotations
from dataclasses import dataclass

print("imported")

@dataclass
class Mine:
    terminal: str = "ST"

    def act(self, decision):
        print("thinking")
        return decision[self.terminal].argmin()

ready = Mine()

def make():
    return Mine()

class Fussy(Mine):
    def __init__(self, size): ...

class Broken:
    def act(self, decision):
        raise KeyError("oops")

class BrokenReset(Mine):
    def reset(self, context):
        raise KeyError("oops")

class Wild:
    def act(self, decision):
        return 99
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


@pytest.fixture(autouse=True)
def _folder(dffl, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    save_instance(INSTANCE, "line.json")
    write({"my_agents.py": SOURCE})
    yield
    for name in ("my_agents", "my_plugin", "my_helper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "agent", ["sSt", " st ", "2*ST", "my_agents.py:Mine", "my_agents.py:ready", "my_agents.py:make", "my_agents:Mine"]
)
def test_names_formulas_files_and_modules(dffl, agent):
    assert dffl("run", "line.json", "--agent", agent, "--json").json["objective"] == EXPECTED
    ranked = dffl("compare", "--instance", "line.json", "--agent", agent, "--json").json
    assert ranked["agents"][agent]["objective"] == EXPECTED


def test_objects_classes_and_functions_start_afresh_in_each_run():
    class OneUse:
        used = False

        def reset(self, context):
            assert not self.used
            self.used = True

        def act(self, decision):
            return decision["ST"].argmin()

    agents = {"object": OneUse(), "class": OneUse, "function": lambda: OneUse(), "rule": Rule("ST")}
    comparison = compare(agents | {"SST": "SST"}, short(jobs=5), replications=2)
    assert [comparison.runs[label] for label in agents] == [comparison.runs["SST"]] * 4


def test_an_entry_point_adds_a_name(dffl, monkeypatch):
    write(
        {
            "site/my_plugin.py": SOURCE,
            "site/my_plugin-1.dist-info/METADATA": "Name: my-plugin\nVersion: 1\n",
            "site/my_plugin-1.dist-info/entry_points.txt": "[dffl_env.agents]\nMy-Rule = my_plugin:Mine\ngone = no:x\n",
        }
    )
    monkeypatch.syspath_prepend(Path("site").resolve())
    assert "My-Rule" in dffl("list", "agents", "--json").json["agents"]
    assert dffl("run", "line.json", "--agent", "my-rule", "--json").json["objective"] == EXPECTED
    assert dffl("run", "line.json", "--agent", "gone").refused("importing no raised ModuleNotFoundError")


def test_a_file_can_import_its_neighbours(dffl):
    write({"sub/my_helper.py": SOURCE, "sub/main.py": "import my_helper\nfrom .my_helper import Mine"})
    assert dffl("run", "line.json", "--agent", "sub/main.py:Mine", "--json").json["objective"] == EXPECTED


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        ("HEMDCH", ["unknown agent 'HEMDCH'", "did you mean 'HEMDDCH'"]),
        ("GP-2", ["unknown agent 'GP-2'"]),
        ("8*ST + PTT", ["character 8", "did you mean 'PT'"]),
        ("", ["formula"]),
        ("my_agents.py", ["my_agents.py:MyAgent"]),
        ("nowhere.py:Mine", ["nowhere.py", "no such file"]),
        ("nowhere:Mine", ["No module named 'nowhere'"]),
        ("my_agents.py:Mien", ["did you mean 'Mine'"]),
        ("my_agents.py:annotations", ["is no agent"]),
        ("my_agents.py:Fussy", ["my_agents.py:Fussy cannot be made without arguments"]),
        ("my_agents.py:Broken", ["my_agents.py:Broken raised KeyError in act", "oops"]),
        ("my_agents.py:BrokenReset", ["my_agents.py:BrokenReset raised KeyError in reset"]),
        ("my_agents.py:Wild", ["my_agents.py:Wild returned 99"]),
        ("typo.py:Mine", ["importing typo.py raised SyntaxError"]),
    ],
)
def test_a_bad_agent_is_named(dffl, agent, words):
    write({"typo.py": "class Mine"})
    for command in (["run"], ["compare", "--agent", "SST", "--instance"]):
        outcome = dffl(*command, "line.json", "--agent", agent)
        assert outcome.refused(*words), outcome.err


def test_the_traceback_of_an_agent_can_be_asked_for(dffl, monkeypatch):
    monkeypatch.setenv("DFFL_TRACEBACK", "1")
    with pytest.raises(AgentError) as caught:
        dffl("run", "line.json", "--agent", "my_agents.py:Broken")
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_saved_edit_takes_effect(monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    assert make_agent("my_agents.py:Mine").terminal == "ST"
    write({"my_agents.py": SOURCE.replace('"ST"', '"PT"')})
    assert make_agent("my_agents.py:Mine").terminal == "PT"


LAZY = """
from baselines.names import TERMINAL

class Lazy:
    def act(self, decision):
        from agents.late import choose
        return choose(decision[TERMINAL])
"""
NAMESAKES = {
    "agents/mine.py": LAZY,
    "agents/late.py": "def choose(values): return values.argmin()",
    "baselines/names.py": "TERMINAL = 'ST'",
    "gp.py": "from agents.mine import Lazy",
    # These have the names of modules of ours too.
    "agents/lookahead.py": "from .mine import Lazy",
    "baselines/catalogue.py": "from agents.mine import Lazy",
}
THEIRS = ["agents/mine.py:Lazy", "agents.lookahead:Lazy", "baselines.catalogue:Lazy", "gp:Lazy"]
OURS = ["SST", "HWICH", "lookahead"]
PACKAGES = {"agents/__init__.py": "", "baselines/__init__.py": ""}


@pytest.mark.parametrize("files", [NAMESAKES, NAMESAKES | PACKAGES], ids=["folders", "packages"])
def test_the_command_works_in_a_folder_with_its_own_agents_and_baselines(files):
    write(files)
    agents = [word for agent in (*THEIRS, *OURS) for word in ("--agent", agent)]
    command = [sys.executable, "-m", "dffl_lab", "compare", "--instance", "line.json", "--json", *agents]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert {json.loads(done.stdout)["agents"][agent]["objective"] for agent in (*THEIRS, "SST")} == {EXPECTED}


def test_a_script_works_beside_its_own_agents_and_baselines():
    script = f"""
import dffl_lab
dffl_lab.make_agent("SST")
from baselines.catalogue import Lazy
comparison = dffl_lab.compare([Lazy, *{THEIRS}, "SST", "HWICH"], instance="line.json")
assert dffl_lab.make_agent("lookahead").holds
from agents.lookahead import Lazy
from gp import Lazy
print(*(comparison.values(agent)[0] for agent in ("Lazy", "SST", *{THEIRS})))
"""
    write(NAMESAKES | PACKAGES)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == [str(EXPECTED)] * 6, done.stderr


@pytest.mark.parametrize("name", [name for name, _, _ in named_agents()] + ["W&I", "spt", "rule.json", "mine.py:Mine"])
def test_an_agents_name_in_place_of_a_formula_points_to_make_agent(name):
    for use in (
        lambda: evaluate(name, INSTANCE),
        lambda: gym.make("DFFLRuleSelect-v0", agents=[name]),
        lambda: Dispatcher(name, INSTANCE),
    ):
        with pytest.raises(InputError, match=re.escape(f"dffl_lab.make_agent({name!r})")) as caught:
            use()
        assert "did you mean" not in str(caught.value)
