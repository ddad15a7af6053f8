"""A tabu search for the makespan, which moves operations of a critical path.

On their own machine they move as in N7 (Zhang and others, 2007), with the estimates of Balas and Vazacopoulos (1998).
They change machines as in Mastrolilli and Gambardella (2000). Its sums only rank plans; `timetable.load` times them.
"""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import compiled, derive_key, inlined, machines_of, own_setup, record, subroutine

from .chain import draw
from .elite import Elite
from .longest_paths import NODE, Graph, find_critical_path, lay_out, move, ready_at, rest_after
from .shop import Layout
from .timetable import processing_time, write_plan

MOVE = record(estimate="f8", ties="i8", operation="u4", machine="u4", place="u4")
"""An operation goes to a place of a machine, which is where it then stands."""
PROGRESS = record(
    iteration="i8", stalled="i8", makespan="f8", own_best="f8", tenure="f8", least_tenure="f8", patience="i8"
)
_TABLE = 2**16  # of tabu entries, by a hash; a rare clash only forbids one more move
_FARTHEST = 60  # places
_TENURE, _TENURE_RANGE = 2.0, 10.0  # each start draws its own, as shops differ in what suits them
_MACHINE_TENURE, _PATIENCE = 3.0, 30  # in tenures, and in moves for each operation


def suits_tabu_search(layout: Layout) -> bool:
    """Whether the makespan is a longest path: no time depends on the clock, or on the operation before."""
    instance = layout.instance
    return (
        layout.objective.factors.keys() == {"makespan"}
        and instance.features.isdisjoint(("shifts", "stops", "breakdowns"))
        and not layout.has_changeovers
        and bool(instance.measured[instance.routes.job[layout.is_planned]].all())
    )


class Memory(NamedTuple):
    """What the search keeps between its steps."""

    progress: np.ndarray  # one PROGRESS
    until: np.ndarray  # by `_entry`, the iteration until which a move may not bring it about
    plan: np.ndarray  # the best since it last began anew
    path: np.ndarray
    moves: np.ndarray  # MOVE: the best that is allowed, and any one
    ends: np.ndarray  # of the operations that a move passes


class TabuSearch:
    """For a line that `suits_tabu_search`. Whenever it stalls, it begins anew between two of its best plans.

    It is run as annealing's moves are, and has no use for the temperature.
    """

    def __init__(self, layout: Layout, plan: np.ndarray) -> None:
        shop, self.best_plan, self._factor = layout.new_shop(), plan.copy(), layout.objective.makespan
        order, marked, path = np.zeros((3, len(plan)), np.uint32)
        self._graph = Graph(shop, np.zeros(len(shop.operations), NODE), order, marked, np.empty((len(plan), 3)))
        progress = np.zeros(1, PROGRESS)
        progress["least_tenure"] = _TENURE + min(len(layout.instance) / len(shop.sequences), 10)
        progress["patience"] = _PATIENCE * len(plan)
        scratch = path, np.zeros(2, MOVE), np.zeros(_FARTHEST + 1)
        self._memory = Memory(progress, np.zeros(_TABLE, np.int64), plan.copy(), *scratch)
        self._elite = Elite(layout)
        self.steps_per_move = 1 + len(plan) // 50

    def run(self, chain: np.ndarray, moves: int) -> None:
        memory, progress = self._memory, self._memory.progress[0]
        while True:
            moves = _search(self._graph, memory, chain, moves)
            if self._factor * progress["own_best"] < chain["best"][0]:
                chain["best"], self.best_plan = self._factor * progress["own_best"], memory.plan.copy()
            if progress["stalled"] <= progress["patience"]:
                return
            self._elite.add(memory.plan)
            memory.plan[:] = self._elite.new_start(derive_key(int(chain["key"][0]), int(progress["iteration"])))
            progress["stalled"] = -1


