import csv
from pathlib import Path

import pytest

from dffl_env import Instance, Job, Stage, save_instance


@pytest.fixture(autouse=True)
def _instance(dffl):
    save_instance(Instance([Stage("cut")], [Job("long", {"cut": 10}), Job("short", {"cut": 1}, 1)]), "line.json")


@pytest.mark.parametrize("solver", ["cp-sat", "milp"])
def test_it_prints_the_optimum_and_writes_its_schedule(dffl, solver):
    answer = dffl("solve", "line.json", "--solver", solver, "--alpha", 1, "--schedule", "best.csv", "--json").json
    assert (answer["status"], answer["objective"], answer["solver"]) == ("optimal", 6.5, solver)
    assert answer["lower_bound"] == pytest.approx(6.5)
    rows = csv.DictReader(Path("best.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [(row["order"], float(row["end"])) for row in rows] == [("short", 2), ("long", 12)]
    assert dffl("solve", "line.json", "--schedule", "best.csv").refused("best.csv already exists")


def test_it_says_whether_the_answer_is_proved(dffl):
    assert "Proved optimal." in dffl("solve", "line.json").out
    assert "Not proved optimal: the time ran out." in dffl("solve", "line.json", "--time-limit", 0).out


def test_bad_input(dffl):
    assert dffl("solve", "line.json", "--solver", "mip").refused("did you mean 'milp'")
    assert dffl("solve", "line.json", "--time-limit", -1).refused("time limit")
    assert dffl("solve", "line.json", "--alpha", 2).refused("alpha")
    dffl("generate", "--jobs", 200, "--out", "large.json")
    assert dffl("solve", "large.json").refused("large.json", "too large to solve exactly")
