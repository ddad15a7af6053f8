"""What the orders' columns mean: units, sums, quantities, dates, footers, and a plan from today."""

from datetime import date, datetime, time

import pytest
import xlsxwriter

from dffl_env import InputError, Running, evaluate, load_instance, save_instance

from .samples import LINE, fifo, folder, load, one_stage, plant, question, workbook

TWO = "stage,machines\ncut,1\npack,1\n"


@pytest.mark.parametrize(
    "orders",
    [
        "id,Cut Hours,Pack Hrs\nA,4.25,2",
        "id,cut_min,pack_h\nA,255,2",
        "Auftrag;cut (Std.);pack [Sek]\nA;4,25;7200",
        "id,Hours cut,pack in minutes\nA,4.25,120",
        "id,cut (mm:ss),pack\nA,255:00,2h00",
        "id,cut setup,cut run,pack\nA,15,240,120",
        "id,Qty,cut (min/pc),Rüstzeit cut,pack (pcs/h)\nA,300 pcs,0.8,15,150",
        "id,Menge,cut (h/100 Stk),pack time per piece (s)\nA,100,4.25,72",
        ",Processing time (h),\nid,cut,pack\nA,4.25,2",
        ',"Work content, hours",\nid,cut,pack\nA,4.25,2',
        "Unit: hours\nid,cut,pack\nA,4.25,2",
        "Orders of the next 14 days\nid,cut,pack\nA,255,120",
        "id,cut,pack\n,h,min\nA,4.25,120",
        "id,cut,,pack,\n,Setup,Run,Setup,Run\nA,15,240,5,115",
        ",Setup (min),,Run (h),\nid,cut,pack,cut,pack\nA,15,0,4,2",
        "Order,Work Center,Setup Time,Machine Time\nA,cut,00:15:00,04:00:00\nA,pack,,2:00",
        "Order,Quantity,Stage,Setup Hours,Minutes per piece\nA,60,cut,0.25,4\nA,,pack,0,2",
        "N° OF;Poste de charge;Temps de réglage;Durée (heures)\nA;cut;15;4\nA;pack;0;2\nTotal général;;15;6",
        "Pedido,Centro de trabajo,Tiempo (horas)\nA,cut,4.25\nA,pack,2",
        "Job,Work Center,Est Setup Hrs,Est. Run Hrs\nA,cut,0.25,4\nA,pack,,2",
        "JobNum,OprSeq,ResourceGrpID,EstProdHours\nA,10,cut,4.25\nA,20,pack,2",
        "id,CutHours,Planned Pack Minutes\nA,4.25,120",
        "id,Qty,cut (min per 1000 pcs),pack (hours each)\nA,500,510,0.004",
        "id,Weight (kg),Length m,cut (min/kg),pack (m/h)\nA,51,300,5,150",
        "id,stage,time\nA,cut,255\n,pack,120",
        "id,cut (h),pack\n,h,min\nA,4.25,120",
    ],
    ids=range(26),
)
def test_forms_of_the_same_times(tmp_path, orders):
    routes = load(plant(tmp_path, orders, TWO))[0].routes
    assert (routes.time + routes.setup).tolist() == [255, 120]


@pytest.mark.parametrize(
    "orders",
    [
        "id,Release Date,Time,Due Date,Time,cut\nA,2026-03-02,14:00:00,2026-03-03,9:30,1",
        "id,Due Time,Release Time,cut,Release Date,Due Date\nA,9:30 AM,2 pm,1,2026-03-02,2026-03-03",
        "Auftrag;Freigabe;Uhrzeit;Liefertermin;cut\nA;2. März 2026;14:00 Uhr;Di, 03-Mrz-26 09:30;1",
        "Commande;Date de lancement;Échéance;cut\nA;lundi 2 mars 2026 14h00;3 mars 2026 à 9h30;1",
        "Orden,Fecha de llegada,Hora,Fecha de entrega,cut\nA,2 de marzo de 2026,14:00,03/mar/2026 9:30,1",
        "id,release,Time,due,stage,Run\nA,2026-03-02,14:00,2026-03-03 09:30,cut,1",
        "id,Release Date,Release Time,Due Date,Due Time,cut\nA,2026-03-02,1400,2026-03-03,930,1",
        "id,Rel. Dt,Time,Requested Delivery Date,By,cut\nA,02MAR2026,14:00,03MAR2026,09:30,1",
        "id;Freigabedatum;Freigabezeit;Due Date;Due Time;cut\nA;2026-03-02;14.00;2026-03-03;093000;1",
    ],
    ids=range(9),
)
def test_forms_of_the_same_dates(tmp_path, orders):
    instance, warned = load(plant(tmp_path, orders))
    assert (instance.calendar.origin, instance.due[0], warned) == (datetime(2026, 3, 2, 14), 1170, "")


