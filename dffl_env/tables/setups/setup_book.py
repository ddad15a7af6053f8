"""Gathers the setups of all tables, and turns them into the line's."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ...common.checks import check_list
from ...common.errors import InputError, short_repr
from ...common.limits import MAX_FAMILIES
from ...model.line import Line, check_table_size
from ..layout.table import Table
from ..line.equipment import Equipment
from ..reading.mapping import MappingFile, mapping_line
from ..words.names import ALL, DASHES, folded, key_of, misspelling_of, text_of
from ..words.vocabulary import FRESH, OTHER, SAME

ANY, EVERY_STAGE = "*", -1
_FRESH, _ANY, _SAME = -1, -2, -3
_MOST_COMPARED = 200
_ANY_WORDS = ALL | OTHER


def initial_labels(cells: Iterable[Any], families: Collection[str]) -> set[str]:
    """Those that stand for a fresh machine: a blank, a dash, or a word such as "initial" that is no family."""
    labels = {label for label in map(text_of, set(cells)) if folded(label) not in families}
    return {""} | {label for label in labels if key_of(label) in FRESH or label in DASHES}


class SetupBook:
    """Families are numbered as they are declared, then as the setups, the orders and the machines name them.

    The orders' spelling is kept. `*` is any other family, and as a `from` a fresh machine too.
    """

    def __init__(
        self, equipment: Equipment, order_families: Iterable[str], declared: Sequence[str], mapping: MappingFile
    ) -> None:
        self.equipment, self.stages = equipment, equipment.names
        self.spellings, self._unlisted = mapping.spellings, mapping["setups"].unlisted
        self._fold = cache(lambda name: folded(self.spellings.get(folded(name), name)))
        self.ordered = {
            self._fold(name): self.spellings.get(folded(name), name) for name in dict.fromkeys(order_families) if name
        }
        self._numbers: dict[str, int] = {}
        self._names: list[str] = []
        self._times: dict[int, dict[tuple[int, int], float]] = {}
        self._tables: dict[int, np.ndarray] = {}
        for name in declared:
            self.number(name)

    @property
    def is_empty(self) -> bool:
        return not self._stages_with_setups()

    def ask_for_stage(self, table: Table) -> InputError:
        example = f"'setups {self.stages.names[0]}'"
        return table.stop(
            f"the stage of these setups is not named; add a column 'stage', or name the table as in {example}",
            *(mapping_line("setups", "stage", value=name) for name in (*self.stages.names[:8], ANY)),
        )

    def number(self, family: str) -> int:
        key = self._fold(family)
        if key not in self._numbers:
            self._numbers[key] = len(self._names)
            self._names.append(self.ordered.get(key) or self.spellings.get(folded(family), family))
        return self._numbers[key]

    def enter(self, stage: int, previous: str, following: str, time: float) -> str | None:
        """Returns what is wrong, if anything. A blank `previous` is a fresh machine, and NaN is no entry."""
        if math.isnan(time):
            return None
        if stage != EVERY_STAGE and self.equipment.stages[stage].recipe:
            return f"the stage {short_repr(self.stages.names[stage])} has random setups already, in the table of stages"
        pair = self._code(previous) if previous else _FRESH, self._code(following)
        if _SAME in pair:
            if _FRESH in pair:
                return "a fresh machine has no family to keep"
            pair = (max(pair),) * 2 if max(pair) >= 0 else (_ANY, _SAME)
        if (earlier := self._times.setdefault(stage, {}).setdefault(pair, time)) != time:
            return f"the setup {self._described(stage, *pair)} is given twice, as {earlier:g} and as {time:g}"
        return None

    def _code(self, name: str) -> int:
        key = self._fold(name)
        if key in self._numbers or key in self.ordered:
            return self.number(name)
        if key == ANY or key_of(key) in _ANY_WORDS:
            return _ANY
        return _SAME if key == "=" or key_of(key) in SAME else self.number(name)

    def line(self, keep_zeros: bool) -> Line:
        """With `keep_zeros`, a stage whose listed setups are all 0 keeps its table of them."""
        for name in (*self.ordered.values(), *(n for each in self.equipment.machines for n in each.named_families)):
            self.number(name)
        check_list(self._names, "families", MAX_FAMILIES)
        check_table_size(len(self._stages_with_setups()), len(self._names))
        self._tables = {stage: self._table(stage) for stage in self._stages_with_setups()}
        stages = [stage.stage(lambda name: self._names[self.number(name)]) for stage in self.equipment.stages]
        for index, table in self._tables.items():
            setup, initial = (
                np.nan_to_num(part).tolist() if (part >= 0 if keep_zeros else part > 0).any() else None
                for part in (table[:_FRESH], table[_FRESH])
            )
            stages[index] = replace(stages[index], setup=setup, initial_setup=initial)
        return Line(stages, self._names)

    def _stages_with_setups(self) -> list[int]:
        return [
            index
            for index, stage in enumerate(self.equipment.stages)
            if not stage.recipe
            and ({index, EVERY_STAGE} & set(self._times) or stage.setup >= 0 or stage.setup_within >= 0)
        ]

    def _entries(self, stage: int) -> dict[tuple[int, int], float]:
        entry = self.equipment.stages[stage]
        general = {(_ANY, _ANY): entry.setup, (_ANY, _SAME): entry.setup_within}
        given = {pair: time for pair, time in general.items() if time >= 0}
        return given | self._times.get(EVERY_STAGE, {}) | self._times.get(stage, {})

    def _table(self, stage: int) -> np.ndarray:
        """By from and to, with a last row for a fresh machine, and NaN where nothing is said."""
        count, entries = len(self._names), self._entries(stage)
        exact, rows, columns = (
            np.full((count + 1, count), math.nan),
            np.full(count + 1, math.nan),
            np.full(count, math.nan),
        )
        for (previous, following), time in entries.items():
            if previous != _ANY and following >= 0:
                exact[previous, following] = time
            elif previous != _ANY:
                rows[previous] = time
            elif following >= 0:
                columns[following] = time
        table = np.full(exact.shape, entries.get((_ANY, _ANY), math.nan))
        for said in (columns[None, :], rows[:, None]):
            table = np.where(np.isnan(said), table, said)
        np.fill_diagonal(table[:_FRESH], entries.get((_ANY, _SAME), math.nan))
        ties = (np.abs(rows[:_FRESH, None] - columns) > 0) & np.isnan(exact[:_FRESH]) & ~np.eye(count, dtype=bool)
        for previous, following in np.argwhere(ties)[:1].tolist():
            raise InputError(
                f"two rows with * give the setup {self._described(stage, previous, following)}, as {rows[previous]:g} "
                f"and as {columns[following]:g}; add a row for this pair"
            )
        table = np.where(np.isnan(exact), table, exact)
        if self._unlisted:
            gaps, changes = np.isnan(table[:_FRESH]), 1 - np.eye(count)
            table[:_FRESH][gaps] = (changes * np.nan_to_num(table).max(initial=0) * (self._unlisted == "longest"))[gaps]
        return table

    def without_setups(self) -> list[str]:
        """The names of the stages for which nothing is listed. Call it after `line`, as the methods below."""
        return [
            each.name for index, each in enumerate(self.equipment.stages) if not (index in self._tables or each.recipe)
        ]

    def gaps(self) -> list[str]:
        """What counts as 0 for want of an entry."""
        count, gaps = len(self._names), {}
        for stage, table in self._tables.items():
            gaps[stage] = np.isnan(table[:_FRESH])
            if any(_ANY in pair for pair in self._entries(stage)):  # then no change needs no row
                np.fill_diagonal(gaps[stage], False)
        if not any(each.any() for each in gaps.values()):
            return []
        unlisted = len(self.without_setups())
        missing = sum(int(each.sum()) for each in gaps.values()) + unlisted * count**2
        to_itself = sum(int(each.trace()) for each in gaps.values()) + unlisted * count
        pairs = [(stage, *pair) for stage, each in gaps.items() for pair in np.argwhere(each)[: count + 1].tolist()]
        example = next((pair for pair in pairs if pair[1] != pair[2]), pairs[0])
        split = f" ({missing - to_itself:,} between different families)" * bool(to_itself)
        subject = (
            "1 from-to pair is not listed and counts"
            if missing == 1
            else f"{missing:,} from-to pairs are not listed and count"
        )
        return [f"{subject} as 0{split}, such as {self._described(*example)}."]

    def without_any_setup(self) -> list[str]:
        """The orders' families that no setup names, and to which some change would therefore cost nothing."""
        ordered = list(map(self.number, self.ordered.values()))
        tables = [table for stage, table in self._tables.items() if {stage, EVERY_STAGE} & set(self._times)]
        return [
            name
            for name in self._absent()
            if any(
                np.isnan(table[[n for n in ordered if n != self.number(name)], self.number(name)]).any()
                for table in tables
            )
        ]

    def misspellings(self) -> dict[str, str]:
        """Each family that may be a slip for one of the orders', and would then never get its setups or machines.

        Two names between which a setup is listed are two families, and so is one that `spellings` settles.
        """
        pairs = {frozenset(pair) for times in self._times.values() for pair in times}
        named, found = self._named(), {}
        ordered = list(self.ordered.values())[:_MOST_COMPARED]
        others = [name for name in self._names if self._fold(name) not in self.ordered][:_MOST_COMPARED]
        for name in (*others, *(reversed(ordered) if self._tables else ())):
            apart = (each for each in ordered if frozenset(map(self.number, (name, each))) not in pairs)
            if name in ordered:  # among the orders' own, only punctuation is taken for a slip
                apart = (each for each in apart if key_of(each) == key_of(name) and self.number(name) not in named)
            if folded(name) not in self.spellings and (meant := misspelling_of(name, apart)) and meant not in found:
                found[name] = meant
        return found

    def with_free_first_setup(self) -> list[str]:
        """The stages with setups by family at which a machine's first one costs nothing, for want of its state."""
        stages = self.equipment.stages
        return [
            stages[index].name
            for index, table in self._tables.items()
            if np.isnan(table[_FRESH]).all() and (table > 0).any()
            if not all(machine.set_up_for for machine in stages[index].machines)
        ]

    def _named(self) -> set[int]:
        return {family for times in self._times.values() for pair in times for family in pair if family >= 0}

    def _absent(self) -> list[str]:
        named = self._named()
        return [name for name in self.ordered.values() if self.number(name) not in named]

    def _described(self, stage: int, *pair: int) -> str:
        words = {_FRESH: "a fresh machine", _ANY: "any other family", _SAME: "the same one"}
        start, end = (words.get(family) or short_repr(self._names[family]) for family in pair)
        place = "every stage" if stage == EVERY_STAGE else short_repr(self.stages.names[stage])
        return f"from {start} to {end} at {place}"
