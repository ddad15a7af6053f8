"""A command's files are saved whatever becomes of its printing, and a bad path is found before the work."""

import os
import sys
from pathlib import Path

import pytest

from dffl_env import Instance, Job, Stage, save_instance


@pytest.fixture(autouse=True)
def _instance(dffl):
    Path("line").mkdir()
    Path("line/orders.csv").write_text("id,release,cut\n" + "".join(f"J{n},{9 * n},{n % 5 + 1}\n" for n in range(40)))
    Path("line/stages.csv").write_text("stage,machines\ncut,1\n")


COMMANDS = {
    "p.csv": ["run", "line", "--schedule"],
    "p.xlsx": ["solve", "line", "--steps", 10, "--schedule"],
    "new.json": ["generate", "--jobs", 3, "--out"],
    "fit.toml": ["fit", "line", "--out"],
    "draft.toml": ["check", "line", "--out"],
}


@pytest.mark.parametrize("name", COMMANDS)
def test_a_closed_pipe_loses_nothing(dffl, monkeypatch, name):
    pipes = [os.pipe(), os.pipe()]
    for reading_end, _ in pipes:
        os.close(reading_end)
    with open(pipes[0][1], "w") as out, open(pipes[1][1], "w") as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        assert dffl(*COMMANDS[name], name).code == 0
    assert Path(name).stat().st_size


@pytest.mark.parametrize("folder", ["line/orders.csv", "x" * 300])
@pytest.mark.parametrize("command", [*COMMANDS.items(), ("out", ["study", "--out"]), ("out", ["evolve", "--out"])])
def test_a_path_that_cannot_be_written_is_found_first(dffl, command, folder):
    name, arguments = command
    outcome = dffl(*arguments, f"{folder}/{name}")
    assert outcome.refused("cannot be written")
    assert (outcome.out, outcome.err.count("\n")) == ("", 1)


def test_a_format_that_cannot_hold_the_plan_is_found_before_the_search(dffl, monkeypatch):
    monkeypatch.setattr("baselines.solving.solve", None)
    save_instance(Instance([Stage("cut")], [Job("A", {"cut": 1}, notes={"text": "x" * 40_000})]), "long.json")
    assert dffl("solve", "line", "--schedule", "p.ods").refused(".ods format is not supported")
    assert dffl("solve", "long.json", "--schedule", "p.xlsx").refused("characters of a cell")


def test_the_files_of_two_runs_are_never_mixed(dffl, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    Path("p.csv").write_text("old")
    monkeypatch.setattr("dffl_lab.report.files.save_page", fail)
    assert dffl("run", "line", "--schedule", "p.csv", "--report", "p.html", "--overwrite").refused("No space")
    assert Path("p.csv").read_text() == "old"
