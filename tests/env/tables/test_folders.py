"""Every file and sheet of an export is read, asked about or named."""

import pytest

from dffl_env import InputError, evaluate, load_instance, save_schedule

from .samples import LINE, fifo, folder, load, plant, save_workbook, workbook

ORDERS = "id,release,due,cut\nA,2026-03-02 06:00,2026-03-06,600"
SHIFTS = [["day", "from", "to"], ["Mon-Fri", "06:00", "14:00"]]
TWO_DAYS = {"A": ["Mon 02 06:00 to Tue 03 08:00"]}


@pytest.mark.parametrize(
    "sheets", [{"Tabelle1": SHIFTS, "Tabelle2": []}, {"notes": [["Ask Production"]], "Shifts": SHIFTS}]
)
def test_a_workbook_in_a_folder_goes_by_its_name(tmp_path, sheets):
    save_workbook(plant(tmp_path, ORDERS) / "shifts.xlsx", **sheets)
    instance, warned = load(tmp_path)
    assert (fifo(instance), warned) == (TWO_DAYS, "")


def test_the_other_sheets_of_such_a_workbook_are_asked_about(tmp_path):
    save_workbook(plant(tmp_path, ORDERS) / "plant.xlsx", notes=[], shifts=SHIFTS)
    with pytest.raises(InputError, match=r'shifts\.table = \["plant\.xlsx/shifts"\]'):
        load_instance(tmp_path)
    assert fifo(load_instance(plant(tmp_path, ORDERS, mapping='shifts.table = ["plant.xlsx/shifts"]'))) == TWO_DAYS
    assert load(plant(tmp_path, ORDERS, mapping='ignore = ["plant.xlsx"]'))[0].line.listed_machines == ()


def test_a_workbook_with_the_name_of_a_csv_file_is_asked_about(tmp_path):
    save_workbook(folder(tmp_path) / "orders.xlsx", Sheet1=[["id", "cut"], ["X", 1]])
    with pytest.raises(InputError, match=r'ignore\."orders\.xlsx/Sheet1" = true'):
        load_instance(tmp_path)
    (tmp_path / "mapping.toml").write_text('ignore."orders.xlsx/Sheet1" = true')
    assert load(tmp_path) == (LINE, "")


def test_a_workbook_that_cannot_be_read_is_a_fault_if_it_is_needed(tmp_path):
    (folder(tmp_path) / "prices.xls").write_bytes(b"")
    instance, warned = load(tmp_path)
    assert (instance, "ignored: 'prices'" in warned) == (LINE, True)
    (tmp_path / "shifts.ods").write_bytes(b"")
    with pytest.raises(InputError, match=r"shifts\.ods: the \.ods format is not supported"):
        load_instance(tmp_path)


@pytest.mark.parametrize("name", ["monday.xlsx", "monday.csv"])
def test_a_plan_that_was_saved_in_the_folder_is_no_question(tmp_path, name):
    save_schedule(evaluate("0", LINE).schedule, folder(tmp_path) / name)
    assert load(tmp_path)[0] == LINE


@pytest.mark.parametrize(
    ("name", "table", "line"),
    [
        ("Week 12", "id,due,cut\nX,5,1", 'orders.table = ["orders", "Week 12"]'),
        ("Ploegen", "day,from,to\nMon,6,14", 'shifts.table = ["Ploegen"]'),
        ("Site holidays north", "date\n2026-04-03", 'holidays.table = ["Site holidays north"]'),
    ],
)
def test_a_sheet_that_could_change_the_plan_is_a_question(tmp_path, name, table, line):
    path = workbook(tmp_path, **{name: table})
    with pytest.raises(InputError, match="is not read") as refusal:
        load_instance(path)
    assert line in str(refusal.value)
    (tmp_path / "mapping.toml").write_text(f'ignore."{name}" = true')
    assert load(path) == (LINE, "")


def test_a_sheet_that_cannot_is_named(tmp_path):
    instance, warned = load(workbook(tmp_path, Prices="article,price\nbolt,2"))
    assert (instance, "ignored: 'Prices'" in warned) == (LINE, True)
