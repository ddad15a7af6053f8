"""A comparison tunes the classic rules that ship no variant for its line and objective."""

import json
from pathlib import Path

import pytest

import baselines.tuning
from baselines import heuristic, tune
from dffl_env import Scenario, evaluate
from dffl_lab import Comparison, SuiteComparison, compare, compare_suite

from ..strategies import short

OWN = Scenario(name="own", stages=2, machines=2, warmup_jobs=0, measured_jobs=40, trailing_jobs=0)


@pytest.fixture
def calls(monkeypatch):
    made = []

    def counted(rule, scenario, **options):
        made.append((rule, scenario.name))
        return tune(rule, scenario, **options)

    monkeypatch.setattr(baselines.tuning, "tune", counted)
    return made


@pytest.mark.parametrize("rule", ["ATCS", "WATCS", "ATCS-HOLD", "COVERT"])
def test_a_rule_is_tuned_once_and_plays_as_tuned(rule, calls):
    comparison = compare({"rival": heuristic(rule), "SST": "SST"}, OWN, replications=4, objective="late", workers=3)
    tuned = tune(rule, OWN, objective="late")
    assert calls == [(rule, "own")]
    expected = [evaluate(tuned, OWN.generate(seed)).mean_flow_time for seed in range(4)]
    assert comparison.values("rival", "mean_flow_time").tolist() == expected
    summary = comparison.to_dict()["agents"]["rival"]
    assert (summary["variant"], summary["parameters"]) == ("tuned", tuned.parameters)


def test_only_what_has_no_variant_is_tuned(calls, tmp_path):
    named = short("steady-u85-s20", jobs=5)
    suite = compare_suite(["ATCS"], [named, OWN], replications=2)
    assert calls == [("ATCS", "own")]
    assert "ATCS was tuned on the train split: k1 = " in repr(suite)
    suite.save(tmp_path)
    for each in (suite, SuiteComparison.load(tmp_path)):
        lines = each.to_dict()["agents"]["ATCS"]["lines"]
        assert (lines[named.name]["variant"], lines["own"]["parameters"]) == (named.name, tune("ATCS", OWN).parameters)
    assert "ATCS was tuned for this line and objective" in repr(compare(["ATCS"], named, replications=1, alpha=0.2))


def test_the_parameters_are_printed_and_saved(dffl):
    OWN.save("own.toml")
    parameters = tune("COVERT", OWN).parameters
    shown = dffl("compare", "--scenario", "own.toml", "--agent", "covert", "--replications", 2, "--out", "out")
    sentence = f"covert was tuned for this line on the train split: k = {parameters['k']:g}."
    assert sentence in shown.out
    assert sentence in Path("out/report.html").read_text(encoding="utf-8")
    assert sentence in repr(Comparison.load("out"))
    assert json.loads(Path("out/comparison.json").read_bytes())["agents"]["covert"]["parameters"] == parameters


def test_on_an_order_list_a_rule_keeps_its_general_parameters(calls):
    text = repr(compare(["ATCS"], instance=OWN.generate().take(scenario=None)))
    assert "ATCS is not tuned for these orders. It keeps its general parameters: k1 = 22.6, k2 = 0.354." in text
    assert calls == []
