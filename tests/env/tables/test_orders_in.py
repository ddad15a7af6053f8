import pytest

from dffl_env import InputError, load_instance

from .samples import LINE, ORDERS, folder, load, one_stage

LONG = """\
Order No,Release Date,Due Date,Product Family,Work Center,Duration
007,2026-03-13 06:00,2026-03-13 08:00,red,cut,12.5
NA,2026-03-13 06:30,2026-03-14 06:00,grün,pack,1:30
007,,2026-03-13 08:00,,Pack,4
C 3,2026-03-13 18:00,,red,CUT,1200
"""


def with_header(header):
    return header + ORDERS[ORDERS.index("\n") :]


@pytest.mark.parametrize(
    "orders",
    [
        LONG,
        with_header("Order No.,Release Date,Due_Date,Product Family,Cut time,PACK [min]"),
        with_header("Job #,Arrival,Deadline,Type,processing_cut,pack"),
        ORDERS.replace(",red,1200", ", RED ,1200"),
    ],
    ids=range(4),
)
def test_forms_of_the_same_orders(tmp_path, orders):
    assert load(folder(tmp_path, orders=orders)) == (LINE, "")


def test_a_customer_called_total_is_no_row_of_totals(tmp_path):
    instance, warned = load(one_stage(tmp_path, "customer,id,release,due,cut\nTotal,A,0,9,1\n"))
    assert (instance.ids, warned) == (("A",), "")


def test_a_stage_may_be_named_like_a_synonym(tmp_path):
    orders = "id,release,due,order,type\nA,0,9,1,2\n"
    instance, warned = load(folder(tmp_path, orders=orders, stages="stage,machines\nType,1\nOrder,1", setups=None))
    assert (instance.processing.tolist(), warned) == ([[2, 1]], "")


def test_faults_of_several_tables_are_listed_together(tmp_path):
    orders = ORDERS.replace("12.5", "soon").replace("C 3", "007").replace("grün", "")
    with pytest.raises(InputError) as refusal:
        load_instance(folder(tmp_path, orders=orders, stages="stage,machines\ncut,2.5\npack,1"))
    assert str(refusal.value).replace(str(tmp_path), "").replace("\\", "/").splitlines() == [
        "4 faults in the tables:",
        "  /stages.csv, row 2, column B (machines): machines must be a whole number from 1 to 1,000, not '2.5'",
        "  /orders.csv, row 4, column A (id): the id '007' is repeated from row 2",
        "  /orders.csv, row 2, column E (cut): 'soon' is not a number or a duration such as 12.5, 1:30 or 2 h",
        "  /orders.csv, row 3, column D (family): the family is missing, and the setups need it",
    ]


def test_a_flood_of_faults_is_cut_short(tmp_path):
    with pytest.raises(InputError, match="at least 1,000 faults") as refusal:
        load_instance(one_stage(tmp_path, "id,release,cut\n" + "A,0,x\n" * 5000))
    assert len(str(refusal.value).splitlines()) == 14


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"orders": ORDERS.replace("pack", "pakc")}, "no column for the stage 'pack'"),
        ({"orders": "id,release,due,cut,pack\nA,0,9,1,1"}, "the setups need a column 'family'"),
        ({"orders": ORDERS.replace("release", "when")}, "need a column 'release'"),
        ({"orders": ORDERS.replace("family", "Due")}, "both 'due' and 'Due'"),
        ({"orders": ORDERS.replace("family", "cut")}, "'cut' has several columns"),
        ({"orders": ORDERS.replace(",red,1200", ",red.,1200")}, "both 'red.' and 'red'"),
        ({"orders": ORDERS.replace("grün", "#N/A")}, "row 3.*spreadsheet error #N/A"),
        ({"orders": LONG.replace("Pack", "pak")}, "row 4.*did you mean 'pack'"),
        ({"orders": LONG.replace("08:00,,", "09:00,,")}, "row 4.*another value in row 2"),
        ({"orders": None}, "no file orders.csv"),
        ({"Jobs": ORDERS}, "could be the orders"),
        ({"stages": "stage,machines\ncut,1\npack,1\nCut,2"}, "row 4.*repeated"),
        ({"stages": "seq,stage,machines\n2,cut,1\n1,pack,1"}, "line order"),
        ({"stages": "stage,machines\ncut,0\npack,1"}, "row 2.*from 1 to"),
    ],
)
def test_refusals(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder(tmp_path, **tables))


@pytest.mark.parametrize(
    ("orders", "message"),
    [
        ("id,release,Wann,cut\nA,0,soon,1", "no column 'due', so no order is ever late; if it is one of 'Wann'"),
        ("id,due,cut\nA,5,1", "all orders are released at 0"),
        ("id,Order No,release,due,cut\nA,B,0,5,1", "'id' is read as 'id', and 'Order No' is ignored"),
        ("id,release,due,cut\nA,0,5,1\nTotal,0,5,1", "row 3 looks like a row of totals"),
        ("id,release,due,cut\nA,0,5,", "row 2 has an order without any processing time"),
        ("id,release,due,cut\nA,1773381600,1773391600,1", "Unix times"),
    ],
)
def test_what_might_be_a_mistake_is_reported(tmp_path, orders, message):
    instance, warned = load(one_stage(tmp_path, orders))
    assert instance.ids == ("A",)
    assert message in warned


def test_other_kinds_of_file_get_advice(tmp_path):
    with pytest.raises(InputError, match="name a folder"):
        load_instance(folder(tmp_path) / "orders.csv")
    with pytest.raises(InputError, match=r"use \.xlsx"):
        load_instance(tmp_path / "line.xls")
