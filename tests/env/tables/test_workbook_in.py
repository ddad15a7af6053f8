import zipfile
from datetime import date, time, timedelta

import pytest
import xlsxwriter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from dffl_env import InputError, load_instance

from .samples import LINE, ORDERS, load, workbook


def setting(cell, value, number_format=None):
    def change(book):
        book["orders"][cell] = value
        if number_format:
            book["orders"][cell].number_format = number_format

    return change


def decorate(book):
    book["orders"].insert_rows(1, 3)
    book["orders"].insert_cols(1, 2)
    book["orders"]["A1"] = "Orders"
    book["orders"]["M6"] = "ask sales"
    book["orders"]["XFD900000"].number_format = "0.00"
    book["stages"].title = " STAGES "
    book.create_sheet("Pivot", 0)["A1"] = "#REF!"


def merge(book):
    book["setups"].merge_cells("A2:A7")


CHANGES = {
    "clean": None,
    "title, offset and other sheets": decorate,
    "merged cells": merge,
    "1904 dates": lambda book: setattr(book, "epoch", CALENDAR_MAC_1904),
    "a time of day": setting("F3", time(1, 30)),
    "a duration": setting("E4", timedelta(hours=20)),
    "a number as text": setting("E2", "12,5"),
    "a date as text": setting("B2", "13.03.2026 06:00"),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_workbooks_read_like_csv(tmp_path, change):
    assert load(workbook(tmp_path, change)) == (LINE, "")


def test_numbers_as_ids_lose_no_digits_and_gain_none(tmp_path):
    assert load_instance(workbook(tmp_path, setting("A2", 123456789012))).ids[0] == "123456789012"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (setting("F4", "#N/A"), r"sheet 'orders', row 4, column F \(pack\).*#N/A"),
        (setting("C2", "#VALUE!"), "row 2, column C.*#VALUE!"),
        (setting("E2", "=2*3"), "row 2, column E.*no saved value"),
        (setting("E2", True), "row 2, column E.*'TRUE'"),
        (setting("E2", date(2026, 5, 1)), "row 2, column E.*not the date"),
        (setting("B2", 30, "yyyy-mm-dd"), "row 2, column B.*too early"),
        (setting("B2", 1e12, "yyyy-mm-dd"), "row 2, column B"),
        (setting("E2", 1e12, "[h]:mm"), "sheet 'orders'.*far too large"),
        (setting("XFD1000000", 1), "limit of 12,000,000 cells"),
        (lambda book: book.remove(book["stages"]), "no sheet 'stages'"),
    ],
    ids=range(10),
)
def test_refusals(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        load_instance(workbook(tmp_path, change))


def test_formulas_count_by_their_saved_values(tmp_path):
    def write(**value):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            stages, orders = book.add_worksheet("stages"), book.add_worksheet("orders")
            stages.write_column("A1", ["stage", "cut"])
            stages.write_column("B1", ["machines", 1])
            orders.write_row("A1", ["id", "release", "due", "cut"])
            orders.write_row("A2", ["A", 0, 9])
            orders.write_formula("D2", "=2*3", **value)
        return tmp_path / "a.xlsx"

    assert load_instance(write(value=6)).processing[0, 0] == 6
    with pytest.raises(InputError, match="no saved value"):
        load_instance(write())


def test_dates_that_a_spreadsheet_converted_only_in_part_are_reported(tmp_path):
    orders = ORDERS.replace("2026-03-13", "2026-12-03").replace("2026-03-14", "13/03/2026")
    assert "swap day and month" in load(workbook(tmp_path, orders=orders))[1]


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "no .xlsx workbook"), (b"id,due", "no .xlsx"), (b"\xd0\xcf\x11\xe0", "password")]
)
def test_what_is_no_workbook(tmp_path, content, message):
    (tmp_path / "a.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_instance(tmp_path / "a.xlsx")


def test_the_limit_holds_for_the_unpacked_size(tmp_path):
    path = workbook(tmp_path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/large.xml", "x")
        archive.getinfo("xl/large.xml").file_size = 2**29
    with pytest.raises(InputError, match=r"unpacked.*limit of 512 MB"):
        load_instance(path)
