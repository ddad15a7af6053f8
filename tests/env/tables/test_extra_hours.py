"""Working hours on single dates, which add to those of the week."""

import pytest

from dffl_env import load_instance, save_instance

from .samples import fifo, load, plant, question

NOW = "2026-03-20 06:00"  # a Friday
ORDERS = "id,due,cut (h),pack (h)\nA,2026-03-31,20,\nB,2026-03-31,,20"
STAGES = "stage,machines\ncut,1\npack,1"
WEEK = "day,from,to\nMon-Fri,06:00,14:00\n"
SATURDAY = "date,from,to\n2026-03-21,06:00,14:00"
USUAL, SOONER = "Tue 24 10:00", "Mon 23 10:00"


def line(path, mapping=None, orders=ORDERS, **tables):
    return plant(path, orders, STAGES, mapping, **{"shifts": WEEK} | tables)


def ends(path, now=NOW, **options):
    return [spans[-1][-12:] for _, spans in sorted(fifo(load(path, now=now, **options)[0]).items())]


@pytest.mark.parametrize(
    "tables",
    [
        {"shifts": WEEK + "2026-03-21,06:00,14:00"},
        {"shifts": WEEK + "Sat 21 March 2026,06:00,14:00"},
        {"shifts": "day,date,from,to\nMon-Fri,,06:00,14:00\n,21.03.2026,06:00,14:00"},
        {"shifts": "Tag;Datum;Zeit\nMo-Fr;;6-14\nSa;21.03.2026;6-14"},
        {"shifts": "from,to,Mon-Fri,Sat,date\n06:00,14:00,x,,\n06:00,14:00,,,2026-03-21"},
        {"shifts": WEEK + "2026-03-20,12:00,22:00"},
        {"overtime": SATURDAY},
        {"extra hours": "date,from,to,break\n2026-03-21,22:00,07:00,02:00-03:00"},
        {"mapping": 'overtime.rows = [{date = 2026-03-21, from = "06:00", to = "14:00"}]'},
        {
            "shifts": None,
            "mapping": 'shifts.rows = [{day = "Mon-Fri", from = 6, to = 14}, {date = 2026-03-21, from = 6, to = 14}]',
        },
    ],
)
def test_eight_more_hours(tmp_path, tables):
    assert ends(line(tmp_path, **tables)) == [SOONER, SOONER]
    assert load(tmp_path, now=NOW)[1] == ""


def test_the_hours_do_not_repeat(tmp_path):
    line(tmp_path, orders="id,due,cut (h),pack\nA,2026-03-31,57,", overtime=SATURDAY)
    assert ends(tmp_path) == ["Mon 30 07:00"]


@pytest.mark.parametrize(("column", "name"), [("stage", "pack"), ("machine", "Boxer"), ("shift", "weekend crew")])
def test_hours_for_some_machines_leave_their_week_as_it_is(tmp_path, column, name):
    shifts = f"day,from,to,{column}\nMon-Fri,06:00,14:00,\n2026-03-21,06:00,14:00,{name}"
    line(tmp_path, shifts=shifts, machines=f"name,stage,shifts\nBoxer,pack,{name * (column == 'shift')}")
    assert ends(tmp_path) == [USUAL, SOONER]


def test_they_are_worked_on_a_holiday_but_not_during_a_stop(tmp_path):
    line(tmp_path, overtime="date,from,to\n2026-03-23,06:00,09:00", holidays="date\n2026-03-23")
    assert ends(tmp_path) == ["Wed 25 07:00"] * 2
    line(tmp_path, holidays="", stops="date\n2026-03-23")
    assert ends(tmp_path) == ["Wed 25 10:00"] * 2
    assert "row 2 has hours in which a stop keeps machine '1' closed" in load(tmp_path, now=NOW)[1]


@pytest.mark.parametrize(("zone", "end"), [(None, "Mon 30 10:00"), ("Europe/Berlin", "Mon 30 11:00")])
@pytest.mark.parametrize(("saved", "unit"), [("a.json", "minutes"), ("a.xlsx", "hours"), ("tables", "minutes")])
def test_a_night_in_which_the_clocks_change_loads_back_equal(tmp_path, zone, end, saved, unit):
    options = {"now": "2026-03-27 06:00", "time_zone": zone, "time_unit": unit}
    assert ends(line(tmp_path, overtime="date,from,to\n2026-03-28,22:00,06:00"), **options) == [end, end]
    instance = load(tmp_path, **options)[0]
    save_instance(instance, tmp_path / saved)
    assert load_instance(tmp_path / saved) == instance


@pytest.mark.parametrize(("day", "cause"), [("14", "it is over before"), ("23", "its machines work then anyway")])
def test_a_row_that_adds_nothing_is_named(tmp_path, day, cause):
    line(tmp_path, overtime=SATURDAY.replace("21", day))
    assert f"row 2 adds no hours, since {cause}" in load(tmp_path, now=NOW)[1]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"shifts": SATURDAY}, "every row has a date"),
        ({"shifts": WEEK + "2026-03-23,closed,closed"}, "row 3: a row with a date can only add hours"),
        ({"shifts": WEEK + "21 March,6,14"}, "a single day needs a date such as 2026-03-21"),
        ({"shifts": WEEK + "04/05/2026,6,14"}, "every date fits both day-first and month-first"),
        ({"overtime": "day,from,to\nSat,6,14"}, "row 2, column A (day): extra hours need a date"),
        ({"overtime": "day,date,from,to\nSun,2026-03-21,6,14"}, "2026-03-21 is a Saturday"),
        ({"overtime": "date,from,to\n2926-03-21,6,14"}, "a date lies too far ahead"),
    ],
)
def test_faults(tmp_path, tables, message):
    assert message in question(line(tmp_path, **tables), now=NOW)
