"""Routings by part join the orders, and an event log becomes a history."""

from pathlib import Path

import pytest

from dffl_env import Task, evaluate

from .samples import fifo, load, offered, plant, question, workbook
from .test_routes_in import answered, routes

NOW = "2026-03-02 06:00"
LINE = "stage,machines\nmill,1\ndeburr,1"
ORDERS = "Job,Part No,Qty\nJ1,shaft,50\nJ2,Plate,4\nJ3,shaft,10"
ROUTINGS = """\
Part No,Op,Work Center,Setup (min),Run (min/pc),Move (h),Tool
Shaft,30,mill,,0.2,,fine
Shaft,10,mill,12,1,,rough
Shaft,20,deburr,,0.1,2,
Plate,10,deburr,3,2.5,,
Unsold,10,plating,,soon,,
"""
JOINED = {"J1": "mill 50 deburr 5 mill 10", "J2": "deburr 10", "J3": "mill 10 deburr 1 mill 2"}


def erp(path, orders=ORDERS, routings=ROUTINGS, mapping=None, stages=LINE, **tables):
    return plant(path, orders, stages, mapping, routings=routings, **tables)


def test_a_routing_gives_each_order_its_operations(tmp_path):
    instance, _ = load(erp(tmp_path))
    assert instance.jobs[2].route == (Task("mill", 10, setup=12), Task("deburr", 1, lag=120), Task("mill", 2))
    assert instance.jobs[2].notes == {"Tool @ mill": "rough", "Tool @ mill #2": "fine"}
    # J1 holds the mill until 62 and J3 until 84. J1 is back at 187, and J3 at 205.
    assert (routes(instance), evaluate("0", instance).makespan) == (JOINED, 207)
    book = workbook(tmp_path, lambda book: book.remove(book["setups"]), orders=ORDERS, routings=ROUTINGS, stages=LINE)
    assert load(book)[0] == instance


@pytest.mark.parametrize(
    "routings",
    [
        "Material,Work Center,Time,Base Qty\nshaft,mill,100,100\n,deburr,1,10\n,mill,0.2,\nplate,deburr,5,2",
        "Artikel;Arbeitsplatz;Zeit (min/100 Stk)\nshaft;mill;100\nshaft;deburr;10\nshaft;mill;20\nplate;deburr;250",
        "Job,stage,time\nJ1,mill,50\nJ1,deburr,5\nJ1,mill,10\nJ2,deburr,10\nJ3,mill,10\nJ3,deburr,1\nJ3,mill,2",
    ],
    ids=["base quantity", "per hundred", "by order"],
)
def test_forms_of_the_same_routings(tmp_path, routings):
    mapping = "orders.notes.Qty = true" if routings.startswith("Job") else None
    assert routes(load(erp(tmp_path, routings=routings, mapping=mapping))[0]) == JOINED


def test_routings_with_a_column_per_stage_whose_times_may_be_per_piece(tmp_path):
    erp(tmp_path, routings="Item,route,mill,deburr\nshaft,deburr > mill,2,1\nplate,,3,")
    assert [routes(each)["J3"] for each in answered(tmp_path)] == ["deburr 1 mill 2", "deburr 10 mill 20"]


def test_the_part_may_be_the_family_too_and_progress_follows_the_routing(tmp_path):
    orders = "Job,Part No,Qty,next operation\nJ1,Shaft,50,30\nJ2,Shaft,10,deburr\nJ3,Plate,4,"
    instance, _ = load(
        erp(tmp_path, orders, setups="stage,from,to,time\ndeburr,Shaft,Plate,9\ndeburr,Plate,Shaft,1"), now=NOW
    )
    assert routes(instance) == {"J1": "mill 10", "J2": "deburr 1 mill 2", "J3": "deburr 10"}
    assert [job.family for job in instance.jobs] == ["Shaft", "Shaft", "Plate"]


def test_two_versions_of_a_routing_are_not_run_one_after_the_other(tmp_path):
    erp(tmp_path, "id,part\nA,p", "part,Rev,stage,time\np,B,mill,1\np,C,mill,2")
    assert offered(question(tmp_path))[0] == 'routings.keep.Rev = ["B"]\nroutings.drop.Rev = ["C"]'


def test_a_row_whose_part_is_typed_otherwise_is_not_lost(tmp_path):
    erp(tmp_path, routings=ROUTINGS.replace("Shaft,30", "Shaft.,30"))
    assert "no order has the part 'Shaft.'" in question(tmp_path)
    assert routes(answered(tmp_path)[0])["J3"] == "mill 10 deburr 1"


def test_an_unread_table_is_offered_as_the_routings(tmp_path):
    plant(tmp_path, ORDERS, LINE, steps=ROUTINGS)
    (tmp_path / "mapping.toml").write_text(offered(question(tmp_path))[-1])
    assert routes(load(tmp_path)[0]) == JOINED


