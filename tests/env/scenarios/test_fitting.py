import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from dffl_env import (
    InputError,
    Instance,
    Job,
    Line,
    Scenario,
    Stage,
    evaluate,
    fit_scenario,
    load_instance,
    save_instance,
)
from dffl_env.tables.template import template_instance

FORMATS = Path(__file__).parents[2] / "formats"
HISTORY = Instance(
    [Stage("cut", 2, [[0, 8], [4, 0]], [1, 2]), Stage('pa"ck ü'), Stage("unused")],
    [
        Job("A", {"cut": 10, 'pa"ck ü': 6}, 100, 140, "red"),
        Job("B", {"cut": 20}, 100, 90, "blue"),
        Job("C", {"cut": 12, 'pa"ck ü': 9}, 110, None, "red"),
        Job("D", {'pa"ck ü': 3}, 140, 150),
    ],
    ["red", "blue"],
)
FITTED = fit_scenario(HISTORY)


def kinds(instance):
    columns = (instance.processing.tolist(), instance.family.tolist(), np.round(instance.due - instance.release, 6))
    return [(*times, family, allowance) for times, family, allowance in zip(*columns, strict=True)]


def test_loads_worked_by_hand():
    # Three releases 20 apart bring four orders. Two red and one blue visit cut, so 2/9 of its pairs go each way.
    assert FITTED.mean_gap([2, 1, 1]) == 15
    assert FITTED.loads() == pytest.approx([(42 + 3 * 2 / 9 * 12) / 4 / 2 / 15, 18 / 4 / 15, 0])
    assert FITTED.overload_warning is None
    assert "overloaded" in FITTED.replace(interarrival_mean=5).overload_warning


def test_whole_orders_are_resampled_on_the_lines_own_setups():
    drawn = FITTED.replace(start_time=1000).generate(3)
    assert drawn.line == HISTORY.line
    assert set(kinds(drawn)) == set(kinds(HISTORY))
    assert (len(drawn), drawn.measured.sum()) == (400, 100)


def test_orders_released_together_stay_together():
    drawn = FITTED.generate(1)
    first = np.flatnonzero(drawn.processing[:-1, 0] == 10)
    assert len(first) > 50
    assert (drawn.processing[first + 1, 0] == 20).all()
    assert (drawn.release[first + 1] == drawn.release[first]).all()


def test_a_fit_recovers_the_scenario_behind_a_long_history(tmp_path):
    truth = Scenario(stages=3, load=0.8, warmup_jobs=0, measured_jobs=20_000, trailing_jobs=0)
    fitted = fit_scenario(truth.generate(1))
    assert fitted.loads() == pytest.approx([0.8] * 3, abs=0.025)
    scores = [
        np.mean([evaluate("ST", line.generate(seed, "validation")).objective for seed in range(60)])
        for line in (fitted, truth.replace(warmup_jobs=1000, measured_jobs=450, trailing_jobs=None))
    ]
    assert scores[0] == pytest.approx(scores[1], rel=0.05)
    assert fitted.generate(1).line != fitted.generate(2).line  # random setups are drawn afresh
    fitted.save(tmp_path / "a.toml")
    assert len((tmp_path / "a.toml").read_text().splitlines()) < 2050
    assert Scenario.from_file(tmp_path / "a.toml") == fitted


