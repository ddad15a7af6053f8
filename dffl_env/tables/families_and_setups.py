"""Joins the families of the orders, the setups and the machines into one line."""

from pathlib import Path

import numpy as np

from ..common.errors import error_context, short_repr
from ..common.limits import MAX_FAMILIES
from ..model.fields import NO_FAMILY
from ..model.line import Line, RandomSetups
from .layout.columns import Columns
from .layout.table import Table
from .line.equipment import Equipment
from .orders.families import ask_for_family
from .orders.orders_in import Orders
from .reading.context import ReadContext
from .reading.mapping import mapping_line
from .setups.setup_book import SetupBook
from .setups.setups_in import read_setups, stage_of_table
from .sheets.sheet import Source
from .sources import Tables
from .words.names import folded
from .words.roles import HEADER_KEYS, Match
from .words.vocabulary import mentions_setups


def setup_tables(tables: Tables, equipment: Equipment, context: ReadContext) -> list[tuple[Source, int | None]]:
    """Each with the stage that its name gives."""
    found = [(source, stage_of_table(source.name, equipment.names)) for source in (*tables["setups"], *tables.others)]
    found = [(source, stage) for source, stage in found if source in tables["setups"] or stage is not None]
    tables.others = [source for source in tables.others if source not in dict(found)]
    for source in [source for source in tables.others if mentions_setups(source.name)]:
        message = f"name a table of setups 'setups', or after one stage, as in 'setups {equipment.stages[0].name}'"
        if not found:
            raise context.stop(source.place, message)
        context.warn(source.place, f"this is ignored; {message}.")
        tables.others.remove(source)
    return sorted(found, key=lambda entry: entry[1] or 0)


def family_names(setups: list[tuple[Source, int | None]], equipment: Equipment) -> set[str]:
    """Every word of the setups, and the families that machines name."""
    cells = {cell for source, _ in setups for row in source.read(HEADER_KEYS).rows for cell in row}
    names = {*map(folded, cells), *(folded(name) for each in equipment.machines for name in each.named_families)}
    return names - {"", *map(folded, equipment.names.names)}


def read_line(
    path: Path, tables: Tables, setups: list[tuple[Source, int | None]], equipment: Equipment, orders: Orders
) -> tuple[Line, np.ndarray, np.ndarray | None]:
    """The line with its setups, each order's family, and any that operations have of their own."""
    context, operations = orders.table.context, orders.operations
    own = operations["family"].tolist() if "family" in operations else []
    has_families = "family" in orders.roles or any(own)
    if not has_families and not setups:
        _set_up_for_each_order(equipment, orders)
    ordered = [*orders.families, *filter(None, own)]
    book = SetupBook(equipment, ordered, _declared_families(tables, context), context.mapping)
    has_restrictions = any(machine.named_families for machine in equipment.machines)
    if not has_families and (has_restrictions or not book.is_empty or any(_has_rows(each) for each, _ in setups)):
        ask_for_family(orders.table, orders.roles, "the machines" if has_restrictions else "the setups")
    for source, stage in setups:
        read_setups(source, stage, book, context)
    if book.is_empty and not has_restrictions and len(book.ordered) > MAX_FAMILIES:
        context.warn(str(path), f"the families are ignored: there are over {MAX_FAMILIES:,}, and no setups.")
        return Line([stage.stage(str) for stage in equipment.stages]), np.full(len(orders.rows), NO_FAMILY), None
    with error_context(path):
        line = book.line(keep_zeros=context.is_saved)
    family = np.array([book.number(name) if name else NO_FAMILY for name in orders.families])
    if not context.is_saved:
        _question_families(setups[0][0].place if len(setups) == 1 else f"{path}, setups", book, equipment, orders)
    own_family = np.array([book.number(name) if name else NO_FAMILY for name in own]) if any(own) else None
    lacks_one = (family[operations["order"]] == NO_FAMILY) & (own_family is None or own_family == NO_FAMILY)
    lacks_one &= np.array([stage.has_family_setups for stage in line.stages])[operations["stage"]]
    for index in orders.rows[operations.any_by_order(lacks_one)].tolist():
        orders.table.fault(index, orders.roles.get("family"), "the family is missing, and the setups need it")
    return line, family, own_family


def _has_rows(source: Source) -> bool:
    return sum(map(any, source.read(HEADER_KEYS).rows)) > 1


def _declared_families(tables: Tables, context: ReadContext) -> list[str]:
    """Saved tables list them, so that they keep their order."""
    for source in tables["families"]:
        table = Table.read(source, "families", context)
        (columns := Columns(table)).locate(table.roles, required=["family"])
        table.select_rows([columns["family"]])
        columns.name_the_rest()
        return table.names(columns["family"])
    return []


def _set_up_for_each_order(equipment: Equipment, orders: Orders) -> None:
    """Without families, a stage's setup time comes before every order."""
    if not orders.roles.candidates("family", Match.DOUBTFUL):
        for stage in (stage for stage in equipment.stages if stage.setup >= 0 and not stage.recipe):
            stage.recipe = RandomSetups(stage.setup, stage.setup, 0)
            orders.table.import_report.remarks.append(
                f"There are no families, so every order has a setup at {stage.name}."
            )


def _question_families(place: str, book: SetupBook, equipment: Equipment, orders: Orders) -> None:
    context, slips = orders.table.context, book.misspellings()
    for name, meant in slips.items():
        is_ordered = name in book.ordered.values()
        problem = (
            f"the orders have both {short_repr(name)} and"
            if is_ordered
            else f"no order has the family {short_repr(name)}, but some have"
        )
        context.ask(
            next((each.place for each in equipment.machines if name in each.named_families), place),
            f"{problem} {short_repr(meant)}. Are they one family?",
            mapping_line("spellings", name, value=meant),
            mapping_line("spellings", name, value=name) + "  # a family of its own",
        )
    if absent := [name for name in book.without_any_setup() if name not in (*slips, *slips.values())]:
        context.ask(
            place,
            f"no setup names the family {', '.join(map(short_repr, absent[:5]))}{', ...' * (len(absent) > 5)} of the "
            "orders. Add its setups, or say how long a change takes that is not listed",
            mapping_line("setups", "unlisted", value="longest") + "  # as the longest at its stage",
            mapping_line("setups", "unlisted", value="zero"),
        )
    for note in book.gaps():
        context.warn(place, note)
    if not book.is_empty and (plain := book.without_setups()):
        context.import_report.remarks.append(f"There are no changeovers at {', '.join(plain)}.")
    if free := book.with_free_first_setup():
        context.import_report.remarks.append(
            f"A machine's first setup at {', '.join(free)} is free, since nothing says what it is set up for. "
            "Give that in a column 'set up for' of the table machines, or list setups from 'initial'."
        )
    ordered = set(map(book.number, book.ordered.values()))
    for machine in (each for each in equipment.machines if each.families):
        if ordered.isdisjoint(map(book.number, machine.families or ())):
            listed = ", ".join(map(short_repr, (machine.families or [])[:5]))
            context.warn(
                machine.place, f"the machine {short_repr(machine.name)} gets no work, since no order is of {listed}."
            )