def test_the_only_time_of_an_operation_is_no_time_of_day(tmp_path):
    instance, _ = load(plant(tmp_path, "id,stage,release,due,time\nA,cut,2026-03-02,2026-03-02,1:30"))
    assert (instance.processing[0, 0], instance.due[0]) == (90, 1440)


def test_a_due_date_without_a_time_is_the_end_of_its_day(tmp_path):
    orders = "id,release,due,cut\nA,2026-03-02,2026-03-03,1\nB,2026-03-02,2026-03-03 00:00,1\n"
    orders += "C,2026-03-02,2026-03-03 12:00,1"
    dues = [load(plant(tmp_path, orders), due_at=at, time_unit="h")[0].due.tolist() for at in (None, "start", "end")]
    assert dues == [[48, 24, 36], [24, 24, 36], [48, 48, 36]]


@pytest.mark.parametrize(("pattern", "due"), [("dd/mm/yyyy", 2520), ('d "h" mmm yy', 2520), ("m/d/yy h:mm", 1080)])
def test_a_cell_whose_format_shows_a_time_keeps_its_midnight(tmp_path, pattern, due):
    def change(book):
        book["orders"]["C2"] = date(2026, 3, 14)
        book["orders"]["C2"].number_format = pattern

    assert load(workbook(tmp_path, change))[0].due[0] == due


@pytest.mark.parametrize(
    "rest",
    [
        "B,0,9,3\nSumme,,,5",
        "B,0,9,3\nTotal (2 orders):,,,5\n,,,\nPrinted 02/03/2026,,,",
        "B,0,9,3\n\nExample Ltd - confidential",
        "B,0,9,3\n,,,5",
        "B,0,9,3\nTotal,,,5\nLongest,,,3",
        "Subtotal red,,,2\nPage 1 of 2\nid,release,due,cut\nB,0,9,3\nSeite 2",
        "B,0,9,3\nTotale,,,5",
        "B,0,9,3\n2 orders,,,5.0",
        "B,0,9,3\nSumme,0,18,5",
        "B,0,9,3\n(2 rows affected)",
        "Customer: Quill,,,\nB,0,9,3\n-----,--,--,---",
    ],
    ids=range(11),
)
def test_totals_and_footers_are_named_and_left_out(tmp_path, rest):
    instance, warned = load(plant(tmp_path, f"id,release,due,cut\nA,0,9,2\n{rest}"))
    assert (instance.ids, "is ignored" in warned) == (("A", "B"), True)


def test_without_dates_a_row_of_totals_is_told_by_its_sums_and_its_name(tmp_path):
    lists = (f"id,cut\nA1,2\nA2,3\n{last}" for last in ("All orders,5", ",5", "A3,5", "All orders,6"))
    assert [len(load(plant(tmp_path, orders))[0]) for orders in lists] == [2, 2, 3, 3]


def test_orders_that_only_sound_like_footers_stay(tmp_path):
    instance, warned = load(plant(tmp_path, "id,release,due,cut\nTotal 5,0,9,2\nPage 1,0,9,2\nSumme,0,9,2"))
    assert (len(instance), warned) == (3, "")


@pytest.mark.parametrize("unit", ["seconds", "minutes", "hours", "days"])
@pytest.mark.parametrize(("header", "times"), [("cut", "0:06 0:42 10:00 0:06"), ("cut (h)", "0.1 0.7 10 0.1")])
def test_events_that_coincide_as_typed_coincide_in_every_unit(tmp_path, unit, header, times):
    rows = zip(("06:00", "06:06", "06:12", "06:48"), times.split(), strict=True)
    orders = f"id,release,{header}\n" + "".join(f"{at},2026-03-13 {at},{time}\n" for at, time in rows)
    instance, _ = load(plant(tmp_path, orders), time_unit=unit)
    minutes = {"seconds": 1 / 60, "minutes": 1, "hours": 60, "days": 1440}[unit]
    # The short order arrives just as the machine comes free: (6 + 42 + 6 + 642) / 4.
    assert evaluate("PT", instance).mean_flow_time * minutes == pytest.approx(174, rel=1e-11)


