"""The options that say how to read a planner's tables, for every subcommand that takes an instance."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from dffl_env import InputError, Instance
from dffl_env.io.instance_file import read_instance
from dffl_env.tables import ImportReport

from .console import note, warn

INSTANCE_HELP = "An instance: a JSON file, an .xlsx workbook, a folder of CSV files or a published benchmark file."


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Each field is a flag of the commands that are `with_table_options`, and an argument of `load_instance`."""

    time_unit: Annotated[
        str | None, Option(help="Tables: the unit of durations, seconds, minutes, hours or days.  [default: minutes]")
    ] = None
    dates: Annotated[
        str | None,
        Option(help="Tables, if in doubt: dates are day-first, month-first, serial (Excel's day counts) or numbers."),
    ] = None
    decimal: Annotated[str | None, Option(help="Tables, if in doubt: the decimal mark is a point or a comma.")] = None
    encoding: Annotated[
        str | None, Option(help="Tables: the encoding of CSV files.  [default: Unicode, or else Windows-1252]")
    ] = None
    mapping: Annotated[
        Path | None, Option(help="Tables: the TOML file that says which column is what.  [default: one beside them]")
    ] = None
    now: Annotated[
        str | None, Option(help="Start the plan at this date or time, such as '2026-03-02 06:00'; earlier orders wait.")
    ] = None
    time_zone: Annotated[
        str | None, Option(help="Tables: the time zone of the shifts and of plain dates, such as Europe/Berlin.")
    ] = None
    due_at: Annotated[
        str | None, Option(help="Tables: a due date without a time is the start or the end of its day.  [default: end]")
    ] = None
    index: Annotated[int | None, Option(help="Which instance of a benchmark file that holds several, from 1.")] = None

    @property
    def given(self) -> dict[str, Any]:
        """The options that were typed."""
        return {name: value for name, value in asdict(self).items() if value is not None and value is not False}

    def read(self, path: Path) -> Instance:
        """Load an instance of any kind, and print the import report and its warnings on standard error."""
        return self.read_with_import_report(path)[0]

    def read_with_import_report(self, path: Path, *, keeps_numbers: bool = False) -> tuple[Instance, ImportReport]:
        """`read`, for a command that puts the import report in its own reports too."""
        instance, import_report = read_instance(path, keeps_numbers=keeps_numbers, **self.given)
        for line in import_report.lines():
            note(line)
        for warning in import_report.warnings:
            warn(warning)
        return instance, import_report

    def refuse_without_instance(self) -> None:
        for name in self.given:
            raise InputError(f"--{name.replace('_', '-')} says how to read --instance, which is missing")


NONE_GIVEN = TableOptions()


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show a command's parameter `tables` as the flags of `TableOptions`."""
    flags, own = inspect.signature(TableOptions).parameters, inspect.signature(command).parameters

    @functools.wraps(command)
    def run(**options: Any) -> None:
        tables = TableOptions(**{name: options.pop(name) for name in flags})
        command(tables=tables, **options)

    shown = [each for name in own for each in (flags.values() if name == "tables" else [own[name]])]
    run.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in shown])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in shown}
    return run
