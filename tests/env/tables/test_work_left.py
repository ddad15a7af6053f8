"""Progress as a business system gives it: a quantity or a share that is complete, or the time that remains."""

import openpyxl
import pytest

from dffl_env import load_instance, save_instance

from .samples import fifo, load, offered, plant, question, save_workbook
from .test_questions import LINE, NOW, SHIFTS, answered, shop

WIP = ",Setup,Status,% Complete,Machine,Actual Start"
BEGUN = "2026-02-27 13:00"


def left(instance):
    """Each order's minutes at the saw, the mill and the packing."""
    return dict(zip(instance.ids, instance.processing.tolist(), strict=True))


def machines(instance):
    return {job.id: job.running.machine for job in instance.jobs if job.running}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((f",{each}", ("100", "75", "0")) for each in ("% Complete", "Done %", "Percent Complete", "PctComplete")),
        *((f",{each}", ("100%", "75 %", "")) for each in ("Fortschritt", "Avancement (%)", "% Avance", "% fertig")),
        (",% Complete", ("1", "0.75", "0")),
        *((f",Qty,{each}", ("8,8", "8,6", "8,")) for each in ("Qty Complete", "Completed Qty", "Gutmenge")),
        *((f",Qty,{each}", ("8,8", ",6", ",0")) for each in ("Qté réalisée", "Cantidad producida")),
        *((f",Qty,{each}", ("8,0", "8,2", "8,8")) for each in ("Qty Remaining", "Restmenge")),
        *(
            (f",{each}", ("0", "0.5", ""))
            for each in ("Remaining Hrs", "Hours Left", "Restzeit (h)", "Heures restantes")
        ),
        (",Qty,Qty Done,% Done,Remaining Time (min)", ("8,8,100,0", "8,6,75,30", "8,0,0,10")),
    ],
)
def test_only_the_work_that_is_left_is_planned(tmp_path, header, cells):
    rows = (f"A,{work},{cell}" for work, cell in zip(("saw,50", "mill,120", "pack,10"), cells, strict=True))
    shop(tmp_path, header, *rows, mapping="orders.notes.Qty = true" * (",Qty," in header))
    instance, warnings = load(tmp_path, now=NOW, time_unit="minutes")
    assert (left(instance), warnings) == ({"A": [0, 30, 10]}, "")


def test_a_history_plans_all_the_work(tmp_path):
    plant(tmp_path, "id,stage,time,% Complete\nA,cut,60,50")
    instance, warnings = load(tmp_path)
    assert left(instance) == {"A": [60]}
    assert "'% Complete' counts only with --now" in warnings


@pytest.mark.parametrize("key", ["notes", "ignore"])
def test_the_mapping_file_can_leave_the_progress_out(tmp_path, key):
    shop(tmp_path, ",% Complete", "A,saw,60,100", "A,mill,60,50", mapping=f'orders.{key} = ["% Complete"]')
    assert left(load(tmp_path, now=NOW)[0]) == {"A": [60, 60, 0]}


def test_the_mapping_file_names_the_columns(tmp_path):
    kept = 'orders.columns.quantity = "Lot"\norders.columns.quantity_done = "Booked"'
    shop(tmp_path, ",Lot,Booked", "A,saw,60,4,3", mapping=kept)
    assert [left(each)["A"][0] for each in answered(tmp_path, kept, now=NOW)] == [15, 60]


def test_a_cell_that_is_formatted_as_a_percentage(tmp_path):
    def export(share):
        orders = [["id", "stage", "time", "% Complete"], ["A", "cut", 60, 1], ["B", "cut", 60, share]]
        path = save_workbook(tmp_path / "line.xlsx", orders=orders, stages=[["stage", "machines"], ["cut", 1]])
        book = openpyxl.load_workbook(path)
        for cell in book["orders"]["D"]:
            cell.number_format = "0%"
        book.save(path)
        return path

    assert left(load(export(0), now=NOW)[0]) == {"B": [60]}
    assert "row 3, column D (% Complete): order 'B': '120%' is more than 100%" in question(export(1.2), now=NOW)


@pytest.mark.parametrize(("cells", "minutes"), [(("1", "0"), 99), (("0.5", "0", "40"), 99.5)])
def test_a_share_of_doubtful_scale_is_a_question(tmp_path, cells, minutes):
    shop(tmp_path, ",% Complete", *(f"{order},saw,100,{cell}" for order, cell in zip("ABC", cells, strict=False)))
    percent, fraction = offered(question(tmp_path, now=NOW))
    assert fraction == 'orders.shares = "fraction"'
    (tmp_path / "mapping.toml").write_text(percent)
    assert left(load(tmp_path, now=NOW)[0])["A"][0] == minutes


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        (",% Complete", "120", "row 2, column E (% Complete): order 'A': '120' is more than 100%"),
        (",% Complete", "-5", "row 2, column E (% Complete): order 'A': '-5' cannot be negative"),
        (",Remaining Hrs", "-1", "row 2, column E (Remaining Hrs): order 'A': '-1' cannot be negative"),
        (",Qty,Qty Complete", "5,6", "row 2, column F (Qty Complete): order 'A': '6' is more than the whole quantity"),
        (",Qty,Qty Complete", ",6", "row 2, column F (Qty Complete): order 'A': '6' needs the whole quantity"),
        (",Qty Complete", "6", "'Qty Complete' needs a column with the whole quantity"),
    ],
)
def test_contradictions(tmp_path, header, cells, message):
    assert message in question(shop(tmp_path, header, f"A,saw,60,{cells}"), now=NOW)


