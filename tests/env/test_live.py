import runpy
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dffl_env import AgentError, Calendar, InputError, Instance, Job, Line, Scenario, Stage
from dffl_env.live import Dispatcher, Machine, Order, Start

LINE = Line([Stage("cut", 2, setup=[[0, 5], [3, 0]], initial_setup=[1, 2]), Stage("pack")], ["red", "blue"])
A = Order("A", {"cut": 12, "pack": 4}, release=0, due=40, family="red")
B = Order("B", {"cut": 10}, release=3, due=25, family="blue")
C = Order("C", {"cut": 6, "pack": 9}, release=1, family="blue")
SET_UP = {"cut": [Machine(last_family="red"), Machine(last_family="blue")]}
SIX = datetime(2026, 3, 13, 6)


def at(minutes):
    return SIX + timedelta(minutes=minutes)


def dated(order):
    return replace(order, release=at(order.release), due=order.due and at(order.due))


def priorities(formula, waiting, machines=None, now=10, line=LINE, **options):
    start = Dispatcher(formula, line, **options).next_start(now, waiting, machines or {})
    return {candidate.job: candidate.priority for candidate in start.candidates}


def test_the_best_pair_starts_and_all_pairs_are_ranked():
    start = Dispatcher("ST + PT", LINE).next_start(10, {"cut": [A, B]}, SET_UP)
    assert start == Start("B", "cut", 1, 10, 20, (("B", 1, 10), ("A", 0, 12), ("A", 1, 15), ("B", 0, 15)))


def test_each_start_takes_the_earlier_ones_as_made():
    starts = Dispatcher("ST + PT", LINE).starts(10, {"cut": [A, B], "pack": [C]}, SET_UP)
    assert [(each.job, each.stage, each.machine, each.end) for each in starts] == [
        ("B", "cut", 1, 20),
        ("A", "cut", 0, 22),
        ("C", "pack", 0, 19),
    ]
    assert starts[1].candidates == (("A", 0, 12),)


def test_what_next_at_one_stage_or_on_one_machine():
    dispatcher, waiting = Dispatcher("ST + PT", LINE), {"cut": [A, B], "pack": [C]}
    assert dispatcher.next_start(10, waiting, SET_UP, stage="pack").job == "C"
    assert dispatcher.next_start(10, waiting, SET_UP, stage="cut", machine=0).job == "A"
    assert dispatcher.next_start(10, {"cut": [B]}, SET_UP, stage="cut", machine=0) is None


def test_nothing_starts_without_a_job_or_an_idle_machine():
    dispatcher = Dispatcher("PT", LINE)
    assert dispatcher.next_start(10, {}, {}) is None
    assert dispatcher.starts(10, {"pack": [A]}, {"pack": [Machine(job=C, free_at=11)]}) == []


@pytest.mark.parametrize("free_at", [4, 10])
def test_a_job_that_overruns_keeps_its_machine(free_at):
    machines = {"cut": [Machine(job=C, free_at=free_at), Machine()]}
    assert [start.machine for start in Dispatcher("PT", LINE).starts(10, {"cut": [A, B]}, machines)] == [1]
    assert priorities("OFREE", {"cut": [A]}, machines) == {"A": pytest.approx(0)}


def test_a_new_machine_needs_its_initial_setup_and_a_busy_one_goes_by_its_job():
    machines = {"cut": [Machine(job=C, free_at=14, last_family="red"), Machine()]}
    assert priorities("ST", {"cut": [A, B]}, machines) == {"A": 1, "B": 2}
    assert priorities("OREADY", {"cut": [A, B]}, machines) == {"A": 4 + 3, "B": 4}


def test_waiting_time_defaults_to_the_release_at_the_first_stage_only():
    assert priorities("WAIT", {"cut": [B, replace(A, waiting_since=6)]}) == {"B": 7, "A": 4}
    assert priorities("WAIT", {"pack": [C, replace(A, waiting_since=6)]}) == {"C": 0, "A": 4}


def test_a_tie_goes_to_the_job_listed_first():
    assert Dispatcher("0", LINE).next_start(10, {"cut": [B, A]}, {}).job == "B"


def test_an_instances_jobs_serve_as_orders():
    instance = Instance(LINE.stages, [Job("A", {"pack": 4}, due=30), Job("B", {"pack": 2}, due=12)], LINE.families)
    assert priorities("TTD", {"pack": instance.jobs}, line=instance) == {"A": 20, "B": 2}


def test_date_times_go_in_and_come_out():
    running = Machine(job=dated(C), free_at=at(14))
    start = Dispatcher("SLACK + OFREE", LINE).next_start(
        at(10), {"cut": [dated(A), dated(B)]}, {"cut": [Machine(last_family="red"), running]}
    )
    assert start == Start("B", "cut", 0, at(15), at(25), (("B", 0, 5 + 4), ("A", 0, 14 + 4)))


def test_the_time_unit_applies_to_date_times_and_durations():
    order = Order("A", {"pack": timedelta(minutes=90)}, release=SIX, due=at(360))
    start = Dispatcher("SLACK", LINE, time_unit="h").next_start(at(60), {"pack": [order]}, {})
    assert (start.end, start.candidates[0].priority) == (at(150), 3.5)


def test_an_instances_calendar_fixes_the_origin_and_lets_numbers_and_date_times_mix():
    instance = Instance(LINE.stages, [Job("X", {"pack": 1})], LINE.families, calendar=Calendar(SIX))
    assert priorities("DD", {"cut": [A, dated(B)]}, now=at(10), line=instance) == {"A": 40, "B": 25}
    overdue = Order("O", {"cut": 1}, release=at(-90), due=at(-100), family="red")
    assert priorities("TTD", {"cut": [A, overdue]}, line=instance) == {"A": 30, "O": -110}
    assert Dispatcher("PT", instance).next_start(10, {"cut": [overdue]}, {}).end == 12
    with pytest.raises(InputError, match="times are in minutes"):
        Dispatcher("PT", instance, time_unit="hours")


