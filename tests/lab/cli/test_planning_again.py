"""`dffl solve --from`, on a planner's files."""

import csv
from pathlib import Path

import openpyxl
import pytest

HEADER = "Order,Due Date,Op No,Work Centre,Run Hrs,weight\n"
MONDAY = ["--now", "2026-03-16 06:00", "--steps", 40_000]
ORDERS = "A,2026-03-16,10,Cut,2,1\nA,2026-03-16,20,Bend,2,1\nB,2026-03-16,10,Cut,3,1\nB,2026-03-16,20,Bend,3,1\n"
RUSH = "R,2026-03-16,10,Cut,3,90\n"


@pytest.fixture(autouse=True)
def _monday(dffl):
    """A is cut from 6 to 8 and bent until 10. B is cut from 8 to 11, and bent until the shift ends at 14."""
    Path("week.mapping.toml").write_text(
        'orders.columns.weight = "weight"\n'
        'stages.rows = [{stage = "Cut", machines = 1}, {stage = "Bend", machines = 1}]\n'
        'shifts.rows = [{day = "Mon-Fri", from = "06:00", to = "14:00"}]\n'
    )
    Path("week.csv").write_text(HEADER + ORDERS)
    Path("week_rush.csv").write_text(HEADER + ORDERS + RUSH)
    dffl("solve", "week.csv", *MONDAY, "--schedule", "plan.xlsx")
    dffl("solve", "week.csv", *MONDAY, "--schedule", "plan.csv")


def sheet(path, name):
    return list(openpyxl.load_workbook(path)[name].iter_rows(values_only=True))


