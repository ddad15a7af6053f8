"""The whole shop as padded arrays: the unfinished operations of released jobs, the machines, and their links."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..compiling.branchless import lesser, pick
from ..compiling.jit import compiled, inlined, subroutine, untyped_call
from ..compiling.records import record
from ..copying import count_up_to, place_of
from ..priorities.shop_terminals import mean_operation_time, queued_work
from ..setups import own_setup, setup_identity, setup_time
from ..state import Sim, machines_of
from ..timing import is_broken, planned_time, time_left, time_until_closing
from ..workload import work_share
from .stepping import WAIT, line_of

LIMIT = 1000.0
HIDDEN = record(hidden_operations="i8", hidden_machines="i8", hidden_links="i8")
NO_ROW = -1
_WAITING, _RUNNING, _IN_TRANSIT = range(3)


class OperationColumn(IntEnum):
    TIME = 0
    WORK_LEFT = 1
    OPERATIONS_LEFT = 2
    OPERATIONS_BEFORE = 3
    EARLIEST_END = 4
    LAG = 5
    IS_WAITING = 6
    IS_RUNNING = 7
    WAIT = 8
    AGE = 9
    TIME_UNTIL_DUE = 10
    HAS_DUE_DATE = 11
    WEIGHT = 12


class MachineColumn(IntEnum):
    TIME_UNTIL_FREE = 0
    IS_BUSY = 1
    IS_CLOSED = 2
    IS_BROKEN = 3
    TIME_UNTIL_CLOSING = 4
    WORK_SHARE = 5
    IS_DECIDING = 6
    STAGE = 7
    JOBS_WAITING = 8
    WORK_WAITING = 9


class LinkColumn(IntEnum):
    TIME = 0
    SETUP = 1


class Graph(NamedTuple):
    """Arrays of zeros, to be filled. The names are the observation's keys."""

    operations: np.ndarray
    operation_mask: np.ndarray
    operation_job: np.ndarray
    operation_family: np.ndarray
    next_operation: np.ndarray
    machines: np.ndarray
    machine_mask: np.ndarray
    machine_operation: np.ndarray
    links: np.ndarray
    link_features: np.ndarray
    link_mask: np.ndarray
    action_links: np.ndarray
    action_candidate: np.ndarray


class Rows(NamedTuple):
    """Scratch space, by row."""

    operations: np.ndarray  # the operation in each, so they rise
    machines: np.ndarray  # likewise
    status: np.ndarray  # of a job's present operation
    ready: np.ndarray  # the time until it ends if it runs, or joins its queue if it is in transit

    @classmethod
    def of(cls, operations: int, machines: int) -> "Rows":
        indices = np.empty(operations, np.uint32), np.empty(machines, np.uint32)
        return cls(*indices, np.empty(operations, np.uint8), np.empty(operations))


@subroutine
def fill_graph(sim: Sim, shown: np.ndarray, room: Rows, graph: Graph, hidden: np.record) -> None:
    """`shown` has the candidate of each action. At the end of a run, all is padding."""
    graph.next_operation[:] = graph.machine_operation[:] = graph.operation_family[:] = NO_ROW
    clock = sim.clock[0]
    for hold in range(len(shown), len(graph.action_links)):
        graph.action_links[hold, 0] = graph.action_links[hold, 1] = graph.action_candidate[hold] = NO_ROW
    if clock.candidates == 0:
        return
    shown, per_unit = shown[: min(clock.candidates, len(shown))], 1 / mean_operation_time(sim)
    operations, unfinished = _pick_operations(sim, shown, room.operations)
    machines = _pick_machines(sim, shown, room.machines)
    rows = Rows(room.operations[:operations], room.machines[:machines], room.status, room.ready)
    hidden.hidden_operations, hidden.hidden_machines = unfinished - operations, clock.machine_count - machines
    _find_status(sim, rows, graph)
    _describe_operations(sim, rows, per_unit, graph)
    _describe_machines(sim, rows, per_unit, graph)
    links = _link(sim, rows, per_unit, graph)
    hidden.hidden_links = max(links - len(graph.links), 0)
    graph.operation_mask[:operations] = graph.machine_mask[:machines] = graph.link_mask[:links] = 1
    for action in range(len(shown)):
        candidate = sim.candidates[shown[action]]
        graph.action_links[action, 0] = place_of(rows.operations, candidate.operation)
        graph.action_links[action, 1] = place_of(rows.machines, candidate.machine)
        graph.action_candidate[action] = shown[action]


