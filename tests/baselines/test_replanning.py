"""Planning from an old plan, on cases worked by hand and on any shop."""

import itertools
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from baselines import FixedPlan, solve
from dffl_env import Calendar, InputError, Instance, Job, Machine, Running, Shifts, Stage, Task, evaluate, save_schedule

from ..strategies import shop_instance

STEPS = {"steps": 40_000, "workers": 1, "objective": "flow"}


def cut(times, machines=1, **fields):
    return Instance([Stage("cut", machines)], [Job(name, {"cut": time}) for name, time in times.items()], **fields)


def in_order(instance, names):
    return evaluate(FixedPlan([(name, "cut", 0) for name in names]), instance).schedule


def starts(solution):
    return {each.job: each.start for each in solution.schedule}


def test_a_poor_plan_stays_while_nothing_changes_or_until_changes_are_free():
    instance = cut({"long": 50, "short": 1})
    old = in_order(instance, ["long", "short"])
    kept, free = (solve(instance, old_plan=old, change_charge=charge, **STEPS) for charge in (1, 0))
    assert (kept.status, kept.schedule, kept.changes.orders, kept.changes.retimed) == ("unchanged", old, (), 0)
    assert (starts(free), free.changes.reordered) == ({"short": 0, "long": 1}, 1)


@pytest.mark.parametrize(("charge", "first"), [(0.39, "B"), (0.41, "A")])
def test_a_move_must_pay_for_itself(charge, first):
    """B, now of 8, saves 4 by going first. Then both follow another, each for half of the mean time of 10."""
    old = in_order(cut({"A": 12, "B": 13}), "AB")
    solution = solve(cut({"A": 12, "B": 8}), old_plan=old, change_charge=charge, **STEPS)
    assert solution.schedule[0].job == first


def test_a_later_day_is_charged_and_a_later_hour_is_not():
    """The new order gains 20 hours by going first, and the old one loses 2."""
    for start, first in ((0, "new"), (3, "old")):
        calendar = Calendar(datetime(2026, 3, 16, start), "hours")
        old = in_order(cut({"old": 20}, calendar=calendar), ["old"])
        solution = solve(cut({"old": 20, "new": 2}, calendar=calendar), old_plan=old, **STEPS)
        assert solution.schedule[0].job == first
        assert [each.change for each in solution.changes.orders] == ["new"]


def test_a_new_weight_or_machine_is_a_change():
    instance = cut({"A": 10, "B": 10})
    old = in_order(instance, "AB")
    urgent = Instance(instance.stages, [instance.jobs[0], replace(instance.jobs[1], weight=50)])
    assert starts(solve(urgent, old_plan=old, change_charge=0.5, **STEPS)) == {"B": 0, "A": 10}
    wider = solve(cut({"A": 10, "B": 10}, 2), old_plan=old, change_charge=0.5, **STEPS)
    assert wider.changes.machines == (("B", 1, "cut", "1", "2", 10, 0),)


def test_one_more_shift_is_used_and_a_wait_on_purpose_is_kept():
    def shop(hours):
        return cut({"A": 8, "B": 8}, [Machine("saw", shifts=Shifts(24, hours))])

    assert starts(solve(shop([(0, 8), (10, 18)]), old_plan=in_order(shop([(0, 8)]), "AB"), **STEPS))["B"] == 10
    waiting = in_order(cut({"A": 8, "B": 8}), "AB")
    for name in ("setup_start", "start", "end"):
        waiting.rows[name][1] += 3
    assert solve(waiting.instance, old_plan=waiting, **STEPS).schedule == waiting


def test_frozen_work_waits_for_its_start_and_the_least_is_released():
    old = in_order(cut(dict.fromkeys("ABCDE", 10)), "ABCDE")
    shorter = solve(cut({"A": 5} | dict.fromkeys("BCDE", 10)), old_plan=old, freeze=21, **STEPS)
    assert (starts(shorter), shorter.changes.released) == ({"A": 0, "B": 10, "C": 20, "D": 30, "E": 40}, ())
    slipped = solve(cut({"A": 11} | dict.fromkeys("BCDE", 10)), old_plan=old, freeze=31, **STEPS)
    assert (starts(slipped)["B"], [each.order for each in slipped.changes.released]) == (11, ["B", "C", "D"])
    longer = solve(cut({"A": 19} | dict.fromkeys("BCDE", 10)), old_plan=old, freeze=31, **STEPS)
    assert (starts(longer)["C"], starts(longer)["D"], longer.changes.frozen, len(longer.changes.released)) == (
        20,
        30,
        4,
        1,
    )


