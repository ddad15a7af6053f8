from dataclasses import fields
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given, settings

from dffl_env import (
    Calendar,
    InputError,
    Instance,
    Job,
    Machine,
    Running,
    Scenario,
    Shifts,
    Stage,
    Task,
    load_instance,
    save_instance,
)
from dffl_env.model.fields import JOB_FIELDS, MACHINE_FEATURES, PLANT_FEATURES, ROUTE_FEATURES, given_fields
from dffl_env.tables.template import template_instance
from tests.strategies import instances, plant_instances, shop_instance

from .samples import LINE, load, plant

FORMATS = Path(__file__).parents[2] / "formats"
KINDS = pytest.mark.parametrize("name", ["line.xlsx", "line"])


@KINDS
@pytest.mark.parametrize("scenario", ["steady-u95-s20", "steady-families"])
def test_generated_instances_load_back_to_the_last_bit(tmp_path, name, scenario):
    instance = Scenario.named(scenario).replace(warmup_jobs=10, measured_jobs=10).generate(1)
    save_instance(instance, tmp_path / name)
    assert load(tmp_path / name) == (instance, "")


def with_every_field(calendar=None):
    saw = Machine(
        "saw, old", 2, ["red"], Shifts(1440, [(630, 840), (360, 600)], "days"), [(0, 20)], [(30, 45)], 5, "red"
    )
    others = [Machine("all", families=[], shifts=Shifts(7.5, [(1, 2)], "days")), Machine("*", families=["none", "a;b"])]
    stages = [Stage("cut", [saw, *others], [[0] * 3] * 3), Stage("pack", [Machine("2"), Machine("1")]), Stage("dry", 9)]
    jobs = [
        Job(
            "A", {"cut": 12, "pack": 4}, 0, -40, "red", weight=3, actual={"cut": 1.25, "dry": 2}, notes={"due": "x\ny"}
        ),
        Job("B", {"pack": {"1": 7, "2": 0.1}}, 3, None, None, False, running=Running("1", 9.5), notes={"Qty": "007"}),
        Job("Total", {}, 4.5, 25, "a;b"),
    ]
    return Instance(stages, jobs, ["none", "a;b", "red"], calendar=calendar, now=4)


def test_the_sample_has_every_field():
    """A field that is added to the model must be added here, and so to the round trip."""
    instance = with_every_field()
    assert all((getattr(instance, field.name) != field.default).any() for field in JOB_FIELDS)
    assert set(given_fields(instance.line.listed_machines[0])) == set(MACHINE_FEATURES)
    assert {field.name for field in fields(Machine)} == {"name", *MACHINE_FEATURES}
    assert instance.features == set(PLANT_FEATURES)


@KINDS
@pytest.mark.parametrize(
    "calendar",
    [None, Calendar(datetime(2026, 3, 2)), Calendar(datetime(2026, 3, 28, 22), "hours", "Europe/Berlin")],
    ids=["numbers", "dates", "time zone"],
)
def test_every_field_loads_back(tmp_path, name, calendar):
    save_instance(with_every_field(calendar), tmp_path / name)
    loaded, warned = load(tmp_path / name)
    assert (loaded, warned) == (with_every_field(calendar), "")
    assert calendar is None or loaded.calendar.time_zone == calendar.time_zone


@KINDS
@settings(max_examples=12)
@given(instance=instances() | plant_instances())
def test_any_instance_loads_back(tmp_path, name, instance):
    save_instance(instance, tmp_path / name, overwrite=True)
    assert load(tmp_path / name)[0] == instance


@pytest.mark.parametrize(("name", "seeds"), [("line", range(60)), ("line.xlsx", range(60, 75))])
def test_any_shop_loads_back(tmp_path, name, seeds):
    for seed in seeds:
        calendar = Calendar(datetime(2026, 3, 2), "hours") if seed % 2 else None
        save_instance(shop := shop_instance(seed).take(calendar=calendar), tmp_path / name, overwrite=True)
        assert load(tmp_path / name) == (shop, ""), seed


def with_routes():
    stages = [Stage("lag", [Machine("a"), Machine("b")], [[0, 3], [4, 0]]), Stage("sequence")]
    twice = [Task("lag", {"a": 5}, setup=0.1), Task("lag", {"b": 6}, family="blue", lag=120, actual=1.5)]
    jobs = [
        Job("A", route=[Task("sequence", 7, not_before=30), *twice], family="red", notes={"Tool @ lag #2": "T1"}),
        Job("B", route=[Task("lag", {"a": 1, "b": 2}, family="red", not_before=5)], release=10),
    ]
    return Instance(stages, jobs, ["red", "blue"], calendar=Calendar(datetime(2026, 3, 2)))


def test_tables_of_version_3_open():
    assert with_routes().features >= set(ROUTE_FEATURES)
    assert load(FORMATS / "tables-3") == (with_routes(), "")


def test_moments_that_no_date_can_hold_are_saved_as_numbers(tmp_path):
    instance = Instance([Stage("cut")], [Job("A", {"cut": 1}, 1e-7, 46_100)], calendar=LINE.calendar)
    save_instance(instance, tmp_path)
    assert load(tmp_path) == (instance, "")


