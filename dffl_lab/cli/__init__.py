"""The `dffl` command. Each subcommand has a module, which imports anything heavy only when it runs."""

import functools
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

import typer

from dffl_env import InputError, __version__

from ..loading.name_clashes import prefer_ours
from .console import plain_warnings, safe_printing
from .repeated_options import SingleValueCommand

COMMANDS = ("list", "generate", "check", "run", "compare", "evolve", "train", "solve", "study", "fit")


def build_app() -> typer.Typer:
    prefer_ours()
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in COMMANDS:
        command = import_module(f"{__name__}.commands.{name}").command
        app.command(name, cls=SingleValueCommand)(_explaining_failures(command))
    return app


@safe_printing()
def main(arguments: list[str] | None = None) -> None:
    if arguments is None and sys.platform == "win32":
        # Left to find them itself, Click would match them against file names, and a formula's * is no wildcard.
        arguments = [os.path.expanduser(argument) for argument in sys.argv[1:]]
    try:
        build_app()(arguments, prog_name="dffl")
    except InputError as error:
        if os.environ.get("DFFL_TRACEBACK"):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


def _explaining_failures(command: Callable[..., None]) -> Callable[..., None]:
    """Click takes any EOFError for Ctrl-D at a prompt, and would print "Aborted!" with no cause."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            with plain_warnings():
                command(**options)
        except EOFError as error:
            raise InputError(f"a file or stream ended too soon ({error}); DFFL_TRACEBACK=1 shows where") from error
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise InputError(f"{place}{error.strerror or repr(error)}") from error

    return run


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dffl-env {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, is_eager=True, help="Show the version."),
) -> None:
    """Find the best dispatching policy for a dynamic flexible flow line. Start with: dffl compare"""