@untyped_call
@compiled
def show_graph(sim: Sim, shown: np.ndarray, rows: Rows, graph: Graph, hidden: np.ndarray) -> None:
    """After the candidates were observed. `hidden` is one HIDDEN."""
    fill_graph(sim, shown, rows, graph, hidden[0])


@untyped_call
@compiled
def show_graphs(
    sims: Sim, lengths: np.ndarray, shown: np.ndarray, actions: np.ndarray, rows: Rows, out: Graph, hidden: np.ndarray
) -> None:
    """`show_graph` after `step_lines`."""
    for line in range(len(actions)):
        if actions[line] != WAIT:
            graph = Graph(
                out.operations[line],
                out.operation_mask[line],
                out.operation_job[line],
                out.operation_family[line],
                out.next_operation[line],
                out.machines[line],
                out.machine_mask[line],
                out.machine_operation[line],
                out.links[line],
                out.link_features[line],
                out.link_mask[line],
                out.action_links[line],
                out.action_candidate[line],
            )
            fill_graph(line_of(sims, lengths, line), shown[line], rows, graph, hidden[line])


@inlined
def _capped(value: float) -> float:
    return lesser(LIMIT, value)


@inlined
def _operations_left(sim: Sim, job: int) -> int:
    record = sim.jobs[job]
    return np.int64(record.first_operation + record.operations) - np.int64(sim.progress[job].operation)  # type: ignore[return-value]


@inlined
def _oldest_job(sim: Sim) -> int:
    clock = sim.clock[0]
    oldest = np.int64(clock.arrived)
    for stage in range(len(sim.stages)):
        for place in range(sim.stages[stage].waiting):
            oldest = min(oldest, np.int64(sim.queues[stage, place].job))
    for index in range(clock.machine_count):
        oldest = min(oldest, np.int64(sim.machines[index].job)) if sim.machines[index].busy else oldest
    for place in range(clock.in_transit):
        oldest = min(oldest, np.int64(sim.transit[place].job))
    return oldest  # type: ignore[return-value]


@inlined
def _count_operations(sim: Sim, oldest: int, depth: int) -> tuple[int, int]:
    """With at most so many of each job; and the most of any."""
    count = longest = 0
    for job in range(oldest, np.int64(sim.clock[0].arrived)):
        left = _operations_left(sim, job)
        count, longest = count + min(left, depth), max(longest, left)
    return count, longest


@inlined
def _pick_operations(sim: Sim, shown: np.ndarray, rows: np.ndarray) -> tuple[int, int]:
    """Every job gets as many rows as fit, and the oldest one more. Returns their number, and that of all operations.

    With more jobs than rows, those of the actions go before the oldest.
    """
    oldest = _oldest_job(sim)
    total, depth = _count_operations(sim, oldest, len(sim.operations))
    spare, too_deep = len(rows) - total, depth
    if spare < 0:
        depth, spare = 0, len(rows)
    while depth + 1 < too_deep:
        middle = (depth + too_deep) // 2
        left_over = len(rows) - _count_operations(sim, oldest, middle)[0]
        depth, spare, too_deep = (middle, left_over, too_deep) if left_over >= 0 else (depth, spare, middle)
    for action in range(len(shown) if depth == 0 else 0):
        spare -= action == 0 or sim.candidates[shown[action]].place != sim.candidates[shown[action - 1]].place
    count = 0
    for job in range(oldest, np.int64(sim.clock[0].arrived)):
        left, first = _operations_left(sim, job), sim.progress[job].operation
        is_needed = depth == 0 and left > 0 and _has_action(sim, shown, first, NO_ROW)
        gets_spare = left > depth and spare > 0 and not is_needed
        for step in range(min(min(left, depth) + is_needed + gets_spare, len(rows) - count)):
            rows[count], count = first + step, count + 1
        spare -= gets_spare
    return count, total