def edit_plan(change):
    rows = list(csv.DictReader(Path("plan.csv").read_text(encoding="utf-8-sig").splitlines()))
    rows = [row | change(row) for row in rows]
    with Path("plan.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def test_what_changed_is_in_the_terminal_the_workbook_and_the_report(dffl):
    files = ["--schedule", "new.xlsx", "--report", "new.html"]
    out = dffl("solve", "week_rush.csv", *MONDAY, "--from", "plan.xlsx", "--freeze", "1h", *files).out
    assert "Orders: 1 newly late, 1 new." in out
    assert sheet("new.xlsx", "changes")[1][:4] == ("B", "newly late", "2026-03-16 14:00", "2026-03-17 09:00")
    assert all(text in Path("new.html").read_text() for text in ("What changed", "newly late", "--freeze"))
    assert dffl("solve", "week_rush.csv", *MONDAY, "--from", "new.xlsx", "--json").json["status"] == "unchanged"


def test_the_next_days_export_moves_nothing_but_a_new_due_date_is_seen(dffl):
    Path("week_later.csv").write_text(HEADER + "B,2026-03-16,20,Bend,3,1\n")
    answer = dffl("solve", "week_later.csv", "--now", "2026-03-16 11:00", "--from", "plan.xlsx", "--json").json
    assert (answer["status"], [each["change"] for each in answer["changes"]["orders"]]) == ("unchanged", ["gone"])
    Path("week.csv").write_text(HEADER + ORDERS.replace("A,2026-03-16", "A,2026-03-13"))
    changes = dffl("solve", "week.csv", *MONDAY, "--from", "plan.xlsx", "--json").json["changes"]
    assert [(each["order"], each["change"]) for each in changes["orders"]] == [("A", "newly late")]


def test_a_planners_edit_stays(dffl):
    early = dict.fromkeys(("setup_start", "start"), "2026-03-16 05:00")
    edit_plan(lambda row: early if (row["order"], row["stage"]) == ("B", "Cut") else {})
    assert "true times" in dffl("solve", "week.csv", *MONDAY, "--from", "plan.csv", "--schedule", "new.xlsx").out
    assert sheet("new.xlsx", "operations")[1][:2] == ("B", "Cut")


def test_frozen_work_keeps_its_start_when_later_work_is_edited(dffl):
    Path("week_rush.csv").write_text(HEADER + ORDERS + RUSH)
    dffl("solve", "week_rush.csv", *MONDAY, "--schedule", "plan.csv", "--overwrite")  # R goes first
    edit_plan(lambda row: dict.fromkeys(("setup_start", "start"), "2026-03-18 06:00") if row["order"] == "R" else {})
    again = ["solve", "week_rush.csv", *MONDAY, "--from", "plan.csv", "--json"]
    assert dffl(*again).json["changes"]["retimed"] == 5
    changes = dffl(*again, "--freeze", "4h").json["changes"]
    assert (changes["frozen"], changes["released"]) == (1, [])


def test_the_report_of_a_plan_that_waits_for_its_frozen_starts_says_where_late_orders_wait(dffl):
    Path("week.csv").write_text(HEADER + ORDERS.replace("Cut,2", "Cut,1") + RUSH.replace("Cut,3", "Cut,4"))
    dffl("solve", "week.csv", *MONDAY, "--from", "plan.xlsx", "--freeze", "3h", "--report", "new.html")
    page = Path("new.html").read_text()
    late = page[page.index("Every late order") :]
    assert ">Cut</" in late[: late.index("</table>")]


def test_work_that_is_behind_the_plan_is_counted_and_not_frozen(dffl):
    late_start = ["solve", "week.csv", "--now", "2026-03-16 10:00", "--steps", 9, "--from", "plan.xlsx", "--json"]
    changes = dffl(*late_start, "--freeze", "2h").json["changes"]
    assert (changes["behind"], changes["frozen"]) == (3, 1)


def test_a_forgotten_now_is_refused_and_not_planned_in_the_past(dffl):
    rows = (f"{row},2026-03-02\n" for row in ORDERS.splitlines())
    Path("week.csv").write_text(HEADER.replace("\n", ",Release Date\n") + "".join(rows))
    assert dffl("solve", "week.csv", "--from", "plan.xlsx").refused("plan.xlsx", "begins at 2026-03-16 06:00", "--now")
    dffl("solve", "week.csv", "--steps", 999, "--schedule", "early.xlsx")
    assert dffl("solve", "week.csv", "--from", "early.xlsx", "--json").json["status"] == "unchanged"


def test_a_locked_operation_stays_and_keeps_its_mark(dffl):
    edit_plan(lambda row: {"locked": "x" if (row["order"], row["stage"]) == ("B", "Cut") else ""})
    dffl("solve", "week_rush.csv", *MONDAY, "--from", "plan.csv", "--schedule", "new.xlsx")
    assert [(row[0], row[4].hour) for row in sheet("new.xlsx", "operations") if row[-1] == "yes"] == [("B", 8)]
    edit_plan(lambda row: {"locked": "perhaps"})
    assert dffl("solve", "week.csv", *MONDAY, "--from", "plan.csv").refused("plan.csv", "row 2", "yes or no")


def test_a_mark_on_a_work_list_locks_too(dffl):
    book = openpyxl.load_workbook("plan.xlsx")
    column = book["Cut 1"].max_column + 1
    book["Cut 1"].cell(1, column, "locked")
    book["Cut 1"].cell(3, column, "yes")
    book.save("plan.xlsx")
    changes = dffl("solve", "week_rush.csv", *MONDAY, "--from", "plan.xlsx", "--json").json["changes"]
    assert (changes["frozen"], changes["released"]) == (1, [])


@pytest.mark.parametrize("hours", [(0.67, 2.66, 1.44, 3.23), (1.77, 1.49, 0.18, 4.56)])
def test_decimal_hours_that_fill_a_shift_end_with_it(dffl, hours):
    rows = (f"A,2026-03-16,{number},Cut,{time},1\n" for number, time in enumerate(hours, 1))
    Path("week.csv").write_text(HEADER + "".join(rows))
    assert dffl("run", "week.csv", "--now", "2026-03-16 06:00", "--json").json["finished_at"] == "2026-03-16T14:00:00"


def test_a_work_list_has_the_exports_own_numbers():
    header, first, _ = sheet("plan.xlsx", "Bend 1")
    assert first[header.index("Op No")] == "20"


def test_bad_input(dffl):
    again = ["solve", "week.csv", *MONDAY, "--from"]
    assert dffl(*again, "plan.xlsx", "--schedule", "plan.xlsx").refused("plan.xlsx already exists")
    assert dffl(*again, "missing.xlsx").refused("missing.xlsx")
    assert dffl(*again, "plan.pdf").refused("plan.pdf", "a chart", "--schedule")
    assert dffl(*again, "week.csv").refused("week.csv", "no schedule")
    assert dffl(*again, "plan.xlsx", "--freeze", "soon").refused("--freeze must be a duration")
    assert dffl(*again[:-1], "--freeze", "2h").refused("need --from")
    edit_plan(lambda row: {"stage": "Weld"})
    assert dffl(*again, "plan.csv").refused("plan.csv", "Weld")
    edit_plan(lambda row: {"order": "other " + row["order"]})
    assert dffl(*again, "plan.csv").refused("plan.csv", "none of these orders")
    edit_plan(lambda row: {"setup_start": 1, "start": 1, "end": 2})
    assert dffl(*again, "plan.csv").refused("plan.csv", "the plan has plain numbers, but the orders have dates")
