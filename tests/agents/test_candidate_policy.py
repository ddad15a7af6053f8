"""`CandidatePolicy`, and what `SB3Agent` and `save_policy` make of a model."""

import io

import gymnasium as gym
import numpy as np
import pytest

pytest.importorskip("sb3_contrib")

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize
from torch._subclasses import FakeTensorMode
from torch.fx.experimental.symbolic_shapes import ShapeEnv

from agents import CandidatePolicy, DFFLVecEnv, SB3Agent, load_policy, save_policy
from baselines import heuristic
from dffl_env import InputError, evaluate
from dffl_lab import compare

from .rl_lines import CROWDED, SMALL

BRIEF = {"n_steps": 16, "batch_size": 32, "n_epochs": 1, "seed": 0}


def shaken(model):
    """With weights that make every kind of choice."""
    with torch.no_grad():
        for parameter in model.policy.parameters():
            parameter.normal_(0, 0.3)
    return model


def reloaded(model):
    model.save(file := io.BytesIO())
    return type(model).load(file)


def in_env(model, env_id, **settings):
    """The actions and the schedule, on the instance of seed 2."""
    env = gym.make(env_id, split="test", **settings)
    (observation, _), over, actions = env.reset(seed=2), False, []
    while not over:
        actions.append(int(model.predict(observation, deterministic=True)[0]))
        observation, _, over, _, _ = env.step(actions[-1])
    return actions, env.unwrapped.result.schedule


def test_stock_ppo_learns_to_avoid_setups_within_a_few_updates():
    scenario = SMALL.replace(families=3, setup={"uniform": [20, 40]}, load=1.1)
    lines = DFFLVecEnv(16, scenario, env_id="DFFL-v1", strict=True)
    model = MaskablePPO(CandidatePolicy, lines, n_steps=64, batch_size=256, seed=0).learn(3000)
    learnt, least, blind = (
        sum(evaluate(agent, scenario.generate(seed)).setup for seed in range(3))
        for agent in (model.policy._export(model), "ST", "0")
    )
    assert learnt < (least + blind) / 2


@pytest.mark.parametrize("holds", [True, False])
def test_the_env_the_agent_and_the_saved_file_make_the_same_choices(holds, tmp_path):
    scenario = SMALL.replace(load=1.2, families=3)  # machines that are set up alike tie exactly
    settings = {"features": ["ST", "TTD/RT", "OREADY - ST"], "shop_features": ["WIQ/MACH"], "max_candidates": 4}
    settings |= {"scenario": scenario, "holds": holds}
    model = shaken(MaskablePPO(CandidatePolicy, DFFLVecEnv(2, env_id="DFFL-v1", **settings), **BRIEF))
    seen = model.policy.obs_to_tensor(model.env.reset())[0]
    model.policy.hold_below.data += model.policy._scores(seen, None)[0, 0].item() / 4 - model.policy.hold_below.data
    actions, schedule = in_env(model := reloaded(model), "DFFL-v1", strict=True, **settings)
    assert set(actions) == set(range(4 + holds))
    save_policy(model, tmp_path / "mine.npz")
    for agent in (SB3Agent(model), load_policy(tmp_path / "mine.npz")):
        assert evaluate(agent, scenario.generate(2)).schedule == schedule


@pytest.mark.parametrize(
    ("algorithm", "policy", "env_id", "settings"),
    [
        (
            PPO,
            CandidatePolicy,
            "DFFL-v1",
            {"max_candidates": 3, "features": ["ST", lambda d: d.machines - d["PT"] / 9]},
        ),
        (MaskablePPO, "MlpPolicy", "DFFLRuleSelect-v1", {"agents": ["ST + GAP/2 + LAG/4", heuristic("RANDOM"), "PT"]}),
    ],
)
def test_runs_that_are_stepped_together_score_as_they_do_alone(algorithm, policy, env_id, settings, monkeypatch):
    scenario = CROWDED.replace(load=1.3, warmup_jobs=0, measured_jobs=25)
    model = shaken(algorithm(policy, DFFLVecEnv(2, scenario, env_id=env_id, **settings), **BRIEF).learn(32))
    with pytest.raises(InputError, match=r"had (<lambda>|RANDOM)\(\) among its (features|agents)"):
        SB3Agent(model)
    agent = SB3Agent(model, **{name: settings[name] for name in settings.keys() - {"max_candidates"}})
    alone = [evaluate(agent, scenario.generate(seed), replication=seed) for seed in range(3)]
    actions, schedule = in_env(model, env_id, scenario=scenario, **settings)
    assert (alone[2].schedule, len(set(actions)) > 1) == (schedule, True)
    batches, predict = [], model.predict
    monkeypatch.setattr(model, "predict", lambda *a, **k: (batches.append(len((out := predict(*a, **k))[0])), out)[1])
    together = compare({"mine": agent}, scenario, replications=3, workers=1).values("mine")
    assert together.tolist() == [result.objective for result in alone]
    assert max(batches) == 3


