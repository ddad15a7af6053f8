"""A unit or a time zone that is stated wins over one that is inferred."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from dffl_env import InputError, load_instance, save_instance

from .samples import load, plant


def minutes(path, header, cell, mapping=""):
    is_per_piece = "pc" in header + mapping or "piece" in mapping
    orders = f"id,quantity,{header}\nA,2,{cell}" if is_per_piece else f"id,{header}\nA,{cell}"
    plant(path, orders, mapping=f'orders.stages.cut = "{header}"\n{mapping}')
    return load(path)[0].processing.item()


@pytest.mark.parametrize(
    ("header", "mapping", "expected"),
    [
        ("p_j", "", 30),
        ("proc_j", 'time_unit = "minutes"', 30),
        ("t_s", 'time_unit = "minutes"', 30),
        ("time_std", 'time_unit = "minutes"', 30),
        ("duree_j", 'orders.units.duree_j = "hours"', 1800),
        ("saw_s", 'time_unit = "minutes"', 0.5),
        ("saw (j)", 'time_unit = "minutes"', 30 * 1440),
    ],
)
def test_a_suffix_that_only_may_be_a_unit_yields(tmp_path, header, mapping, expected):
    assert minutes(tmp_path, header, 30, mapping) == expected


@pytest.mark.parametrize(
    ("header", "cell", "mapping", "line", "expected"),
    [
        ("duree_j", "2", "", 'orders.units.duree_j = "days"', 2880),
        ("saw_min", "45:30", "", 'orders.units.saw_min = "m:ss"', 45.5),
        ("saw_min", "1:30", "", 'orders.units.saw_min = "h:mm"', 90),
        ("saw", "1:30", 'orders.units.saw = "min/pc"', 'orders.units.saw = "minutes per piece, m:ss"', 3),
        (
            "saw_min",
            "1:30",
            'orders.units.saw_min = "per piece"',
            'orders.units.saw_min = "minutes per piece, m:ss"',
            3,
        ),
    ],
)
def test_a_doubtful_unit_is_a_question_whose_line_settles_it(tmp_path, header, cell, mapping, line, expected):
    with pytest.raises(InputError) as refusal:
        minutes(tmp_path, header, cell, mapping)
    assert line in str(refusal.value)
    assert minutes(tmp_path, header, cell, line) == expected


def test_a_duration_is_no_rate(tmp_path):
    with pytest.raises(InputError, match="expected pieces per hour, not the duration '2 h'"):
        minutes(tmp_path, "saw (pcs/h)", "2 h")


@pytest.mark.parametrize(("zone", "offset"), [("Pacific/Kiritimati", "+14:00"), ("Pacific/Pago_Pago", "-11:00")])
def test_now_and_today_are_those_of_the_plant(tmp_path, zone, offset):
    before = datetime.now(UTC) - timedelta(minutes=1)
    with_offsets = load_instance(plant(tmp_path, f"id,release,cut\nA,2020-01-06T06:00{offset},5"), now="now")
    plant(tmp_path, "id,release,cut\nA,2020-01-06 06:00,5")
    save_instance(load_instance(tmp_path, time_zone=zone), tmp_path / "a.json")
    named, saved = load_instance(tmp_path, now="now", time_zone=zone), load_instance(tmp_path / "a.json", now="now")
    today = load_instance(tmp_path, now="today", time_zone=zone)
    after = datetime.now(UTC)
    for instance in (with_offsets, named, saved):
        assert before <= instance.calendar.to_datetime(instance.now) <= after
    days = {f"{moment.astimezone(ZoneInfo(zone)):%Y-%m-%d} 00:00" for moment in (before, after)}
    assert f"{today.calendar.to_datetime(today.now):%Y-%m-%d %H:%M}" in days
