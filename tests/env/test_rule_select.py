"""`DFFLRuleSelect-v0`"""

import gymnasium as gym
import numpy as np
import pytest

from baselines import heuristic
from dffl_env import AgentError, InputError, evaluate
from dffl_env.kernel.terminals import Kind, Terminal
from tests.strategies import crowded_instance, short


def test_always_picking_one_agent_scores_as_that_agent_does():
    scenario = short("paper-a9-s20", 20).replace(interarrival_mean=1)  # queues of more than 32 candidates
    agents = ["8*ST + PT", heuristic("HWICH"), heuristic("RANDOM"), heuristic("ATCS")]
    env = gym.make("DFFLRuleSelect-v0", scenario=scenario, agents=agents)
    for action, agent in enumerate(agents):
        env.reset(seed=2)
        while not env.step(action)[2]:
            pass
        assert env.unwrapped.result == evaluate(agent, scenario.generate(2))


def test_the_observation_sums_up_all_candidates():
    env = gym.make("DFFLRuleSelect-v0", instance=crowded_instance(seed=2)).unwrapped

    def scaled(name):
        unit = Terminal[name].size * (decision["MPT"] if Terminal[name].kind is Kind.DURATION else 1)
        return np.clip(decision[name] / unit, -10, 10)

    observation, _ = env.reset()
    while len(decision := env.decision):
        summaries = [summary(scaled(name)) for name in env.features for summary in (np.min, np.mean, np.max)]
        expected = [scaled(name)[0] for name in env.shop_features] + summaries
        np.testing.assert_allclose(observation, expected, rtol=1e-6, atol=1e-9)
        observation = env.step(3)[0]


def test_bad_agents_are_refused():
    class Wild:
        def act(self, decision):
            return 10_000

    for agents, message in (([], "agents is empty"), ([3], "no agent"), ("ST", "must be a list")):
        with pytest.raises(InputError, match=message):
            gym.make("DFFLRuleSelect-v0", agents=agents)
    env = gym.make("DFFLRuleSelect-v0", agents=[Wild()])
    env.reset(seed=0)
    with pytest.raises(AgentError, match="agent Wild returned 10000"):
        env.step(0)
