"""The problem as a CP-SAT model: an interval for each operation, and the costs of the jobs' completions."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ortools.sat.python import cp_model

from .bounds import Bounds
from .costs import Delay
from .cp_sat_stages import Circuits, HintedModel, Intervals, StageModel
from .problem import Plan, Problem
from .rescaling import MAX_COST


class Model:
    """Times and prices must be whole. Every variable is hinted with its value in the known plan."""

    def __init__(self, problem: Problem, known: Plan) -> None:
        self.cp = HintedModel()
        self._problem, self._bounds = problem, Bounds(problem)
        slots, windows = {slot.operation: slot for slot in problem.slots(known)}, self._bounds.windows(known)
        needs_arcs = any(lateness.late_paths for lateness in problem.costs.lateness.values())
        self._stages: list[StageModel] = [
            (Circuits if needs_arcs or station.has_changeovers else Intervals)(self.cp, station, windows, slots)
            for station in problem.stations
        ]
        self._ready: list[Any] = list(problem.ready)
        self._latest, setup_costs = list(problem.ready), []
        for operation, (job, stage, lag, not_before, _) in problem.visits.items():
            interval = self._stages[stage].intervals[operation]
            self.cp.add(interval.begin >= self._ready[job])
            self.cp.add(interval.begin >= not_before)
            self._ready[job], self._latest[job] = interval.end + lag, windows[operation].latest + lag
            if rate := problem.costs.setup_rates.get(job):
                setup_costs.append(rate * self._stages[stage].setup(operation))
        late_costs = self._late_costs(problem.late_jobs(known))
        self.cp.minimize(sum([*self._delay_costs(problem.completions(known)), *late_costs, *setup_costs]))

    def plan(self, solver: cp_model.CpSolver) -> Plan:
        return self._problem.plan_from([stage.pairs(solver) for stage in self._stages])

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
        length = self.cp.integer(0, delay.length(self._latest), delay.length(known))
        for job, limit in delay.limits.items():
            self.cp.add(length >= self._ready[job] - limit)
        for index, stage in enumerate(self._stages):
            operations, machines, offset = self._bounds.load(delay, index)
            if len(operations) > machines:
                self.cp.add(machines * (length - offset) >= sum(stage.intervals[each].length for each in operations))
        return length

    def _add_total(self, weights: Mapping[int, int], known: Mapping[int, float]) -> Any:
        """The weighted sum of some jobs' completions, bounded by each order on a single machine."""

        def weighted(times: Any) -> Any:
            return sum(weight * times[job] for job, weight in weights.items())

        longest_route = max(Counter(visit.job for visit in self._problem.visits.values()).values(), default=0)
        if sum(weights.values()) * self._problem.horizon * (4 * longest_route + 4) > MAX_COST:
            return weighted(self._ready)  # the bounds could overflow
        total = self.cp.integer(0, weighted([math.ceil(time) for time in self._latest]), weighted(known))
        self.cp.add(total == weighted(self._ready))
        for least_ends in filter(None, (stage.least_ends for stage in self._stages)):
            bounds: dict[int, Any] = {}
            for operation, (job, stage, lag, *_) in self._problem.visits.items():
                if operation in least_ends:
                    bounds[job] = least_ends[operation] + lag
                elif job in bounds:
                    bounds[job] += self._stages[stage].intervals[operation].length + lag
            self.cp.add(total >= weighted(dict(enumerate(self._ready)) | bounds))
        return total

    def _late_costs(self, known: list[int]) -> Iterator[Any]:
        for job, (price, due, paths) in self._problem.costs.lateness.items():
            is_late = self.cp.boolean(job in known)
            self.cp.add(self._ready[job] <= due).only_enforce_if(~is_late)
            for path in paths:
                chosen = [choice for arc in path for choice in self._stages[arc.stage].choices(arc)]
                self.cp.add_bool_or([is_late, *(~choice for choice in chosen)])
            yield price * is_late
