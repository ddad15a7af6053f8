"""The fixed sets of lines, and the instances that a comparison's seeds stand for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dffl_env import InputError, Instance, Objective, Scenario
from dffl_env.common.checks import check_integer, check_option
from dffl_env.kernel_api import derive_key
from dffl_env.scenarios.sources import Source

_STEADY = ("steady-u85-s20", "steady-u95-s20", "steady-u95-s40", "steady-bottleneck", "steady-families")
_PLANTS = ("plant-changeovers", "plant-machines", "plant-breakdowns", "plant-shifts", "plant-all")
# A released version never changes: other lines, or another window, make a new one.
SUITES = {
    "standard-v1": (*_STEADY, *_PLANTS),
    "standard-v2": (*_STEADY, "steady-tight", *_PLANTS, "plant-tight"),
    "jobshops-v1": (
        *("jobshop-full-u95", "jobshop-missing-u95"),
        *("jobshop-tight-u85", "jobshop-tight-u95", "jobshop-weighted-u85", "jobshop-weighted-u95"),
    ),
}
_NEWEST = {"standard": "standard-v2", "jobshops": "jobshops-v1"}
MOVING_WINDOW = frozenset({"standard-v1", "standard-v2"})
"""The suites in which each seed draws its warm-up. The others keep the windows of their published figures."""
WARMUP_JOBS = range(500, 2501)
_TRAILING_JOBS = 1450
MAX_REPLICATIONS = 1_000_000


def checked_seeds(seed: int, replications: int) -> range:
    seed = check_integer(seed, "seed")
    return range(seed, seed + check_integer(replications, "replications", 1, MAX_REPLICATIONS))


def pinned_suite(name: str) -> str:
    """The versioned name that a suite's name stands for."""
    name = check_option(name.lower(), "suite", [*_NEWEST, *SUITES])
    return _NEWEST.get(name, name)


@dataclass(frozen=True)
class Instances:
    """Draws the instance of a seed. If the window moves, neither the clock nor a count finds the measured jobs."""

    source: Source | Instance
    split: str
    window_moves: bool = False

    def draw(self, seed: int) -> Instance:
        scenario = self.source
        if isinstance(scenario, Instance):
            return scenario
        if self.window_moves and isinstance(scenario, Scenario):
            warmup = WARMUP_JOBS[derive_key("window", scenario.name, self.split, seed) % len(WARMUP_JOBS)]
            scenario = scenario.replace(warmup_jobs=warmup, trailing_jobs=_TRAILING_JOBS)
        return scenario.generate(seed, self.split)

    def objective(self, given: Objective | None) -> Objective:
        """The given one, or else the line's own."""
        return Objective.of(given, None, self.source.scenario if isinstance(self.source, Instance) else self.source)

    @cached_property
    def can_lengthen(self) -> bool:
        """Whether more arrivals can settle a score. On an overloaded line they would only raise it further."""
        return isinstance(self.source, Scenario) and not self.source.overload_warning

    def lengthened(self, instance: Instance, seed: int, factor: int) -> Instance | None:
        """A seed's instance with `factor` times as many jobs, or None if that passes a limit of size.

        It starts with the same jobs, and measures the same ones. Its setups and breakdowns are the same too.
        """
        scenario, count = instance.scenario, factor * len(instance)
        assert scenario is not None
        try:
            longer = scenario.replace(trailing_jobs=count - scenario.warmup_jobs - scenario.measured_jobs)
            drawn = longer.generate(seed, self.split)
        except InputError:
            return None
        # A fit measures whole releases, so its window can depend on where the list ends.
        measured = np.pad(instance.measured, (0, count - len(instance)))
        return drawn if np.array_equal(drawn.measured, measured) else drawn.take(measured=measured)

    def replication(self, seed: int) -> int | None:
        """What gives the agent's generator a stream of its own. A given instance is played as `dffl run` plays it."""
        return None if isinstance(self.source, Instance) else seed

    @property
    def cells(self) -> int:
        """Jobs times stages, or the most operations if those are more. A run's memory grows by it."""
        source = self.source
        if not isinstance(source, Scenario):
            instances = [source] if isinstance(source, Instance) else source.samples
            return max(max(len(each) * len(each.stages), len(each.routes)) for each in instances)
        return source.job_count * max(len(source.stage_names), source._longest_route)
