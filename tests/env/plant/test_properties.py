"""What must hold of every run on every plant, whatever its routes."""

import json
import math
import random

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dffl_env import HOLD, check_schedule, evaluate, load_instance, save_instance
from dffl_env.model.fields import FEATURES
from dffl_env.model.job import route_of
from tests.env.envs.playing import ENV_IDS, V0_IDS, assert_same, rest_of_episode
from tests.strategies import instances, objectives, shop_instance, shop_instances, transit_instance


class Erratic:
    """Holds this share of the times that it can, and otherwise picks any candidate."""

    holds = True

    def __init__(self, share):
        self.share, self.draw = share, random.Random(0)

    def act(self, decision):
        return HOLD if decision.can_hold and self.draw.random() < self.share else self.draw.randrange(len(decision))


def open_moments(stage, place, start, end):
    """The open time in an interval, counted unit by unit, since machines open and close on whole numbers."""
    machine = stage.machine_list[place] if stage.machine_list else None

    def is_open(time):
        if machine is None:
            return True
        in_shift = not machine.shifts or any(a <= time % machine.shifts.period < b for a, b in machine.shifts.open)
        return in_shift and not any(a <= time < b for a, b in (*machine.stops, *machine.breakdowns))

    return sum(
        max(min(end, time + 1) - max(start, time), 0) for time in range(int(start), int(end) + 1) if is_open(time)
    )


@given(shop_instances(max_jobs=20), st.sampled_from([0, 0.5, 1]), objectives)
def test_every_run_ends_whatever_is_held_and_passes_the_checker(instance, share, objective):
    result = evaluate(Erratic(share), instance, objective=objective)
    check = check_schedule(instance, result.schedule, objective=objective)
    assert check.violations == ()
    assert result.terms == pytest.approx(check.terms)
    figures = result.objective, result.mean_flow_time, result.mean_tardiness
    assert figures == pytest.approx((check.objective, check.mean_flow_time, check.mean_tardiness))


@settings(max_examples=40)
@given(shop_instances(), st.sampled_from([0, 0.5]))
def test_a_results_figures_are_plain_arithmetic_on_its_schedule(instance, share):
    result = evaluate(Erratic(share), instance)
    jobs = [job for job in instance.jobs if job.measured]
    ends = [max((each.end for each in result.schedule if each.job == job.id), default=job.release) for job in jobs]
    ends = [end + sum(task.lag for task in route_of(job)[-1:]) for job, end in zip(jobs, ends, strict=True)]
    flows = [end - job.release for job, end in zip(jobs, ends, strict=True)]
    late = [job.due is not None and end > job.due for job, end in zip(jobs, ends, strict=True)]
    assert (result.p95_flow_time, result.late_share) == pytest.approx((np.percentile(flows, 95), np.mean(late)))

    start, end = max(instance.now or 0, instance.jobs[0].release), max(ends)
    for stage, utilisation, setup_share in zip(instance.stages, result.utilisation, result.setup_share, strict=True):
        here = [each for each in result.schedule if each.stage == stage.name]
        available = sum(open_moments(stage, place, start, end) for place in range(stage.machines))
        busy = sum(open_moments(stage, each.machine, each.setup_start, min(each.end, end)) for each in here)
        setups = sum(open_moments(stage, each.machine, each.setup_start, min(each.start, end)) for each in here)
        assert (utilisation, setup_share) == pytest.approx((available and busy / available, busy and setups / busy))
        for each in here:
            paused = sum(until - since for since, until in result.schedule.pauses(each))
            assert each.end - each.setup_start - paused == open_moments(stage, each.machine, each.setup_start, each.end)


@pytest.mark.parametrize("env_id", V0_IDS)
@settings(max_examples=80)
@given(shop_instances(), objectives, st.booleans(), st.booleans())
def test_rewards_sum_to_minus_every_objective(env_id, instance, objective, holds, skip_forced):
    actions = {"agents": [Erratic(0.5), "ST"]} if "RuleSelect" in env_id else {"max_candidates": 3}
    arguments = {"instance": instance, "objective": objective, "holds": holds, "skip_forced": skip_forced, **actions}
    env = gym.make(env_id, disable_env_checker=True, **arguments)
    env.reset(seed=0)
    _, rewards, _, _, infos = zip(*rest_of_episode(env), strict=True)
    check = check_schedule(instance, env.unwrapped.result.schedule, objective=objective)
    assert check.violations == ()
    assert (-sum(rewards), infos[-1]["objective"]) == pytest.approx((check.objective, check.objective))
    assert max(rewards) < 1e-9  # a cost is charged only once it is certain, so none is paid back


