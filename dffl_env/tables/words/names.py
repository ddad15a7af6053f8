"""Names as people type them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from ...common.errors import InputError, unknown

DASHES = ("", "-", "\u2013", "\u2014")  # as good as blank
AT_STAGE = " @ "
"""Parts the heading of a note from the one stage that it is for."""
VISIT = re.compile(r"(.*?) ?#([1-9]\d{0,4})")
"""A stage with the number of an order's visit there."""
_INVISIBLE = dict.fromkeys(map(ord, "\0\ufeff\u200b\u200e\u200f\u2060"))
_GUARDED = re.compile(r"""'(\s*[=+\-@].*)|="([^"]*)\"""", re.DOTALL)
ALL = frozenset({"all", "any", "alle", "tous", "toutes", "todos", "todas"})
_OF_NO_ONE_NAME = ALL | {"none"}
_ACCENTS = re.compile("[\u0300-\u036f]")


def text_of(cell: Any) -> str:
    """A cell as a name. The guards `'=A1` and `="007"`, which keep text as text in a spreadsheet, are taken off."""
    if not isinstance(cell, str):
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    if not cell.isascii() or "\0" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    if cell[:1] in "'=" and (guarded := _GUARDED.fullmatch(cell)):
        return (guarded[1] or guarded[2] or "").strip()
    return cell


def folded(cell: Any) -> str:
    """What two spellings of one stage or family share: letter case and spacing do not count, and 7.0 is 7."""
    text = " ".join(unicodedata.normalize("NFKC", text_of(cell)).casefold().split())
    return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text


def without_accents(text: str) -> str:
    return text if text.isascii() else _ACCENTS.sub("", unicodedata.normalize("NFD", text))


def key_of(cell: Any) -> str:
    """What two spellings of a header share: only letters and digits count, without their accents."""
    return re.sub(r"[\W_]+", "", without_accents(folded(cell)))


def spaced(text: str) -> str:
    """With a space between the words that a database runs together, as in "CutHours"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", text)


def words_of(text: str) -> list[str]:
    """The keys of its first words."""
    return re.findall(r"[^\W_]+", without_accents(folded(spaced(text[:200]))))


def names_in(cell: Any) -> list[str]:
    """The names that a cell lists. One with a comma or a semicolon in it stands in quotes.

    >>> names_in('Press A, "B, old"'), names_in("red; blue")
    (['Press A', 'B, old'], ['red', 'blue'])
    """
    text = text_of(cell)
    unquoted = re.sub(r'"[^"]*"', "", text)
    separator = next((mark for mark in ";|," if mark in unquoted), ",")
    try:
        rows = list(csv.reader(text.splitlines(keepends=True), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError("the list of names is too long") from None
    return [name.strip() for row in rows for name in row if name.strip()]


def as_list(names: Iterable[str]) -> str:
    """The reverse of `names_in`. In quotes, even a word such as "all" is read as a name."""
    listed = list(names)
    is_plain = all(re.fullmatch(r"\w[\w .+-]*", name) for name in listed)
    if is_plain and (len(listed) > 1 or not any(key_of(name) in _OF_NO_ONE_NAME for name in listed)):
        return ", ".join(listed)
    return ", ".join('"' + name.replace('"', '""') + '"' for name in listed)


def visit_name(stage: str, visit: int) -> str:
    """What an order's operation is called, by its stage and the number of its visit there: "cut", and then "cut #2"."""
    return stage if visit == 1 else f"{stage} #{visit}"


def split_note_heading(heading: str, stages: Sequence[str]) -> tuple[str, int | None, int]:
    """A note's name, and the stage and the visit that it is for. That of a whole order has no stage.

    >>> [split_note_heading(each, ["cut"]) for each in ("Tool @ cut", "Tool @ cut #2", "Price @ 100")]
    [('Tool', 0, 1), ('Tool', 0, 2), ('Price @ 100', None, 1)]
    """
    for mark in re.finditer(AT_STAGE, heading):
        name, place = heading[: mark.start()], heading[mark.end() :]
        if place in stages:
            return name, stages.index(place), 1
        if (later := VISIT.fullmatch(place)) and later[1] in stages:
            return name, stages.index(later[1]), int(later[2])
    return heading, None, 1


def misspelling_of(name: str, known: Iterable[str]) -> str | None:
    """The other name that differs from this one only in punctuation, or by one slip in a word of four letters or more.

    >>> [misspelling_of(name, ["blue", "RAL 7016", "Type A"]) for name in ("bleu", "RAL-7016", "RAL 7015", "Type B")]
    ['blue', 'RAL 7016', None, None]
    """
    key, words = key_of(name), words_of(name)
    for other in known:
        if abs(len(other) - len(name)) > 3 or folded(other) == folded(name):
            continue
        if key and key == key_of(other):
            return other
        if len(theirs := words_of(other)) == len(words):
            differing = [(one, two) for one, two in zip(words, theirs, strict=True) if one != two]
            if len(differing) == 1 and _is_one_slip(*differing[0]):
                return other
    return None


def _is_one_slip(one: str, two: str) -> bool:
    """Whether one letter is added, missing or wrong, or two are swapped."""
    if max(len(one), len(two)) < 4 or not (one + two).isalpha():
        return False
    while one and one[:1] == two[:1]:
        one, two = one[1:], two[1:]
    return one[1:] in (two, two[1:]) or one == two[1:] or one == two[1::-1] + two[2:]


class StageNames:
    """Finds a stage by its name, or by a label such as "Cut time" or "setups_cut"."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)
        self._by_name = {folded(name): index for index, name in enumerate(self.names)}

    def find(self, cell: Any) -> int | None:
        return self._by_name.get(folded(cell))

    def require(self, cell: Any) -> int:
        if (index := self.find(cell)) is None:
            raise unknown("stage", text_of(cell), self.names) if text_of(cell) else InputError("the cell is empty")
        return index

    def find_beside(self, label: str, words: frozenset[str]) -> int | None:
        """The one stage that the label names, alone or with one of these words before, after or around it."""
        key = key_of(label)
        parts = ((index, key.partition(name)) for index, name in enumerate(self.keys) if name and name in key)
        found = [index for index, (before, _, after) in parts if before + after in words or not before + after]
        found += [i for i, name in enumerate(self.keys) if name and key.endswith(name) and key[: -len(name)] in words]
        exact = [index for index in found if self.keys[index] == key]
        return next(iter(chosen)) if len(chosen := set(exact or found)) == 1 else None

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return tuple(map(key_of, self.names))