def test_a_negative_due_date(tmp_path):
    assert evaluate("0", load(plant(tmp_path, "id,release,due,cut\nA,0,-5,1\nB,0,0,2"))[0]).mean_tardiness == 4.5


def test_the_family_is_the_column_whose_values_the_setups_name(tmp_path):
    orders = "id,release,due,Product,Finish,cut\nA,0,9,door,matt,1\nB,0,9,door,gloss,1"
    instance, _ = load(plant(tmp_path, orders, setups="from,to,time\nmatt,gloss,4"))
    assert ([job.family for job in instance.jobs], list(instance.notes)) == (["matt", "gloss"], ["Product"])


def test_an_orders_rows_share_their_notes(tmp_path):
    orders = "id,release,due,stage,time,Client,Tool\nA,0,9,cut,1,Quill,saw\nA,,,pack,1,Quill,tape"
    assert load_instance(plant(tmp_path, orders, TWO)).notes == {
        "Client": ("Quill",),
        "Tool @ cut": ("saw",),
        "Tool @ pack": ("tape",),
    }


@pytest.mark.parametrize(
    "orders",
    [
        "id,release,due,cut,pack,done,running on,running until\n"
        "A,2026-11-02,2026-12-18 14:00,120,10,,,\nB,2026-12-10,,240,20,cut,,\n"
        "C,2026-12-11,,50,30,,cut,2026-12-21 06:15\nD,2026-12-11,,5,5,pack,,",
        "id,release,due,cut,pack,Machine,Until\nA,2026-11-02,2026-12-18 14:00,120,10,,\nB,2026-12-10,,done,20,,\n"
        "C,2026-12-11,,50,30,1,2026-12-21 06:15\nD,2026-12-11,,done,done,,",
        "id,release,due,stage,time,done,running until\nA,2026-11-02,2026-12-18 14:00,cut,120,no,\nA,,,pack,10,,\n"
        "B,2026-12-10,,cut,240,yes,\nB,,,pack,20,,\nC,2026-12-11,,cut,50,,2026-12-21 06:15\nC,,,pack,30,,",
    ],
    ids=range(3),
)
def test_a_plan_from_now(tmp_path, orders):
    instance, warned = load(plant(tmp_path, orders, TWO), now="2026-12-21 06:00")
    plan = fifo(instance)
    assert plan["A"] == ["Mon 21 06:15 to Mon 21 08:15", "Mon 21 08:15 to Mon 21 08:25"]
    assert (plan["B"], plan["C"][-1]) == (["Mon 21 06:00 to Mon 21 06:20"], "Mon 21 06:20 to Mon 21 06:50")
    assert (instance.ids, instance.jobs[2].running, warned) == (("A", "B", "C"), Running("1", instance.now + 15), "")
    assert evaluate("0", instance).max_tardiness == 2 * 1440 + 18 * 60 + 25
    assert "only with --now" in load(tmp_path)[1]


def test_an_operation_that_has_ended_by_now_is_done(tmp_path):
    orders = "id,release,due,cut,pack,running on,running until\nA,0,99,5,7,cut,20"
    instance, warned = load(plant(tmp_path, orders, TWO), now=20)
    assert (instance.processing.tolist(), "counts as done" in warned) == ([[0, 7]], True)


def test_orders_without_a_release_need_now(tmp_path):
    with pytest.raises(InputError, match="--now"):
        load_instance(plant(tmp_path, "id,due,cut\nA,2026-03-03,1"))
    instance, warned = load(tmp_path, now=date(2026, 3, 2))
    assert (instance.release[0], instance.due[0], warned) == (0, 2880, "")


def test_now_on_a_json_file(tmp_path):
    save_instance(LINE, tmp_path / "a.json")
    for now in ("13.03.2026 07:00", datetime(2026, 3, 13, 7), 60, "60"):
        assert load(tmp_path / "a.json", now=now) == (LINE.take(now=60), "")


