"""The import report, the reader's questions, the mapping file that answers them, and `dffl check`."""

import csv
import re
from datetime import datetime, time
from pathlib import Path

import pytest

from dffl_env import InputError, Job, load_instance

from .samples import load, offered, plant, question, workbook

EXPORT = """\
Ref,Client,Paper,Pcs,Class,State,Entered,At,Wanted,Press time,Wash-up,Cost
7,Ink Ltd,gloss,"1,000",RUSH,Open,2026-03-02,07:30,2026-03-02,3,10,9.5
8,Ink Ltd,matt,n/a,,Cancelled,never,,,x,,
9,Quill,matt,500,normal,open,2026-03-02,08:00,2026-03-03,6,0,4
"""
MAPPING = """\
format = "dffl-mapping"
version = 1
time_unit = "minutes"
stages.rows = [{stage = "print", "machine names" = ["A", "B, old"], setup = 20}]
shifts.rows = [{day = "Mon-Fri", from = 06:00:00, to = "14:00"}]

[orders]
ignore = ["Cost"]
stages.print = ["Press time", "Wash-up"]
units."Press time" = "s/pc"
keep.State = ["Open"]
weights.rush = 5

[orders.columns]
id = "Ref"
family = "Paper"
quantity = "Pcs"
priority = "Class"
release = ["Entered", "At"]
due = "Wanted"
"""


def answers(message):
    return re.findall(r"^    (\S.* = .*)$", str(message), re.MULTILINE)


def test_a_bare_order_list_with_a_mapping_file_that_next_weeks_export_finds(tmp_path):
    (tmp_path / "book.mapping.toml").write_text(MAPPING)
    (tmp_path / "Book week 11.csv").write_text(EXPORT)
    instance, warned = load(tmp_path / "Book week 11.csv", decimal="point")
    assert instance.jobs == (
        Job("7", {"print": 60}, 0, 990, "gloss", weight=5, notes={"Client": "Ink Ltd"}),
        Job("9", {"print": 50}, 30, 2430, "matt", notes={"Client": "Quill"}),
    )
    stage = instance.stages[0]
    assert (stage.machine_names, stage.setup, warned) == (("A", "B, old"), ((0, 20), (20, 0)), "")
    assert stage.machine_list[0].shifts.open[0] == (0, 390)


@pytest.mark.parametrize(
    ("tables", "is_settled"),
    [
        ({"orders": "id,Start Date,due,cut\nA,3,9,1"}, lambda line: line.release[0] == 3),
        ({"orders": "id,release,Deadline,Due Date,cut\nA,0,7,8,1"}, lambda line: line.due[0] == 7),
        ({"orders": "id,release,due,cutting\nA,0,9,4"}, lambda line: line.processing[0, 0] == 4),
        ({"orders": "id,release,due,cut,Cut time\nA,0,9,4,5"}, lambda line: line.processing[0, 0] == 4),
        ({"orders": "id,release,due,cut\nA,01/02/2026,02/02/2026,1"}, lambda line: line.due[0] == 2880),
        ({"stages": "stage,Capacity\ncut,3"}, lambda line: line.stages[0].machines == 3),
        (
            {"stages": "stage,machines,setup\ncut,1,5", "orders": "id,Type,cut\nA,x,1"},
            lambda line: line.families == ("x",),
        ),
        ({"Jobs": "id,cut\nB,1"}, lambda line: line.ids == ("B",)),
        ({"stages": "stage,Machine ID\ncut,101"}, lambda line: line.stages[0].machine_names == ("101",)),
        ({"orders": "id,release,due,stage,te (h)\nA,0,9,cut,2"}, lambda line: line.processing[0, 0] == 120),
        ({"orders": "id,Date,Time,due,cut\nA,2026-03-02,14:00,2026-03-02,1"}, lambda line: line.due[0] == 600),
        (
            {"stages": "stage,machines\ncut,1\npack,1", "setups": "from,to,time\n*,*,4"}
            | {"orders": "id,family,cut,pack\nA,x,1,1"},
            lambda line: [stage.initial_setup for stage in line.stages] == [(4,), None],
        ),
    ],
    ids=range(12),
)
def test_a_doubt_is_a_question_whose_line_settles_it(tmp_path, tables, is_settled):
    with pytest.raises(InputError) as asked:
        load_instance(plant(tmp_path, **{"orders": "id,release,due,cut\nA,0,9,1"} | tables))
    (tmp_path / "mapping.toml").write_text(answers(asked.value)[0])
    assert is_settled(load(tmp_path)[0])


