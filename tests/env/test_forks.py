"""Forks and rollouts: exact where nothing is drawn, true to the scenario where it is, and blind to the future."""

import copy
import pickle
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import (
    HOLD,
    Decision,
    InputError,
    Instance,
    Job,
    Line,
    Objective,
    Rule,
    Scenario,
    Stage,
    evaluate,
    fit_scenario,
)
from dffl_env.kernel_api import Simulation, Terminal
from dffl_env.live import Dispatcher
from dffl_env.simulation.agent import ask

from ..strategies import short

PLAIN, HOLDING = "8*ST + PT + 0.05*WSLACK + 9*WORK", "ST + 0.6*GAP + 0.3*LAG + 0.05*PT"
EVERY_TERM = "flow + 2*tardiness + 30*late + 3*setup + 0.5*makespan + 0.2*max_flow + 0.1*max_tardiness"
ROUTED = Scenario(
    stages=3,
    machines=2,
    operations={"integers": [2, 5]},
    repeat_stages=True,
    own_setup=3,
    lag={"uniform": [0, 40]},
    eligible_machines={"integers": [1, 2]},
    actual={"uniform": [0.5, 1.5]},
    mean_time_between_failures=300,
    mean_repair=40,
    stops=[(100, 130)],
    stop_period=400,
    load=0.8,
    warmup_jobs=10,
    measured_jobs=30,
)
LINES = [short("steady-u95-s20", 30), short("plant-all", 30), short("jobshop-weighted-u95", 30), ROUTED]


def decision_after(instance, steps, formula=PLAIN, objective=None):
    """The open decision after so many, or the last one if the run is shorter."""
    rule = Rule(formula)
    simulation = Simulation(instance, holds=rule.holds, objective=objective)
    simulation.proceed()
    for step in range(steps):
        if not simulation.proceed(ask(rule, Decision(simulation))):
            return decision_after(instance, step, formula, objective)
    return Decision(simulation)


def with_machines(instance, change):
    stages = [replace(s, machines=[*map(change, s.machine_list)]) if s.machine_list else s for s in instance.stages]
    return Line(stages, instance.families)


def as_planned(instance):
    """All jobs are there at the start, and nothing is left to chance."""
    line = with_machines(instance, lambda machine: replace(machine, breakdowns=()))
    routes, release = replace(instance.routes, actual=None), np.zeros(len(instance))
    return instance.take(line=line, routes=routes, release=release, measured=None, scenario=None).take(slice(25))


def with_another_future(decision, instance, rng):
    """Other unreleased jobs, later breakdowns, and factors of operations that have not ended. And another window."""
    now, routes, arrived = decision.now, instance.routes, int((instance.release <= decision.now).sum())
    is_later = np.arange(len(instance)) >= arrived
    release = np.where(is_later, now + rng.uniform(0.01, 500, len(instance)), instance.release)
    done = [decision.operations_done(job) for job in range(arrived)] + [0] * (len(instance) - arrived)
    is_open = np.arange(len(routes)) - routes.job.searchsorted(routes.job) >= np.take(done, routes.job)
    factors = 1 + rng.random(len(routes))  # longer, so that what runs now still does
    routes = replace(
        routes,
        time=routes.time * np.where(is_later[routes.job], factors, 1),
        actual=routes.actual * np.where(is_open, factors, 1),
    )

    def break_otherwise(machine):
        past = [(start, end if end <= now else end + 77) for start, end in machine.breakdowns if start <= now]
        first = max([now, *(end for _, end in past)]) + rng.uniform(0.01, 50)
        return replace(machine, breakdowns=[*past, (first, first + 30)]) if machine.mean_repair else machine

    measured = is_later | (rng.random(len(instance)) < 0.5) if is_later.any() else instance.measured
    due = np.where(is_later, release + 50, instance.due)
    line = with_machines(instance, break_otherwise)
    return instance.take(line=line, routes=routes, release=release, due=due, measured=measured)


def trace(fork, steps=60):
    seen = []
    while not fork.is_over and len(seen) < steps:
        decision = fork.decision
        seen.append((decision.now, fork.cost, decision["ST"].tolist(), decision["NLOAD"].tolist()))
        fork.step(len(seen) % len(decision))
    return seen


def test_a_worked_case():
    jobs = [Job("A", {"cut": 5}, due=6), Job("B", {"cut": 2}), Job("C", {"cut": 9}, release=1)]
    decision = decision_after(Instance([Stage("cut")], jobs), 0)
    # A first: flow times 5 and 7. B first: 2 and 7, and A is late by 1. C is still unknown.
    assert decision.rollout("PT").tolist() == [0.5 * 12 / 2, 0.5 * 9 / 2 + 0.5 * 1 / 2]
    assert decision.rollout("PT", horizon=3).tolist() == [0.5 * 6 / 2, 0.5 * 5 / 2]
    fork = decision.fork()
    fork.step(1)
    assert (fork.decision.now, fork.cost, fork.decision.job(fork.decision.jobs[0]).id) == (2, 0.5 * 4 / 2, "A")
    assert (fork.play("PT"), fork.is_over, len(fork.decision)) == (2.5, True, 0)