@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_weekly_shifts_are_saved_by_weekday(tmp_path, zone):
    (tmp_path / "in").mkdir()
    tables = plant(
        tmp_path / "in", "id,release,due,cut\nA,2026-03-04 23:00,,5", shifts="day,from,to\nMon-Fri,22:00,6:00"
    )
    instance = load_instance(tables, time_zone=zone)
    for name in ("out", "out.json"):
        save_instance(instance, tmp_path / name)
        assert load(tmp_path / name) == (instance, "")
        assert load_instance(tmp_path / name).calendar.time_zone == zone
    assert (tmp_path / "out" / "shifts.csv").read_text().splitlines()[1:] == ["shifts,Mon-Fri,22:00,06:00"]


def test_even_a_plain_instance_is_saved_in_the_newest_version(tmp_path):
    save_instance(LINE, tmp_path)
    assert "version,3" in (tmp_path / "settings.csv").read_text("utf-8").splitlines()
    assert load(tmp_path) == load(FORMATS / "tables-1") == (LINE, "")


def test_a_workbook_that_would_be_read_with_the_new_tables_is_refused(tmp_path):
    save_instance(LINE, tmp_path / "shifts.xlsx")
    with pytest.raises(InputError, match=r"shifts\.xlsx would be read with the new tables"):
        save_instance(LINE, tmp_path, overwrite=True)


def test_a_mapping_of_version_1_opens():
    instance, warned = load(FORMATS / "mapping-1" / "book.csv")
    assert (instance.ids, instance.weight.tolist(), warned) == (("7", "9"), [5, 1], "")
    assert (instance.processing.tolist(), instance.stages[0].machine_names) == ([[60], [50]], ("A", "B"))


def test_a_workbook_of_the_first_release_keeps_its_midnights_and_its_names():
    stages = [Stage("weight"), Stage("cut_min", 2, [[0, 0.3], [0.1, 0]])]
    jobs = [Job("A", {"weight": 0.1, "cut_min": 0.7}, 0, 24, "*"), Job("Summe", {"cut_min": 0.2}, 0.1, 48, "same")]
    saved = Instance(stages, jobs, ["*", "same"], calendar=Calendar(datetime(2026, 3, 2), "hours"))
    assert load(FORMATS / "tables-1-midnight.xlsx", time_unit="hours")[0] == saved


def test_tables_of_version_2_open():
    assert load(FORMATS / "tables-2") == (with_every_field(Calendar(datetime(2026, 3, 2))), "")


def test_newer_tables_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"settings\.csv.*upgrade"):
        load_instance(plant(tmp_path, "id,cut\nA,1", settings="setting,value\nversion,4"))


@KINDS
def test_awkward_names_survive(tmp_path, name):
    ids = ["=1+1", "-5", "@a", "007", "NA", "1e5", 'a,"b"\nc', "<r>x</r>", "_x000D_", "订单"]
    stages = [Stage("due", 1, [[1]]), Stage("+cut (h)")]
    instance = Instance(stages, [Job(job, {"due": 1, "+cut (h)": 2}, 0, 5, "=f") for job in ids], ["=f"])
    save_instance(instance, tmp_path / name)
    assert load(tmp_path / name) == (instance, "")


@pytest.mark.parametrize(
    ("stages", "job", "message"),
    [
        ([Stage("a"), Stage("A")], Job("1", {"a": 1}), "letter case.*'a' is repeated"),
        ([Stage("a", [Machine("m"), Machine("M")])], Job("1", {"a": 1}), "machine name 'm' is repeated"),
        ([Stage("a")], Job(" 1", {"a": 1}), "job id ' 1' has stray spaces"),
        ([Stage("a")], Job("#N/A", {"a": 1}), "spreadsheet's error"),
        ([Stage("a")], Job("1", {"a": 1}, notes={"x": "a\rb"}), "under 'x', the note"),
    ],
    ids=range(5),
)
def test_what_tables_cannot_hold_is_refused_by_name(tmp_path, stages, job, message):
    with pytest.raises(InputError, match=message):
        save_instance(Instance(stages, [job]), tmp_path / "line")
    assert not any(tmp_path.iterdir())


def test_a_folder_keeps_no_stale_table(tmp_path):
    save_instance(with_every_field(), tmp_path)
    plain = Instance([Stage("cut")], [Job("A", {"cut": 1})])
    with pytest.raises(InputError, match="already exists"):
        save_instance(plain, tmp_path)
    save_instance(plain, tmp_path, overwrite=True)
    assert load(tmp_path) == (plain, "")
    (tmp_path / "setups_cut.csv").touch()
    with pytest.raises(InputError, match="would be read with the new tables"):
        save_instance(plain, tmp_path, overwrite=True)


def test_the_calendar_survives_json(tmp_path):
    save_instance(LINE, tmp_path / "line.json")
    assert load_instance(tmp_path / "line.json").calendar == LINE.calendar
    assert "no effect" in load(tmp_path / "line.json", time_unit="hours")[1]


@KINDS
def test_generate_writes_a_small_template(dffl, name):
    assert dffl("generate", "--out", name, "--json").json["jobs"] == 40
    instance, warned = load(name)
    assert (instance.processing.tolist(), warned) == (template_instance().processing.tolist(), "")
    assert instance.features == {"weights", "speeds", "machine families", "shifts", "stops", "set_up_for"}
    assert list(instance.notes) == ["customer"]
    assert dffl("generate", "--out", name).refused("already exists")


def test_generate_writes_a_named_scenario_as_it_is(dffl):
    scores = set()
    for name in ("a.json", "a.xlsx", "a"):
        dffl("generate", "--scenario", "steady-u95-s20", "--jobs", 30, "--out", name)
        scores.add(dffl("run", name, "--json").json["objective"])
    assert len(scores) == 1
    assert dffl("generate", "--out", "a.csv").refused("folder")
