"""A lower bound on a problem's cost, and a time window for each operation, without search."""

import heapq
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
    """A delay is at least `offset` plus the time that these operations take at a stage, over its machines."""

    operations: Sequence[int]
    machines: int
    offset: float


class Bounds:
    """Bounds from the relaxation in which no job waits, and each gets its least setups and its fastest machines."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.completions = dict(enumerate(problem.ready))
        self._arrivals, self._ends = dict[int, float](), dict[int, float]()
        setups = dict.fromkeys(self.completions, 0.0)
        for operation, (job, stage, lag, not_before, _) in problem.visits.items():
            station, arrival = problem.stations[stage], max(self.completions[job], not_before)
            # Added in the simulator's order, so that a job that is late here is late there too.
            end = arrival + (setup := station.least_setup(operation)) + min(station.times(operation).values())
            self._arrivals[operation], self._ends[operation], self.completions[job] = arrival, end, end + lag
            setups[job] += setup
        self._rests = dict[int, float]()  # the least time from an operation's end to its job's completion
        to_go: dict[int, float] = dict.fromkeys(self.completions, 0)  # whole, if the times are
        for operation, (job, stage, lag, *_) in reversed(list(problem.visits.items())):
            self._rests[operation] = to_go[job] + lag
            to_go[job] = self._rests[operation] + problem.stations[stage].least_time(operation)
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

    def windows(self, known: Plan) -> dict[int, Window]:
        """By operation. Every plan that is no worse than the known one stays inside them.

        A window closes where this job's delay alone would make a plan worse than the known one.
        """
        problem, visits = self._problem, self._problem.visits
        latest = self._latest_completions(problem.cost(known) * (1 + 1e-12) - self._least_cost)
        work = sum(problem.stations[visit.stage].longest_time(each) + visit.lag for each, visit in visits.items())
        horizon = min(max([*problem.ready, *(visit.not_before for visit in visits.values())]) + work, problem.horizon)
        return {
            each: Window(end, max(end, min(horizon, latest[visits[each].job]) - self._rests[each]))
            for each, end in self._ends.items()
        }

    def load(self, delay: Delay, stage: int) -> StageLoad:
        """No machine starts before the first operation arrives, and after the last its job has more to go."""
        tails = self._tails(delay, stage)
        offset = min(map(self._arrivals.__getitem__, tails), default=0) + min(tails.values(), default=0)
        return StageLoad(list(tails), max(min(self._problem.stations[stage].machines, len(tails)), 1), offset)

    def _tails(self, delay: Delay, stage: int) -> dict[int, float]:
        """By the operations at a stage that a delay depends on, the least that it is above their ends."""
        jobs = {each: self._problem.visits[each].job for each in self._problem.stations[stage].setups}
        return {each: self._rests[each] - delay.limits[job] for each, job in jobs.items() if job in delay.limits}

    def _queueing_cost(self, delays: Sequence[Delay], stage: int) -> float:
        """For the delays of one term."""
        station, visits = self._problem.stations[stage], self._problem.visits
        if len(delays) == 1:
            return delays[0].rate * max(self._least_length(delays[0], stage) - delays[0].length(self.completions), 0.0)
        limits = {job: limit for delay in delays for job, limit in delay.limits.items()}
        # A job's waits at two visits can be one and the same, so only its first visit counts.
        chosen = {visits[each].job: each for each in reversed(list(station.setups)) if visits[each].job in limits}
        # Waiting costs nothing until a job's slack is used up.
        slack = math.fsum(
            max(limits[job], self.completions[job]) - self._ends[each] - self._rests[each]
            for job, each in chosen.items()
        )
        waiting = _least_waiting(station, {each: self._arrivals[each] for each in chosen.values()})
        return min(delay.rate for delay in delays) * max(waiting - slack, 0.0)

    def _least_length(self, delay: Delay, stage: int) -> float:
        """From the work of the whole stage, and from that which only one machine can do."""
        station, tails, alone = self._problem.stations[stage], self._tails(delay, stage), defaultdict(list)
        work, machines = [*map(station.least_time, tails)], max(min(station.machines, len(tails)), 1)
        arrivals, rests = [self._arrivals[each] for each in tails], list(tails.values())
        # Each machine waits for its first job, and its last has more to go (Santos, Hunsucker and Deal, 1995).
        length = math.fsum(sorted(arrivals)[:machines] + work + sorted(rests)[:machines]) / machines
        for each, arrival, time, rest in zip(tails, arrivals, work, rests, strict=True):
            alone[self._problem.visits[each].only_machine].append((arrival, time, rest))
        length = max([length, *(_preemptive_length(own) for machine, own in alone.items() if machine >= 0)])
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


def _preemptive_length(operations: Iterable[tuple[float, float, float]]) -> float:
    """The best latest end plus tail on one machine that may interrupt, for (arrival, time, tail) (Jackson, 1955)."""
    now, length, queue = -math.inf, -math.inf, list[list[float]]()
    for arrival, time, tail in [*sorted(operations), (math.inf, 0, 0)]:
        while queue and now + queue[0][1] <= arrival:
            priority, left = heapq.heappop(queue)
            now += left
            length = max(length, now - priority)
        if queue:
            queue[0][1] -= arrival - now
        now = arrival
        heapq.heappush(queue, [-tail, time])
    return length


def _least_waiting(station: Station, arrivals: dict[int, float]) -> float:
    """A bound on some operations' total delay at a stage. If all came with the first, shortest first would be best."""
    longest_first, first = sorted(map(station.least_time, arrivals), reverse=True), min(arrivals.values(), default=0.0)
    queueing = math.fsum(place // station.machines * time for place, time in enumerate(longest_first))
    return max(queueing - math.fsum(arrival - first for arrival in arrivals.values()), 0.0)


def _affordable_wait(slopes: Iterable[tuple[float, float]], spare: float) -> float:
    """The wait that costs `spare`, if each (free wait, rate) charges its rate for any wait beyond the free one."""
    ordered = sorted(slopes)
    rates = itertools.accumulate(rate for _, rate in ordered)
    credits = itertools.accumulate(free * rate for free, rate in ordered)
    return min(((spare + credit) / rate for rate, credit in zip(rates, credits, strict=True) if rate), default=math.inf)
