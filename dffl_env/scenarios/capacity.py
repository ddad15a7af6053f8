"""The loads and the arrival rate that follow from a scenario's settings."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common.errors import InputError
from ..common.limits import MAX_TIME
from ..model.intervals import merge
from ..model.line import Line
from ..model.machine import Machine
from .loads import tightest_drawn_group, tightest_group
from .settings import ScenarioSettings
from .streams import StreamKey, stream_key

Machines = Sequence[Sequence[Machine]]
"""By stage. A stage of plain machines has none listed."""

_SAMPLED_LINES = 20
_LONG_QUEUE = 50  # jobs, from which a rule can make a batch of each family
_FULL = 1 - 1e-12


@dataclass(frozen=True, kw_only=True)
class LoadedSettings(ScenarioSettings):
    """Settings, with what they imply for each stage's load."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_eligibility()

    def mean_gap(self, machines: Sequence[int] | Line) -> float:
        """The mean time between arrivals, on the clock. With `all_at_start`, the tightest stage's time for a job.

        Args:
            machines: The line of an instance, or the number of machines at each stage.
        """
        return self.interarrival_mean or self._gap(self._cycle_times(*self._line_of(machines)))

    def loads(self, machines: Sequence[int] | Line | None = None) -> tuple[float, ...]:
        """Each stage's load as a share of its open time, with mean setups, speeds, eligibility and downtime.

        With `all_at_start`, it is the time that the stage needs for its work, over that of the tightest stage.

        Args:
            machines: The line of an instance, or the number of machines at each stage, by default the fewest possible.
                Without a line, speeds and families that are drawn are those of the tightest of 20 sample lines.
        """
        return self._loads(machines, 1.0)

    @property
    def overload_warning(self) -> str | None:
        """One line for the user if a stage can have a load of 1 or more, even under a rule that batches families."""
        if self.all_at_start or (highest := max(self.loads())) < _FULL or self._batched_load < _FULL:
            return None
        return (
            f"{self.name} is overloaded (stage load up to {highest:.2f} with mean setups): "
            "expect no steady state, and scores that depend on the run's length."
        )

    @property
    def changeover_note(self) -> str | None:
        """One line for the user if the line keeps up with its arrivals only under a rule that batches families."""
        if self.all_at_start or (highest := max(self.loads())) < _FULL or self._batched_load >= _FULL:
            return None
        return (
            f"{self.name} has a load of {highest:.2f} with mean setups, and {max(self._loads(None, 0.0)):.2f} without "
            "changeovers: a rule that ignores setups may fall ever further behind."
        )

    @property
    def _batched_load(self) -> float:
        """The highest load if a long queue is worked off with one changeover for each family."""
        return max(self._loads(None, min(len(self.family_names) / _LONG_QUEUE, 1.0) if self.families else 1.0))

    def _loads(self, machines: Sequence[int] | Line | None, changeovers: float) -> tuple[float, ...]:
        line = self._line_of(machines) if machines else self._smallest_line
        gap = self._gap(self._cycle_times(*line))
        return tuple(time / gap for time in self._cycle_times(*line, changeovers))

    def _gap(self, cycle_times: Sequence[float]) -> float:
        return self.interarrival_mean or max(cycle_times) / (self.load or 1.0)

    def _draw_machines(self, counts: Sequence[int], key: StreamKey) -> Machines:
        pairs = enumerate(zip(self._recipes, counts, strict=True))
        return [recipe.draw(count, key, index) for index, (recipe, count) in pairs]

    @cached_property
    def _smallest_line(self) -> tuple[Sequence[int], Machines]:
        return self._line_of([int(min(recipe.count.parameters)) for recipe in self._recipes])

    def _line_of(self, machines: Sequence[int] | Line) -> tuple[Sequence[int], Machines]:
        if isinstance(machines, Line):
            counts, own = [each.machines for each in machines.stages], [each.machine_list for each in machines.stages]
            pairs = zip(self._recipes, own, strict=True)
            if all(recipe.is_listed == bool(listed) for recipe, listed in pairs):
                self._check_counts(counts)
                return counts, own
            machines = counts  # it is no line of this scenario, so only its size can be used
        self._check_counts(machines)
        seeds = range(_SAMPLED_LINES if any(recipe.draws_capacity for recipe in self._recipes) else 1)
        lines = [self._draw_machines(machines, stream_key(seed, "train", imagined=True)) for seed in seeds]
        return machines, max(lines, key=lambda line: max(self._cycle_times(machines, line)))

    def _check_counts(self, counts: Sequence[int]) -> None:
        for name, recipe, count in zip(self.stage_names, self._recipes, counts, strict=True):
            if not recipe.is_counted and count != len(recipe.templates):
                raise InputError(f"stage {name!r} lists {len(recipe.templates)} machines in the scenario, not {count}")

    def _cycle_times(self, counts: Sequence[int], machines: Machines, changeovers: float = 1.0) -> list[float]:
        """By stage, the mean gap between arrivals that would load it fully, with this share of the mean setup."""
        times = []
        for recipe, count, listed, (processing, changeover, own_setup), eligible in zip(
            self._recipes, counts, machines, self._means, self._per_stage("eligible_machines"), strict=True
        ):
            setup = changeover * changeovers + own_setup
            work = self._visit_share * (processing + setup)
            if not listed:
                times.append(work / count)
                continue
            capacity = [
                share * (processing + setup) / (processing / machine.speed + setup)
                for machine, share in zip(listed, recipe.open_shares(count), strict=True)
            ]
            shares = self._shares_by_machines(listed)
            load = tightest_group(shares, capacity)
            times.append(work * max(load, tightest_drawn_group(shares, capacity, eligible.outcomes) if eligible else 0))
        return times

    def _duration(self, cycle_times: Sequence[float], machines: Machines) -> float:
        """How long a run can plausibly go on after its last arrival.

        It is half as long again as the arrivals take, or so long that the tightest stage could by then have done the
        work of all jobs twice. For short lists, one job can also pass five times over the slowest machines, wait for
        each pattern of shifts, and sit through every stop.
        """
        gap = 0.0 if self.all_at_start else self._gap(cycle_times)
        duration = self.job_count * max(2 * max(cycle_times) - gap, gap / 2)
        rounds = self._longest_route if self.repeat_stages else 1  # the most visits of a job to one stage
        stages = zip(self._passages, machines, self._means, self._per_stage("lag"), strict=True)
        for passage, listed, (processing, changeover, own_setup), lag in stages:
            time = processing / min([machine.speed for machine in listed], default=1.0) + changeover + own_setup
            duration += passage * max(rounds / len(machines), 1) * (time + (lag.mean if lag else 0.0))
        return min(duration + rounds * self._waits, MAX_TIME)

    @cached_property
    def _passages(self) -> list[float]:
        return [5 / min(recipe.open_shares(1)) for recipe in self._recipes]

    @cached_property
    def _waits(self) -> float:
        """The longest that one job can wait for shifts and stops."""
        patterns = (frozenset(each.shifts for each in recipe.templates if each.shifts) for recipe in self._recipes)
        periods = (max((each.period for each in stage), default=0.0) for stage, _ in itertools.groupby(patterns))
        stops = merge(*(each._stops for recipe in self._recipes for each in recipe.templates))
        return math.fsum([*periods, *np.diff(stops).ravel().tolist()])

    def _shares_by_machines(self, machines: Sequence[Machine]) -> dict[int, float]:
        """The share of the jobs that each set of machines can run, with a bit for each machine."""
        general = sum(1 << place for place, machine in enumerate(machines) if machine.families is None)
        able = dict.fromkeys(self._family_shares, general)
        for place, machine in enumerate(machines):
            for family in machine.families or ():
                if family in able:
                    able[family] |= 1 << place
        shares: dict[int, float] = defaultdict(float)
        for name, share in self._family_shares.items():
            shares[able[name]] += share
        return shares

    @cached_property
    def _family_shares(self) -> dict[str | None, float]:
        """Of the families that occur."""
        weights = self.family_weights or [1.0] * len(self.family_names)
        pairs, total = zip(self.family_names, weights, strict=True), math.fsum(weights)
        return {name: weight / total for name, weight in pairs if weight} or {None: 1.0}

    @cached_property
    def _means(self) -> list[tuple[float, float, float]]:
        """By stage, an operation's mean actual time at speed 1, its mean changeover, and its mean own setup."""
        fields = map(self.per_stage, ("setup", "own_setup", "processing", "actual", "machine_time_factor"))
        return [
            (math.prod(each.mean for each in factors if each), setup.mean, own.mean if own else 0.0)
            for setup, own, *factors in zip(*fields, strict=True)
        ]

    @cached_property
    def _visit_share(self) -> float:
        """A job's mean number of operations at each stage."""
        count = len(self.stage_names)
        if self.operations:
            return self.operations.mean / count
        # A job that would skip every stage keeps one of them.
        visits = [1 - skip + math.prod([skip] * count) / count for skip in self.skip_probabilities]
        return math.fsum(visits) / len(visits)

    def _check_eligibility(self) -> None:
        for name, recipe in zip(self.stage_names, self._recipes, strict=True):
            if all(machine.families is not None for machine in recipe.templates):
                run = {family for machine in recipe.templates for family in machine.families or ()}
                for family in self._family_shares:
                    if family not in run:
                        jobs = f"the family {family!r}" if family else "jobs without a family"
                        raise InputError(f"stage {name!r}: no machine is eligible for {jobs}; see their families")