def test_whatever_may_have_been_meant_to_count_is_asked_about_at_once(tmp_path):
    orders = "id,release,due,Qty,Priority,Status,weld,Client,cut\n"
    orders += "A,0,9,5 pcs,Normal,Blocked,-,Quill,1\nB,0,9,7,RUSH,Open,3,Ink,1\nC,0,9,7,,Open,3,Ink,1"
    plant(tmp_path, orders, "stage,machines,Operators\ncut,1,2", **{"rush orders": orders})
    asked = re.split(r"\n  (?! )", question(tmp_path))[1:-1]
    named = ("'Operators'", "'Status'", "'Priority'", "'Qty'", "'weld'", "'rush orders'")
    assert all(name in each for name, each in zip(named, asked, strict=True))
    (tmp_path / "mapping.toml").write_text(
        "\n".join([*(offered(each)[0] for each in asked[:-1]), offered(asked[-1])[-1]])
    )
    instance, warned = load(tmp_path)
    assert (instance.ids, instance.weight[0], warned) == (("B", "C"), 3, "")
    assert list(instance.notes) == ["Qty", "weld", "Client"]


@pytest.mark.parametrize(
    ("header", "values", "is_asked"),
    [
        ("Order State", ("closed", "open"), True),
        ("On hold", ("Y", "N"), True),
        ("Completed on", ("2026-03-02", ""), True),
        ("OpComplete", ("True", "False"), True),
        ("Cut status", ("Done", "Ready"), False),
    ],
)
def test_a_column_that_looks_like_a_filter_is_asked_about(tmp_path, header, values, is_asked):
    orders = f"id,release,due,{header},cut\nA,0,9,{values[0]},1\nB,0,9,{values[1]},1"
    mapping = offered(question(plant(tmp_path, orders), now=1))[0] if is_asked else None
    instance, warned = load(plant(tmp_path, orders, mapping=mapping), now=1)
    assert (instance.ids, warned) == (("B",), "")


def test_a_blank_status_beside_a_finished_operation_is_open(tmp_path):
    orders = "id,release,due,stage,time,Status\nA,0,9,cut,1,Done\nA,,,pack,2,\nB,0,8,cut,3,"
    instance, _ = load(plant(tmp_path, orders, "stage,machines\ncut,1\npack,1", 'orders.drop.Status = "Done"'))
    assert (instance.processing.tolist(), instance.due.tolist()) == ([[0, 2], [3, 0]], [9, 8])


def test_several_columns_make_an_id_or_a_time(tmp_path):
    orders = "Order,Line,release,due,stage,Run (h),Teardown (min)\nA,1,0,9,cut,1,5\nA,2,0,9,cut,2,"
    mapping = 'time_unit = "min"\norders.columns = {id = ["Order", "Line"], time = ["Run (h)", "Teardown (min)"]}'
    instance, warned = load(plant(tmp_path, orders, mapping=mapping))
    assert (instance.ids, instance.processing.tolist(), warned) == (("A-1", "A-2"), [[65], [120]], "")


def test_per_piece_keeps_each_headers_unit(tmp_path):
    orders, stages = "id,release,due,Input Qty,cut (s),pack (min)\nA,0,9,30,4,2", "stage,machines\ncut,1\npack,1"
    lines = offered(question(plant(tmp_path, orders, stages)))[1]
    assert load(plant(tmp_path, orders, stages, lines))[0].processing.tolist() == [[2, 60]]


def test_a_numeric_priority_counts_only_in_the_direction_that_is_named(tmp_path):
    orders = "id,release,due,Prio,cut\nA,0,9,1,1\nB,0,9,3,1\nC,0,9,,1"
    lines = offered(question(plant(tmp_path, orders)))
    weights = [load(plant(tmp_path, orders, mapping=line))[0].weight.tolist() for line in lines]
    assert ('"lowest"' in lines[0], weights) == (True, [[3, 1, 1], [1, 3, 1], [1, 1, 1]])


def test_a_folders_mapping_file_may_have_capitals(tmp_path):
    (tmp_path / "Mapping.TOML").write_text('orders.drop.id = "A"')
    assert load(plant(tmp_path, "id,cut\nA,1\nB,1"))[0].ids == ("B",)


def test_several_lists_of_orders(tmp_path):
    tables = {"mapping": 'orders.table = ["orders", "rush*"]', "rush 11": "cut,due,id,release\n2,9,B,0\n3,9,C,0"}
    instance, warned = load(plant(tmp_path, "id,release,due,cut\nA,0,9,1", **tables))
    assert (instance.ids, instance.processing.ravel().tolist(), warned) == (("A", "B", "C"), [1, 2, 3], "")
    with pytest.raises(InputError, match=r"rush 11\.csv, row 2.*repeated"):
        load_instance(plant(tmp_path, "id,release,due,cut\nB,0,9,1"))


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("version = 2", "newer than this release"),
        ('format = "dffl-scenario"', "format must be 'dffl-mapping'"),
        ("orders.columns.relase = 'x'", "orders.columns: unknown field 'relase'; did you mean 'release'"),
        ("orders.columns.due = 'Termin'", "'Termin', of .*mapping.toml, is not in the header"),
        ("orders.units.cut = 'kg'", "orders.units: cut: expected a unit"),
        ("orders.weights.RUSH = 0", "RUSH: a weight must be a number above 0"),
        ("orders.drop.id = 'A'", "orders.drop leaves no row"),
        ("orders.table = 'book'", "orders.table names 'book'"),
        ("orders.stages.weld = 'cut'", "orders.stages names 'weld'"),
        ("stages.rows = [1]", "stages.rows: expected rows"),
        ("time_zone = 'Europe/Berln'", "did you mean 'Europe/Berlin'"),
        ("orders.keep", "not valid TOML"),
        ("orders.columns.family = ['id', 'due']", "family takes one column, not 2"),
    ],
    ids=range(13),
)
def test_faults_of_a_mapping_file(tmp_path, mapping, message):
    with pytest.raises(InputError, match=message):
        load_instance(plant(tmp_path, "id,release,due,cut\nA,0,9,1", mapping=mapping))


