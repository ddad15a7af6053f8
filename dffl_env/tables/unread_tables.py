"""Asks about each sheet or file that is not read and could change the plan, and names the others."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..common.errors import InputError, short_repr
from .layout.header import header_row
from .reading.context import ReadContext
from .reading.mapping import KINDS, mapping_line
from .sheets.sheet import Source
from .words.headers import roles_named
from .words.names import key_of, text_of
from .words.roles import HEADER_KEYS, ROLES
from .words.vocabulary import CALENDARS, NO_INPUT, TABLES, kind_of, without_dates

ONLY_ONE = ("routings", "stages", "machines", "shifts", "families")
"""The kinds of table that cannot be spread over several sheets or files."""
_TELLING_ROLES = {
    "orders": ({"id", "due"}, {"id", "release"}, {"id", "stage", "time"}),
    "routings": ({"part", "stage", "time"},),
    "stages": ({"stage", "machines"},),
    "machines": ({"name", "stage"}, {"name", "speed"}),
    "setups": ({"from", "to", "time"},),
    "shifts": ({"day", "from", "to"}, {"day", "hours"}, {"shifts", "from", "to"}),
    "stops": ({"from", "to"}, {"from", "duration"}, {"date", "machine"}, {"date", "duration"}),
    "overtime": ({"date", "from", "to"},),
}
_OF_A_SAVED_PLAN = {"order", "stage", "machine", "setupstart"}


def report_unread(path: Path, source: Source, read: Mapping[str, Sequence[Source]], context: ReadContext) -> None:
    """`read` has the sources of each kind of table."""
    file, _, name = source.name.rpartition("/")
    if key_of(name) in NO_INPUT or key_of(Path(file).stem) in NO_INPUT:
        return
    kinds = _kinds_by_name(name) + _kinds_by_name(Path(file).stem)
    try:
        sheet = source.read(HEADER_KEYS)
    except InputError:
        pass  # only its name can tell
    else:
        if not any(map(any, sheet.rows)):
            return
        if not set(map(key_of, sheet.rows[0])) >= _OF_A_SAVED_PLAN:
            for kind, telling in _TELLING_ROLES.items():
                if (row := header_row(sheet, ROLES[kind])) is not None:
                    roles = roles_named(ROLES[kind], map(text_of, sheet.rows[row]))
                    kinds += [kind] * any(each <= roles for each in telling)
    answers = []
    for kind in dict.fromkeys(kinds):
        if not context.mapping[kind].rows:
            names = [each.name for each in read[kind] if kind not in ONLY_ONE]
            answers.append(mapping_line(kind, "table", value=[*names, source.name]))
    answers.append(context.mapping.adding("ignore", names=[source.name]))
    # The mapping file may have chosen another table over one of this name.
    is_passed_over = not file and context.mapping[kind_of(without_dates(name)) or ""].table
    if kinds and not is_passed_over:
        question = f"{short_repr(source.name)} is not read, but looks like a table of {kinds[0]}; does it count?"
        context.ask(str(path), question, *answers)
    else:
        context.warn(str(path), f"a table is not read; ignored: {short_repr(source.name)}.", *answers)


def _kinds_by_name(name: str) -> list[str]:
    if key_of(name) in CALENDARS:
        return ["shifts", "holidays"]
    kinds = (kind for kind in KINDS if kind != "families")
    return [
        kind for kind in kinds if kind == kind_of(name) or any(len(k) > 4 and k in key_of(name) for k in TABLES[kind])
    ]
