"""Live dispatch on real plants: cases worked by hand, and the simulator's own choices in the states of its runs."""

from collections import Counter
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings

import dffl_env
from dffl_env import HOLD, Calendar, InputError, Line, Rule, Shifts, Stage, evaluate
from dffl_env.kernel.priorities.terminals import Terminal
from dffl_env.live import Dispatcher, InTransit, Machine, Order
from dffl_env.model.job import route_of
from dffl_lab import make_agent
from dffl_lab.loading.registry import shipped_agents
from tests.strategies import shop_instance, shop_instances, transit_instance

DAYS = Shifts(1440, [(360, 840)])
SHOP = Line([Stage("cut", [dffl_env.Machine("saw", shifts=DAYS, mean_repair=30), dffl_env.Machine("laser", speed=2)])])
A, B = Order("A", {"cut": 100}, release=0), Order("B", {"cut": 40}, release=0)


def summary(start):
    return start.job, start.stage, start.machine, start.start, start.end


def test_a_closed_machine_starts_nothing_and_an_end_allows_for_the_night():
    dispatcher = Dispatcher("0", SHOP)
    assert [summary(each) for each in dispatcher.starts(100, {"cut": [A, B]}, {})] == [("A", "cut", 1, 100, 150)]
    start = dispatcher.next_start(800, {"cut": [A]}, {}, stage="cut", machine="saw")
    assert (start.machine_name, start.end) == ("saw", 1440 + 360 + 60)


@pytest.mark.parametrize(
    ("saw", "free_in"),
    [
        (Machine(down=True), 30),
        (Machine(down_until=500), 100),
        (Machine(down_until=300), 0),
        (Machine(down_until=900), 1440 + 360 - 400),
        (Machine(job=B, work_left=25, down=True), 30 + 25),
        (Machine(job=B, work_left=25, down_until=830), 1440 + 360 + 15 - 400),
        (Machine(job=B, free_at=470, down=True), 70),
    ],
)
def test_a_machine_that_is_down_gets_no_job_and_is_forecast(saw, free_in):
    [start] = Dispatcher("OFREE", SHOP).starts(400, {"cut": [A]}, {"cut": [saw, Machine()]})
    assert (start.machine_name, start.candidates[0].priority) == ("laser", free_in)


def test_an_unlisted_machine_can_be_down():
    starts = Dispatcher("0", Line([Stage("cut", 2)])).starts(
        5, {"cut": [A, B]}, {"cut": [Machine(down=True), Machine()]}
    )
    assert [summary(each) for each in starts] == [("A", "cut", 1, 5, 105)]


def test_shifts_keep_their_hours_when_an_order_is_older_than_the_calendar():
    monday = datetime(2026, 3, 2)
    old = Order("A", {"cut": 100}, release=monday - timedelta(days=3, minutes=700))
    start = Dispatcher("0", SHOP, calendar=Calendar(monday)).next_start(monday.replace(hour=13), {"cut": [old]}, {})
    assert (start.machine_name, start.end) == ("saw", datetime(2026, 3, 3, 6, 40))
    with pytest.raises(InputError, match="need a calendar"):
        Dispatcher("0", SHOP).starts(monday, {"cut": [old]}, {})


@pytest.mark.parametrize(("zone", "hours"), [(None, 36), (ZoneInfo("Europe/Berlin"), 35)])
def test_a_due_date_without_a_time_is_the_end_of_that_day(zone, hours):
    now = datetime(2026, 3, 28, 12, tzinfo=zone)
    order = Order("A", {"cut": 1}, release=now, due=date(2026, 3, 29))
    start = Dispatcher("TTD", Line([Stage("cut")]), time_unit="hours").next_start(now, {"cut": [order]}, {})
    assert start.candidates[0].priority == hours


class Patient:
    """Holds at times that a small whole number decides, and notes what it sees."""

    holds = True

    def __init__(self):
        self.seen, self.held, self._rule = [], [], Rule("ST + PT - WAIT")

    def act(self, decision):
        if len(decision) > 1 or decision.can_hold:
            self.seen.append({name: decision[name].tolist() for name in Terminal.__members__})
        if decision.can_hold and (int(decision.now) + len(decision)) % 3 == 0:
            self.held.append((decision.now, decision.stage))
            return HOLD
        return self._rule.act(decision)


def test_only_a_dispatcher_that_is_made_to_hold_does():
    state = 2, {"cut": [A]}, {"cut": [Machine(job=B, free_at=9), Machine()]}
    line = Line([Stage("cut", 2)])
    assert [start.job for start in Dispatcher(Patient(), line).starts(*state)] == ["A"]
    holding = Dispatcher(Patient(), line, holds=True)
    assert (holding.starts(*state), holding.held) == ([], ("cut",))


def test_a_hold_lasts_only_while_there_is_a_job_to_wait_for():
    holding = Dispatcher(Patient(), Line([Stage("cut", 2)]), holds=True)
    running = {"cut": [Machine(job=B, free_at=9), Machine()]}
    assert (holding.starts(3, {"cut": [A]}, running, held=["cut"]), holding.held) == ([], ("cut",))
    assert [start.job for start in holding.starts(4, {"cut": [A]}, {}, held=holding.held)] == ["A"]
    assert holding.held == ()


def test_an_agent_that_does_not_model_breakdowns_refuses_a_machine_that_is_down():
    agent = Patient()
    agent.models = ("shifts", "speeds")
    with pytest.raises(InputError, match="does not model breakdowns"):
        Dispatcher(agent, SHOP).starts(400, {"cut": [A]}, {"cut": [Machine(down=True), Machine()]})


