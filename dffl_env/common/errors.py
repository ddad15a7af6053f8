"""The errors that users see, and the wording that they share."""

import difflib
import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the cause, and the `dffl` command prints it without a traceback."""


class Refusal(InputError):
    """An agent's own word that it was made for another instance. That is no fault in its code."""


class AgentError(InputError):
    """An agent raised, or chose something that is no candidate."""


class InputWarning(UserWarning):
    """The input was read, but something in it deserves a look."""


def short_repr(value: object) -> str:
    """A value as a message quotes it, cut short if it is long."""
    text = repr(value) if not isinstance(value, int) or abs(value) < 10**60 else "a huge number"
    return text if len(text) <= 60 else text[:57] + "..."


def nearest(name: object, known: Iterable[str], likeness: float = 0.5) -> str | None:
    """The known name that is most like `name`, if any is at least so alike, from 0 to 1."""
    by_folded = {option.casefold(): option for option in known}
    matches = difflib.get_close_matches(str(name)[:200].casefold(), by_folded, n=1, cutoff=likeness)
    return by_folded[matches[0]] if matches else None


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    options = list(dict.fromkeys(known))
    if meant := nearest(name, options):
        return InputError(f"unknown {what} {short_repr(name)}; did you mean {meant!r}?")
    listed = ", ".join(options[:12]) + (", ..." if len(options) > 12 else "")
    return InputError(f"unknown {what} {short_repr(name)}; " + (f"known: {listed}" if options else "none is defined"))


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Put a file, row or field in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from error.__cause__


def require_extra(extra: str, *modules: str) -> None:
    """Fail with the install command if an optional dependency is missing."""
    for module in modules:
        try:
            importlib.import_module(module)
        except ImportError:
            raise InputError(
                f"this needs the '{extra}' extra: run pip install \".[{extra}]\" in the dffl-env folder"
            ) from None
