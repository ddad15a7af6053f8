"""A schedule as an agent, on cases worked by hand."""

import pytest

from baselines import FixedPlan
from dffl_env import HOLD, AgentError, InputWarning, Instance, Job, Machine, Running, Scenario, Stage, evaluate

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

    class Wrapped:
        reset, act, holds = plan.reset, plan.act, True

    assert [(job, end) for job, *_, end in ends(Wrapped(), instance)] == [("B", 1), ("A", 2), ("C", 21)]
