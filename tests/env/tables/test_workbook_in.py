import re
import zipfile
from datetime import date, datetime, time, timedelta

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
    "hours and minutes": setting("F3", time(1, 30), "h:mm"),
    "hours in the format": setting("F3", 1.5, '0.0 "h"'),
    "hours in an escaped format": setting("F3", 1.5, r"General\ \h;[Red]-0"),
    "seconds in the format": setting("E2", 750, '#,##0" Sek."'),
    "another label in the format": setting("E2", 12.5, '0.0 "approx"'),
    "faults in an unused column": lambda book: [setting(*each)(book) for each in (("H2", -1, "h:mm"), ("H3", "=1"))],
    "a date as text": setting("B2", "13.03.2026 06:00"),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_workbooks_read_like_csv(tmp_path, change):
    assert load(workbook(tmp_path, change)) == (LINE, "")


def rewritten(path, change=lambda text: text, rename=lambda name: name):
    """The workbook as another program would pack it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            member = zipfile.ZipInfo()
            member.filename = rename(name)
            archive.writestr(member, change(text))
    return path


def replacing(old, new):
    return lambda text: text.replace(old, new)


def strict(text):
    for part in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
        text = text.replace(f"schemas.openxmlformats.org/{part}", f"purl.oclc.org/ooxml/{part.replace('2006/', '')}")
    return text


ODD_FILTER = '<autoFilter ref="A1:F4"><filterColumn colId="0"><customFilters><customFilter val=" "/></customFilters>'
PACKINGS = {
    "another name for the index": [replacing("workbook.xml", "workbook2.xml")] * 2,
    "backslashes": [str, replacing("/", "\\")],
    "letter case": [str, replacing("xl/", "XL/")],
    "strict": [strict],
    "a wrong size": [lambda text: re.sub(r'dimension ref="[^"]*"', 'dimension ref="A1"', text)],
    "rows without addresses": [lambda text: re.sub(r'<row r="\d+"', "<row", text)],
    "an odd filter": [replacing("</sheetData>", f"</sheetData>{ODD_FILTER}</filterColumn></autoFilter>")],
    "an odd font": [replacing('<family val="2"', '<family val="34"')],
}


@pytest.mark.parametrize("changes", PACKINGS.values(), ids=PACKINGS)
def test_workbooks_as_other_programs_pack_them(tmp_path, changes):
    assert load(rewritten(workbook(tmp_path), *changes)) == (LINE, "")


def test_cells_without_addresses_keep_their_formats_and_errors(tmp_path):
    orders = "id,release,due,family,cut,pack,note\nA,2026-03-13 06:00,2026-03-14 00:00,red,1,1,#N/A"
    path = rewritten(workbook(tmp_path, orders=orders), lambda text: re.sub(r' r="[A-Z]?\d+"', "", text))
    assert load(path)[0].due.tolist() == [18 * 60]


@pytest.mark.parametrize(
    ("request_to_recalculate", "is_refused"),
    [('fullCalcOnLoad="1"', True), ("fullCalcOnLoad='true'", True), ('fullCalcOnLoad="0"', False), ("", False)],
)
def test_a_zero_is_no_result_if_the_workbook_asks_to_be_recalculated(tmp_path, request_to_recalculate, is_refused):
    def change(text):
        return re.sub(r"<v ?/>|<v></v>", "<v>0</v>", text).replace('fullCalcOnLoad="1"', request_to_recalculate)

    path = rewritten(workbook(tmp_path, setting("F4", "=IF(E4>9999,1,0)")), change)
    if is_refused:
        with pytest.raises(InputError, match=r"row 4, column F.*never computed"):
            load_instance(path)
    else:
        assert load(path)[0] == LINE


def test_serial_dates_count_from_the_workbooks_epoch(tmp_path):
    serial = (date(2026, 3, 2) - date(1904, 1, 1)).days + 0.25
    path = workbook(tmp_path, CHANGES["1904 dates"], orders=f"id,release,family,cut,pack\nA,{serial},red,1,1")
    assert load(path, dates="serial")[0].calendar.origin == datetime(2026, 3, 2, 6)


def test_each_cell_has_the_unit_that_its_format_shows(tmp_path):
    def change(book):
        for row, code in enumerate(['0.000 "h"', '0.000 "min"', "0.000"], 2):
            setting(f"E{row}", 1.125, code)(book)

    instance = load_instance(workbook(tmp_path, change), time_unit="seconds")
    assert instance.processing[:, 0].tolist() == [4050, 67.5, 1.125]


def test_a_format_per_piece_is_a_question(tmp_path):
    path = workbook(tmp_path, setting("D2", 30, '0 "s/pc"'), orders="id,family,quantity,cut,pack\nA,red,10,0,1")
    with pytest.raises(InputError, match=r'orders\.units\.cut = "s/pc"'):
        load_instance(path)
    (tmp_path / "mapping.toml").write_text('orders.units.cut = "s/pc"')
    assert load(path)[0].processing.tolist() == [[5, 1]]


def test_minutes_and_seconds_that_a_spreadsheet_took_for_hours_and_minutes(tmp_path):
    def change(book):
        setting("C2", time(12, 30), "h:mm")(book)
        setting("C3", timedelta(hours=45), "[h]:mm:ss")(book)
        setting("C4", time(0, 7), "mm:ss")(book)

    path = workbook(tmp_path, change, orders="id,family,cut (min),pack\nA,red,0,1\nB,red,0,1\nC,red,0,1")
    with pytest.raises(InputError, match="minutes and seconds, or hours and minutes"):
        load_instance(path)
    (tmp_path / "mapping.toml").write_text('orders.units."cut (min)" = "m:ss"')
    assert load(path)[0].processing[:, 0].tolist() == [12.5, 45, 7]


def test_too_many_cells_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr("dffl_env.tables.sheets.workbook_in.MAX_TABLE_CELLS", 5)
    with pytest.raises(InputError, match="limit of 5 cells"):
        load_instance(rewritten(workbook(tmp_path), replacing("</sheetData>", "")))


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
