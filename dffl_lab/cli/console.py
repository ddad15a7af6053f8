"""Results go to standard output; progress and warnings go to standard error."""

import errno
import io
import json
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from dffl_env import InputWarning
from dffl_env.scenarios.sources import Source

_PIPED_WIDTH = 160
_SECONDS_BETWEEN_LINES = 10


class _Stream:
    """A standard stream that discards its text once the reader has gone, as `head` does after its lines."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
                raise
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)


@contextmanager
def safe_printing() -> Iterator[None]:
    """Meanwhile neither a closed pipe nor a character that the console lacks can keep a command from saving."""
    with redirect_stdout(_Stream(sys.stdout)), redirect_stderr(_Stream(sys.stderr)):
        yield


def show(renderable: RenderableType) -> None:
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)
    console.print(renderable, soft_wrap=isinstance(renderable, str))


def show_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def note(message: str) -> None:
    print(message, file=sys.stderr)


def warn(message: str) -> None:
    note(f"warning: {message}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Meanwhile an `InputWarning` is printed as the command's other warnings are, without a place in the code."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show_warning(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            return (
                warn(str(message)) if issubclass(category, InputWarning) else usual(message, category, *place, **more)
            )

        warnings.showwarning = show_warning
        yield


def warn_if_overloaded(scenario: Source | None) -> str | None:
    """Returns the warning. A line that only some rules keep up with gets a note instead."""
    if scenario and scenario.changeover_note:
        note(scenario.changeover_note)
    if warning := scenario.overload_warning if scenario else None:
        warn(warning)
    return warning


@contextmanager
def progress_bar(description: str, total: float) -> Iterator[Callable[..., None]]:
    """Yields `update(advance=1, completed=None, status=None)`. Without a terminal, it prints a line now and then.

    Meanwhile whatever the user's agent prints goes to standard error, so that `--json` stays clean.
    """
    console = Console(stderr=True)
    columns = (BarColumn(20), TaskProgressColumn(), TimeRemainingColumn())
    status_column = TextColumn("{task.fields[status]}", markup=False)
    bar = Progress(
        description, *columns, status_column, console=console, transient=True, disable=not console.is_terminal
    )
    bar.add_task(description, total=total, status="")
    task = bar.tasks[0]
    last_line = time.monotonic()

    def update(advance: float = 1, completed: float | None = None, status: str | None = None) -> None:
        nonlocal last_line
        done = task.completed + advance if completed is None else completed
        bar.update(task.id, completed=done, status=task.fields["status"] if status is None else status)
        if not console.is_terminal and time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            note(f"{description} {task.percentage:.0f}% {task.fields['status']}".rstrip())

    with redirect_stdout(sys.stderr), bar:
        yield update
