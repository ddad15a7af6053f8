"""No value is dropped or defaulted unseen: each doubt is a question, whose lines give a right plan."""

from pathlib import Path

import pytest

from dffl_env import evaluate
from dffl_env.io.instance_file import read_instance

from .samples import fifo, load, offered, plant, question

NOW = "2026-03-02 06:00"
LINE = 'stage,machines,machine names\nsaw,1,\nmill,2,"East, West"\npack,1,'
SHIFTS = "day,from,to\nMon-Fri,06:00,14:00"


def shop(path, columns, *rows, mapping=None, **tables):
    """A row per operation, each due on Friday."""
    orders = f"due,id,stage,time{columns}\n" + "".join(f"2026-03-06,{row}\n" for row in rows)
    return plant(path, orders, LINE, mapping, **{"shifts": SHIFTS} | tables)


def answered(path, kept="", **options):
    """For each offered answer, the instance that it gives beside the lines in `kept`."""
    instances = []
    for lines in offered(question(path, **options)):
        (path / "mapping.toml").write_text(f"{kept}\n{lines}", encoding="utf-8")
        instances.append(load(path, **options)[0])
    return instances


def work(instance):
    return {job.id: list(job.processing) for job in instance.jobs}


def status_of_milling(path, word, mapping=None):
    rows = ("A,saw,10,Open", f"A,mill,20,{word}", "A,pack,5,Open", "B,saw,10,Open")
    return shop(path, ",Status", *rows, mapping=mapping)


@pytest.mark.parametrize("mapping", [None, 'orders.keep.Status = ["Open", "Parked"]', 'orders.drop.Status = "Gone"'])
@pytest.mark.parametrize("word", ["Complete", "Cancelled"])
def test_the_usual_statuses_and_a_mapped_word_that_is_absent_need_no_question(tmp_path, word, mapping):
    instance, warned = load(status_of_milling(tmp_path, word, mapping), now=NOW)
    assert (work(instance), warned) == ({"A": ["saw", "pack"], "B": ["saw"]}, "")


@pytest.mark.parametrize("mapping", [None, 'orders.keep.Status = ["Open"]', 'orders.drop.Status = "Gone"'])
@pytest.mark.parametrize("word", ["On Hold", "Awaiting drawing", "Z7"])
def test_no_answer_on_an_unknown_status_skips_an_operation(tmp_path, word, mapping):
    assert f"'Status' has {word!r}" in question(status_of_milling(tmp_path, word, mapping), now=NOW)
    (tmp_path / "mapping.toml").write_text("")
    plans = list(map(work, answered(tmp_path, now=NOW)))
    assert {"B": ["saw"]} in plans
    assert all(plan.get("A") in (None, ["saw", "mill", "pack"]) for plan in plans)


def test_an_unknown_status_of_a_first_operation_may_mean_finished(tmp_path):
    shop(tmp_path, ",Status", "A,saw,10,CNF", "A,pack,5,Open", "B,saw,10,Open")
    plans = [work(each).get("A") for each in answered(tmp_path, now=NOW)]
    assert plans[:3] == [["saw", "pack"], ["pack"], None]


def test_a_blank_beside_a_finished_first_row_may_be_finished_too(tmp_path):
    shop(tmp_path, ",Status", "A,saw,10,Complete", "A,pack,5,", "B,saw,10,Open", "B,pack,5,")
    assert [work(each).get("A") for each in answered(tmp_path, now=NOW)][:2] == [["pack"], None]


def test_another_status_than_that_of_the_work_drops_nothing_unasked(tmp_path):
    shop(tmp_path, ",Payment Status", "A,saw,10,Complete", "B,saw,10,Open")
    assert answered(tmp_path, now=NOW)[-1].ids == ("A", "B")


def test_a_filter_on_any_column_names_what_it_drops(tmp_path):
    kept = 'orders.keep.Plant = "Leeds"'
    shop(tmp_path, ",Plant", "A,saw,10,Leeds", "B,saw,10,York", mapping=kept)
    (tmp_path / "mapping.toml").write_text(f"{kept}\n{offered(question(tmp_path, now=NOW))[0]}")
    assert load(shop(tmp_path, ",Plant", "A,saw,10,Leeds", "C,saw,10,Hull"), now=NOW)[0].ids == ("A",)


