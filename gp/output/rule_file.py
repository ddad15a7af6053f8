"""The `dffl-rule` JSON format."""

from collections.abc import Mapping
from typing import Any

from dffl_env import InputError, Rule
from dffl_env.common.checks import check_format
from dffl_env.common.errors import error_context
from dffl_env.common.storage import PathLike, read_json, refuse_overwrite, write_json

FORMAT, VERSION = "dffl-rule", 3  # version 3 may read RLAG, WORK and NWORK


class EvolvedRule(Rule):
    """A rule that knows how it was made.

    Args:
        formula: As for `Rule`.
        record: Its command, seed, settings and scores.
        name: What results call it, by default its formula.
    """

    def __init__(self, formula: str, record: Mapping[str, Any], name: str | None = None) -> None:
        super().__init__(formula, name)
        self.record = dict(record)


def save_rule(rule: Rule, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a rule as JSON, with its record if it has one.

    Args:
        rule: Any rule.
        path: The file.
        overwrite: Whether the file may exist.
    """
    refuse_overwrite(path, overwrite)
    header = {"format": FORMAT, "version": VERSION, "formula": rule.formula}
    write_json(path, header | getattr(rule, "record", {}))


def load_rule(path: PathLike) -> EvolvedRule:
    """Read a rule, with its `record`.

    Args:
        path: A file that `save_rule` or `evolve` wrote.
    """
    document = read_json(path)
    with error_context(path):
        check_format(document, FORMAT, VERSION)
        if "formula" not in document:
            raise InputError("the field 'formula' is missing")
        record = {name: value for name, value in document.items() if name not in ("format", "version", "formula")}
        return EvolvedRule(document["formula"], record)
