"""Machines, moments and durations as people read them, the same in schedules, charts and tables."""

from datetime import datetime, time, timedelta

from .dates import SECONDS_IN, Calendar, offset_text
from .line import Stage


def machine_labels(stage: Stage, number_sign: str = "#") -> list[str]:
    """Names that tell a stage's machines from those of other stages, without saying the stage twice.

    >>> from dffl_env import Machine
    >>> machine_labels(Stage("cut", [Machine("saw"), Machine("2")])), machine_labels(Stage("cut", [Machine("Cutter")]))
    (['cut saw', 'cut #2'], ['Cutter'])
    """
    names = stage.machine_names
    says_stage = all(name.casefold().startswith(stage.name.casefold()) and not name.isdigit() for name in names)
    return [name if says_stage else f"{stage.name} {number_sign * name.isdigit()}{name}" for name in names]


def moment_text(moment: datetime) -> str:
    """To the minute, with any offset from UTC."""
    return f"{moment:%Y-%m-%d %H:%M}{offset_text(moment)}"


def due_text(due: datetime) -> str:
    """An order that is due at the end of a day must not seem to be due on the next.

    >>> due_text(datetime(2026, 3, 3))
    '2026-03-02 24:00'
    """
    return f"{day:%Y-%m-%d} 24:00{offset_text(due)}" if (day := day_ending_at(due)) else moment_text(due)


def day_ending_at(moment: datetime) -> datetime | None:
    """The last second of the day before, if a moment is midnight."""
    return moment - timedelta(seconds=1) if moment.time() == time() and moment.toordinal() > 1 else None


def fitting_unit(duration: float, calendar: Calendar) -> tuple[str, float]:
    """The largest unit of which a duration holds two, or else the calendar's own, and its length in the latter."""
    lengths = {unit: seconds / SECONDS_IN[calendar.time_unit] for unit, seconds in SECONDS_IN.items()}
    fitting = [unit for unit, length in lengths.items() if length == 1 or 2 < 2 * length <= abs(duration)]
    return fitting[-1], lengths[fitting[-1]]


def duration_text(duration: float, calendar: Calendar) -> str:
    """
    >>> [duration_text(minutes, Calendar(datetime(2026, 3, 2))) for minutes in (0.04, 90, 150, 4320)]
    ['0.04 minutes', '90.0 minutes', '2.5 hours', '3.0 days']
    """
    unit, length = fitting_unit(duration, calendar)
    return f"{duration / length:{'.2g' if 0 < abs(duration) < 1 else ',.1f'}} {unit}"
