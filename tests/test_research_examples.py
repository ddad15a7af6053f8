"""The four examples of docs/research.md, cut short where they learn."""

import ast
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import agents
import dffl_env
import dffl_lab
import gp

EXAMPLES = Path(__file__).parents[1] / "examples"
NAMES = ("own_generator", "attention", "rollout", "priority_search")


def example(name, run_name=None):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name=run_name)


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_only_public_names(name):
    packages = {each.__name__: each.__all__ for each in (agents, dffl_env, dffl_lab, gp)}
    for node in ast.walk(ast.parse((EXAMPLES / f"{name}.py").read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in packages:
            assert {each.name for each in node.names} <= {*packages[node.module]}
        if isinstance(node, ast.Attribute):
            assert node.attr == "__init__" or not node.attr.startswith("_")


@pytest.mark.slow
def test_the_study_ranks_both_learners(monkeypatch, capsys):
    evolve, train = gp.evolve, agents.train
    monkeypatch.setattr(gp, "evolve", lambda s: evolve(replace(s, population=30, tuning_rounds=8, validation_seeds=5)))
    monkeypatch.setattr(agents, "train", lambda s: train(replace(s, steps=20_000, validation_seeds=5)))
    example("own_generator", "__main__")
    printed = capsys.readouterr().out
    assert printed.startswith("own instances from own_generator.py:rush_hours, test seeds 0-99")
    assert printed.index(" GP ") < printed.index(" SST ")


@pytest.mark.slow
def test_the_attention_network_learns():
    names = example("attention")
    learned = {updates: names["Attention"](names["train"](updates, 0)) for updates in (1, 30)}
    scores = dffl_lab.compare(
        {str(n): agent for n, agent in learned.items()} | {"FIFO": "FIFO"}, names["SHOP"], replications=30
    )
    assert scores.ranking[0] == "30"


@pytest.mark.slow
def test_the_rollout_agent_beats_its_rule_in_thirty_lines(capsys):
    example("rollout", "__main__")
    assert len((EXAMPLES / "rollout.py").read_text(encoding="utf-8").splitlines()) <= 30
    first, second = capsys.readouterr().out.splitlines()[3:5]
    assert (first.split()[1], second.split()[1], "*" in second) == ("Rollout", "SST", True)


@pytest.mark.slow
def test_the_search_passes_over_functions_that_raise(capsys):
    names = example("priority_search")
    best = names["agent_of"](names["search"](generations=5, children=20))
    assert "and 0 raised" not in capsys.readouterr().out.splitlines()[0]
    assert dffl_lab.compare([best, "FIFO"], names["LINE"], replications=20).ranking == ("priority", "FIFO")
