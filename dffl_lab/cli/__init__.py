"""The `dffl` command. Each subcommand has a module, which imports anything heavy only when it runs."""

import os
import sys
from importlib import import_module

import typer

from dffl_env import InputError, __version__

from ..namesakes import prefer_ours

COMMANDS = ("list", "generate", "run", "compare", "evolve", "train", "solve", "study", "fit")


def build_app() -> typer.Typer:
    prefer_ours()
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    try:
        build_app()(arguments, prog_name="dffl")
    except InputError as error:
        if os.environ.get("DFFL_TRACEBACK"):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dffl-env {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Find the best dispatching policy for a dynamic flexible flow line. Start with: dffl compare"""