def test_a_misspelt_value_of_a_filter(tmp_path):
    shop(tmp_path, ",Plant", "A,saw,10,Leeds", "B,saw,10,York", mapping='orders.drop.Plant = "Yrok"')
    assert [each.ids for each in answered(tmp_path, now=NOW)] == [("A",), ("A", "B")]


def test_a_draft_names_what_is_kept_and_dropped_and_suits_a_history_and_a_plan(dffl):
    orders = "id,release,due,Status,cut\nA,0,9,Complete,1\nB,0,9,Open,1\nC,0,9,Cancelled,1"
    assert dffl("check", plant(Path(), orders), "--draft").code == 0
    drafted = set(Path("mapping.toml").read_text().splitlines())
    assert {'orders.keep.Status = ["Complete", "Open"]', 'orders.drop.Status = ["Cancelled"]'} <= drafted
    assert [load(Path(), now=now)[0].ids for now in (None, 1)] == [("A", "B"), ("B",)]


@pytest.mark.parametrize("mapping", ["", "orders.weights.High = 4"])
def test_a_new_priority_is_asked_about_but_normal_is_not(tmp_path, mapping):
    assert load(shop(tmp_path, ",Priority", "A,saw,1,Normal", "B,saw,1,", mapping=mapping), now=NOW)[1] == ""
    shop(tmp_path, ",Priority", "A,saw,1,Normal", "B,saw,1,Express")
    assert answered(tmp_path, mapping, now=NOW)[0].weight.tolist() == [1, 4 if mapping else 3]


@pytest.mark.parametrize(("header", "mark"), [("Status", "In Progress"), ("started", "2026-02-27 13:00")])
def test_work_in_progress_stays_on_its_machine(tmp_path, header, mark):
    shop(tmp_path, f",{header},Machine", f"A,mill,540,{mark},West", "B,mill,60,,", "C,mill,600,,")
    (instance,) = answered(tmp_path, now=NOW)
    assert (instance.jobs[0].running.machine, fifo(instance)["A"]) == ("West", ["Mon 02 06:00 to Tue 03 07:00"])


def test_an_operation_with_an_actual_end_is_done(tmp_path):
    shop(tmp_path, ",Actual Finish", "A,saw,10,2026-02-27 10:00", "A,pack,5,")
    assert list(map(work, answered(tmp_path, now=NOW))) == [{"A": ["pack"]}]


def test_a_row_without_a_time(tmp_path):
    asked = question(shop(tmp_path, "", "A,saw,10", "B,saw,", "B,pack,5"), now=NOW)
    assert "row 3, column D (time): order 'B' has no time at 'saw'" in asked
    assert work(load(shop(tmp_path, ",done", "B,saw,,yes", "B,pack,5,"), now=NOW)[0]) == {"B": ["pack"]}


@pytest.mark.parametrize(("header", "marks"), [("done", ("no", "no")), ("Status", ("Open", "Started"))])
def test_an_open_operation_before_a_running_one(tmp_path, header, marks):
    shop(tmp_path, f",{header},running until", f"A,saw,10,{marks[0]},", f"A,pack,50,{marks[1]},2026-03-02 06:30")
    assert "order 'A' is running at 'pack', but is marked as not done at 'saw'" in question(tmp_path, now=NOW)
    assert list(map(work, answered(tmp_path, now=NOW))) == [{"A": ["pack"]}]


@pytest.mark.parametrize(
    ("stop", "ends"),
    [
        ("2026-03-01 05:00,2026-03-03 13:00", ["Wed 04 07:00"]),
        ("2026-03-02 06:30,2026-03-02 07:00", ["08:30", "08:00"]),
    ],
)
def test_an_order_that_runs_on_a_stopped_machine(tmp_path, stop, ends):
    shop(tmp_path, ",running until", "A,saw,200,2026-03-02 08:00", stops=f"from,to,machine\n{stop},saw")
    assert "order 'A' runs on '1' until 2026-03-02 08:00, but that machine has a stop" in question(tmp_path, now=NOW)
    plans = [fifo(each)["A"][0] for each in answered(tmp_path, now=NOW)]
    assert all(plan.endswith(end) for plan, end in zip(plans, ends, strict=True))