def listed(stage):
    return stage.machine_list or [dffl_env.Machine(name) for name in stage.machine_names]


def open_time(machine, start, end):
    return end - start - sum(closes - opens for opens, closes in machine.closed_between(start, end))


def snapshot(instance, schedule, now):
    """What a supervisor would report at `now`, before anything starts."""
    jobs, stages = {job.id: job for job in instance.jobs}, {stage.name: stage for stage in instance.stages}
    states = {name: [{} for _ in range(stage.machines)] for name, stage in stages.items()}
    ready, done, running = {job.id: job.release for job in instance.jobs}, Counter(), set()

    def order(job, **more):
        known = job.id, job.processing, job.release, job.due, job.family
        return Order(*known, route=job.route, operations_done=done[job.id], weight=job.weight, **more)

    for operation in (each for each in schedule if each.setup_start < now):
        job, machine = jobs[operation.job], listed(stages[operation.stage])[operation.machine]
        task = route_of(job)[done[job.id]]
        planned = task.time[machine.name] if isinstance(task.time, dict) else task.time / machine.speed
        left = open_time(machine, operation.setup_start, operation.start) + planned
        busy = {"job": order(job), "work_left": max(left - open_time(machine, operation.setup_start, now), 0)}
        idle = {"last_family": task.family or job.family, "last_job": job.id}
        states[operation.stage][operation.machine] = busy if operation.end > now else idle
        running |= {job.id} if operation.end > now else set()
        ready[job.id], done[job.id] = operation.end + task.lag, done[job.id] + 1
    machines = {
        name: [
            Machine(**state, down=any(start <= now < end for start, end in machine.breakdowns))
            for state, machine in zip(states[name], listed(stage), strict=True)
        ]
        for name, stage in stages.items()
    }
    waiting, in_transit = {}, []
    for job in (job for job in instance.jobs if job.release <= now and job.id not in running):
        task = next(iter(route_of(job)[done[job.id] :]), None)
        if (joins := max(ready[job.id], (task and task.not_before) or 0)) > now:
            in_transit.append(InTransit(order(job), until=ready[job.id]))
        elif task:
            waiting.setdefault(task.stage, []).append(order(job, waiting_since=joins))
    waiting = {name: sorted(queue, key=lambda each: each.waiting_since) for name, queue in waiting.items()}
    return waiting, machines, in_transit


def numbered(schedule):
    """Each operation with its number in its job's route."""
    return list(zip(schedule, schedule.operation_numbers.tolist(), strict=True))


def has_news(instance, stage, schedule, queue, since, now):
    """Whether a job has joined a stage, or one of its machines has completed an operation, opened or broken down;
    or one whose job comes there next has broken down.
    """
    moments = [order.waiting_since for order in queue] + [each.end for each in schedule if each.stage == stage.name]
    moments += [opens for machine in listed(stage) for _, opens in machine.closed_between(since, now + 1)]
    moments += [start for machine in listed(stage) for start, _ in machine._breakdowns]
    routes, stages = (
        {job.id: [task.stage for task in route_of(job)] for job in instance.jobs},
        {each.name: each for each in instance.stages},
    )
    for each, number in numbered(schedule):
        if routes[each.job][number : number + 1] == [stage.name]:
            breakdowns = listed(stages[each.stage])[each.machine]._breakdowns
            moments += [start for start, _ in breakdowns if each.setup_start < start < each.end]
    return any(since < moment <= now for moment in moments)


def assert_live_agrees(simulated, live, instance):
    schedule = evaluate(simulated, instance, objective="flow + 9*late").schedule
    dispatcher, held_since = Dispatcher(live, instance, objective="flow + 9*late", holds=True), {}
    for now in sorted({each.setup_start for each in schedule} | {now for now, _ in getattr(simulated, "held", ())}):
        waiting, machines, in_transit = snapshot(instance, schedule, now)
        held = [
            stage.name
            for stage in instance.stages
            if stage.name in held_since
            and not has_news(instance, stage, schedule, waiting.get(stage.name, ()), held_since[stage.name], now)
        ]
        starts = dispatcher.starts(now, waiting, machines, in_transit=in_transit, held=held)
        held_since = dict.fromkeys(dispatcher.held, now)
        expected = {(*each[:3], number) for each, number in numbered(schedule) if each.setup_start == now}
        assert {(*summary(start)[:3], start.operation) for start in starts} == expected


@settings(max_examples=60)
@given(shop_instances(without=["running jobs"]))
def test_a_holding_agent_sees_and_chooses_as_in_the_simulator(instance):
    simulated, live = Patient(), Patient()
    assert_live_agrees(simulated, live, instance)
    assert live.seen == simulated.seen


@pytest.mark.parametrize("name", ["HSPTCH", "WI", "ATCS-HOLD", "evolved", "ppo", "lookahead"])
def test_named_agents_choose_as_in_the_simulator(name):
    for seed in range(8):
        assert_live_agrees(make_agent(name), make_agent(name), shop_instance(seed, without=["running jobs"]))


def test_every_shipped_agent_chooses_as_in_the_simulator():
    for seed, (_, make, _) in enumerate(shipped_agents(), start=8):
        assert_live_agrees(make(), make(), shop_instance(seed, without=["running jobs"]))


def test_with_many_jobs_in_transit():
    assert_live_agrees(make_agent("ATCS-HOLD"), make_agent("ATCS-HOLD"), transit_instance(seed=0))
