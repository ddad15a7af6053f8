"""Times an old plan for today's orders, tells whether anything has changed, and prices each departure from it."""

import math

import numpy as np

from dffl_env import InputError, Objective, Schedule
from dffl_env.model.dates import end_of_day
from dffl_env.model.labels import moment_text

from ..search.charges import FIRST, NONE, Charges
from ..search.shop import Layout
from ..search.timetable import load, times_from
from .old_plan import NO_MACHINE, OldPlan

_FROZEN_PRICE = 10  # times the cost of the whole plan
_SLIP = 0.5  # in mean operations' times: frozen work that is held up by less keeps its order, and slips
_EDITED = 20  # times the usual charge for the machine and the place


class _Timed:
    """A schedule's order on each machine, timed for a layout's jobs. `homes` are the old machines, by operation."""

    def __init__(self, layout: Layout, schedule: Schedule, homes: np.ndarray) -> None:
        self._shop, self.plan, self._homes = layout.new_shop(), layout.plan_of(schedule), homes
        self.rows = np.searchsorted(layout.indices, self.plan["operation"])
        self.cost = load(self._shop, self.plan, times := np.empty((len(self.plan), 3)))
        self.schedule, self.setups = (
            layout.schedule_of(self.plan, times),
            self._shop.operations["setup"][layout.indices],
        )

    def times_from(self, ready: np.ndarray, *, has_setup: bool) -> np.ndarray:
        """Setup starts, starts and ends by operation, each on its old machine. They are NaN where it is on another."""
        times, by_operation = np.empty((len(self.plan), 3)), np.full((3, len(ready)), math.nan)
        times_from(self._shop, self.plan, ready[self.rows].clip(0), has_setup, times)
        is_home = self.plan["machine"] == self._homes[self.rows]
        by_operation[:, self.rows[is_home]] = times[is_home].T
        return by_operation