def test_a_column_of_machines_binds_the_work_at_their_speed(tmp_path):
    machines = "name,stage,speed\nEast,mill,\nWest,mill,0.5"
    shop(tmp_path, ",Resource", "A,mill,30,West", "B,mill,30,West", "B,pack,5,", machines=machines)
    assert fifo(answered(tmp_path, now=NOW)[0])["B"][0] == "Mon 02 07:00 to Mon 02 08:00"
    plant(tmp_path, "id,On,saw,mill,pack\nA,West,,30,\nB,West,,30,", LINE, 'orders.columns.for_machine = "On"')
    assert fifo(load(tmp_path, now=NOW)[0])["B"] == ["Mon 02 07:00 to Mon 02 08:00"]


@pytest.mark.parametrize(
    ("header", "cells", "is_asked"),
    [
        ("Tooling due", ("2026-03-04", ""), True),
        ("Frozen", ("yes", "no"), True),
        ("After", ("", "A"), True),
        ("Queue Hrs", ("2", "4"), True),
        ("Hold reason", ("credit", ""), True),
        ("Done", ("partly", "half"), True),
        ("Class", ("Rush", "Normal"), True),
        ("Phase", ("Cancelled", "Open"), True),
        ("Customer", ("Quill", "Ink"), False),
        ("Unit price", ("2.5", "4"), False),
        ("Part No", ("4711", "4712"), False),
        ("Frozen", ("no", "no"), False),
    ],
)
def test_only_a_column_that_cannot_change_the_plan_becomes_a_note_unasked(tmp_path, header, cells, is_asked):
    shop(tmp_path, f",{header}", f"A,saw,1,{cells[0]}", f"B,saw,1,{cells[1]}")
    if is_asked:
        (tmp_path / "mapping.toml").write_text(offered(question(tmp_path, now=NOW))[-1])
    instance = load(tmp_path, now=NOW)[0]
    assert (len(instance), list(instance.notes)) == (2, [header])


def test_a_quantity_is_asked_about_unless_the_times_cannot_be_per_piece(tmp_path):
    assert "per piece?" in question(plant(tmp_path, "id,Qty,cut (h)\nA,20,1.5"))
    assert load(plant(tmp_path, "id,Qty,cut (h)\nA,2000,1.5"))[0].processing.tolist() == [[90]]


def test_the_line_for_times_per_piece_keeps_the_mapped_unit(tmp_path):
    plant(tmp_path, "id,Qty,cut\nA,20,1.5", mapping='orders.units.cut = "hours"')
    assert answered(tmp_path)[1].processing.tolist() == [[1800]]


def test_numbers_that_may_say_how_far_the_work_is(tmp_path):
    shop(tmp_path, ",Labour left (min)", "A,saw,100,15")
    assert [each.processing[0, 0] for each in answered(tmp_path, now=NOW)] == [15, 100]


def test_a_machine_that_is_down_is_left_out_with_its_stops(tmp_path):
    tables = {
        "machines": "name,stage,Status\nEast,mill,Down\nWest,mill,Running",
        "stops": "date,machine\n2026-03-02,East",
    }
    (instance,) = answered(shop(tmp_path, "", "A,mill,30", **tables), now=NOW)
    assert (instance.stages[1].machine_names, fifo(instance)["A"]) == (("West",), ["Mon 02 06:00 to Mon 02 06:30"])


def test_the_line_that_uses_a_column_comes_before_the_one_that_ignores_it(tmp_path):
    plant(tmp_path, "id,cut\nA,60", "stage,machines,Rated Efficiency\ncut,1,75")
    assert [evaluate("0", each).makespan for each in answered(tmp_path)] == [80, 60]


def test_hours_a_day_become_shifts_of_that_length(tmp_path):
    plant(tmp_path, "id,cut\nA,660", "stage,machines,Hours per day\ncut,1,10")
    assert fifo(answered(tmp_path, now=NOW)[0]) == {"A": ["Mon 02 06:00 to Tue 03 07:00"]}


