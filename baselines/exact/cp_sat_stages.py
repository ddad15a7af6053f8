"""A stage in a CP-SAT model: intervals that share its machines, or with changeovers a circuit for each machine."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from .bounds import Window
from .costs import Arc
from .problem import TimedOperation
from .stations import Station

_MOST_ORDERED = 60  # operations of a machine without changeovers


class HintedModel(cp_model.CpModel):
    """Each variable comes with its value in the known plan."""

    def integer(self, low: float, high: float, hint: float) -> Any:
        variable = self.new_int_var(int(low), math.ceil(high), "")
        self.add_hint(variable, int(hint))
        return variable

    def boolean(self, hint: bool) -> Any:
        variable = self.new_bool_var("")
        self.add_hint(variable, hint)
        return variable


class Interval(NamedTuple):
    """An operation with its setup."""

    begin: Any
    length: Any
    end: Any


class StageModel:
    """Each operation has an interval and a group. Equal machines share their variables, which breaks their symmetry."""

    def __init__(
        self, cp: HintedModel, station: Station, windows: Mapping[int, Window], slots: Mapping[int, TimedOperation]
    ) -> None:
        self._cp, self._station = cp, station
        self._known = {operation: slot for operation, slot in slots.items() if operation in station.setups}
        self._follows: dict[tuple[int, int], Any] = {}  # by (previous operation or dummy, operation)
        self._runs_on: dict[tuple[int, int], Any] = {}  # by (group, operation), if there are several groups
        self.least_ends: dict[int, Any] = {}  # on a single machine, by the order alone
        self._add_arcs()
        self.intervals = {operation: self._add_interval(operation, windows[operation]) for operation in station.setups}
        self._share_machines()
        if (
            station.machines == 1
            and len(self.intervals) > 1
            and (self._follows or len(self.intervals) <= _MOST_ORDERED)
        ):
            self._add_order(max(windows[operation].latest for operation in self.intervals))

    def pairs(self, solver: cp_model.CpSolver) -> Iterator[tuple[int, int]]:
        """Each operation of the solver's plan, after the operation or dummy that it follows."""
        raise NotImplementedError

    def setup(self, operation: int) -> Any:
        return self._station.least_setup(operation)

    def choices(self, arc: Arc) -> list[Any]:
        """Those that make the arc."""
        return [
            self._follows[arc.previous, arc.operation],
            *([self._runs_on[arc.group, arc.operation]] if self._runs_on else []),
        ]

    def _add_arcs(self) -> None:
        pass

    def _share_machines(self) -> None:
        raise NotImplementedError

    def _add_interval(self, operation: int, window: Window) -> Interval:
        cp, station, known = self._cp, self._station, self._known[operation]
        least, times = station.least_time(operation), station.times(operation)
        if len(station.groups) > 1:
            self._runs_on |= {(dummy, operation): cp.boolean(known.group == dummy) for dummy in times}
            cp.add_exactly_one(self._runs_on[dummy, operation] for dummy in times)
        interval = Interval(
            cp.integer(window.earliest - least, window.latest - least, known.setup_start),
            cp.integer(least, station.longest_time(operation), known.end - known.setup_start),
            cp.integer(*window, known.end),
        )
        processing = sum(time * self._runs_on.get((dummy, operation), 1) for dummy, time in times.items())
        cp.add(interval.length == self._setup_sum(operation) + processing)
        cp.add(interval.end == interval.begin + interval.length)
        return interval

    def _setup_sum(self, operation: int) -> Any:
        return self._station.least_setup(operation)

    def _add_order(self, latest: float) -> None:
        """On a single machine, of any two operations one delays the other. That is implied, but this prunes sooner."""
        cp, intervals, follows = self._cp, self.intervals, self._follows
        (dummy,), place, before = self._station.groups, {each: index for index, each in enumerate(self._known)}, {}
        for i, j in itertools.combinations(intervals, 2):
            before[i, j] = cp.boolean(place[i] < place[j])
            before[j, i] = ~before[i, j]
        for (i, j), chosen in before.items():
            cp.add(intervals[j].begin >= intervals[i].end).only_enforce_if(chosen)
            if follows:
                cp.add_implication(follows[i, j], chosen)
                cp.add_implication(follows[dummy, i], chosen)
        opening = cp.integer(0, latest, next(iter(self._known.values())).setup_start)
        cp.add_min_equality(opening, [interval.begin for interval in intervals.values()])
        least = {operation: self._station.least_time(operation) for operation in intervals}
        for j, interval in intervals.items():
            turn = opening + sum(least[i] * before[i, j] for i in intervals if i != j)
            if follows:
                cp.add(opening == interval.begin).only_enforce_if(follows[dummy, j])
            cp.add(interval.begin >= turn)
            self.least_ends[j] = turn + interval.length


