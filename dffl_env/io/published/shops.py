"""The layouts of flow shops, job shops and flexible job shops. Each lists the machines and times of every job."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

from ...common.errors import short_repr
from ...common.limits import MAX_JOBS, MAX_MACHINE_CELLS, MAX_MACHINES_PER_STAGE, MAX_STAGES, MAX_TIME
from ...model.instance import Instance
from ...model.line import Line, Stage
from ...model.machine import Machine
from ...model.routes import Routes
from .rows import Read, Row

SIZE = r"(\d{1,16})\s+(\d{1,16})(\s+\d+(?:[.,]\d*)?)?$"
"""The jobs and the machines. Brandimarte adds the mean number of machines that can run an operation."""
TAILLARD_TITLE, TIMES = r"(?:nb|number) of jobs,\s*(?:nb|number) of machines,\s*time seed", r"times\s*:?$"
_END_OF_JOB = [-1, -1]
_MAKESPAN = "It has no due dates, and published values are for --objective makespan."

Pairs = list[tuple[int, int]]
"""Machines with their times: a job's operations, or the choices of one flexible operation."""


def layout_of(rows: Sequence[Row]) -> tuple[str, Callable[[Sequence[Row]], Read]] | None:
    """The name and the reader of a shop that has only its size for a header, by what most of its rows fit."""
    jobs, machines, has_mean = _size(rows[0])
    body = list(takewhile(lambda row: row.is_data, rows[1:]))
    if len(body) == 2 * jobs and all(len({*row.values}) == machines >= max(row.values or [0]) for row in body[jobs:]):
        return "Taillard's", taillard_job_shop
    in_pairs = sum(0 <= max(_pairs(row.values), default=(-1,))[0] <= machines for row in body)
    if has_mean or sum(_choices(row.values) is not None for row in body) > in_pairs:
        return "Brandimarte's", brandimarte
    return ("OR-Library's", or_library) if in_pairs else None


def taillard_flow_shop(rows: Sequence[Row]) -> Read:
    """A header, five numbers, another header, and then a row for each machine."""
    if len(rows) < 3 or not re.fullmatch(r"processing times\s*:?", rows[2].text.lower()):
        raise rows[0].fault("expected a line of five numbers after this one, and then 'processing times :'")
    jobs, machines, _, best, _ = rows[1].numbers(5, "the jobs, the machines, a seed and two bounds")
    _check_rows(rows[1], jobs, machines, rows[3:], machines)
    times = zip(*(row.numbers(jobs, f"{jobs} times") for row in rows[3:]), strict=True)
    instance, remarks = _shop(machines, [list(enumerate(each)) for each in times], 0)
    return instance, [f"Its header gives a makespan of {best:,}, with one job order on all machines.", *remarks]


def taillard_job_shop(rows: Sequence[Row]) -> Read:
    """The size, a row of times for each job, and then a row of machines for each. Copies may lack the titles."""
    header, *body = rows[bool(re.match(TAILLARD_TITLE, rows[0].text, re.IGNORECASE)) :] or rows
    count = 2 if len(header.values) == 2 else 6
    jobs, machines, *more = header.numbers(count, "the jobs, the machines, two seeds and two bounds")
    if body and re.match(TIMES, body[0].text, re.IGNORECASE):
        end = next((at for at, row in enumerate(body) if re.fullmatch(r"machines\s*:?", row.text.lower())), len(body))
        timed, routed = body[1:end], body[end + 1 :]
    else:
        timed, routed = body[:jobs], body[jobs:]
    _check_rows(header, jobs, machines, timed, jobs)
    _check_rows(header, jobs, machines, routed, jobs, "machines")
    times = [row.numbers(machines, f"{machines} times") for row in timed]
    visited = [row.numbers(machines, f"{machines} machines") for row in routed]
    routes = [list(zip(*each, strict=True)) for each in zip(visited, times, strict=True)]
    instance, remarks = _shop(machines, routes, _first_machine(routed, routes, machines, usual=1))
    return instance, [*(f"Its header gives a makespan of {best:,}." for best in more[2:3]), *remarks]


def or_library(rows: Sequence[Row]) -> Read:
    """The size, and then a row of (machine, time) pairs for each job."""
    (jobs, machines), body = rows[0].numbers(2, "the jobs and the machines"), rows[1:]
    _check_rows(rows[0], jobs, machines, body, jobs)
    routes = [_pairs(row.values) for row in body]
    usual, alike = max(Counter(map(len, routes)).items(), key=lambda entry: (entry[1], entry[0] == machines))
    # Where most jobs have as many operations, another number is more likely damage than a route.
    is_even = 2 * alike >= jobs + (usual != machines)
    for row, route in zip(body, routes, strict=True):
        if not route:
            raise row.fault(f"expected pairs of a machine and a time, not {short_repr(row.text)}")
        if is_even and len(route) != usual and row.values[-2:] != _END_OF_JOB:
            raise row.fault(
                f"expected {usual} pairs of a machine and a time, as the other jobs have, not {len(route)}; "
                "if this is the whole job, end the line with -1 -1"
            )
    return _shop(machines, routes, _first_machine(body, routes, machines, usual=0))


