"""Gathers the setups of all tables, and turns them into the line's."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..errors import shown
from ..limits import MAX_FAMILIES
from ..line import Line, Stage, check_table_size
from .names import StageNames, folded

_FRESH = -1


class SetupBook:
    """Families are numbered as the setups name them, and then as the orders do. The orders' spelling is kept."""

    def __init__(self, stages: Sequence[Stage], order_families: Iterable[str]) -> None:
        self._line_stages, self.stages = stages, StageNames(stage.name for stage in stages)
        self.ordered = {folded(name): name for name in dict.fromkeys(order_families) if name}
        self._fold = cache(folded)
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._times: dict[tuple[int, int, int], float] = {}

    @property
    def is_empty(self) -> bool:
        return not self._times

    def number(self, family: str) -> int:
        key = self._fold(family)
        if key not in self._numbers:
            self._numbers[key] = len(self._names)
            self._names.append(self.ordered.get(key, family))
        return self._numbers[key]

    def enter(self, stage: int, previous: str, following: str, time: float) -> str | None:
        """Returns what is wrong, if anything. A blank `previous` is a fresh machine, and NaN is no entry."""
        if math.isnan(time):
            return None
        if self._line_stages[stage].setup is not None:
            return f"the stage {shown(self.stages.names[stage])} has random setups already, in the table of stages"
        pair = stage, self.number(previous) if previous else _FRESH, self.number(following)
        if (earlier := self._times.setdefault(pair, time)) != time:
            return f"the setup {self._described(*pair)} is given twice, as {earlier:g} and as {time:g}"
        return None

    def line(self) -> Line:
        for name in self.ordered.values():
            self.number(name)
        count, listed = len(self._names), {stage for stage, _, _ in self._times}
        if count > MAX_FAMILIES:
            Line(self._line_stages, self._names)  # raises, before any table is made
        check_table_size(len(listed), count)
        tables = {stage: np.zeros((count + 1, count)) for stage in listed}
        for (stage, previous, following), time in self._times.items():
            tables[stage][previous, following] = time
        stages = list(self._line_stages)
        for stage, table in tables.items():
            setup, initial = (part.tolist() if part.any() else None for part in (table[:_FRESH], table[_FRESH]))
            stages[stage] = replace(stages[stage], setup=setup, initial_setup=initial)
        return Line(stages, self._names)

    def gaps(self) -> list[str]:
        """What counts as 0 for want of an entry. Call it after `line`."""
        count, notes = len(self._names), []
        stages = [index for index, stage in enumerate(self._line_stages) if stage.setup is None]
        listed = [(previous, following) for _, previous, following in self._times if previous != _FRESH]
        missing = len(stages) * count**2 - len(listed)
        to_itself = len(stages) * count - sum(previous == following for previous, following in listed)
        if missing:
            pairs = ((stage, a, b) for stage in stages for a in range(count) for b in range(count))
            example = next(p for p in pairs if p not in self._times and (p[1] != p[2] or missing == to_itself))
            split = f" ({missing - to_itself:,} between different families)" * bool(to_itself)
            subject = (
                "1 from-to pair is not listed and counts"
                if missing == 1
                else f"{missing:,} from-to pairs are not listed and count"
            )
            notes.append(f"{subject} as 0{split}, such as {self._described(*example)}.")
        named = {family for _, *pair in self._times for family in pair}
        if absent := [shown(name) for number, name in enumerate(self._names) if number not in named]:
            listing = ", ".join(absent[:5]) + ", ..." * (len(absent) > 5)
            notes.append(f"no setup names the family {listing} of the orders; is it spelt otherwise here?")
        return notes

    def _described(self, stage: int, previous: int, following: int) -> str:
        start = "a fresh machine" if previous == _FRESH else shown(self._names[previous])
        return f"from {start} to {shown(self._names[following])} at {shown(self.stages.names[stage])}"
