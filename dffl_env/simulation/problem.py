"""Lays an instance out in the kernel's arrays."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..kernel import entry, state
from ..kernel.compiling.records import copy_of
from ..kernel.state import AVAILABILITY, INTERVAL, MACHINE, STAGE, SetupKind, Sim
from ..model.fields import BACKLOG
from ..model.instance import Instance
from ..model.line import Line, RandomSetups
from ..model.machine import Machine
from ..model.objective import Objective
from ..model.operation_table import OperationTable

CLOSINGS = frozenset({"shifts", "stops", "breakdowns"})
_ALWAYS_OPEN = Machine("always open")
_NONE, _TABLE, _HASHED = map(int, SetupKind)
_SETUP_FIELDS = ["setup_kind", "table_start", "table_width", "setup_key", "setup_low", "setup_span", "mean_setup"]
_NO_CLOSINGS = np.zeros(0, INTERVAL), np.zeros(0, AVAILABILITY)


class Problem(NamedTuple):
    """An instance as the kernel reads it. Any number of simulations can share one. The arrays are those of `Sim`."""

    jobs: np.ndarray
    operations: np.ndarray
    details: np.ndarray
    machine_times: np.ndarray
    actual: np.ndarray
    setup_tables: np.ndarray
    intervals: np.ndarray
    stages: np.ndarray
    machines: np.ndarray
    availability: np.ndarray
    late_start: tuple[Any, ...] | None = None  # the arguments of `start_late`, if it is needed

    @classmethod
    def of(cls, instance: Instance, *, may_close: bool = False) -> "Problem":
        """With `may_close`, a machine can be put in as broken even if the line has no closings of its own."""
        table, line = OperationTable(*map(_writable, instance._table)), instance.line
        actual = _writable(instance.routes.actual) if "actual times" in instance.features else np.empty(0)
        setup_tables, stages, machines = _lay_out_line(line, unequal=bool(instance._planned))
        closes = may_close or not instance.features.isdisjoint(CLOSINGS)
        intervals, availability = _lay_out_closings(line) if closes else _NO_CLOSINGS
        late_start = None if instance.features.isdisjoint((BACKLOG, "running jobs")) else _late_start(instance)
        return cls(*table, actual, setup_tables, intervals, stages, machines, availability, late_start)

    @classmethod
    def for_copies(cls, sim: Sim, jobs: int, operations: int) -> "Problem":
        """`as_planned`, with room for `copy_present` to put so many jobs and operations in place of its own."""
        details = np.zeros((operations + 1) * sim.clock[0]["has_details"], state.DETAILS)
        empty = {"jobs": np.zeros(jobs, state.JOB), "operations": np.zeros(operations + 1, state.OPERATION)}
        return cls.as_planned(sim, **empty, details=details)

    @classmethod
    def as_planned(cls, sim: Sim, **arrays: np.ndarray) -> "Problem":
        """That of a simulation, without its actual times, and with these arrays in place of its own."""
        own: dict[str, Any] = {name: getattr(sim, name) for name in cls._fields[:-1]} | {"actual": sim.actual[:0]}
        if not sim.clock["has_details"][0]:  # a stacked line has the room of any other
            own["details"] = sim.details[:0]
        return cls(**own | arrays, late_start=None)

    def new_sim(self, *, log: bool = False, holds: bool = False, objective: Objective | None = None) -> Sim:
        """A simulation of this problem, before the first arrival. The objective is for terminals such as `KFLOW`."""
        jobs, machines, widest = len(self.jobs), len(self.machines), int(self.stages["machines"].max())
        clock = np.zeros(1, state.CLOCK)
        own = clock[0]
        own["job_count"], own["machine_count"], own["may_hold"] = jobs, machines, holds
        own["has_closings"], own["has_details"] = len(self.availability) > 0, len(self.details) > 0
        own["has_actual_times"], own["factors"] = len(self.actual) > 0, _factors_of(objective or Objective.of())
        sim = Sim(
            *(self.jobs, self.operations, self.details, self.machine_times, self.actual),
            *(self.setup_tables, self.intervals),
            clock=clock,
            stages=copy_of(self.stages),
            machines=copy_of(self.machines),
            availability=copy_of(self.availability),
            workloads=np.zeros(machines, state.WORKLOAD),
            completions=np.zeros(2 << (machines - 1).bit_length(), state.EVENT),
            queues=np.zeros((len(self.stages), jobs), state.QUEUED),
            transit=np.zeros(jobs if len(self.details) else 0, state.TRANSIT),
            idle=np.zeros(widest, np.uint32),
            inbound=np.zeros(machines + 1 + state.MOST_IN_TRANSIT * (len(self.details) > 0), state.INBOUND),
            candidates=np.empty(jobs * widest, state.CANDIDATE),  # only the front is ever touched
            progress=np.zeros(jobs, state.PROGRESS),
            finished=np.zeros(jobs, np.uint32),
            log=np.zeros(len(self.operations) if log else 0, state.LOG_ENTRY),
        )
        self.restart(sim)
        return sim

    def restart(self, sim: Sim) -> None:
        """Take one of its simulations back to the start."""
        entry.restart(sim)
        if self.late_start:
            entry.start_late(sim, *self.late_start)


def _late_start(instance: Instance) -> tuple[Any, ...]:
    joins_at = instance.release[instance.release <= instance.start]
    if "earliest times" in instance.features:
        first = instance._first_operations[: len(joins_at)]
        joins_at = np.maximum(joins_at, np.append(instance.routes.not_before, 0.0)[first])
    return instance.start, joins_at.argsort(kind="stable"), instance.running_on.copy(), instance.running_until.copy()


def _factors_of(objective: Objective) -> tuple[float, float, float, float]:
    """The kernel's FACTORS."""
    flow = objective.flow + objective.max_flow + objective.makespan
    return flow, objective.tardiness + objective.max_tardiness, objective.late, objective.setup


