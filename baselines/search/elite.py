"""The best plans of a tabu search, and new starts between them, as in path relinking (Peng, Lü and Cheng, 2015)."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import uniforms

from .shop import PLAN_ENTRY, Layout
from .timetable import load

_SIZE = 7
_FIRST_SHIFT, _SHIFT = 0.3, 0.03  # the widest, in makespans
_ALIKE = 0.2  # in mean operations' times


class _Member(NamedTuple):
    cost: float
    machines: np.ndarray  # by planned operation, as is the next
    starts: np.ndarray


class Elite:
    """A few good plans that differ."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._shop, self._members = layout, layout.new_shop(), list[_Member]()

    def add(self, plan: np.ndarray) -> None:
        """Of two that are alike the worse goes, and else the worst of all if they are too many."""
        times, order = np.empty((len(plan), 3)), plan["operation"].argsort()
        new = _Member(load(self._shop, plan, times), plan["machine"][order], times[order, 0])
        self._members.insert(0, new)
        nearest = min(self._members[1:], key=lambda each: _distance(each, new), default=None)
        if len(self._members) > _SIZE:
            is_alike = nearest and _distance(nearest, new) < _ALIKE * self._layout.mean_time
            worst = max([nearest, new] if is_alike else self._members[::-1], key=lambda each: each.cost)
            self._members = [each for each in self._members if each is not worst]
            if len({each.cost for each in self._members}) == 1:  # they have run together, so it spreads out anew
                del self._members[1:]

    def new_start(self, key: int) -> np.ndarray:
        """Operations in the order of their mean start in two plans, with each job shifted as a whole.

        That keeps every route's order, so it has no cycle. Until there are enough plans, the shifts are wide.
        """
        layout, members, is_full = self._layout, self._members, len(self._members) == _SIZE
        picks, shifts, sides = uniforms(key, 3, max(len(layout.planned), len(layout.instance), _SIZE))
        one, other = (members[index] for index in picks[:_SIZE].argsort()[:2]) if is_full else members[:1] * 2
        widest = (_SHIFT if is_full else _FIRST_SHIFT) * np.ptp(one.starts)
        starts = (one.starts + other.starts) / 2 + widest * shifts[layout.jobs_of(layout.planned)]
        plan = np.empty(len(starts), PLAN_ENTRY)
        plan["operation"] = layout.planned
        plan["machine"] = np.where(sides[: len(plan)] < 0.5, one.machines, other.machines)
        return plan[np.lexsort((starts, plan["machine"]))]


def _distance(one: _Member, other: _Member) -> float:
    return float(np.abs(one.starts - other.starts).mean())
