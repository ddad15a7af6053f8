"""Frames, figures and displays, and comparisons that are read again."""

import json
import re
import shutil
from pathlib import Path

import pytest

from dffl_env import InputError, Instance, Job, Scenario, Stage, evaluate
from dffl_lab import Comparison, SuiteComparison, compare, compare_suite

SAMPLES = Path(__file__).parents[1] / "formats"
SMALL = Scenario(name="=small", stages=2, machines=2, warmup_jobs=10, measured_jobs=30, trailing_jobs=600)
HOSTILE = '-<img src=x onerror="alert(1)">$\\x$'
AGENTS = {HOSTILE: "-PT", "GP": ["ST + PT", "-DD"], "ATCS": "ATCS", "SST": "SST"}


@pytest.fixture(scope="module")
def comparison():
    return compare(AGENTS, SMALL, replications=3, seed=4, objective="flow + 9*late")


@pytest.fixture(scope="module")
def suite():
    return compare_suite(AGENTS, [SMALL, SMALL.replace(name="calm", load=0.5)], replications=3, fewer={"GP": 2})


@pytest.fixture
def without_reports(monkeypatch):
    monkeypatch.setattr("dffl_lab.comparison.files.save_folder", lambda *_: None)


def test_a_frame_has_every_run_or_every_agent(comparison, suite):
    runs, summary = comparison.to_frame(), comparison.to_frame(summary=True)
    row = runs.set_index(["training_run", "seed"]).loc["-DD", 5]
    assert (len(runs), row["agent"], row["flow"]) == (15, "GP", evaluate("-DD", SMALL.generate(5)).flow)
    assert runs.groupby("agent")["objective"].mean().to_dict() == pytest.approx(summary["objective"].to_dict())
    assert tuple(summary.loc["GP", ["objective", "objective_low", "objective_high"]]) == comparison.estimate("GP")
    assert len(suite.to_frame()) == 2 * (3 * 3 + 2 * 2)
    ratio = suite.to_frame(summary=True).loc[("calm", "GP"), ["ratio", "ratio_low", "ratio_high"]]
    assert tuple(ratio) == suite.ratio("GP", "calm")


def test_a_plot_has_the_means_and_shows_itself(comparison, suite):
    figure = comparison.plot()
    assert list(figure.axes[0].lines[0].get_xdata()) == [comparison.estimate(a).mean for a in comparison.ranking]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert suite.plot().axes[0].lines[0].get_xdata()[-1] == suite.geometric_mean(suite._rivals[0]).mean
    with pytest.raises(InputError, match="no chart 'alpha', only 'ranking', 'differences', 'trade-off', 'stages'"):
        comparison.plot("alpha")


def test_a_gantt_chart_shows_the_stretch_that_is_asked_for():
    result = evaluate("PT", Instance([Stage("cut")], [Job("A", {"cut": 5}), Job("B", {"cut": 2})]))
    for edges, shown in (((), (0, 7)), ((1, 3), (1, 3)), ((2,), (2, 9)), ((None, 4), (0, 4))):
        assert result.gantt(*edges).axes[0].get_xlim() == shown
    assert {"A", "B"} <= {text.get_text() for text in result.gantt().axes[0].texts}
    with pytest.raises(InputError, match="end must lie after start"):
        result.gantt(3, 3)
    assert re.search(r">mean_flow_time</td><td[^>]*>4.5<", result._repr_html_())


def test_labels_stay_text_in_a_notebook(comparison, suite):
    for page in (comparison._repr_html_(), suite._repr_html_()):
        assert "<img" not in page
        assert "&lt;img src=x" in page
    assert f"{suite.geometric_mean('ATCS').mean:.3f} ±" in suite._repr_html_()


def test_printing_in_a_notebook_gives_text_and_displays_nothing(comparison, monkeypatch):
    plain = repr(comparison)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    assert repr(comparison) == plain


def test_a_saved_comparison_reads_as_it_was(comparison, suite, tmp_path, without_reports):
    for each in (comparison, suite):
        each.save(folder := tmp_path / type(each).__name__)
        loaded = type(each).load(folder)
        assert (loaded.to_dict(), repr(loaded)) == (each.to_dict(), repr(each))
        loaded.save(folder / "again")
        assert type(each).load(folder / "again") == loaded
    assert loaded.on("calm").source == SMALL.replace(name="calm", load=0.5)
    with pytest.raises(InputError, match=r"read it with SuiteComparison\.load"):
        Comparison.load(folder)


@pytest.mark.parametrize(
    "sample", ["comparison-1/scenario", "comparison-1/instance", "comparison-3", "suite-1", "suite-2"]
)
def test_a_stored_folder_gives_the_figures_that_its_release_printed(sample):
    def holds(new, old):  # release 0.1.0 corrected its tests over fewer pairs
        if isinstance(old, dict):
            return all(holds(new[key], old[key]) for key in old.keys() - {"p_holm", "significant"})
        return new == pytest.approx(old)

    loaded = (SuiteComparison if "suite" in sample else Comparison).load(SAMPLES / sample)
    stored = json.loads(next((SAMPLES / sample).glob("*.json")).read_text(encoding="utf-8"))
    header = {"format", "version", "versions", "command", "scenario_settings"}
    assert holds(loaded.to_dict(), {key: stored[key] for key in stored.keys() - header})
    assert loaded.ranking[0] in loaded._repr_html_()
    assert set(loaded.to_frame()["agent"]) == set(stored["agents"])
    assert loaded.plot().axes


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("replications.csv", "SST,1,", "SST,7,", "does not have one row for each seed of 'SST'"),
        ("replications.csv", "SST,1,", "SST,0,", r"replications\.csv: line 3: seed 0 is repeated"),
        ("replications.csv", "SST,1,", "SST,1,x", "line 3: objective must be a number, not 'x"),
        ("replications.csv", "SST,1,", "SST,1,1", "another mean objective"),
        ("replications.csv", ",", ";", "the column 'agent' is missing"),
        ("comparison.json", '"split"', '"spilt"', r"comparison\.json: the field 'split' is missing"),
        ("comparison.json", '"version": 1', '"version": 9', "upgrade dffl-env"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, file, old, new, message):
    shutil.copytree(SAMPLES / "comparison-1" / "scenario", tmp_path, dirs_exist_ok=True)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        Comparison.load(tmp_path)
