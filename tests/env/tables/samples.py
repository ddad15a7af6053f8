"""One small line, typed as an instance and as tables, and ways to put tables on disk."""

import csv
import re
import warnings
from datetime import datetime

import openpyxl
import pytest

from dffl_env import Calendar, InputError, Instance, Job, Stage, evaluate, load_instance

ORDERS = """\
id,release,due,family,cut,pack
007,2026-03-13 06:00,2026-03-13 08:00,red,12.5,4
NA,2026-03-13 06:30,2026-03-14 06:00,grün,,90
C 3,2026-03-13 18:00,,red,1200,0
"""
STAGES = "stage,machines\ncut,2\npack,1\n"
SETUPS = """\
stage,from,to,time
cut,,red,1
cut,,grün,2
cut,red,red,0
cut,red,grün,5.5
cut,grün,red,3
cut,grün,grün,0
pack,red,red,0
pack,red,grün,7
pack,grün,red,8
pack,grün,grün,0
"""
LINE = Instance(
    [Stage("cut", 2, [[0, 5.5], [3, 0]], [1, 2]), Stage("pack", 1, [[0, 7], [8, 0]])],
    [
        Job("007", {"cut": 12.5, "pack": 4}, 0, 120, "red"),
        Job("NA", {"pack": 90}, 30, 1440, "grün"),
        Job("C 3", {"cut": 1200}, 720, None, "red"),
    ],
    ["red", "grün"],
    calendar=Calendar(datetime(2026, 3, 13, 6)),
)
TABLES = {"orders": ORDERS, "stages": STAGES, "setups": SETUPS}


def folder(path, **tables):
    """The sample's CSV files, but for those given; None leaves one out."""
    for name, content in (TABLES | tables).items():
        if content is not None:
            (path / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def one_stage(path, orders):
    return folder(path, orders=orders, stages="stage,machines\ncut,1\n", setups=None)


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def workbook(path, change=None, **tables):
    """The sample with real numbers and dates, as another program writes it. `change` may edit it before saving."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (TABLES | tables).items():
        sheet = book.create_sheet(name)
        for row in csv.reader(text.splitlines()):
            sheet.append([_typed(cell) for cell in row])
    if change:
        change(book)
    book.save(path / "line.xlsx")
    return path / "line.xlsx"


def _typed(cell):
    if cell.startswith("2026-"):
        return datetime.fromisoformat(cell)
    return float(cell) if cell.replace(".", "").isdigit() and cell != "007" else cell or None


def load(path, **options):
    """The instance, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return load_instance(path, **options), "\n".join(str(warning.message) for warning in caught)


def plant(path, orders, stages="stage,machines\ncut,1\n", mapping=None, **tables):
    """A folder with only these tables, and perhaps a mapping file."""
    if mapping is not None:
        (path / "mapping.toml").write_text(mapping, encoding="utf-8")
    return folder(path, **{"orders": orders, "stages": stages, "setups": None} | tables)


def question(path, **options):
    """The message with which the reading stops."""
    with pytest.raises(InputError) as asked:
        load(path, **options)
    return str(asked.value)


def offered(message):
    """The answers to a message's first question that has any, each as its lines."""
    lines = re.sub(r"(?m)^    ", "", re.search(r"(?m)(^    .*\n?)+", message)[0]).strip()
    if "one of these" not in message[: message.index("\n    ")].splitlines()[-1]:
        return [lines]
    return lines.split("\n# or\n" if "\n# or\n" in lines else "\n")


def fifo(instance):
    """The date-times at which each order's operations start and end."""
    spans = {}
    for operation in evaluate("0", instance).schedule:
        ends = (f"{instance.calendar.to_datetime(time):%a %d %H:%M}" for time in (operation.start, operation.end))
        spans.setdefault(operation.job, []).append(" to ".join(ends))
    return spans
