"""Consoles, shells and paths that are not those of Linux."""

import errno
import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from dffl_env import Instance, Job, Stage, save_instance
from dffl_lab.cli import COMMANDS, main
from dffl_lab.output.provenance import command_line, has_option, quoted


@pytest.fixture(autouse=True)
def _instance(dffl):
    jobs = [Job("żółw", {"Cięcie": 10, "pack": 1}), Job("短", {"Cięcie": 1, "pack": 2}, 1)]
    save_instance(Instance([Stage("Cięcie"), Stage("pack")], jobs), "line.json")


def on_console(encoding, *arguments):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", streams[0])
        patch.setattr(sys, "stderr", streams[1])
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
    return stop.value.code or 0, *(stream.buffer.getvalue().decode(encoding) for stream in streams)


@pytest.mark.parametrize(
    ("encoding", "stage", "margin"),
    [
        ("utf-8", "Cięcie", "±"),
        ("cp1250", "Cięcie", "±"),
        ("cp1252", r"Ci\u0119cie", "±"),
        ("cp866", r"Ci\u0119cie", r"\xb1"),
        ("ascii", r"Ci\u0119cie", r"\xb1"),
    ],
)
def test_any_console_shows_any_text(encoding, stage, margin):
    code, out, _ = on_console(encoding, "run", "line.json")
    assert (code, out.splitlines()[-2].split()[0]) == (0, stage)
    assert f" {margin} " in on_console(encoding, "compare", "--agent", "SST", "--replications", "2")[1]
    code, _, err = on_console(encoding, "run", "Cięcie.json")
    assert (code, f"{stage}.json: cannot be read" in err) == (2, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_ascii(dffl, command):
    assert dffl(command, "--help").out.isascii()


def test_no_file_is_opened_in_the_systems_own_encoding():
    commands = [["run", "line.json", "--schedule", "s.csv", "--report", "r.html"], ["generate", "--out", "tables"]]
    commands += [["solve", "line.json", "--solver", "milp"], ["fit", "tables", "--out", "fit.toml"]]
    script = f"from dffl_lab.cli import build_app\nfor each in {commands}: build_app()(each, standalone_mode=False)"
    strict = [sys.executable, "-X", "warn_default_encoding", "-c", script]
    said = subprocess.run(strict, capture_output=True, text=True, check=True).stderr.splitlines()
    assert [line for line in said if "EncodingWarning" in line and "site-packages" not in line] == []


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\work\Cięcie.xlsx", r"C:\work\Cięcie.xlsx"),
        ("8*ST + PT", '"8*ST + PT"'),
        ("W&I", '"W&I"'),
        ("min(ST,PT)", '"min(ST,PT)"'),
        ("Ann's", '"Ann\'s"'),
        ("C:\\my work\\", '"C:\\my work\\\\"'),
        ('a"b', '"a""b"'),
        ("95%PATH%", '"95"^%"PATH"^%'),
        ("", '""'),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell_and_read_back_anywhere(word, typed, monkeypatch):
    for platform in ("linux", "win32"):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", platform)
            own = quoted(word)
            with_option = command_line("evolve", start_from=word, instance=word)
            without = command_line("evolve", start_from=word, out="a --instance b")
        assert own == typed if platform == "win32" else shlex.split(own) == [word]
        assert has_option(with_option, "--instance")
        assert not has_option(without, "--instance")


def test_a_suggested_command_is_quoted(dffl):
    assert f"dffl compare --instance {quoted('my line')}" in dffl("generate", "--out", "my line").err


@pytest.mark.parametrize(
    ("agent", "words"),
    [
        (r"C:\work\mine.py", r"as in C:\work\mine.py:MyAgent"),
        ("C:/work/mine.py:", "as in C:/work/mine.py:MyAgent"),
        (r"C:\work\mine.py:Mine", r"C:\work\mine.py: no such file"),
        (r"C:\work\mine:Mine", "must end in .py"),
        (r"C:\work\rule.json", r"C:\work\rule.json: cannot be read"),
        (r"C:\work\rules", "is not an agent's file"),
        (r"work\rules", "is not an agent's file"),
    ],
)
def test_a_drive_is_not_taken_for_a_module(dffl, agent, words):
    assert dffl("run", "line.json", "--agent", agent).refused(words)


@pytest.mark.skipif(os.name == "nt", reason="a folder stands in for the drive")
def test_agents_are_found_on_a_drive(dffl):
    Path("C:/rules").mkdir(parents=True)
    Path("C:/rules/rule.json").touch()
    Path("C:/mine.py").write_text("class First:\n    def act(self, decision):\n        return 0\n")
    assert dffl("run", "line.json", "--agent", "C:/mine.py:First", "--json").json["makespan"] == 13
    assert dffl("run", "line.json", "--agent", "C:/rules").refused("did you mean C:/rules/rule.json")


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (EOFError("Ran out of input"), "ended too soon (Ran out of input)"),
        (OSError(errno.ENOSPC, "No space left on device", "curves"), "curves: No space left on device"),
    ],
)
def test_a_failure_of_the_system_names_its_cause(dffl, monkeypatch, error, words):
    def fail(*_):
        raise error

    monkeypatch.setattr("dffl_lab.cli.commands.run.run_agent", fail)
    assert dffl("run", "line.json").refused(words)