@inlined
def _pick_machines(sim: Sim, shown: np.ndarray, rows: np.ndarray) -> int:
    """With more machines than rows, those of the actions go first, and then the first of the line."""
    machines: Any = np.int64(sim.clock[0].machine_count)
    spare, count = len(rows), 0
    for index in machines_of(sim, sim.clock[0].stage):
        spare -= machines > len(rows) and _has_action(sim, shown, NO_ROW, index)
    for machine in range(machines):
        is_needed = machines > len(rows) and _has_action(sim, shown, NO_ROW, machine)
        if (is_needed or spare > 0) and count < len(rows):
            rows[count], count, spare = machine, count + 1, spare - (not is_needed)
    return count


@inlined
def _has_action(sim: Sim, shown: np.ndarray, operation: int, machine: int) -> bool:
    """Whether one is of this operation, or of this machine."""
    found = False
    for action in range(len(shown)):
        candidate = sim.candidates[shown[action]]
        found |= (candidate.operation == operation) | (candidate.machine == machine)
    return found


@inlined
def _find_status(sim: Sim, rows: Rows, graph: Graph) -> None:
    clock = sim.clock[0]
    rows.status[: len(rows.operations)] = _WAITING
    for index in range(np.int64(clock.machine_count)):
        row = place_of(rows.operations, sim.machines[index].operation) if sim.machines[index].busy else NO_ROW
        if row != NO_ROW:
            rows.status[row], rows.ready[row] = _RUNNING, time_left(sim, index)
            column = index if len(rows.machines) == clock.machine_count else place_of(rows.machines, index)
            if column != NO_ROW:
                graph.machine_operation[column] = row
    for place in range(clock.in_transit):
        transit = sim.transit[place]
        row = place_of(rows.operations, transit.operation) if transit.stage < len(sim.stages) else NO_ROW
        if row != NO_ROW:
            rows.status[row], rows.ready[row] = _IN_TRANSIT, transit.joins_at - clock.now


@inlined
def _describe_operations(sim: Sim, rows: Rows, per_unit: float, graph: Graph) -> None:
    clock, jobs, ready = sim.clock[0], 0, 0.0
    now, has_details = clock.now, clock.has_details
    for row in range(len(rows.operations)):
        index = rows.operations[row]
        operation, out = sim.operations[index], graph.operations[row]
        job, progress = sim.jobs[operation.job], sim.progress[operation.job]
        before, status = np.int64(index) - np.int64(progress.operation), rows.status[row]
        is_present, has_due_date = before == 0, job.late_after < np.inf
        is_waiting, is_running = is_present & (status == _WAITING), is_present & (status == _RUNNING)
        jobs, ready = jobs + is_present, pick(is_present, pick(is_waiting, 0.0, rows.ready[row]), ready)
        lag = sim.details[index].lag if has_details else 0.0
        start = max(ready, sim.details[index].not_before - now) if has_details else ready
        end = pick(is_running, ready, start + operation.time)
        out[OperationColumn.TIME.value] = _capped(operation.time * per_unit)
        out[OperationColumn.WORK_LEFT.value] = _capped(operation.remaining * per_unit)
        out[OperationColumn.OPERATIONS_LEFT.value] = _capped(operation.operations_left * 1.0)
        out[OperationColumn.OPERATIONS_BEFORE.value] = _capped(before * 1.0)
        out[OperationColumn.EARLIEST_END.value] = _capped(end * per_unit)
        out[OperationColumn.LAG.value] = _capped(lag * per_unit)
        out[OperationColumn.IS_WAITING.value] = is_waiting
        out[OperationColumn.IS_RUNNING.value] = is_running
        out[OperationColumn.HAS_DUE_DATE.value] = has_due_date
        out[OperationColumn.WAIT.value] = _capped(pick(is_waiting, now - progress.joined, 0.0) * per_unit)
        out[OperationColumn.AGE.value] = _capped((now - job.release) * per_unit)
        out[OperationColumn.WEIGHT.value] = _capped(job.weight)
        out[OperationColumn.TIME_UNTIL_DUE.value] = pick(
            has_due_date, -_capped(-_capped((job.late_after - now) * per_unit)), 0.0
        )
        graph.operation_job[row], graph.operation_family[row] = jobs - 1, np.int64(operation.family) - 1
        graph.next_operation[np.uint64(max(row - 1, 0))], ready = pick(is_present, NO_ROW, row), end + lag