def test_a_part_without_a_routing(tmp_path):
    asked = question(erp(tmp_path, ORDERS.replace("Plate", "Plates")))
    assert "row 3, column B (Part No): order 'J2' has no routing in" in asked
    assert "did you mean 'Plate'" in asked
    assert answered(tmp_path)[0].ids == ("J1", "J3")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"routings": ROUTINGS.replace("30", "10")}, "routings.csv, row 3, column B (Op): part 'Shaft' has the seq"),
        ({"routings": ROUTINGS.replace(",1,", ",-1,")}, "row 3, column E (Run (min/pc)): order 'J1' has a time of -1"),
        ({"routings": ROUTINGS.replace("10,deburr", "10,debur")}, "row 5, column C (Work Center): part 'Plate': unk"),
        ({"routings": ROUTINGS.replace("Move (h)", "Queue (h)")}, 'routings.columns.wait_before = ["Queue'),
        ({"routings": ROUTINGS.replace("Tool", "Machine")}, "is 'Machine' the column 'assigned_machine'?"),
        ({"orders": ORDERS.replace(",4", ",")}, "row 3, column C (Qty): the cell is empty: order 'J2'"),
        ({"orders": ORDERS.replace("Part No", "What")}, 'orders.columns.part = "What"'),
        ({"orders": ORDERS.replace("Qty", "mill")}, "the orders have times of their own"),
        ({"stages": None}, '{stage = "mill", machines = 1},\n      {stage = "deburr", machines = 1}'),
    ],
    ids=range(9),
)
def test_refusals_of_routings(tmp_path, tables, message):
    asked = question(erp(tmp_path, **tables))
    assert (message in asked, "faults in the tables" in asked) == (True, False), asked


def test_too_many_operations_are_refused_before_the_join(tmp_path):
    orders = "id,part\n" + "".join(f"J{number},p\n" for number in range(2001))
    assert "20,010,000 operations pass" in question(erp(tmp_path, orders, "part,stage,time\n" + "p,mill,1\n" * 10_000))


LOG = """\
case:concept:name,concept:name,org:resource,Start Time,End Time
7,Grind,G2,2026-03-03 06:00,2026-03-03 06:25
7,Grind,G1,2026-03-02 08:00,2026-03-02 09:00
8,Grind,G2,2026-03-02 08:30,2026-03-02 08:50
7,Wash,Tank,2026-03-02 13:30,2026-03-02 13:40
8,Wash,Tank,2026-03-02 13:45,2026-03-03 06:05
"""
HISTORY = {"7": "Grind 60 Wash 10 Grind 25", "8": "Grind 20 Wash 980"}


def test_a_log_becomes_a_history_with_its_stages_and_machines(dffl):
    Path("log.csv").write_text(LOG)
    assert dffl("check", "log.csv", "--draft").code == 0
    assert '"machine names" = "G1, G2"' in Path("log.mapping.toml").read_text()
    instance, _ = load("log.csv")
    assert [stage.machine_names for stage in instance.stages] == [("G1", "G2"), ("Tank",)]
    assert (routes(instance), instance.release.tolist()) == (HISTORY, [0, 30])


def test_an_event_takes_its_machines_open_time_at_speed_1(tmp_path):
    machines = "name,stage,speed\nG1,Grind,2\nG2,Grind,\nTank,Wash,"
    plant(tmp_path, LOG, None, machines=machines, shifts="day,from,to\nMon-Fri,06:00,14:00")
    assert routes(load(tmp_path)[0]) == {"7": "Grind 120 Wash 10 Grind 25", "8": "Grind 20 Wash 20"}


def test_a_log_without_machines_is_confirmed_and_drafts_as_many_as_worked_at_once(tmp_path):
    plant(tmp_path, "".join(",".join(row.split(",")[:2] + row.split(",")[3:]) for row in LOG.splitlines(True)), None)
    stages = offered(question(tmp_path))[0]
    (tmp_path / "mapping.toml").write_text(stages)
    (tmp_path / "mapping.toml").write_text(f"{stages}\n{offered(question(tmp_path))[0]}")
    instance, _ = load(tmp_path)
    assert (routes(instance), [stage.machines for stage in instance.stages]) == (HISTORY, [2, 1])


def test_a_machine_that_serves_two_activities_is_asked_about(tmp_path):
    plant(tmp_path, LOG.replace("Tank", "G1"), None)
    assert "'G1' works at several stages" in question(tmp_path)
    assert routes(answered(tmp_path)[0]) == {"7": "G1 60 G1 10 G2 25", "8": "G2 20 G1 980"}


def test_a_log_with_times_of_day_or_with_durations(tmp_path):
    rows = "A,deburr,1,2026-03-03,06:00,06:10\nA,mill,1,2026-03-02,09:00,10:00"
    plant(tmp_path, f"Order,Stage,Machine,Day,Start,End\n{rows}", LINE)
    assert routes(answered(tmp_path)[0]) == {"A": "mill 60 deburr 10"}
    rows = "A,deburr,1,2026-03-03,2026-03-04,10\nA,mill,1,2026-03-02,2026-03-03,60"
    plant(tmp_path, f"Order,Stage,Machine,Start,End,Duration\n{rows}", LINE, "")
    assert routes(load(tmp_path)[0]) == {"A": "mill 60 deburr 10"}


def test_from_now_a_logs_earlier_events_are_done_or_running(tmp_path):
    instance, _ = load(plant(tmp_path, LOG, None), now="2026-03-02 13:35")
    assert fifo(instance)["7"] == ["Mon 02 13:35 to Mon 02 13:40", "Mon 02 13:40 to Mon 02 14:05"]
    assert routes(instance)["8"] == "Wash 980"


@pytest.mark.parametrize(
    ("end", "message"),
    [
        ("2026-03-02 08:10", "order '8' ends at 'Grind' before it starts"),
        ("2026-03-02 08:30", "order '8' has an operation at 'Grind', but no time above 0"),
        ("", "order '8' has no time at 'Grind'"),
    ],
)
def test_an_event_without_a_duration(tmp_path, end, message):
    assert f"row 4, column E (End Time): {message}" in question(
        plant(tmp_path, LOG.replace("2026-03-02 08:50", end), None)
    )