def test_the_chance_of_holding_does_not_shrink_with_the_number_of_candidates():
    policy = MaskablePPO(CandidatePolicy, DFFLVecEnv(2, SMALL, env_id="DFFL-v1"), **BRIEF).policy
    seen = {name: np.zeros((2, *part.shape), part.dtype) for name, part in policy.observation_space.items()}
    seen["action_mask"][:, [0, -1]] = seen["action_mask"][1, :] = 1
    chances = policy.get_distribution(policy.obs_to_tensor(seen)[0]).distribution.probs.detach().numpy()
    hold = 1 / (1 + np.exp(2))
    assert chances[:, [0, 1, -1]] == pytest.approx(np.array([[1 - hold, 0, hold], [*[(1 - hold) / 32] * 2, hold]]))


def test_masks_of_the_caller_apply_too():
    model = MaskablePPO(CandidatePolicy, DFFLVecEnv(2, SMALL, env_id="DFFL-v1"), **BRIEF)
    masks = np.tile(np.arange(33) == 1, (2, 1))
    assert model.predict(model.env.reset(), deterministic=True, action_masks=masks)[0].tolist() == [1, 1]


def test_what_a_policy_file_cannot_hold_is_refused(tmp_path):
    def model(policy=CandidatePolicy, wrap=lambda lines: lines, **settings):
        return MaskablePPO(policy, wrap(DFFLVecEnv(2, SMALL, **settings)), **BRIEF)

    cases = {
        "a model with a CandidatePolicy": model("MultiInputPolicy"),
        r"the feature <lambda>\(\) is a function": model(features=[lambda decision: 0]),
        "VecNormalize": model(wrap=lambda lines: VecNormalize(lines, norm_obs_keys=["shop"])),
    }
    for message, refused in cases.items():
        with pytest.raises(InputError, match=message):
            save_policy(refused, tmp_path / "mine.npz")
    assert not list(tmp_path.iterdir())
    with pytest.raises(InputError, match="needs the observations of DFFL-v1"):
        model(env_id="DFFLRuleSelect-v1")
    with pytest.raises(InputError, match="takes no net_arch"):
        MaskablePPO(CandidatePolicy, DFFLVecEnv(1, SMALL), policy_kwargs={"net_arch": [8]})


@pytest.mark.parametrize("device", ["cuda", "meta"])
def test_every_tensor_is_made_on_the_models_device(device):
    """Fake tensors refuse to mix devices. A CPU build of torch can only infer on "cuda", so "meta" also learns."""
    model = MaskablePPO(CandidatePolicy, DFFLVecEnv(3, SMALL, env_id="DFFL-v1"), device="cpu", **BRIEF)
    policy, observations, masks = model.policy, model.env.reset(), model.env.action_masks()
    with FakeTensorMode(shape_env=ShapeEnv(), allow_non_fake_inputs=True), torch.set_grad_enabled(device == "meta"):
        weights = {name: torch.zeros(each.shape, device=device) for name, each in policy.state_dict().items()}
        policy.load_state_dict(weights, assign=True)
        seen = {name: torch.zeros(each.shape, device=device) for name, each in observations.items()}
        outputs = [policy._predict(seen, True, masks), policy.predict_values(seen)]
        if device == "meta":
            actions, *_ = policy(seen, action_masks=masks)
            sum(each.sum() for each in policy.evaluate_actions(seen, actions, masks)).backward()
            outputs += [actions, *(parameter.grad for parameter in policy.parameters())]
    assert {each.device.type for each in outputs} == {device}
