"""Tells whether a file in a folder of tables is one of them, so that no output replaces it."""

from pathlib import Path

from .sheets.csv_in import SCHEDULE_HEADER
from .sheets.suffixes import CSV_SUFFIXES
from .words.names import key_of
from .words.vocabulary import NO_INPUT, kind_of, mentions_setups


def may_be_a_table(file: Path) -> bool:
    """Whether a file could be read with its folder, under any name, since a mapping file can give it a part.

    Args:
        file: In a folder of tables. An earlier schedule is known by its header.
    """
    if kind_of(file.stem) or mentions_setups(file.stem):
        return True
    if file.suffix.lower() not in (*CSV_SUFFIXES, ".txt") or key_of(file.stem) in NO_INPUT or not file.is_file():
        return False
    with file.open("rb") as opened:
        return SCHEDULE_HEADER not in opened.readline(1000)
