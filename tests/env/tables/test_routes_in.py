"""An order's rows, or its column `route`, are its route; with own setups, lags, earliest times and families."""

from pathlib import Path

import pytest

from dffl_env import Task, evaluate

from .samples import load, offered, plant, question

LINE = 'stage,machines,machine names\nlathe,2,"Old, New"\noven,1,\npre-pack,1,'
NOW = "2026-03-02 06:00"


def shop(path, orders, mapping=None, **tables):
    return plant(path, orders, LINE, mapping, **tables)


def routes(instance):
    """By order, its stages and times."""
    names, all_of = instance.line.stage_names, instance.routes
    return {
        order: " ".join(f"{names[all_of.stage[each]]} {all_of.time[each]:g}" for each in instance.operations_of(job))
        for job, order in enumerate(instance.ids)
    }


def answered(path, **options):
    instances = []
    for lines in offered(question(path, **options)):
        (path / "mapping.toml").write_text(lines)
        instances.append(load(path, **options)[0])
    return instances


@pytest.mark.parametrize(
    "orders",
    [
        "id,stage,time\nA,oven,1\nB,lathe,9\nA,lathe,2\nA,lathe,3\nA,pre-pack,0\nA,oven,4",
        "id,Op No,stage,time\nA,100,oven,4\nA,9,oven,1\nB,,lathe,9\nA,20,lathe,3\nA,10,lathe,2",
        "id;Vorgang;Arbeitsplatz;Zeit\nA;0030;oven;4\nA;0010;oven;1\nA;0020;lathe;2\nA;20,5;lathe;3\nB;0010;lathe;9",
        "id,Step,Work Center,time\nA,Op 4,oven,4\nA,Op 1,oven,1\nA,Op 2,lathe,2\nA,Op 3,lathe,3\nB,Op 1,lathe,9",
    ],
    ids=range(4),
)
def test_rows_are_the_route(tmp_path, orders):
    assert routes(load(shop(tmp_path, orders))[0]) == {"A": "oven 1 lathe 2 lathe 3 oven 4", "B": "lathe 9"}


@pytest.mark.parametrize("route", ["pre-pack > lathe", "Pre-pack->Lathe", '"pre-pack, lathe"', "pre-pack - lathe"])
def test_a_column_gives_the_route(tmp_path, route):
    orders = f"id,Routing,lathe,oven,pre-pack\nA,{route},1,,3\nB,,1,2,"
    assert routes(load(shop(tmp_path, orders))[0]) == {"A": "pre-pack 3 lathe 1", "B": "lathe 1 oven 2"}


def test_a_list_of_stages_under_another_header_is_asked_about(tmp_path):
    shop(tmp_path, "id,Flow,lathe,oven,pre-pack\nA,oven/lathe,1,2,")
    assert [routes(each)["A"] for each in answered(tmp_path)] == ["oven 2 lathe 1", "lathe 1 oven 2"]


def test_numbers_under_another_header_that_give_another_route_are_asked_about(tmp_path):
    shop(tmp_path, "id,Routing Line No,stage,time\nA,2,lathe,1\nA,1,oven,2")
    assert [routes(each)["A"] for each in answered(tmp_path)] == ["oven 2 lathe 1", "lathe 1 oven 2"]


def test_one_time_for_two_visits_is_asked_about(tmp_path):
    shop(tmp_path, "id,route,lathe,oven,pre-pack\nA,lathe > oven > lathe,8,2,")
    assert [routes(each)["A"] for each in answered(tmp_path)] == ["lathe 8 oven 2 lathe 8", "lathe 4 oven 2 lathe 4"]


def test_rows_for_several_machines_are_one_operation(tmp_path):
    rows = "A,lathe,Old,5,2\nA,lathe,New,4,3\nA,lathe,Old,7,\nA,oven,,1,\nA,lathe,New,6,"
    (job,) = load(shop(tmp_path, f"id,stage,for machine,time,setup\n{rows}"))[0].jobs
    times = [(task.time, task.setup) for task in job.route]
    assert times == [({"Old": 5, "New": 5}, 2), ({"Old": 7}, 0), (1, 0), ({"New": 6}, 0)]


@pytest.mark.parametrize(
    ("orders", "kept"),
    [
        ("id,cut,cut setup\nA,40,12", 'orders.stages.cut = ["cut", "cut setup"]'),
        ("id,stage,Run,Setup\nA,cut,40,12", 'orders.columns.time = ["Run", "Setup"]'),
    ],
)
def test_an_own_setup_is_not_divided_by_the_efficiency(dffl, orders, kept):
    plant(Path(), orders, "stage,machines,efficiency\ncut,1,80%")
    assert dffl("check", ".", "--draft").code == 0
    assert evaluate("0", load(".")[0]).makespan == 12 + 50
    Path("mapping.toml").write_text(kept)
    assert evaluate("0", load(".")[0]).makespan == 15 + 50


