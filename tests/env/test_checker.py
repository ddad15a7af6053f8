import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dffl_env import Instance, Job, Operation, Stage, check_schedule, evaluate
from tests.strategies import alphas, formulas, instances

INSTANCE = Instance(
    [Stage("cut", 2, [[0, 5], [3, 0]], [1, 2]), Stage("pack")],
    [Job("A", {"cut": 4, "pack": 2}, 1, due=5, family="red"), Job("B", {"cut": 3}, family="blue")],
    ["red", "blue"],
)
A_CUT, B_CUT, A_PACK = WITH_IDLE_TIME = [
    Operation("A", "cut", 0, 2, 3, 7),
    Operation("B", "cut", 0, 7, 12, 15),
    Operation("A", "pack", 0, 9, 9, 11),
]


@given(instances(), formulas, alphas)
def test_every_schedule_of_the_kernel_passes(instance, formula, alpha):
    result = evaluate(formula, instance, alpha)
    check = check_schedule(instance, result.schedule, alpha)
    assert check.violations == ()
    assert check.objective == pytest.approx(result.objective)


@given(instances(), st.integers(0, 99))
def test_no_operation_of_a_schedule_can_be_earlier_or_shorter(instance, place):
    operations = list(evaluate("ST", instance).schedule)
    assume(operations)
    victim = operations.pop(place % len(operations))
    times = {name: getattr(victim, name) - 0.01 for name in ("setup_start", "start", "end")}
    for change in (times, *({name: time} for name, time in times.items())):
        assert not check_schedule(instance, [*operations, victim._replace(**change)])


def test_a_schedule_may_have_idle_time_and_come_in_any_order():
    check = check_schedule(INSTANCE, reversed(WITH_IDLE_TIME), alpha=0.25)
    assert check.feasible
    assert (check.mean_flow_time, check.mean_tardiness, check.objective) == (12.5, 3, 5.375)


@pytest.mark.parametrize(
    ("schedule", "violation"),
    [
        ([A_CUT, B_CUT], "'A' at stage 'pack' is not scheduled"),
        ([*WITH_IDLE_TIME, B_CUT._replace(machine=1)], "scheduled twice"),
        ([*WITH_IDLE_TIME, Operation("B", "pack", 0, 20, 20, 21)], "no operation of the instance"),
        ([*WITH_IDLE_TIME, Operation("Z", "pack", 0, 20, 20, 21)], "no operation of the instance"),
        ([A_CUT, B_CUT._replace(machine=2), A_PACK], "does not exist"),
        ([A_CUT, B_CUT._replace(end=math.nan), A_PACK], "not finite"),
        ([A_CUT, B_CUT._replace(setup_start=6), A_PACK], "overlaps job 'A'"),
        ([A_CUT, B_CUT._replace(start=11), A_PACK], "before its setup of 5"),
        ([A_CUT._replace(start=2.5), B_CUT, A_PACK], "before its setup of 1"),
        ([A_CUT._replace(setup_start=0), B_CUT, A_PACK], "before the job is there"),
        ([A_CUT, B_CUT, A_PACK._replace(setup_start=6)], "before the job is there"),
        ([A_CUT, B_CUT._replace(end=14), A_PACK], "less than its processing time"),
    ],
)
def test_each_kind_of_fault_is_named(schedule, violation):
    assert violation in check_schedule(INSTANCE, schedule).violations[0]


def test_an_unfinished_measured_job_leaves_no_score():
    assert math.isnan(check_schedule(INSTANCE, [A_CUT, B_CUT]).objective)