@pytest.mark.parametrize(
    ("orders", "now", "message"),
    [
        ("vorfall,was,wann\nA,cut,2026/03/13 06:00", None, r"orders\.csv, row 1: no header row"),
        ("id,release,cut setup\nA,0,1", None, "no column for the stage 'cut', but for its setup"),
        ("id,release,stage,Setup Time\nA,0,cut,1", None, "no column 'time'"),
        ("id,release,cut (min/pc)\nA,0,1", None, "per piece, but no column has a quantity"),
        ("id,release,qty,cut (min/kg)\nA,0,5,1", None, "per kg, but no one column has a quantity in kg"),
        ("id,release,stage,time\nA,0,cut,1\nB,0,cut,1\nB,,cut,1\n,,cut,1", None, "row 5, column A.*empty"),
        ("A,2026-03-02,1", None, "add a header above it"),
        ("id,release,qty,cut (min/pc)\nA,0,,1", None, "row 2, column C.*empty"),
        ("id,release,weight,cut\nA,0,0,1", None, "row 2, column C.*above 0"),
        ("id,release,cut\nA,2026-03-02,1", "soon", "--now must be a date"),
        ("id,release,cut\nA,2026-03-02,1", 5, "--now must be a date too"),
        ("id,release,cut\nA,2026-03-02,1", "02/03/2026", "ambiguous"),
        ("id,release,cut,running on,running until\nA,0,1,drill,9", 5, "row 2.*has a machine 'drill'"),
        ("id,release,cut,running on,running until\nA,0,1,1,", 5, "row 2.*until when"),
        ("id,release,cut,running until\nA,0,1,9\nB,0,1,9", 5, "already running job 'A'"),
    ],
    ids=range(15),
)
def test_refusals(tmp_path, orders, now, message):
    with pytest.raises(InputError, match=message):
        load_instance(plant(tmp_path, orders), now=now)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda sheet, time: sheet.write_formula("B2", "=C2*6"), "row 2, column B.*recalculate"),
        (lambda sheet, time: sheet.write_formula("B2", "=VLOOKUP(A2,E:F,2,0)"), "row 2, column B.*recalculate"),
        (lambda sheet, time: sheet.write_number("B2", -10 / 1440, time), "row 2, column B.*negative"),
        (lambda sheet, time: sheet.write_number("H2", -1e15, time), r"a\.xlsx.*cell H2.*far too large"),
        (lambda sheet, time: sheet.merge_range("B2:C2", 9), "the cell B2:C2 is merged over 'cut', 'pack'"),
        (lambda sheet, time: sheet.write_formula("B2", "=IF(C2>9,1,0)"), None),
    ],
    ids=range(6),
)
def test_cells_that_are_not_what_they_seem(tmp_path, write, message):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.calc_on_load = False  # as after a round through a program that does not recalculate
        stages, orders = book.add_worksheet("stages"), book.add_worksheet("orders")
        for row, cells in enumerate([["stage", "machines"], ["cut", 1], ["pack", 1]]):
            stages.write_row(row, 0, cells)
        orders.write_row("A1", ["id", "cut", "pack"])
        orders.write_row("A2", ["A", 7, 5])
        write(orders, book.add_format({"num_format": "h:mm"}))
    if message is None:
        assert "every formula gives 0" in load(tmp_path / "a.xlsx")[1]
    else:
        with pytest.raises(InputError, match=message):
            load_instance(tmp_path / "a.xlsx")


@pytest.mark.parametrize("header", ["id,cut", "id,stage,time"])
def test_too_many_orders_are_refused_before_their_cells_are_read(tmp_path, monkeypatch, header):
    monkeypatch.setattr("dffl_env.tables.orders.orders_in.MAX_JOBS", 150)
    rows = "".join(f"{number}{',x' * header.count(',')}\n" for number in range(151))
    with pytest.raises(InputError, match="151 jobs pass the limit of 150"):
        load_instance(plant(tmp_path, f"{header}\n{rows}"))