def test_the_hour_that_daylight_saving_skips_is_not_counted():
    berlin = ZoneInfo("Europe/Berlin")
    now, due = datetime(2026, 3, 29, 1, 30, tzinfo=berlin), datetime(2026, 3, 29, 4, 30, tzinfo=berlin)
    start = Dispatcher("TTD", LINE).next_start(now, {"pack": [Order("A", {"pack": 60}, now, due)]}, {})
    assert (start.candidates[0].priority, start.end.isoformat()) == (120, "2026-03-29T03:30:00+02:00")


class Last:
    def act(self, decision):
        return len(decision) - 1


def test_an_agent_without_priorities_still_lists_its_candidates():
    start = Dispatcher(Last(), LINE).next_start(10, {"pack": [A, C]}, {})
    assert (start.job, start.candidates) == ("C", (("A", 0, None), ("C", 0, None)))


@pytest.mark.parametrize(
    ("method", "message"), [(lambda _: [1.0], "1 priorities for 2"), (lambda _: 1 / 0, "ZeroDivisionError")]
)
def test_faulty_priorities_are_blamed_on_the_agent(method, message):
    agent = Last()
    agent.priorities = method
    with pytest.raises(AgentError, match=message):
        Dispatcher(agent, LINE).next_start(10, {"pack": [A, C]}, {})


@pytest.mark.parametrize(
    ("now", "waiting", "machines", "message"),
    [
        (10, [A], {}, "waiting must map stage names"),
        (10, {"cutt": [A]}, {}, "waiting: unknown stage 'cutt'; did you mean 'cut'"),
        (10, {"cut": A}, {}, r"waiting\['cut'\] must be a list"),
        (10, {"cut": ["A"]}, {}, "expected an Order, not 'A'"),
        (10, {"cut": [A], "pack": [A]}, {}, "'A' is repeated"),
        (10, {"cut": [A]}, {"pack": [Machine(job=A, free_at=12)]}, "'A' is repeated"),
        (10, {"pack": [B]}, {}, "job 'B': it is at stage 'pack', but has no processing time"),
        (10, {}, {"pack": [Machine(job=B, free_at=12)]}, "machine 0 of stage 'pack': job 'B': it is at stage"),
        (10, {"cut": [A]}, {"cut": [Machine()]}, "lists 1 machines, but the stage has 2"),
        (10, {"cut": [A]}, {"pack": [None]}, "must be a Machine"),
        (10, {"cut": [A]}, {"cut": [Machine(), Machine(last_family="rde")]}, "machine 1 of stage 'cut': unknown fam"),
        (10, {"cut": [A]}, {"cut": [Machine(), Machine(last_job="Z")]}, "last_family is needed"),
        (10, {"cut": [replace(A, family=None)]}, {}, "job 'A': operation 1: family is missing"),
        (10, {"cut": [replace(A, processing={"cut": -1})]}, {}, "job 'A': processing at 'cut' must be a number"),
        (10, {"cut": [replace(A, waiting_since=11)]}, {}, "between its release and now"),
        (2, {"cut": [B]}, {}, "job 'B': its release, 3, is after now"),
        (np.nan, {"cut": [A]}, {}, "now must be a number"),
        (10, {"cut": [dated(A)]}, {}, "job 'A': release must be a number, as now is"),
        (SIX, {"cut": [A]}, {}, "job 'A': release must be a date-time, as now is"),
        (SIX, {"cut": [replace(dated(A), release=date(2026, 3, 1))]}, {}, "release must be a date with a time of day"),
        (SIX.replace(tzinfo=UTC), {"cut": [dated(A)]}, {}, "job 'A': release: .* only one has a time zone"),
    ],
)
def test_a_bad_snapshot_is_refused_with_its_cause(now, waiting, machines, message):
    with pytest.raises(InputError, match=message):
        Dispatcher("PT", LINE).starts(now, waiting, machines)


@pytest.mark.parametrize(
    ("question", "message"),
    [({"machine": 0}, "name the stage"), ({"stage": "cut", "machine": 2}, "from 0 to 1"), ({"stage": 0}, "unknown")],
)
def test_a_question_about_no_machine_of_the_line_is_refused(question, message):
    with pytest.raises(InputError, match=message):
        Dispatcher("PT", LINE).next_start(10, {"cut": [A]}, {}, **question)


def test_a_busy_machine_needs_its_finishing_time():
    with pytest.raises(InputError, match="both job and free_at"):
        Machine(job=A)


def test_job_to_job_setups_need_the_instance_and_its_ids():
    instance = Scenario(stages=1, machines=1, warmup_jobs=0, measured_jobs=2).generate()
    dispatcher, waiting = Dispatcher("ST", instance), {"S1": instance.jobs[:1]}
    with pytest.raises(InputError, match="pass the Instance"):
        Dispatcher("ST", instance.line)
    with pytest.raises(InputError, match="'J99' is not in the instance"):
        dispatcher.starts(1000, waiting, {"S1": [Machine(last_job="J99")]})
    with pytest.raises(InputError, match="last_job is needed"):
        dispatcher.starts(1000, waiting, {"S1": [Machine(last_family="red")]})


def test_the_example_starts_the_urgent_order_that_needs_no_setup(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "live_dispatch.py"))
    assert "paint, machine 0: start order 1042, to be done at 09:50" in capsys.readouterr().out
