"""A plan as a graph without cycles, with the longest path to each operation and from it."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import inlined, own_setup, record, subroutine

from .chain import draw
from .shop import Shop
from .timetable import load_plan, processing_time

NODE = record(
    end="f8",
    tail="f8",  # from its start to the makespan
    time="f8",  # with its own setup
    lag="f8",
    not_before="f8",
    predecessor="u4",
    successor="u4",
    before="u4",  # this and the next are its neighbours on its machine
    after="u4",  # 0 for none, which like every arrival has no tail
    machine="u4",
    place="u4",  # 0 unless it is planned
    rank="u4",  # its place in the graph's `order`
    is_marked="?",
)


class Graph(NamedTuple):
    """It shares the shop's sequences, and has a node for each of the shop's operations."""

    shop: Shop
    nodes: np.ndarray  # NODE
    order: np.ndarray  # the planned operations, with none before one that it waits for
    marked: np.ndarray  # scratch, as is the next
    times: np.ndarray


@inlined
def ready_at(nodes: np.ndarray, operation: int) -> float:
    node = nodes[operation]
    return max(nodes[node.predecessor].end + nodes[node.predecessor].lag, node.not_before)


@inlined
def rest_after(nodes: np.ndarray, operation: int) -> float:
    """The longest path from its end, by way of its job."""
    return nodes[operation].lag + nodes[nodes[operation].successor].tail


@subroutine
def lay_out(graph: Graph, plan: np.ndarray) -> float:
    """Make a plan the graph's own, and return its makespan."""
    shop, nodes, count = graph.shop, graph.nodes, 0
    load_plan(shop, plan, graph.times)
    for index in range(len(nodes)):
        node, operation = nodes[index], shop.operations[index]
        node.end, node.time = operation.end, operation.setup + operation.time
        node.lag, node.not_before = operation.lag, operation.not_before
        node.predecessor, node.successor, node.is_marked = (
            operation.predecessor,
            operation.successor,
            operation.is_planned,
        )
    for machine in range(len(shop.sequences)):
        _link(graph, machine, 1)
    for index in range(len(plan)):
        count = _append_if_free(graph, plan[index].operation, count)
    for rank in range(len(plan)):
        count = _append_if_free(graph, nodes[graph.order[rank]].successor, count)
        count = _append_if_free(graph, nodes[graph.order[rank]].after, count)
    return _update(graph, 0, len(plan) - 1)


@inlined
def _append_if_free(graph: Graph, operation: int, count: int) -> int:
    """Kahn's method. Those that are not yet in the order are marked."""
    nodes, node = graph.nodes, graph.nodes[operation]
    if not node.is_marked or nodes[node.predecessor].is_marked or nodes[node.before].is_marked:
        return count
    graph.order[count], node.rank, node.is_marked = operation, count, False
    return count + 1


@subroutine
def move(graph: Graph, operation: int, machine: int, place: int) -> float:
    """Put an operation at a place that closes no cycle, and return the makespan."""
    shop, nodes, node = graph.shop, graph.nodes, graph.nodes[operation]
    source, old, left, right = node.machine, np.int64(node.place), node.before, node.after
    shop.sequences[source].size -= 1
    for index in range(old, shop.sequences[source].size + 1):
        shop.places[source, index] = shop.places[source, index + 1]
    shop.sequences[machine].size += 1
    for index in range(shop.sequences[machine].size, place, -1):
        shop.places[machine, index] = shop.places[machine, index - 1]
    shop.places[machine, place] = operation
    _link(graph, machine, min(old, place) if source == machine else place)  # type: ignore[arg-type]
    if source != machine:
        _link(graph, source, old)  # type: ignore[arg-type]
        record = shop.operations[operation]
        node.time = own_setup(shop.sim, record.source) + processing_time(shop.sim, record, machine)
    if nodes[node.before].place > 0 and nodes[node.before].rank > node.rank:
        _reorder(graph, operation, node.before)
    elif node.after != 0 and nodes[node.after].rank < node.rank:
        _reorder(graph, node.after, operation)
    first = min(node.rank, nodes[right].rank) if right != 0 else node.rank
    return _update(graph, np.int64(first), np.int64(max(node.rank, nodes[left].rank)))  # type: ignore[arg-type]


@subroutine
def find_critical_path(graph: Graph, chain: np.record, makespan: float, path: np.ndarray) -> int:
    """One of them at random, from its end. Returns its length."""
    nodes, jobs, operation, ties, length = graph.nodes, graph.shop.costs.jobs, np.uint32(0), 0, 0
    for job in range(len(jobs)):
        if nodes[jobs[job].last].end + nodes[jobs[job].last].lag == makespan:
            ties += 1
            operation = jobs[job].last if ties == 1 or draw(chain) * ties < 1 else operation
    while nodes[operation].place > 0:
        node, ready = nodes[operation], ready_at(nodes, operation)  # type: ignore[arg-type]
        path[length], length, free = operation, length + 1, nodes[node.before].end
        if free > ready or (free == ready and draw(chain) < 0.5):
            operation = node.before
        else:
            operation = node.predecessor if ready > node.not_before else np.uint32(0)
    return length


@inlined
def _link(graph: Graph, machine: int, first: int) -> None:
    """A machine's operations, from a place on."""
    nodes, sequence, size = graph.nodes, graph.shop.places[machine], graph.shop.sequences[machine].size
    for place in range(np.uint64(first), np.uint64(size + 1)):
        node, before = nodes[sequence[place]], sequence[np.uint64(place - 1)]
        node.machine, node.place, node.before, nodes[before].after = machine, place, before, sequence[place]
    nodes[sequence[size]].after = 0


@inlined
def _reorder(graph: Graph, early: int, late: int) -> None:
    """The one now waits for the other. So it goes behind that in the order, with all that wait for it on the way."""
    nodes, order, count = graph.nodes, graph.order, 0
    first, stop = np.int64(nodes[early].rank), np.int64(nodes[late].rank) + 1
    for rank in range(first, stop):
        operation = order[np.uint64(rank)]
        node = nodes[operation]
        node.is_marked = (operation == early) | nodes[node.predecessor].is_marked | nodes[node.before].is_marked
        graph.marked[np.uint64(count)], order[np.uint64(rank - count)], node.rank = operation, operation, rank - count
        count += node.is_marked
    for index in range(count):
        operation, rank = graph.marked[index], stop - count + index  # type: ignore[assignment]
        order[np.uint64(rank)], nodes[operation].rank, nodes[operation].is_marked = operation, rank, False


@inlined
def _update(graph: Graph, first: int, last: int) -> float:
    """The ends from one rank on, and the tails up to another. Returns the makespan."""
    nodes, jobs, makespan = graph.nodes, graph.shop.costs.jobs, 0.0
    for rank in range(np.uint64(first), np.uint64(len(graph.order))):
        operation = graph.order[rank]
        node = nodes[operation]
        node.end = max(ready_at(nodes, operation), nodes[node.before].end) + node.time
    for rank in range(last, -1, -1):
        operation = graph.order[np.uint64(rank)]
        node = nodes[operation]
        node.tail = max(rest_after(nodes, operation), nodes[node.after].tail) + node.time
    for job in range(len(jobs)):
        node = nodes[jobs[job].last]
        makespan = max(makespan, node.end + node.lag)
    return makespan
