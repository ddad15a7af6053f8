from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dffl_env import (
    Calendar,
    InputError,
    InputWarning,
    Instance,
    Job,
    Line,
    Machine,
    Running,
    Scenario,
    Shifts,
    Stage,
    fit_scenario,
    save_instance,
)
from dffl_env.fitting.fit import fit_history
from dffl_env.model.fields import JOB_FIELDS, PLANT_FEATURES
from dffl_lab.comparison.fit_check import check_fit

FORMATS = Path(__file__).parents[2] / "formats"
DAYS = Shifts(24, [(6, 14)], "days")
WEEKDAYS = Shifts(168, [(24 * day + 6, 24 * day + 14) for day in range(5)])
SAW = Machine("saw", 2, ["red"], DAYS, set_up_for="red")
LASER = Machine("la ser", stops=[(31, 33)], breakdowns=[(10, 12), (40, 44), (96, 102)])
KINDS = [
    {"processing": {"cut": 1, "pack": 1}, "family": "red", "weight": 3, "actual": {"cut": 1.25}},
    {"processing": {"cut": {"la ser": 2}}, "family": "blue"},
    {"processing": {"cut": {"saw": 1, "la ser": 3}, "pack": 2}, "family": "red", "actual": {"pack": 0.5}},
]
# Each day has an order at 06:00, one at 09:00 that is long overdue, and one at 20:00 without a due date.
ORDERS = [
    Job(f"{day}-{hour}", release=24 * day + hour, due=allowance and 24 * day + hour + allowance, **kind)
    for day in range(4)
    for hour, allowance, kind in zip((6, 9, 20), (8, -500, None), KINDS, strict=True)
]
HISTORY = Instance([Stage("cut", [SAW, LASER], [[0, 1], [1, 0]]), Stage("pack", 2)], ORDERS, ["red", "blue"])
FITTED = fit_scenario(HISTORY)


def kinds(instance):
    """Every field of each order, with times relative to its day."""
    day = instance.release // 24 * 24
    columns = {field.name: getattr(instance, field.name) for field in JOB_FIELDS if field.name != "measured"}
    columns |= {"release": instance.release - day, "due": instance.due - day}
    return set(map(repr, zip(*(column.tolist() for column in columns.values()), strict=True)))


def one_machine(releases, allowance=30.0, **machine):
    line = Line([Stage("cut", [Machine("saw", **{"shifts": WEEKDAYS} | machine)])])
    releases = np.asarray(releases, float)
    return Instance.from_arrays(line, releases, np.full((len(releases), 1), 0.5), due=releases + allowance)


def in_hours(weeks, per_week=40):
    worked = np.sort(np.random.default_rng(0).uniform(0, 40 * weeks, int(per_week * weeks)))
    return worked // 40 * 168 + worked % 40 // 8 * 24 + 6 + worked % 8


def are_in_hours(times):
    return ((times % 168 < 120) & (times % 24 >= 6) & (times % 24 < 14)).all()


def test_every_feature_is_kept():
    drawn = FITTED.generate(1)
    assert drawn.features == HISTORY.features == set(PLANT_FEATURES) - {"running jobs", "a backlog"}
    assert kinds(drawn) == kinds(HISTORY)
    assert drawn.due.min() < 0
    saw, laser = drawn.line.listed_machines
    assert (saw, drawn.stages[0].setup, drawn.stages[1]) == (SAW, HISTORY.stages[0].setup, HISTORY.stages[1])
    assert laser.stops[:3] == ((31, 33), (127, 129), (223, 225))
    # From 6 to 102 it was down three times, for 12 in all.
    assert (FITTED.machines[0][1].mean_time_between_failures, laser.mean_repair) == (28, 4)
    assert laser.breakdowns != FITTED.generate(2).line.listed_machines[1].breakdowns