@pytest.mark.parametrize("formula", [PLAIN, HOLDING])
@pytest.mark.parametrize("scenario", LINES, ids=lambda each: each.name)
def test_with_nothing_to_draw_a_fork_goes_as_the_run_does(scenario, formula):
    instance = as_planned(scenario.generate(1))
    first = decision_after(instance, 0, formula, Objective.parse(EVERY_TERM))
    before = first.now * instance.weight.mean()  # while the jobs wait for the first shift
    whole = evaluate(formula, instance, objective=EVERY_TERM).objective
    assert before + first.fork().play(formula) == pytest.approx(whole)
    makespan = evaluate(formula, instance).makespan
    for steps in (7, 30, 55):
        later = decision_after(instance, steps, formula, Objective(makespan=1))
        assert later.fork(steps).play(formula) == pytest.approx(makespan, rel=1e-12)


@pytest.mark.parametrize("scenario", LINES, ids=lambda each: each.name)
def test_a_fork_opens_with_the_same_decision(scenario):
    instance = scenario.generate(2)
    for steps in range(0, 200, 9):
        decision = decision_after(instance, steps, HOLDING)
        copied = decision.fork(steps).decision
        assert (copied.now, copied.stage, copied.can_hold) == (decision.now, decision.stage, decision.can_hold)
        assert [*map(copied.job, copied.jobs)] == [*map(decision.job, decision.jobs)]
        assert [*map(copied.route, copied.jobs)] == [*map(decision.route, decision.jobs)]
        assert copied.operations.tolist() == decision.operations.tolist()
        for name in Terminal.__members__:
            assert copied.pairs[name] == pytest.approx(decision.pairs[name], rel=1e-9, abs=1e-9), name


@settings(max_examples=60)
@given(
    st.sampled_from(LINES), st.sampled_from([PLAIN, HOLDING]), st.integers(0, 99), st.integers(0, 250), st.booleans()
)
def test_the_future_changes_neither_a_fork_nor_a_rollout_nor_the_state(scenario, formula, seed, steps, is_known):
    instance = scenario.generate(seed).take(scenario=scenario if is_known else None)
    decision = decision_after(instance, steps, formula)
    other = with_another_future(decision, instance, np.random.default_rng(seed))
    assert other != instance
    twin = decision_after(other, decision._turn - 1, formula)
    assert twin.now == decision.now
    assert trace(twin.fork(seed)) == trace(decision.fork(seed))
    assert twin.rollout(formula, horizon=400).tolist() == decision.rollout(formula, horizon=400).tolist()
    np.testing.assert_equal(twin.state(), decision.state())


@pytest.mark.parametrize("scenario", LINES, ids=lambda each: each.name)
def test_a_rollout_is_the_mean_over_forks_and_leaves_the_run_alone(scenario):
    instance = scenario.generate(3)

    class Stepwise:
        holds, act = True, staticmethod(Rule(HOLDING).act)

    class Forks:
        checked = 0

        def act(self, decision):
            if self.checked < 3 and len(decision) > 2:
                self.checked += 1
                costs = [[cost(decision, choice, seed) for seed in (4, 9)] for choice in range(len(decision))]
                assert decision.rollout(HOLDING, horizon=300, seeds=[4, 9]) == pytest.approx(np.mean(costs, axis=1))
            return Rule(PLAIN).act(decision)

    def cost(decision, choice, seed):
        fork = decision.fork(seed, horizon=300)
        fork.step(choice)
        stepped = fork.copy().play(Stepwise(), decision.now + 300)
        assert fork.play(HOLDING, decision.now + 300) == stepped
        return stepped

    assert evaluate(agent := Forks(), instance).objective == evaluate(PLAIN, instance).objective
    assert agent.checked == 3


def test_rollouts_never_lose_to_their_rule_where_all_is_known():
    class Rollout:
        def act(self, decision):
            return int(decision.rollout("-RT").argmin())

    shop = Scenario(
        stages=5, machines=1, operations=5, setup=0, all_at_start=True, measured_jobs=8, objective="makespan"
    )
    gains = [evaluate("-RT", i).makespan - evaluate(Rollout(), i).makespan for i in map(shop.generate, range(6))]
    assert min(gains) >= 0 < max(gains)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"actual": {"uniform": [0.2, 2.2]}, "load": 0.7},
        {"mean_time_between_failures": 300, "mean_repair": 90, "load": 0.7},
        {"shifts": {"period": 480, "open": [[0, 240]]}, "arrive_in_shifts": True, "load": 0.7},
    ],
    ids=["arrivals", "actual times", "breakdowns", "shifts"],
)
def test_forks_cost_what_the_scenarios_own_instances_do(changes):
    """From an empty line on, both are samples of one process."""
    scenario = Scenario(stages=2, machines=2, load=0.8)
    scenario = scenario.replace(warmup_jobs=0, measured_jobs=200, trailing_jobs=0, objective="flow", **changes)
    true, imagined = [], []
    for seed in range(400):
        instance = scenario.generate(seed)
        completion = evaluate("ST", instance).schedule.completions()
        end = instance.release[0] + 2000
        true.append((np.minimum(completion, end) - instance.release).clip(0).sum())
        imagined.append(decision_after(instance, 0, objective=scenario.objective).rollout("ST", horizon=2000)[0])
    assert np.mean(imagined) == pytest.approx(np.mean(true), rel=0.06)


