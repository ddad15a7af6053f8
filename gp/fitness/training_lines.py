"""Picks the lines of a mix to train on. On most of them any sensible rule does about as well, which teaches little."""

import math
import random

from dffl_env.kernel_api import derive_key
from dffl_env.rules.testbed import Testbed
from dffl_env.scenarios.mix import MixMember, ScenarioMix

_DRAWN, _TRIAL_JOBS = 12, 400
_TRIAL_RULES = ("ST", "ST + PT", "ST + 0.1*PT")
_LEAST_WEIGHT, _MOST_GAIN = 0.05, 1.0


def training_line(mix: ScenarioMix, seed: int) -> MixMember:
    """One of several lines of the train split. The more a line gains in `trial_gain`, the likelier it is."""
    lines = [mix.draw(derive_key("line", seed, index), "train") for index in range(_DRAWN)]
    return random.Random(seed).choices(lines, [_LEAST_WEIGHT + trial_gain(line, seed) for line in lines])[0]


def trial_gain(line: MixMember, seed: int) -> float:
    """The logarithm of SST's objective over the least of a few plain rules', in a short run."""
    jobs = min(line.scenario.warmup_jobs + line.scenario.measured_jobs, _TRIAL_JOBS)
    instance = line.scenario.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0).generate(seed, "train")
    objectives = Testbed([instance], line.objective, workers=1).objectives(_TRIAL_RULES)[:, 0]
    return min(math.log(objectives[0] / objectives.min()), _MOST_GAIN) if objectives.min() > 0 else 0.0