class Intervals(StageModel):
    """Without changeovers, it is enough that no more intervals overlap than a group has machines."""

    def pairs(self, solver: cp_model.CpSolver) -> Iterator[tuple[int, int]]:
        for dummy, group in self._station.groups.items():
            here = (each for each in group.time if solver.boolean_value(self._runs_on.get((dummy, each), True)))
            timed = sorted(
                (solver.value(self.intervals[each].begin), solver.value(self.intervals[each].end), each)
                for each in here
            )
            lasts = [(-1, dummy)] * len(group.machines)
            for _, end, operation in timed:
                free = lasts.index(min(lasts))
                yield lasts[free][1], operation
                lasts[free] = end, operation

    def _share_machines(self) -> None:
        cp = self._cp
        for dummy, group in self._station.groups.items():
            spans = []
            for operation, time in group.time.items():
                begin, is_here = self.intervals[operation].begin, self._runs_on.get((dummy, operation), True)
                spans.append(
                    cp.new_optional_fixed_size_interval_var(begin, int(self.setup(operation) + time), is_here, "")
                )
                cp.add(begin >= int(group.free_from)).only_enforce_if(is_here)
            if len(group.machines) == 1:
                cp.add_no_overlap(spans)
            else:
                cp.add_cumulative(spans, [1] * len(spans), len(group.machines))


class Circuits(StageModel):
    """Each machine is a circuit through node 0 and its operations."""

    def pairs(self, solver: cp_model.CpSolver) -> Iterator[tuple[int, int]]:
        return (pair for pair, chosen in self._follows.items() if solver.boolean_value(chosen))

    def setup(self, operation: int) -> Any:
        setups = self._station.setups[operation]
        charged = self._cp.integer(min(setups.values()), max(setups.values()), setups[self._known[operation].previous])
        self._cp.add(charged == self._setup_sum(operation))
        return charged

    def _setup_sum(self, operation: int) -> Any:
        return sum(
            time * self._follows[previous, operation] for previous, time in self._station.setups[operation].items()
        )

    def _add_arcs(self) -> None:
        cp, station, known, follows = self._cp, self._station, self._known, self._follows
        follows |= {(i, j): cp.boolean(known[j].previous == i) for j, row in station.setups.items() for i in row}
        followed = {slot.previous for slot in known.values()}
        node = {operation: index for index, operation in enumerate(station.setups, 1)}
        arcs = [(node[i], node[j], chosen) for (i, j), chosen in follows.items() if i in node]
        for j in node:
            first, *others = (follows[dummy, j] for dummy in station.times(j))
            if others:
                options, first = first + sum(others), cp.boolean(known[j].previous in station.groups)
                cp.add(first == options)
            arcs += [(0, node[j], first), (node[j], 0, cp.boolean(j not in followed))]
        if arcs:
            cp.add_multiple_circuit(arcs)
        for dummy, group in station.groups.items():
            cp.add(sum(follows[dummy, j] for j in group.time) <= len(group.machines))

    def _share_machines(self) -> None:
        cp, station, intervals = self._cp, self._station, self.intervals
        if self._runs_on:
            self._pass_on_groups()
        shortest = {j: min(station.times(j).values()) for j in intervals}
        for (i, j), chosen in self._follows.items():
            if i in intervals:
                cp.add(intervals[j].begin >= intervals[i].end).only_enforce_if(chosen)
                cp.add(intervals[j].end >= intervals[i].end + station.setups[j][i] + shortest[j]).only_enforce_if(
                    chosen
                )
            elif station.groups[i].free_from:
                cp.add(intervals[j].begin >= station.groups[i].free_from).only_enforce_if(chosen)

    def _pass_on_groups(self) -> None:
        """An operation is on the group of the operation or dummy that it follows."""
        cp, station = self._cp, self._station
        group_of: dict[int, Any] = {dummy: dummy for dummy in station.groups}
        for j in station.setups:
            group_of[j] = cp.new_int_var_from_domain(cp_model.Domain.from_values(list(station.times(j))), "")
            cp.add_hint(group_of[j], self._known[j].group)
        for (dummy, j), chosen in self._runs_on.items():
            cp.add(group_of[j] == dummy).only_enforce_if(chosen)
        for (i, j), chosen in self._follows.items():
            cp.add(group_of[j] == group_of[i]).only_enforce_if(chosen)
