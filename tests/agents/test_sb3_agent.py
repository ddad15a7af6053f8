"""A model is scored as it acts in its env, or refused."""

import copy

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import vec_env

from agents import CandidatePolicy, DFFLVecEnv, SB3Agent, load_policy, save_policy
from dffl_env import InputError, Instance, Job, Stage, evaluate
from dffl_lab import compare

from .rl_lines import SMALL
from .test_candidate_policy import BRIEF, reloaded, shaken

LINE = SMALL.replace(load=1.3, warmup_jobs=0, measured_jobs=25)
QUICK = BRIEF | {"batch_size": 16}


def rules_env(**settings):
    return gym.make("DFFLRuleSelect-v1", scenario=LINE, split="test", reward="measured", **settings)


def rows_env(**settings):
    return gym.make("DFFL-v1", scenario=LINE, split="test", reward="measured", max_candidates=4, **settings)


def in_env(model, env, seed=0, remembers=True):
    (observation, _), state, over = env.reset(seed=seed), None, False
    while not over:
        action, state = model.predict(observation, state=state if remembers else None, deterministic=True)
        observation, _, over, _, info = env.step(int(action))
    return info["objective"]


@pytest.mark.parametrize(("policy", "make"), [("MlpLstmPolicy", rules_env), ("MultiInputLstmPolicy", rows_env)])
def test_a_recurrent_model_keeps_a_state_for_each_run(policy, make):
    sizes = {"lstm_hidden_size": 6, "n_lstm_layers": 2, "net_arch": []}
    model = RecurrentPPO(policy, make(), policy_kwargs=sizes, seed=1)
    for name, parameter in model.policy.named_parameters():
        parameter.data.normal_(0, 2 if "weight_hh" in name or "action_net.weight" in name else 0.3)
    expected = [in_env(model, make(), seed) for seed in range(3)]
    assert expected != [in_env(model, make(), seed, remembers=False) for seed in range(3)]
    agent = SB3Agent(reloaded(model))
    for skip_forced in (True, False):
        assert [
            evaluate(agent, LINE.generate(seed), skip_forced=skip_forced).objective for seed in range(3)
        ] == expected
    assert compare({"mine": agent}, LINE, replications=3, workers=1).values("mine").tolist() == expected


def test_a_recurrent_model_sees_a_first_decision_that_is_forced():
    jobs = [Job("A", {"cut": 2}), Job("B", {"cut": 1}, release=1), Job("C", {"cut": 5}, release=1)]
    orders = Instance([Stage("cut")], jobs)
    env = gym.make("DFFLRuleSelect-v0", agents=["PT", "-PT"], instance=orders)
    model = RecurrentPPO("MlpLstmPolicy", env, policy_kwargs={"lstm_hidden_size": 1, "net_arch": []})
    for parameter in model.policy.parameters():
        parameter.data.zero_()
    model.policy.lstm_actor.bias_ih_l0.data.fill_(20)  # the output is tanh(1), and then tanh(2)
    model.policy.action_net.bias.data[0], model.policy.action_net.weight.data[1, 0] = 0.9, 1
    assert [each.job for each in evaluate(SB3Agent(model), orders).schedule] == ["A", "C", "B"]


def test_a_recurrent_model_that_saw_every_forced_decision_is_refused():
    for policy, make in (("MlpLstmPolicy", rules_env), ("MultiInputLstmPolicy", rows_env)):
        with pytest.raises(InputError, match="skip_forced=False"):
            SB3Agent(reloaded(RecurrentPPO(policy, make(skip_forced=False), policy_kwargs={"lstm_hidden_size": 2})))


class Halved(gym.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        observation /= 2
        return observation, *rest


class NeverTheLastRule(gym.Wrapper):
    def step(self, action):
        return self.env.step(min(action, 6))


class OwnReward(gym.Wrapper):
    steps = 0

    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        self.steps += 1
        return observation, reward - action, *rest


CHANGING = {
    "NormalizeObservation": wrappers.NormalizeObservation,
    "TransformObservation": lambda env: wrappers.TransformObservation(env, np.negative, env.observation_space),
    "TransformAction": lambda env: wrappers.TransformAction(env, lambda action: 7 - action, env.action_space),
    "Halved": Halved,
    "NeverTheLastRule": NeverTheLastRule,
    "ActionMasker": lambda env: ActionMasker(env, lambda _: np.arange(8) > 0),
    "VecFrameStack": lambda env: vec_env.VecFrameStack(vec_env.DummyVecEnv([lambda: env]), 2),
    "VecNormalize": lambda env: vec_env.VecNormalize(vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: env]))),
}


