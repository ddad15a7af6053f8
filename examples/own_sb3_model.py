"""Train a Stable-Baselines3 model of your own, and score it as an agent: `python examples/own_sb3_model.py [STEPS]`.

It shows the wiring. A generic network on the raw reward needs far more steps than this to come near SST; docs/rl.md
says what `dffl train` does about that.
"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from agents import DFFLVecEnv, SB3Agent
from dffl_env import Scenario, evaluate

SCENARIO = Scenario(stages=2, machines=2, load=0.9, warmup_jobs=50, measured_jobs=100)
FEATURES = ("PT", "ST", "SLACK")


def main() -> None:
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
    lines = DFFLVecEnv(16, SCENARIO, reward="all_jobs", features=FEATURES, max_candidates=8)
    normalizer = VecNormalize(lines, norm_obs_keys=["candidates", "shop"])
    model = MaskablePPO("MultiInputPolicy", normalizer, n_steps=64, batch_size=256, n_epochs=4, seed=0).learn(steps)

    mine = SB3Agent(model, features=FEATURES, normalizer=normalizer)
    instances = [SCENARIO.generate(seed) for seed in range(3)]
    for name, agent in {"mine": mine, "FIFO": "0", "SST": "ST"}.items():
        print(f"{name}: {sum(evaluate(agent, instance).objective for instance in instances) / len(instances):.1f}")


if __name__ == "__main__":
    main()