@pytest.mark.parametrize("name", ["saw 1", "Saw #1", "saw"])
def test_a_machine_is_known_by_its_name_on_a_work_list(tmp_path, name):
    stops = f"from,to,machine\n2026-03-02 06:00,2026-03-02 09:00,{name}\n2026-03-02 06:00,2026-03-02 07:00,mill West"
    assert fifo(load(shop(tmp_path, "", "A,saw,30", stops=stops), now=NOW)[0])["A"] == ["Mon 02 09:00 to Mon 02 09:30"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('orders.columns.setup = "Text"', "orders.columns.setup has no effect"),
        ('orders.columns.position = "Text"', "orders.columns.position has no effect"),
        ('orders.units.Text = "hours"', "orders.units.Text has no effect"),
        ('orders.units.id = "hours"', "'id' holds no times"),
        ('orders.dates_of = "operations"', "orders.dates_of has no effect"),
        ('orders.notes = "Txet"', "did you mean 'Text'"),
        ('orders.columns.id = "id"\norders.ignore = "id"', "orders.ignore has no effect"),
        ('orders.keep.Text = "a"\norders.drop.Text = "A"', "both name 'A'"),
        ('shifts.days = "Sat"', "shifts.days has no effect"),
        ('setups.stage = "cut"', "lines for setups, but there is no such table"),
        ('ignore = "shfits"', "did you mean 'shifts'"),
        ('stops.rows = [{date = "2026-03-03", mashine = "1"}]', 'stops.columns.machine = "mashine"'),
    ],
    ids=range(12),
)
def test_no_line_of_a_mapping_file_is_ignored(tmp_path, line, message):
    assert message in question(plant(tmp_path, "id,Text,cut\nA,a,1", mapping=line, shifts=SHIFTS), now=NOW)


FAMILIES = "id,family,cut\nA,oak,10\nB,birch,20"


def test_a_list_of_setups_under_unknown_headers(tmp_path):
    plant(tmp_path, FAMILIES, setups="before,afterwards,setup time\noak,birch,7\nbirch,oak,4")
    assert [evaluate("0", each).makespan for each in answered(tmp_path)] == [37, 34]


def test_a_misspelt_family_beside_the_right_one(tmp_path):
    plant(tmp_path, FAMILIES, setups="from,to,time\noak,brich,7\nbirch,oak,4")
    assert evaluate("0", answered(tmp_path)[0]).makespan == 37


def test_a_misspelt_family_of_a_machine(tmp_path):
    plant(tmp_path, FAMILIES, "stage,machines\ncut,2", machines='name,families\nOld,oak\nNew,"oak, birhc"')
    assert "no order has the family 'birhc', but some have 'birch'" in question(tmp_path)


@pytest.mark.parametrize(("south", "is_refused"), [("\nS,*,*,4", True), ("", True), ("\nS,*,*,9", False)])
def test_setups_cannot_differ_by_machine(tmp_path, south, is_refused):
    plant(tmp_path, FAMILIES, 'stage,machine names\ncut,"N, S"', setups=f"machine,from,to,time\nN,*,*,9{south}")
    if is_refused:
        assert "setups cannot differ by machine" in question(tmp_path)
    else:
        assert evaluate("0", load(tmp_path)[0]).makespan == 29


@pytest.mark.parametrize(("machines", "is_free"), [(None, True), ("name,set up for\nM,birch", False)])
def test_the_report_says_if_the_first_setup_is_free(tmp_path, machines, is_free):
    plant(tmp_path, FAMILIES, setups="cut,oak,birch\noak,0,7\nbirch,4,0", machines=machines)
    assert ("first setup at cut is free" in " ".join(read_instance(tmp_path)[1].lines())) == is_free


def test_the_stages_are_drafted_from_a_column_with_an_unknown_header(tmp_path):
    plant(tmp_path, "job,activity,minutes\nA,turn,5\nA,grind,7", None)
    assert '{stage = "turn", machines = 1},\n      {stage = "grind", machines = 1}' in question(tmp_path)


@pytest.mark.parametrize(("due", "share"), [("2026-03-03", 24 / 16), ("2026-02-27", 24 / 8)])
def test_from_now_a_load_is_the_work_that_is_due_over_the_open_time(dffl, due, share):
    orders = f"id,release,due,cut (h)\nA,2026-01-05,2026-02-27,12\nB,2026-02-20,{due},12\nC,2026-02-23,2026-05-01,1"
    stage = dffl("check", plant(Path(), orders, shifts=SHIFTS), "--now", NOW, "--json").json["stages"]["cut"]
    assert (stage["load"], stage["overloaded"]) == (pytest.approx(share), True)
    assert "Overloaded" in dffl("check", ".", "--now", NOW).out


def test_the_stages_are_drafted_from_the_column_that_the_mapping_names(tmp_path):
    plant(tmp_path, "case,who,what,minutes\nA,Ann,turn,5\nA,Bo,grind,7", None, 'orders.columns.stage = "what"')
    assert '{stage = "turn", machines = 1},\n      {stage = "grind", machines = 1}' in question(tmp_path)
