"""The kernel and the SimPy model agree on every operation, to the last bit."""

import pytest
from hypothesis import given

from baselines import atcs, heuristic
from baselines.catalogue import AGENTS
from baselines.heuristics.apparent_cost import covert_formula, holding_atcs_formula
from dffl_env import Scenario, evaluate
from tests.simpy_model import policies
from tests.simpy_model.line import Line, terms
from tests.strategies import crowded_instance, instances, short

PAIRS = {name: (heuristic(name), policy) for name, policy in policies.POLICIES.items()}
PAIRS["ATCS"] = atcs(2.0, 0.5), policies.atcs(2.0, 0.5)
PAIRS["WATCS"] = atcs(2.0, 0.5, weighted=True), policies.atcs(2.0, 0.5, weighted=True)
PAIRS["COVERT"] = covert_formula(2.0), policies.covert(2.0)
PAIRS["ATCS-HOLD"] = holding_atcs_formula(2.0, 0.5, 0.5, 0.25), policies.holding_atcs(2.0, 0.5, 0.5, 0.25)


def assert_agree(name, instance):
    agent, policy = PAIRS[name]
    result, line = evaluate(agent, instance, 0.3), Line(instance, policy)
    assert sorted(map(tuple, result.schedule)) == sorted(line.operations), name
    expected = terms(instance, line)
    assert result.terms == pytest.approx(expected, rel=1e-12)
    assert result.objective == pytest.approx(0.3 * expected["flow"] + 0.7 * expected["tardiness"], rel=1e-12)
    assert result.makespan == line.makespan


def test_every_deterministic_heuristic_has_a_simpy_twin():
    assert set(PAIRS) == set(AGENTS) - {"RANDOM", "composite"}  # a formula, and the tests of those have a twin


@given(instances())
def test_small_instances_full_of_ties(instance):
    for name in PAIRS:
        assert_agree(name, instance)


@pytest.mark.parametrize("name", PAIRS)
def test_long_queues_full_of_ties(name):
    for seed in range(4):
        assert_agree(name, crowded_instance(seed))


@pytest.mark.parametrize("scenario", Scenario.names())
def test_named_scenarios(scenario):
    instance = short(scenario, jobs=15 if scenario.startswith("plant") else 30).generate(seed=3)
    for name in PAIRS:
        assert_agree(name, instance)


@pytest.mark.parametrize("name", ["SST", "HEMDDCH"])
def test_a_whole_episode(name):
    assert_agree(name, Scenario.named("steady-u95-s40").generate(seed=0))
