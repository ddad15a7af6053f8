"""On real plants and on routes too, the kernel and the SimPy model agree on every operation, to the last bit.

tests/env/kernel/test_terminals.py compares all that an agent sees on the way.
"""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import HOLD, Rule, evaluate
from tests.baselines.test_against_simpy import PAIRS, assert_agree
from tests.simpy_model.line import Line, lowest
from tests.simpy_model.terminals import terminals
from tests.strategies import shop_instances

FORMULAS = {
    "(ST + PT)/W": lambda t: (t["ST"] + t["PT"]) / t["W"],
    "TTE + 0.1*max(0, WSLACK) - OREADY": lambda t: t["TTE"] + 0.1 * max(0, t["WSLACK"]) - t["OREADY"],
    "RELPT*ELIG + NFREE + NST": lambda t: t["RELPT"] * t["ELIG"] + t["NFREE"] + t["NST"],
    "RLAG - RT + 8*(WORK - NWORK)": lambda t: t["RLAG"] - t["RT"] + 8 * (t["WORK"] - t["NWORK"]),
    "if(TTC - ST - PT, sqrt(WAIT), 100)": lambda t: math.sqrt(t["WAIT"]) if t["TTC"] - t["ST"] - t["PT"] > 0 else 100,
}


@settings(max_examples=30)
@given(shop_instances(max_jobs=16))
def test_every_deterministic_heuristic(instance):
    for name in PAIRS:
        assert_agree(name, instance)


@given(shop_instances(), st.sampled_from(list(FORMULAS)))
def test_formulas_of_the_plants_terminals(instance, formula):
    line = Line(instance, lowest(lambda *candidate: FORMULAS[formula](terminals(*candidate))))
    assert sorted(evaluate(Rule(formula), instance).schedule) == sorted(line.operations)


class WaitsForNoSetup:
    """Takes the least setup, but would rather hold than pay one. It notes what it is asked."""

    holds = True

    def __init__(self):
        self.asked = []

    def act(self, decision):
        self.asked.append((decision.now, decision.stage, len(decision), decision.can_hold))
        return HOLD if decision.can_hold and decision["ST"].min() > 0 else int(decision["ST"].argmin())


@given(shop_instances(max_jobs=20))
def test_an_agent_that_holds_is_asked_wherever_it_has_a_choice(instance):
    asked = []

    def policy(stage, now):
        candidates, can_hold = stage.candidates(), stage.can_hold()
        if not asked or len(candidates) > 1 or can_hold:
            asked.append((now, stage.index, len(candidates), can_hold))
        step, machine = min(candidates, key=lambda pair: stage.setup_on(pair[1], pair[0]))
        return None if can_hold and stage.setup_on(machine, step) > 0 else (step, machine)

    agent = WaitsForNoSetup()
    assert sorted(evaluate(agent, instance).schedule) == sorted(Line(instance, policy).operations)
    assert agent.asked == asked
