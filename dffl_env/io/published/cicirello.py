"""Cicirello's weighted tardiness with setups, on one machine."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common.errors import short_repr
from ...common.limits import MAX_FACTOR, MAX_FAMILIES, MAX_TIME
from ...model.instance import Instance
from ...model.line import Line, Stage
from .rows import Read, Row

_SECTIONS = ("Problem Size", "Process Times", "Weights", "Duedates", "Setup Times")
_MARKS = ("problem instance", "begin problem specification", "end problem specification")


def cicirello(rows: Sequence[Row]) -> Read:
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
