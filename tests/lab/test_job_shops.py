"""Comparisons on job shops: their agents, objectives and reference rule, the suite, and many files."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

import baselines
from dffl_env import InputError, Instance, Job, Objective, Scenario, Stage, Task, evaluate, load_instance
from dffl_env.rules.reference import reference_rule
from dffl_lab import SuiteComparison, compare, compare_instances, compare_suite
from dffl_lab.comparison.defaults import JOB_SHOP_AGENTS
from dffl_lab.scoring.suites import SUITES

# By hand: SPT starts the short job on machine 0, and ends at 11. MWKR starts the long one, and ends at 10.
A = "2 2\n0 3 1 6\n0 2 1 1\n"
# Both rules end at 6.
B = "2 2\n0 4 1 2\n1 3 0 1\n"
RULES = ("--agent", "SPT", "--agent", "MWKR")


def small(name, **changes):
    return Scenario.named(name).replace(**{"warmup_jobs": 20, "measured_jobs": 40} | changes)


@pytest.fixture
def files(dffl):
    Path("a.txt").write_text(A)
    Path("b.txt").write_text(B)
    Path("best.csv").write_text("file,best_known,lower_bound\na.txt,10,9\nb.txt,5,5\nother.txt,1,1\n")


def test_a_shop_has_its_own_objective_and_agents(dffl):
    small("jobshop-weighted-u85").save("shop.toml")
    result = dffl("compare", "--scenario", "shop.toml", "--replications", 2, "--json").json
    assert result["objective_formula"] == "tardiness"
    assert {*result["agents"]} == {*JOB_SHOP_AGENTS, "EDD", "MOD", "CR", "COVERT", "WATCS", "WSPT"}
    typed = dffl("compare", "--scenario", "shop.toml", "--replications", 2, *RULES, "--alpha", 0.5, "--json").json
    assert typed["alpha"] == 0.5
    assert dffl("list", "scenarios", "--json").json["scenarios"]["jobshop-full-u95"]["objective_formula"] == "flow"


def test_a_stored_instance_of_version_3():
    """By hand: A is sawn by 50, and C by 65. B is painted from 30 to 60, and A until 90. A dries until 210."""
    instance = load_instance(Path(__file__).parents[1] / "formats" / "instance-v3.json")
    assert evaluate("0", instance).mean_flow_time == pytest.approx((230 + 60 + 65) / 3)


def test_a_rule_is_tuned_for_the_shops_objective():
    shop = small("jobshop-full-u95", objective="max_tardiness")
    own, named, usual = (baselines.tune("ATCS", shop, objective=each) for each in (None, "max_tardiness", "flow"))
    assert own.parameters == named.parameters != usual.parameters


def test_the_reference_rule_follows_the_line():
    shop, flow, makespan = small("jobshop-full-u95"), Objective(flow=1), Objective(makespan=1)
    line = Scenario(stages=2, setup=0, warmup_jobs=0, measured_jobs=5)
    cases = [([shop], flow), ([shop], makespan), ([line.replace(lag=5)], flow)]
    cases += [([shop.replace(setup=3)], flow), ([line], makespan), ([shop, line], flow)]
    names = [reference_rule([each.generate() for each in lines], objective).name for lines, objective in cases]
    assert names == ["2PT_WINQ_NPT", "MWKR", "2PT_WINQ_NPT", "SST", "SST", "SST"]


@pytest.mark.parametrize("rule", ["MOD", "CR", "EMDD", "ATCS", "COVERT"])
def test_a_lag_to_come_makes_a_job_urgent(rule):
    jobs = [Job("due first", {"a": 10}, due=100), Job("dries", route=[Task("a", 10, lag=95)], due=110)]
    assert evaluate(baselines.heuristic(rule), Instance([Stage("a")], jobs)).tardiness == 0


def test_a_filling_shop_is_not_taken_for_favouring():
    trick = "DD + 10*max(0, abs(RD - 39500) - 26500)"
    summary = compare(["EDD", "GP-1", trick], "jobshop-full-u95", replications=30).to_dict()
    assert [name for name, each in summary["agents"].items() if each["favours_measured_jobs"]] == [trick]


def test_the_suite_keeps_each_shops_window_and_objective(tmp_path):
    assert SUITES["jobshops-v1"] == tuple(name for name in Scenario.names() if name.startswith("jobshop"))
    suite = compare_suite(["SPT"], "jobshops", replications=2)
    assert (suite.suite, suite.reference, suite.objective) == ("jobshops-v1", "2PT_WINQ_NPT", None)
    for line, term in (("jobshop-missing-u95", "flow"), ("jobshop-weighted-u85", "tardiness")):
        instances = [Scenario.named(line).generate(seed, "test") for seed in range(2)]
        own, usual = (sum(evaluate(rule, i).terms[term] for i in instances) for rule in ("PT", "2*PT + NLOAD + NPT"))
        assert suite.ratio("SPT", line).mean == pytest.approx(own / usual)
    assert "flow on jobshop-full-u95, jobshop-missing-u95; tardiness on" in " ".join(repr(suite).split())
    suite.save(tmp_path)
    assert SuiteComparison.load(tmp_path).to_dict() == suite.to_dict()


@pytest.mark.parametrize(
    "given", [["a.txt", "b.txt"], ["a.txt", "--instance", "b.txt"], ["?.txt"], ["a.txt", "./a.txt", "[b].txt"]]
)
def test_mean_gaps_by_hand(dffl, files, given):
    result = dffl("compare", "--instance", *given, "--best-known", "best.csv", *RULES, "--json").json
    assert (result["objective_formula"], result["best_known"]) == ("makespan", {"a.txt": 10, "b.txt": 5})
    gaps = {agent: each["mean_gap"] for agent, each in result["agents"].items()}
    assert (result["best"], gaps) == ("MWKR", pytest.approx({"MWKR": (0 + 0.2) / 2, "SPT": (0.1 + 0.2) / 2}))
    assert result["agents"]["SPT"]["lines"]["a.txt"]["gap"] == pytest.approx(0.1)


def test_gaps_are_saved_loaded_and_repeated(dffl, files):
    shown = dffl("compare", "--instance", "a.txt", "b.txt", "--best-known", "best.csv", *RULES, "--out", "out")
    assert "MWKR 10.0% 20.0% b.txt" in " ".join(shown.out.split())
    page = re.sub("<[^>]*>", "", Path("out/report.html").read_text(encoding="utf-8"))
    assert "MWKR has the least mean gap of 2 agents, 10.0%" in page
    loaded, direct = SuiteComparison.load("out"), compare_instances(["SPT", "MWKR"], "?.txt", best_known="best.csv")
    assert loaded.to_dict() == direct.to_dict()
    assert all("15.0" in text for text in (repr(loaded), loaded.to_latex(), loaded._repr_html_()))
    assert loaded.to_frame(summary=True).loc["a.txt", "SPT"]["gap"] == pytest.approx(0.1)
    command = Path("out/suite.json").read_text().partition('"command": "')[2].partition(" --out")[0]
    assert dffl(*shlex.split(command)[1:], "--json").json == direct.to_dict()


def test_without_best_known_values_files_are_set_against_the_reference(dffl, files):
    suite = compare_instances(["SPT"], {name: load_instance(f"{name}.txt") for name in "ab"})
    assert suite.reference == "SST"  # a.txt is a flow shop
    shop = compare(instance="b.txt")
    assert (str(shop.objective), tuple(shop.runs)) == ("makespan", JOB_SHOP_AGENTS)
    assert compare_instances(["SPT"], ["b.txt"]).reference == "MWKR"
    assert compare_instances(["SPT"], "?.txt", reference="MWKR").ratio("SPT", "a.txt").mean == pytest.approx(1.1)


@pytest.mark.parametrize(
    "table",
    [
        "Best known values\n\nInstance;LB;UB\nA;9;10,0\nb;5;5\n",
        "name\tBKS\nshops/a.txt\t10\nshops\\b.txt\t5\nc.txt\t\n",
    ],
)
def test_a_table_as_people_keep_it(files, table):
    Path("best.csv").write_text(table, "utf-16")
    assert compare_instances(["SPT"], "?.txt", best_known="best.csv").best_known == {"a.txt": 10, "b.txt": 5}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,best_known\na.txt,10\n", "best.csv has no best known value for b.txt"),
        ("file,best_known\na.txt,10\nb.txt,\n", "no best known value for b.txt"),
        ("file,best_known\na.txt,10\nb.txt,0\n", "row 3.*above 0"),
        ("file,best_known\na.txt,10\nb.txt,five\n", "row 3.*not a number"),
        ("file,best_known\na.txt,10\nb.txt,5\na,11\n", "row 4: row 2 gives a.txt another value"),
        ("file,lower_bound\na.txt,10\n", "row 1: expected a table with the columns 'file' and 'best_known'"),
        ("", "best.csv: "),
    ],
)
def test_a_fault_of_the_table_is_named(files, table, message):
    Path("best.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        compare_instances(["SPT"], "?.txt", best_known="best.csv")


def test_an_option_settles_the_tables_decimal_mark(files):
    Path("best.csv").write_text("file;best_known\na.txt;9,500\n")
    suite = compare_instances(["SPT"], "a.txt", best_known="best.csv", decimal="comma")
    assert (suite.best_known, suite.warnings) == ({"a.txt": 9.5}, [])


def test_files_of_one_name_are_told_apart_by_their_folders(files):
    for folder, text in (("x", A), ("y", B)):
        Path(folder).mkdir()
        Path(folder, "a.txt").write_text(text)
    with pytest.raises(InputError, match="another of the files"):
        compare_instances(["SPT"], "*/a.txt", best_known="best.csv")
    Path("best.csv").write_text("file,best_known\ny/a,5\nx/a,12\n")
    suite = compare_instances(["SPT"], "*/a.txt", best_known="best.csv")
    assert list(suite.best_known.values()) == [12, 5]
    assert "beats the best known value" in suite.warnings[0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["a.txt"], "needs --instance"),
        (["--best-known", "best.csv"], "--instance, which is missing"),
        (["--instance", "z*.txt"], "no file matches"),
        (["--instance", "a.txt", "z.txt"], "z.txt"),
        (["--instance", "?.txt", "--optimum"], "--optimum does not go with several instances"),
        (["--instance", "?.txt", "--scenario", "plant-all"], "--scenario does not go"),
    ],
)
def test_what_does_not_go_together(dffl, files, arguments, words):
    assert dffl("compare", *arguments).refused(words)


class MostWorkThenFirstJob:
    def act(self, decision):
        return int(np.lexsort((decision.jobs, -decision["RT"]))[0])


def test_mwkr_has_its_published_gap_on_taillards_job_shops(public_instances):
    """The published 19.6% gives a tie to the first job of the file. We give it to the first of the queue."""
    folder, agents = public_instances / "job-shops", {"MWKR": "MWKR", "as published": MostWorkThenFirstJob}
    suite = compare_instances(agents, folder / "ta*js.txt", best_known=folder / "best-known.csv")
    assert len(suite.lines) == 80
    assert [round(100 * suite.mean_gap(agent), 1) for agent in agents] == [19.5, 19.6]
    flexible = compare_instances(instances=folder / "mk*.txt", best_known=folder / "best-known.csv")
    assert (len(flexible.lines), flexible.warnings) == (10, [])