@pytest.mark.parametrize("stop", [10, 15])
def test_work_on_a_stopped_machine_is_released_by_name(stop):
    def shop(*stops):
        return cut(dict.fromkeys("ABC", 10), [Machine("saw", stops=stops), Machine("laser")])

    old = evaluate(FixedPlan([("A", "cut", 0), ("B", "cut", 0), ("C", "cut", 1)]), shop()).schedule
    changes = solve(shop((stop, 500)), old_plan=old, freeze=100, **STEPS).changes
    assert changes.released == changes.machines == (("B", 1, "cut", "saw", "laser", 10, 10),)


def test_an_idle_machine_is_still_set_up_as_the_old_plan_left_it():
    stage = Stage("paint", 1, [[0, 5], [7, 0]], [9, 9])
    jobs = [Job(name, {"paint": 10}, release, family="red") for name, release in (("A", 0), ("B", 30))]
    old = evaluate("-WAIT", Instance([stage], jobs, ["red", "blue"])).schedule
    solution = solve(Instance([stage], jobs[1:], ["red", "blue"], now=30), old_plan=old, **STEPS)
    assert (solution.status, starts(solution), solution.changes.orders) == (
        "unchanged",
        {"B": 30},
        (("A", "gone", 19, None, None),),
    )
    assert solve(Instance([stage], jobs[1:], ["red", "blue"], now=30), old_plan=solution.schedule).status == "unchanged"


def test_an_order_with_another_route_is_put_in_anew_and_running_work_stays():
    stages = [Stage("cut"), Stage("pack")]
    old = evaluate("-WAIT", Instance(stages, [Job(name, {"cut": 5, "pack": 5}) for name in "AB"])).schedule
    jobs = [Job("A", {"cut": 5, "pack": 5}, running=Running("1", 5)), Job("B", route=[Task("pack", 2), Task("cut", 5)])]
    solution = solve(Instance(stages, jobs, now=1), old_plan=old, **STEPS)
    assert [(each.job, each.stage, each.end) for each in solution.schedule] == [
        ("A", "cut", 5),
        ("B", "pack", 3),
        ("B", "cut", 10),
        ("A", "pack", 10),
    ]


@pytest.mark.parametrize("seed", range(40))
def test_on_any_shop_its_own_plan_is_unchanged_and_frozen_work_outlasts_new_orders(seed, tmp_path):
    whole = shop_instance(seed, without=("actual times", "breakdowns")).take(measured=None)
    old = solve(whole, steps=2_000, workers=1).schedule
    if not len(old):
        return
    save_schedule(old, tmp_path / "plan.csv")
    again = solve(whole, old_plan=tmp_path / "plan.csv", **STEPS)
    uses_all = len({each[1:3] for each in old}) == sum(whole.stages[at].machines for at in set(whole.routes.stage))
    assert again.schedule == old or not uses_all

    model = next(job for job in whole.jobs if job.id == old[-1].job)
    rush = replace(model, id="rush", weight=100, running=None)
    today = Instance(whole.stages, [*whole.jobs, rush], whole.families, now=whole.now)
    until = float(np.median(old.rows["setup_start"]))
    new = solve(today, old_plan=old, freeze=until - today.start, **STEPS)
    frozen = list(itertools.takewhile(lambda each: each.setup_start < until - 1e-6, old))
    for each in frozen:
        assert each in new.schedule
    assert new.changes.released == ()


def test_what_cannot_be_planned_from_is_refused():
    instance = cut({"A": 1, "B": 2}, 2)
    old = evaluate("-WAIT", instance).schedule
    for today, options, words in (
        (cut({"X": 1}, 2), {}, "none of these orders"),
        (cut({"A": 1, "B": 2}), {}, "machine 2 of stage 'cut', which this line lacks"),
        (cut({"A": 1}, 2, calendar=Calendar(datetime(2026, 3, 16))), {}, "only one has dates"),
        (instance, {"solver": "cp-sat"}, "only the solver search starts from an old plan"),
        (instance, {"freeze": -1}, "freeze"),
        (instance, {"old_plan": None, "freeze": 1}, "need an old plan"),
        (instance, {"old_plan": 5}, "must be a Schedule or a file"),
    ):
        with pytest.raises(InputError, match=words):
            solve(today, **{"old_plan": old} | options)
