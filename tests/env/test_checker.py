import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dffl_env import (
    Instance,
    Job,
    Machine,
    Operation,
    RandomSetups,
    Running,
    Shifts,
    Stage,
    Task,
    check_schedule,
    evaluate,
)
from tests.strategies import alphas, formulas, instances, shop_instances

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


PLANT = Instance(
    [
        Stage(
            "cut",
            [
                Machine("saw", speed=2, families=["red"], shifts=Shifts(10, [(2, 6)]), set_up_for="blue"),
                Machine("laser", stops=[(10, 12)], breakdowns=[(11, 15)]),
                Machine("shear"),
            ],
            [[0, 5], [3, 0]],
            [1, 2],
        )
    ],
    [
        Job("A", {"cut": 8}, due=-1, family="red", weight=3, actual={"cut": 1.25}),
        Job("B", {"cut": {"saw": 1, "laser": 7}}, due=30, family="blue"),
        Job("R", {"cut": 50}, family="red", measured=False, running=Running("laser", 4)),
    ],
    ["red", "blue"],
    now=3,
)
# A's setup fills the saw's shift, and its 8 / 2 * 1.25 fill the next and one more. B pauses from 10 to 15.
A_SAW, B_LASER, R_LASER = ON_THE_PLANT = [
    Operation("A", "cut", 0, 3, 6, 23),
    Operation("B", "cut", 1, 4, 9, 21),
    Operation("R", "cut", 1, 3, 3, 4),
]


@pytest.mark.parametrize("start", [6, 12])
def test_every_term_on_a_plant_whether_processing_starts_at_a_closing_or_the_next_opening(start):
    check = check_schedule(PLANT, [A_SAW._replace(start=start), B_LASER, R_LASER], objective="setup + 10*late")
    assert check.violations == ()
    assert (check.objective, check.mean_flow_time, check.mean_tardiness) == (19, 22, 12)
    weighted = {"flow": (3 * 23 + 21) / 2, "tardiness": 3 * 24 / 2, "late": 3 / 2, "setup": (3 + 5) / 2}
    assert check.terms == weighted | {"makespan": 23, "max_flow": 23, "max_tardiness": 24}


@pytest.mark.parametrize(
    ("schedule", "violation"),
    [
        ([A_SAW, Operation("B", "cut", 0, 24, 35, 36)], "machine 'saw', which is not eligible"),
        ([A_SAW, B_LASER._replace(machine=2)], "machine 'shear', which is not eligible"),
        ([A_SAW._replace(setup_start=2), B_LASER], "before the instance's now of 3"),
        ([Operation("A", "cut", 0, 6, 15, 26), B_LASER], "at 6, while machine 'saw' is closed"),
        ([A_SAW, Operation("B", "cut", 1, 10, 20, 27)], "at 10, while machine 'laser' is closed"),
        ([A_SAW, Operation("B", "cut", 1, 14, 20, 27)], "at 14, while machine 'laser' is closed"),
        ([A_SAW._replace(start=4), B_LASER], "before its setup of 3"),
        ([A_SAW._replace(setup_start=4, start=11), B_LASER], "before its setup of 3"),
        ([A_SAW, B_LASER._replace(start=6)], "before its setup of 5"),
        ([A_SAW._replace(end=22.9), B_LASER], "less than its processing time of 5"),
        ([Operation("A", "cut", 2, 3, 4, 13), B_LASER], "less than its processing time of 10"),
        ([A_SAW, B_LASER._replace(end=20.9)], "less than its processing time of 7"),
        ([A_SAW, B_LASER._replace(setup_start=3)], "overlaps job 'R' on machine 'laser'"),
        ([A_SAW, B_LASER, R_LASER._replace(machine=2)], "must stay on machine 'laser' from 3 until 4"),
        ([A_SAW, B_LASER, R_LASER._replace(end=3.5)], "must stay on machine 'laser' from 3 until 4"),
        ([A_SAW, B_LASER, R_LASER._replace(setup_start=0)], "must stay on machine 'laser' from 3 until 4"),
    ],
)
def test_each_kind_of_fault_on_a_plant_is_named(schedule, violation):
    (found,) = check_schedule(PLANT, schedule).violations
    assert violation in found


@given(shop_instances())
def test_no_operation_in_a_shop_can_begin_or_end_earlier(instance):
    operations = list(evaluate("ST", instance).schedule)
    assert check_schedule(instance, operations).violations == ()
    for place, victim in list(enumerate(operations))[::3]:
        for name in ("setup_start", "end"):
            changed = victim._replace(**{name: getattr(victim, name) - 0.01})
            assert not check_schedule(instance, [*operations[:place], changed, *operations[place + 1 :]])


def test_an_operation_of_a_million_million_shifts_is_checked_without_walking_through_them():
    machine = Machine("oven", shifts=Shifts(4, [(1, 2)]), stops=[(0, 4e11)])
    instance = Instance([Stage("bake", [machine])], [Job("A", {"bake": 1e12})])
    operation = Operation("A", "bake", 0, 4e11 + 1, 4e11 + 1, 4.4e12 - 2)
    assert check_schedule(instance, [operation]).feasible
    assert not check_schedule(instance, [operation._replace(end=operation.end - 100)]).feasible


SHOP = Instance(
    [Stage("saw", setup=RandomSetups(4, 4, 1)), Stage("paint", [Machine("booth", families=["red"]), Machine("brush")])],
    [
        Job("A", route=[Task("saw", 5, setup=1), Task("saw", 2, lag=6), Task("paint", 3, family="red", lag=10)]),
        Job("B", route=[Task("paint", 4, not_before=2), Task("saw", 1)]),
    ],
    ["red"],
)
# A needs no changeover after itself.
A_FIRST, A_SECOND, A_PAINT, B_PAINT, B_SAW = IN_THE_SHOP = [
    Operation("A", "saw", 0, 0, 5, 10),
    Operation("A", "saw", 0, 10, 10, 12),
    Operation("A", "paint", 0, 18, 18, 21),
    Operation("B", "paint", 1, 2, 2, 6),
    Operation("B", "saw", 0, 12, 16, 17),
]


def test_a_job_completes_after_its_last_lag_and_its_own_setups_count():
    check = check_schedule(SHOP, reversed(IN_THE_SHOP))
    assert check.violations == ()
    assert (check.terms["makespan"], check.terms["flow"], check.terms["setup"]) == (31, 24, 4.5)


@pytest.mark.parametrize(
    ("old", "new", "violation"),
    [
        (A_FIRST, [A_FIRST._replace(start=4)], "'saw' (operation 1) starts before its setup of 5"),
        (A_SECOND, [A_SECOND._replace(end=11)], "'saw' (operation 2) gets less than its processing time of 2"),
        (A_SECOND, [], "'saw' (operation 2) is not scheduled"),
        (A_SECOND, [A_SECOND, Operation("A", "saw", 0, 30, 34, 36)], "is scheduled 3 times, not 2"),
        (A_PAINT, [A_PAINT._replace(setup_start=17)], "before the lag after the operation before it ends, at 18"),
        (B_PAINT, [B_PAINT._replace(setup_start=1)], "before its not_before of 2"),
        (B_PAINT, [B_PAINT._replace(machine=0)], "machine 'booth', which is not eligible"),
        (B_PAINT, [Operation("B", "paint", 1, 20, 20, 24)], "'B' at stage 'saw' is set up before the job is there"),
    ],
)
def test_each_kind_of_fault_on_a_route_is_named(old, new, violation):
    assert violation in check_schedule(SHOP, [*(each for each in IN_THE_SHOP if each != old), *new]).violations[0]
