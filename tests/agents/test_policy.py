import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from agents import load_policy
from agents.catalogue import AGENTS, POLICIES
from agents.policies.policy import ScoringPolicy
from dffl_env import Instance, Job, Rule, Scenario, Stage, check_schedule, evaluate
from dffl_env.common.parallel import thread_map
from gp import load_rule
from gp.catalogue import RULES

from .rl_lines import CROWDED, FEATURES, SHOP, SMALL, play, random_scorer, random_selector, scorer_arrays


class ByPriorities:
    def __init__(self, policy):
        self.act = lambda decision: policy.priorities(decision).argmin()


class ByAct:
    def __init__(self, policy):
        self.act = policy.act


@pytest.mark.parametrize("scenario", [SMALL, CROWDED], ids=lambda scenario: scenario.name)
@pytest.mark.parametrize("policy", [random_scorer(rows=6), random_selector()], ids=["scorer", "selector"])
def test_every_route_gives_the_same_score(policy, scenario):
    instance = scenario.generate(3)
    result = evaluate(policy, instance)
    assert not check_schedule(instance, result.schedule).violations
    assert evaluate(ByAct(policy), instance).objective == result.objective
    assert evaluate(ByPriorities(policy), instance).objective == result.objective
    assert evaluate(ByAct(policy), instance, skip_forced=False).objective == result.objective
    assert play(gym.make("DFFL-v0", scenario=scenario, max_candidates=400), policy, 3) == result.objective


def test_a_scorer_that_weighs_only_setups_is_sst():
    arrays = {name: np.zeros_like(array) for name, array in scorer_arrays(np.random.default_rng(0)).items()}
    arrays["row_scale"][:] = 1
    arrays["row_out"][FEATURES.index("ST")] = -1
    instance = SMALL.generate(0)
    assert evaluate(ScoringPolicy(arrays, FEATURES, SHOP, 32), instance).objective == evaluate("ST", instance).objective


def test_the_order_of_the_rows_does_not_matter():
    jobs = [Job(name, {"cut": time}, due=due) for name, time, due in [("A", 5, 30), ("B", 9, 12), ("C", 2, 50)]]
    for seed in range(10):
        policy = random_scorer(seed)
        orders = [evaluate(policy, Instance([Stage("cut")], listed)).schedule for listed in (jobs, jobs[::-1])]
        assert {step.job: step.start for step in orders[0]} == {step.job: step.start for step in orders[1]}


def test_neither_the_clock_nor_the_measured_window_changes_a_choice():
    def starts(scenario):
        instance = scenario.generate(1)
        schedule = evaluate(random_scorer(), instance).schedule
        early = set(instance.ids[:20])
        return [step.start - scenario.start_time for step in schedule if step.job in early]

    assert starts(SMALL.replace(start_time=5000, warmup_jobs=5, measured_jobs=75)) == pytest.approx(starts(SMALL))


def test_threads_can_share_a_policy():
    policy, instances = random_scorer(rows=6), [CROWDED.generate(seed) for seed in range(8)]
    alone = [evaluate(policy, instance).objective for instance in instances]
    assert list(thread_map(lambda instance: evaluate(policy, instance).objective, instances, 4)) == alone


def test_shipped_agents_run_without_torch():
    script = (
        "import sys; sys.modules['torch'] = None\n"
        "import dffl_env; from agents.catalogue import AGENTS\n"
        "line = dffl_env.Scenario(warmup_jobs=0, measured_jobs=20).generate(0)\n"
        "print(*(name for name in AGENTS if 'ppo' in name and dffl_env.evaluate(AGENTS[name][0](), line).objective))"
    )
    names = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert set(names) == {name for name in AGENTS if "ppo" in name} > {"ppo", "ppo-v3"}


@pytest.mark.parametrize("name", ["ppo-imitate", "ppo-select"])
def test_a_shipped_policy_records_its_command_and_holds_its_own_against_sst(name):
    policy, scenario = AGENTS[name][0](), Scenario.named("steady-u95-s20")
    assert policy.record["command"].startswith(f"dffl train --algo {name} ")
    instances = [scenario.generate(seed) for seed in range(10)]
    own, sst = (sum(evaluate(agent, instance).objective for instance in instances) for agent in (policy, "ST"))
    assert own < (1.01 if name == "ppo-select" else 0.97) * sst


def test_each_variant_of_ppo_started_from_nothing_and_had_the_terminals_and_the_time_of_evolved():
    files = sorted(POLICIES.glob("ppo-v3-*.npz"))
    assert len(files) == len([*RULES.glob("evolved-v3-*.json")]) == 13
    for file in files:
        policy, rule = load_policy(file), load_rule(RULES / f"{file.stem.replace('ppo', 'evolved')}.json")
        assert policy.record["command"].startswith("dffl train ")
        assert (policy.record["teacher"], policy.record["settings"]["algo"]) == (None, "ppo")
        read = {name for feature in (*policy.features, *policy.shop_features) for name in Rule(feature).terminals}
        assert read == {*rule.record["settings"]["terminals"]}
        assert policy.record["cpu_seconds"] == pytest.approx(rule.record["training"]["cpu_seconds"], rel=0.2)


def test_ppo_imitate_copied_evolved():
    assert AGENTS["ppo-imitate"][0]().record["teacher"] == "evolved"
