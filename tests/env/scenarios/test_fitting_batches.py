from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from dffl_env import InputError, Instance, Line, Scenario, Stage, evaluate, fit_scenario, load_instance, save_instance
from dffl_env.fitting import fit
from dffl_env.tables.template import template_instance
from dffl_lab.comparison import fit_check
from dffl_lab.comparison.fit_check import check_fit

FORMATS = Path(__file__).parents[2] / "formats"


def one_machine(release, load=0.8):
    release, instants = np.sort(release), np.unique(release)
    mean = load * np.diff(instants).mean() * len(instants) / len(release)
    times = np.random.default_rng(0).uniform(0.2, 1.8, (len(release), 1)) * mean
    return Instance.from_arrays(Line([Stage("cut")]), release, times)


def daily(days, fewest, most):
    return np.repeat(np.arange(days) * 1440.0, np.random.default_rng(1).integers(fewest, most + 1, days))


def sizes(release):
    return np.unique(release, return_counts=True)[1].tolist()


SMALL = one_machine(daily(20, 90, 110))
SHAPES = {
    "daily": daily(20, 900, 1100),
    "few and huge": daily(3, 2100, 2400),
    "many": daily(300, 40, 60),
    "among single orders": np.r_[daily(60, 90, 110), np.random.default_rng(2).uniform(0, 60 * 1440, 9000)],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_fit_of_batches_measures_whole_releases_and_scores_as_its_history(shape):
    history = one_machine(SHAPES[shape])
    fitted = fit_scenario(history)
    lists = [fitted.generate(seed, "validation") for seed in range(3)]
    for drawn in lists:
        measured = sizes(drawn.release[drawn.measured])
        assert len(drawn) == fitted.job_count
        assert len(measured) >= 2
        assert set(measured) <= set(sizes(history.release))
        assert not set(drawn.release[drawn.measured]) & set(drawn.release[~drawn.measured])
    for rule in ("0", "PT"):
        on_fit = np.mean([evaluate(rule, drawn).objective for drawn in lists])
        assert on_fit == pytest.approx(evaluate(rule, history).objective, rel=0.12)


@pytest.mark.parametrize(
    ("window", "measured"),
    [
        ((0, 25, 0), range(25)),
        ((5, 20, None), range(10, 30)),
        ((12, 3, None), range(10, 20)),
        ((10, 15, 2), range(10, 20)),
        ((0, 1, None), range(2)),
    ],
)
def test_any_window_gives_its_number_of_jobs(window, measured):
    settings = dict(zip(("warmup_jobs", "measured_jobs", "trailing_jobs"), window, strict=True))
    scenario = fit_scenario(one_machine(daily(5, 10, 10))).replace(**settings)
    drawn = scenario.generate()
    assert (len(drawn), np.flatnonzero(drawn.measured).tolist()) == (scenario.job_count, list(measured))


def test_the_vector_env_scores_lists_that_differ_in_their_measured_count():
    scenario = fit_scenario(one_machine(daily(12, 3, 9)))
    envs = gym.make_vec("DFFL-v0", 3, scenario=scenario)
    envs.reset(seed=1)
    returns, running = np.zeros(3), np.ones(3, bool)
    while running.any():
        _, rewards, ended, *_ = envs.step(np.zeros(3, int))
        returns += rewards * running
        running &= ~ended
    lists = [scenario.generate(seed) for seed in (1, 2, 3)]
    assert len({drawn.measured.sum() for drawn in lists}) > 1
    assert -returns == pytest.approx([evaluate("0", drawn).objective for drawn in lists])


def test_the_cap_on_kept_orders_cuts_no_release(monkeypatch):
    monkeypatch.setattr(fit, "MAX_FITTED_ORDERS", 250)
    kept = fit_scenario(SMALL).history.gap
    assert len(kept) <= 250
    assert set(sizes(np.cumsum(kept))) <= set(sizes(SMALL.release))
    with pytest.raises(InputError, match="300 orders have the same release"):
        fit_scenario(one_machine(daily(2, 300, 300)))


def test_a_file_says_whether_orders_come_in_batches(tmp_path):
    single = fit_scenario(template_instance(1500)).to_dict()["history"]
    assert (single["version"], "in_batches" in single) == (4, False)
    fitted = fit_scenario(SMALL)
    fitted.save(tmp_path / "a.toml")
    save_instance(fitted.generate(), tmp_path / "a.json")
    assert Scenario.from_file(tmp_path / "a.toml") == load_instance(tmp_path / "a.json").scenario == fitted
    text = (tmp_path / "a.toml").read_text()
    (tmp_path / "a.toml").write_text(text.replace("version = 4", "version = 5"))
    with pytest.raises(InputError, match="history: version 5 is newer"):
        Scenario.from_file(tmp_path / "a.toml")


def test_stored_batches_give_the_instances_that_they_always_gave():
    drawn = Scenario.from_file(FORMATS / "fitted-batches-1.toml").generate(1)
    assert np.flatnonzero(drawn.measured).tolist() == list(range(100, 200))
    assert evaluate("PT", drawn).objective == pytest.approx(23.16499999760002)


def test_the_check_finds_a_fit_that_measures_the_front_of_a_release():
    sound = fit_scenario(SMALL)
    front = sound.replace(history=replace(sound.history, in_batches=False), warmup_jobs=0, measured_jobs=40)
    assert check_fit(SMALL, sound).warning is None
    found = check_fit(SMALL, front)
    assert found.on_history["SPT"] == evaluate("PT", SMALL).objective
    assert found.on_fit["FIFO"] < found.on_fit["SPT"]
    assert "may rank rules wrongly" in found.warning


def test_the_check_finds_a_busy_season():
    gaps = np.random.default_rng(0).exponential(1, 6000) * np.repeat([1.5, 0.6], 3000)
    history = one_machine(np.cumsum(gaps))
    assert "does not survive resampling" in check_fit(history, fit_scenario(history)).warning


def test_the_check_is_quiet_on_sound_fits():
    histories = [template_instance(600, seed, "train") for seed in range(15)]
    assert not any(check_fit(history, fit_scenario(history)).warning for history in histories)


def test_the_check_says_what_it_could_not_play(monkeypatch):
    monkeypatch.setattr(fit_check, "_HISTORY_EFFORT", 50_000)
    played = check_fit(SMALL, fit_scenario(SMALL)).orders
    assert played in np.cumsum(sizes(SMALL.release))[:-1]
    monkeypatch.setattr(fit_check, "_HISTORY_EFFORT", 100)
    skipped = check_fit(SMALL, fit_scenario(SMALL))
    assert skipped.to_dict()["agrees"] is None
    assert "not checked" in skipped.warning
