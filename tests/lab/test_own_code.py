"""A user's function as an agent, and a user's policy in its own wrapped env."""

import functools
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import gp
from dffl_env import AgentError, EnvPolicy, InputError, Priority, Scenario, ScenarioMix, evaluate
from dffl_env.live import Dispatcher
from dffl_lab import compare, make_agent

LINE = Scenario(stages=2, machines=2, warmup_jobs=10, measured_jobs=30)


def weighted(decision):
    return 8 * decision["ST"] + decision["PT"]


def test_a_priority_function_decides_as_its_formula():
    scores = compare([Priority(weighted), "8*ST + PT"], LINE, replications=3)
    assert scores.values("weighted").tolist() == scores.values("8*ST + PT").tolist()


def test_nan_goes_last_and_the_first_wins_a_tie():
    agent = Priority(lambda decision: [np.nan, *[1] * (len(decision) - 1)])
    second = type("Second", (), {"act": lambda _, decision: min(len(decision) - 1, 1)})()
    assert evaluate(agent, LINE.generate()) == evaluate(second, LINE.generate())


@pytest.mark.parametrize(
    "answer",
    [lambda n: 1.0, lambda n: None, lambda n: np.ones((n, 1)), lambda n: ["1"] * n, lambda n: [[1], *range(n)]],
)
def test_a_wrong_answer_names_the_function(answer):
    def mine(decision):
        return answer(len(decision))

    with pytest.raises(AgentError, match=r"^the function mine must give a number for each of the \d+ candidates"):
        compare({"label": Priority(mine)}, LINE, replications=2)


def test_a_bare_function_is_pointed_to_priority():
    for use in (lambda: compare([weighted], LINE), lambda: gp.score([weighted], LINE)):
        with pytest.raises(InputError, match=r"dffl_env\.Priority"):
            use()


@pytest.mark.parametrize("scenario", [LINE, ScenarioMix(stages=(1, 2), warmup_jobs=5, measured_jobs=20)])
@pytest.mark.parametrize("objective", [None, "makespan + late"])
def test_gp_scores_any_agent_as_it_scores_a_formula(scenario, objective):
    scores = gp.score(
        [Priority(weighted), "8*ST + PT", make_agent("FIFO"), make_agent("HWICH")], scenario, objective=objective
    )
    assert scores[0] == scores[1] != scores[2] != scores[3]


def test_gp_can_score_failures_as_infinite():
    failing = [Priority(lambda d: d["PT"][99]), Priority(lambda d: 1), Priority(lambda d: sys.exit())]
    assert gp.score([*failing, Priority(lambda d: d["ST"])], LINE, on_error="inf").tolist() == [*[np.inf] * 3, 1]
    with pytest.raises(AgentError, match="member 0: agent <lambda> raised IndexError"):
        gp.score(failing[:1], LINE)


@pytest.mark.parametrize(
    ("member", "advice"), [(weighted, "dffl_env.Priority"), ("ATCS", "make_agent"), (None, "no agent")]
)
def test_the_callers_own_slip_is_never_a_score(member, advice):
    with pytest.raises(InputError, match=f"member 1: .*{advice}"):
        gp.score(["ST", member], LINE, on_error="inf")


class Reversed(gym.ActionWrapper):
    def action(self, action):
        return 127 - action


def least_setup(observation):
    return np.where(observation["action_mask"], observation["candidates"][:, 1], np.inf).argmin()


def test_a_wrapped_env_plays_the_comparisons_instances_and_objective():
    env = wrappers.TimeLimit(Reversed(gym.make("DFFL-v1", holds=False, max_candidates=128, objective="late")), 5)
    agents = {"wrapped": EnvPolicy(env, lambda seen: 127 - least_setup(seen)), "SST": "SST"}
    scores = compare(agents, LINE.replace(trailing_jobs=1), replications=3, seed=4, objective="flow")
    assert scores.runs["wrapped"] == scores.runs["SST"]


def test_each_run_starts_from_the_wrappers_state_and_a_reset_policy():
    class Remembers:
        def reset(self):
            self.total = 0.0

        def __call__(self, observation):
            self.total += observation.sum()
            return int(abs(self.total)) % 8

    def make():
        return wrappers.NormalizeObservation(gym.make("DFFLRuleSelect-v0", scenario=LINE))

    def by_hand(seed):
        env, policy, is_over = make(), Remembers(), False
        policy.reset()
        seen, _ = env.reset(seed=seed)
        while not is_over:
            seen, _, is_over, _, info = env.step(policy(seen))
        return info["objective"]

    scores = compare(
        {"made": EnvPolicy(make, Remembers()), "copied": EnvPolicy(make(), Remembers())}, LINE, replications=3
    )
    assert scores.values("made").tolist() == scores.values("copied").tolist() == [*map(by_hand, range(3))]


@pytest.mark.parametrize("kind", ["masked", "recurrent"])
def test_a_model_that_sb3_agent_refuses_is_scored_as_it_acts(kind):
    contrib = pytest.importorskip("sb3_contrib")
    from sb3_contrib.common.maskable.evaluation import evaluate_policy as evaluate_masked
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack

    from agents import SB3Agent

    def make():
        env_id = "DFFL-v0" if kind == "masked" else "DFFLRuleSelect-v0"
        return VecFrameStack(DummyVecEnv([lambda: wrappers.FlattenObservation(gym.make(env_id, scenario=LINE))]), 2)

    model = (
        contrib.MaskablePPO("MlpPolicy", make(), seed=0)
        if kind == "masked"
        else contrib.RecurrentPPO("MlpLstmPolicy", make(), seed=0)
    )
    with pytest.raises(InputError, match=r"dffl_env\.EnvPolicy"):
        SB3Agent(model)
    scores = compare({"model": EnvPolicy(make, model)}, LINE, replications=2)
    for seed, objective in enumerate(scores.values("model")):
        (env := make()).seed(seed)
        reward = (evaluate_masked if kind == "masked" else evaluate_policy)(model, env, 1, warn=False)[0]
        assert -reward == pytest.approx(objective, rel=1e-5)


def short_episodes():
    return wrappers.Autoreset(gym.make("DFFL-v0", max_episode_steps=3))


@pytest.mark.parametrize(
    ("env", "policy", "message"),
    [
        (lambda: gym.make("CartPole-v1"), least_setup, "agent least_setup: its env must wrap one env of gym.make"),
        (lambda: gym.make_vec("DFFL-v0", 2, "sync"), least_setup, "must wrap one env"),
        (short_episodes, least_setup, "its env was reset before the run's end"),
        (lambda: gym.make("DFFL-v0"), weighted, "agent weighted raised KeyError in its policy"),
        (
            lambda: gym.make("DFFL-v0"),
            str,
            "agent str raised InputError in its env's step: an action is a whole number",
        ),
        ("DFFL-v0", least_setup, "env must be a gymnasium.Env, or a function"),
        (functools.cache(short_episodes), least_setup, "must make a new env each time"),
        (short_episodes, 3, "a policy is a function of the observation"),
    ],
)
def test_misuse_is_refused_by_name(env, policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(EnvPolicy(env, policy), LINE.generate())


def test_it_cannot_dispatch_live():
    instance = LINE.generate()
    stage, jobs = instance.stages[0].name, [job for job in instance.jobs if len(job.processing) == 2][:2]
    with pytest.raises(AgentError, match="plays whole runs in its own env"):
        Dispatcher(EnvPolicy(short_episodes, least_setup), instance).starts(jobs[1].release, {stage: jobs}, {})
