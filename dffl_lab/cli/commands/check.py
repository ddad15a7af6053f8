"""`dffl check`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dffl_env import InputError
from dffl_env.common.storage import write_text
from dffl_env.io.instance_file import read_with
from dffl_env.tables import HOW_TO_MAP, Options, ReadContext, draft_text, holds_tables, place_beside

from ...output.check_report import import_report_view, instance_summary, instance_view
from ...output.provenance import command_line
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
    context = ReadContext(Options(**given))
    try:
        loaded = read_with(context, instance, tables.mapping, tables.index)
    except InputError as error:
        target = target if context.import_report.tables else None
        if target:
            write_text(target, draft_text(context))
        if not json and any(table.kind for table in context.import_report.tables):
            show(import_report_view(context.import_report, is_whole=False))
        if target:
            _announce_draft(target, context)
            advice = f"Answer in {target}, and check again; further questions may follow."
            raise InputError(str(error).replace(HOW_TO_MAP, advice)) from None
        raise
    if target:
        write_text(target, draft_text(context))
    summary = instance_summary(loaded)
    if json:
        show_json(context.import_report.to_dict() | summary | {"draft": str(target) if target else None})
    else:
        show(import_report_view(context.import_report))
        show(instance_view(loaded, summary))
    for warning in context.import_report.warnings:
        warn(warning)
    if target:
        _announce_draft(target, context)
    elif context.doubts and not context.mapping.path:
        note(f"To start a mapping file: {command_line('check', instance, **tables.given)} --draft")


def _announce_draft(path: Path, context: ReadContext) -> None:
    note(f"Wrote {path}." + " Its last lines are questions to answer." * bool(context.doubts))
