"""An agent that tries each candidate on imagined futures, with a rule to go on: `python examples/rollout.py`."""

import dffl_env
from dffl_lab import compare

BASE = dffl_env.Rule("ST", name="SST")


class Rollout:
    """Starts the candidate after which the base rule costs least."""

    def act(self, decision: dffl_env.Decision) -> int:
        horizon = 16 * decision["MPT"][0]  # so many mean operations
        return int(decision.rollout(BASE, horizon=horizon, seeds=range(16)).argmin())


if __name__ == "__main__":
    line = dffl_env.Scenario(stages=4, machines=2, load=0.9, warmup_jobs=100, measured_jobs=200)
    print(compare([Rollout, BASE], line, replications=20))