def test_the_file_loses_nothing_and_a_stored_one_draws_as_it_did(tmp_path):
    short = fit_scenario(one_machine(in_hours(1)))
    for fitted in (FITTED, short):
        fitted.save(tmp_path / "a.toml", overwrite=True)
        assert {Scenario.from_file(tmp_path / "a.toml"), Scenario.from_dict(fitted.to_dict())} == {fitted}
        assert (fitted.to_dict()["version"], fitted.to_dict()["history"]["version"]) == (3, 4)
    drawn = Scenario.from_file(FORMATS / "fitted-plant-2.toml").generate(1)
    assert (drawn.release[:4].tolist(), kinds(drawn)) == ([6, 9, 20, 30], kinds(HISTORY))


@pytest.mark.parametrize("weeks", [0.6, 1.5, 6])
@pytest.mark.parametrize("load", [None, 0.2, 1.4])
def test_orders_of_working_hours_still_arrive_in_them(weeks, load):
    fitted = fit_scenario(one_machine(in_hours(weeks))).replace(measured_jobs=3000, start_time=1000)
    assert fitted.loads() == pytest.approx([0.5], rel=0.12)
    fitted = fitted.replace(load=load) if load else fitted
    drawn = fitted.generate()
    assert are_in_hours(drawn.release)
    assert 1000 <= drawn.release[0] < 1168
    assert len(drawn) * 0.5 / (np.ptp(drawn.release) * 40 / 168) == pytest.approx(fitted.loads()[0], rel=0.05)
    assert drawn.release[:20].tolist() == fitted.replace(measured_jobs=20).generate().release[:20].tolist()
    assert drawn.release.tolist() != fitted.generate(1).release.tolist()


def test_a_short_history_keeps_allowances_in_working_time():
    # Each order has three working hours. Those of the night before count from 06:00.
    history = one_machine([6, 7, 9, 28, 31], allowance=np.array([3, 3, 3, 5, 3]))
    fit = fit_history(history)
    drawn = fit.scenario.generate()
    closed = [
        sum(b - a for a, b in WEEKDAYS.closed_between(*ends)) for ends in zip(drawn.release, drawn.due, strict=True)
    ]
    assert drawn.due - drawn.release - closed == pytest.approx(3)
    assert "outside working hours (1)" in fit.methods[1]


def test_a_release_at_midnight_of_each_weekday_stays_one():
    history = one_machine(np.repeat([168 * (52 + week) + 24 * day for week in range(4) for day in range(5)], 8))
    fitted = fit_scenario(history)
    assert fitted.loads() == pytest.approx([0.5])
    assert fitted.generate().release[:160].tolist() == (history.release - 168 * 52).tolist()


