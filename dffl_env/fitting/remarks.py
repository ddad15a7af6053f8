"""Says how a fit treats the features of a plant, and what it leaves out."""

import numpy as np

from ..common.errors import short_repr
from ..model.fields import NOT_RUNNING
from ..model.instance import Instance
from ..scenarios.working_time import clock_time, working_time
from .machines import Cycle, kept_stops, mean_times
from .scenario import FittedScenario


def methods(instance: Instance, part: Instance, scenario: FittedScenario) -> list[str]:
    """A sentence for each feature that is not simply copied from this part of the instance."""
    history, said = scenario.history, []
    if history.periods:
        said.append("Each order keeps its time within the shift pattern, and its time to its due date.")
    if history.hours:
        said.append(
            "The orders span too few periods of the shifts to keep their times within one, so gaps and due dates are "
            "resampled in working time."
        )
        waits = clock_time(history.hours, working_time(history.hours, part.release)) - part.release
        if early := np.count_nonzero(waits > 1e-9 * history.hours.period):
            said.append(f"Orders from outside working hours ({early:,}) count as arriving when the next shift begins.")
    if "earliest times" in history.sample.features:
        said.append("An operation's earliest time is kept as the time from its order's release.")
    if instance.notes:
        said.append(f"The orders' notes play no part in a run, and are left out: {short_repr(list(instance.notes))}.")
    if scenario.stop_period:
        said.append(
            f"The stops repeat every {scenario.stop_period:,.10g}, which is the history's length"
            f"{' in whole periods' * bool(history.periods or history.hours)}, so they take the same share of any run."
        )
    if counts := [len(each._breakdowns) for each in part.line.listed_machines if mean_times(each, part)]:
        said.append(
            f"Breakdowns are drawn afresh, with each machine's mean times between failures and to repair "
            f"({sum(counts):,} recorded; {min(counts):,} on the machine with the fewest)."
        )
    return said


def left_out(instance: Instance, part: Instance) -> list[str]:
    """A sentence for each thing of the instance that the fit of this part of it does not have."""
    said = []
    if len(part) < len(instance):
        said.append(f"the fit resamples only the latest {len(part):,} orders, at the load of all {len(instance):,}.")
    if instance.now is not None:
        running = np.count_nonzero(instance.running_on != NOT_RUNNING)
        said.append(
            f"the fit leaves out the plan's start (now){f' and the running operations ({running:,})' * bool(running)}: "
            "its orders arrive from an empty line on, with the work that is listed. A list of open orders alone "
            "understates the load."
        )
    cycle, machines = Cycle.of(part), part.line.listed_machines
    if lost := [each.name for each in machines if len(kept_stops(each, part, cycle)) < len(each._stops)]:
        said.append(
            "the fit leaves out stops that come before its first order or after its last, or that last throughout "
            f"({_machines(lost)})."
        )
    if lost := [each.name for each in machines if len(each._breakdowns) and not mean_times(each, part)]:
        said.append(f"the fit leaves out breakdowns that last throughout its orders ({_machines(lost)}).")
    return said


def _machines(names: list[str], most: int = 3) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"machine{'s' * (len(names) > 1)} {', '.join(map(short_repr, names[:most]))}{more}"
