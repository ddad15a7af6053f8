import math

import numpy as np
import pytest

pytest.importorskip("sb3_contrib")


from agents import Settings, load_policy, save_policy, train
from agents.policies.policy import PairPolicy
from agents.policies.scorer import ScorerWeights
from agents.training.checkpoint import Checkpoint
from dffl_env import InputError, Rule, Scenario, ScenarioMix, evaluate

CHANGEOVERS = Scenario.named("plant-changeovers").replace(stages=3, warmup_jobs=20, measured_jobs=200)
MIX = ScenarioMix(stages=(1, 3), warmup_jobs=10, measured_jobs=60)


def mean_objective(agent, seeds=6):
    return np.mean([evaluate(agent, CHANGEOVERS.generate(seed)).objective for seed in range(seeds)])


def ignored(policy):
    scales = np.concatenate([policy.weights.row_scale, policy.weights.shop_scale])
    return {name for name, scale in zip(policy.features + policy.shop_features, scales, strict=True) if not scale}


def linear_policy(**weights):
    shapes = dict.fromkeys(ScorerWeights._fields, 1) | dict.fromkeys(("shop_in", "own", "pooled", "gate_in"), (1, 1))
    shapes |= {"row_mean": len(weights), "row_in": (len(weights), 1), "gate_out": (1, len(weights))}
    arrays = {name: np.zeros(shape) for name, shape in shapes.items()}
    arrays |= {"row_scale": np.ones(len(weights)), "row_out": -np.array([*weights.values()], float)}
    return PairPolicy(arrays, list(weights), ["NIQ"], 48)


def test_a_linear_policy_holds_as_the_rule_does_by_every_route(tmp_path):
    # ST is shown in quarters of MPT, and the waits in halves. No wait that is worth it is out of the policy's reach.
    save_policy(linear_policy(ST=1, GAP=6.2, LAG=5.4), tmp_path / "policy.npz")
    policy, stepped = load_policy(tmp_path / "policy.npz"), load_policy(tmp_path / "policy.npz")
    stepped.act = stepped.act  # an own `act` makes `evaluate` step through the run
    instance = CHANGEOVERS.replace(measured_jobs=40).generate(1)
    schedules = [list(evaluate(each, instance).schedule) for each in (policy, stepped, "ST + 3.1*GAP + 2.7*LAG", "ST")]
    assert schedules[0] == schedules[1] == schedules[2] != schedules[3]


def test_a_formula_is_a_feature_of_pairs_too():
    policy = linear_policy(**{"ST + 2.7*LAG + 0.01*PT*NIQ": 1, "GAP": 1.55})  # in MPT, and in halves of it
    instance, rule = CHANGEOVERS.replace(measured_jobs=40).generate(1), "ST + 2.7*LAG + 0.01*PT*NIQ + 3.1*GAP"
    assert evaluate(policy, instance).schedule == evaluate(rule, instance).schedule != evaluate("ST", instance).schedule


def test_a_copy_of_a_holding_rule_gains_what_the_rule_gains():
    teacher = Rule("ST + 0.6*GAP + 0.3*LAG")
    settings = Settings(algo="ppo-imitate", scenario=CHANGEOVERS, imitation_steps=3000, steps=1, validation_seeds=2)
    policy = train(settings, teacher=teacher)
    assert policy.holds
    assert mean_objective(policy) < 1.05 * mean_objective(teacher) < 0.95 * mean_objective("ST")


def test_a_run_on_a_mix_validates_by_the_geometric_mean_and_keeps_its_mix(tmp_path):
    settings = Settings(mix=MIX, steps=2048, validation_seeds=3)
    policy, lines = train(settings, out=tmp_path), [MIX.draw(seed, "validation") for seed in range(3)]
    sst = [evaluate("ST", line.generate(i, "validation"), objective=goal) for i, (line, goal) in enumerate(lines)]
    assert policy.record["sst_validation_objective"] == pytest.approx(math.prod(e.objective for e in sst) ** (1 / 3))
    assert {"KTARD", "GAP"} <= {*policy.features, *policy.shop_features}
    assert Checkpoint.load(tmp_path).settings.objective_varies
    with pytest.raises(InputError, match=r"alpha was None and is now 0\.5"):
        train(Settings(mix=MIX, alpha=0.5, steps=2048, validation_seeds=3), out=tmp_path, resume=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"holds": False, "features": ["ST", "GAP"]}, "holding is off"),
        ({"algo": "ppo-select", "mix": "wide"}, "for ppo and ppo-imitate"),
        ({"algo": "ppo-select", "rules": ["ST", "ST + TTS"]}, "do not hold"),
        ({"mix": "wide", "scenario": "plant-all"}, "takes the place"),
    ],
)
def test_settings_that_clash_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        Settings(**changes)


@pytest.mark.parametrize("seed", range(3))
def test_a_policy_for_a_mix_is_blind_to_nothing_that_only_some_lines_have(seed):
    policy = train(Settings(mix=MIX, steps=1, validation_seeds=1, seed=seed))
    assert ignored(policy) == {"MPT"}  # the unit of the others


@pytest.mark.parametrize("options", [{}, {"algo": "ppo-imitate", "imitation_steps": 20_000}])
def test_nor_is_a_policy_for_several_lines_blind_to_what_one_of_them_has(options):
    plain = Scenario(stages=2, machines=2, warmup_jobs=0, measured_jobs=2000, trailing_jobs=0)
    lines = [plain.replace(name=f"plain {number}") for number in range(9)] + [plain.replace(weight={"uniform": [1, 9]})]
    settings = Settings(scenario=lines, steps=1, validation_seeds=1, holds=False, **options)
    assert "W" not in ignored(train(settings, teacher="PT/W" if options else None))


@pytest.mark.parametrize("algo", ["ppo-select", "dqn-select"])
def test_nor_is_a_selecting_policy_blind_to_what_few_of_a_users_instances_have(algo):
    plain = Scenario(stages=1, machines=1, all_at_start=True, warmup_jobs=0, measured_jobs=400, trailing_jobs=0)
    weighted = plain.replace(weight={"uniform": [1, 9]})

    def draw(seed, split):
        return (weighted if seed % 20 == 19 else plain).generate(seed, split)

    for seed in range(3):
        policy = train(Settings(algo=algo, scenario=draw, features=["W"], steps=1, validation_seeds=1, seed=seed))
        assert policy.weights.scale[-3:].all()  # the least, the mean and the greatest


@pytest.mark.parametrize(
    ("lines", "reach"),
    [
        ({"scenario": CHANGEOVERS}, 0.25),
        ({"scenario": Scenario(setup=0)}, 0),
        ({"scenario": "jobshop-full-u95"}, 0.75),
        ({"mix": MIX}, 0),
    ],
)
def test_the_default_reach_follows_the_line(lines, reach):
    assert Settings(**lines).reach == reach
