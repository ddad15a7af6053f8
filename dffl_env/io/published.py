"""Reads the field's benchmark files as they are published. Jobs are called J1, J2, ... and stages S1, S2, ..."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..common.checks import check_integer
from ..common.errors import InputError, short_repr
from ..common.limits import MAX_FACTOR, MAX_FAMILIES, MAX_JOBS, MAX_STAGES, MAX_TIME
from ..model.instance import Instance
from ..model.line import Line, Stage

FORMATS = (
    "a dffl-instance JSON file, an .xlsx workbook, a folder of CSV files, Taillard's flow shops, "
    "OR-Library's flow shops, and Cicirello's single machine with setups"
)
_NUMBERS = re.compile(r"-?\d{1,16}(?:\s+-?\d{1,16})*", re.ASCII)
_RULE = re.compile(r"[+=*-]{3,}[\s+=*-]*(?:(?:end of data|eof)[\s+=*-]*)?|end of data|eof", re.IGNORECASE)
_SECTIONS = ("Problem Size", "Process Times", "Weights", "Duedates", "Setup Times")
_MARKS = ("problem instance", "begin problem specification", "end problem specification")


class Row(NamedTuple):
    """A line of the file that is not empty."""

    number: int
    text: str

    @property
    def is_numbers(self) -> bool:
        return bool(_NUMBERS.fullmatch(self.text))

    @property
    def is_data(self) -> bool:
        """Whether it has digits and no letters."""
        return any(map(str.isdigit, self.text)) and not any(map(str.isalpha, self.text))

    def unread(self, what: str) -> InputError:
        return self.fault(f"{short_repr(self.text)} is no part of {what}, and would be lost; take it out of the file")

    def numbers(self, count: int, what: str, least: int = 0) -> list[int]:
        values = list(map(int, self.text.split())) if self.is_numbers else []
        if len(values) != count or not least <= min(values) <= max(values) <= MAX_TIME:
            raise self.fault(f"expected {what}, not {short_repr(self.text)}")
        return values

    def fault(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")


Read = tuple[Instance, list[str]]
"""With remarks on the reading."""


def read_published(text: str, index: int | None) -> Read:
    """`index` counts from 1, and is needed if the text holds several instances."""
    stripped = (line.strip(" \t\x1a") for line in text.replace("\xa0", " ").split("\n"))
    rows = [Row(number, line) for number, line in enumerate(stripped, 1) if line]
    name, read, starts = _format_of(rows)
    if index is None and len(starts) > 1:
        raise InputError(
            f"this file holds {len(starts)} instances; choose one with --index 1 to {len(starts)} (index= in Python)"
        )
    place = check_integer(1 if index is None else index, "the index", 1, len(starts))
    # Every instance is read, since a damaged header would shift the numbers of those after it.
    if stray := next((row for row in rows[: starts[0]] if row.is_data), None):
        raise stray.fault(f"these numbers come before the first header of {name} format")
    blocks = [_split_off_description(rows[first:stop]) for first, stop in pairwise([*starts, len(rows)])]
    instance, remarks = [read(own) for own, _ in blocks][place - 1]
    descriptions = [[row for row in rows[: starts[0]] if not _RULE.fullmatch(row.text)], *(text for _, text in blocks)]
    if descriptions[-1]:
        raise descriptions[-1][0].unread(f"{name} format")
    if description := descriptions[place - 1]:
        lines = f"lines {description[0].number} to {description[-1].number}"
        remarks.append(f"The text before it is taken as its description, and is not read ({lines}).")
    which = f"instance {place} of {len(starts)} " * (len(starts) > 1)
    size = f"{len(instance):,} jobs on {len(instance.stages)} stage{'s' * (len(instance.stages) > 1)}"
    return instance, [f"Read {which}in {name} format: {size}.", *remarks]


def _split_off_description(rows: Sequence[Row]) -> tuple[Sequence[Row], list[Row]]:
    """An instance's own rows, and the text after a ruled line, which describes the next one."""
    end = next((place for place, row in enumerate(rows) if _RULE.fullmatch(row.text)), len(rows))
    if stray := next((row for row in rows[end:] if row.is_data), None):
        raise stray.unread("an instance")
    return rows[:end], [row for row in rows[end:] if not _RULE.fullmatch(row.text)]


def _format_of(rows: Sequence[Row]) -> tuple[str, Callable[[Sequence[Row]], Read], list[int]]:
    """Its name, its reader, and where each instance begins."""

    def starting(pattern: str) -> list[int]:
        return [place for place, row in enumerate(rows) if re.match(pattern, row.text, re.IGNORECASE)]

    if starts := starting(r"number of jobs,\s*number of machines,\s*initial seed"):
        return "Taillard's", _taillard, starts
    if starts := starting(r"problem instance\s*:"):
        return "Cicirello's", _cicirello, starts
    # OR-Library's own file has prose between its instances. Copies often hold one instance and nothing else.
    starts = [place for place in starting(r"\d+\s+\d+$") if place == 0 or not rows[place - 1].is_numbers]
    starts = [place for place in starts if place + 1 < len(rows) and rows[place + 1].is_numbers]
    if starts and len(rows[starts[0] + 1].text.split()) == 2 * int(rows[starts[0]].text.split()[1][:9]):
        return "OR-Library's", _or_library, starts
    raise InputError(f"this is in none of the formats of an instance, which are {FORMATS}")


