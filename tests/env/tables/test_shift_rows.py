"""Shifts and stops as people type them: decimal hours, breaks, ends at :59 and changes of the clocks."""

import pytest

from dffl_env import InputError, load_instance

from .samples import fifo, load, plant

MONDAY = "id,release,cut\nA,2026-03-02 00:00,60\n"
HOURS = 'shifts.units.from = "hours"\nshifts.units.to = "hours"'
NIGHTS = "shift,day,from,to\nnight,Mon-Tue,22:00,06:00\n"


def open_hours(path, shifts, mapping=None):
    """Counted from Monday 00:00."""
    instance, _ = load(plant(path, MONDAY, shifts=shifts, mapping=mapping))
    return [(start / 60, end / 60) for start, end in instance.line.listed_machines[0].shifts.open]


@pytest.mark.parametrize(
    ("shifts", "mapping", "expected"),
    [
        ("day,from,to\nMon,7.5,16.25", HOURS, [(7.5, 16.25)]),
        ("day;from (h);to (h)\nMon;7,75;16.30", None, [(7.75, 16.3)]),
        ("day,from (min),to (min)\nMon,480,1020", None, [(8, 17)]),
        ("day,from,to\nMon,0730,1600", HOURS, [(7.5, 16)]),
        ("day,from,to\nMon,7.3,16.30", HOURS.replace("hours", "h:mm"), [(7.5, 16.5)]),
        ("day,hours\nMon,7.30-16.45", None, [(7.5, 16.75)]),
        ("day,hours\nMon,7.5-16.25", 'shifts.units.hours = "hours"', [(7.5, 16.25)]),
        ("day,from,to\nMon,08:00:00,15:59:59", None, [(8, 16)]),
        ('day,hours\nMon,"06:00-13:59, 14:00-23:59"', None, [(6, 24)]),
        ("day,from,to\nMon-Tue,00:00,00:00", None, [(0, 48)]),
        ("day,from,to,break\nMon,08:00,16:00,00:00-00:00", None, [(8, 16)]),
        ("shift,day,from,to\nDay,Mon,8,17\nTea break,Mon,9,10\nBreak2,Mon,12,13", None, [(8, 9), (10, 12), (13, 17)]),
        ("Schicht;Tag;von;bis\nFrüh;Mo;6;14\nFrühstückspause;Mo;9;10", None, [(6, 9), (10, 14)]),
        ("shift,day,from,to\nDay with lunch,Mon,8,17", None, [(8, 17)]),
        ("shift,day,from,to\nEarly,Mon,6,14\nLate,Mon,14,22\nDay,Mon,8,16\nCrew B,Mon,6,14", None, [(6, 22)]),
        (NIGHTS + "break,Mon-Tue,02:00,03:00", None, [(22, 26), (27, 30), (46, 50), (51, 54)]),
        (NIGHTS + "break,Tue-Wed,02:00,03:00", None, [(22, 26), (27, 30), (46, 50), (51, 54)]),
        (NIGHTS + "break,Mon,2,3\nbreak,Tue,2,3", None, [(22, 26), (27, 30), (46, 50), (51, 54)]),
        ("shift,day,from,to\nnight,Sun,22,6\nbreak,Sun,2,3", None, [(0, 2), (3, 6), (166, 168)]),
    ],
    ids=range(19),
)
def test_open_hours(tmp_path, shifts, mapping, expected):
    assert open_hours(tmp_path, shifts, mapping) == expected


TEA = "shift,day,from,to\nDay,Mon,8,17\nTea,Mon,9,10"
GRID = "shift,Mon,Tue\nday,08:00-16:00,00:00-00:00"


