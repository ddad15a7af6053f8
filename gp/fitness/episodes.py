"""The instances that a search plays, and one worker's share of the playing."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from dffl_env import Instance, Objective, Scenario
from dffl_env.common.limits import MAX_JOBS
from dffl_env.kernel_api import derive_key
from dffl_env.rules.formula import Postfix, to_program
from dffl_env.rules.testbed import Testbed
from dffl_env.scenarios.sources import Source

# Without setups it is FIFO. A job shop's reference holds far fewer jobs than a good rule for due dates may.
_CROWD_RULE: Postfix = ("ST",)
_CROWD_FACTOR, _CROWD_MARGIN = 1.3, 25  # times that rule's peak of jobs in the line, plus so many


class Episode(NamedTuple):
    """All that a worker needs to make an instance. Its clock is `offset` ahead of that of the user's scenario."""

    scenario: Source
    seed: int
    split: str
    objective: Objective
    offset: float = 0.0

    def instance(self) -> Instance:
        return self.scenario.generate(self.seed, self.split)

    def crowd_limit(self) -> int:
        """The number of jobs in the line beyond which a rule has surely lost."""
        return _crowd_limit(self, self.objective)


def varied(episode: Episode, long_window: bool, most_operations: float = math.inf) -> Episode:
    """Moves the clock's origin and the measured window, so that no rule can learn when the measured jobs come.

    A long window also measures most of the warm-up, which gives a less noisy score for the same work. It is
    cut to about `most_operations`, if jobs keep arriving. A user's own instances are played as they are.
    """
    scenario, seed, split = episode.scenario, episode.seed, episode.split
    if not isinstance(scenario, Scenario):
        return episode
    origin, stretch = (derive_key("window", split, seed, part) / 2**53 for part in range(2))
    duration, period, operations = _outline(scenario)
    share = min(most_operations / operations, 1) if long_window and scenario.trailing_jobs != 0 else 1
    jobs = math.ceil(share * (scenario.warmup_jobs + scenario.measured_jobs))
    warmup = int(share * scenario.warmup_jobs * (0.5 + stretch) * (0.2 if long_window else 1))
    # Shifts and stops stand still while the jobs move, so the jobs move by whole periods of them.
    offset = origin * duration
    offset -= offset % period if period else 0.0
    changed = scenario.replace(
        warmup_jobs=warmup,
        measured_jobs=jobs - warmup if long_window else scenario.measured_jobs,
        start_time=scenario.start_time + offset,
    )
    return episode._replace(scenario=changed, offset=offset)


def play(task: tuple[Episode, Sequence[Postfix], Objective | None]) -> list[tuple[float, ...]]:
    """Each formula's `Metrics` and number of decisions. With an objective, runs that must lose by it stop early."""
    episode, formulas, objective = task
    testbed, limit = _testbed(episode), _crowd_limit(episode, objective) if objective else MAX_JOBS
    runs = (testbed.run(to_program(formula), 0, limit) for formula in formulas)
    return [(*figures._replace(makespan=figures.makespan - episode.offset), decisions) for figures, decisions in runs]


@functools.lru_cache(maxsize=16)
def _testbed(episode: Episode) -> Testbed:
    return Testbed([episode.instance()], episode.objective)


@functools.lru_cache(maxsize=16)
def _crowd_limit(episode: Episode, objective: Objective) -> int:
    """The number of jobs in the line beyond which a rule has lost to the shortest setup first.

    Only flow time and tardiness grow with that number. So the limit widens by as much as a rule could win back on the
    objective's other terms, or by keeping only the lightest jobs waiting.
    """
    testbed, program = _testbed(episode), to_program(_CROWD_RULE)
    weight = testbed.problems[0].jobs["weight"]
    factor = _CROWD_FACTOR * float(weight.mean() / weight.min())
    if objective.factors.keys() - {"flow", "tardiness"}:
        usual = testbed.run(program, 0)[0]
        growing = objective.flow * usual.flow + objective.tardiness * usual.tardiness
        factor *= objective.value(usual) / growing if growing else MAX_JOBS
    return int(min(factor * testbed.peak_crowd(program, 0), MAX_JOBS)) + _CROWD_MARGIN


@functools.lru_cache(maxsize=128)
def _outline(scenario: Scenario) -> tuple[float, float, int]:
    """How long the warm-up and the measured jobs take to arrive, when known closings repeat, and their operations.

    The period is 0 where there are none, and infinite where they never repeat together.
    """
    instance = scenario.generate(0, "train")
    jobs = scenario.warmup_jobs + scenario.measured_jobs
    duration, operations = float(instance.release[jobs - 1] - scenario.start_time), (instance.routes.job < jobs).sum()
    periods = {machine.shifts.period for machine in instance.line.listed_machines if machine.shifts}
    if "stops" in instance.features:
        periods.add(scenario.stop_period or math.inf)
    longest = max(periods, default=0.0)
    return duration, longest if all(longest % period == 0 for period in periods) else math.inf, max(operations, 1)
