"""A schedule file as `--agent`, as written and as a planner edits and saves it."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

from dffl_env import Calendar, Instance, Job, Machine, Stage, Task, save_instance

HEADER = "order,stage,machine,setup_start\n"
STORED = Path(__file__).parents[2] / "formats"


@pytest.fixture(autouse=True)
def _instance(dffl):
    """FIFO puts A and C on the saw, and B on the laser."""
    jobs = [Job("A", {"cut": 10}), Job("B", {"cut": 40}), Job("C", {"cut": 20})]
    stages, calendar = [Stage("cut", [Machine("Saw"), Machine("Laser")])], Calendar(datetime(2026, 3, 2, 6))
    save_instance(Instance(stages, jobs, calendar=calendar), "line.json")


def played(dffl, plan, *flags, instance="line.json"):
    outcome = dffl("run", instance, "--agent", plan, "--schedule", "played.csv", "--overwrite", *flags)
    assert outcome.code == 0, outcome.err
    with open("played.csv", encoding="utf-8", newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["machine"])
    return " ".join(row["order"] + row["machine"] for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\norder;stage;machine;setup_start\nA;cut;1;10,5\nC;cut;1;9,25\nB;cut;2;0",
        "Plan for Monday\n\nWork Order,Work Centre,Machine,Start\nA, Cut ,saw,9\nC,cut,cut Saw,1\nB,cut,Laser,0",
        f"{HEADER}A,cut,1,03.04.2026 06:00\nC,cut,1.0,14.03.2026 06:00\n\nB,cut,2,02.03.2026 06:00\nPrinted on Monday",
        f"{HEADER}A,cut,1,3/13/2026 1:00 PM\nC,cut,1,3/13/2026 11:00 AM\nB,cut,2,3/13/2026 6:00 AM",
        f"{HEADER}A,cut,1,2026-10-25 02:10+01:00\nC,cut,1,2026-10-25 02:30+02:00\nB,cut,2,2026-10-25 01:00",
        "order,operation,machine,start\nA,cut,1,2\nC,cut,1,1\nB,cut,2,1",
        "order,operation,stage,machine,start\nA,Sawing,cut,1,2\nC,Sawing,cut,1,1\nB,,cut,2,1",
        "order\tstage\tmachine_name\tsetup_start\n a \tcut\tSaw\t2\nC\tcut\tSaw\t1\nB\tcut\tLaser\t1",
    ],
)
def test_a_plan_is_read_as_other_tables_are(dffl, text):
    for encoding in ("utf-8-sig", "utf-16"):
        Path("plan.csv").write_text(text, encoding)
        assert played(dffl, "plan.csv") == "C1 A1 B2"


def test_doubtful_dates_are_asked_about(dffl):
    Path("plan.csv").write_text(f"{HEADER}A,cut,1,03/04/2026 06:00\nC,cut,1,04/03/2026 06:00\nB,cut,2,03/03/2026 06:00")
    assert dffl("run", "line.json", "--agent", "plan.csv").refused("ambiguous", 'dates = "day-first"')
    Path("mapping.toml").write_text('dates = "day-first"')
    assert played(dffl, "plan.csv") == "C1 A1 B2"
    Path("line").mkdir()
    Path("line/orders.csv").write_text("id,cut\nA,1\nB,1\nC,1")
    Path("line/stages.csv").write_text("stage,machines\ncut,2")
    assert played(dffl, "plan.csv", "--dates", "month-first", instance="line") == "A1 C1 B2"


@pytest.mark.parametrize("encoding", ["utf-8", "cp1250"])
def test_the_orders_encoding_counts_for_a_plan_that_is_not_unicode(dffl, encoding):
    Path("line").mkdir()
    Path("line/orders.csv").write_text("id,cut\nŁ,1\nč,1", "cp1250")
    Path("line/stages.csv").write_text("stage,machines\ncut,1")
    Path("plan.csv").write_text(f"{HEADER}č,cut,1,0\nŁ,cut,1,1", encoding)
    assert played(dffl, "plan.csv", "--encoding", "cp1250", instance="line") == "č1 Ł1"


def test_the_orders_decimal_comma_is_not_the_plans(dffl):
    Path("mapping.toml").write_text('decimal = "comma"\ndates = "serial"')
    Path("plan.csv").write_text(f"{HEADER}A,cut,1,2.5\nC,cut,1,1.125\nB,cut,2,0")
    assert played(dffl, "plan.csv") == "C1 A1 B2"


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_any_names_come_back(dffl, name):
    ids = ["'=2", "=2", "''=2", "'x", "x", "X", "x ", " y", "007", "7", '="7"', "a,b\nc", "#N/A", "order", "Total"]
    stages = [Stage("🔥" * 20, 2), Stage("'+b", [Machine("2"), Machine("1")]), Stage("Total")]
    jobs = [Job(each, {stage.name: 1 + place % 4 for stage in stages}) for place, each in enumerate(ids)]
    save_instance(Instance(stages, jobs), "odd.json")
    assert dffl("run", "odd.json", "--agent", "FIFO", "--schedule", name).code == 0
    assert played(dffl, name, instance="odd.json") == played(dffl, "FIFO", instance="odd.json")


def test_yesterdays_plan_goes_on_without_what_is_gone(dffl):
    Path("plan.csv").write_text(f"{HEADER}old,cut,1,0\nolder,drill,7,0\nC,cut,1,1\nA,cut,1,2\nB,cut,2,2")
    outcome = dffl("run", "line.json", "--agent", "plan.csv", "--json")
    assert (outcome.json["makespan"], "'old', 'older'" in outcome.err) == (40, True)


def edited(dffl, cells, without=()):
    dffl("run", "line.json", "--agent", "FIFO", "--schedule", "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    for place, value in cells.items():
        sheet, cell = place.split("!")
        book[sheet][cell] = value
    for sheet in without:
        del book[sheet]
    book.save("plan.xlsx")
    return "plan.xlsx"


LISTS = ("cut Saw", "cut Laser")
EARLY = datetime(2026, 3, 2, 5)


@pytest.mark.parametrize(
    ("cells", "without", "words"),
    [
        ({"operations!G4": "Laser"}, (), "row 4: the column machine says '1', which is 'Saw', but machine_name says"),
        ({"operations!C4": 2}, LISTS, "but machine_name says 'Saw'"),
        ({"operations!G4": "Lazer"}, LISTS, "did you mean 'Laser'"),
        ({"operations!E4": EARLY}, LISTS, "'A' comes before 'C' by the column setup_start, but after it by"),
        ({"operations!C4": 2, "operations!G4": "Laser"}, (), "in place 2 on cut Saw, this work list has order 'C'"),
        ({"cut Saw!B2": "C", "cut Saw!B3": "A"}, (), "sheet 'cut Saw': in place 1"),
        ({"cut Saw!A2": 3}, (), "after it by the column position"),
        ({"cut Saw!D3": EARLY}, (), "after it by the column setup_start"),
    ],
)
def test_sheets_or_columns_that_disagree_are_named(dffl, cells, without, words):
    assert dffl("run", "line.json", "--agent", edited(dffl, cells, without)).refused(words)


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        ({"operations!C4": None, "operations!G4": "Laser"}, "A1 B2 C2"),
        ({"operations!C4": 2, "operations!G4": "Laser"}, "A1 B2 C2"),
        ({"operations!D4": EARLY, "operations!E4": EARLY}, "C1 A1 B2"),
    ],
)
def test_an_edit_counts(dffl, cells, order):
    assert played(dffl, edited(dffl, cells, LISTS)) == order


def test_one_sheet_of_all_work_lists_is_checked_too(dffl, monkeypatch):
    monkeypatch.setattr("dffl_env.tables.schedule_pages.MOST_MACHINE_SHEETS", 1)
    assert played(dffl, edited(dffl, {})) == "A1 C1 B2"
    Path("plan.xlsx").unlink()
    plan = edited(dffl, {"work lists!D2": "C", "work lists!D3": "A"})
    assert dffl("run", "line.json", "--agent", plan).refused("sheet 'work lists': in place 1 on cut Saw")


@pytest.mark.parametrize("name", ["schedule-1.csv", "schedule-1.xlsx"])
def test_a_plan_of_the_first_release_plays(dffl, name):
    assert played(dffl, STORED / name) == "C1 A1 B2"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "lacks the column order"),
        ("order,stage\nA,cut", "lacks the column machine"),
        (f"{HEADER}A,cut,1,soon", "row 2, column D (setup_start): 'soon' is not a number"),
        (f"{HEADER}A,cut,1,\nB,cut,1,1", "row 2, column D (setup_start): the cell is empty"),
        (f"{HEADER}A,cut,,1", "row 2: the machine is missing"),
        (f"{HEADER}A,cot,1,1", "row 2: unknown stage 'cot'"),
        (f"{HEADER}A,cut,1,1\nA,cut,1,2", "row 3: order 'A' is at stage 'cut' for the second time"),
        (f"operation,{HEADER}1,A,cut,1,1\n1,A,cut,1,2", "row 3: order 'A' has operation 1 twice"),
        (f"operation,{HEADER}1,A,cut,1,1\nx,B,cut,1,2", "row 3, column A (operation): 'x' is not a number"),
        (f"{HEADER}A,cut,0,1", "machine 0 of stage 'cut', which this line lacks"),
    ],
)
def test_a_faulty_plan(dffl, text, words):
    Path("plan.csv").write_text(text)
    assert dffl("run", "line.json", "--agent", "plan.csv").refused(words)


def test_the_column_operation_tells_a_jobs_visits_apart(dffl):
    def play(text, visits):
        jobs = [Job("A", route=[Task("cut", 1)] * visits)]
        save_instance(Instance([Stage("cut", 2)], jobs), "shop.json", overwrite=True)
        Path("plan.csv").write_text(text)
        return dffl("run", "shop.json", "--agent", "plan.csv", "--schedule", "played.csv", "--overwrite")

    def machines(text, visits):
        assert play(text, visits).code == 0
        return [row["machine"] for row in csv.DictReader(Path("played.csv").read_text().splitlines())]

    numbered, plain = f"operation,{HEADER}20,A,cut,1,0\n10,A,cut,2,5", f"{HEADER}A,cut,1,0\nA,cut,2,5"
    assert (machines(numbered, 2), machines(numbered, 1), machines(plain, 2)) == (["2", "1"], ["1"], ["1", "2"])
    assert play(plain, 1).refused("row 3", "fill in the column operation")
    assert play(numbered.replace("cut,2", "cut,1"), 2).refused("has a cycle", "job 'A' at 'cut' (operation 2)")
