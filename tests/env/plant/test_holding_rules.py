"""Rules that rank pairs, and reserve a machine or a job for one that cannot start yet."""

import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import HOLD, InputError, Instance, Job, Objective, Rule, Stage, check_schedule, evaluate
from dffl_env.kernel.priorities.terminals import Terminal
from dffl_env.rules.testbed import Testbed
from tests.simpy_model.line import Line
from tests.simpy_model.policies import reserving
from tests.simpy_model.terminals import pair_terminals, pairs
from tests.strategies import crowded_instance, shop_instances, short, transit_instance

FORMULAS = {
    "ST + 0.5*GAP + 0.25*LAG": lambda t: t["ST"] + 0.5 * t["GAP"] + 0.25 * t["LAG"],
    "(TTS + TTE)/W - OREADY + 0.125*WAIT": lambda t: (t["TTS"] + t["TTE"]) / t["W"] - t["OREADY"] + 0.125 * t["WAIT"],
    "-TTS": lambda t: -t["TTS"],
}
# B needs no setup after A, and reaches the paint shop at 6. C waits there from 5, and needs a setup of 10.
SHOP = Instance(
    [Stage("cut"), Stage("paint", setup=[[0, 10], [10, 0]])],
    [
        Job("A", {"paint": 5}, family="red"),
        Job("B", {"cut": 6, "paint": 2}, family="red"),
        Job("C", {"paint": 2}, release=5, family="blue"),
    ],
    ["red", "blue"],
)


class InPython:
    holds = True

    def __init__(self, priority):
        self.priority = priority

    def act(self, decision):
        return decision.pairs.match(self.priority(decision.pairs))


@pytest.mark.parametrize(
    ("formula", "ends"),
    [("ST + GAP", {"B": 8, "C": 20}), ("ST + 11*GAP", {"C": 17, "B": 29}), ("ST", {"C": 17, "B": 29})],
)
def test_a_machine_is_kept_for_a_job_of_its_family_if_that_is_worth_the_idle_time(formula, ends):
    painted = {each.job: each.end for each in evaluate(formula, SHOP).schedule if each.stage == "paint"}
    assert painted == {"A": 5} | ends
    assert Rule(formula).holds == (formula != "ST")


def test_no_machine_is_kept_for_a_job_that_has_overrun_as_if_it_came_at_once():
    slow = Job("slow", {"cut": 8, "paint": 1}, actual={"cut": 3})  # planned to leave at 8, it does at 24
    shop = Instance([Stage("cut"), Stage("paint")], [slow, Job("here", {"paint": 2}, release=9)])
    starts = {each.job: each.start for each in evaluate("PT + GAP", shop).schedule if each.stage == "paint"}
    assert starts == {"here": 9, "slow": 24}


def assert_every_route_agrees(instance, formula):
    line = Line(instance, reserving(lambda *pair: FORMULAS[formula](pair_terminals(*pair))))
    result, stepped = evaluate(formula, instance), Rule(formula)
    stepped.act = stepped.act  # an own `act` makes `evaluate` step through the run
    assert sorted(result.schedule) == sorted(line.operations)
    assert list(evaluate(stepped, instance).schedule) == list(result.schedule)
    assert list(evaluate(InPython(FORMULAS[formula]), instance).schedule) == list(result.schedule)
    assert list(evaluate(InPython(Rule(formula).priorities), instance).schedule) == list(result.schedule)
    assert Testbed([instance], workers=1).objectives([formula]) == result.objective
    assert check_schedule(instance, result.schedule).violations == ()


@settings(max_examples=40)
@given(shop_instances(), st.sampled_from(list(FORMULAS)))
def test_they_agree_with_simpy_by_every_route(instance, formula):
    assert_every_route_agrees(instance, formula)


def test_a_crowded_stage_does_not_hold():
    assert_every_route_agrees(crowded_instance(seed=2, jobs=45), "-TTS")


class Replay:
    holds = True

    def __init__(self, decisions):
        self.decisions = iter(decisions)

    def act(self, decision):
        listed, rows, choice = next(self.decisions)
        seen = decision.pairs
        assert list(zip(seen.jobs, seen.operations, seen.machines, seen.can_start, strict=True)) == listed
        for name in Terminal.__members__:
            assert np.allclose(seen[name], [row[name] for row in rows], rtol=1e-12, atol=1e-9), name
        return choice


def assert_terminals_of_pairs_mean_what_they_say(instance):
    draw, decisions = random.Random(0), []

    def policy(stage, now):
        candidates = stage.candidates()
        ranked = pairs(stage) if stage.can_hold() and len(stage.queue) <= 32 else candidates
        choice = HOLD if stage.can_hold() and draw.random() < 0.3 else draw.randrange(len(candidates))
        listed = [(step.job.number - 1, step.place, m.number, (step, m) in candidates) for step, m in ranked]
        decisions.append((listed, [pair_terminals(stage, now, *pair) for pair in ranked], choice))
        return None if choice is HOLD else candidates[choice]

    Line(instance, policy)
    replay = Replay(decisions)
    evaluate(replay, instance, skip_forced=False)
    assert next(replay.decisions, None) is None


@settings(max_examples=25)
@given(shop_instances())
def test_the_terminals_of_pairs_on_small_shops(instance):
    assert_terminals_of_pairs_mean_what_they_say(instance)


def test_pairs_list_the_32_jobs_in_transit_that_join_soonest():
    instance = transit_instance(seed=1)
    assert sum(job.route[0].not_before is not None for job in instance.jobs) > 32
    assert_terminals_of_pairs_mean_what_they_say(instance)
    assert_every_route_agrees(instance, "ST + 0.5*GAP + 0.25*LAG")


@pytest.mark.parametrize("scenario", ["steady-u95-s20", "plant-all"])
def test_the_terminals_of_pairs_on_scenarios(scenario):
    assert_terminals_of_pairs_mean_what_they_say(short(scenario, jobs=4).generate(seed=1))


@pytest.mark.parametrize(
    ("objective", "shares"),
    [
        (Objective.of(alpha=0.25), [0.25, 0.75, 0, 0]),
        ("makespan + max_flow + 4*max_tardiness + 2*setup", [0.25, 0.5, 0, 0.25]),
        ("flow + 60*late", [0.25, 0, 0.75, 0]),  # MPT is 5, so a late job counts as a delay of 20
    ],
)
def test_an_agent_sees_the_objectives_factors(objective, shares):
    class Reader:
        def act(self, decision):
            self.seen = [decision[name][0] for name in ("KFLOW", "KTARD", "KLATE", "KSETUP")]
            return 0

    evaluate(reader := Reader(), Instance([Stage("cut")], [Job("A", {"cut": 5})]), objective=objective)
    assert reader.seen == pytest.approx(shares)


def test_priorities_of_the_wrong_length_are_refused():
    with pytest.raises(Exception, match="pairs, and 99 priorities") as caught:
        evaluate(InPython(lambda _: np.zeros(99)), SHOP)
    assert isinstance(caught.value.__cause__, InputError)
