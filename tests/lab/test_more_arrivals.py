"""A run whose arrivals ran out is played again with more, or else its score is a lower bound."""

from pathlib import Path

import numpy as np

from baselines import FixedPlan
from dffl_env import Scenario, ScenarioMix, evaluate, fit_scenario
from dffl_env.tables.template import template_instance
from dffl_lab import Comparison, SuiteComparison, compare, compare_suite
from dffl_lab.scoring.suites import Instances

from ..strategies import short

FORMATS = Path(__file__).parents[1] / "formats"
BRIEF = Scenario(name="brief", stages=2, machines=1, load=0.9, warmup_jobs=10, measured_jobs=10, trailing_jobs=1)
# Changeovers overload it under a rule that seeks them, and that rule then serves the newest job first.
FRAGILE = BRIEF.replace(name="fragile", stages=1, families=2, setup=100, load=1.5, trailing_jobs=5)
STARVING = "-1000*ST - RD"


def scenarios():
    yield from (short(name, jobs=20) for name in Scenario.names())
    yield BRIEF.replace(stops=[(50, 80)], stop_period=300, machine_time_factor={"uniform": [0.5, 2]}, start_time=70)
    yield from (ScenarioMix(plant_share=0.6, warmup_jobs=9, measured_jobs=9).draw(seed).scenario for seed in range(8))
    stored = [Scenario.from_file(path) for path in sorted(FORMATS.glob("fitted-*.toml"))]
    histories = [template_instance(200), short("plant-all", 20).generate(), short("plant-shifts", 500).generate()]
    for fitted in [*stored, *map(fit_scenario, histories)]:
        for trailing, load in ((0, 0.4), (7, 0.9)):
            yield fitted.replace(warmup_jobs=31, measured_jobs=150, trailing_jobs=trailing, load=load)


def test_a_longer_instance_begins_as_the_shorter_one_does():
    for number, scenario in enumerate(scenarios()):
        line = Instances(scenario, "validation")
        first = line.draw(number)
        longer, count = line.lengthened(first, number, 4), len(first)
        assert (len(longer), longer.measured.sum()) == (4 * count, first.measured.sum())
        assert longer.jobs[:count] == first.jobs
        for machine, same in zip(first.line.listed_machines, longer.line.listed_machines, strict=True):
            for closings in ("breakdowns", "stops"):
                known = list(getattr(machine, closings))[:-1]  # the last may be cut short
                assert list(getattr(same, closings))[: len(known)] == known
        # Equal operations show that the setups between jobs, and the machines' speeds and hours, are equal too.
        rows = [evaluate("ST + PT", each).schedule.rows for each in (first, longer)]
        end = min(first.release[-1], *(each["setup_start"].max() for each in rows))
        assert np.array_equal(*(each[each["setup_start"] < end] for each in rows))


class Longest:
    def act(self, decision):
        return decision["PT"].argmax()


class LongestTogether(Longest):
    def act_many(self, decisions):
        return [self.act(decision) for decision in decisions]

    act = Longest.act


def test_every_kind_of_agent_scores_as_if_the_arrivals_never_ended():
    endless, brief = (
        [evaluate("-PT", each.generate(seed)) for seed in range(9)]
        for each in (BRIEF.replace(trailing_jobs=5000), BRIEF)
    )
    assert sum(cut.objective < whole.objective for cut, whole in zip(brief, endless, strict=True)) >= 3
    comparison = compare(["-PT", Longest, LongestTogether], BRIEF, replications=9)
    for agent in comparison.runs:
        assert comparison.values(agent).tolist() == [each.objective for each in endless]
    assert (comparison.warnings, comparison.is_lower_bound("-PT")) == ([], False)
    assert compare(["-PT"], BRIEF, replications=9, workers=3).runs["-PT"] == comparison.runs["-PT"]
    assert compare_suite(["-PT"], [BRIEF], replications=9).on("brief").runs["-PT"] == comparison.runs["-PT"]


def test_an_overloaded_line_and_an_order_list_are_played_as_they_are():
    overloaded = BRIEF.replace(load=1.5)
    for comparison, instance in (
        (compare(["-PT"], overloaded, replications=1), overloaded.generate()),
        (compare(["-PT"], instance=BRIEF.generate()), BRIEF.generate()),
    ):
        assert comparison.values("-PT")[0] == evaluate("-PT", instance).objective
        assert "flatters the score" in comparison.warnings[-1]
        assert not comparison.is_lower_bound("-PT")


def test_a_score_whose_arrivals_still_ran_out_is_a_lower_bound_everywhere(dffl):
    FRAGILE.save("line.toml")
    shown = dffl(
        "compare",
        "--scenario",
        "line.toml",
        f"--agent={STARVING}",
        "--agent",
        "SST",
        "--replications",
        3,
        "--out",
        "out",
    )
    assert f"only a lower bound (>=) for {STARVING} (3 of 3)" in shown.err
    loaded = Comparison.load("out")
    longest = FRAGILE.replace(trailing_jobs=16 * FRAGILE.job_count - 20)
    assert loaded.values(STARVING).tolist() == [evaluate(STARVING, longest.generate(s)).objective for s in range(3)]
    assert [each["is_lower_bound"] for each in loaded.to_dict()["agents"].values()] == [False, True]
    for text in (shown.out, repr(loaded), Path("out/ranking.tex").read_text().replace(r"\textgreater{}", ">")):
        rows = [row for row in text.splitlines() if "1000" in row or "SST" in row]
        assert [row.count(">=") for row in rows] == [0, 2]
    assert f"&gt;={loaded.estimate(STARVING).mean:,.0f}" in Path("out/report.html").read_text(encoding="utf-8")
    assert ",lower," in Path("out/ranking.csv").read_text(encoding="utf-8")


def test_a_ratio_is_a_bound_if_one_of_its_sides_is(tmp_path):
    suite = compare_suite([STARVING], [FRAGILE, BRIEF], replications=2)
    assert [">=" in row for row in repr(suite).splitlines() if row.startswith(("fragile", "brief"))] == [True, False]
    suite.save(tmp_path)
    assert SuiteComparison.load(tmp_path).to_dict()["agents"][STARVING]["is_lower_bound"]
    assert [r"\textgreater{}=" in row for row in suite.to_latex().splitlines()[5:8]] == [True, False, True]
    assert r"\textless{}=" in compare_suite(["SST"], [FRAGILE], reference=STARVING, replications=2).to_latex()


def test_a_run_that_would_pass_a_limit_of_size_is_a_lower_bound(monkeypatch):
    line = BRIEF.replace(trailing_jobs=0)
    monkeypatch.setattr("dffl_env.scenarios.settings.MAX_JOBS", 30)
    comparison = compare(["0"], line, replications=1)
    assert (comparison.values("0")[0], comparison.is_lower_bound("0")) == (
        evaluate("0", line.generate()).objective,
        True,
    )


def test_a_fixed_plan_is_not_moved_by_more_arrivals():
    line = BRIEF.replace(trailing_jobs=0)
    result = evaluate("0", line.generate())
    comparison = compare({"plan": FixedPlan(result.schedule)}, line, replications=1)
    assert (result.arrivals_ran_out, comparison.values("plan")[0], comparison.warnings) == (True, result.objective, [])