@inlined
def _describe_machines(sim: Sim, rows: Rows, per_unit: float, graph: Graph) -> None:
    for row in range(len(rows.machines)):
        index, out = rows.machines[row], graph.machines[row]
        machine = sim.machines[index]
        stage = sim.stages[machine.stage]
        out[MachineColumn.TIME_UNTIL_FREE.value] = _capped(time_left(sim, index) * per_unit)
        out[MachineColumn.WORK_SHARE.value] = work_share(sim, index)
        out[MachineColumn.IS_BUSY.value] = machine.busy
        out[MachineColumn.IS_CLOSED.value] = machine.closed
        out[MachineColumn.IS_BROKEN.value] = is_broken(sim, index)
        out[MachineColumn.TIME_UNTIL_CLOSING.value] = (
            0.0 if machine.closed else _capped(time_until_closing(sim, index) * per_unit)
        )
        out[MachineColumn.IS_DECIDING.value] = machine.stage == sim.clock[0].stage
        out[MachineColumn.STAGE.value] = (machine.stage + 1) / len(sim.stages)
        out[MachineColumn.JOBS_WAITING.value] = _capped(stage.waiting / stage.machines)
        out[MachineColumn.WORK_WAITING.value] = _capped(queued_work(sim, machine.stage) / stage.machines * per_unit)


@inlined
def _link(sim: Sim, rows: Rows, per_unit: float, graph: Graph) -> int:
    """Those of the jobs' present operations come first. Returns how many there are, shown or not."""
    count = 0
    for row in range(len(rows.operations)):
        if row == 0 or graph.next_operation[np.uint64(row - 1)] == NO_ROW:
            count = _link_operation(sim, rows, row, per_unit, graph, count)
    for row in range(1, len(rows.operations)):
        if graph.next_operation[np.uint64(row - 1)] != NO_ROW:
            count = _link_operation(sim, rows, row, per_unit, graph, count)
    return count


@inlined
def _link_operation(sim: Sim, rows: Rows, row: int, per_unit: float, graph: Graph, count: int) -> int:
    operation = rows.operations[np.uint64(row)]
    stage = sim.operations[operation].stage
    identity, own = setup_identity(sim, stage, operation), own_setup(sim, operation)
    first: Any = np.int64(sim.stages[stage].first_machine)
    stop = first + sim.stages[stage].machines
    if len(rows.machines) < sim.clock[0].machine_count:
        first, stop = count_up_to(rows.machines, first - 1), count_up_to(rows.machines, stop - 1)
    for column in range(np.uint64(first), np.uint64(stop)):
        machine, link = rows.machines[column], np.uint64(count)
        time = planned_time(sim, stage, operation, machine)
        if (time > 0) & (count < len(graph.links)):
            setup = setup_time(sim, stage, sim.machines[machine].setup_state, identity) + own
            graph.links[link, 0], graph.links[link, 1] = row, column
            graph.link_features[link, LinkColumn.TIME.value] = _capped(time * per_unit)
            graph.link_features[link, LinkColumn.SETUP.value] = _capped(setup * per_unit)
        count += time > 0
    return count
