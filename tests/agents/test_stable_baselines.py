"""The traps that Stable-Baselines3's users report."""

import copy
import io
import re
import runpy
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.logger import HumanOutputFormat, Logger
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize

from agents import DFFLVecEnv, SB3Agent
from dffl_env import InputError, Instance, Job, Stage, evaluate

from .rl_lines import CROWDED, FEATURES, SMALL

BRIEF = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "seed": 0, "policy_kwargs": {"net_arch": [8]}}
TINY = SMALL.replace(warmup_jobs=0, measured_jobs=12, load=2.0)


def strict_env():
    """It raises at a masked action, so a mask that is lost on the way fails the test."""
    env = gym.make("DFFL-v0", scenario=TINY, strict=True, max_episode_steps=500)
    return Monitor(gym.wrappers.RecordEpisodeStatistics(gym.wrappers.TransformReward(env, abs), stats_key="own"))


STRICT = {
    "wrapped": strict_env,
    "dummy": lambda: DummyVecEnv([strict_env] * 2),
    "subprocesses": lambda: SubprocVecEnv([strict_env] * 2, start_method="fork"),
    "native": lambda: VecNormalize(DFFLVecEnv(2, TINY, strict=True), norm_obs_keys=["shop"]),
}


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("kind", STRICT)
def test_masks_reach_the_policy_in_training_and_evaluation(kind):
    env = STRICT[kind]()
    try:
        model = MaskablePPO("MultiInputPolicy", env, **BRIEF).learn(64)
        assert model.rollout_buffer.action_masks.mean() < 0.5
        rewards, _ = evaluate_policy(model, env, 2, deterministic=False, return_episode_rewards=True)
        assert len(rewards) == 2
    finally:
        env.close()


def test_without_masks_the_strict_env_does_raise():
    with pytest.raises(InputError, match="masked"):
        MaskablePPO("MultiInputPolicy", strict_env(), **BRIEF).learn(64, use_masking=False)


@pytest.mark.parametrize("limit", [None, 7])
def test_the_native_vec_env_is_a_dummy_vec_env_step_for_step(limit):
    settings = {"scenario": TINY, "split": "train", "max_episode_steps": limit, "max_candidates": 4}
    native, dummy = DFFLVecEnv(3, **settings), DummyVecEnv([lambda: Monitor(gym.make("DFFL-v0", **settings))] * 3)
    native.seed(5), dummy.seed(5)
    np.testing.assert_equal(native.reset(), dict(dummy.reset()))
    ends = []
    for actions in np.random.default_rng(0).integers(4, size=(90, 3)):
        np.testing.assert_equal(get_action_masks(native), get_action_masks(dummy))
        ours, theirs = native.step(actions), dummy.step(actions)
        for info in ours[3] + theirs[3]:
            info.get("episode", {}).pop("t", None)
        np.testing.assert_equal(ours[:3], (dict(theirs[0]), *theirs[1:3]))
        np.testing.assert_equal([{"TimeLimit.truncated": False} | info for info in ours[3]], theirs[3])
        assert native.reset_infos == dummy.reset_infos
        ends += [info for info in ours[3] if "terminal_observation" in info]
    assert len(ends) > 3
    assert {info["TimeLimit.truncated"] for info in ends} == {limit is not None}  # cut off is not terminated
    assert all(("objective" in info) == (limit is None) for info in ends)


@pytest.mark.parametrize("env_id", ["DFFL-v0", "DFFLRuleSelect-v0"])
def test_a_learner_logs_the_mean_return(env_id):
    two_jobs = Instance([Stage("cut")], [Job(name, {"cut": 4}) for name in "AB"])
    lines = DFFLVecEnv(2, instance=two_jobs, objective="flow", env_id=env_id)
    model = PPO("MlpPolicy" if "Select" in env_id else "MultiInputPolicy", lines, **BRIEF)
    model.set_logger(Logger(None, [HumanOutputFormat(log := io.StringIO())]))
    model.learn(64)
    assert re.search(r"ep_rew_mean +\| -6 ", log.getvalue())


def test_no_line_or_later_episode_replays_an_instance():
    env = DFFLVecEnv(4, TINY, max_episode_steps=1)
    env.seed(0)
    firsts = [env.reset(), *(env.step(np.zeros(4, int))[0] for _ in range(3)), env.reset()]
    assert len({rows.tobytes() for observation in firsts for rows in observation["candidates"]}) == 20


def test_a_mask_with_one_valid_row_gives_no_nan():
    lone_job = Instance([Stage("cut")], [Job("A", {"cut": 3})])
    model = MaskablePPO("MultiInputPolicy", DFFLVecEnv(2, instance=lone_job), ent_coef=0.01, **BRIEF).learn(64)
    assert (model.rollout_buffer.action_masks.sum(axis=-1) == 1).all()
    assert all(torch.isfinite(parameter).all() for parameter in model.policy.parameters())