@pytest.mark.parametrize(
    "orders",
    [
        "id,family,Material Date,stage,time,Wait (h),Move Time\nA,oak,2026-03-03,lathe,5,1,30\nA,ash,,oven,6,,",
        "id,family,not before,stage,time,lag,op family\nA,oak,2026-03-03,lathe,5,90,\nA,oak,2026-03-03,oven,6,,ash",
        "id,family,Materialtermin,lathe,lathe drying (h),oven,oven family,pre-pack\nA,oak,2026-03-03,5,1.5,6,ash,",
        "id,family,lathe not before,lathe,wait after lathe,oven,family oven,pre-pack\nA,oak,2026-03-03,5,90,6,ash,",
    ],
    ids=range(4),
)
def test_lags_earliest_times_and_families_by_operation(tmp_path, orders):
    (job,) = load(shop(tmp_path, orders), now=NOW)[0].jobs
    assert job.route == (Task("lathe", 5, lag=90, not_before=18 * 60), Task("oven", 6, family="ash"))


def test_material_holds_up_the_first_operation_that_is_left_and_other_constraints_are_asked_about(tmp_path):
    header = "id,Material Ready,done,lathe,oven,pre-pack"
    instance, _ = load(shop(tmp_path, f"{header}\nA,2026-03-02 09:00,lathe,1,2,3\nB,2026-02-01,,,2,"), now=NOW)
    assert instance.routes.not_before.tolist() == [180, 0, 0]
    asked = question(shop(tmp_path, f"{header},Fixed Start\nA,,,1,2,3,2026-03-04 08:00"), now=NOW)
    assert offered(asked) == ['orders.notes."Fixed Start" = true  # to plan without it']


def test_a_yes_under_material_is_no_date(tmp_path):
    assert "says yes or no" in question(plant(tmp_path, "id,Material available,cut\nA,yes,1\nB,no,1"))
    assert "locked in the old plan" in question(plant(tmp_path, "id,Locked,cut\nA,yes,1\nB,no,1"))


RETURNING = ("10,lathe,1", "20,oven,2", "30,lathe,3", "40,pre-pack,4")


def returning(path, columns, *cells):
    rows = "".join(f"A,{row},{cell}\n" for row, cell in zip(RETURNING, (*cells, "", "", ""), strict=False))
    return shop(path, f"id,seq,stage,time,{columns}\n{rows}")


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("done", ["oven"]),
        ("done", ['"lathe, oven"']),
        ("done", ["yes", "yes", "no"]),
        ("next stage", ["lathe #2"]),
        ("next operation", ["30"]),
        ("Status", ["Complete", "Complete", "Open", "Open"]),
        ("oven done", ["yes"]),
    ],
)
def test_progress_goes_by_operations(tmp_path, column, cells):
    assert routes(load(returning(tmp_path, column, *cells), now=NOW)[0]) == {"A": "lathe 3 pre-pack 4"}


@pytest.mark.parametrize(("column", "cell"), [("done", "lathe"), ("next stage", "lathe"), ("lathe done", "yes")])
def test_a_stage_that_is_visited_twice_does_not_say_how_far_the_work_is(tmp_path, column, cell):
    assert "order 'A' visits 'lathe' more than once" in question(returning(tmp_path, column, cell), now=NOW)


def test_a_later_visit_may_be_running(tmp_path):
    returning(tmp_path, "running on,running until", ",", ",", "New,2026-03-02 06:45", ",")
    instance, _ = load(tmp_path, now=NOW)
    assert (routes(instance)["A"], evaluate("0", instance).makespan) == ("lathe 3 pre-pack 4", 49)
    orders = "id,route,lathe,oven,pre-pack,running on,running until{}\nA,lathe>oven>lathe,8,2,,New,2026-03-02 06:45{}"
    each = 'orders.repeated_stages = "each"'
    assert "more than once" in question(shop(tmp_path, orders.format("", ""), each), now=NOW)
    assert routes(load(shop(tmp_path, orders.format(",done", ",oven"), each), now=NOW)[0]) == {"A": "lathe 8"}


