"""Times the loading of 100,000 orders from tables: `python benchmarks/load_tables.py`.

The orders are those of `steady-families` (8 stages, 10 families), with date-times. Figures are seconds of CPU.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from dffl_env import Calendar, InputError, Instance, Scenario, load_instance, save_instance
from dffl_env.common.limits import MAX_JOBS
from dffl_env.tables.sheets.workbook_out import Page, write_workbook


def make_instance(orders: int) -> Instance:
    drawn = Scenario.named("steady-families").replace(warmup_jobs=0, measured_jobs=orders, trailing_jobs=0).generate()
    release, due = (np.round(times - drawn.release[0]) for times in (drawn.release, drawn.due))
    calendar = Calendar(datetime(2026, 3, 13, 6))
    return Instance.from_arrays(drawn.line, release, drawn.processing, due=due, family=drawn.family, calendar=calendar)


def rewrite(folder: Path, change: Callable[[list[list[str]]], Any], separator: str = ",") -> None:
    with open(folder / "orders.csv", newline="") as file:
        rows = list(csv.reader(file))
    with open(folder / "orders.csv", "w", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(change(rows))


def as_german(rows: list[list[str]]) -> Iterator[list[str]]:
    yield rows[0]
    for order, release, due, family, *times in rows[1:]:
        dates = [f"{datetime.fromisoformat(text):%d.%m.%Y %H:%M}" for text in (release, due)]
        yield [order, *dates, family, *(text.replace(".", ",") for text in times)]


def as_long(rows: list[list[str]]) -> Iterator[list[str]]:
    yield [*rows[0][:4], "stage", "time"]
    for row in rows[1:]:
        yield from ([*row[:4], stage, text] for stage, text in zip(rows[0][4:], row[4:], strict=True) if text)


def as_routings(folder: Path) -> None:
    """Each order is a part of its own, which is the most that routings can hold."""
    with open(folder / "orders.csv", newline="") as file:
        rows = list(csv.reader(file))
    with open(folder / "routings.csv", "w", newline="") as file:
        _, *operations = ([row[0], *row[4:]] for row in as_long(rows))
        csv.writer(file).writerows([["order", "stage", "time"], *operations])
    rewrite(folder, lambda rows: (row[:4] for row in rows))


def as_workbook(folder: Path) -> Path:
    def typed(text: str) -> Any:
        return datetime.fromisoformat(text) if ":" in text else float(text) if text[:1].isdigit() else text or None

    pages = []
    for path in folder.iterdir():
        header, *rows = csv.reader(path.read_text().splitlines())
        pages.append(Page(path.stem, header, ([typed(text) for text in row] for row in rows)))
    write_workbook(folder.with_suffix(".xlsx"), pages)
    return folder.with_suffix(".xlsx")


def seconds_to_refuse(folder: Path) -> float:
    """For one order more than the limit."""
    folder.mkdir()
    (folder / "stages.csv").write_text("stage,machines\ncut,1\n")
    rows = (f"J{number},{number},{number + 90},12.5\n" for number in range(MAX_JOBS + 1))
    (folder / "orders.csv").write_text("id,release,due,cut\n" + "".join(rows))
    start = time.process_time()
    try:
        load_instance(folder)
    except InputError:
        return time.process_time() - start
    raise AssertionError("the table was not refused")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=100_000)
    instance = make_instance(parser.parse_args().orders)
    forms = {
        "CSV": ("plain", None, ","),
        "CSV, semicolons, decimal commas, 13.03.2026": ("german", as_german, ";"),
        "CSV, a row per operation": ("long", as_long, ","),
        "CSV, with routings": ("routed", None, ""),
        "workbook": ("line.xlsx", None, ""),
        "workbook, a row per operation": ("long-book", as_long, ","),
    }
    with tempfile.TemporaryDirectory() as scratch:
        for form, (name, change, separator) in forms.items():
            path = Path(scratch, name)
            save_instance(instance, path)
            if change:
                rewrite(path, change, separator)
            if name == "routed":
                as_routings(path)
            if name == "long-book":
                path = as_workbook(path)
            start = time.process_time()
            loaded = load_instance(path)
            seconds = time.process_time() - start
            assert loaded == instance
            print(f"{form:45} {len(loaded):,} orders in {seconds:.1f} s", flush=True)
        print(f"{MAX_JOBS + 1:,} orders refused in {seconds_to_refuse(Path(scratch, 'too-many')):.1f} s")


if __name__ == "__main__":
    main()
