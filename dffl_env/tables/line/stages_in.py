"""Reads the table `stages`."""

import math
import re
from typing import Any

from ...common.checks import check_integer
from ...common.errors import InputError, short_repr
from ...common.limits import MAX_MACHINES_PER_STAGE, MAX_STAGES
from ...model.line import RandomSetups
from ..layout.columns import Columns
from ..layout.filters import apply_filters
from ..layout.table import Table
from ..reading.mapping import mapping_line
from ..values.durations import Durations
from ..words.headers import match, mentions
from ..words.names import DASHES, folded, key_of, names_in, text_of
from ..words.roles import MACHINE, Match
from .equipment import MachineEntry, StageEntry
from .speeds import read_speeds

RECIPE = ("setup_low", "setup_high", "setup_key")
_MANY_MACHINES = 100
_COUNTS = frozenset({"count", "numberof", "anzahl", "nombre", "nb", "numerode", "resources"})
_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0{1,2})?|\d(?:\.\d*)?e[+-]?\d\d?")
_NUMBER = re.compile(r"[\d.,\s+-]*")
_DAILY_HOURS = re.compile(r"(hours|hrs|h|stunden|std|heures|horas)(per|pro|par|por|al)?(day|tag|jour|dia)")


def read_stages(table: Table, has_machine_table: bool, has_shifts: bool) -> list[StageEntry]:
    """The stages in line order. One with a fault is a stand-in."""
    columns = _locate(table, has_machine_table, has_shifts)
    table.select_rows([columns["stage"], *columns.values()], [columns["machines"]] if "machines" in columns else ())
    apply_filters(table)
    if not 1 <= len(table) <= MAX_STAGES * (MAX_MACHINES_PER_STAGE if "machine_names" in columns else 1):
        raise table.stop(f"a line has 1 to {MAX_STAGES} stages, but {len(table):,} are listed")
    if "position" in columns:
        _check_positions(table, columns["position"])
    names, listed = table.names(columns["stage"]), table.convert(columns.get("machine_names"), names_in, [])
    may_be_blank = has_machine_table or "machine_names" in columns or "machines" not in columns
    counts = table.convert(columns.get("machines"), lambda cell: _count(cell, may_be_blank), 1)
    if (
        min(count or 0 for count in counts) >= _MANY_MACHINES
        and not columns.is_said("machines")
        and not table.context.is_saved
    ):
        answers = [columns.line(role, columns["machines"]) for role in ("machines", "machine_names")]
        question = f"is {table.listed([columns['machines']])} a count? {counts[0]} may be an id"
        table.context.ask(table.header_place, question, *answers)
        del table.context.understood["stages", "columns", "machines"]
    patterns = table.convert(columns.get("shifts"), names_in, [])
    speeds, recipes = read_speeds(table, columns), _recipes(table, columns)
    setups = [_times(table, columns, role) for role in ("setup", "setup_within")]

    stages: dict[str, StageEntry] = {}
    for index, name in enumerate(names):
        place, is_further_row = table.place(index), folded(name) in stages
        if is_further_row and not (listed[index] and counts[index] is None):
            table.fault(index, columns["stage"], f"the stage {short_repr(name)} is repeated")
        elif name:
            entry = StageEntry(name, place, counts[index], [], bool(listed[index]), recipes[index])
            entry.setup, entry.setup_within = setups[0][index], setups[1][index]
            if listed[index] and counts[index] not in (None, len(listed[index])):
                table.fault(index, None, f"it has {counts[index]} machines, but names {len(listed[index])}")
            own = listed[index] or [str(number + 1) for number in range(counts[index] or 1)]
            entry = stages.setdefault(folded(name), entry)
            entry.machines += [MachineEntry(each, place, patterns[index], speeds[index]) for each in own]
    if not all(names):
        table.context.stop_if_faulty()
    _name_the_rest(table, columns, has_shifts)
    return list(stages.values())


def _locate(table: Table, has_machine_table: bool, has_shifts: bool) -> Columns:
    columns = Columns(table)
    # Words under "Machine", or lists under "Machines", can only be names, whereas a number may be a count or an id.
    for column, rank in () if columns.is_said("machines") else columns.candidates("machines", Match.DOUBTFUL).items():
        texts = [text_of(cell) for cell in table.sample(column)]
        are_words = texts and all(text[:1].isalpha() or text[:1] == '"' for text in texts)
        are_names = are_words and (rank == Match.DOUBTFUL or any("," in text for text in texts))
        if are_names and key_of(table.header[column]).startswith(("machine", "maschine", "maquina")):
            if not columns.candidates("machine_names"):
                columns.take("machine_names", column)
            break
    has_names = has_machine_table or "machine_names" in columns or bool(columns.candidates("machine_names"))
    roles = [role for role in table.roles if role != "shifts"]
    if not columns.candidates("machines"):
        if not has_names and not columns.is_said("machines"):
            _ask_for_machines(table, columns)
        roles.remove("machines")
    columns.locate(roles, required=["stage"])
    for column in list(columns.candidates("shifts"))[:1] if has_shifts else ():
        is_a_count = all(_NUMBER.fullmatch(text_of(cell)) for cell in table.sample(column))
        if columns.is_said("shifts") or not is_a_count:
            columns.take("shifts", column)
    return columns


