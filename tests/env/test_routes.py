"""Routes as objects, as arrays and in a file; and what is refused."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from dffl_env import InputError, Instance, Job, Line, Machine, Routes, Stage, Task, load_instance
from dffl_env.common import limits
from tests.strategies import shop_instances

SAMPLE = Path(__file__).parents[1] / "formats" / "instance-v3.json"
LINE = Line([Stage("saw", [Machine("old"), Machine("new", speed=2)]), Stage("paint")])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"stage": "pant"}, "unknown stage 'pant'; did you mean 'paint'"),
        ({"time": 0}, "time must be above 0"),
        ({"time": -3}, "time must be above 0"),
        ({"time": "long"}, "time must be a number"),
        ({"time": {"booth": 3}}, "unknown machine 'booth'"),
        ({"lag": -1}, "lag must be"),
        ({"setup": -1}, "setup must be"),
        ({"not_before": "Monday"}, "not_before must be"),
        ({"family": "green"}, "unknown family 'green'"),
        ({"lagg": 1}, "unknown field 'lagg'"),
    ],
)
def test_a_bad_operation_is_named_with_its_job(dffl, fields, cause):
    document = json.loads(SAMPLE.read_text(encoding="utf-8"))
    document["jobs"][0]["route"][1] |= fields
    Path("shop.json").write_text(json.dumps(document), encoding="utf-8")
    assert dffl("run", "shop.json").refused("shop.json", "job 'A': operation 2: ", cause)


def test_an_operation_needs_an_eligible_machine_and_a_job_one_kind_of_route():
    stages = [Stage("saw", [Machine("old", families=["red"])])]
    with pytest.raises(InputError, match=r"job 'A': operation 2: no machine .* \(its family is 'blue'\)"):
        Instance(
            stages, [Job("A", family="red", route=[Task("saw", 1), Task("saw", 1, family="blue")])], ["red", "blue"]
        )
    with pytest.raises(InputError, match="job 'A': it has both processing and a route"):
        Job("A", {"saw": 1}, route=[Task("saw", 1)])


def test_too_many_operations_are_refused_before_they_are_read():
    with pytest.raises(InputError, match=r"job 'A': route has .* the limit is 10,000"):
        Job("A", route=[None] * (limits.MAX_ROUTE + 1))
    zeros = np.broadcast_to(0, limits.MAX_OPERATIONS + 1)
    with pytest.raises(InputError, match="operations pass the limit"):
        Instance.from_arrays(LINE, [0], routes=Routes(zeros, zeros, zeros))
    zeros = zeros[: limits.MAX_ROUTE + 1]
    with pytest.raises(InputError, match="job 'J1': a route's limit"):
        Instance.from_arrays(LINE, [0], routes=Routes(zeros, zeros, zeros + 1))


def test_arrays_in_any_order_of_jobs_give_the_jobs_that_they_describe():
    by_machine = {0: [[0, 0], [0, 7], [0, 0]]}
    routes = Routes(
        [1, 0, 0, 0], [0, 0, 1, 0], [8, 0, 3, 4], lag=[0, 0, 5, 0], actual=[1, 2, 1, 1], machine_times=by_machine
    )
    instance = Instance.from_arrays(LINE, release=[2, 1], routes=routes, ids=["late", "early"])
    route = [Task("saw", {"new": 7}, actual=2), Task("paint", 3, lag=5), Task("saw", 4)]
    assert instance.jobs == (Job("early", {"saw": 8}, release=1), Job("late", release=2, route=route))
    assert instance.processing.tolist() == [[8, 0], [11, 3]]
    assert instance.mean_times.tolist() == [[6, 0], [10, 3]]
    assert instance.actual[1].tolist() == pytest.approx([18 / 11, 1])
    assert instance.times_on_machines(0).tolist() == [[8, 4], [0, 7], [4, 2]]
    assert instance.features == {"speeds", "times by machine", "actual times", "routes", "lags"}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"stage": [0, 5]}, r"stage\[1\] \(of job 0\) is 5"),
        ({"job": [0, 1]}, r"job\[1\] is 1"),
        ({"stage": [0.5, 1]}, "stage needs a whole number"),
        ({"time": [1]}, "time must have the shape"),
        ({"time": [1, 0]}, "job 'J1': operation 2: time must be above 0"),
        ({"lag": [0, np.nan]}, "job 'J1': operation 2: lag must be"),
        ({"machine_times": {1: [[1]]}}, "not the index of a stage that lists its machines"),
        ({"machine_times": {0: [[1, -1]]}}, "job 'J1': operation 1: machine_times must be"),
    ],
)
def test_bad_arrays_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Instance.from_arrays(LINE, [0], routes=Routes(**{"job": [0, 0], "stage": [0, 1], "time": [1, 1]} | fields))


@given(shop_instances(without=["running jobs"]))
def test_a_part_and_a_copy_keep_every_operation(instance):
    part = instance.take(slice(None, None, 2), measured=None)
    assert [(job.route, job.processing) for job in part.jobs] == [
        (job.route, job.processing) for job in instance.jobs[::2]
    ]
    assert Instance(instance.stages, instance.jobs, instance.families, now=instance.now) == instance
    assert not copy.deepcopy(instance).routes.time.flags.writeable


def test_arrays_by_stage_cannot_replace_a_part_of_a_route():
    with pytest.raises(InputError, match="give routes instead"):
        load_instance(SAMPLE).take(actual=None)
