import csv
from datetime import datetime, timedelta

import openpyxl
import pytest
from hypothesis import given

from dffl_env import Calendar, InputError, Instance, Job, Machine, Running, Shifts, Stage, Task, evaluate, save_schedule
from dffl_env.simulation.open_time import paused_time

from ...routes_case import RETURNS
from ...strategies import plant_instances
from ..plant import hand_case
from .samples import LINE, load, plant


def sheets(instance, path):
    save_schedule(evaluate("0", instance).schedule, path / "plan.xlsx")
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path / "plan.xlsx")}


def at(hour, minute, second=0, day=13):
    return datetime(2026, 3, day, hour, minute, second)


def test_csv_has_date_times_if_the_orders_had(tmp_path):
    save_schedule(evaluate("0", LINE).schedule, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines() == [
        "order,stage,machine,setup_start,start,end,operation",
        "007,cut,1,2026-03-13 06:00:00,2026-03-13 06:01:00,2026-03-13 06:13:30,1",
        "007,pack,1,2026-03-13 06:13:30,2026-03-13 06:13:30,2026-03-13 06:17:30,2",
        "NA,pack,1,2026-03-13 06:30:00,2026-03-13 06:37:00,2026-03-13 08:07:00,1",
        "C 3,cut,1,2026-03-13 18:00:00,2026-03-13 18:00:00,2026-03-14 14:00:00,1",
    ]


def test_a_workbook_has_operations_orders_and_work_lists(tmp_path):
    book = sheets(LINE, tmp_path)
    assert list(book) == ["operations", "orders", "cut 1", "pack 1"]
    assert book["operations"][1] == ("007", "cut", 1, at(6, 0), at(6, 1), at(6, 13, 30), 1)
    assert book["orders"][1] == ("007", "red", at(6, 0), at(8, 0), at(6, 17, 30), 17.5, -102.5, 0)
    assert book["orders"][3] == ("C 3", "red", at(18, 0), None, at(14, 0, day=14), 1200, None, 0)
    assert book["pack 1"][2] == (
        2,
        "NA",
        1,
        at(6, 30),
        at(6, 37),
        at(8, 7),
        timedelta(minutes=90),
        None,
        "grün",
        at(6, 0, day=14),
    )


def test_late_and_unfinished_orders(tmp_path):
    jobs = [Job("A", {"cut": 5}, due=3), Job("B", {"cut": 1}, release=9, due=10, measured=False)]
    assert sheets(Instance([Stage("cut")], jobs), tmp_path)["orders"][1:] == [
        ("A", None, 0, 3, 5, 5, 2, 2, "yes"),
        ("B", None, 9, 10, None, None, None, None, "no"),
    ]


def test_names_stay_text(tmp_path):
    ids = ["=1+1", "+1", "-1", "@SUM(A1)"]
    instance = Instance([Stage("=cut")], [Job(name, {"=cut": 1}) for name in ids])
    assert [row[0] for row in sheets(instance, tmp_path)["operations"][1:]] == ids
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    save_schedule(evaluate("0", instance).schedule, tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().splitlines()[1].startswith("'=1+1,'=cut,")


def test_any_stage_name_gives_a_sheet(tmp_path):
    names = ["a/b", "a:b", "'[x]", "long " * 9 + "one", "long " * 10 + "one"]
    book = sheets(Instance([Stage(name) for name in names], [Job("A", dict.fromkeys(names, 1))]), tmp_path)
    assert len(book) == 7
    assert max(map(len, book)) == 31


def test_very_many_machines_share_a_sheet(tmp_path):
    book = sheets(Instance([Stage("cut", 201)], [Job(str(job), {"cut": 1}) for job in range(201)]), tmp_path)
    assert list(book) == ["operations", "orders", "work lists"]
    assert [row[1] for row in book["work lists"][1:]] == list(range(1, 202))


def test_a_workbook_that_cannot_be_written_leaves_the_old_one(tmp_path, monkeypatch):
    schedule, path = evaluate("0", LINE).schedule, tmp_path / "plan.xlsx"
    path.write_text("old")
    monkeypatch.setattr("dffl_env.tables.sheets.workbook_out.MAX_ROWS", 3)
    with pytest.raises(InputError, match="write CSV instead"):
        save_schedule(schedule, path, overwrite=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.xlsx", "old")]
    with pytest.raises(InputError, match=r"use \.xlsx"):
        save_schedule(schedule, tmp_path / "plan.xls")


def test_a_plant_names_its_machines_and_shows_pauses(tmp_path):
    book = sheets(hand_case.built(hand_case.document()), tmp_path)
    assert list(book) == ["operations", "orders", "cut laser", "pack 1"]
    assert book["operations"][:3] == [
        ("order", "stage", "machine", "setup_start", "start", "end", "machine_name", "paused", "pauses", "operation"),
        ("A", "cut", 2, 20, 21, 51, "laser", 15, "30 to 45", 1),
        ("B", "cut", 2, 51, 56, 63, "laser", 0, None, 1),
    ]
    assert book["cut laser"][0][6:] == ("run_time", "next_machine", "family", "due", "weight", "paused", "pauses")
    assert book["cut laser"][1] == (1, "A", 1, 20, 21, 51, 15, "pack 1", "red", 40, 3, 15, "30 to 45")


@given(plant_instances())
def test_the_paused_time_is_that_of_the_pauses(instance):
    schedule = evaluate("PT", instance).schedule
    assert paused_time(schedule).tolist() == [sum(b - a for a, b in schedule.pauses(each)) for each in schedule]


def test_an_operation_over_a_billion_shifts_lists_only_its_first_pauses(tmp_path):
    instance = Instance([Stage("cut", [Machine("saw", shifts=Shifts(3, [(0, 1)]))])], [Job("A", {"cut": 1e9})])
    save_schedule(evaluate("0", instance).schedule, tmp_path / "plan.csv")
    [row] = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert float(row["paused"]) == 2 * (1e9 - 1)
    assert row["pauses"] == "1 to 3; 4 to 6; 7 to 9; 10 to 12; 13 to 15; and more"


def test_a_work_list_has_what_the_shop_needs(tmp_path):
    saw = Machine("Cutter", shifts=Shifts(1440, [(360, 840)]))
    jobs = [
        Job("A", {"cut": 60, "pack": 1}, running=Running("Cutter", 780), notes={"Customer": "=Acme", "due": "007"}),
        Job("B", {"cut": 90}, due=1440),
    ]
    instance = Instance([Stage("cut", [saw]), Stage("pack")], jobs, now=750, calendar=Calendar(at(0, 0)))
    save_schedule(evaluate("0", instance).schedule, tmp_path / "plan.xlsx", remarks=["=Look:\n  here"])
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    header, *rows = book["Cutter"].values
    a, b = (dict(zip(header, row, strict=True)) for row in rows)
    assert (a["already_running"], a["end"], a["Customer"], a["due (note)"]) == ("yes", at(13, 0), "=Acme", "007")
    assert (b["already_running"], b["late_by"], b["paused"]) == (None, "6.5 hours", "16.0 hours")
    assert (a["next_machine"], b["next_machine"], b["run_time"]) == ("pack 1", None, timedelta(minutes=90))
    assert b["pauses"] == "2026-03-13 14:00 to 2026-03-14 06:00"
    assert (b["due"], book["Cutter"]["J3"].number_format) == (at(23, 59, 59), 'yyyy-mm-dd" 24:00"')
    assert [(row[3], row[8]) for row in book["orders"].values][2] == (at(0, 0, day=14), b["due"])
    assert [row[6] for row in book["orders"].values] == ["lateness", None, 390]
    assert [row[-2] for row in book["operations"].values] == ["already_running", "yes", None, None]
    assert list(book["remarks"].values) == [("remarks",), ("=Look:",), ("  here",)]
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


def test_a_work_list_shows_the_notes_of_its_own_operations(tmp_path):
    orders = "id,due,stage,time,Client,Tool,Status\n"
    orders += "A,9,saw,1,Quill,blade,Done\nA,9,cut,1,Quill,,Open\nA,9,pack,1,Quill,tape,Open"
    instance = load(plant(tmp_path, orders, "stage,machines\nsaw,1\ncut,1\npack,1"), now=0)[0]
    save_schedule(evaluate("0", instance).schedule, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    rows = [dict(zip(*book[name].values, strict=True)) for name in ("cut 1", "pack 1", "orders")]
    assert [(row["Client"], row["Tool"]) for row in rows] == [("Quill", None), ("Quill", "tape"), ("Quill", "tape")]


def test_a_work_list_is_printed_one_page_wide_and_leaves_out_what_would_make_it_too_small(tmp_path):
    notes = {f"Note {number}": "many words " * 9 for number in range(9)}
    sheets(Instance([Stage("cut")], [Job("A", {"cut": 1}, notes=notes)]), tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["cut 1"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
    assert (sheet.print_title_rows, sheet.print_area) == ("$1:$1", "'cut 1'!$A$1:$M$2")
    assert (sheet["M1"].value, sheet["M2"].alignment.wrap_text, sheet["S1"].value) == ("Note 2", True, "Note 8")
    assert sheet.oddFooter.center.text == "Further columns in the workbook: 6"


def test_a_work_list_has_the_operation_numbers_of_the_shop_if_they_were_kept(tmp_path):
    notes = {"Op No @ cut": "0020", "Op No @ pack": "0030", "Op No @ cut #2": "0045", "Step @ cut": "deburr"}
    job = Job("A", route=[Task("cut", 5), Task("pack", 1), Task("cut", 2)], notes=notes)
    header, *rows = sheets(Instance([Stage("cut"), Stage("pack")], [job]), tmp_path)["cut 1"]
    assert (header[2], header[-1], header.count("Op No"), "operation" in header) == ("Op No", "Step", 1, False)
    assert [(row[2], *row[6:8]) for row in rows] == [("0020", 5, "pack 1"), ("0045", 2, None)]


def test_a_route_that_returns(tmp_path):
    book = sheets(RETURNS, tmp_path)
    assert book["operations"] == [
        ("order", "stage", "machine", "setup_start", "start", "end", "operation", "not_before", "lag_end"),
        ("P", "press", 1, 0, 2, 12, 1, None, None),
        ("Q", "oven", 1, 8, 12, 24, 1, 8, 34),
        ("P", "oven", 1, 24, 24, 36, 2, None, 56),
        ("Q", "press", 1, 34, 34, 46, 2, None, None),
        ("P", "press", 1, 56, 56, 66, 3, None, 96),
    ]
    assert book["orders"][1] == ("P", "red", 0, 90, 96, 96, 6, 6, "punch, die")
    header, *rows = book["press 1"]
    shown = [tuple(row[header.index(name)] for name in ("order", "operation", "family", "Tool")) for row in rows]
    assert shown == [("P", 1, "red", "punch"), ("Q", 2, None, None), ("P", 3, "blue", "die")]


def test_only_the_first_visit_of_a_running_job_is_running(tmp_path):
    job = Job("A", route=[Task("cut", 5), Task("cut", 5)], running=Running("1", 3))
    rows = sheets(Instance([Stage("cut")], [job], now=1), tmp_path)["operations"]
    assert [row[-2:] for row in rows] == [("already_running", "operation"), ("yes", 1), (None, 2)]


def test_a_schedule_numbers_its_operations():
    schedule = evaluate("0", RETURNS).schedule
    assert [(each.job, schedule.operation_number(each)) for each in schedule if each.stage == "press"] == [
        ("P", 1),
        ("Q", 2),
        ("P", 3),
    ]
    with pytest.raises(InputError, match="not in this schedule"):
        schedule.operation_number(schedule[0]._replace(job="Q"))
