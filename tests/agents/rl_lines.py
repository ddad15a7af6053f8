"""Small lines and untrained policies for the tests of learning."""

import numpy as np

from agents.policies.policy import RulePolicy, ScoringPolicy
from agents.policies.scorer import ScorerWeights
from dffl_env import Scenario

SMALL = Scenario(name="small", stages=2, machines=2, load=0.95, warmup_jobs=20, measured_jobs=60)
CROWDED = SMALL.replace(name="crowded", load=3.0)
# With one machine, no setups and no due dates, shortest first is the best order there is.
ONE_MACHINE = Scenario(
    name="one machine",
    stages=1,
    machines=1,
    processing={"uniform": [1, 79]},
    setup=0,
    load=0.9,
    due_factor=False,
    warmup_jobs=0,
    measured_jobs=1500,
    trailing_jobs=100,
)
FEATURES, SHOP = ("PT", "ST", "SLACK", "OST"), ("NIQ", "WIP")


def scorer_arrays(rng, width=8):
    row, shop = len(FEATURES), len(SHOP)
    layers = ((row, width), (shop, width), width, (width, width), (width, width), width, width, row)
    shapes = (row, row, shop, shop, *layers, (shop, 2), 2, (2, row))
    return {name: rng.normal(size=shape) for name, shape in zip(ScorerWeights._fields, shapes, strict=True)}


def random_scorer(seed=0, rows=32):
    return ScoringPolicy(scorer_arrays(np.random.default_rng(seed)), FEATURES, SHOP, rows)


def random_selector(seed=0):
    rng, inputs = np.random.default_rng(seed), len(SHOP) + 3 * len(FEATURES)
    shapes = {"mean": inputs, "scale": inputs, "first": (inputs, 6), "first_bias": 6, "second": (6, 5)}
    shapes |= {"second_bias": 5, "out": (5, 3), "out_bias": 3}
    arrays = {name: rng.normal(size=shape) for name, shape in shapes.items()}
    return RulePolicy(arrays, FEATURES, SHOP, ["ST", "PT", "SLACK"])


def play(env, agent, seed):
    """The objective when the agent plays the env."""
    env.reset(seed=seed)
    while True:
        _, _, over, _, info = env.step(agent.act(env.unwrapped.decision))
        if over:
            return info["objective"]
