import csv
import re
from datetime import datetime
from pathlib import Path

import pytest

from dffl_env import Calendar, Instance, Job, Scenario, Stage, save_instance

from ...routes_case import RETURNS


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


def test_it_takes_an_objective(dffl):
    answer = dffl("solve", "line.json", "--objective", "makespan + 0.1*flow", "--json").json
    assert (answer["objective"], answer["makespan"], answer["flow"], answer["alpha"]) == (12, 11, 10, None)
    assert re.search(r"term max_flow +10", dffl("solve", "line.json", "--objective", "max_flow").out)


def test_bad_input(dffl):
    assert dffl("solve", "line.json", "--alpha", 0.5, "--objective", "flow").refused("--alpha or --objective")
    assert dffl("solve", "line.json", "--solver", "milp", "--objective", "late").refused("term late", "cp-sat")
    assert dffl("solve", "line.json", "--solver", "mip").refused("did you mean 'milp'")
    assert dffl("solve", "line.json", "--time-limit", -1).refused("time limit")
    assert dffl("solve", "line.json", "--alpha", 2).refused("alpha")
    dffl("generate", "--jobs", 200, "--out", "large.json")
    assert dffl("solve", "large.json", "--solver", "cp-sat").refused("large.json", "too large to solve exactly")
    assert dffl("solve", "line.json", "--steps", 9, "--time-limit", 9).refused("--steps or --time-limit")
    assert dffl("solve", "line.json", "--steps", 9, "--solver", "milp").refused("steps are for the solver search")


def test_the_answer_says_who_found_it_and_who_proved_it(dffl):
    answer = dffl("solve", "line.json", "--alpha", 1, "--json").json
    assert (answer["status"], answer["found_by"], answer["solver"]) == ("optimal", "search", "cp-sat")
    answer = dffl("solve", "line.json", "--alpha", 1, "--solver", "search", "--json").json
    assert (answer["status"], answer["objective"], answer["solver"]) == ("converged", 6.5, "search")


def test_a_longer_list_starts_from_the_best_shipped_agent(dffl):
    dffl("generate", "--jobs", 20, "--seed", 1, "--out", "orders.json")
    answer = dffl("solve", "orders.json", "--steps", 100_000, "--json").json
    agents = dffl("compare", "--instance", "orders.json", "--json").json["agents"]
    assert answer["objective"] < answer["heuristic_objective"] <= min(each["objective"] for each in agents.values())
    assert answer["status"] == "step_limit"


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_schedule_file_is_an_agent(dffl, name):
    jobs = [Job("=long", {"cut": 10}, actual={"cut": 2}), Job("007", {"cut": 1}, actual={"cut": 30})]
    calendar = Calendar(datetime(2026, 3, 2, 6), "minutes")
    save_instance(Instance([Stage("cut")], jobs, calendar=calendar), "real.json")
    outcome = dffl("solve", "real.json", "--alpha", 1, "--schedule", name, "--json")
    assert (outcome.json["objective"], outcome.json["left_out"]) == ((1 + 11) / 2, ["actual times"])
    assert "without the file's actual times" in outcome.err
    assert dffl("run", "real.json", "--agent", name, "--alpha", 1, "--json").json["objective"] == (30 + 50) / 2
    assert dffl("solve", "real.json", "--alpha", 1, "--hindsight", "--json").json["objective"] == (20 + 50) / 2
    assert dffl("run", "line.json", "--agent", name).refused("the plan lacks job 'long'")


def test_agents_that_had_no_time_are_named(dffl):
    dffl("generate", "--jobs", 60, "--out", "orders.json")
    outcome = dffl("solve", "orders.json", "--time-limit", 0)
    assert re.search(r"best agent that played \((SST|ATCS)\)", outcome.out)
    assert re.search(r"no time for these agents.*FIFO.*evolved", outcome.err)


def assert_failed(dffl, solver, words):
    outcome = dffl("solve", "line.json", "--solver", solver, "--alpha", 1, "--json")
    answer = outcome.json
    assert (answer["status"], answer["objective"]) == ("solver_error", 10)
    assert answer["lower_bound"] <= 6.5
    assert words in answer["solver_error"]
    assert words in outcome.err
    assert "the solver failed" in dffl("solve", "line.json", "--solver", solver).out


@pytest.mark.parametrize(
    ("spoil", "words"),
    [(lambda cp: cp.add_bool_or([]), "infeasible"), (lambda cp: cp.new_int_var(1, 0, "empty"), "invalid")],
)
def test_a_model_that_cp_sat_rejects_is_no_precision_limit(dffl, monkeypatch, spoil, words):
    from baselines.exact import cp_sat

    def spoiled(*arguments, build=cp_sat.Model):
        model = build(*arguments)
        spoil(model.cp)
        return model

    monkeypatch.setattr(cp_sat, "Model", spoiled)
    assert_failed(dffl, "cp-sat", words)


@pytest.mark.parametrize(
    ("spoil", "words"), [(lambda limits: limits + 1e9, "infeasible"), (lambda limits: limits[:1], "stopped with code")]
)
def test_a_model_that_highs_rejects_is_no_precision_limit(dffl, monkeypatch, spoil, words):
    from baselines.exact import highs, milp

    def spoiled(variables, entries, limits, seconds):
        return highs.run_highs(variables, entries, spoil(limits), seconds)

    monkeypatch.setattr(milp, "run_highs", spoiled)
    assert_failed(dffl, "milp", words)


def test_run_and_solve_take_the_objective_of_the_instances_scenario(dffl):
    scenario = Scenario(stages=2, warmup_jobs=0, measured_jobs=4, trailing_jobs=0, objective="makespan")
    save_instance(scenario.generate(1, "train"), "own.json")
    for command in (["run", "own.json"], ["solve", "own.json", "--steps", 10]):
        assert dffl(*command, "--json").json["objective_formula"] == "makespan"
        assert dffl(*command, "--alpha", 0.5, "--json").json["alpha"] == 0.5


def test_routes_are_planned_with_a_report_and_a_chart(dffl):
    """P's route takes 84, and Q fits in if it follows P on the oven, and waits for P's last operation."""
    save_instance(RETURNS, "shop.json")
    files = ["--schedule", "plan.csv", "--report", "plan.html", "--gantt", "plan.svg"]
    answer = dffl("solve", "shop.json", "--objective", "makespan", *files, "--json").json
    assert (answer["status"], answer["objective"]) == ("optimal", 84)
    assert dffl("run", "shop.json", "--agent", "plan.csv", "--json").json["makespan"] == 84
    assert "the solved plan" in Path("plan.svg").read_text()
    assert all(text in Path("plan.html").read_text() for text in ("Proved optimal.", ">solve<"))
    assert dffl("solve", "shop.json", "--gantt", "plan.svg").refused("plan.svg already exists")
    assert dffl("solve", "shop.json", "--solver", "milp").refused("milp does not model routes")


def test_a_published_job_shop_is_solved_and_compared_by_its_makespan(dffl):
    Path("shop.txt").write_text("2 2\n0 3 1 2\n1 4 0 1\n")
    assert dffl("solve", "shop.txt", "--json").json["objective"] == 6  # the second machine's work
    assert dffl("run", "shop.txt", "--json").json["objective"] == 6
    out = dffl("compare", "--instance", "shop.txt", "--agent", "MWKR", "--optimum", "--plan").out
    assert "proved optimal" in out
    assert re.search(r"fixed plan +6", out)
