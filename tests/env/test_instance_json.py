import copy
import functools
import json
import math
import operator
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from dffl_env import InputError, Instance, Job, Line, Stage, evaluate, load_instance, save_instance
from dffl_env.common import limits
from dffl_env.io.instance_file import instance_from_dict, instance_to_dict
from tests.strategies import instances, short

SAMPLE = Path(__file__).parents[1] / "formats" / "instance-v1.json"
ABSENT = object()


def changed(place, value):
    """The sample, with another value at a dotted place."""
    document = json.loads(SAMPLE.read_text())
    *outer, last = (int(step) if step.isdigit() else step for step in place.split("."))
    holder = functools.reduce(operator.getitem, outer, document)
    holder[last] = value
    if value is ABSENT:
        del holder[last]
    return json.dumps(document)


def test_version_1_opens():
    jobs = [Job("B", {"pack": 9}, 3, 25, "blue"), Job("A", {"cut": 12, "pack": 4}, 0, 40, "red")]
    expected = Instance([Stage("cut", 2, [[0, 5], [3, 0]], [1, 2]), Stage("pack")], jobs, ["red", "blue"])
    assert load_instance(SAMPLE) == expected
    assert evaluate("ST", expected).mean_flow_time == (17 + 9) / 2


@settings(max_examples=25)
@given(instances())
def test_the_format_loses_nothing(instance):
    assert instance_from_dict(json.loads(json.dumps(instance_to_dict(instance)))) == instance


def test_a_generated_instance_stores_the_recipe_of_its_setups(tmp_path):
    instance, path = short().generate(seed=1), tmp_path / "line.json"
    save_instance(instance, path)
    assert json.loads(path.read_text())["stages"][0]["setup"].keys() == {"low", "high", "key"}
    assert load_instance(path).scenario == instance.scenario
    assert evaluate("ST", load_instance(path)).schedule == evaluate("ST", instance).schedule
    with pytest.raises(InputError, match="already exists"):
        save_instance(instance, path)


def test_jobs_are_kept_by_release_and_then_as_listed():
    jobs = [Job(name, {"cut": 1}, release) for name, release in (("Z", 5), ("M", 0), ("A", 5), (7, 0))]
    assert Instance([Stage("cut")], jobs).ids == ("M", "7", "Z", "A")


@pytest.mark.parametrize("clone", [lambda same: same, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_an_instance_cannot_be_changed(clone):
    with pytest.raises(ValueError, match="read-only"):
        clone(load_instance(SAMPLE)).processing[0, 0] = -1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_and_crlf_read_as_a_clean_file(tmp_path, encoding):
    (tmp_path / "saved.json").write_text(SAMPLE.read_text(), encoding, newline="\r\n")
    assert load_instance(tmp_path / "saved.json") == load_instance(SAMPLE)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ("jobs.0.release", math.nan, ["jobs[0]", "release", "nan"]),
        ("jobs.1.due", math.inf, ["job 'B'", "due", "inf"]),
        ("jobs.1.due", "soon", ["job 'B'", "due", "'soon'"]),
        ("jobs.0.processing.cut", -1, ["job 'A'", "processing at 'cut'", "-1"]),
        ("jobs.0.processing.cut", True, ["job 'A'", "processing at 'cut'"]),
        ("jobs.0.processing.cut", 10**400, ["job 'A'", "processing at 'cut'"]),
        ("jobs.0.processing.cutt", 1, ["job 'A'", "unknown stage 'cutt'", "did you mean 'cut'"]),
        ("jobs.0.processing", [12, 4], ["job 'A'", "processing must map"]),
        ("jobs.0.processing", ABSENT, ["jobs[0]", "neither processing nor a route"]),
        ("jobs.0.family", "rde", ["job 'A'", "unknown family 'rde'", "did you mean 'red'"]),
        ("jobs.0.family", ABSENT, ["job 'A'", "family is missing", "'cut'"]),
        ("jobs.0.relase", 1, ["jobs[0]", "did you mean 'release'"]),
        ("jobs.1.id", "A", ["job id 'A' is repeated"]),
        ("jobs.1", None, ["jobs[1]"]),
        ("jobs", [], ["jobs is empty"]),
        ("jobs", [{"id": "A", "processing": {}, "measured": False}], ["no job is measured"]),
        ("stages", [], ["stages is empty"]),
        ("stages.1.name", "cut", ["stage name 'cut' is repeated"]),
        ("stages.1.machines", 0, ["stage 'pack'", "machines"]),
        ("stages.1.machines", 1.5, ["stage 'pack'", "machines"]),
        ("stages.1.machines", 10**9, ["stage 'pack'", "machines", "1,000"]),
        ("stages.0.setup.1", [3], ["stage 'cut'", "setup[1] has 1 entries"]),
        ("stages.0.setup", [[0, 5]], ["stage 'cut'", "setup has 1 entries"]),
        ("stages.0.setup.1.0", -3, ["stage 'cut'", "setup[1][0]"]),
        ("stages.0.initial_setup", [1], ["stage 'cut'", "initial_setup"]),
        ("stages.1.setup", {"low": 2, "high": 1, "key": 0}, ["stages[1]", "setup", "high"]),
        ("stages", [{"name": f"s{i}", "machines": 1} for i in range(201)], ["stages", "limit is 200"]),
        ("families", ["red", "red"], ["family 'red' is repeated"]),
        ("version", 4, ["version 4 is newer", "upgrade"]),
        ("format", "other", ["format must be 'dffl-instance'"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_field_is_named_with_its_file(dffl, place, value, words):
    Path("bad.json").write_text(changed(place, value))
    outcome = dffl("run", "bad.json", "--json")
    assert outcome.refused("bad.json", *words), outcome.err
    assert (outcome.out, outcome.err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not valid JSON at line 1"),
        (b'{"format": "dffl-instance",\n}', "not valid JSON at line 2"),
        (b"[]", "format must be"),
        (b'{"jobs": [], "jobs": []}', "'jobs' is repeated"),
        (b'{"id":\n"caf\x81"}', "neither Unicode nor Windows-1252"),
        pytest.param(b"[" * 200_000, "nested too deeply", id="nested"),
        pytest.param(b'"id""processing"' * (limits.MAX_JOBS + 1000), "limit of 2,000,000", id="too many jobs"),
    ],
)
def test_a_broken_file_is_refused(dffl, content, words):
    Path("bad.json").write_bytes(content)
    assert dffl("run", "bad.json").refused("bad.json", words)


def test_a_missing_file_is_refused(dffl):
    assert dffl("run", "nowhere.json").refused("nowhere.json")


def test_arrays_are_checked_too():
    line = Line([Stage("cut")])
    with pytest.raises(InputError, match="job 'J2': operation 1: time"):
        Instance.from_arrays(line, [0, 1], [[1], [np.nan]])
    with pytest.raises(InputError, match="shape"):
        Instance.from_arrays(line, [0, 1], [1, 1])
    with pytest.raises(InputError, match="jobs pass the limit"):
        Instance.from_arrays(line, np.broadcast_to(0.0, limits.MAX_JOBS + 1), [])