@given(shop_instances(), st.sampled_from(["flow", "tardiness", "late", "max_flow", "max_tardiness"]))
def test_by_each_decision_the_cost_that_is_certain_has_been_charged(instance, term):
    env = gym.make("DFFL-v0", instance=instance, objective=term, holds=True, disable_env_checker=True).unwrapped
    env.reset(seed=0)
    agent, charged, total, is_over = Erratic(0.3), {}, 0.0, False
    while not is_over:
        _, reward, is_over, _, _ = env.step(agent.act(env.decision) if len(env.decision) else 0)
        charged[env.decision.now] = total = total - reward
    ends = dict(zip(instance.ids, env.result.schedule.completions(), strict=True))
    jobs = [job for job in instance.jobs if job.measured]
    for now, total in charged.items():
        arrived = [(job, ends[job.id], math.inf if job.due is None else job.due) for job in jobs if job.release <= now]
        costs = {
            "flow": [(job.weight, min(end, now) - job.release) for job, end, _ in arrived],
            "tardiness": [(job.weight, max(min(end, now) - due, 0)) for job, end, due in arrived],
            "late": [(job.weight, due <= now and due < end) for job, end, due in arrived],
        }[term.removeprefix("max_")]
        greatest, mean = max((cost for _, cost in costs), default=0), sum(w * cost for w, cost in costs) / len(jobs)
        assert total == pytest.approx(greatest if term.startswith("max_") else mean)


@pytest.mark.parametrize("env_id", ENV_IDS)
@settings(max_examples=15)
@given(shop_instances(), objectives, st.booleans())
def test_each_episode_of_the_vector_env_is_that_of_a_single_env(env_id, instance, objective, holds):
    actions = {"agents": ["ST + GAP", "NWORK"]} if "RuleSelect" in env_id else {"max_candidates": 3}
    arguments = {"instance": instance, "objective": objective, "holds": holds, **actions}
    lines, single = gym.make_vec(env_id, 2, **arguments), gym.make(env_id, disable_env_checker=True, **arguments)
    lines.reset(seed=0)
    draw = np.random.default_rng(0)
    for _ in range(2):
        single.reset(seed=0)
        total, is_over = 0.0, False
        while not is_over:
            actions = draw.integers(single.action_space.n, size=2)
            seen, rewards, ended, _, infos = lines.step(actions)
            observation, reward, is_over, _, info = single.step(actions[1])
            assert_same({key: seen[key][1] for key in seen} if isinstance(seen, dict) else seen[1], observation)
            assert (rewards[1], ended[1]) == (reward, is_over)
            total += reward
        assert infos["objective"][1] == info["objective"]
        assert env_id not in V0_IDS or -total == pytest.approx(info["objective"])
        lines.step(actions)  # begins the next episode


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_a_shop_is_rendered_as_its_run_goes_on(mode):
    for instance in (shop_instance(seed=3), transit_instance(seed=0)):
        env = gym.make("DFFL-v1", instance=instance, render_mode=mode)
        env.reset(seed=0)
        first = env.render()
        rest_of_episode(env)
        assert not np.array_equal(env.render(), first)


def saved(instance, folder):
    save_instance(instance, path := folder / "line.json", overwrite=True)
    return load_instance(path), json.loads(path.read_text())["version"]


@settings(max_examples=40)
@given(shop_instances())
def test_a_shop_comes_back_whole_from_its_file(tmp_path, instance):
    loaded, version = saved(instance, tmp_path)
    assert (loaded, loaded.jobs) == (instance, instance.jobs)
    assert list(evaluate("TTE", loaded).schedule) == list(evaluate("TTE", instance).schedule)
    assert version == 3


@settings(max_examples=10)
@given(instances())
def test_a_line_that_uses_nothing_new_comes_back_whole_too(tmp_path, instance):
    assert saved(instance, tmp_path) == (instance, 3)


def test_the_small_shops_have_every_feature_and_each_can_be_left_out():
    assert frozenset().union(*(shop_instance(seed).features for seed in range(20))) == set(FEATURES)
    assert not any(shop_instance(seed, without=FEATURES).features for seed in range(20))
