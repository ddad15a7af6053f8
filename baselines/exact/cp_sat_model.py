"""The problem as a CP-SAT model: at each stage, a circuit through the jobs for each machine."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from .bounds import Bounds, Window
from .costs import Delay
from .problem import Plan, Problem, TimedOperation
from .rescaling import MAX_COST
from .stations import Station

Choices = dict[tuple[int, int], Any]


class Interval(NamedTuple):
    """An operation with its setup."""

    begin: Any
    length: Any
    end: Any


class Model:
    """Times and prices must be whole. Every variable is hinted with its value in the known plan."""

    def __init__(self, problem: Problem, known: Plan) -> None:
        self.cp = cp_model.CpModel()
        self._problem, self._bounds = problem, Bounds(problem)
        self._follows: list[Choices] = []  # by stage, and (previous job or dummy, job)
        self._runs_on: list[Choices] = []  # by stage, and (group, job)
        self._intervals: list[dict[int, Interval]] = []
        self._ready: list[Any] = list(problem.ready)
        self._latest = list(problem.ready)
        self._least_completions: list[dict[int, Any]] = []  # by single-machine stage, and job
        self._setup_costs: list[Any] = []
        slots, completions = list(problem.slots(known)), problem.completions(known)
        for stage, (station, windows) in enumerate(zip(problem.stations, self._bounds.windows(known), strict=True)):
            self._add_stage(station, windows, {slot.job: slot for slot in slots if slot.stage == stage})
        late_costs = self._late_costs(problem.late_jobs(known))
        self.cp.minimize(sum([*self._delay_costs(completions), *late_costs, *self._setup_costs]))

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        return self._problem.plan_from(
            [[pair for pair, chosen in follows.items() if solver.boolean_value(chosen)] for follows in self._follows]
        )

    def _add_stage(self, station: Station, windows: dict[int, Window], known: dict[int, TimedOperation]) -> None:
        follows = self._add_sequences(station, known)
        self._add_groups(station, follows, known)
        intervals = {job: self._add_interval(station, window, known[job]) for job, window in windows.items()}
        self._intervals.append(intervals)
        shortest = {job: min(station.times(job).values()) for job in intervals}
        for (i, j), chosen in follows.items():
            if i in intervals:
                self.cp.add(intervals[j].begin >= intervals[i].end).only_enforce_if(chosen)
                self.cp.add(intervals[j].end >= intervals[i].end + station.setups[j][i] + shortest[j]).only_enforce_if(
                    chosen
                )
            elif station.groups[i].free_from:
                self.cp.add(intervals[j].begin >= station.groups[i].free_from).only_enforce_if(chosen)
        for bounds in self._least_completions:
            bounds |= {job: bounds[job] + interval.length for job, interval in intervals.items() if job in bounds}
        if station.machines == 1 and len(intervals) > 1:
            self._add_order(station, follows, intervals, known)

    def _add_sequences(self, station: Station, known: dict[int, TimedOperation]) -> Choices:
        """Every circuit passes node 0. Equal machines share their arcs, which breaks their symmetry."""
        follows = {(i, j): self._boolean(known[j].previous == i) for j, row in station.setups.items() for i in row}
        followed = {slot.previous for slot in known.values()}
        node = {job: index for index, job in enumerate(station.setups, 1)}
        arcs = [(node[i], node[j], chosen) for (i, j), chosen in follows.items() if i in node]
        for job in node:
            first, *others = (follows[dummy, job] for dummy in station.times(job))
            if others:
                options, first = first + sum(others), self._boolean(known[job].previous in station.groups)
                self.cp.add(first == options)
            arcs += [(0, node[job], first), (node[job], 0, self._boolean(job not in followed))]
        if arcs:
            self.cp.add_multiple_circuit(arcs)
        for dummy, group in station.groups.items():
            self.cp.add(sum(follows[dummy, job] for job in group.time) <= len(group.machines))
        self._follows.append(follows)
        return follows

    def _add_groups(self, station: Station, follows: Choices, known: dict[int, TimedOperation]) -> None:
        """A job is on the group of the job or dummy that it follows."""
        runs_on: Choices = {}
        self._runs_on.append(runs_on)
        if len(station.groups) <= 1:
            return
        group_of: dict[int, Any] = {dummy: dummy for dummy in station.groups}
        for job in station.setups:
            options = {dummy: self._boolean(known[job].group == dummy) for dummy in station.times(job)}
            group_of[job] = self.cp.new_int_var_from_domain(cp_model.Domain.from_values(list(options)), "")
            self.cp.add_hint(group_of[job], known[job].group)
            self.cp.add_exactly_one(options.values())
            for dummy, chosen in options.items():
                self.cp.add(group_of[job] == dummy).only_enforce_if(chosen)
                runs_on[dummy, job] = chosen
        for (previous, job), chosen in follows.items():
            self.cp.add(group_of[job] == group_of[previous]).only_enforce_if(chosen)

    def _add_interval(self, station: Station, window: Window, known: TimedOperation) -> Interval:
        job, follows, runs_on = known.job, self._follows[-1], self._runs_on[-1]
        least, setups = station.least_time(job), station.setups[job]
        interval = Interval(
            self._integer(window.earliest - least, window.latest - least, known.setup_start),
            self._integer(least, station.longest_time(job), known.end - known.setup_start),
            self._integer(*window, known.end),
        )
        setup = sum(time * follows[previous, job] for previous, time in setups.items())
        processing = sum(time * runs_on.get((dummy, job), 1) for dummy, time in station.times(job).items())
        if rate := self._problem.costs.setup_rates.get(job):
            charged = self._integer(min(setups.values()), max(setups.values()), setups[known.previous])
            self.cp.add(charged == setup)
            self._setup_costs.append(rate * charged)
        self.cp.add(interval.length == setup + processing)
        self.cp.add(interval.end == interval.begin + interval.length)
        self.cp.add(interval.begin >= self._ready[job])
        self._ready[job], self._latest[job] = interval.end, window.latest
        return interval

    def _add_order(
        self, station: Station, follows: Choices, intervals: dict[int, Interval], known: dict[int, TimedOperation]
    ) -> None:
        """On a single machine, of any two jobs one delays the other. The sequences imply it, but this prunes sooner."""
        (dummy,), place, before = station.groups, {job: index for index, job in enumerate(known)}, {}
        for i, j in itertools.combinations(intervals, 2):
            before[i, j] = self._boolean(place[i] < place[j])
            before[j, i] = ~before[i, j]
        for (i, j), chosen in before.items():
            self.cp.add(intervals[j].begin >= intervals[i].end).only_enforce_if(chosen)
            self.cp.add_implication(follows[i, j], chosen)
            self.cp.add_implication(follows[dummy, i], chosen)
        opening = self._integer(0, max(self._latest), next(iter(known.values())).setup_start)
        self.cp.add_min_equality(opening, [interval.begin for interval in intervals.values()])
        least, least_ends = {job: station.least_time(job) for job in intervals}, {}
        for job, interval in intervals.items():
            turn = opening + sum(least[other] * before[other, job] for other in intervals if other != job)
            self.cp.add(opening == interval.begin).only_enforce_if(follows[dummy, job])
            self.cp.add(interval.begin >= turn)
            least_ends[job] = turn + interval.length
        self._least_completions.append(least_ends)

    def _delay_costs(self, known: Mapping[int, float]) -> Iterator[Any]:
        """A delay of one job that is sure to pass its limit is linear in that job's completion."""
        rates: Counter[int] = Counter()
        for delay in filter(lambda delay: delay.rate, self._problem.costs.delays):
            (job, limit), *others = delay.limits.items()
            if others or limit > self._bounds.completions[job]:
                yield delay.rate * self._add_delay(delay, known)
            else:
                rates[job] += int(delay.rate)
                yield -delay.rate * limit
        if rates:
            step = math.gcd(*rates.values())
            yield step * self._add_total({job: rate // step for job, rate in rates.items()}, known)

    def _add_delay(self, delay: Delay, known: Mapping[int, float]) -> Any:
        length = self._integer(0, delay.length(self._latest), delay.length(known))
        for job, limit in delay.limits.items():
            self.cp.add(length >= self._ready[job] - limit)
        for stage, intervals in enumerate(self._intervals):
            jobs, machines, offset = self._bounds.load(delay, stage)
            if len(jobs) > machines:
                self.cp.add(machines * (length - offset) >= sum(intervals[job].length for job in jobs))
        return length

    def _add_total(self, weights: Mapping[int, int], known: Mapping[int, float]) -> Any:
        """The weighted sum of some jobs' completions, bounded by each order on a single machine."""

        def weighted(times: Any) -> Any:
            return sum(weight * times[job] for job, weight in weights.items())

        if sum(weights.values()) * self._problem.horizon * (4 * len(self._intervals) + 4) > MAX_COST:
            return weighted(self._ready)  # the bounds could overflow
        total = self._integer(0, weighted([math.ceil(time) for time in self._latest]), weighted(known))
        self.cp.add(total == weighted(self._ready))
        for bounds in self._least_completions:
            self.cp.add(total >= weighted(dict(enumerate(self._ready)) | bounds))
        return total

    def _late_costs(self, known: list[int]) -> Iterator[Any]:
        for job, (price, due, paths) in self._problem.costs.lateness.items():
            is_late = self._boolean(job in known)
            self.cp.add(self._ready[job] <= due).only_enforce_if(~is_late)
            for path in paths:
                chosen = [self._follows[stage][previous, each] for stage, _, previous, each in path]
                chosen += [self._runs_on[stage][group, each] for stage, group, _, each in path if self._runs_on[stage]]
                self.cp.add_bool_or([is_late, *(~choice for choice in chosen)])
            yield price * is_late

    def _integer(self, low: float, high: float, hint: float) -> Any:
        variable = self.cp.new_int_var(int(low), math.ceil(high), "")
        self.cp.add_hint(variable, int(hint))
        return variable

    def _boolean(self, hint: bool) -> Any:
        variable = self.cp.new_bool_var("")
        self.cp.add_hint(variable, hint)
        return variable
