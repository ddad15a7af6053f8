"""Writes a first mapping file from a reading, whether or not that came to an end."""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from .context import ReadContext, answer_lines
from .mapping import FORMAT, KINDS, VERSION, mapping_line

_INTRODUCTION = """\
# How dffl reads this export. Correct what is wrong; 'dffl check' shows the effect.
# Each line stands alone, so one that a message suggests can go anywhere, in place of any that sets the same key."""
_DOUBTS = "# Open questions. To answer one, take the first # off the lines of one answer, and correct them as needed."


def draft_text(context: ReadContext) -> str:
    """What was understood and what the user has already said, as lines; the open questions as comments."""
    options = {(name,): value for name, value in context.options.given.items() if name != "now"}
    marks = {("format",): FORMAT, ("version",): VERSION}
    entries = marks | context.understood | dict(_flattened(context.mapping.document)) | options | marks
    lines = [_INTRODUCTION]
    for kind in (None, *KINDS):
        section = [keys for keys in entries if (keys[0] if keys[0] in KINDS else None) == kind]
        lines += [""] * bool(kind and section) + [mapping_line(*keys, value=entries[keys]) for keys in section]
    lines += ["", _DOUBTS] * bool(context.doubts)
    for question, answers in dict(context.doubts).items():
        sentence = textwrap.wrap(question[0].upper() + question[1:], 116)
        lines += ["", *(f"## {line}" for line in sentence), *(f"# {line}" for line in answer_lines(answers))]
    return "\n".join(lines) + "\n"


def _flattened(document: Mapping[str, Any], *keys: str) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in document.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, *keys, name)
        else:
            yield (*keys, name, *["rows"] * (not keys and name in KINDS)), value
