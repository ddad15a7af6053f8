import csv
import json
from pathlib import Path

import pytest

from dffl_env import InputError, Instance, Job, Scenario, Stage, save_instance
from dffl_lab import compare

# An agent starts the long job at once: flow times 10 and 10. The solver waits for the short one: 12 and 1.
WORTH_WAITING = Instance([Stage("cut")], [Job("long", {"cut": 10}), Job("short", {"cut": 1}, release=1)])
TINY = Scenario(stages=2, machines=1, warmup_jobs=0, measured_jobs=4, trailing_jobs=0)


def test_the_gap_of_a_case_worked_by_hand(dffl):
    save_instance(WORTH_WAITING, "line.json")
    arguments = ("compare", "--instance", "line.json", "--agent", "SPT", "--alpha", 1, "--optimum")
    summary = dffl(*arguments, "--json").json
    assert summary["optimum"] == {"objective": 6.5, "lower_bound": 6.5, "proved": 1}
    assert summary["agents"]["SPT"]["gap"] == pytest.approx(10 / 6.5 - 1)
    table = dffl(*arguments, "--out", "out").out
    for text in (table, Path("out/report.html").read_text(encoding="utf-8")):
        assert "53.8%" in text
        assert "knows every job in advance and may leave a machine idle" in text
    with open("out/optima.csv") as file:
        assert list(csv.reader(file))[1] == ["0", "True", "6.5", "6.5"]


def test_no_agent_beats_the_optimum_of_any_seed():
    comparison = compare(["SST", "SPT", "HWICH"], TINY, replications=4, optimum=True)
    assert all(optimum.proved for optimum in comparison.optima)
    assert len({optimum.objective for optimum in comparison.optima}) == 4
    for agent in comparison.runs:
        assert all(comparison.values(agent) >= [optimum.objective - 1e-9 for optimum in comparison.optima])
        assert comparison.gap(agent).low <= comparison.gap(agent).mean >= 0


def test_an_unproved_optimum_is_called_so():
    comparison = compare(["SST"], TINY.replace(measured_jobs=9), replications=1, optimum=True, time_limit=0)
    optimum = comparison.to_dict()["optimum"]
    assert optimum["proved"] == 0
    assert comparison.gap("SST").mean == pytest.approx(comparison.values("SST")[0] / optimum["lower_bound"] - 1)
    assert "not proved" in " ".join(repr(comparison).split())


@pytest.mark.parametrize(("agent", "gap"), [("DD", 0.0), ("PT", None)])
def test_an_optimum_of_zero(agent, gap):
    instance = Instance([Stage("cut")], [Job("A", {"cut": 5}, due=5), Job("B", {"cut": 1}, due=9)])
    summary = compare([agent], instance=instance, alpha=0, optimum=True).to_dict()
    assert json.loads(json.dumps(summary, allow_nan=False))["agents"][agent]["gap"] == gap


def test_a_large_scenario_is_refused(dffl):
    assert dffl("compare", "--optimum").refused("too large")


def test_a_gap_needs_the_optimum():
    with pytest.raises(InputError, match="optimum=True"):
        compare(["SST"], TINY, replications=1).gap("SST")
