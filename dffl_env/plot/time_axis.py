"""The time axis of a Gantt chart in Matplotlib. Nights and weekends are drawn short, to leave room for the work."""

from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np

from ..model.dates import SECONDS_IN
from .layout import Stretch

_CLOSED_SHARE = 0.02  # of the open time: how wide a closing of the whole line is drawn at most
_LEAST_SAVING = 0.1  # of the chart's width
_MOST_TICKS = 10
_MOST_HOURS = 60  # across a chart that names the hours between its openings


class TimeAxis:
    """Maps times to places along the axis. A frame of an env keeps an even scale, so that a video does not jump."""

    def __init__(self, stretch: Stretch) -> None:
        self._stretch, span = stretch, stretch.end - stretch.begin
        closed = stretch.line_closings
        lengths = closed[:, 1] - closed[:, 0]
        longest = _CLOSED_SHARE * (span - lengths.sum())
        saved = np.maximum(lengths - longest, 0)
        self.is_shortened = bool(stretch.now is None and longest > 0 and saved.sum() >= _LEAST_SAVING * span)
        is_short = (saved > 0) & self.is_shortened
        self._openings = closed[is_short, 1]
        self._edges = np.append(stretch.begin, closed[is_short])
        self._saved = np.append(0.0, saved[is_short].cumsum()).repeat(2)[:-1]

    def place(self, time: Any) -> Any:
        return time - np.interp(time, self._edges, self._saved)

    def time_at(self, place: Any) -> Any:
        return place + np.interp(place, self._edges - self._saved, self._saved)

    def set_up(self, axes: Any) -> None:
        """Give the axes this scale, and ticks that name the times."""
        stretch, calendar = self._stretch, self._stretch.schedule.instance.calendar
        if self.is_shortened:
            axes.set_xscale("function", functions=(self.place, self.time_at))
        axes.set_xlim(stretch.begin, stretch.end)
        axes.tick_params(axis="x", labelsize=8)
        if calendar is None:
            axes.set_xlabel("time")
        if self.is_shortened:
            times = self._spaced_openings()
            names = [f"{calendar.to_datetime(time):%a %H:%M\n%Y-%m-%d}" if calendar else f"{time:g}" for time in times]
            ticks = dict(zip(times, names, strict=True)) | self._hours_between(times)
            axes.set_xticks(list(ticks), list(ticks.values()))
        elif calendar:
            ticks = _round_times(stretch)
            axes.set_xticks(list(ticks), list(ticks.values()))

    def _spaced_openings(self) -> list[float]:
        """The beginning, and those openings whose names have room."""
        kept, end = [self._stretch.begin], self.place(self._stretch.end)
        room = (end - self._stretch.begin) / _MOST_TICKS
        for time in self._openings.tolist():
            if self.place(kept[-1]) + room <= self.place(time) <= end - room / 4:
                kept.append(time)
        return kept

    def _hours_between(self, openings: list[float]) -> dict[float, str]:
        """Whole hours of open time whose names have room."""
        stretch, calendar = self._stretch, self._stretch.schedule.instance.calendar
        width = self.place(stretch.end) - stretch.begin
        if calendar is None or width > _MOST_HOURS * (hour := SECONDS_IN["hours"] / SECONDS_IN[calendar.time_unit]):
            return {}
        hours: dict[float, str] = {}
        taken, room = self.place(np.array(openings)), width / _MOST_TICKS / 2
        for begin, end in stretch.between(stretch.line_closings).tolist():
            moment = calendar.to_datetime(begin)
            past = timedelta(minutes=moment.minute, seconds=moment.second) / timedelta(hours=1)
            for time in np.arange(begin + (1 - past) * hour, end, hour).tolist():
                if abs(taken - self.place(time)).min() >= room:
                    taken, hours[time] = np.append(taken, self.place(time)), f"{calendar.to_datetime(time):%H:%M}"
        return hours


def _round_times(stretch: Stretch) -> dict[float, str]:
    """Round times of the wall clock with their names, on an axis of elapsed time."""
    from matplotlib.dates import AutoDateLocator, num2date

    calendar = stretch.schedule.instance.calendar
    assert calendar
    zone, locator = calendar.origin.tzinfo, AutoDateLocator(minticks=4, maxticks=_MOST_TICKS)
    ticks = locator.tick_values(
        *(calendar.to_datetime(time).replace(tzinfo=UTC) for time in (stretch.begin, stretch.end))
    )
    return {
        time: f"{moment:%a\n%Y-%m-%d}" if moment.time() == datetime.min.time() else f"{moment:%H:%M}"
        for moment in num2date(ticks)
        if stretch.begin <= (time := calendar.to_time(moment.replace(tzinfo=zone))) <= stretch.end
    }
