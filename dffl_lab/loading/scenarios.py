"""Turns what the user typed after `--scenario` into a scenario, or into their own instances."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from dffl_env import InputError, InputWarning, Instance, Scenario
from dffl_env.io.instance_file import read_instance
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.sources import Source, as_source
from dffl_env.scenarios.streams import SPLITS

from .plugins import load_reference

_NO_INSTANCES = (".md", ".csv", ".tsv", ".toml", ".py", ".pdf")
_NOTES = ("readme", "license", "licence", "copying")
_CLUTTER = re.compile(r"\.|~\$|__|thumbs\.db|desktop\.ini", re.IGNORECASE)


def load_scenario(given: Any, split: str) -> Source:
    """As `scenario=` in Python, and also `file.py:name` or a folder of instance files."""
    text = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
    location, _, name = text.rpartition(":")
    if location.lower().endswith(".py"):
        target = load_reference(location, name)
        return as_source(_Function(Path(location).resolve(), name) if callable(target) else target, split, text)
    if text.lower().endswith(".py"):
        raise InputError(f"name the function or the list in that file too, as in {text}:my_instances")
    if os.path.isdir(text) and text.lower() not in Scenario.names():
        return _read_folder(Path(text))
    return as_source(given, split)


class _Function:
    """Travels to another process as its file and name, since that cannot import it."""

    def __init__(self, path: Path, name: str) -> None:
        self._place, self._function = (path, name), load_reference(str(path), name)

    def __call__(self, seed: int, split: str) -> Any:
        return self._function(seed, split)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Function, self._place


def _read_folder(folder: Path) -> ListedInstances:
    """One list, or one for each subfolder that is named after a split."""
    entries = _entries(folder)
    splits = {entry.name.lower(): entry for entry in entries if entry.is_dir() and entry.name.lower() in SPLITS}
    if splits and (others := [entry.name for entry in entries if entry not in splits.values()]):
        raise InputError(f"{folder}: {others[0]} belongs to no split; move it into train, validation or test")
    if not splits:
        return ListedInstances([*map(_read, entries)], str(folder), [entry.name for entry in entries])
    paths = {split: _entries(splits[split]) for split in SPLITS if split in splits}
    files = [path.relative_to(folder).as_posix() for each in paths.values() for path in each]
    return ListedInstances({split: [*map(_read, each)] for split, each in paths.items()}, str(folder), files)


def _entries(folder: Path) -> list[Path]:
    """In the order of their names, with numbers by their value."""
    visible = sorted((path for path in folder.iterdir() if not _CLUTTER.match(path.name)), key=_natural_order)
    others = [p for p in visible if p.is_file() and (p.suffix.lower() in _NO_INSTANCES or p.stem.lower() in _NOTES)]
    if len(others) == len(visible):
        advice = "; a folder of CSV tables is one order list, which goes after --instance" * bool(others)
        raise InputError(f"{folder} holds no instance files{advice}")
    if others:
        names = ", ".join(path.name for path in others[:5]) + ", ..." * (len(others) > 5)
        warnings.warn(f"{folder}: these are not read as instances: {names}", InputWarning, stacklevel=2)
    return [path for path in visible if path not in others]


def _natural_order(path: Path) -> list[Any]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", path.name))]


def _read(path: Path) -> Instance:
    instance, import_report = read_instance(path)
    for message in import_report.warnings:
        warnings.warn(message, InputWarning, stacklevel=2)
    return instance
