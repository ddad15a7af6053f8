"""A schedule as an agent, on cases worked by hand and on drawn shops."""

from dataclasses import replace

import pytest

from baselines import FixedPlan, heuristic
from baselines.fixed_plan import load_plan
from dffl_env import (
    HOLD,
    AgentError,
    InputWarning,
    Instance,
    Job,
    Machine,
    Running,
    Scenario,
    Stage,
    Task,
    evaluate,
    save_schedule,
)
from dffl_env.model.job import route_of

from ..strategies import shop_instance

STAGES = [Stage("cut", 2), Stage("pack")]


def ends(plan, instance):
    return [(each.job, each.stage, each.machine, each.end) for each in evaluate(plan, instance).schedule]


def test_a_machine_waits_for_a_job_that_is_not_released():
    jobs = [Job("A", {"cut": 1, "pack": 1}), Job("B", {"cut": 5, "pack": 1}), Job("C", {"pack": 1}, 20)]
    rows = [("B", "cut", 0), ("A", "cut", 1), ("B", "pack", 0), ("C", "pack", 0), ("A", "pack", 0)]
    played = ends(FixedPlan(rows), Instance(STAGES, jobs))
    assert sorted(played) == sorted((*row, end) for row, end in zip(rows, (5, 1, 6, 21, 22), strict=True))


def test_a_job_waits_for_its_own_machine_to_open():
    stage = Stage("cut", [Machine("saw"), Machine("laser", stops=[(0, 50)])])
    assert ends(FixedPlan([("A", "cut", 1)]), Instance([stage], [Job("A", {"cut": 1})])) == [("A", "cut", 1, 51)]


def test_work_that_is_gone_done_or_running_is_not_waited_for():
    rows = [("gone", "cut", 0), ("gone", "pack", 0), ("cut", "cut", 0), ("running", "cut", 0), ("open", "cut", 0)]
    rows += [("cut", "pack", 0)]
    jobs = [Job("cut", {"pack": 1}), Job("running", {"cut": 9}, running=Running("2", 15)), Job("open", {"cut": 2})]
    with pytest.warns(InputWarning, match="no longer listed: 'gone'.$"):
        played = ends(FixedPlan(rows), Instance(STAGES, jobs, now=10))
    assert sorted(played) == [("cut", "pack", 0, 11), ("open", "cut", 0, 12), ("running", "cut", 1, 15)]


def test_a_run_that_ended_before_its_unmeasured_jobs_plays_again():
    instance = Scenario(stages=3, warmup_jobs=5, measured_jobs=10, trailing_jobs=30).generate(1, "train")
    schedule = evaluate("PT", instance).schedule
    assert len(schedule) < (instance.processing > 0).sum()
    assert evaluate(FixedPlan(schedule), instance).schedule == schedule


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("A", "cut", 0), ("B", "pack", 0)], "lacks job 'B' at stage 'cut'"),
        ([("B", "cut", 0)], "lacks job 'A' at stage 'cut'"),
        ([("A", "cut", 1)], "job 'A' on machine 'laser' of stage 'cut', which cannot run it"),
        ([("A", "cut", 2)], "machine 3 of stage 'cut', which this line lacks"),
    ],
)
def test_a_plan_that_could_never_end_is_refused(rows, words):
    jobs = [Job("A", {"cut": {"saw": 1}}), Job("B", {"cut": 1, "pack": 1}, measured=False)]
    with pytest.raises(AgentError, match=words):
        evaluate(FixedPlan(rows), Instance([Stage("cut", [Machine("saw"), Machine("laser")]), Stage("pack")], jobs))


def test_a_subclass_cannot_hold_for_ever():
    class Stubborn(FixedPlan):
        def act(self, decision):
            return HOLD

    with pytest.raises(AgentError, match="can_hold is false"):
        evaluate(Stubborn([("A", "cut", 0)]), Instance(STAGES, [Job("A", {"cut": 1})]))


def test_where_it_may_not_wait_it_starts_the_first_job_of_the_plan():
    instance = Instance([Stage("cut")], [Job("A", {"cut": 1}), Job("B", {"cut": 1}), Job("C", {"cut": 1}, 20)])
    plan = FixedPlan([(job, "cut", 0) for job in "CBA"])

    assert [(job, end) for job, *_, end in ends(wrapped(plan), instance)] == [("B", 1), ("A", 2), ("C", 21)]