@pytest.mark.filterwarnings("ignore:.*unconventional shape")
@pytest.mark.parametrize(("env_id", "policy"), [("DFFL-v0", "MultiInputPolicy"), ("DFFLRuleSelect-v0", "MlpPolicy")])
def test_plain_ppo_trains_on_the_envs_as_they_are(env_id, policy):
    check_env(gym.make(env_id, scenario=TINY).unwrapped)
    model = PPO(policy, gym.make(env_id), **BRIEF)
    before = copy.deepcopy(model.policy.action_net.weight)
    assert not torch.equal(model.learn(64).policy.action_net.weight, before)


def objective_in_env(model, env, normalizer=None):
    observation, _ = env.reset(seed=2)
    while True:
        masks = {"action_masks": get_action_masks(env)} if isinstance(model, MaskablePPO) else {}
        seen = normalizer.normalize_obs(observation) if normalizer else observation
        observation, _, over, _, info = env.step(model.predict(seen, deterministic=True, **masks)[0])
        if over:
            return info["objective"]


@pytest.mark.parametrize("algorithm", [PPO, MaskablePPO])
def test_the_adapter_plays_as_the_model_does_in_its_env(algorithm):
    env = gym.make("DFFL-v0", scenario=CROWDED, features=FEATURES, max_candidates=6)
    model = algorithm("MultiInputPolicy", env, **BRIEF)
    agent = copy.deepcopy(SB3Agent(model))
    assert evaluate(agent, CROWDED.generate(2)).objective == objective_in_env(model, env)
    with pytest.raises(InputError, match=r"had the features \['PT', 'ST', 'SLACK', 'OST'\], not \['OST', "):
        SB3Agent(model, features=FEATURES[::-1])


def test_the_adapter_takes_rules_and_normalisation():
    rules = ["PT", "-PT", "ST"]
    make = lambda: gym.make("DFFLRuleSelect-v0", scenario=SMALL, agents=rules)  # noqa: E731
    normalizer = VecNormalize(DummyVecEnv([make]))
    model = PPO("MlpPolicy", normalizer, **BRIEF).learn(64)
    expected, instance = objective_in_env(model, make(), normalizer), SMALL.generate(2)
    assert evaluate(SB3Agent(model), instance).objective == expected
    model.save(file := io.BytesIO())
    loaded = PPO.load(file)
    assert evaluate(SB3Agent(loaded, agents=rules, normalizer=normalizer), instance).objective == expected
    with pytest.raises(InputError, match="the model's env had the agents"):
        SB3Agent(loaded, agents=rules[::-1], normalizer=normalizer)


def test_the_example_runs(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["own_sb3_model.py", "32"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_sb3_model.py"), run_name="__main__")
    scores = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    assert list(scores) == ["mine", "FIFO", "SST"]
    assert float(scores["mine"]) > 0


def test_the_one_file_ppo_learns(monkeypatch, capsys, tmp_path):
    SMALL.replace(families=3, setup={"uniform": [20, 40]}, load=1.1).save(line := tmp_path / "line.toml")
    ratios = []
    for rate in ("0", "0.01"):
        flags = f"--steps 4096 --lines 32 --rollout-steps 32 --runs 4 --learning-rate {rate} --scenario"
        monkeypatch.setattr("sys.argv", ["ppo.py", *flags.split(), str(line)])
        runpy.run_path(str(Path(__file__).parents[2] / "examples" / "ppo.py"), run_name="__main__")
        ratios.append(float(capsys.readouterr().out.split()[-1]))
    assert ratios[1] < 1.1 < ratios[0]


def test_get_attr_speaks_of_single_lines():
    native, dummy = DFFLVecEnv(3, SMALL), DummyVecEnv([lambda: gym.make("DFFL-v0", scenario=SMALL, split="train")] * 3)
    for lines in (native, dummy):
        lines.seed(0)
        lines.reset()
    for name in ("action_space", "observation_space", "features", "render_mode"):
        assert native.get_attr(name, [0, 2]) == dummy.get_attr(name, [0, 2])
    assert np.array_equal(*([masks() for masks in lines.get_attr("action_masks")] for lines in (native, dummy)))
    native.set_options({"scenario": "steady-families"})
    with pytest.raises(InputError, match="unknown option 'scenario'"):
        native.reset()


def test_a_model_that_learnt_with_holding_holds_as_an_agent():
    env = gym.make("DFFL-v0", scenario=TINY, holds=True, strict=True)
    model = MaskablePPO("MultiInputPolicy", env, **BRIEF)
    with torch.no_grad():
        model.policy.action_net.bias[-1] = 100
    (observation, _), over, actions = env.reset(seed=3), False, []
    while not over:
        actions.append(int(model.predict(observation, action_masks=get_action_masks(env), deterministic=True)[0]))
        observation, _, over, _, info = env.step(actions[-1])
    assert 32 in actions
    assert evaluate(SB3Agent(model), TINY.generate(3)).objective == info["objective"]
