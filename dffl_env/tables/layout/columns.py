"""Tells which column has which role, asks where that is in doubt, and names the columns that have none."""

from collections.abc import Callable, Collection, Iterable

from ...common.errors import nearest, short_repr
from ..reading.import_report import LEFT_OUT
from ..reading.mapping import mapping_line
from ..words.headers import match, mentions
from ..words.names import DASHES, key_of, misspelling_of, text_of
from ..words.roles import Match
from ..words.vocabulary import DESCRIPTIONS
from .contents import holds_amounts, holds_dates, holds_marks
from .table import Table

_MOST_OFFERED = 4


class Columns(dict[str, int]):
    """The column of each role that has been found. The mapping file's word counts before any header."""

    def __init__(self, table: Table) -> None:
        super().__init__()
        self._table, self._said = table, table.section.columns
        section = table.section
        self.set_aside = {c for name in (*section.ignore, *section.notes) for c in table.columns_named(name)}
        self._reserved = set(map(table.column_named, section.read_headers))

    def free(self) -> list[int]:
        """The columns that have no use yet, and that the mapping file does not speak of."""
        taken = self.set_aside | self._reserved
        return [c for c in range(len(self._table.header)) if c not in taken and self._table.is_unused(c)]

    def candidates(self, role: str, worst: Match = Match.LIKELY) -> dict[int, Match]:
        """The columns that could have a role, the best first."""
        if role in self._said:
            return {self._table.column_named(name): Match.OWN_NAME for name in self._said[role][:1]}
        if role not in self._table.roles:
            return {}
        ranks = ((column, match(self._table.roles, role, self._table.header[column])) for column in self.free())
        found = [(column, rank) for column, rank in ranks if rank is not None and rank <= worst]
        return dict(sorted(found, key=lambda entry: entry[1]))

    def mentioning(self, role: str) -> list[int]:
        """The free columns whose headers have a clear word for the role among others, as "Status Code" has."""
        keys = self._table.roles[role].clear | {key_of(role)}
        said = self.candidates(role) if role in self._said else ()
        return [*said] or [column for column in self.free() if mentions(self._table.header[column], keys)]

    def holding(self, role: str, is_known: Callable[[str], bool]) -> list[int]:
        """The free columns most of whose values are known. Mere numbers count only under a header for the role."""
        named, found = self.candidates(role, Match.DOUBTFUL), []
        for column in self.free():
            values = set(map(text_of, self._table.sample(column))) - {""}
            known = [value for value in values if is_known(value)]
            if 2 * len(known) > len(values) and (column in named or any(map(str.isalpha, "".join(known)))):
                found.append(column)
        return found

    def said_for(self, role: str) -> list[int]:
        """All that the mapping file gives to a role."""
        return list(map(self._table.column_named, self._said.get(role, ())))

    def take(self, role: str, column: int, use: str | None = None) -> None:
        self[role] = column
        self._table.use(column, use or role.replace("_", " "))
        self._table.context.understood[self._table.kind, "columns", role] = self._table.name_of(column)

    def locate(self, roles: Iterable[str], required: Collection[str] = ()) -> None:
        """Clear headers are given out first, so that no role takes another's column for want of its own."""
        table, wanted = self._table, [role for role in roles if role not in self]
        faults = len(table.context.faults)
        for worst in (Match.OWN_NAME, Match.CLEAR, Match.LIKELY):
            for role in wanted:
                if role not in self and (found := self.candidates(role, worst)):
                    self._choose(role, found)
        for role in wanted:
            if role in self:
                self._warn_of_rivals(role)
            elif doubtful := list(self.candidates(role, Match.DOUBTFUL)):
                self.ask(role, doubtful, f"is {table.listed(doubtful)} the column {role!r}?", role not in required)
            elif role in required:
                self.ask_for(role)
        if len(table.context.faults) > faults:
            table.context.stop_if_faulty()

    def ask(self, role: str, columns: Iterable[int], question: str, is_optional: bool = False) -> None:
        answers = [self.line(role, column) for column in columns] + [self.line(role, None)] * is_optional
        self._table.context.ask(self._table.header_place, question, *answers)

    def ask_for(self, role: str, problem: str | None = None, likely: Iterable[int] = ()) -> None:
        """For a role that must have a column, and has none."""
        table, free = self._table, [self._table.name_of(c) for c in self.free() if self._table.header[c]]
        timed = [column for column in self.free() if role == "time" and table.unit(column)]
        names = [*map(table.name_of, [*likely] or timed or self.mentioning(role))][:_MOST_OFFERED]
        names = names or [nearest(role, free, 0.6) or "its header"]
        answers = [mapping_line(table.kind, "columns", role, value=name) for name in names]
        if table.kind not in ("orders", "routings", "stages") and not table.section.rows:
            answers.append(table.context.mapping.adding("ignore", names=[table.sheet.name]))
        question = f"{problem or f'there is no column {role!r}'}; the header has {table.listed()}"
        table.context.ask(table.header_place, question, *answers)

    def line(self, role: str, column: int | None) -> str:
        """The mapping line that gives a role this column, or none."""
        name = column is not None and self._table.name_of(column)
        return self._table.context.mapping.line(self._table.kind, "columns", role, value=name)

    def is_said(self, role: str) -> bool:
        return role in self._said

    def is_passed_over(self, column: int, roles: Iterable[str]) -> bool:
        """Whether its header suits one of these roles, which the mapping file or a clearer header has settled."""
        for role in roles:
            rank = match(self._table.roles, role, self._table.header[column])
            if rank is not None and (role in self._said or (role in self and rank < Match.DOUBTFUL)):
                return True
        return False

    def name_the_rest(self) -> None:
        """Ask about each unused column that could change the plan, and warn of the others, but for descriptions."""
        table, texts = self._table, []
        for column in self.free():
            header, cells = table.header[column], [cell for cell in table.sample(column) if text_of(cell) not in DASHES]
            if cells:
                table.use(column, LEFT_OUT)
            if not (cells and header) or key_of(header) in DESCRIPTIONS or self.is_passed_over(column, table.roles):
                continue
            roles = self._roles_like(column)
            if roles or table.section.rows or holds_amounts(header, cells) or holds_dates(cells) or holds_marks(cells):
                question = f"nothing is read from {table.listed([column])}. Should the plan allow for it?"
                answers = [*(self.line(role, column) for role in roles), self.ignoring([column])]
                table.context.ask(table.header_place, question, *answers)
            else:
                texts.append(column)
        if texts:
            table.warn(f"nothing is read from {table.listed(texts)}.", self.ignoring(texts))

    def ignoring(self, columns: list[int]) -> str:
        """The mapping lines that leave these columns out."""
        table = self._table
        return table.context.mapping.adding(table.kind, "ignore", names=[*map(table.name_of, columns)])

    def _roles_like(self, column: int) -> list[str]:
        """The roles without a column that its header mentions or misspells."""
        header = self._table.header[column]
        return [
            role
            for role, synonyms in self._table.roles.items()
            if self and role not in self and role not in self._said
            if mentions(header, synonyms.clear | {key_of(role)}) or misspelling_of(header, [role.replace("_", " ")])
        ]

    def _choose(self, role: str, found: dict[int, Match]) -> None:
        best = [column for column, rank in found.items() if rank == min(found.values())]
        if len(best) > 1:
            first, second = (short_repr(self._table.header[column]) for column in best[:2])
            self.ask(role, best, f"both {first} and {second} could be the column {role!r}")
            self.set_aside.update(best)
            self[role] = best[0]
        else:
            self.take(role, best[0])

    def _warn_of_rivals(self, role: str) -> None:
        # Numbers under "Step" will be the places in the route.
        places = () if self.is_said("position") else self.candidates("position")
        steps = [c for c in places if all(text_of(cell)[-1:].isdigit() for cell in self._table.sample(c))]
        rivals = [column for column in self.candidates(role) if role != "stage" or column not in steps]
        if role not in self._said and rivals:
            chosen, other = (short_repr(self._table.header[column]) for column in (self[role], rivals[0]))
            self._table.warn(
                f"the column {chosen} is read as {role!r}, and {other} is ignored.",
                *(self.line(role, column) for column in (self[role], rivals[0])),
            )
            self._table.context.understood.pop((self._table.kind, "columns", role), None)
