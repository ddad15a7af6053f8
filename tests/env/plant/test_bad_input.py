"""Each fault in a plant gets one message that names the field, in Python and from a file."""

import json
import math
from functools import reduce
from operator import getitem
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from dffl_env import InputError, Instance, Job, Line, Machine, Running, Shifts, Stage, check_schedule, evaluate
from dffl_env.common.limits import MAX_CELLS, MAX_INTERVALS, MAX_SHIFT_INTERVALS
from tests.env.plant import hand_case

SAW, LASER = ("stages", 0, "machines", 0), ("stages", 0, "machines", 1)
A, B, DAYS = ("jobs", 0), ("jobs", 1), ("shifts", "days")
FAULTS = [
    ((*LASER, "families"), ["red"], "'B'; 'cut'; eligible"),
    ((*LASER, "families"), [], "'B'; 'cut'; eligible"),
    ((*B, "processing", "cut"), {"saw": 7}, "'B'; 'cut'; eligible"),
    ((*B, "processing", "cut"), {}, "'B'; 'cut'; eligible"),
    *(((*SAW, "speed"), value, "'saw'; speed") for value in (0, -1, math.inf, "fast", True)),
    *(((*A, "weight"), value, "'A'; weight") for value in (0, -1, math.nan)),
    *(((*A, "actual", "cut"), value, "'A'; actual; 'cut'") for value in (0, -1)),
    *(((*B, "processing", "cut", "laser"), value, "'B'; processing; 'laser'") for value in (0, -1)),
    ((*LASER, "mean_repair"), -1, "'laser'; mean_repair"),
    ((*DAYS, "open"), [], "open; never open"),
    ((*DAYS, "open"), [[360, 360]], "open; never open"),
    ((*DAYS, "open"), [[0, 10], [1320, 1800]], "open[1]; period"),
    ((*DAYS, "open"), [[1320, 360]], "open[0]; before it starts"),
    ((*DAYS, "open"), [[-10, 360]], "open[0]; start"),
    ((*DAYS, "open"), [360, 600], "open[0]; pair"),
    ((*DAYS, "open"), [[0, 1]] * (MAX_SHIFT_INTERVALS + 1), "open; 10,000"),
    ((*DAYS, "period"), 0, "period"),
    ((*LASER, "stops"), [[0, 20], [50, 40]], "'laser'; stops[1]; before it starts"),
    ((*LASER, "breakdowns"), [[45, 30]], "'laser'; breakdowns[0]; before it starts"),
    ((*LASER, "breakdowns"), [[30, math.inf]], "'laser'; breakdowns[0]; end"),
    ((*LASER, "stops"), [[30, None]], "'laser'; stops[0]; end"),
    ((*B, "processing", "cut"), {"lazer": 7}, "'B'; processing; machine 'lazer'"),
    ((*B, "processing", "pack"), {"laser": 7}, "'B'; 'pack'; machine 'laser'"),
    ((*A, "actual"), {"paint": 2}, "'A'; actual; 'paint'"),
    ((*SAW, "shifts"), "nights", "'saw'; shifts; 'nights'"),
    ((*SAW, "families"), ["green"], "'saw'; families; 'green'"),
    ((*SAW, "set_up_for"), "green", "'saw'; set_up_for; 'green'"),
    ((*SAW, "name"), "laser", "'cut'; machine name; 'laser'"),
    (("stages", 0, "machines"), [], "'cut'; machines"),
]


def with_fault(place, value):
    document = hand_case.document()
    reduce(getitem, place[:-1], document)[place[-1]] = value
    return document


def run(dffl, document, *flags):
    Path("plant.json").write_text(json.dumps(document))
    return dffl("run", "plant.json", "--agent", "FIFO", *flags)


