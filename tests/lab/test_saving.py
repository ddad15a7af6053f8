"""A folder of results holds the files of one run, whatever happens."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from jinja2 import UndefinedError

from dffl_env import Scenario
from dffl_env.common.storage import write_text
from dffl_lab.study.report import save_study

QUICK = ("compare", "--agent", "SST", "--agent", "FIFO", "--replications", 2, "--out", "out")
TINY = Scenario(stages=1, warmup_jobs=0, measured_jobs=4, trailing_jobs=0)


@pytest.fixture(autouse=True)
def _undrawn_charts(monkeypatch):
    def save_chart(chart, folder):
        for suffix in (".png", ".svg"):
            write_text(folder / (chart.name + suffix), repr(chart))

    monkeypatch.setattr("dffl_lab.report.static.save_chart", save_chart)


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}


def test_a_failed_overwrite_changes_nothing_and_still_shows_the_results(dffl):
    assert dffl(*QUICK).code == 0
    Path("out/terms.tex").unlink()
    Path("out/terms.tex").mkdir()
    before = contents()
    failed = dffl(*QUICK, "--seed", 7, "--overwrite")
    assert failed.refused("terms.tex: cannot be written")
    assert "seeds 7-8" in failed.out
    assert contents() == before


def test_an_overwrite_leaves_no_file_of_the_earlier_run_and_all_of_the_users(dffl):
    TINY.save("tiny.toml")
    suite = ("--scenario", "tiny.toml", "--scenario", "steady-u85-s20", "--group", "two=PT", "--group", "two=DD")
    assert dffl("compare", "--agent", "SST", "--replications", 1, "--out", "out").code == 0
    Path("out/stages.csv").write_text("mine")
    fewest = set(contents())
    for options, file, version in ((("--scenario", "tiny.toml", "--optimum"), "comparison", 3), (suite, "suite", 2)):
        assert dffl(*QUICK, *options, "--overwrite").code == 0
        assert [name for name in contents() if name.endswith(".json")] == [f"{file}.json"]
        assert json.loads(contents()[f"{file}.json"])["version"] == version
    assert dffl("compare", "--agent", "SST", "--replications", 1, "--out", "out", "--overwrite").code == 0
    assert set(contents()) == fewest


def test_a_study_leaves_no_file_of_a_comparison_and_fails_as_a_whole(dffl, monkeypatch):
    assert dffl(*QUICK).code == 0
    before = contents()
    study = SimpleNamespace(comparisons={}, to_dict=dict)
    monkeypatch.setattr("dffl_lab.study.report.study_report", lambda *_: SimpleNamespace(command=None))
    with pytest.raises(UndefinedError):  # its page cannot be written, after its other files were
        save_study(study, "out")
    assert contents() == before
    monkeypatch.setattr("dffl_lab.comparison.files.save_folder", lambda *_: None)
    save_study(study, "out")
    assert set(contents()) == {"replications.csv", "study.json"}


def test_the_files_are_saved_before_anything_is_shown(dffl, monkeypatch):
    seen = []
    monkeypatch.setattr("dffl_lab.cli.commands.compare.show", lambda _: seen.append("report.html" in contents()))
    assert (dffl(*QUICK).code, seen) == (0, [True])


def test_a_folder_that_will_not_do_is_refused_before_the_work(dffl, monkeypatch):
    monkeypatch.setattr("dffl_lab.cli.commands.compare.compare", None)
    Path("file").touch()
    assert dffl("compare", "--out", "file/out").refused("file is a file, not a folder")
    write_text("out/study.json", "{}")
    assert dffl(*QUICK, "--overwrite").refused("out holds a study")