def test_seeds_differ_and_imagined_jobs_are_new():
    decision = decision_after(short("steady-u95-s20", 30).generate(0), 20)
    assert len({decision.fork(seed).play("ST") for seed in (1, 1, 2, 3)}) == 3
    fork = decision.fork(1)
    fork.play("ST", decision.now + 600)
    job = fork.decision.job(number := fork.decision.jobs.max())
    assert job.id.startswith("imagined")
    assert decision.now < job.release < job.due
    assert sum(task.time for task in fork.decision.route(number)) == pytest.approx(sum(job.processing))
    inner = fork.decision.fork(5).decision
    assert [*map(inner.job, inner.jobs)] == [*map(fork.decision.job, fork.decision.jobs)]


def test_a_fork_of_a_fitted_scenario_has_its_orders():
    history = short("steady-families", 100).generate(0).take(scenario=None, measured=None)
    fork = decision_after(fit_scenario(history).generate(1), 30).fork(1)
    fork.play("ST", fork.decision.now + 900)
    job = fork.decision.job(fork.decision.jobs.max())
    assert job.id.startswith("imagined")
    assert job.processing in {tuple(times) for times in history.processing.tolist()}


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda fork: pickle.loads(pickle.dumps(fork))])
def test_copies_go_on_by_themselves(duplicate):
    fork = decision_after(ROUTED.generate(0), 40).fork(3)
    fork.step(0)
    twin = duplicate(fork)
    assert trace(twin) == trace(fork)


def test_an_envs_shortlist_keeps_its_indices():
    env = gym.make("DFFL-v0", instance=as_planned(LINES[0].generate(0)), max_candidates=5)
    env.reset(seed=0)
    cut = env.unwrapped.decision
    whole = Decision(cut._simulation)
    assert cut.rollout("ST").tolist() == whole.rollout("ST")[cut._shown].tolist()
    fork = cut.fork()
    fork.step(4)
    assert fork.play("ST") == cut.rollout("ST")[4]


def test_the_vector_env_and_live_dispatch_fork_too():
    def rollout(decision):
        return decision.rollout("ST", horizon=200) / 1000

    arguments = {"scenario": [LINES[1], ROUTED], "features": [rollout], "objective": "flow"}
    native, plain = (gym.make_vec("DFFL-v0", 2, vectorization_mode=m, **arguments) for m in (None, "sync"))
    np.testing.assert_equal(native.reset(seed=0)[0], plain.reset(seed=0)[0])
    for _ in range(20):
        np.testing.assert_equal(native.step(np.zeros(2, int))[0], plain.step(np.zeros(2, int))[0])

    class Imagines:
        def act(self, decision):
            self.costs = {decision.fork(seed).play("ST") for seed in range(3)}
            return 0

    instance, agent = short("steady-families", 30).generate(0), Imagines()
    first = [job for job in instance.jobs if instance.stages[0].name in job.processing][:2]
    Dispatcher(agent, instance).starts(first[-1].release, {instance.stages[0].name: first}, {})
    assert len(agent.costs) == 3


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda decision: decision.fork(-1), "seed must be"),
        (lambda decision: decision.fork(horizon=1e12), "horizon is at most"),
        (lambda decision: decision.rollout("ST", horizon=-1), "horizon must be"),
        (lambda decision: decision.rollout("ST", seeds=8), r"as range\(8\) does"),
        (lambda decision: decision.rollout(type("Mine", (), {"act": len})()), "Mine is no formula; decision.fork"),
        (lambda decision: decision.fork().step(99), "candidates are 0 to"),
        (lambda decision: decision.fork().step(HOLD), "not dffl_env.HOLD"),
        (lambda decision: decision.fork().play("ST", until=1), "lies before the fork"),
    ],
)
def test_misuse_is_refused(use, message):
    with pytest.raises(InputError, match=message):
        use(decision_after(LINES[0].generate(0), 20))


def test_a_scenario_of_another_line_is_refused():
    instance = Instance([Stage("cut")], [Job("A", {"cut": 5})], scenario=LINES[0])
    with pytest.raises(InputError, match="its stages or families are not those of the line"):
        decision_after(instance, 0).fork()
