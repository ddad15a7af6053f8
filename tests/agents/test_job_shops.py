"""Training on job shops, static shops and lines with lags."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

from agents import Settings, load_policy, train
from dffl_env import Objective, Scenario, evaluate

SHOP = Scenario(
    name="shop",
    stages=3,
    machines=1,
    setup=0,
    operations=3,
    lag=20,
    warmup_jobs=20,
    measured_jobs=200,
    objective="flow",
)
STATIC = SHOP.replace(all_at_start=True, measured_jobs=8, lag=None, objective="makespan")
FORMATS = Path(__file__).parents[1] / "formats"


def mean_objective(agent, scenario, split="validation", seeds=2):
    return np.mean([evaluate(agent, scenario.generate(seed, split)).objective for seed in range(seeds)])


def test_the_defaults_follow_the_shop():
    settings = Settings(scenario=SHOP)
    assert {"ST", "RLAG", "WORK", "NWORK"} & {*settings.features} == {"RLAG", "WORK", "NWORK"}
    assert settings.minimised == Objective(flow=1)
    assert "2*PT + NLOAD + NPT" in Settings(scenario=SHOP, algo="ppo-select").rules
    for each in (settings, Settings(scenario=STATIC), Settings(scenario=STATIC, alpha=0.5)):
        assert Settings.from_dict(each.to_dict()) == each


@pytest.mark.parametrize("algo", ["ppo", "ppo-imitate", "ppo-select", "dqn-select"])
@pytest.mark.parametrize(
    ("scenario", "name", "rule"), [(SHOP, "2PT_WINQ_NPT", "2*PT + NLOAD + NPT"), (STATIC, "MWKR", "-RT")]
)
def test_every_algorithm_trains_and_validates_beside_the_reference(dffl, algo, scenario, name, rule):
    scenario.save("shop.toml")
    size = ["--steps", 1024, "--validation-seeds", 2, *["--imitation-steps", 500] * (algo == "ppo-imitate")]
    outcome = dffl("train", "--scenario", "shop.toml", "--algo", algo, "--out", "run", *size)
    assert f"--agent {name}" in outcome.out, outcome.err
    policy = load_policy("run/policy.npz")
    assert policy.record[f"{name.lower()}_validation_objective"] == pytest.approx(mean_objective(rule, scenario))
    assert policy.record["validation_objective"] == pytest.approx(mean_objective(policy, scenario))


def test_ppo_learns_to_start_long_lags_first_for_the_makespan():
    """On one machine that order is the best there is."""
    line = STATIC.replace(stages=1, operations=1, lag={"uniform": [0, 400]})
    policy = train(Settings(scenario=line, steps=40_000, validation_seeds=10, holds=False))
    best, first_come, learned = (mean_objective(agent, line, "test", 20) for agent in ("-RLAG", "0", policy))
    assert learned - best < 0.65 * (first_come - best)


def test_a_policy_of_version_3():
    policy = load_policy(FORMATS / "policy-v3.npz")
    assert {"RLAG", "WORK", "NWORK"} <= {*policy.features}
    assert mean_objective(policy, SHOP) == pytest.approx(policy.record["validation_objective"])