def _ask_for_machines(table: Table, columns: Columns) -> None:
    """A number under "Machine" or "Capacity" may be a count, an id or hours."""
    one_each = f"{columns.line('machines', None)}  # one at each stage"
    for column in list(columns.candidates("machines", Match.DOUBTFUL))[:1]:
        answers = [columns.line(role, column) for role in ("machines", "machine_names")]
        raise table.stop(f"is {table.listed([column])} the number of machines at each stage?", *answers, one_each)
    named = [column for column in columns.free() if match(MACHINE, "name", table.header[column]) == Match.CLEAR]
    counts = [table.name_of(column) for column in columns.free() if mentions(table.header[column], _COUNTS)]
    answers = [*(columns.line("machine_names", column) for column in named), one_each]
    answers += [mapping_line("stages", "columns", "machines", value=name) for name in counts or ["its header"]]
    raise table.stop(f"there is no column 'machines'; the header has {table.listed()}", *answers)


def _name_the_rest(table: Table, columns: Columns, has_shifts: bool) -> None:
    for column in [column for column in columns.free() if _DAILY_HOURS.search(key_of(table.header[column]))]:
        columns.set_aside.add(column)
        if has_shifts:
            table.import_report.remarks.append(f"The shifts give the hours, in place of {table.listed([column])}.")
        else:
            question = f"{table.listed([column])} does not say when the line works. Give its shifts, as in this example"
            table.context.ask(table.header_place, question, _shifts_line(table, columns["stage"], column))
    columns.name_the_rest()


def _shifts_line(table: Table, stage: int, column: int) -> str:
    """Each stage's hours, from 06:00 on weekdays."""
    rows, hours = [], table.convert(column, Durations(table, [column]).number, math.nan)
    for name, length in dict(zip(table.names(stage), hours, strict=True)).items():
        end = round(60 * (6 + (length if 0 < length <= 24 else 8))) % (24 * 60)
        rows.append({"stage": name, "day": "Mon-Fri", "from": "06:00", "to": f"{end // 60:02}:{end % 60:02}"})
    return mapping_line("shifts", "rows", value=rows)


def _count(cell: Any, may_be_blank: bool) -> int | None:
    return None if may_be_blank and text_of(cell) in DASHES else _whole(cell, "machines", 1, MAX_MACHINES_PER_STAGE)


def _whole(cell: Any, field: str, low: int, high: int) -> int:
    text = text_of(cell)
    match = _WHOLE.fullmatch(text.lower())
    return check_integer((int(match[1]) if match[1] else float(text)) if match else text, field, low, high)


def _times(table: Table, columns: Columns, role: str) -> list[float]:
    timed = [column for name, column in columns.items() if table.roles[name].is_timed]
    return Durations(table, timed).column(columns[role]).tolist() if role in columns else [math.nan] * len(table)


def _check_positions(table: Table, column: int) -> None:
    positions = [int(text) for text in map(text_of, table.cells(column)) if text.isdecimal() and len(text) < 10]
    if positions != sorted(positions):
        raise table.stop(f"the rows must be in line order, but {table.listed([column])} gives another; sort them by it")


def _recipes(table: Table, columns: Columns) -> list[RandomSetups | None]:
    """A generated instance's job-to-job setups, which no table could list."""
    recipes: list[RandomSetups | None] = [None] * len(table)
    if not any(role in columns for role in RECIPE):
        return recipes
    columns.locate(RECIPE, required=RECIPE)
    keys = table.convert(
        columns["setup_key"], lambda cell: _whole(text_of(cell).removeprefix("k"), "key", 0, 2**53) if cell else None, 0
    )
    lows, highs = _times(table, columns, "setup_low"), _times(table, columns, "setup_high")
    for index, recipe in enumerate(zip(lows, highs, keys, strict=True)):
        if recipe[2] is not None or recipe[0] >= 0 or recipe[1] >= 0:
            try:
                recipes[index] = RandomSetups(*recipe)
            except InputError as error:
                table.fault(index, None, f"setup {error}")
    return recipes
