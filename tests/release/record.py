"""Scores and observations that a refactoring must keep. `python -m tests.release.record` writes them anew."""

import hashlib
import json
from pathlib import Path

import gymnasium as gym
import numpy as np

from dffl_env import Scenario, evaluate
from dffl_lab import make_agent

RECORD = Path(__file__).with_name("record.json")
SHORT = {"warmup_jobs": 60, "measured_jobs": 120, "trailing_jobs": 120}
LINES = ("steady-u95-s20", "steady-families", "paper-a10-s40", "plant-changeovers", "plant-machines", "plant-shifts")
NEVER_HOLD = ("SST", "ATCS", "COVERT", "MOD", "WI", "HSPTCH", "HWICH", "RANDOM", "evolved-short-v1")
MAY_HOLD = ("ATCS-HOLD", "composite", "lookahead-v2")
TUNED = ("ATCS", "COVERT", "ATCS-HOLD")  # their variants are for the default objective
TERMINALS = (
    "PT ST RD DD NOW RT aTPT SLACK TTD AGE WAIT OPS ROPS NPT WINQ NINQ NFREE NLOAD DOWN NST FST UST OST OFREE OREADY "
    "SAME W WTTD WSLACK TTC TTE RELPT ELIG NIQ WIQ IDLE MACH MST MPT STAGE WIP UPQ DOWNQ KFLOW"
)
ENVS = {
    "DFFL-v0": ("DFFL-v0", "steady-u95-s20", {}),
    "DFFL-v0, crowded": ("DFFL-v0", "paper-a9-s20", {"max_candidates": 5, "alpha": 0.2}),
    "DFFL-v0, on a plant": ("DFFL-v0", "plant-all", {"reward": "shaped", "skip_forced": False}),
    "DFFL-v1": ("DFFL-v1", "plant-changeovers", {}),
    "DFFLRuleSelect-v0": ("DFFLRuleSelect-v0", "steady-families", {"reward": "all_jobs"}),
    "DFFLRuleSelect-v1": ("DFFLRuleSelect-v1", "plant-shifts", {}),
}


def digest(*arrays):
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()[:16]


def short(name):
    return Scenario.named(name).replace(**SHORT)


def instances(scenario):
    """One of each split, setups included."""
    drawn = [Scenario.named(scenario).generate(3, split) for split in ("train", "validation", "test")]
    columns = [getattr(each, name) for each in drawn for name in ("release", "due", "processing", "family", "measured")]
    return digest(*columns, [[each[2:] for each in evaluate("ST", one).schedule[:500]] for one in drawn])


def scores(agent):
    """The SimPy model judges holds among breakdowns."""
    lines = LINES if agent in MAY_HOLD else (*LINES, "plant-all")
    goals = (None,) if agent in TUNED else (None, "flow + 100*late")
    return [
        evaluate(make_agent(agent), short(line).generate(5), objective=g).objective for line in lines for g in goals
    ]


def terminals(line):
    values = []

    class Reader:
        def act(self, decision):
            values.extend(decision[name] for name in TERMINALS.split())
            return (len(values) // 7) % len(decision)

    evaluate(Reader(), short(line).replace(warmup_jobs=0, measured_jobs=40).generate(2))
    return digest(*values)


def episodes(case):
    """Two episodes, the second without a seed, under actions that follow a fixed pattern."""
    env_id, line, arguments = ENVS[case]
    env, seen, steps = gym.make(env_id, scenario=short(line), **arguments), [], 0
    for seed in (4, None):
        info = env.reset(seed=seed)[1]
        while "objective" not in info:
            steps += 1
            observation, reward, _, _, info = env.step(steps * 7 % env.action_space.n)
            seen += gym.spaces.flatten(env.observation_space, observation), reward
    return digest(*seen)


def vector_steps(env_id):
    envs, seen = gym.make_vec(env_id, 3, scenario=[short("steady-bottleneck"), short("plant-machines")]), []
    envs.reset(seed=0)
    for step in range(2500):
        observations, *rest, _ = envs.step(np.arange(step, step + 3) % 4)
        seen += [*(observations[name] for name in sorted(observations)), *rest]
    return digest(*seen)


CASES = {
    instances: (*LINES, "steady-u85-s20", "steady-bottleneck", "paper-a9-s20", "plant-breakdowns", "plant-all"),
    scores: (*NEVER_HOLD, "ppo-select-v1", *MAY_HOLD),
    terminals: ("steady-families", "paper-a9-s20", "plant-all"),
    episodes: ENVS,
    vector_steps: ("DFFL-v0", "DFFL-v1"),
}
MEASURES = {f"{measure.__name__}: {case}": (measure, case) for measure, cases in CASES.items() for case in cases}

if __name__ == "__main__":
    rows = (f"{json.dumps(name)}: {json.dumps(measure(case))}" for name, (measure, case) in MEASURES.items())
    RECORD.write_text("{" + ",\n ".join(rows) + "}\n", encoding="utf-8")
