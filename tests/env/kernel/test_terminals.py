import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import HOLD, Rule, evaluate
from dffl_env.kernel.priorities.terminals import Terminal
from tests.simpy_model import line
from tests.simpy_model.terminals import terminals
from tests.strategies import crowded_instance, instances, shop_instances, short, transit_instance

NAMES = list(Terminal.__members__)
RULES = [Rule(name) for name in NAMES]


class Replay:
    """Takes the SimPy run's choices, and compares what it sees with what that run saw."""

    def __init__(self, decisions, holds):
        self.decisions, self.holds = iter(decisions), holds

    def act(self, decision):
        question, rows, machines, jobs, choice = next(self.decisions)
        pairs = list(zip(decision.jobs, decision.operations, decision.machines, strict=True))
        assert (decision.now, decision.stage, pairs, decision.can_hold) == question
        assert (decision.in_transit(), {job: decision.operations_done(job) for job in jobs[1]}) == jobs
        assert set(rows[0]) == set(NAMES)
        seen, expected = np.array([decision[name] for name in NAMES]), [[row[n] for row in rows] for n in NAMES]
        agrees = np.isclose(seen, expected, rtol=1e-12, atol=1e-9).all(axis=1)
        assert [name for name, ok in zip(NAMES, agrees, strict=True) if not ok] == []
        assert np.array_equal([rule.priorities(decision) for rule in RULES], seen)
        for stage, states in enumerate(machines):
            jobs, forecasts, are_open = zip(*states, strict=True)
            seen_jobs, seen_forecasts = zip(*decision.machine_states(stage), strict=True)
            assert (seen_jobs, tuple(decision.machines_open(stage))) == (jobs, are_open)
            assert all(math.isclose(*pair, rel_tol=1e-12) for pair in zip(seen_forecasts, forecasts, strict=True))
        return choice


def assert_terminals_mean_what_they_say(instance, holds=False):
    draw, decisions = random.Random(0), []

    def policy(stage, now):
        candidates, can_hold = stage.candidates(), holds and stage.can_hold()
        choice = HOLD if can_hold and draw.random() < 0.4 else draw.randrange(len(candidates))
        pairs = [(step.job.number - 1, step.place, machine.number) for step, machine in candidates]
        rows = [terminals(stage, now, *candidate) for candidate in candidates]
        machines = [
            [(m.step and m.step.job.number - 1, m.free_at(), m.is_open) for m in each.machines]
            for each in stage.line.stages
        ]
        in_transit = [(job.number - 1, until) for job, until in stage.line.in_transit()]
        done = {job.number - 1: job.done for job in stage.line.in_line}
        decisions.append(((now, stage.index, pairs, can_hold), rows, machines, (in_transit, done), choice))
        return None if choice is HOLD else candidates[choice]

    operations = line.Line(instance, policy).operations
    replay = Replay(decisions, holds)
    assert sorted(evaluate(replay, instance, skip_forced=False).schedule) == sorted(operations)
    assert next(replay.decisions, None) is None


@settings(max_examples=25)
@given(instances(), st.booleans())
def test_on_small_instances(instance, holds):
    assert_terminals_mean_what_they_say(instance, holds)


@given(shop_instances(), st.booleans())
def test_on_small_shops(instance, holds):
    assert_terminals_mean_what_they_say(instance, holds)


def test_with_many_jobs_in_transit():
    assert_terminals_mean_what_they_say(transit_instance(seed=0), holds=True)


def test_on_queues_longer_than_the_scan():
    assert_terminals_mean_what_they_say(crowded_instance(seed=2, jobs=70))


@pytest.mark.parametrize("scenario", ["paper-a9-s20", "steady-families"])
def test_on_scenarios(scenario):
    assert_terminals_mean_what_they_say(short(scenario, jobs=15).generate(seed=1))


def test_on_the_line_with_every_feature():
    assert_terminals_mean_what_they_say(short("plant-all", jobs=10).generate(seed=1), holds=True)