def test_a_command_prints_a_short_import_report(dffl):
    plant(Path(), "Order No,Client,release,due,Cut Hours\nA,Quill,0,9,1", Prices="a,b\n1,2")
    said = dffl("run", ".", "--time-unit", "hours").err
    assert "'Order No' as id, release (hours), due (hours), 'Cut Hours' as time at cut (hours)" in said
    assert "Kept as notes: 'Client'" in said
    assert "Tables left out: 'Prices'" in said


def test_check_shows_columns_loads_and_orders(dffl):
    orders = "id,release,due,cut\nA,2026-03-02 06:00,2026-03-02,120\nB,2026-03-03 06:00,,240"
    plant(Path(), orders, "stage,machines,efficiency\ncut,1,0.75", shifts="day,from,to\ndaily,06:00,14:00")
    report = dffl("check", ".", "--json").json
    # Six hours of work in two shifts of eight.
    assert [report["stages"]["cut"][key] for key in ("load_before_speeds", "load")] == pytest.approx([0.375, 0.5])
    assert report["first_orders"][0]["due"] == "2026-03-02 24:00"
    assert report["tables"][0]["columns"][3] == {
        "letter": "D",
        "header": "cut",
        "use": "time at cut",
        "unit": "minutes",
    }
    assert re.search(r"cut +1 +360.0 +0.38 +0.50 +0.50", dffl("check", ".").out)
    assert not Path("mapping.toml").exists()


def test_a_draft_changes_nothing_and_holds_the_open_questions(dffl):
    orders = "Order No,Start Date,Due Date,Product,cut,pack\nA,1,9,red,1,2"
    path = workbook(Path(), orders=orders)
    assert dffl("check", path, "--draft").refused("is 'Start Date' the column 'release'", "Wrote line.mapping.toml")
    assert dffl("check", path, "--draft").refused("already exists", "is read without --draft")
    draft = Path("line.mapping.toml")
    assert 'orders.columns.id = "Order No"' in draft.read_text().splitlines()
    draft.write_text(draft.read_text().replace('# orders.columns.release = "', 'orders.columns.release = "'))
    answered = load_instance(path)
    assert answered.release[0] == 1
    assert dffl("check", path, "--draft", "--overwrite").code == 0
    assert 'orders.columns.family = "Product"' in draft.read_text()
    assert load_instance(path) == answered


def test_a_print_shops_export_gives_a_plan_in_working_hours_on_named_machines(dffl, public_instances):
    export = public_instances.parent / "exports" / "printshop.xlsx"
    if not export.exists():
        pytest.skip("the sample exports are not part of this project")
    Path("open.toml").write_text(
        '[orders]\nkeep.Status = "Open"\ndrop.Status = "On hold"\nweights.RUSH = 3\nnotes = "Qty"'
    )
    report = dffl("check", export, "--mapping", "open.toml", "--json").json
    assert report["stages"]["Print"]["load_before_speeds"] == pytest.approx(0.82, abs=0.015)
    assert dffl("run", export, "--mapping", "open.toml", "--now", "2026-03-02", "--schedule", "plan.csv").code == 0
    rows = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
    starts = [datetime.fromisoformat(row[name]) for row in rows for name in ("setup_start", "start")]
    assert all(start.weekday() < 5 and time(6) <= start.time() <= time(14) for start in starts)
    assert {row["machine_name"] for row in rows} == {"Press A", "Press B", "Folder", "Binder"}
    assert len({row["order"] for row in rows}) == 327


def test_no_table_of_the_input_is_overwritten_whatever_its_name(dffl):
    plant(Path(), None, export="id,cut\nA,1", Schichten="")
    for name in ("export.csv", "Schichten.csv"):
        assert dffl("run", ".", "--schedule", name, "--overwrite").refused("is the input")
    for _ in range(2):
        assert dffl("run", ".", "--schedule", "schedule.csv", "--overwrite").code == 0