@compiled
def _search(graph: Graph, memory: Memory, chains: np.ndarray, moves: int) -> int:
    """Until it stalls. Returns the moves that are left."""
    chain, progress = chains[0], memory.progress[0]
    if progress.iteration == 0 or progress.stalled < 0:
        progress.makespan = progress.own_best = lay_out(graph, memory.plan)
        progress.stalled, progress.iteration = 0, progress.iteration + 1000  # so that nothing is tabu
        progress.tenure = progress.least_tenure + _TENURE_RANGE * draw(chain)
    while moves > 0 and progress.stalled <= progress.patience:
        _step(graph, memory, chain, progress.own_best)
        progress.stalled, moves = progress.stalled + 1, moves - 1
        if progress.makespan < progress.own_best:
            progress.own_best, progress.stalled = progress.makespan, 0
            write_plan(graph.shop.sequences, graph.shop.places, memory.plan)
    return moves


@inlined
def _step(graph: Graph, memory: Memory, chain: np.record, best: float) -> None:
    nodes, progress = graph.nodes, memory.progress[0]
    for index in range(len(memory.moves)):
        memory.moves[index].estimate, memory.moves[index].ties = np.inf, 0
    length, first = find_critical_path(graph, chain, progress.makespan, memory.path), 0
    while first < length:  # the path runs backwards, block after block
        last, stop = nodes[memory.path[first]], first + 1
        while stop < length and memory.path[stop] == nodes[memory.path[stop - 1]].before:
            stop += 1
        _try_block(graph, memory, chain, best, last.machine, last.place + 1 - (stop - first), np.int64(last.place))  # type: ignore[arg-type]
        first = stop
    for index in range(length):
        _try_other_machines(graph, memory, chain, best, memory.path[index])
    chosen = memory.moves[1 if memory.moves[0].ties == 0 else 0]
    progress.iteration += 1
    if chosen.ties > 0:
        _forbid_undoing(graph, memory, chain, chosen)
        progress.makespan = move(graph, chosen.operation, chosen.machine, np.int64(chosen.place))  # type: ignore[arg-type]


@inlined
def _try_block(
    graph: Graph, memory: Memory, chain: np.record, best: float, machine: int, first: int, last: int
) -> None:
    """Only a change of a block's first or last operation can shorten the path."""
    for place in range(first + 1, min(last, first + _FARTHEST) + 1):
        _try_shift(graph, memory, chain, best, machine, first, place)
        if place > first + 1:
            _try_shift(graph, memory, chain, best, machine, place, first)
    for place in range(max(first + 1, last - _FARTHEST), last):
        _try_shift(graph, memory, chain, best, machine, place, last)
        if place < last - 1:
            _try_shift(graph, memory, chain, best, machine, last, place)


@subroutine
def _try_shift(graph: Graph, memory: Memory, chain: np.record, best: float, machine: int, old: int, new: int) -> None:
    nodes, sequence, is_later = graph.nodes, graph.shop.places[machine], new > old
    operation, passed = sequence[np.uint64(old)], sequence[np.uint64(new)]
    if not (_may_follow(nodes, operation, passed) if is_later else _may_precede(nodes, operation, passed)):
        return
    first, count, is_tabu = min(old, new), abs(new - old) + 1, False
    end = nodes[sequence[np.uint64(first - 1)]].end
    for offset in range(count):
        each = _in_new_order(sequence, old, new, first + offset)
        end = memory.ends[offset] = max(end, ready_at(nodes, each)) + nodes[each].time
        entry = _entry(each, operation) if is_later else _entry(operation, each)
        is_tabu |= (each != operation) & (memory.until[entry] > memory.progress[0].iteration)
    tail, estimate = nodes[nodes[sequence[np.uint64(first + count - 1)]].after].tail, 0.0
    for offset in range(count - 1, -1, -1):
        each = _in_new_order(sequence, old, new, first + offset)
        tail = max(tail, rest_after(nodes, each))
        estimate, tail = max(estimate, memory.ends[offset] + tail), tail + nodes[each].time
    _offer(memory, chain, estimate, is_tabu and estimate >= best, operation, machine, new)


@inlined
def _in_new_order(sequence: np.ndarray, old: int, new: int, place: int) -> int:
    return sequence[np.uint64(old if place == new else place + 1 if new > old else place - 1)]


