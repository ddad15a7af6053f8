"""The files that `run` and `solve` write of one schedule."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from dffl_env import InputError, Instance, Schedule
from dffl_env.common.checks import check_option
from dffl_env.common.storage import all_or_nothing
from dffl_env.io.schedule_file import check_schedule_file, save_schedule
from dffl_env.plot.colours import COLOURINGS
from dffl_env.plot.wording import worded

from . import options
from .console import note, warn

if TYPE_CHECKING:
    from ..report.document import Report

ScheduleFile = Annotated[Path | None, Option(help="Write the schedule to this .csv or .xlsx file.")]
ReportFile = Annotated[Path | None, Option(help="Write a report with a Gantt chart to this HTML file.")]
GanttFile = Annotated[Path | None, Option(help="Write a Gantt chart for print to this .pdf, .png or .svg file.")]
ColourBy = Annotated[str, Option(help="Colour the Gantt chart's bars by lateness, family or job.")]


@dataclass(frozen=True)
class ScheduleOutputs:
    """What the options of these names ask for."""

    schedule: Path | None
    report: Path | None
    gantt: Path | None
    colour_by: str
    overwrite: bool

    @property
    def paths(self) -> dict[str, Path]:
        named = {"--schedule": self.schedule, "--report": self.report, "--gantt": self.gantt}
        return {option: path for option, path in named.items() if path}

    @property
    def has_work_lists(self) -> bool:
        return bool(self.schedule and self.schedule.suffix.lower() == ".xlsx")

    @property
    def report_flags(self) -> dict[str, Any]:
        """Those that make the report again."""
        return {"report": self.report, "colour_by": None if self.colour_by == "lateness" else self.colour_by}

    def check(self, *inputs: Any) -> None:
        """Before anything is read. None of the files may be one of the inputs."""
        options.check_apart(self.paths)
        for path in self.paths.values():
            options.check_output(path, self.overwrite, *inputs)
        if self.report and self.report.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{self.report}: the report's name must end in .html")
        if self.gantt and self.gantt.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"{self.gantt}: the chart's name must end in .png, .svg or .pdf")
        if check_option(self.colour_by, "--colour-by", COLOURINGS) != "lateness" and not (self.report or self.gantt):
            raise InputError("--colour-by is for the chart of --report or --gantt; give one of them")

    def suited_to(self, instance: Instance) -> "ScheduleOutputs":
        """Before any work, refuse a file that cannot hold the instance's schedule."""
        if self.schedule:
            check_schedule_file(instance, self.schedule)
        if self.colour_by == "family" and (instance.operation_families < 0).all():
            warn(worded("no job has a family, so the chart is coloured by lateness.", instance))
            return replace(self, colour_by="lateness")
        return self

    def write(self, schedule: Schedule, title: str, report: Callable[[], "Report"], **extras: Any) -> None:
        """All of the files, or none. `extras` go to `save_schedule`."""
        with all_or_nothing():
            if self.schedule:
                save_schedule(schedule, self.schedule, overwrite=self.overwrite, **extras)
            if self.report:
                from ..report.files import save_page

                save_page(report(), self.report)
            if self.gantt:
                from ..report.static import save_gantt

                save_gantt(schedule, self.gantt, self.colour_by, title)
        for path in self.paths.values():
            note(f"Wrote {path}.")