def _taillard(rows: Sequence[Row]) -> Read:
    """A header, five numbers, another header, and then a row for each machine."""
    if len(rows) < 3 or not re.fullmatch(r"processing times\s*:?", rows[2].text.lower()):
        raise rows[0].fault("expected a line of five numbers after this one, and then 'processing times :'")
    jobs, stages, _, best, _ = rows[1].numbers(5, "the jobs, the machines, a seed and two bounds")
    _check_rows(rows[1], jobs, stages, rows[3:], stages)
    instance, remarks = _flow_shop(np.array([row.numbers(jobs, f"{jobs} times") for row in rows[3:]]).T)
    return instance, [f"Its header gives a makespan of {best:,}, with one job order on all machines.", *remarks]


def _or_library(rows: Sequence[Row]) -> Read:
    """The size, and then a row of (machine, time) pairs for each job."""
    jobs, stages = rows[0].numbers(2, "the jobs and the machines")
    _check_rows(rows[0], jobs, stages, rows[1:], jobs)
    times = []
    for row in rows[1:]:
        pairs = row.numbers(2 * stages, f"{stages} pairs of a machine and a time")
        if pairs[::2] != list(range(stages)):
            raise row.fault(f"a flow shop visits the machines 0 to {stages - 1} in order; is this a job shop?")
        times.append(pairs[1::2])
    return _flow_shop(np.array(times))


def _check_rows(header: Row, jobs: int, stages: int, rows: Sequence[Row], wanted: int) -> None:
    if not (1 <= jobs <= MAX_JOBS and 1 <= stages <= MAX_STAGES):
        raise header.fault(f"expected 1 to {MAX_JOBS:,} jobs on 1 to {MAX_STAGES} machines, not {jobs} on {stages}")
    if len(rows) > wanted and not rows[wanted].is_numbers:
        raise rows[wanted].unread("the processing times")
    if len(rows) != wanted:
        raise header.fault(f"{jobs} jobs on {stages} machines need {wanted} rows of times, but {len(rows)} follow")


def _flow_shop(times: np.ndarray) -> Read:
    line = Line([Stage(f"S{number + 1}") for number in range(times.shape[1])])
    skipped = int((times == 0).sum())
    remarks = [f"A time of 0 skips its stage, and the file has {skipped:,}."] * bool(skipped)
    return Instance.from_arrays(line, np.zeros(len(times)), times), remarks


def _cicirello(rows: Sequence[Row]) -> Read:
    """Sections of one number for each job, and then rows of (previous job or -1, job, setup)."""
    sections = _sections(rows)
    size = sections["problem size"][0]
    (jobs,) = size._replace(text=size.text.partition(":")[2].strip()).numbers(1, "the number of jobs", 1)
    if jobs > MAX_FAMILIES:
        raise size.fault(f"{jobs:,} jobs with setups of their own pass the limit of {MAX_FAMILIES:,}")

    def column(title: str, least: int = 0) -> np.ndarray:
        header, *values = sections[title]
        if len(values) != jobs:
            raise header.fault(f"expected a number for each of the {jobs} jobs after this, but {len(values)} follow")
        return np.array([row.numbers(1, "a whole number", least)[0] for row in values], float)

    times, weights, due = column("process times"), column("weights"), column("duedates", -int(MAX_TIME))
    setups, names = _setups(sections["setup times"], jobs), [f"J{number + 1}" for number in range(jobs)]
    line = Line([Stage("S1", 1, setups[:-1].tolist(), setups[-1].tolist())], names)
    fields: dict[str, Any] = {"due": due, "family": np.arange(jobs), "weight": weights.clip(1 / MAX_FACTOR)}
    free = int((weights == 0).sum())
    remarks = [f"A weight of 0 becomes the least that a job can have, {1 / MAX_FACTOR:g}; the file has {free}."]
    return Instance.from_arrays(line, np.zeros(jobs), times[:, None], **fields), remarks * bool(free)


def _sections(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """By title in lower case, each with its title's row first. The generator's parameters are no part of the data."""
    sections: dict[str, list[Row]] = {}
    section, in_parameters = None, False
    for row in rows:
        title, _, rest = (part.strip() for part in row.text.lower().partition(":"))
        if title.endswith(" generator parameters") or (in_parameters and title not in _MARKS):
            section, in_parameters = None, not title.startswith("end ")
        elif title in _MARKS:
            section, in_parameters = None, False
        elif title in map(str.lower, _SECTIONS) and title not in sections and bool(rest) == (title == "problem size"):
            sections[title] = [row]
            section = None if rest else sections[title]
        elif section is not None and (row.text[0].isdigit() or row.text[0] == "-"):
            section.append(row)
        else:
            raise row.unread("Cicirello's format")
    for title in _SECTIONS:
        if title.lower() not in sections:
            raise rows[0].fault(f"this instance lacks '{title}:'")
    return sections


def _setups(section: Sequence[Row], jobs: int) -> np.ndarray:
    """By previous job and job. The last row has the initial setups."""
    setups = np.full((jobs + 1, jobs), np.nan)
    for row in section[1:]:
        previous, job, time = row.numbers(3, "the previous job or -1, the job, and a setup time", -1)
        if previous >= jobs or not 0 <= job < jobs or time < 0:
            raise row.fault(f"expected jobs from 0 to {jobs - 1} and a time of 0 or more, not {short_repr(row.text)}")
        if not np.isnan(setups[previous, job]):
            raise row.fault(f"the setup from job {previous} to job {job} is given twice")
        setups[previous, job] = time
    np.fill_diagonal(setups[:-1], 0)
    if np.isnan(setups).any():
        previous, job = np.argwhere(np.isnan(setups))[0]
        raise section[0].fault(f"the setup from job {previous if previous < jobs else -1} to job {job} is missing")
    return setups