@pytest.mark.parametrize(
    ("columns", "first", "second", "start"),
    [
        ("done", "2026-03-02 05:00", "", 180),
        ("Status,done", "Complete,2026-03-02 05:00", "Open,", 180),
        ("running until", "2026-03-02 05:30", "", 210),
        ("Status", "Complete", "Open", 0),
    ],
)
def test_the_lag_of_a_finished_operation_goes_on_if_its_end_is_known(tmp_path, columns, first, second, start):
    shop(tmp_path, f"id,stage,time,Cooling (h),{columns}\nA,oven,5,4,{first}\nA,lathe,10,,{second}")
    instance, warned = load(tmp_path, now=NOW)
    assert (evaluate("0", instance).makespan, "counts as over" in warned) == (start + 10, not start)


def test_a_setup_or_a_lag_without_a_time_is_asked_about(tmp_path):
    shop(tmp_path, "id,stage,setup,time,lag\nA,lathe,7,0,\nA,oven,,0,60\nA,pre-pack,,5,")
    assert "order 'A' has a setup at 'lathe', but no time above 0 (and 1 more)" in question(tmp_path)
    assert [evaluate("0", each).makespan for each in answered(tmp_path)] == [72, 5]


def test_notes_tell_visits_apart(tmp_path):
    instance, _ = load(returning(tmp_path, "Tool", "rough", "", "fine"))
    assert instance.jobs[0].notes == {"Tool @ lathe": "rough", "Tool @ lathe #2": "fine"}
    instance, _ = load(returning(tmp_path, "Tool,done", "rough,yes", ",", "fine,", ","), now=NOW)
    assert instance.jobs[0].notes == {"Tool @ lathe": "fine"}


@pytest.mark.parametrize("unit", ["hours", "days"])
def test_sums_with_setups_lags_and_earliest_times_are_exact(tmp_path, unit):
    header = "id,release,not before,stage,setup,time,lag\n"
    rows = "A,2026-03-02,2026-03-02 00:06,lathe,0:07,0:11,0:24\nA,,,oven,,1:00,\nB,2026-03-02 00:48,,oven,,0:30,"
    instance, _ = load(shop(tmp_path, header + rows), time_unit=unit)
    first = instance.jobs[0].route[0]
    assert first.not_before + first.setup + first.time + first.lag == instance.release[1]


LONG, WIDE = "id,seq,stage,setup,time,lag\nA,1,oven,,5,\n", "id,route,lathe,oven,pre-pack\n"


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        (LONG + "A,2,drill,,5,", "row 3, column C (stage): order 'A': unknown stage 'drill'"),
        (LONG + "A,2,lathe,,-5,", "row 3, column E (time): order 'A' has a time of -5"),
        (LONG + "A,2,lathe,-1,5,", "row 3, column D (setup): order 'A' has a setup of -1"),
        (LONG + "A,2,lathe,,5,-2", "row 3, column F (lag): order 'A' has a lag of -2"),
        (LONG + "A,1,lathe,,5,", "row 3, column B (seq): order 'A' has the sequence number 1 in row 2 too"),
        (LONG + "A,,lathe,,5,", "row 3, column B (seq): order 'A' needs a sequence number"),
        (WIDE + "A,oven > dril,,1,", "row 2, column B (route): order 'A': unknown stage 'dril'"),
        (WIDE + "A,oven > lathe,0,1,", "column C (lathe): order 'A' has an operation at 'lathe', but no time"),
        (WIDE + "A,baking > turning,1,1,", "order 'A': unknown stage 'baking'"),
        (WIDE + "A,oven,2,1,", "column C (lathe): order 'A' has a time at 'lathe', which its route"),
        (WIDE + "A," + "oven>" * 10_001 + "oven,,1,", "order 'A'"),
        ("id,stage,time\n" + "A,oven,1\n" * 10_001, "order 'A' passes the limit of 10,000 operations"),
        ("id,stage,for machine,assigned machine,time\nA,lathe,Old,New,1", "order 'A' has no time on this machine"),
    ],
    ids=range(13),
)
def test_one_message_names_the_order_and_the_operation(tmp_path, orders, message):
    asked = question(shop(tmp_path, orders))
    assert (message in asked, "faults in the tables" in asked) == (True, False), asked


def test_an_operation_that_no_machine_can_run(tmp_path):
    shop(tmp_path, "id,family,stage,time\nA,oak,lathe,1\nA,ash,oven,1", machines="name,stage,families\nK,oven,oak")
    assert "'A': operation 2: no machine of stage 'oven' is eligible" in question(tmp_path)


def test_check_shows_routes(dffl):
    shop(Path(), "id,stage,setup,time,lag\nA,oven,2,5,60\nA,lathe,,7,")
    assert "oven 5 (setup 2, lag 60) > lathe 7" in dffl("check", ".").out
    assert dffl("check", ".", "--json").json["first_orders"][0]["route"][1] == {"stage": "lathe", "time": 7}
