"""Comparisons under weights and other objectives, and of agents that hold or that model only some lines."""

import csv
import json
from datetime import datetime
from pathlib import Path

import pytest

from dffl_env import HOLD, Calendar, InputError, Instance, Job, Stage, evaluate, save_instance
from dffl_env.model.objective import TERMS
from dffl_lab import Comparison, compare
from dffl_lab.loading.registry import named_agents
from dffl_lab.report.of_comparison import comparison_report
from dffl_lab.report.standard_charts import ranking_by_alpha

from ..env.plant import hand_case
from ..strategies import short

PLANT = hand_case.built(hand_case.document())
# Under FIFO, A is done at 5 and B at 7. Under SPT, B is done at 2 and A at 7.
PAIR = Instance([Stage("cut")], [Job("A", {"cut": 5}, due=5, weight=4), Job("B", {"cut": 2}, due=2)])
WAITS = """
import dffl_env

class Waits:
    holds, models = True, ["shifts"]

    def act(self, decision):
        return dffl_env.HOLD if decision.can_hold and len(decision.queue()) < 2 else 0
"""


def test_every_term_by_hand(dffl):
    save_instance(PLANT, "plant.json")
    terms = dict(zip(TERMS, (117, 46, 2, 3, 72, 69, 47), strict=True)) | {"p95_flow_time": 68.3, "objective": 317}
    goal = ("--agent", "FIFO", "--objective", "flow + 100*late", "--json")
    run, compared = dffl("run", "plant.json", *goal).json, dffl("compare", "--instance", "plant.json", *goal).json
    for figures in (run, compared["agents"]["FIFO"]):
        assert {name: figures[name] for name in terms} == pytest.approx(terms)
    assert (compared["alpha"], compared["objective_formula"]) == (None, "flow + 100*late")


def test_a_saved_comparison_has_every_term_and_repeats_its_objective(dffl, monkeypatch):
    monkeypatch.setattr("dffl_lab.report.static.save_chart", lambda *_: None)
    save_instance(PAIR, "pair.json")
    agents = ("--agent", "SPT", "--agent", "FIFO")
    assert dffl("compare", "--instance", "pair.json", *agents, "--objective", "late", "--out", "out").code == 0
    saved = json.loads(Path("out/comparison.json").read_text())
    assert (saved["version"], saved["best"]) == (3, "FIFO")
    assert "--objective late" in saved["command"]
    spt, _ = csv.DictReader(Path("out/replications.csv").read_text().splitlines())
    assert list(spt)[9] == "arrivals_ran_out"
    assert [float(spt[name]) for name in (*TERMS, "p95_flow_time")] == [15, 4, 2, 0, 7, 7, 2, 6.75]
    assert "SPT,15.0,4.0,2.0,0.0,7.0,7.0,2.0,6.75" in Path("out/terms.csv").read_text()


def test_alpha_beside_an_objective_is_refused(dffl):
    for command in (["run", "absent.json"], ["compare"]):
        assert dffl(*command, "--alpha", 0.5, "--objective", "flow").refused("not both")
    with pytest.raises(InputError, match="not both"):
        compare(["SST"], alpha=0.5, objective="flow")


def test_the_ranking_by_alpha_counts_weights():
    # Without weights SPT would win at every alpha.
    _, chart = ranking_by_alpha(compare(["SPT", "FIFO"], instance=PAIR))
    assert {series.label: set(series.y) for series in chart.series} == {"FIFO": {1}, "SPT": {2}}
    assert ranking_by_alpha(compare(["SPT", "FIFO"], instance=PAIR, objective="makespan")) == []


def test_runs_that_lack_the_newer_figures_still_make_a_report():
    new = compare(["SST", "FIFO"], short(), replications=2)
    newer = {"flow", "tardiness", "late", "setup", "max_flow", "p95_flow_time", "objective_formula"}
    runs = {agent: [{key: run[key] for key in run.keys() - newer} for run in each] for agent, each in new.runs.items()}
    old = Comparison(new.source, 0.5, "test", new.seeds, runs)
    assert repr(old) == repr(new)
    assert comparison_report(old).lead == comparison_report(new).lead


def test_an_agent_from_a_file_holds_and_refuses_what_it_does_not_model(dffl):
    class Waits:
        holds = True

        def act(self, decision):
            return HOLD if decision.can_hold and len(decision.queue()) < 2 else 0

    Path("mine.py").write_text(WAITS)
    instance = short().generate(0)
    scores = compare({"file": "mine.py:Waits", "object": Waits(), "FIFO": "FIFO"}, instance=instance)
    assert scores.values("file") == scores.values("object") == evaluate(Waits(), instance).objective
    assert scores.values("file") != scores.values("FIFO")
    save_instance(PAIR, "pair.json")
    for command in (["run"], ["compare", "--optimum", "--instance"]):
        said = dffl(*command, "pair.json", "--agent", "mine.py:Waits")
        assert said.refused("error: agent mine.py:Waits does not model weights, which this line has")


def test_every_shipped_agent_is_ranked_on_a_whole_plant():
    names = [name for name, _, _ in named_agents()]
    assert sorted(compare(names, short("plant-all", 4), replications=1).ranking) == sorted(names)


def test_a_planner_sees_late_orders_against_fifos(dffl, monkeypatch):
    monkeypatch.setattr("dffl_lab.report.static.save_chart", lambda *_: None)
    jobs = [Job("long", {"cut": 6000}, due=7000), *(Job(name, {"cut": 30}, due=60) for name in "AB")]
    save_instance(Instance([Stage("cut")], jobs, calendar=Calendar(datetime(2026, 3, 2))), "orders")
    said = dffl("compare", "--instance", "orders", "--out", "out")
    fifo = next(line for line in said.out.splitlines() if " FIFO " in line)
    assert fifo.split()[-8:-2] == ["100.5", "h", "2.77", "d", "2", "(67%)"]
    assert "0 of 3 orders are late, against 2 under FIFO." in said.out
    described = dict(csv.reader(Path("out/agents.csv").read_text().splitlines()))
    assert {"FIFO", "EDD", "SSPT", "lookahead", "SST"} < described.keys()
    assert "due date" in described["EDD"]