@inlined
def _try_other_machines(graph: Graph, memory: Memory, chain: np.record, best: float, operation: int) -> None:
    """On each, the best of the places around the time at which the operation is ready."""
    shop, nodes = graph.shop, graph.nodes
    record, ready, rest = shop.operations[operation], ready_at(nodes, operation), rest_after(nodes, operation)
    for machine in machines_of(shop.sim, record.stage):
        time = 0.0 if machine == nodes[operation].machine else processing_time(shop.sim, record, machine)
        if time == 0:
            continue
        sequence, size, least, chosen = shop.places[machine], shop.sequences[machine].size, np.inf, 0
        for place in range(_first_ending_after(nodes, sequence, size, ready), size + 2):
            before = sequence[np.uint64(place - 1)]
            after = nodes[before].after
            if not _may_follow(nodes, operation, before):
                break
            estimate = max(ready, nodes[before].end) + max(rest, nodes[after].tail)
            least, chosen = (estimate, place) if estimate < least else (least, chosen)
            if nodes[after].tail <= rest:
                break
        if chosen > 0:
            least += own_setup(shop.sim, record.source) + time
            is_tabu = memory.until[_entry(operation, len(nodes) + machine)] > memory.progress[0].iteration
            _offer(memory, chain, least, is_tabu and least >= best, operation, machine, chosen)


@inlined
def _first_ending_after(nodes: np.ndarray, sequence: np.ndarray, size: int, time: float) -> int:
    """No path leads from there to an operation that is ready by then."""
    low, high = 1, size + 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if nodes[sequence[np.uint64(middle)]].end > time else (middle + 1, high)
    return low


@inlined
def _may_follow(nodes: np.ndarray, operation: int, other: int) -> bool:
    """Whether surely no path leads from the job's next operation to the other."""
    index = nodes[operation].successor
    following, node = nodes[index], nodes[other]
    is_clear = (node.tail + following.time * 0.5 > following.tail) | (node.end - node.time * 0.5 < following.end)
    return index == 0 or node.place == 0 or (index != other and (is_clear or node.rank < following.rank))


@inlined
def _may_precede(nodes: np.ndarray, operation: int, other: int) -> bool:
    """Whether surely no path leads from the other to the job's previous operation."""
    index = nodes[operation].predecessor
    previous, node = nodes[index], nodes[other]
    is_clear = (node.end + previous.time * 0.5 > previous.end) | (node.tail - node.time * 0.5 < previous.tail)
    return previous.place == 0 or (index != other and (is_clear or node.rank > previous.rank))


@inlined
def _offer(
    memory: Memory, chain: np.record, estimate: float, is_tabu: bool, operation: int, machine: int, place: int
) -> None:
    """Each of equal moves is as likely to be kept."""
    for index in range(np.int64(is_tabu), 2 if memory.moves[0].ties == 0 else 1):
        kept, value = memory.moves[index], estimate * (index == 0)
        if value <= kept.estimate:
            kept.ties = kept.ties * (value == kept.estimate) + 1
            if kept.ties == 1 or draw(chain) * kept.ties < 1:
                kept.estimate, kept.operation, kept.machine, kept.place = value, operation, machine, place


@inlined
def _forbid_undoing(graph: Graph, memory: Memory, chain: np.record, chosen: np.record) -> None:
    progress, operation, node = memory.progress[0], chosen.operation, graph.nodes[chosen.operation]
    tenure = progress.tenure * (0.5 + draw(chain))
    if chosen.machine != node.machine:
        entry = _entry(operation, len(graph.nodes) + node.machine)
        memory.until[entry] = progress.iteration + int(_MACHINE_TENURE * tenure)
        return
    for place in range(min(node.place, chosen.place), max(node.place, chosen.place) + 1):
        other = graph.shop.places[node.machine, place]
        entry = _entry(operation, other) if chosen.place > node.place else _entry(other, operation)
        memory.until[entry] = progress.iteration + int(tenure)


@inlined
def _entry(first: int, second: int) -> int:
    """For one operation before another, or on a machine."""
    return np.uint64((np.int64(first) * 40503 + np.int64(second)) & (_TABLE - 1))  # type: ignore[return-value]