def _writable(table: np.ndarray) -> np.ndarray:
    """The kernel only reads it, but compiled code is typed by whether an array can be written."""
    for array in (table, table.base):
        if isinstance(array, np.ndarray) and array.shape == table.shape and array.flags.carray:
            return array
    return copy_of(table)


def _lay_out_line(line: Line, unequal: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The setup tables, the stages and the machines."""
    shape = tuple((stage.machines, unequal and bool(stage.machine_list)) for stage in line.stages)
    stages, machines = map(copy_of, _lay_out_shape(shape))
    width = len(line.families) + 1  # row 0 is a fresh machine, and column 0 a job without a family
    tables: list[float] = []
    setups = []
    for stage in line.stages:
        if isinstance(setup := stage.setup, RandomSetups):
            setups.append((_HASHED, 0, 0, setup.key, setup.low, setup.high - setup.low, stage.mean_setup))
        elif stage.has_family_setups:
            setups.append((_TABLE, len(tables), width, 0, 0.0, 0.0, stage.mean_setup))
            none = (0.0,) * (width - 1)
            for row in (stage.initial_setup or none, *(setup or [none] * (width - 1))):
                tables += 0.0, *row
        else:
            setups.append((_NONE, 0, 0, 0, 0.0, 0.0, 0.0))
    stages[_SETUP_FIELDS] = setups
    if line.listed_machines:
        states = {None: 0} | {family: number for number, family in enumerate(line.families, 1)}
        machines["first_setup_state"] = [states[each.set_up_for] for each in _every_machine(line)]
    return np.array(tables), stages, machines


@lru_cache(maxsize=64)
def _lay_out_shape(shape: tuple[tuple[int, bool], ...]) -> tuple[np.ndarray, np.ndarray]:
    """Stages and machines, from each stage's number of machines and whether they are unequal."""
    counts, unequal = map(np.array, zip(*shape, strict=True))
    stages, machines = np.zeros(len(shape), STAGE), np.zeros(counts.sum(), MACHINE)
    stages["machines"], stages["first_machine"], stages["unequal"] = counts, np.cumsum(counts) - counts, unequal
    machines["stage"] = np.repeat(np.arange(len(shape)), counts)
    return stages, machines


def _every_machine(line: Line) -> list[Machine]:
    return [each for stage in line.stages for each in stage.machine_list or [_ALWAYS_OPEN] * stage.machines]


def _lay_out_closings(line: Line) -> tuple[np.ndarray, np.ndarray]:
    machines = _every_machine(line)
    availability = np.zeros(len(machines), AVAILABILITY)
    parts: list[np.ndarray] = []
    spans: dict[int, tuple[int, int]] = {}  # by id, of the shifts that machines share
    total = 0

    def span(rows: np.ndarray) -> tuple[int, int]:
        nonlocal total
        parts.append(rows)
        total += len(rows)
        return total - len(rows), total

    settings = []
    for machine in machines:
        shifts = machine.shifts if machine.shifts and machine.shifts.open_share < 1 else None
        if shifts and id(shifts) not in spans:
            spans[id(shifts)] = span(shifts._merged)
        breakdowns = span(machine._breakdowns)
        stops, downtime = (span(machine._stops), span(machine._downtime)) if machine.stops else ((0, 0), breakdowns)
        period, last_time = (shifts.period, shifts._shortest * 2**50) if shifts else (0.0, 0.0)
        settings.append(
            (period, last_time, machine.mean_repair, spans.get(id(shifts), (0, 0)), stops, breakdowns, downtime)
        )
    availability[["period", "last_shift_time", "mean_repair", "shifts", "stops", "breakdowns", "downtime"]] = settings
    intervals = np.empty(total, INTERVAL)
    intervals["start"], intervals["end"] = np.concatenate(parts).T
    entry.describe_closings(intervals, availability)
    return intervals, availability
