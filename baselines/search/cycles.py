"""Finds a cycle that a move has closed: operations that wait for each other, by way of their jobs and machines."""

import numpy as np

from dffl_env.kernel_api import inlined, subroutine

from .shop import Shop


@subroutine
def closes_cycle(shop: Shop, one: np.record, other: np.record, seen: np.ndarray) -> bool:
    """After `exchange`, while the ends are still the old ones. `seen` is scratch, by operation.

    Ends rise along every old link. So a cycle has a new link along which they do not, and no end on it passes the
    latest at which a new link begins.
    """
    operations, latest = shop.operations, 0.0
    for link in range(4):
        latest = max(latest, operations[_new_link(shop, one, other, link)[0]].end)
    for link in range(4):
        first, second = _new_link(shop, one, other, link)
        if (
            second != 0
            and operations[first].end >= operations[second].end
            and _leads(shop, second, first, latest, seen)
        ):
            return True
    return False


@inlined
def _new_link(shop: Shop, one: np.record, other: np.record, link: int) -> tuple[int, int]:
    """The neighbours at one of the blocks' four edges. The second is 0 at the end of a machine."""
    block = one if link < 2 else other
    place, sequence = block.first + block.count * (link & 1), shop.places[block.machine]
    return sequence[place - 1], sequence[place] if place <= shop.sequences[block.machine].size else np.uint32(0)  # type: ignore[return-value]


@inlined
def _leads(shop: Shop, source: int, target: int, latest: float, seen: np.ndarray) -> bool:
    operations, count, index = shop.operations, 1, 0
    seen[0], operations[source].is_marked = source, True
    while index < count and not operations[target].is_marked:
        operation, index = operations[seen[index]], index + 1
        is_last = operation.place == shop.sequences[operation.machine].size
        for each in (
            operation.successor,
            np.uint32(0 if is_last else shop.places[operation.machine, operation.place + 1]),
        ):
            if each != 0 and not operations[each].is_marked and operations[each].end <= latest:
                seen[count], operations[each].is_marked, count = each, True, count + 1
    is_reached = operations[target].is_marked
    for index in range(count):
        operations[seen[index]].is_marked = False
    return is_reached