@pytest.mark.parametrize(
    ("shifts", "question", "line", "expected"),
    [
        ("day,from,to\nMon,8,16.25", "decimal number of hours", 'shifts.units.to = "hours"', [(8, 16.25)]),
        (TEA, "row 3: 'Tea' lies within", "shifts.drop.shift.Tea = true", [(8, 17)]),
        (TEA, "row 3: 'Tea' lies within", "shifts.breaks.Tea = true", [(8, 9), (10, 17)]),
        (NIGHTS + "Tea,Mon,2,3", "'Tea' lies within", "shifts.breaks.Tea = true", [(22, 26), (27, 30), (46, 54)]),
        (GRID, "a day off, or 24 hours", 'shifts.midnight_to_midnight = "closed"', [(8, 16)]),
        (GRID, "a day off, or 24 hours", 'shifts.midnight_to_midnight = "open"', [(8, 16), (24, 48)]),
        ("day,from,to\nMon,8,16\nSat,0:00,0:00", "row 3", 'shifts.midnight_to_midnight = "closed"', [(8, 16)]),
    ],
    ids=range(7),
)
def test_a_doubtful_row_is_a_question_whose_line_settles_it(tmp_path, shifts, question, line, expected):
    with pytest.raises(InputError, match=question) as refusal:
        open_hours(tmp_path, shifts)
    assert line in str(refusal.value)
    assert open_hours(tmp_path, shifts, line) == expected


def test_a_break_that_the_table_lacks_is_a_fault(tmp_path):
    with pytest.raises(InputError, match=r"shifts\.breaks: unknown shift 'Tee'; did you mean 'Tea'"):
        open_hours(tmp_path, TEA, 'shifts.breaks = ["Tee"]')


def test_a_day_that_is_ignored_is_closed(tmp_path):
    assert open_hours(tmp_path, GRID, "shifts.ignore.Tue = true") == [(8, 16)]


def test_a_shorter_day_within_the_week_is_a_question(tmp_path):
    with pytest.raises(InputError, match=r"row 3: this row lies within another shift"):
        open_hours(tmp_path, "day,from,to\nMon-Fri,08:00,17:00\nFri,08:00,13:00")


@pytest.mark.parametrize(
    ("stops", "mapping", "expected"),
    [
        ("from,to\n2026-03-03 00:00:00,2026-03-03 23:59:59", None, (24, 48)),
        ("date,from,to\n2026-03-03,12:00,23:59", None, (36, 48)),
        ("date,from,to\n2026-03-03,8,16.25", HOURS.replace("shifts", "stops"), (32, 40.25)),
    ],
    ids=range(3),
)
def test_stops_are_typed_like_shifts(tmp_path, stops, mapping, expected):
    instance, _ = load(plant(tmp_path, MONDAY, stops=stops, mapping=mapping), time_unit="hours")
    assert instance.line.listed_machines[0].stops == [expected]


def test_a_release_in_decimal_hours(tmp_path):
    orders = "id,Release Date,Release Time,cut\nA,2026-03-02,7.25,60\nB,2026-03-02,9.5,60"
    with pytest.raises(InputError, match=r"is 7\.25 under 'Release Time' a decimal number of hours"):
        load_instance(plant(tmp_path, orders))
    instance, _ = load(plant(tmp_path, orders, mapping='orders.units."Release Time" = "hours"'))
    assert fifo(instance) == {"A": ["Mon 02 07:15 to Mon 02 08:15"], "B": ["Mon 02 09:30 to Mon 02 10:30"]}


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"shifts": "day,from,to\ndaily,22:00,02:45"}, "Sun 29 01:00 to Sun 29 22:30"),
        ({"shifts": "day,from,to\ndaily,02:45,10:00"}, "Sun 29 03:00 to Sun 29 04:30"),
        ({"stops": "from,to\n2026-03-29 00:00,2026-03-29 02:45"}, "Sun 29 03:00 to Sun 29 04:30"),
    ],
    ids=range(3),
)
def test_a_time_that_the_clocks_skip_is_the_moment_of_their_jump(tmp_path, tables, expected):
    path = plant(tmp_path, "id,release,cut\nA,2026-03-29 01:00,90", **tables)
    assert fifo(load_instance(path, time_zone="Europe/Paris")) == {"A": [expected]}