class CarriedOver:
    """The old order on each machine, with new work last.

    Args:
        old: The old plan.
        objective: What a plan costs.
        freeze: Work that was to begin within this time keeps its machine and its start.
        scale: A factor on the charges.
    """

    def __init__(self, old: OldPlan, objective: Objective, freeze: float, scale: float) -> None:
        self.old, self._layout = old, Layout(old.instance, objective)
        instance, layout = old.instance, self._layout
        is_listed, starts = old.machines != NO_MACHINE, old.times["setup_start"]
        machines = np.where(is_listed, layout.first_machine[instance.routes.stage] + old.machines, NONE)
        timed = self._timed = _Timed(layout, old.as_schedule(), machines)
        self.cost, self.schedule = timed.cost, timed.schedule
        self._refuse_a_start_in_the_past(is_listed & ~old.is_running)
        self.frozen_until = instance.start + freeze if freeze else None
        is_missed = starts < instance.start - _SLIP * layout.mean_time
        is_soon = (starts < instance.start + freeze - old.tolerance) & (freeze > 0) & ~is_missed
        self.is_frozen = is_listed & ~old.is_running & (is_soon | old.times["is_locked"])

        count, stays = len(instance.routes), np.isin(timed.rows, old.order)
        previous, is_first = np.full(count, NONE), np.diff(timed.plan["machine"].astype(int), prepend=-1) > 0
        previous[timed.rows[stays]] = np.where(is_first, FIRST, np.roll(timed.rows, 1))[stays]
        price = _FROZEN_PRICE * (self.cost + len(instance) * (1 + scale) * layout.delay_rate * layout.mean_time)
        nothing, factors = np.zeros(count), np.where(old.is_edited, _EDITED, 1)
        self._free = Charges(
            machines, previous, factors, nothing, nothing, nothing + math.inf, self._promises(), scale, price
        )
        self._starts = self._frozen_starts() if self.is_frozen.any() else nothing + math.nan

    def charges(self, frozen: np.ndarray, schedule: Schedule) -> Charges:
        """With a mask of operations frozen, as far as their machines allow. They keep their setups of the schedule."""
        timed = _Timed(self._layout, schedule, self._free.machines)
        frozen, starts = frozen & np.isfinite(self._starts), np.nan_to_num(self._starts)
        ends = np.where(frozen, timed.times_from(starts, has_setup=True)[2] + self.old.tolerance, math.nan)
        ends = np.nan_to_num(ends, nan=math.inf)
        return self._free._replace(frozen_starts=starts * frozen, frozen_setups=timed.setups, frozen_ends=ends)

    def held(self, schedule: Schedule) -> np.ndarray:
        """A mask of the frozen operations that a complete schedule has where they belong."""
        return self._stands_at(schedule, self._starts)

    def kept(self, schedule: Schedule) -> np.ndarray:
        """A mask of the operations that have their old machine and start in a complete schedule."""
        return self._stands_at(schedule, self.old.times["setup_start"])

    def if_unchanged(self) -> Schedule | None:
        """The old plan itself, unless today's orders or line differ from those that it was made for."""
        old, instance, tolerance = self.old, self.old.instance, self.old.tolerance
        is_same = np.isclose(old.due, instance.due, 0, tolerance) & np.isclose(old.weight, instance.weight)
        if len(old.order) < len(self._timed.plan) or old.is_ahead or not is_same.all() or old.lacks_a_machine:
            return None
        is_trusted = ~old.is_edited & ~old.is_running
        if old.is_edited.any():  # its times follow from no order, so each row can only be checked alone
            ends = self._timed.times_from(np.nan_to_num(old.times["start"]) - tolerance, has_setup=False)[2]
            is_due = old.times["setup_start"] >= instance.start - tolerance
            fits = is_due & (np.abs(ends - old.times["end"]) <= 3 * tolerance)
            must_stay = self.is_frozen & (~old.is_edited | old.times["is_locked"])
            schedule = self._waiting_for(must_stay)
            return schedule if fits[is_trusted].all() and self.kept(schedule)[must_stay].all() else None
        # A plan may wait on purpose. A wait that ends as a machine opens is not of that kind.
        starts = old.times["setup_start"]
        has_opened = self._timed.times_from(starts - 2 * tolerance, has_setup=False)[0] > starts - tolerance
        schedule = self._waiting_for(is_trusted & ~has_opened)
        rows = in_route_order(schedule)
        is_on_time = np.abs(rows["end"] - old.times["end"]) <= 2 * tolerance
        return schedule if (is_on_time & (self.kept(schedule) | old.is_running)).all() else None

    def completions(self) -> np.ndarray:
        """By job, as the old plan has them. It is NaN for a new one."""
        old = self.old
        return np.where(np.isnan(old.completions) & old.is_known, self.schedule.completions(), old.completions)

    def _refuse_a_start_in_the_past(self, is_shared: np.ndarray) -> None:
        """Without `now`, every order could begin at its release, which may be weeks ago."""
        old, instance = self.old, self.old.instance
        first = in_route_order(self.schedule)["setup_start"][is_shared].min(initial=math.inf)
        if instance.now is None and instance.calendar and first < old.begins - self._layout.mean_time:
            begins = moment_text(instance.calendar.to_datetime(old.begins))
            raise InputError(f"{old.name} begins at {begins}, and the new one would begin before that; give --now")

    def _stands_at(self, schedule: Schedule, starts: np.ndarray) -> np.ndarray:
        """By operation, whether it is on its old machine, and its setup begins then."""
        old, rows = self.old, in_route_order(schedule)
        return (rows["machine"] == old.machines) & (np.abs(rows["setup_start"] - starts) <= 2 * old.tolerance)

    def _promises(self) -> np.ndarray:
        """An order is promised for a day. Without dates, it has an operation's time to spare."""
        calendar, completions = self.old.instance.calendar, self.completions()
        if calendar is None:
            return np.nan_to_num(completions + self._layout.mean_time, nan=math.inf)
        moments = (
            None if math.isnan(end) else calendar.to_datetime(end - self.old.tolerance) for end in completions.tolist()
        )
        return np.array(
            [calendar.to_time(end_of_day(each.date(), each.tzinfo)) if each else math.inf for each in moments]
        )

    def _waiting_for(self, mask: np.ndarray) -> Schedule:
        """The old order, in which these operations do not start before their old times."""
        old, starts = self.old, self.old.times["setup_start"]
        waits = mask & (starts > in_route_order(self.schedule)["setup_start"] + old.tolerance)  # a file's are rounded
        charges = self._free._replace(frozen_starts=(starts - old.hair) * waits)
        layout = Layout(old.instance, self._layout.objective, charges=charges)
        return _Timed(layout, self.schedule, self._free.machines).schedule

    def _frozen_starts(self) -> np.ndarray:
        """By operation, when it is to start. It is NaN if it is not frozen, or its machine will not be there for it."""
        old, slip, tolerance = self.old, _SLIP * self._layout.mean_time, self.old.tolerance
        planned, possible = old.times["setup_start"], in_route_order(self._waiting_for(self.is_frozen))["setup_start"]
        starts = np.where(possible <= planned + slip, possible, planned - old.hair)
        begins, _, ends = self._timed.times_from(starts - tolerance, has_setup=True)
        can_stay = self.is_frozen & (begins <= starts + tolerance) & (starts >= old.instance.start - tolerance)
        for row in np.flatnonzero(can_stay & (ends > old.times["end"] + slip)).tolist():
            listed = old.instance.stages[old.instance.routes.stage[row]].machine_list
            stops = (*listed[old.machines[row]].stops, *listed[old.machines[row]].breakdowns) if listed else ()
            can_stay[row] = not any(start < ends[row] and end > starts[row] for start, end in stops)
        return np.where(can_stay, starts, math.nan)


def in_route_order(schedule: Schedule) -> np.ndarray:
    """A complete schedule's rows, by row of the instance's `routes`."""
    return schedule.rows[schedule.operation_indices.argsort()]
