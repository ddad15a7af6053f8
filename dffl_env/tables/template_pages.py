"""The template as a planner would keep it: with machines, shifts, a holiday, weights and a customer for each order."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from ..model.instance import Instance
from .saving.save import write_pages
from .sheets.sheet import check_cell_count
from .sheets.workbook_out import Page

_FIRST_DAY, _HOLIDAYS = date(2026, 3, 13), {date(2026, 4, 3): "Good Friday", date(2026, 4, 6): "Easter Monday"}
_OPENS, _MINUTES_A_DAY, _PIECES_A_MINUTE = 6, 16 * 60, 10
_LINE = (
    Page(
        "stages",
        ["stage", "machines", "efficiency", "setup", "setup within family"],
        [
            ["cut", 3, None, 12, 2],
            ["weld", 3, 0.95, 12, None],
            ["paint", 2, None, None, None],
            ["pack", 1, *[None] * 3],
        ],
    ),
    Page(
        "machines",
        ["name", "stage", "speed", "families", "shifts", "set up for"],
        [
            ["Laser", "cut", 1.25, None, None, None],
            ["Saw", "cut", None, None, None, None],
            ["Old saw", "cut", 0.8, "white, yellow", "early", None],
            ["Booth 1", "paint", None, None, None, "white"],
            ["Booth 2", "paint", None, None, None, "black"],
        ],
    ),
    Page(
        "setups",
        ["stage", "from", "to", "time"],
        [["paint", "*", "*", 20], ["paint", "*", "white", 35], ["paint", "black", "yellow", 40]],
    ),
    Page(
        "shifts",
        ["shift", "day", "from", "to", "break"],
        [[None, "Mon-Fri", "06:00", "22:00", None], ["early", "Mon-Fri", "06:00", "14:00", "10:00-10:30"]],
    ),
    Page(
        "stops",
        ["from", "to", "machine", "reason"],
        [
            *([day.isoformat(), None, None, name] for day, name in _HOLIDAYS.items()),
            ["2026-03-16 06:00", "2026-03-16 08:00", "Laser", "service"],
        ],
    ),
    Page("settings", ["setting", "value"], [["time zone", None], ["now", None]]),
)
_NOTES = """\
These are synthetic data. Put your own in their place, and delete the sheets and columns that you do not need.
Only orders and stages are required. 'dffl check FILE' shows how everything was read.
orders: a row per order, with its time at each stage; a blank skips the stage. Other columns reach the work lists.
Times are minutes for the whole order, unless the header says otherwise: 'cut (h)', or 'pack (min/pc)' with a quantity.
A due date without a time is the end of that day. An order with a higher weight counts more.
'done' (the last stage that is finished), 'running on' and 'running until' count in a plan from --now DATE.
stages: a row per stage, in line order. 'setup' is the time for any change of family.
machines: a row for each machine of the stages whose machines differ. Times are divided by speed and efficiency.
setups: * is any other family, and under 'from' a fresh machine too. A more exact row wins.
shifts: rows without a name are for the whole line, and named ones for the machines that list them.
stops: holidays and planned stops, for the whole line or for a machine. A date without a time counts whole.
settings: a time zone, such as Europe/Berlin, makes times follow daylight saving. 'now' is the same as --now.
Then: dffl compare --instance FILE, and dffl run FILE --agent SST --schedule schedule.xlsx"""


def write_template(orders: Instance, path: Path) -> None:
    """The times of these orders, from `template_instance`, count working minutes."""
    header = ["id", "customer", "family", "quantity", "weight", "release", "due", "cut", "weld", "paint"]
    header += ["pack (min/pc)", "done", "running on", "running until"]
    check_cell_count(str(path), len(orders) + 1, len(header))
    write_pages(path, [Page("orders", header, _rows(orders)), *_LINE], _NOTES.split("\n"))


def _rows(orders: Instance) -> Iterator[list[Any]]:
    days = _working_days(int(orders.due.max()) // _MINUTES_A_DAY + 1)

    def moment(minutes: float) -> datetime:
        day = days[int(minutes) // _MINUTES_A_DAY]
        return datetime(day.year, day.month, day.day, _OPENS) + timedelta(minutes=minutes % _MINUTES_A_DAY)

    columns = (orders.family.tolist(), orders.release.tolist(), orders.due.tolist(), orders.processing.tolist())
    for number, (name, family, release, due, (*times, pack)) in enumerate(zip(orders.ids, *columns, strict=True)):
        order = [name, f"Customer {number * 7 % 12 + 1}", orders.families[family], (pack or 10) * _PIECES_A_MINUTE]
        dates = [moment(release), moment(due).date().isoformat() if number % 5 == 2 else moment(due)]
        work = [*(time or None for time in times), 1 / _PIECES_A_MINUTE if pack else None]
        yield [*order, 3 if number % 10 == 3 else 1, *dates, *work, None, None, None]


def _working_days(count: int) -> list[date]:
    days = (_FIRST_DAY + timedelta(days=step) for step in range(2 * count + 14))
    return [day for day in days if day.weekday() < 5 and day not in _HOLIDAYS]