def brandimarte(rows: Sequence[Row]) -> Read:
    """The size, and then for each job its number of operations, each with its number of (machine, time) pairs."""
    (jobs, machines, _), body = _size(rows[0]), rows[1:]
    _check_rows(rows[0], jobs, machines, body, jobs, most=MAX_MACHINES_PER_STAGE)
    routes = []
    for row in body:
        if (route := _choices(row.values)) is None:
            raise row.fault(
                "expected the number of operations, and for each the number of its machines and as many pairs of a "
                f"machine and a time, not {short_repr(row.text)}"
            )
        if any(len({*choices}) > len(dict(choices)) for choices in route):
            raise row.fault("an operation has two different times on one machine")
        routes.append(route)
    first = _first_machine(body, [[pair for each in route for pair in each] for route in routes], machines, usual=1)
    operations = [(job, each) for job, route in enumerate(routes) for each in route if all(time for _, time in each)]
    if len(operations) * machines > MAX_MACHINE_CELLS:
        raise rows[0].fault(f"its operations x {machines:,} machines pass the limit of {MAX_MACHINE_CELLS:,}")
    times = np.zeros((len(operations), machines))
    for own, (_, choices) in zip(times, operations, strict=True):
        for machine, time in choices:
            own[machine - first] = time
    line = Line([Stage("S1", [Machine(f"M{number + 1}") for number in range(machines)])])
    zeros = np.zeros(len(operations), int)
    table = Routes([job for job, _ in operations], zeros, zeros, machine_times={0: times})
    return _released_at_once(line, jobs, table, sum(map(len, routes)))


def _size(header: Row) -> tuple[int, int, bool]:
    """The jobs, the machines, and whether a third number follows."""
    size = re.match(SIZE, header.text)
    assert size is not None
    return int(size[1]), int(size[2]), bool(size[3])


def _pairs(values: list[int]) -> Pairs:
    """Empty if the numbers are no such pairs."""
    values = values[:-2] if values[-2:] == _END_OF_JOB else values
    if len(values) % 2 or not all(0 <= value <= MAX_TIME for value in values):
        return []
    return list(zip(values[::2], values[1::2], strict=True))


def _choices(values: list[int]) -> list[Pairs] | None:
    """Those of each operation of a flexible job, or None if its counts and its numbers do not agree."""
    route, place = [], 1
    while place < len(values) and values[place] > 0:
        stop = place + 1 + 2 * values[place]
        route.append(_pairs(values[place + 1 : stop]))
        place = stop
    return route if place == len(values) and len(route) == values[0] and all(route) else None


def _check_rows(
    header: Row, jobs: int, machines: int, rows: Sequence[Row], wanted: int, what: str = "times", most: int = MAX_STAGES
) -> None:
    if not (1 <= jobs <= MAX_JOBS and 1 <= machines <= most):
        raise header.fault(f"expected 1 to {MAX_JOBS:,} jobs on 1 to {most:,} machines, not {jobs} on {machines}")
    if len(rows) > wanted and not rows[wanted].is_numbers:
        raise rows[wanted].unread("the processing times")
    if len(rows) != wanted:
        raise header.fault(f"{jobs} jobs on {machines} machines need {wanted} rows of {what}, but {len(rows)} follow")


def _first_machine(rows: Sequence[Row], routes: Sequence[Pairs], machines: int, usual: int) -> int:
    """Whether the machines count from 0 or from 1. If no job uses either end, the choice changes only their names."""
    uses = Counter(machine for route in routes for machine, _ in route)
    first = usual if uses[0] == uses[machines] else int(uses[0] < uses[machines])
    for row, route in zip(rows, routes, strict=True):
        for machine, _ in route:
            if not first <= machine < first + machines:
                raise row.fault(f"there is no machine {machine}; the machines are {first} to {first + machines - 1}")
    return first


def _shop(machines: int, routes: Sequence[Pairs], first: int) -> Read:
    """With a stage for each machine."""
    line = Line([Stage(f"S{number + 1}") for number in range(machines)])
    listed = np.array([(job, machine - first, time) for job, route in enumerate(routes) for machine, time in route])
    return _released_at_once(line, len(routes), Routes(*listed[listed[:, 2] > 0].T), len(listed))


def _released_at_once(line: Line, jobs: int, routes: Routes, listed: int) -> Read:
    skipped = listed - len(routes)
    remarks = [f"An operation with a time of 0 is skipped, and the file has {skipped:,}."] * bool(skipped)
    return Instance.from_arrays(line, np.zeros(jobs), routes=routes), [*remarks, _MAKESPAN]