@pytest.mark.parametrize(
    "orders",
    [
        "id,stage,time,Unit\nA,cut,4.25,H\nA,pack,2:00,H",
        "id,stage,Setup,UoM,Run,Unit\nA,cut,15,MIN,4,h\nA,pack,0.5,H,90,min",
        "id,stage,qty,Unit,time\n,,pcs,-,-\nA,cut,1,kg,255\nA,pack,1,kg,120",
        "id,stage,Setup,Run,Setup Unit of Meas.,Run Unit of Meas.\nA,cut,0.25,240,HOURS,MIN\nA,pack,0,2,MIN,H",
        "id,stage,time,ME,Size\nA,cut,4.25,hrs,S\nA,pack,120,min,S",
    ],
    ids=range(5),
)
def test_a_column_may_give_each_rows_unit(tmp_path, orders):
    routes = load(plant(tmp_path, orders, TWO))[0].routes
    assert (routes.time + routes.setup).tolist() == [255, 120]


@pytest.mark.parametrize("header", ["cut (weeks)", "cut (1/100 h)"])
def test_an_unknown_unit_is_asked_about(tmp_path, header):
    plant(tmp_path, f"id,release,due,{header}\nA,0,9,2", mapping=f'orders.stages.cut = "{header}"')
    assert f"'{header}' names no known unit" in question(tmp_path)


def test_a_tables_name_may_carry_the_date_of_its_export(tmp_path):
    tables = {"Production Orders 2026-10-19": "id,cut\nA,1", "Work centers (week 43)": "Work Ctr,# of Machines\ncut,2"}
    assert load(plant(tmp_path, None, None, **tables))[0].stages[0].machines == 2


def test_a_title_that_speaks_of_another_unit_is_named(tmp_path):
    assert "whatever 'Hours are rounded' says" in load(plant(tmp_path, "Hours are rounded\nid,cut\nA,2"))[1]


@pytest.mark.parametrize("header", ["cut (s/pc)", "cut (min/pc)", "cut (per piece)"])
@pytest.mark.parametrize(("answer", "minutes"), [("m:ss", 7.5), ("h:mm", 450)])
def test_a_short_time_with_a_colon_is_asked_about(header, answer, minutes, tmp_path):
    one_stage(tmp_path, f"id,release,due,quantity,{header}\nA,0,9,10,0:45\n")
    with pytest.raises(InputError, match="minutes and seconds, or hours and minutes") as asked:
        load_instance(tmp_path)
    (line,) = (each for each in str(asked.value).splitlines() if answer in each)
    (tmp_path / "mapping.toml").write_text(line)
    assert load(tmp_path)[0].processing.tolist() == [[minutes]]


def test_seconds_that_a_workbook_took_for_minutes_are_warned_of(tmp_path):
    def typed_with_a_colon(book):
        book["orders"]["D2"] = time(0, 45)

    path = workbook(tmp_path, typed_with_a_colon, orders="id,release,due,cut (s),pack,family\nA,0,9,1,1,red\n")
    assert "formatted as hours and minutes" in load(path)[1]


def test_a_running_order_needs_its_end_also_where_there_is_no_such_column(tmp_path):
    one_stage(tmp_path, "id,release,due,cut,running on\nA,0,9,5,cut\nB,0,9,5,\n")
    with pytest.raises(InputError, match="no column 'running_until'"):
        load_instance(tmp_path, now=1)


def test_an_order_that_is_done_at_a_stage_has_passed_the_earlier_ones(tmp_path):
    folder(tmp_path, orders="id,release,due,cut,pack,pack done\nA,0,9,5,5,yes\nB,0,9,5,5,no\n", setups=None)
    assert load_instance(tmp_path, now=1).ids == ("B",)


def test_plain_numbers_count_from_a_given_origin(tmp_path):
    one_stage(tmp_path, "id,release,due,cut\nA,60,90,5\n")
    orders = load_instance(tmp_path, origin="2026-03-16")
    assert orders.calendar.to_datetime(orders.release[0]) == datetime(2026, 3, 16, 1)


def test_a_key_that_is_set_twice_is_explained(tmp_path):
    (one_stage(tmp_path, "id,cut\nA,5\n") / "mapping.toml").write_text('orders.columns.id = "id"\n' * 2)
    with pytest.raises(InputError, match=r"line 2.*keep only one"):
        load_instance(tmp_path)