@pytest.mark.parametrize("name", CHANGING)
def test_a_wrapper_that_changes_observations_or_actions_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"{name}.* observations or actions"):
        SB3Agent(PPO("MlpPolicy", CHANGING[name](rules_env()), **QUICK))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_wrappers_are_found_in_subprocesses_and_in_our_vec_env():
    lines = vec_env.SubprocVecEnv([rules_env, lambda: Halved(rules_env())], start_method="fork")
    try:
        for env in (lines, DFFLVecEnv(2, LINE, env_id="DFFLRuleSelect-v1", wrappers=[Halved])):
            with pytest.raises(InputError, match="<Halved<"):
                SB3Agent(PPO("MlpPolicy", env, **QUICK))
    finally:
        lines.close()


def test_wrappers_that_change_neither_are_accepted_and_left_as_they_are():
    counting = OwnReward(wrappers.NormalizeReward(rows_env()))
    env = ActionMasker(counting, lambda env: env.unwrapped.action_masks())
    model = shaken(MaskablePPO(CandidatePolicy, env, **QUICK).learn(16))
    assert evaluate(SB3Agent(model), LINE.generate(0)).objective == in_env(model, rows_env())
    assert counting.steps == 16


@pytest.mark.parametrize("wrap", [wrappers.NormalizeObservation, wrappers.FlattenObservation])
def test_a_loaded_model_whose_space_is_not_ours_is_refused_whatever_is_passed(wrap):
    env = rules_env()
    model, bare = (
        reloaded(PPO("MlpPolicy", wrap(env if "Norm" in wrap.__name__ else rows_env()), **QUICK)),
        env.unwrapped,
    )
    for arguments in ({}, {"features": bare.features, "shop_features": bare.shop_features}):
        with pytest.raises(InputError, match="observation space is not that of a DFFL env"):
            SB3Agent(model, **arguments)


@pytest.mark.parametrize("algorithm", [PPO, DQN])
def test_a_loaded_model_is_refused_only_if_it_has_lost_statistics_that_it_needs(algorithm):
    def trained(env):
        settings = QUICK if algorithm is PPO else {"buffer_size": 50, "seed": 0}
        return reloaded(shaken(algorithm("MlpPolicy", env, **settings).learn(16)))

    def lines():
        return vec_env.DummyVecEnv([rules_env])

    for model in (trained(lines()), trained(vec_env.VecNormalize(lines(), norm_obs=False))):
        assert evaluate(SB3Agent(model), LINE.generate(0)).objective == in_env(model, rules_env())
    model = trained(normalizer := vec_env.VecNormalize(lines()))
    with pytest.raises(InputError, match="VecNormalize, and has lost its statistics"):
        SB3Agent(model)
    seen = wrappers.TransformObservation(rules_env(), normalizer.normalize_obs, None)
    assert evaluate(SB3Agent(model, normalizer=normalizer), LINE.generate(0)).objective == in_env(model, seen)
    model.set_env(vec_env.VecNormalize(lines()))
    with pytest.raises(InputError, match="VecNormalize has no statistics"):
        SB3Agent(model)


def test_a_policy_file_is_refused_for_the_same_causes(tmp_path):
    def trained(env):
        return MaskablePPO(CandidatePolicy, env, **QUICK).learn(16)

    def normalised(**settings):
        return reloaded(trained(vec_env.VecNormalize(vec_env.DummyVecEnv([rows_env]), **settings)))

    refused = [
        ("lost its statistics", normalised(norm_obs_keys=["shop"])),
        ("lost its statistics", normalised(norm_obs_keys=["candidates"])),
        ("TransformObservation", trained(wrappers.TransformObservation(rows_env(), copy.copy, None))),
    ]
    for message, model in refused:
        with pytest.raises(InputError, match=message):
            save_policy(model, tmp_path / "mine.npz")
    save_policy(normalised(norm_obs=False), tmp_path / "mine.npz")


def test_after_fine_tuning_a_model_has_the_features_of_its_new_env(tmp_path):
    model = MaskablePPO(CandidatePolicy, rows_env(features=["PT", "ST"]), **QUICK)
    model.set_env(rows_env(features=["SLACK", "WINQ"]))
    with pytest.raises(InputError, match=r"made for the features \('PT', 'ST'\), but its env has \('SLACK', "):
        save_policy(model, tmp_path / "mine.npz")
    save_policy(shaken(model.learn(16)), tmp_path / "mine.npz")
    assert load_policy(tmp_path / "mine.npz").features == ("SLACK", "WINQ")
    assert evaluate(SB3Agent(model), LINE.generate(0)).objective == in_env(model, rows_env(features=["SLACK", "WINQ"]))


@pytest.mark.parametrize("feature", ["GAP", "lag", "ST + max(0, TTS)"])
def test_no_env_takes_a_feature_that_is_always_zero(feature):
    for make in (rules_env, rows_env, lambda **settings: DFFLVecEnv(2, **settings)):
        with pytest.raises(InputError, match="always 0 for an env's candidates"):
            make(features=["PT", feature])
        with pytest.raises(InputError, match=r"shop_features: (GAP|LAG|TTS)"):
            make(shop_features=[feature.removeprefix("ST + ")])
