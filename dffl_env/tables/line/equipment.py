"""The line's stages and machines while their tables are being read."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ...common.errors import InputError, unknown
from ...model.fields import MACHINE_FEATURES
from ...model.intervals import Interval, Shifts
from ...model.line import RandomSetups, Stage
from ...model.machine import Machine
from ..layout.columns import Columns
from ..layout.table import Table
from ..words.headers import roles_named
from ..words.names import ALL, StageNames, folded, key_of, names_in, text_of
from ..words.roles import Match

_OF_STAGES = {"stage", "position", "route", "running_on", "ran_on"}  # the roles that "Operation" or "Machine" may have


@dataclass(eq=False)
class MachineEntry:
    """The fields of a `Machine`. `patterns` names the shifts that it works, as was typed at `place`."""

    name: str
    place: str
    patterns: list[str] = field(default_factory=list)
    speed: float = 1.0
    families: list[str] | None = None
    shifts: Shifts | None = None
    stops: list[Interval] = field(default_factory=list)
    breakdowns: list[Interval] = field(default_factory=list)
    mean_repair: float = 0.0
    set_up_for: str | None = None

    @property
    def is_plain(self) -> bool:
        plain = MachineEntry(self.name, self.place)
        return all(getattr(self, name) == getattr(plain, name) for name in MACHINE_FEATURES)

    @property
    def named_families(self) -> list[str]:
        return [*(self.families or ()), *filter(None, [self.set_up_for])]

    def machine(self, spelling: Callable[[str], str]) -> Machine:
        """`spelling` gives the line's own name of a family."""
        families = None if self.families is None else list(dict.fromkeys(map(spelling, self.families)))
        spelt = replace(self, families=families, set_up_for=self.set_up_for and spelling(self.set_up_for))
        return Machine(self.name, **{name: getattr(spelt, name) for name in MACHINE_FEATURES})


@dataclass
class StageEntry:
    """`count` is the number of machines, if the table gave one. `setup` is for any change of family, or NaN.

    `dropped` names the machines that a filter has left out, such as one that is down.
    """

    name: str
    place: str
    count: int | None = None
    machines: list[MachineEntry] = field(default_factory=list)
    is_listed: bool = False
    recipe: RandomSetups | None = None
    setup: float = float("nan")
    setup_within: float = float("nan")
    dropped: list[str] = field(default_factory=list)

    def stage(self, spelling: Callable[[str], str]) -> Stage:
        """Without its setups by family."""
        if self.is_listed or not all(machine.is_plain for machine in self.machines):
            return Stage(self.name, [machine.machine(spelling) for machine in self.machines], self.recipe)
        return Stage(self.name, len(self.machines), self.recipe)


@dataclass
class Equipment:
    stages: list[StageEntry]

    @cached_property
    def names(self) -> StageNames:
        return StageNames(stage.name for stage in self.stages)

    @property
    def machines(self) -> Iterator[MachineEntry]:
        return (machine for stage in self.stages for machine in stage.machines)

    def place_of(self, stage: int, name: Any) -> int | None:
        """A machine's place in its stage, by its name or as work lists and charts call it: "cut saw", "cut #2"."""
        return self._places[stage].get(folded(name))

    def meant_by_rows(self, table: Table, machine: int | None, stage: int | None) -> list[list[MachineEntry] | None]:
        """For each row, the machines that these two columns name, or None for the whole line."""
        found: dict[tuple[str, str], list[MachineEntry] | None] = {}
        pairs = list(zip(table.names(machine, False), table.names(stage, False), strict=True))
        for index, pair in enumerate(pairs):
            if pair not in found:
                try:
                    found[pair] = self._meant(*pair)
                except InputError as error:
                    found[pair] = []
                    table.fault(index, None, str(error))
        return [found[pair] for pair in pairs]

    def _meant(self, machines: str, stages: str) -> list[MachineEntry] | None:
        within = [self.names.require(name) for name in self._listed(stages, self.names.find(stages) is not None)]
        everywhere = within or range(len(self.stages))
        is_one = any(self.place_of(stage, machines) is not None for stage in everywhere)
        meant = []
        dropped = {folded(name) for stage in everywhere for name in self.stages[stage].dropped}
        listed = self._listed(machines, is_one or self.names.find(machines) is not None)
        for name in listed:
            places = ((stage, self.place_of(stage, name)) for stage in everywhere)
            if named := [self.stages[stage].machines[place] for stage, place in places if place is not None]:
                if len(named) > 1 and not within:
                    raise InputError(f"several stages have a machine {name!r}; say which in a column 'stage'")
                meant += named
            elif (whole := self.names.find(name)) is not None:
                meant += self.stages[whole].machines
            elif folded(name) not in dropped:
                raise unknown(
                    "machine", name, (each.name for stage in everywhere for each in self.stages[stage].machines)
                )
        return meant if listed else [machine for stage in within for machine in self.stages[stage].machines] or None

    @staticmethod
    def _listed(text: str, is_one_name: bool) -> list[str]:
        return [text] if is_one_name else [] if means_all(text) else names_in(text)

    @cached_property
    def _places(self) -> list[dict[str, int]]:
        return [
            {
                folded(spelling.format(stage.name, machine.name)): place
                for spelling in ("{} #{}", "{}{}", "{} {}", "{1}")
                for place, machine in enumerate(stage.machines)
            }
            for stage in self.stages
        ]


def locate_stage(table: Table, columns: Columns, stages: StageNames) -> None:
    """Unless a header is its very name, the column of stages is the one whose values are those of the line."""
    if not columns.candidates("stage", Match.OWN_NAME) and not columns.is_said("stage"):
        holding = columns.holding("stage", lambda name: stages.find(name) is not None)
        holding = [column for column in holding if roles_named(table.roles, [table.header[column]]) <= _OF_STAGES]
        if len(holding) == 1:
            columns.take("stage", holding[0])


def means_all(cell: Any) -> bool:
    return text_of(cell) in ("", "*") or key_of(cell) in ALL