def test_a_holiday_recurs_and_no_order_arrives_in_it():
    releases = in_hours(4)
    holiday = (168 + 48, 168 + 72)
    history = one_machine(releases[(releases < holiday[0]) | (releases >= holiday[1])], stops=[holiday, (9000, 9024)])
    with pytest.warns(InputWarning, match="leaves out stops that come before its first order or after its last"):
        drawn = fit_scenario(history).replace(measured_jobs=1000).generate()
    assert drawn.line.listed_machines[0].stops[:2] == (holiday, (holiday[0] + 672, holiday[1] + 672))
    days = set((drawn.release % 672 // 24).tolist())
    assert days == {7 * week + day for week in range(4) for day in range(5)} - {9}


@pytest.mark.parametrize("field", ["stops", "breakdowns"])
def test_a_machine_that_was_never_open_is_named(field):
    with pytest.warns(InputWarning, match=rf"leaves out {field} .* throughout .*'saw'"):
        assert fit_scenario(one_machine(in_hours(1), **{field: [(0, 900)]})).generate().features == {"shifts"}


def test_a_long_history_keeps_its_latest_weeks_at_the_load_of_all(monkeypatch):
    monkeypatch.setattr("dffl_env.fitting.thinning._KEPT_ORDERS_OF_PERIODS", 100)
    fit = fit_history(one_machine(np.append(in_hours(10, 20), 1680 + in_hours(10, 60))))
    assert len(fit.scenario.history.sample) == pytest.approx(480, abs=30)
    assert fit.scenario.loads() == pytest.approx([0.5], rel=0.04)
    assert "only the latest" in fit.left_out[0]


def test_shifts_across_daylight_saving_become_weekly():
    calendar = Calendar(datetime(2026, 3, 9, tzinfo=ZoneInfo("Europe/Berlin")), "hours")

    def elapsed(hours):
        return [calendar.to_time(calendar.origin + timedelta(hours=each)) for each in hours]

    shifts = Shifts(
        168 * 52, [elapsed([168 * week + a, 168 * week + b]) for week in range(52) for a, b in WEEKDAYS.open]
    )
    history = one_machine(elapsed(in_hours(6)), shifts=shifts).take(calendar=calendar)
    assert not are_in_hours(history.release)
    drawn = fit_scenario(history).generate()
    assert drawn.line.listed_machines[0].shifts == WEEKDAYS
    assert are_in_hours(drawn.release)


def test_machines_and_hours_can_change():
    fitted = fit_scenario(one_machine(in_hours(3)))
    wider = fitted.replace(machines=2)
    assert [machine.shifts for machine in wider.generate().line.listed_machines] == [WEEKDAYS] * 2
    assert wider.loads()[0] == pytest.approx(fitted.loads()[0] / 2)
    assert fitted.replace(shifts=None).loads()[0] == pytest.approx(fitted.loads()[0] * 40 / 168)
    assert FITTED.replace(machines=[[Machine("new"), *FITTED.machines[0]], 2]).generate().planned_times[
        :3
    ].tolist() == [
        [1, 0.5, 1],
        [0, 0, 2],
        [0, 1, 3],
    ]
    for changes, message in [
        ({"machines": 2, "stop_period": None}, "stage 'cut' must list one of"),
        (
            {"machines": [[SAW, Machine("la ser", families=["red"])], 2], "stop_period": None},
            "no machine of stage 'cut'",
        ),
        ({"load": 500}, "times the recorded arrival rate"),
        ({"weight": 2}, "takes weight from its history"),
    ]:
        with pytest.raises(InputError, match=message):
            FITTED.replace(**changes)


def test_what_is_left_out_is_named(dffl):
    running = Job("R", {"cut": 2}, 1, family="red", running=Running("saw", 8), notes={"Customer": "Mill"})
    backlog = Instance(HISTORY.stages, [running, *ORDERS], HISTORY.families, now=7)
    with pytest.warns(InputWarning) as said:
        assert fit_scenario(backlog).generate().features == HISTORY.features
    save_instance(backlog, "a.json")
    outcome = dffl("fit", "a.json", "--json")
    assert outcome.json["left_out"] == [str(each.message) for each in said]
    assert all(words in outcome.err for words in ("(now)", "running operations (1)"))
    assert outcome.json["stages"]["cut"]["open_share"] == pytest.approx((1 / 3 + 94 / 96 * 89 / 101) / 2)
    assert all(
        words in dffl("fit", "a.json").out for words in ("shares of open time", "stops repeat every 96", "Customer")
    )


def test_a_fit_recovers_a_plant_and_its_check_sees_a_lost_feature():
    truth = Scenario.named("plant-all").replace(stages=2, load=0.8, warmup_jobs=0, measured_jobs=1200, trailing_jobs=0)
    history = truth.generate(0, "train")
    fitted = fit_scenario(history).replace(warmup_jobs=100, trailing_jobs=100)
    assert fitted.loads() == pytest.approx(truth.loads(history.line), rel=0.08)
    assert check_fit(history, fitted).to_dict()["agrees"]
    assert check_fit(history, fitted.replace(shifts=None)).disagreements


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("weight = 3", "weight = 0", r"orders\[0\]: weight must be"),
        ("weight = 3", "wait = 3", "unknown field 'wait'"),
        ("[1.25, 1]", "[1.25]", "actual needs 2 numbers, one for each stage"),
        ("[30, ", "[3, ", "in the order of their releases"),
        ("period = 24, slices", "period = 2400, slices", "periods: the releases must"),
        ("slices = 7", "slices = 0", "slices must be"),
        ("version = 3", "version = 2", "unknown field 'machines'"),
        ("version = 2", "version = 7", "version 7 is newer"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    text = (FORMATS / "fitted-plant-2.toml").read_text(encoding="utf-8")
    (tmp_path / "a.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        Scenario.from_file(tmp_path / "a.toml")
