"""Several lines in one table, and several training runs as one agent."""

import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from dffl_env import InputError, Rule, Scenario, evaluate
from dffl_lab import compare, compare_suite
from dffl_lab.report.of_suite import suite_report
from dffl_lab.scoring.suites import SUITES, Instances
from gp import save_rule

SMALL = Scenario(name="small", stages=2, machines=2, warmup_jobs=10, measured_jobs=30, trailing_jobs=600)
LINES = [SMALL, SMALL.replace(name="long setups", setup={"uniform": [0, 60]})]
RUNS = ["ST + PT", "4*ST + PT", "8*ST + PT"]


@pytest.fixture
def lines(dffl, monkeypatch):
    """The flags for two small lines, in the command's folder."""
    monkeypatch.setattr("dffl_lab.report.static.save_chart", lambda *_: None)
    for name, line in zip(("a.toml", "b.toml"), LINES, strict=True):
        line.save(name)
    return "--scenario", "a.toml", "--scenario=b.toml", "--replications", 4


def results(formula, line, count):
    return [evaluate(formula, line.generate(seed)) for seed in range(count)]


def test_ratios_and_their_geometric_mean_follow_from_single_runs():
    def tail(result):
        instance = result.instance
        return np.percentile((result.schedule.completions() - instance.release)[instance.measured], 99)

    def ratios(figure, count):
        means = [[np.mean([*map(figure, results(rule, line, count))]) for line in LINES] for rule in ("PT", "ST")]
        return np.divide(*means).tolist()

    steps = []
    scores = compare_suite(["PT", "SPT"], LINES, replications=5, fewer={"spt": 3}, progress=lambda: steps.append(1))
    assert len(steps) == 10
    for agent, count in (("PT", 5), ("SPT", 3)):
        summary, expected = scores.to_dict()["agents"][agent], ratios(lambda result: result.objective, count)
        assert [line["ratio"] for line in summary["lines"].values()] == pytest.approx(expected)
        assert (summary["geometric_mean"], summary["replications"]) == pytest.approx((stats.gmean(expected), count))
        assert summary["worst_line"] == LINES[np.argmax(expected)].name
        assert summary["worst_p99_flow_time_ratio"] == pytest.approx(max(ratios(tail, count)))
    assert scores.geometric_mean("SPT", "PT") == (1, 1, 1)
    assert scores.on("small") == compare(["PT", "SPT", "SST"], SMALL, replications=3)
    assert "SPT played only the first 3" in repr(scores)


def test_the_standard_suite_never_changes():
    assert SUITES["standard-v2"] == Scenario.names()[3:15]
    assert SUITES["standard-v1"] == tuple(name for name in SUITES["standard-v2"] if "tight" not in name)
    line = Instances(Scenario.named("steady-u95-s20"), "test", window_moves=True)
    drawn, usual = [line.draw(seed) for seed in range(4)], line.source.generate(3)
    assert [int(each.measured.argmax()) for each in drawn] == [2151, 1982, 700, 952]
    assert {(each.measured.sum(), each.measured[::-1].argmax()) for each in drawn} == {(450, 1450)}
    assert (drawn[3].release[:2400] == usual.release[:2400]).all()


def test_a_rule_that_serves_the_usual_window_first_loses_on_the_standard_suite(dffl, monkeypatch):
    monkeypatch.setitem(SUITES, "standard-v2", ("steady-u95-s20",))
    by_the_clock = "ST + max(0, abs(RD - 12962) - 3069)"
    moved = dffl("compare", "--suite", "Standard", "--agent", by_the_clock, "--replications", 20, "--json").json
    fixed = compare_suite([by_the_clock], ["steady-u95-s20"], replications=20).geometric_mean(by_the_clock)
    assert fixed.low < 1 < fixed.high < moved["agents"][by_the_clock]["geometric_mean_ci"][0]
    assert moved["suite"] == "standard-v2"


def test_training_runs_are_one_agent_whose_interval_has_their_spread():
    together = compare({"GP": RUNS, "SST": "SST"}, SMALL, replications=6)
    each = np.array([[result.objective for result in results(rule, SMALL, 6)] for rule in RUNS])
    assert together.values("GP") == pytest.approx(each.mean(axis=0))
    spreads = each.mean(axis=0) - together.values("SST"), each.mean(axis=1)
    widths = [stats.sem(spread) * stats.t.ppf(0.975, len(spread) - 1) for spread in spreads]
    assert together.difference("GP", "SST").half_width == pytest.approx(np.hypot(*widths))
    assert together.difference("GP", "GP") == (0, 0, 0)
    assert together.to_dict()["agents"]["GP"]["training_runs"] == pytest.approx(
        dict(zip(RUNS, spreads[1], strict=True))
    )
    assert "GP is the mean of 3 training runs" in repr(together)


