"""The lines of a benchmark file, which know their numbers, so that each fault can name its line."""

import re
from typing import NamedTuple

from ...common.errors import InputError, short_repr
from ...common.limits import MAX_TIME
from ...model.instance import Instance

_NUMBERS = re.compile(r"-?\d{1,16}(?:\s+-?\d{1,16})*", re.ASCII)
_PAGES = re.compile(r"\d+-\d+[.,]")


class Row(NamedTuple):
    """A line of the file that is not empty."""

    number: int
    text: str

    @property
    def is_numbers(self) -> bool:
        return bool(_NUMBERS.fullmatch(self.text))

    @property
    def is_data(self) -> bool:
        """Whether it has digits and no letters, and is not the pages of a citation, as in OR-Library's preface."""
        has_only_numbers = any(map(str.isdigit, self.text)) and not any(map(str.isalpha, self.text))
        return has_only_numbers and not _PAGES.fullmatch(self.text)

    @property
    def values(self) -> list[int]:
        """Its whole numbers, or none if it has anything else."""
        return list(map(int, self.text.split())) if self.is_numbers else []

    def unread(self, what: str) -> InputError:
        return self.fault(f"{short_repr(self.text)} is no part of {what}, and would be lost; take it out of the file")

    def numbers(self, count: int, what: str, least: int = 0) -> list[int]:
        values = self.values
        if len(values) != count or not least <= min(values) <= max(values) <= MAX_TIME:
            raise self.fault(f"expected {what}, not {short_repr(self.text)}")
        return values

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")


Read = tuple[Instance, list[str]]
"""With remarks on the reading."""