def test_two_measures_that_disagree(tmp_path):
    shop(tmp_path, ",% Complete,Remaining Hrs", "A,saw,120,75,1.5")
    assert "row 2, column F (Remaining Hrs): order 'A' has 75% of its work left" in question(tmp_path, now=NOW)
    assert [left(each)["A"][0] for each in answered(tmp_path, now=NOW)] == [90, 30]


def test_remaining_time_may_include_the_setup_or_pass_the_plan(tmp_path):
    shop(tmp_path, ",Setup,Remaining Hrs", "A,saw,45,15,1", "B,saw,45,15,2", "C,saw,,0,1")
    instance, warnings = load(tmp_path, now=NOW)
    assert instance.processing[:, 0].tolist() == [45, 120, 60]
    assert "row 3 has more time left than planned" in warnings


def test_a_share_that_each_of_an_orders_rows_repeats_is_a_question(tmp_path):
    shop(tmp_path, ",% Complete", "A,saw,60,50", "A,mill,60,50")
    assert [left(each)["A"] for each in answered(tmp_path, now=NOW)] == [[30, 30, 0], [60, 60, 0]]


def test_running_work_needs_no_setup_and_other_partly_done_work_does(tmp_path):
    rows = (
        f"A,mill,1200,20,In Progress,55,West,{BEGUN}",
        f"B,mill,60,20,In Progress,50,,{BEGUN}",
        "C,saw,60,20,Open,50,,",
    )
    instance = load(shop(tmp_path, WIP, *rows), now=NOW)[0]
    assert machines(instance) == {"A": "West"}
    rest = ["Mon 02 06:20 to Mon 02 06:50"]
    assert fifo(instance) == {"A": ["Mon 02 06:00 to Tue 03 07:00"], "B": rest, "C": rest}
    save_instance(instance, tmp_path / "saved")
    assert load_instance(tmp_path / "saved") == instance


@pytest.mark.parametrize("header", ["Machine,Actual Start", "Resource,Iststart", "Current Machine,note: since"])
def test_work_in_progress_without_a_status(tmp_path, header):
    shop(tmp_path, f",% Complete,{header}", f"A,mill,60,50,West,{BEGUN}", "B,mill,60,0,,")
    assert machines(load(tmp_path, now=NOW)[0]) == {"A": "West"}


def test_a_time_that_is_the_rest_already_is_not_shortened_again(tmp_path):
    plant(tmp_path, "id,stage,Remaining Hrs,% Complete\nA,cut,1,50", mapping='orders.columns.time = "Remaining Hrs"')
    assert "'% Complete' has numbers" in question(tmp_path, now=NOW)


def test_two_operations_in_progress_on_one_machine(tmp_path):
    shop(tmp_path, WIP, *(f"{order},mill,60,0,In Progress,50,West,{BEGUN}" for order in "AB"))
    assert "row 3, column H (Machine): order 'B' is in progress on this machine" in question(tmp_path, now=NOW)
    assert list(map(machines, answered(tmp_path, now=NOW))) == [{}]


def test_overlapping_operations_lose_no_work(tmp_path):
    shop(tmp_path, WIP, f"A,saw,60,0,Open,50,,{BEGUN}", f"A,mill,60,0,In Progress,25,West,{BEGUN}")
    instance, warnings = load(tmp_path, now=NOW)
    assert (left(instance), machines(instance)) == ({"A": [30, 45, 0]}, {})
    assert "row 3 is in progress, but its rest waits" in warnings


def test_the_rest_runs_at_its_machines_speed(tmp_path):
    speeds = "name,stage,speed\nEast,mill,\nWest,mill,0.5"
    shop(tmp_path, WIP, f"A,mill,60,0,In Progress,50,West,{BEGUN}", machines=speeds)
    assert fifo(load(tmp_path, now=NOW)[0]) == {"A": ["Mon 02 06:00 to Mon 02 07:00"]}


def test_routings_by_order(tmp_path):
    routings = (
        "Work Order,stage,time,Status,Qty Complete,Machine,Actual Start\n"
        f"A,saw,60,Open,4,,\nA,mill,60,In Progress,3,West,{BEGUN}\nB,mill,60,Open,0,,"
    )
    orders = "id,due,Qty\nA,2026-03-06,4\nB,2026-03-06,4"
    instance = load(plant(tmp_path, orders, LINE, "orders.notes.Qty = true", routings=routings), now=NOW)[0]
    assert (left(instance), machines(instance)) == ({"A": [0, 15, 0], "B": [0, 60, 0]}, {"A": "West"})


def test_a_routing_of_several_orders_has_no_progress(tmp_path):
    plant(tmp_path, "id,part\nA,P\nB,P", routings="part,stage,time,% Complete\nP,cut,60,50")
    assert "shares this routing with other orders" in question(tmp_path, now=NOW)


def test_a_row_per_order_speaks_of_its_current_stage(tmp_path):
    orders = "id,saw,mill,pack,Current Stage,% Complete,Status,Machine\nA,60,60,60,mill,75,In Progress,East\n"
    orders += "B,60,60,60,mill,100,,\nC,60,60,60,,100,,\nD,60,60,60,,0,,\n"
    instance = load(plant(tmp_path, orders, LINE, shifts=SHIFTS), now=NOW)[0]
    assert (left(instance), machines(instance)) == ({"A": [0, 15, 60], "B": [0, 0, 60], "D": [60] * 3}, {"A": "East"})
    plant(tmp_path, orders + "E,60,60,60,,50,,", LINE)
    assert "order 'E' is partly done, but at which operation?" in question(tmp_path, now=NOW)


def test_an_orders_finished_pieces_need_no_operation(tmp_path):
    plant(tmp_path, "id,Qty,Qty Complete,saw (min/pc),mill (min/pc),pack\nA,10,4,1,2,", LINE)
    assert left(load(tmp_path, now=NOW)[0]) == {"A": [6, 12, 0]}
