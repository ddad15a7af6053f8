"""The manual's pages on the simulator: their sample files open, and their tables equal the code."""

import dataclasses
import re
import runpy
from pathlib import Path

import gymnasium as gym
import pytest

from baselines.catalogue import AGENTS, heuristic
from dffl_env import Rule, Scenario, load_instance
from dffl_env.common import limits
from dffl_env.kernel.priorities.terminals import Kind, Terminal

ROOT = Path(__file__).parents[1]


def text_of(page):
    return (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def table(page, *headers):
    """The rows of the table whose first columns have these headers."""
    lines = text_of(page).partition("| " + " | ".join(headers) + " |")[2].partition("\n\n")[0].splitlines()[2:]
    return [[cell.strip().replace("`", "") for cell in line.split("|")[1:-1]] for line in lines]


def test_the_sample_files_open(tmp_path):
    (tmp_path / "line.json").write_text(blocks("files", "json")[0])
    (tmp_path / "paint.toml").write_text(blocks("scenarios", "toml")[0])
    assert load_instance(tmp_path / "line.json").ids == ("A", "B")
    assert max(Scenario.from_file(tmp_path / "paint.toml").loads()) == pytest.approx(0.9)


def test_the_example_of_an_own_agent_runs_in_ten_lines(capsys):
    path = ROOT / "examples" / "own_agent.py"
    runpy.run_path(str(path))
    assert re.search(r"SetupsFirst +\d+\.\d ±", capsys.readouterr().out)
    assert len(path.read_text().splitlines()) <= 10


def test_the_table_of_terminals():
    scales = {Kind.ABSOLUTE: "", Kind.COUNT: "{:g}", Kind.DURATION: "{:g} MPT"}
    assert table("agents", "terminal") == [[t.name, t.meaning, scales[t.kind].format(t.size)] for t in Terminal]


def test_the_table_of_heuristics():
    formulas = {name: heuristic(name).formula if type(heuristic(name)) is Rule else "" for name in AGENTS}
    assert {name: formula for name, _, formula in table("agents", "name", "picks")} == formulas


@pytest.mark.parametrize("version", [0, 1])
def test_the_defaults_of_each_env_id_are_the_documented_ones(version):
    candidates, select = (gym.make(f"{name}-v{version}").unwrapped for name in ("DFFL", "DFFLRuleSelect"))
    listed = [tuple(row[1 + version].split(", ")) for row in table("env", "list")]
    assert listed == [candidates.features, select.features, candidates.shop_features]
    assert select.shop_features == candidates.shop_features
    assert [row[1 + version] for row in table("env", "action")] == [str(rule) for rule in select.agents]


def test_the_tables_of_scenarios_and_limits():
    assert tuple(row[0] for row in table("scenarios", "name")) == Scenario.names()
    assert [row[0] for row in table("scenarios", "field")] == [field.name for field in dataclasses.fields(Scenario)]
    sizes = [size >> 20 if name.endswith("BYTES") else size for name, size in vars(limits).items() if name.isupper()]
    stated = [most.split()[0].replace(",", "").replace("10^", "1e") for _, most in table("files", "what")]
    assert list(map(float, stated)) == sizes
