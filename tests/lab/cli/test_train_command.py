import shlex
import sys

import pytest

from dffl_env import Scenario

pytest.importorskip("sb3_contrib")

BRIEF = ("--scenario", "mine.toml", "--steps", 2048, "--validation-seeds", 2)


@pytest.fixture
def line(dffl):
    Scenario(stages=2, machines=[1, 2], families=3, warmup_jobs=20, measured_jobs=400).save("mine.toml")


def test_a_trained_policy_is_an_agent_and_its_command_repeats_it(dffl, line):
    run = dffl("train", *BRIEF, "--features", "PT, ST", "--seed", 4, "--width", 8, "--out", "run", "--json").json
    assert (run["settings"]["features"], run["settings"]["seed"]) == (["PT", "ST"], 4)
    scoring = ("--scenario", "mine.toml", "--split", "validation", "--replications", 2, "--json")
    scores = dffl("compare", "--agent", run["policy"], "--agent", "SST", *scoring).json["agents"]
    assert scores[run["policy"]]["objective"] == pytest.approx(run["validation_objective"])
    assert scores["SST"]["objective"] == pytest.approx(run["sst_validation_objective"])

    again = shlex.split(run["command"])[1:]
    assert dffl(*again).refused("run already exists")
    assert dffl(*again, "--overwrite", "--json").json["history"][-1]["objective"] == run["history"][-1]["objective"]
    assert dffl("train", "--out", "run", "--resume", "--algo", "dqn-select").refused("algo was 'ppo'")
    assert dffl("train", "--out", "run", "--resume", "--width", 16).refused("width was 8 and is now 16")
    assert 8000 <= dffl("train", "--out", "run", "--resume", "--steps", 8000, "--json").json["steps"] < 12_000


def test_the_teacher_is_evolved_unless_named(dffl, line):
    run = dffl("train", "--algo", "ppo-imitate", *BRIEF, "--imitation-steps", 100, "--out", "run", "--json").json
    assert run["teacher"] == "evolved"
    assert dffl("train", "--out", "run", "--resume", "--teacher", "SST").refused("another teacher")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--algo", "ppo-selct"), "did you mean 'ppo-select'"),
        (("--steps", 0), "steps must be"),
        (("--alpha", 2), "alpha must be"),
        (("--learning-rate", "nan"), "learning_rate must be"),
        (("--scenario", "absent.toml"), "absent.toml"),
        (("--features", "PT,NOW"), "NOW depends on the clock"),
        (("--shop-features", "PT"), "belongs in features"),
        (("--rule", "ST"), "rules is no setting of ppo"),
        (("--algo", "dqn-select", "--rule", "ST"), "at least two"),
        (("--algo", "ppo-imitate", "--teacher", "SSTT"), "did you mean"),
        (("--teacher", "SST"), "a teacher is for ppo-imitate"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(dffl, tmp_path, flags, words):
    assert dffl("train", "--out", "run", *flags).refused(words)
    assert not (tmp_path / "run").exists()


def test_a_missing_extra_names_the_install_command(dffl, monkeypatch):
    monkeypatch.setitem(sys.modules, "sb3_contrib", None)
    assert dffl("train", "--out", "run").refused('pip install ".[rl]"')
