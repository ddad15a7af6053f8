"""`dffl list`, `generate`, `run` and `compare`."""

import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from baselines import heuristic
from baselines.catalogue import AGENTS
from dffl_env import Operation, Scenario, __version__, check_schedule, evaluate, load_instance
from dffl_env.kernel.priorities.terminals import Terminal
from dffl_lab.comparison.defaults import SIX
from tests.strategies import short

SHORT = short(jobs=20).replace(trailing_jobs=200)


@pytest.fixture(autouse=True)
def _scenario(dffl):
    SHORT.save("short.toml")


def read_csv(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_list(dffl):
    listed = dffl("list", "--json").json
    assert listed["agents"].keys() >= AGENTS.keys()
    assert (tuple(listed["scenarios"]), list(listed["terminals"])) == (Scenario.names(), list(Terminal.__members__))
    assert "load up to 1.36 (overloaded)" in dffl("list", "scenarios").out
    assert dffl("list", "agent").refused("did you mean 'agents'")


def test_generate_and_run(dffl):
    assert dffl("generate", "--scenario", "short.toml", "--seed", 4, "--split", "train", "--out", "line.json").code == 0
    instance = load_instance("line.json")
    assert instance == SHORT.generate(4, "train")
    assert dffl("generate", "--out", "line.json").refused("line.json already exists")

    figures = dffl("run", "line.json", "--agent", "hw&ich", "--alpha", 0.2, "--schedule", "plan.csv", "--json").json
    assert figures["objective"] == evaluate(heuristic("HWICH"), instance, 0.2).objective
    rows = (list(row.values()) for row in read_csv("plan.csv"))
    schedule = [Operation(job, stage, int(machine) - 1, *map(float, times)) for job, stage, machine, *times, _ in rows]
    check = check_schedule(instance, schedule, 0.2)
    assert (check.violations, check.objective) == ((), pytest.approx(figures["objective"]))
    assert "max flow time" in dffl("run", "line.json").out


def test_every_command_says_once_that_a_line_is_overloaded(dffl):
    for command in (
        ["generate", "--scenario", "paper-a10-s20", "--jobs", 3, "--out", "line.json"],
        ["run", "line.json"],
        ["solve", "line.json", "--time-limit", 0],
        ["compare", "--instance", "line.json"],
        ["compare", "--scenario", "paper-a10-s20", "--agent", "FIFO", "--replications", 1],
    ):
        outcome = dffl(*command)
        assert (outcome.code, outcome.err.count("paper-a10-s20 is overloaded")) == (0, 1), command
    assert "overloaded" not in dffl("compare", "--scenario", "short.toml", "--replications", 1).err


def test_compare_ranks_the_papers_rules_behind_the_strong_ones_by_default(dffl):
    summary = dffl("compare", "--replications", 8, "--json").json
    assert summary["scenario"] == "steady-u95-s20"
    assert summary["agents"].keys() == {*SIX, "GP-1", "SST", "ATCS", "composite", "evolved", "ppo"}
    means = [agent["objective"] for agent in summary["agents"].values()]
    assert means == sorted(means)
    assert set(list(summary["agents"])[:5]) == {"SST", "ATCS", "composite", "evolved", "ppo"}


def test_compare_pairs_the_agents_on_the_same_seeds(dffl):
    names, seeds = ["SSPT", "FIFO", "SST", "EDD"], range(5, 17)
    scores = {n: np.array([evaluate(heuristic(n), SHORT.generate(s), 0.7).objective for s in seeds]) for n in names}
    best, *others = sorted(names, key=lambda name: scores[name].mean())
    tests = [stats.ttest_rel(scores[name], scores[best]) for name in others]
    pairs = itertools.combinations([best, *others], 2)  # those with the best come first
    corrected = multipletests([stats.ttest_rel(scores[a], scores[b]).pvalue for a, b in pairs], method="holm")[1][:3]

    command = ["compare", "--scenario", "short.toml", "--seed", 5, "--replications", 12, "--alpha", 0.7]
    command += [word for name in names for word in ("--agent", name)]
    summary = dffl(*command, "--json", "--workers", 1).json
    assert summary == dffl(*command, "--json", "--workers", 3).json
    assert list(summary["agents"]) == [best, *others]
    for name, test, p_value in zip(others, tests, corrected, strict=True):
        agent = summary["agents"][name]
        assert agent["objective_ci"] == pytest.approx(stats.ttest_1samp(scores[name], 0).confidence_interval())
        assert agent["difference_to_best_ci"] == pytest.approx(test.confidence_interval())
        assert (agent["p_holm"], agent["significant"]) == (pytest.approx(p_value), p_value < 0.05)

    printed = dffl(*command, "--out", "results").out
    assert f"{scores[best].mean():.1f} ±" in printed
    written = {
        (row["agent"], int(row["seed"])): float(row["objective"]) for row in read_csv("results/replications.csv")
    }
    assert written == {(name, seed): scores[name][seed - 5] for name in names for seed in seeds}
    settings = json.loads(Path("results/comparison.json").read_text())
    assert Scenario.from_dict(settings["scenario_settings"]) == SHORT
    assert __version__ in settings["versions"].values()
    assert list(Path("results").rglob("*.png"))
    assert dffl(*command, "--out", "results").refused("already exists")


def test_progress_goes_to_standard_error(dffl, monkeypatch):
    monkeypatch.setattr("dffl_lab.cli.console._SECONDS_BETWEEN_LINES", -1)
    outcome = dffl("compare", "--scenario", "short.toml", "--agent", "SST", "--replications", 2, "--json")
    assert outcome.err.splitlines()[:2] == ["comparing 50%", "comparing 100%"]
    assert outcome.json["replications"] == 2


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--alpha", 1.1, "alpha must be"),
        ("--alpha", "nan", "alpha must be"),
        ("--scenario", "steady-u95-s30", "did you mean"),
        ("--scenario", "nowhere.toml", "nowhere.toml"),
        ("--replications", 0, "replications must be"),
        ("--seed", -1, "seed must be"),
        ("--split", "val", "unknown split"),
        ("--workers", 0, "workers must be"),
    ],
)
def test_a_bad_option_is_refused(dffl, option, value, words):
    assert dffl("compare", option, value).refused(words)


def test_imports_help_and_a_run_load_nothing_heavy(dffl):
    dffl("generate", "--jobs", 3, "--out", "line.json")
    script = """
import contextlib, sys
import dffl_env
assert not {"baselines", "gp", "agents", "dffl_lab"} & sys.modules.keys()
import agents, baselines
from dffl_lab.cli import main
for arguments in (["--help"], ["list"], ["run", "line.json"]):
    with contextlib.suppress(SystemExit):
        main(arguments)
heavy = {"torch", "pandas", "matplotlib", "ortools", "statsmodels", "sympy", "scipy.optimize", "scipy.stats"}
print(sorted(heavy & sys.modules.keys()))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "mean flow time" in done.stdout, done.stderr
    assert done.stdout.splitlines()[-1] == "[]"