@pytest.mark.parametrize(("place", "value", "words"), FAULTS, ids=[words for *_, words in FAULTS])
def test_a_fault_is_named(dffl, place, value, words):
    document, words = with_fault(place, value), words.split("; ")
    with pytest.raises(InputError) as error:
        hand_case.built(document)
    assert [word for word in words if word not in str(error.value)] == []
    outcome = run(dffl, document)
    assert outcome.refused("plant.json", *words), outcome.err
    assert (outcome.out, len(outcome.err.splitlines())) == ("", 1)


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ((*SAW, "sped"), 2, ["machines[0]", "'sped'", "speed"]),
        ((*DAYS, "period"), 500, ["shifts 'days'", "open[0]"]),
        (("version",), 1, ["version 2"]),
        (("version",), 4, ["version"]),
    ],
)
def test_a_fault_that_only_a_file_can_have_is_named(dffl, place, value, words):
    assert run(dffl, with_fault(place, value)).refused("plant.json", *words)


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ("flow + lateness", "term 'lateness'"),
        ("flow - late", "0 or more"),
        ("-1*flow", "0 or more"),
        ("flow*late", "a sum of the terms"),
        ("0*flow", "above 0"),
        ("1e999*flow", "factor of flow"),
        ("", "a sum of the terms"),
    ],
)
def test_a_fault_in_an_objective_is_named(dffl, objective, words):
    instance = hand_case.built(hand_case.document())
    for call in (
        lambda: evaluate("PT", instance, objective=objective),
        lambda: check_schedule(instance, [], objective=objective),
        lambda: gym.make("DFFL-v0", instance=instance, objective=objective),
    ):
        with pytest.raises(InputError, match=f"objective.*{words}"):
            call()
    assert run(dffl, hand_case.document(), "--objective", objective).refused("objective", words)


def test_alpha_beside_an_objective_is_refused_even_at_its_default(dffl):
    with pytest.raises(InputError, match="not both"):
        evaluate("PT", hand_case.built(hand_case.document()), 0.5, objective="flow")
    assert run(dffl, hand_case.document(), "--alpha", 0.5, "--objective", "flow").refused("not both")


@pytest.mark.parametrize(
    ("now", "running", "words"),
    [
        (None, [Running("saw", 9)], "needs the instance's now"),
        (9, [Running("saw", 9)], "until"),
        (5, [Running("drill", 9)], "machine 'drill'"),
        (5, [Running("laser", 9)], "not eligible"),
        (5, [Running("saw", 9)] * 2, "already running job 'J0'"),
    ],
)
def test_a_job_that_cannot_be_running_is_named(now, running, words):
    jobs = [Job(f"J{index}", {"cut": {"saw": 4}}, running=each) for index, each in enumerate(running)]
    with pytest.raises(InputError, match=f"job 'J.': running.*{words}"):
        Instance([Stage("cut", [Machine("saw"), Machine("laser")])], jobs, now=now)


@pytest.mark.parametrize("field", ["stops", "breakdowns"])
def test_the_limits_on_a_machines_and_a_lines_intervals(field):
    intervals = np.broadcast_to([0.0, 1.0], (MAX_INTERVALS + 1, 2))
    with pytest.raises(InputError, match=f"'saw': {field}.*{MAX_INTERVALS:,}"):
        Machine("saw", **{field: intervals})
    stage = Stage("cut", [Machine("saw", **{field: intervals[1:]})])
    stages = [Stage(f"cut {index}", stage.machine_list) for index in range(MAX_CELLS // MAX_INTERVALS + 1)]
    assert len(Line(stages[1:]).stages) == 20
    with pytest.raises(InputError, match=f"stops and breakdowns pass the limit of {MAX_CELLS:,}"):
        Line(stages)


def test_shifts_may_have_as_many_intervals_as_the_limit():
    shifts = Shifts(2 * MAX_SHIFT_INTERVALS, np.arange(2 * MAX_SHIFT_INTERVALS).reshape(-1, 2))
    instance = Instance([Stage("cut", [Machine("saw", shifts=shifts)])], [Job("A", {"cut": 25_000})])
    assert evaluate("PT", instance).makespan == 49_999