@pytest.mark.parametrize("several", [True, False])
def test_a_pattern_gathers_saved_runs_and_the_recorded_command_repeats_it(dffl, lines, several):
    for seed, formula in enumerate(RUNS):
        save_rule(Rule(formula), f"runs/{seed}/rule.json")
    agents = ("--agent", "runs/*/rule.json", "--group", "two=runs/[01]/rule.json", "--agent", "sst")
    printed = dffl("compare", *lines[0 if several else 2 :], *agents, "--out", "out", "--json").json
    assert {label: len(each.get("training_runs", ())) for label, each in printed["agents"].items()} == {
        "runs/*/rule.json": 3,
        "two": 2,
        "sst": 0,
    }
    rows = list(csv.DictReader(Path("out/replications.csv").read_text().splitlines()))
    assert len(rows) == (1 + several) * 6 * 4
    assert {row["training_run"] for row in rows if row["agent"] == "two"} == {"runs/0/rule.json", "runs/1/rule.json"}
    save_rule(Rule("DD"), "runs/later/rule.json")
    saved = json.loads(Path("out/suite.json" if several else "out/comparison.json").read_text())
    assert dffl(*shlex.split(saved["command"])[1:-2], "--json").json == printed


def test_the_table_the_latex_and_the_json_agree(dffl, lines):
    arguments = ("compare", *lines[:-2], "--agent", "ST", "--reference", "SSPT", "--replications", 12)
    summary = dffl(*arguments, "--json").json["agents"]["ST"]
    mean, margin = f"{summary['geometric_mean']:.3f}", f"{np.diff(summary['geometric_mean_ci'])[0] / 2:.3f}"
    assert f"geometric mean {mean} ± {margin}" in " ".join(dffl(*arguments, "--out", "out").out.split())
    latex = compare_suite(["ST"], LINES, reference="SSPT", replications=12).to_latex()
    assert rf"geometric mean & {mean} $\pm$ {margin} \\" in latex
    assert Path("out/ratios.tex").read_text() == latex
    assert f"<td>{mean} ± {margin}</td>" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_wide_interval_of_a_geometric_mean_is_given_by_its_ends():
    scores = compare_suite({"GP": ["ST", "-ST"]}, LINES, replications=2)
    assert "{:.3f} ({:.3f} to {:.3f})".format(*scores.geometric_mean("GP")) in scores.to_latex()
    assert f"({scores.geometric_mean('GP').low:.2f}-" in repr(scores)


def test_an_objective_of_0_has_no_ratio():
    scores = compare_suite(["PT"], [SMALL, SMALL.replace(name="calm", due_factor=False)], alpha=0, replications=2)
    summary = json.loads(json.dumps(scores.to_dict(), allow_nan=False))
    assert (summary["agents"]["PT"]["geometric_mean"], summary["agents"]["PT"]["worst_line"]) == (None, "small")
    assert "calm: The objective is 0 for PT, SST" in repr(summary["warnings"])
    assert "cannot be ranked" in suite_report(scores).finding


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--suite standrad", "did you mean 'standard'"),
        ("--suite plant-all", "one alone is no suite"),
        ("--suite standard --scenario plant-all", "--scenario does not go with --suite"),
        ("--suite standard --instance line.json", "--instance does not go with --suite"),
        ("--scenario plant-all --scenario plant-shifts --optimum", "--optimum does not go with several"),
        ("--scenario plant-all --scenario Plant-All", "'plant-all' is repeated"),
        ("--fewer SST=3", "--fewer needs --suite"),
        ("--suite standard --agent PT --fewer PT", "AGENT=N"),
        ("--suite standard --agent PT --fewer PT=0", "at least 1"),
        ("--suite standard --agent PT --fewer lookahead=3", "unknown agent 'lookahead'"),
        ("--suite standard --agent PT --fewer SST=3", "SST is the reference"),
        ("--group PT", "LABEL=AGENT"),
        ("--group GP=PT --group GP=PT", "agent GP: training run 'PT' is repeated"),
        ("--group SST=PT --agent SST", "agent 'SST' is repeated"),
        ("--agent runs/*/rule.json", "runs/*/rule.json: no file matches"),
    ],
)
def test_bad_flags_are_refused(dffl, flags, message):
    assert dffl("compare", *flags.split()).refused(message)


def test_bad_calls_are_refused():
    for call, message in (
        (lambda: compare(["SST"], LINES), "compare_suite takes several"),
        (lambda: compare([RUNS]), "need a label"),
        (lambda: compare({"GP": []}), "no training runs"),
        (lambda: compare_suite(["PT"], []), "no scenarios"),
    ):
        with pytest.raises(InputError, match=message):
            call()
