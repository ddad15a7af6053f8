"""A lower bound on a problem's cost, and a time window for each operation, without search."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .costs import Delay
from .problem import Plan, Problem
from .stations import Station


class Window(NamedTuple):
    """When an operation can end."""

    earliest: float
    latest: float


class StageLoad(NamedTuple):
    """A delay is at least `offset` plus the time that these jobs take at a stage, over its machines."""

    jobs: Sequence[int]
    machines: int
    offset: float


class Bounds:
    """Bounds from the relaxation in which no job waits, and each gets its least setups and its fastest machines."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.completions = dict(enumerate(problem.ready))
        self._arrivals: list[dict[int, float]] = []
        self._ends: list[dict[int, float]] = []
        setups = dict.fromkeys(self.completions, 0.0)
        for station in problem.stations:
            self._arrivals.append({job: self.completions[job] for job in station.setups})
            for job in station.setups:
                # Added in the simulator's order, so that a job that is late here is late there too.
                start = self.completions[job] + station.least_setup(job)
                self.completions[job] = start + min(station.times(job).values())
                setups[job] += station.least_setup(job)
            self._ends.append({job: self.completions[job] for job in station.setups})
        late = [job for job, lateness in problem.costs.lateness.items() if self.completions[job] > lateness.due]
        self._least_cost = problem.costs.total(self.completions, setups, late)

    def lower_bound(self) -> float:
        """That relaxation's cost, and for each term the least that the queue at one stage must add to it."""
        terms = defaultdict(list)
        for delay in self._problem.costs.delays:
            terms[delay.term].append(delay)
        stages = range(len(self._problem.stations))
        queueing = (max(self._queueing_cost(delays, stage) for stage in stages) for delays in terms.values())
        return self._least_cost + math.fsum(queueing)

    def windows(self, known: Plan) -> list[dict[int, Window]]:
        """By stage and job. Every plan that is no worse than the known one stays inside them.

        A window closes where this job's delay alone would make a plan worse than the known one.
        """
        problem = self._problem
        latest = self._latest_completions(problem.cost(known) * (1 + 1e-12) - self._least_cost)
        windows, horizon = [], max(problem.ready)
        for station, ends in zip(problem.stations, self._ends, strict=True):
            horizon = min(horizon + sum(map(station.longest_time, ends)), problem.horizon)
            lasts = {job: min(horizon, latest[job] - (self.completions[job] - end)) for job, end in ends.items()}
            windows.append({job: Window(end, max(end, lasts[job])) for job, end in ends.items()})
        return windows

    def load(self, delay: Delay, stage: int) -> StageLoad:
        """No machine starts before the first of the jobs arrives, and the last of them has its later stages to go."""
        arrivals, ends = self._arrivals[stage], self._ends[stage]
        jobs = [job for job in delay.limits if job in ends]
        first = min((arrivals[job] for job in jobs), default=0)
        rest = min((self.completions[job] - ends[job] + (first - delay.limits[job]) for job in jobs), default=0)
        return StageLoad(jobs, max(min(self._problem.stations[stage].machines, len(jobs)), 1), rest)

    def _queueing_cost(self, delays: Sequence[Delay], stage: int) -> float:
        """For the delays of one term."""
        station = self._problem.stations[stage]
        if len(delays) == 1:
            return delays[0].rate * max(self._least_length(delays[0], stage) - delays[0].length(self.completions), 0.0)
        limits = {job: limit for delay in delays for job, limit in delay.limits.items() if job in station.setups}
        # Waiting costs nothing until a job's slack is used up.
        slack = math.fsum(max(limit - self.completions[job], 0.0) for job, limit in limits.items())
        waiting = _least_waiting(station, {job: self._arrivals[stage][job] for job in limits})
        return min(delay.rate for delay in delays) * max(waiting - slack, 0.0)

    def _least_length(self, delay: Delay, stage: int) -> float:
        """Each machine waits for its first job, and its last has more to go (Santos, Hunsucker and Deal, 1995)."""
        jobs, machines, _ = self.load(delay, stage)
        arrivals = sorted(self._arrivals[stage][job] for job in jobs)
        rests = sorted(self.completions[job] - self._ends[stage][job] - delay.limits[job] for job in jobs)
        work = list(map(self._problem.stations[stage].least_time, jobs))
        length = math.fsum(arrivals[:machines] + work + rests[:machines]) / machines
        return math.ceil(length) if all(time % 1 == 0 for time in arrivals + work + rests) else length

    def _latest_completions(self, spare: float) -> dict[int, float]:
        """When each job's delay alone would use up all the spare cost."""
        slopes = defaultdict(list)
        for delay in self._problem.costs.delays:
            length = delay.length(self.completions)
            for job, limit in delay.limits.items():
                slopes[job].append((length - (self.completions[job] - limit), delay.rate))
        latest = {job: end + _affordable_wait(slopes[job], spare) for job, end in self.completions.items()}
        for job, (price, due, _) in self._problem.costs.lateness.items():
            if self.completions[job] <= due and price > spare:
                latest[job] = min(latest[job], due)
        return latest


def _least_waiting(station: Station, arrivals: dict[int, float]) -> float:
    """A bound on some jobs' total delay at a stage. If all came with the first, shortest first would be best."""
    longest_first, first = sorted(map(station.least_time, arrivals), reverse=True), min(arrivals.values(), default=0.0)
    queueing = math.fsum(place // station.machines * time for place, time in enumerate(longest_first))
    return max(queueing - math.fsum(arrival - first for arrival in arrivals.values()), 0.0)


def _affordable_wait(slopes: Iterable[tuple[float, float]], spare: float) -> float:
    """The wait that costs `spare`, if each (free wait, rate) charges its rate for any wait beyond the free one."""
    ordered = sorted(slopes)
    rates = itertools.accumulate(rate for _, rate in ordered)
    credits = itertools.accumulate(free * rate for free, rate in ordered)
    return min(((spare + credit) / rate for rate, credit in zip(rates, credits, strict=True) if rate), default=math.inf)
