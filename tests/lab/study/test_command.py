import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import f_oneway, ttest_rel

import gp
from dffl_env import Rule, Scenario, evaluate
from dffl_lab import compare, make_agent
from dffl_lab.study import results, work_in_progress
from dffl_lab.study.design import EVOLVED, IN_ANOVA, SCENARIOS, THREE_TERMINALS

SAMPLE = Path(__file__).parents[2] / "formats" / "study-v1.json"


@pytest.fixture
def saved(study_folder):
    return json.loads((study_folder / "study.json").read_text(encoding="utf-8"))


@pytest.fixture
def runs(study_folder):
    return pd.read_csv(study_folder / "replications.csv").set_index(["scenario", "agent", "seed"]).sort_index()


def test_every_agent_plays_every_line_on_the_test_seeds(runs):
    assert len(runs) == 6 * 15 * 2
    for scenario, agent in (("paper-a9-s20", "evolved-paper-2"), ("steady-u95-s40", "ATCS")):
        result = evaluate(make_agent(agent), Scenario.named(scenario).generate(4))
        assert runs.objective[scenario, agent, 4] == pytest.approx(result.objective)


def test_the_anova_is_of_the_papers_rules_alone(saved, runs):
    rule, residual = saved["experiments"]["steady"]["I"]["mean_flow_time"]["unblocked"]["anova"]
    expected = f_oneway(*(runs.mean_flow_time["steady-u95-s20", agent] for agent in IN_ANOVA))
    assert (rule["df"], residual["df"]) == (10, 11)
    assert (rule["f"], rule["p"]) == pytest.approx(tuple(expected))
    two_way = saved["experiments"]["paper"]["III"]
    assert two_way["scenarios"] == ["paper-a10-s20", "paper-a10-s40"]
    assert [term["df"] for term in two_way["objective"]["blocked"]["anova"]] == [10, 1, 10, 1, 21]


def test_the_verdicts_come_from_the_runs(saved, runs, study_folder):
    claim = saved["claims"]["evolved-in-tardiness"]["paper"]
    assert {pair["scenario"] for pair in claim["pairs"]} == set(SCENARIOS[:3])
    assert len(claim["pairs"]) == 12
    for pair in claim["pairs"]:
        better, worse = (runs.mean_tardiness[pair["scenario"], pair[side]] for side in ("better", "worse"))
        assert (pair["difference"], pair["p"]) == pytest.approx(((better - worse).mean(), ttest_rel(better, worse)[1]))
    shown = pd.read_csv(study_folder / "claims.csv")["The steady lines"]
    assert list(shown) == [each["steady"]["verdict"] for each in saved["claims"].values()]


def test_one_reading_lets_the_arrivals_go_on_longer(saved):
    pair = saved["other_readings"]["evolved-with-longer-arrivals"]["paper"]["pairs"][0]
    longer = Scenario.named("paper-a10-s20").replace(trailing_jobs=4 * 1450)
    expected = compare([EVOLVED[0], "HEMDDCH"], longer, replications=2, seed=3).difference(EVOLVED[0], "HEMDDCH")
    assert pair["difference"] == pytest.approx(expected.mean)


def test_figures_and_tables_come_in_both_forms(study_folder):
    def names(suffix):
        return {path.relative_to(study_folder).with_suffix("").as_posix() for path in study_folder.rglob(f"*.{suffix}")}

    assert names("svg") == names("png") > {"jobs-in-line", "paper/objective", "steady/II-mean-flow-time-interaction"}
    assert names("tex") == names("csv") - {"replications"} > {"paper/I-objective-anova", "paper/III-objective-tukey"}


def test_version_1_is_kept(saved):
    """The sample is a study's file with one entry left in each list of pairs, claims, experiments and scenarios."""

    def has_the_fields(new, old):
        if isinstance(old, dict):
            return all(name in new and has_the_fields(new[name], value) for name, value in old.items())
        return has_the_fields(new[0], old[0]) if isinstance(old, list) and old and new else True

    sample = json.loads(SAMPLE.read_text(encoding="utf-8"))
    assert (saved["format"], saved["version"]) == (sample["format"], sample["version"])
    assert has_the_fields(saved, sample)


def test_the_papers_line_fills_up_and_the_steady_one_does_not():
    growth = {}
    for name in ("paper-a10-s20", "steady-u85-s20"):
        first_half, second_half = np.split(work_in_progress.curve(name, "SST", range(2), 0.5).jobs, 2)
        growth[name] = second_half.mean() / first_half.mean()
    assert growth["paper-a10-s20"] > 2
    assert growth["steady-u85-s20"] == pytest.approx(1, abs=0.15)


def test_evolving_anew_and_resuming(dffl, monkeypatch):
    short = Scenario.named("paper-a10-s20").replace(warmup_jobs=20, measured_jobs=20)
    tiny, preset = {"population": 10, "validation_seeds": 2, "scenarios": [short]}, gp.Settings.preset
    monkeypatch.setattr(gp.Settings, "preset", lambda name, **changes: preset(name, **changes | tiny))
    monkeypatch.setattr(results, "compare", lambda agents, _, **settings: compare(agents, short, **settings))
    monkeypatch.setattr(work_in_progress, "MOST_SEEDS", 1)
    monkeypatch.setattr("dffl_lab.comparison.files.save_folder", lambda *_: None)
    monkeypatch.setattr("gp.search.outcome.draw_tree", lambda *_, **__: None)

    arguments = ("study", "--evolve", "--runs", 5, "--generations", 1, "--replications", 2, "--out", "new", "--json")
    summary = dffl(*arguments).json
    formulas = summary["formulas"]
    assert [formulas[name] for name in EVOLVED] == [
        gp.load_rule(f"new/evolved-paper/rule-{number}.json").formula for number in range(1, 5)
    ]
    assert set(Rule(formulas[THREE_TERMINALS]).terminals) <= {"RD", "PT", "aTPT"}
    scored = summary["scenarios"]["paper-a10-s20"]["agents"][EVOLVED[0]]["objective"]
    assert scored == compare([formulas[EVOLVED[0]]], short, replications=2).estimate(formulas[EVOLVED[0]]).mean

    command = json.loads(Path("new/study.json").read_text(encoding="utf-8"))["command"]
    assert dffl(*shlex.split(command)[1:]).refused("already exists")
    assert dffl(*shlex.split(command)[1:], "--resume", "--json").json == summary


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--replications", 1], "replications must be a whole number from 2"),
        (["--generations", 5], "go with --evolve"),
        (["--evolve", "--runs", 3], "runs must be a whole number of at least 4"),
        (["--evolve", "--resume", "--out", "absent"], "--resume needs"),
        (["--alpha", 2], "alpha"),
    ],
)
def test_bad_input_is_refused(dffl, arguments, words):
    assert dffl("study", *arguments).refused(words)
