"""`dffl check`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dffl_env import InputError
from dffl_env.common.storage import write_text
from dffl_env.files.instance_file import read_with
from dffl_env.files.tables.reading.draft import draft_text
from dffl_env.files.tables.reading.mapping import place_beside
from dffl_env.files.tables.reading.options import Options
from dffl_env.files.tables.reading.reading import HOW_TO_MAP, Reading
from dffl_env.files.tables.sheets.suffixes import holds_tables

from ...output.provenance import command_line
from ...output.understood import account_view, instance_summary, instance_view
from .. import options, table_options
from ..console import note, show, show_json, warn


@table_options.with_table_options
def command(
    instance: Annotated[Path, Argument(help=table_options.INSTANCE_HELP)],
    draft: Annotated[bool, Option("--draft", help="Write a first mapping file beside the tables.")] = False,
    out: Annotated[Path | None, Option(help="Write that draft to this TOML file instead.")] = None,
    tables: table_options.TableOptions = table_options.NONE_GIVEN,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
) -> None:
    """Show what became of each table and column, the loads and the first orders; and draft a mapping file."""
    target = out or (place_beside(instance) if draft else None)
    if target:
        if not holds_tables(instance) or target.suffix.lower() != ".toml":
            raise InputError("a mapping file is for a workbook or CSV files, and its name must end in .toml")
        if not (out or overwrite or tables.mapping) and target.exists():
            raise InputError(
                f"{target} already exists, and is read without --draft. To have the new questions written into it, "
                "add --overwrite, which keeps your answers but not your comments"
            )
        options.check_output(target, overwrite, instance)
    given = {name: value for name, value in tables.given.items() if name not in ("mapping", "index")}
    reading = Reading(Options(**given))
    try:
        loaded = read_with(reading, instance, tables.mapping, tables.index)
    except InputError as error:
        if not json and any(table.kind for table in reading.account.tables):
            show(account_view(reading.account, is_whole=False))
        if target and reading.account.tables:
            _write_draft(target, reading)
            advice = f"Answer in {target}, and check again; further questions may follow."
            raise InputError(str(error).replace(HOW_TO_MAP, advice)) from None
        raise
    summary = instance_summary(loaded)
    if json:
        show_json(reading.account.to_dict() | summary | {"draft": str(target) if target else None})
    else:
        show(account_view(reading.account))
        show(instance_view(loaded, summary))
    for warning in reading.account.warnings:
        warn(warning)
    if target:
        _write_draft(target, reading)
    elif reading.doubts and not reading.mapping.path:
        note(f"To start a mapping file: {command_line('check', instance, **tables.given)} --draft")


def _write_draft(path: Path, reading: Reading) -> None:
    write_text(path, draft_text(reading))
    note(f"Wrote {path}." + " Its last lines are questions to answer." * bool(reading.doubts))
