import csv
import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pandas as pd
import pytest

from dffl_env import Calendar, Instance, Job, Stage, evaluate, load_instance, save_instance, save_schedule
from dffl_env.live import Dispatcher, Order
from dffl_lab.output.wording import moment
from dffl_lab.report.gantt import Gantt

BERLIN = ZoneInfo("Europe/Berlin")
SPRING, AUTUMN = datetime(2026, 3, 29, tzinfo=BERLIN), datetime(2026, 10, 25, tzinfo=BERLIN)
ORIGINS = [
    SPRING,
    AUTUMN,
    AUTUMN.replace(hour=2, minute=30),
    AUTUMN.replace(hour=2, minute=30, fold=1),
    datetime(2026, 10, 4, tzinfo=ZoneInfo("Australia/Lord_Howe")),  # its clocks move by half an hour
    pd.Timestamp("2026-03-29", tz="Europe/Berlin"),
]


def night(origin):
    jobs = [Job("A", {"cut": 240}, 0, 200), Job("B", {"cut": 30}, 150, 210)]
    return Instance([Stage("cut")], jobs, calendar=Calendar(origin))


@pytest.mark.parametrize(
    ("origin", "minute", "expected"),
    [
        (SPRING, 240, "2026-03-29T05:00:00+02:00"),
        (AUTUMN, 150, "2026-10-25T02:30:00+02:00"),
        (AUTUMN, 210, "2026-10-25T02:30:00+01:00"),
        (SPRING.replace(tzinfo=None), 240, "2026-03-29T04:00:00"),
    ],
)
def test_minutes_worked_by_hand(origin, minute, expected):
    calendar = Calendar(origin)
    assert calendar.to_datetime(minute).isoformat() == expected
    assert calendar.to_time(calendar.to_datetime(minute)) == minute
    assert calendar.to_time(datetime.fromisoformat(expected)) == minute


def test_a_day_is_24_hours():
    assert Calendar(SPRING, "days").to_datetime(1).isoformat() == "2026-03-30T01:00:00+02:00"


def test_calendars_are_equal_if_they_start_at_one_instant():
    first, second = Calendar(ORIGINS[2]), Calendar(ORIGINS[3])
    assert first != second
    assert len({second, Calendar(datetime(2026, 10, 25, 1, 30, tzinfo=UTC))}) == 1
    assert Calendar(SPRING) != Calendar(SPRING.replace(tzinfo=None)) != Calendar(SPRING, "hours")


@pytest.mark.parametrize("origin", ORIGINS, ids=str)
@pytest.mark.parametrize("name", ["a.json", "a.xlsx", "tables"])
def test_saving_and_loading_keeps_every_instant(tmp_path, origin, name):
    save_instance(night(origin), tmp_path / name)
    loaded = load_instance(tmp_path / name)
    assert loaded == night(origin)
    assert loaded.calendar.to_datetime(240).timestamp() == origin.timestamp() + 240 * 60


def test_the_file_of_a_fixed_offset_names_no_zone(tmp_path):
    save_instance(night(SPRING), tmp_path / "a.json")
    stored = json.loads((tmp_path / "a.json").read_text())
    assert stored["calendar"] == {"version": 2, "origin": "2026-03-29T00:00:00+01:00", "time_unit": "minutes"}


@pytest.mark.parametrize("origin", ORIGINS, ids=str)
def test_schedules_and_live_dispatch_agree(tmp_path, origin):
    instance, end = night(origin), origin.timestamp() + 240 * 60
    save_schedule(evaluate("0", instance).schedule, tmp_path / "a.csv")
    first = next(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert datetime.fromisoformat(first["end"]).timestamp() == end
    for line in (instance, instance.line):
        start = Dispatcher("0", line).next_start(origin, {"cut": [Order("A", {"cut": 240}, origin)]}, {})
        assert start.end.timestamp() == end


def test_a_workbook_shows_offsets_and_its_date_cells_subtract_to_durations(tmp_path):
    def first_operation(origin):
        save_schedule(evaluate("0", night(origin)).schedule, tmp_path / "a.xlsx", overwrite=True)
        return openpyxl.load_workbook(tmp_path / "a.xlsx")["operations"][2][4:6]

    start, end = first_operation(SPRING)
    assert (start.value, end.value) == ("2026-03-29 00:00:00+01:00", "2026-03-29 05:00:00+02:00")
    start, end = first_operation(datetime(2026, 7, 1, tzinfo=BERLIN))
    assert (start.value, end.value - start.value) == (datetime(2026, 7, 1), timedelta(hours=4))
    assert end.number_format == 'yyyy-mm-dd hh:mm" UTC+02:00"'


def test_reports_name_the_offset():
    assert moment(150, night(AUTUMN)) == "2026-10-25 02:30 UTC+02:00"
    assert moment(210, night(AUTUMN)) == "2026-10-25 02:30 UTC+01:00"
    assert moment(210, night(AUTUMN.replace(tzinfo=None))) == "2026-10-25 03:30"
    chart = Gantt(evaluate("0", night(SPRING)).schedule)
    midnight = datetime(2026, 3, 29, tzinfo=UTC).timestamp() * 1000
    offsets = [{"from": 0, "name": " UTC+01:00", "ahead": 0}, {"from": 120, "name": " UTC+02:00", "ahead": 3_600_000}]
    assert chart.to_json()["clock"] == {"origin": midnight, "unit": 60_000, "offsets": offsets}
    assert chart.caption.endswith("Its times are local, in UTC+01:00 or UTC+02:00.")
