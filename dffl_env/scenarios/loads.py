"""Loads: the work that arrives at a stage, as a share of what its machines can do in their open time."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np

from ..model.dates import SECONDS_IN
from ..model.instance import UNEQUAL_MACHINES, Instance
from .working_time import open_time, open_times

_MOST_GROUPS = 1024


class StageLoad(NamedTuple):
    """The load of one stage, as a share of open time.

    Args:
        load: With speeds, eligibility, actual times, breakdowns, own setups and the changeovers of a random sequence.
        without_setups: The same without setups of either kind.
        before_speeds: `load` if every machine had a speed of 1.
    """

    load: float
    without_setups: float
    before_speeds: float


def stage_loads(instance: Instance) -> dict[str, StageLoad] | None:
    """Each stage's load while the orders arrive, by name. It is None if all orders have the same release.

    The load is infinite at a stage that has work, and is never open between the first release and the last.
    """
    first, last = float(instance.release[0]), float(instance.release[-1])
    if first == last:
        return None
    # The last release is owed the same time as each of the others.
    releases = np.count_nonzero(np.diff(instance.release)) + 1
    scale, loads = releases / (releases - 1), {}
    for index, stage in enumerate(instance.stages):
        hours = [scale * open_time(each.shifts, each._downtime, first, last) for each in stage.machine_list]
        hours = hours or [scale * (last - first)] * stage.machines
        loads[stage.name] = _loads(instance, index, hours, random_sequence_setup(instance, index))
    return loads


def loads_by_due_date(instance: Instance) -> dict[str, tuple[StageLoad, float]] | None:
    """For a plan from `now`: each stage's load up to the due date by which that is highest, and this date.

    It sets the work that is due by then against the open time from the plan's start. With dates, overdue work is due a
    day after that. The load is infinite if a stage is never open in time for any of its work. The result is None if no
    order has a due date.
    """
    if not np.isfinite(instance.due).any():
        return None
    start, loads = instance.start, {}
    day = SECONDS_IN["days"] / SECONDS_IN[instance.calendar.time_unit] if instance.calendar else 0.0
    deadlines = np.where(instance.due > start, instance.due, start + day)
    for index, stage in enumerate(instance.stages):
        setup, machines = random_sequence_setup(instance, index), stage.machine_list
        at_stage = instance.routes.at(index)
        times = instance.operation_times[at_stage] + instance.routes.setup[at_stage] + setup
        times = np.bincount(instance.routes.job[at_stage], times, len(instance))
        rows = np.flatnonzero((times > 0) & np.isfinite(deadlines))
        rows = rows[np.argsort(deadlines[rows], kind="stable")]
        dues = np.append(start, deadlines[rows])
        hours = np.array([open_times(each, dues) for each in machines] or [dues] * stage.machines)
        hours, work = hours[:, 1:] - hours[:, :1], np.cumsum(times[rows])
        if not (capacity := hours.sum(axis=0)).any():
            loads[stage.name] = StageLoad(*[math.inf if len(rows) else 0.0] * 3), float(dues[-1])
            continue
        peak = int(np.divide(work, capacity, out=np.zeros(len(rows)), where=capacity > 0).argmax())
        due = instance.take(np.sort(rows[: peak + 1]), measured=None)
        loads[stage.name] = _loads(due, index, hours[:, peak].tolist(), setup), float(dues[peak + 1])
    return loads


def _loads(instance: Instance, index: int, hours: Sequence[float], setup: float) -> StageLoad:
    return StageLoad(
        stage_load(instance, index, hours, setup),
        stage_load(instance, index, hours, None),
        stage_load(instance, index, hours, setup, speeds=False),
    )


def random_sequence_setup(instance: Instance, index: int, *, within_family: bool = False) -> float:
    """The mean changeover at a stage that takes its operations in random order, or else family by family."""
    stage = instance.stages[index]
    if not isinstance(stage.setup, tuple) or not len(rows := instance.routes.at(index)):
        return stage.mean_setup
    mix = np.bincount(instance.operation_families[rows], minlength=len(instance.families)) / len(rows)
    return math.fsum(((np.diag(mix) if within_family else np.outer(mix, mix)) * stage.setup).ravel().tolist())


def stage_load(
    instance: Instance,
    index: int,
    hours: Sequence[float],
    changeover: float | None,
    *,
    speeds: bool = True,
    alike: bool = False,
) -> float:
    """The load that all of an instance's jobs put on one stage.

    Args:
        instance: The jobs and the line.
        index: The stage.
        hours: For how long each of its machines is open.
        changeover: That of each operation, beside its own setup. None leaves out both.
        speeds: Whether the machines' speeds count.
        alike: The machines differ only in their hours, and may be more or fewer than the instance has.
    """
    routes = instance.routes
    if not len(visits := routes.at(index)):
        return 0.0
    actual, plain = routes.actual[visits], routes.time[visits]
    setup = np.zeros(len(visits)) if changeover is None else routes.setup[visits] + changeover
    work = plain * actual + setup
    if alike or not instance.stages[index].machine_list or instance.features.isdisjoint(UNEQUAL_MACHINES):
        return _ratio(_total(work), math.fsum(hours))
    times = instance.times_on_machines(index)
    runs = times > 0
    if not speeds:
        own = routes.machine_times.get(index, np.zeros(times.shape))
        times = np.where(own > 0, own, plain[:, None])
    capacity = [
        time * _ratio(_total(work[rows]), _total(times[rows, machine] * actual[rows] + setup[rows]))
        for machine, (time, rows) in enumerate(zip(hours, runs.T, strict=True))
    ]
    packed = np.ascontiguousarray(np.packbits(runs, axis=1, bitorder="little"))
    groups, group_of = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
    masks = (int.from_bytes(group, "little") for group in groups.tolist())
    return tightest_group(dict(zip(masks, np.bincount(group_of, work).tolist(), strict=True)), capacity)


def tightest_group(work: Mapping[int, float], capacity: Sequence[float]) -> float:
    """The highest load of any group of machines, from the work that no other machine can do.

    It is the least load to which the work can be balanced (Hall's theorem). That is exact for up to ten machines or
    kinds of work. With more, only the likeliest groups are tried.

    Args:
        work: By the machines that can do it, as the bits of a number.
        capacity: The work that each machine can do.

    >>> tightest_group({0b01: 9.0, 0b11: 3.0}, [10.0, 10.0])
    0.9
    """
    groups = {0}
    for machines in work:
        groups |= {group | machines for group in groups}
        if len(groups) > _MOST_GROUPS:
            return _tightest_by_peeling(work, capacity)
    highest = 0.0
    for group in groups - {0}:
        theirs = math.fsum([amount for machines, amount in work.items() if machines | group == group])
        highest = max(highest, _ratio(theirs, math.fsum([c for place, c in enumerate(capacity) if group >> place & 1])))
    return highest


def tightest_drawn_group(work: Mapping[int, float], capacity: Sequence[float], sizes: Sequence[int]) -> float:
    """As `tightest_group`, where each operation may use only a random few of the machines that could do it.

    With more than ten machines, the groups that are tried are the slowest ones of all, and of each kind of work.

    Args:
        work: By the machines that could do it, as the bits of a number.
        capacity: The work that each machine can do.
        sizes: The equally likely numbers of machines that an operation may use.

    >>> tightest_drawn_group({0b11: 8.0}, [2.0, 10.0], sizes=[1, 2])
    1.0
    """
    numbers = Counter(sizes)

    @cache
    def confined(within: int, able: int) -> float:
        """The chance that an operation's machines are all among `within` of the `able` ones."""
        chances = np.cumprod((within - np.arange(able)).clip(0) / (able - np.arange(able))).tolist()
        return math.fsum(chances[min(size, able) - 1] * times for size, times in numbers.items()) / len(sizes)

    places = sorted(range(len(capacity)), key=capacity.__getitem__)
    groups: Collection[int] = range(1, min(1 << len(places), _MOST_GROUPS))
    if 1 << len(places) > _MOST_GROUPS:
        slowest = list(accumulate(1 << place for place in places))
        groups = {group & able for able in (-1, *islice(work, _MOST_GROUPS // len(places))) for group in slowest}
    return max(
        _ratio(
            math.fsum(amount * confined((group & able).bit_count(), able.bit_count()) for able, amount in work.items()),
            math.fsum(capacity[place] for place in places if group >> place & 1),
        )
        for group in groups
    )


def _tightest_by_peeling(work: Mapping[int, float], capacity: Sequence[float]) -> float:
    """Begins with all machines, and again and again drops the one that is least in demand (Charikar, 2000)."""
    width = -(-len(capacity) // 8)
    packed = np.frombuffer(b"".join(machines.to_bytes(width, "little") for machines in work), np.uint8)
    runs = np.unpackbits(packed.reshape(-1, width), axis=1, count=len(capacity), bitorder="little").astype(bool)
    amounts, left = np.array(list(work.values())), dict(enumerate(capacity))
    demand, highest = np.array([_total(amounts[rows]) for rows in runs.T]), 0.0
    while left:
        highest = max(highest, _ratio(_total(amounts), math.fsum(left.values())))
        demands = demand.tolist()
        del left[dropped := min(left, key=lambda place: _ratio(demands[place], left[place]))]
        if (freed := runs[:, dropped]).any():
            demand -= np.cumsum(runs[freed] * amounts[freed, None], axis=0)[-1]
            runs, amounts = runs[~freed], amounts[~freed]
    return highest


def _total(values: np.ndarray) -> float:
    """An exact sum, since the arrivals of a given load must be the same on every computer."""
    return math.fsum(values.tolist())


def _ratio(work: float, capacity: float) -> float:
    return work / capacity if capacity > 0 else math.inf if work > 0 else 0.0
