"""A column that could change the plan is read or asked about, and each answer that is offered gives what it says."""

import pytest

from .samples import load, offered, question
from .test_routes_in import NOW, answered, routes, shop

ORDERS = "id,part,qty\nA,Hub,6\nB,Pin,2"


def test_alternative_routings_are_chosen_and_a_part_with_one_keeps_it(tmp_path):
    routings = "part,Method,stage,time (min/pc)\nHub,main,lathe,1\nHub,main,oven,2\nHub,spare,oven,5\nPin,old,oven,1"
    main, spare, both = map(routes, answered(shop(tmp_path, ORDERS, routings=routings)))
    assert (main, spare) == ({"A": "lathe 6 oven 12", "B": "oven 2"}, {"A": "oven 30", "B": "oven 2"})
    assert both["A"] == "lathe 6 oven 12 oven 30"


def test_no_alternative_is_offered_that_would_lose_an_order(tmp_path):
    orders = "id,Way,stage,time\nA,x1,lathe,1\nA,x1,oven,2\nA,x2,lathe,3\nA,x2,oven,4\nB,x1,oven,5"
    assert [routes(each)["B"] for each in answered(shop(tmp_path, orders))] == ["oven 5"] * 2


@pytest.mark.parametrize("header", ["Revision", "Plant"])
def test_a_column_of_both_tables_chooses_each_orders_routing(tmp_path, header):
    routings = (
        f"part,{header},op,stage,time\nHub,K,10,lathe,1\nHub,K,20,oven,2\nHub,L,10,oven,3\nHub,L,20,lathe,4\n"
        "Hub,M,10,oven,7\nHub,M,20,gone,7\nPin,K,10,oven,9"
    )
    shop(tmp_path, f"id,part,{header}\nA,Hub,L\nB,Hub,k\nC,Pin,", routings=routings)
    assert routes(load(tmp_path)[0]) == {"A": "oven 3 lathe 4", "B": "lathe 1 oven 2", "C": "oven 9"}
    shop(tmp_path, f"id,part,{header}\nA,Hub,Z", routings=routings)
    assert "'Hub' has several routings, but none for 'Z'" in question(tmp_path)


@pytest.mark.parametrize(
    ("headers", "piece", "lot"),
    [("time (min/pc),Time Basis", "", "Fixed"), ("time,Mode", "Piece", "Batch"), ("time,Calc", "per pc", "per order")],
)
def test_a_time_per_lot_is_not_multiplied(tmp_path, headers, piece, lot):
    orders = f"id,qty,stage,{headers}\nA,6,lathe,2,{piece}\nA,6,oven,45,{lot}"
    assert routes(load(shop(tmp_path, orders))[0]) == {"A": "lathe 12 oven 45"}


def test_an_unknown_time_basis_is_a_question(tmp_path):
    asked = question(shop(tmp_path, "id,qty,stage,time (min/pc),Basis\nA,6,lathe,2,P\nA,6,oven,45,L"))
    assert "'P' is neither 'per piece' nor 'per lot'" in asked


def test_a_quantity_in_dozens_is_asked_about(tmp_path):
    orders = "id,qty,Sold as,stage,time (min/pc)\nA,2,Doz,lathe,1\nA,,,oven,2\nB,2,pcs,lathe,1"
    dozens, units = map(routes, answered(shop(tmp_path, orders)))
    assert (dozens, units) == ({"A": "lathe 24 oven 48", "B": "lathe 2"}, {"A": "lathe 2 oven 4", "B": "lathe 2"})


@pytest.mark.parametrize("in_routings", [False, True])
def test_a_queue_time_passes_before_its_operation(tmp_path, in_routings):
    rows = "stage,time,Queue (h),Move (h)\nA,lathe,5,2,1\nA,pre-pack,0,0,0\nA,oven,6,3,0"
    tables = {"orders": "id,release\nA,10", "routings": f"id,{rows}"}
    if not in_routings:
        tables = {"orders": "id,release," + rows.replace("A,", "A,10,")}
    waiting, without = (each.routes for each in answered(shop(tmp_path, **tables)))
    assert (waiting.not_before.tolist(), waiting.lag.tolist()) == ([130, 0], [240, 0])
    assert (without.not_before.tolist(), without.lag.tolist()) == ([0, 0], [60, 0])


def test_a_wait_after_finished_work_runs_from_its_end(tmp_path):
    orders = "id,release,stage,time,Wait Before (h),done\nA,2026-03-02 00:00,lathe,5,1,2026-03-02 05:00\nA,,oven,6,3,"
    assert load(shop(tmp_path, orders), now=NOW)[0].routes.not_before.tolist() == [8 * 60]


def test_several_lags_are_offered_in_one_line(tmp_path):
    orders = "id,stage,time,Settle (min),Crane (min)\nA,lathe,5,7,20\nA,oven,6,8,30"
    assert [each.routes.lag.tolist() for each in answered(shop(tmp_path, orders))] == [[27, 38], [0, 0]]


@pytest.mark.parametrize("header", ["Row ID", "LFD"])
def test_whole_numbers_that_give_another_route_are_a_question(tmp_path, header):
    by_number, as_listed = answered(shop(tmp_path, f"id,{header},stage,time\nA,7,oven,1\nA,3,lathe,2"))
    assert (routes(by_number), routes(as_listed)) == ({"A": "lathe 2 oven 1"}, {"A": "oven 1 lathe 2"})


def test_a_misspelt_stage_is_offered_its_spelling_first(tmp_path):
    spelt, dropped = answered(shop(tmp_path, "id,stage,time\nA,lathe,1\nA,ovn,2"))
    assert (routes(spelt), routes(dropped)) == ({"A": "lathe 1 oven 2"}, {"A": "lathe 1"})


@pytest.mark.parametrize("headers", ["start_timestamp,time:timestamp", "Clock in,Out"])
def test_two_dates_in_place_of_a_time_are_a_log(tmp_path, headers):
    shop(tmp_path, f"case:concept:name,concept:name,{headers}\nA,oven,2026-01-05 08:00,2026-01-05 08:25")
    (tmp_path / "mapping.toml").write_text(offered(question(tmp_path))[0])
    assert routes(load(tmp_path)[0]) == {"A": "oven 25"}


def test_the_mapping_file_takes_the_documented_name_of_a_column(tmp_path):
    shop(tmp_path, "id,LFD,stage,time\nA,7,oven,1\nA,3,lathe,2", 'orders.columns.sequence = "LFD"')
    assert routes(load(tmp_path)[0]) == {"A": "lathe 2 oven 1"}
    (tmp_path / "mapping.toml").write_text('orders.columns.zzz = "LFD"')
    assert "position" in question(tmp_path)


def test_a_column_of_steps_is_not_called_ignored(tmp_path):
    instance, warnings = load(shop(tmp_path, "id,Step,stage,time\nA,Op 20,oven,1\nA,Op 10,lathe,2"))
    assert (routes(instance), "ignored" in warnings) == ({"A": "lathe 2 oven 1"}, False)


def test_one_status_can_be_kept_and_another_dropped(tmp_path):
    asked = question(shop(tmp_path, "id,Status,stage,time\nA,FIRM,oven,1\nB,ARCH,oven,2"))
    assert "with all of its lines" in asked
    for lines, kept in zip(offered(asked)[-3:-1], "AB", strict=True):
        (tmp_path / "mapping.toml").write_text(lines)
        assert [*load(tmp_path)[0].ids] == [kept]