def test_thinning_covers_the_whole_history_and_keeps_its_load():
    times = np.repeat([[1.0], [3.0]], 5000, axis=0)
    fitted = fit_scenario(Instance.from_arrays(Line([Stage("cut")]), np.arange(10_000) // 10 * 40, times))
    assert fitted.processing[0].mean == pytest.approx(2, abs=0.05)
    assert fitted.loads() == pytest.approx([0.5])


def test_seeds_splits_and_windows():
    assert FITTED.generate(1) == FITTED.generate(1) != FITTED.generate(2)
    assert FITTED.generate(1, "train") != FITTED.generate(1)
    longer = FITTED.replace(warmup_jobs=500).generate(1)
    assert longer.release[:400].tolist() == FITTED.generate(1).release.tolist()


def test_load_and_machines_can_change():
    busier = FITTED.replace(load=0.9, measured_jobs=10_000)
    assert max(busier.loads()) == pytest.approx(0.9)
    assert np.diff(busier.generate().release).mean() == pytest.approx(15 * max(FITTED.loads()) / 0.9, rel=0.03)
    wider = FITTED.replace(machines=[{"choice": [2, 4]}, 1, 1]).with_most_machines()
    assert wider.generate().stages[0].machines == 4
    assert wider.loads()[0] == pytest.approx(FITTED.loads()[0] / 2)
    with pytest.raises(InputError, match="takes processing from its history"):
        FITTED.replace(processing=3)


def test_it_travels_like_any_scenario(tmp_path):
    FITTED.save(tmp_path / "a.toml")
    save_instance(FITTED.generate(), tmp_path / "a.json")
    copies = [
        Scenario.from_file(tmp_path / "a.toml"),
        Scenario.from_dict(FITTED.to_dict()),
        pickle.loads(pickle.dumps(FITTED)),
        load_instance(tmp_path / "a.json").scenario,
    ]
    assert len({FITTED, *copies}) == 1
    assert FITTED.named_line is None
    assert fit_scenario(template_instance()) != FITTED


def test_the_envs_play_it():
    env = gym.make("DFFL-v0", scenario=FITTED)
    env.reset(seed=1)
    while not (step := env.step(0))[2]:
        pass
    assert step[4]["objective"] == evaluate("0", FITTED.generate(1)).objective
    envs = gym.make_vec("DFFL-v0", 2, scenario=FITTED)
    envs.reset(seed=1)
    assert np.isfinite(envs.step(np.zeros(2, int))[1]).all()


def test_a_version_1_file_gives_the_instances_that_it_always_gave():
    drawn = Scenario.from_file(FORMATS / "fitted-scenario-1.toml").generate(1)
    assert drawn.release[:8].tolist() == [20.0, 20.0, 40.0, 40.0, 60.0, 60.0, 80.0, 80.0]


@pytest.mark.parametrize("name", ["fitted-scenario-1", "fitted-batches-1", "fitted-plant-2", "scenario-v1"])
def test_an_old_file_is_saved_in_the_newest_version_and_draws_the_same(name, tmp_path):
    old = Scenario.from_file(FORMATS / f"{name}.toml")
    old.save(tmp_path / "new.toml")
    new, document = Scenario.from_file(tmp_path / "new.toml"), old.to_dict()
    assert (document["version"], document.get("history", {"version": 4})["version"]) == (3, 4)
    assert (new, new.generate(1)) == (old, old.generate(1))


def test_an_order_that_was_overdue_on_arrival_is_not_due_before_time_0(tmp_path):
    jobs = [Job(f"J{number}", {"cut": 1}, 500 + 2 * number, 400) for number in range(9)]
    fit_scenario(Instance([Stage("cut")], jobs)).save(tmp_path / "new.toml")
    text = (tmp_path / "new.toml").read_text(encoding="utf-8")
    (tmp_path / "old.toml").write_text(text.replace("version = 4\nclip_due_dates = true\n", ""), encoding="utf-8")
    for name in ("new.toml", "old.toml"):
        assert Scenario.from_file(tmp_path / name).generate().due.min() == 0


def test_version_1_tables_and_calendar():
    instance = load_instance(FORMATS / "instance-calendar-1.json")
    assert instance == load_instance(FORMATS / "tables-1") == load_instance(FORMATS / "tables-1.xlsx")
    assert str(instance.calendar.to_datetime(instance.due[0])) == "2026-03-13 08:00:00"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"blue", 20', '"blau", 20', r"history: orders\[1\]: unknown family 'blau'"),
        ('"blue", 20', '"", 20', "the setups need it"),
        ('"blue", 20, 0', '"blue", 20', "3 processing times"),
        ("[20, 40", "[0, 40", "gap is above 0"),
        ("start_time", "setup", "unknown field 'setup'"),
        ('setups."cut"', "setups.cat", "did you mean 'cut'"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    text = (FORMATS / "fitted-scenario-1.toml").read_text(encoding="utf-8")
    (tmp_path / "a.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Scenario.from_file(tmp_path / "a.toml")


def test_an_empty_file_is_not_the_default_scenario(tmp_path):
    (tmp_path / "a.toml").touch()
    with pytest.raises(InputError, match="empty"):
        Scenario.from_file(tmp_path / "a.toml")


def test_what_cannot_be_fitted():
    with pytest.raises(InputError, match="same release"):
        fit_scenario(Instance([Stage("cut")], [Job("A", {"cut": 1}), Job("B", {"cut": 1})]))
    with pytest.raises(InputError, match="no order has a processing time"):
        fit_scenario(Instance([Stage("cut")], [Job("A", {}), Job("B", {}, 1)]))