def wrapped(plan):
    """As an env plays it: without the orders, and with forced decisions skipped."""
    return type("Wrapped", (), {"reset": plan.reset, "act": plan.act, "holds": True})()


@pytest.mark.parametrize("seed", range(90))
def test_an_undisturbed_replay_on_any_shop_is_the_schedule(seed, tmp_path):
    instance = shop_instance(seed)
    schedule = evaluate(["0", "-PT", "ST - RT", heuristic("random"), heuristic("ATCS")][seed % 5], instance).schedule
    by_machine = sorted(schedule, key=lambda each: each.stage)
    plans = [FixedPlan(schedule), FixedPlan(list(schedule)), wrapped(FixedPlan(schedule))]
    plans += [FixedPlan(by_machine)] * bool(instance.measured.all() and "running jobs" not in instance.features)
    if len(schedule):
        save_schedule(schedule, path := tmp_path / ("plan.csv" if seed % 6 else "plan.xlsx"))
        plans.append(load_plan(path))
    for plan in plans:
        assert evaluate(plan, instance).schedule == schedule


@pytest.mark.parametrize("seed", range(30))
def test_the_replay_of_an_agent_that_holds_keeps_its_order_and_is_never_later(seed):
    class Hesitant:
        holds = True

        def act(self, decision):
            return HOLD if decision.can_hold and decision.now % 3 < 2 else len(decision) - 1

    def operations(schedule):
        return {(each.job, schedule.operation_number(each)): each for each in schedule}

    instance = shop_instance(seed).take(measured=None)
    schedule = evaluate(Hesitant(), instance).schedule
    first, again = operations(schedule), operations(evaluate(FixedPlan(schedule), instance).schedule)
    assert sorted(first, key=lambda key: first[key][1:4]) == sorted(again, key=lambda key: again[key][1:4])
    assert all(again[key].end <= first[key].end for key in first)


@pytest.mark.parametrize("seed", range(40))
def test_yesterdays_plan_keeps_its_machines_and_order_for_the_work_that_is_left(seed, tmp_path):
    instance = shop_instance(seed, without=("running jobs",)).take(measured=None)
    schedule = evaluate(heuristic("random"), instance).schedule
    left = schedule[len(schedule) // 2 :]
    counts = {job.id: sum(each.job == job.id for each in left) for job in instance.jobs}
    routes = {job.id: route_of(job)[len(route_of(job)) - counts[job.id] :] for job in instance.jobs}
    jobs = [replace(job, processing={}, actual=None, route=routes[job.id]) for job in instance.jobs]
    today = Instance(instance.stages, jobs, instance.families)
    save_schedule(schedule, tmp_path / "plan.csv")
    for plan in (FixedPlan(schedule), FixedPlan(list(schedule)), load_plan(tmp_path / "plan.csv")):
        played = evaluate(plan, today).schedule
        assert [each[:3] for each in sorted(played, key=lambda each: each[1:4])] == [
            each[:3] for each in sorted(left, key=lambda each: each[1:4])
        ]


def shop(**routes):
    return Instance(
        STAGES, [Job(name, route=[Task(each, 1) for each in text.split()]) for name, text in routes.items()]
    )


def test_a_job_that_waits_for_one_visit_is_not_started_on_the_machine_of_the_next():
    plan = FixedPlan([("A", "cut", 1), ("A", "cut", 0)])
    assert ends(plan, shop(A="cut cut")) == [("A", "cut", 1, 1), ("A", "cut", 0, 2)]


def test_a_cycle_is_refused_with_its_operations():
    plan = FixedPlan([("B", "cut", 0), ("A", "cut", 0), ("A", "pack", 0), ("B", "pack", 0), ("C", "pack", 0)])
    with pytest.raises(AgentError, match="has a cycle") as refusal:
        evaluate(plan, shop(A="cut pack", B="pack cut", C="pack"))
    assert "job 'A' at 'cut' (operation 1), job 'A' at 'pack' (operation 2)" in str(refusal.value)
    assert "'C'" not in str(refusal.value)


@pytest.mark.parametrize("route", ["cut pack", "pack cut cut", "cut pack cut cut"])
def test_a_route_that_has_changed_otherwise_than_by_progress_is_refused(route):
    plan = FixedPlan(evaluate("0", shop(A="cut pack cut")).schedule)
    with pytest.raises(AgentError, match="takes job 'A' through 'cut', 'pack', 'cut', but its route is now"):
        evaluate(plan, shop(A=route))
