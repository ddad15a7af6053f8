"""The outcome of one run."""

from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.checks import check_number, check_option
from ..common.errors import InputError
from ..common.notebook import displayable, html_table
from ..kernel import entry
from ..model.instance import Instance
from ..model.objective import TERMS, Objective
from ..model.schedule import ROW, Schedule
from ..plot.colours import COLOURINGS
from ..plot.drawing import as_figure
from ..plot.layout import Stretch
from .run import Simulation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GANTT_OPERATIONS, _GANTT_LANES = 400, 120


@dataclass(frozen=True)
class Result:
    """The figures of one run. Those of jobs are over the measured ones, and those of stages over the whole run.

    Args:
        objective: The objective's value.
        mean_flow_time: The mean time from release to completion, without weights.
        mean_tardiness: The mean time by which a job completes after its due date, without weights.
        makespan: When the last measured job completes, which ends the run.
        late_share: The share of the jobs that complete after their due date.
        max_flow_time: The greatest flow time.
        max_tardiness: The greatest tardiness.
        setup_share: By stage, the share of its busy time that went to setups.
        utilisation: By stage, the share of its machines' open time since the start that they were busy.
        arrivals_ran_out: The jobs that should keep the line loaded had all arrived before the end, which flatters
            rules that starve some jobs.
        alpha: The weight of flow time, if the objective is of that form, and else None.
        instance: The instance that was played.
        flow: The objective's term of that name: the mean of weight times flow time.
        tardiness: The term of that name: the mean of weight times tardiness.
        late: The term of that name: the late jobs' weight over the number of jobs.
        setup: The term of that name: the setup time for each job.
        objective_formula: The objective as text, such as "flow + 100*late".
    """

    objective: float
    mean_flow_time: float
    mean_tardiness: float
    makespan: float
    late_share: float
    max_flow_time: float
    max_tardiness: float
    setup_share: tuple[float, ...]
    utilisation: tuple[float, ...]
    arrivals_ran_out: bool
    alpha: float | None
    instance: Instance = field(repr=False, compare=False)
    _log: np.ndarray = field(repr=False, compare=False)
    _completions: np.ndarray = field(repr=False, compare=False)  # of the jobs that arrived; infinite if unfinished
    _: KW_ONLY
    flow: float = nan
    tardiness: float = nan
    late: float = nan
    setup: float = nan
    objective_formula: str = ""

    @property
    def max_flow(self) -> float:
        """`max_flow_time`, by its name in an objective."""
        return self.max_flow_time

    @property
    def terms(self) -> dict[str, float]:
        """The value of every term that an objective can have."""
        return {name: getattr(self, name) for name in TERMS}

    @cached_property
    def p95_flow_time(self) -> float:
        """The 95th percentile of flow time, interpolated linearly between jobs."""
        return self._flow_time_at(0.95)

    @cached_property
    def p99_flow_time(self) -> float:
        """The 99th percentile of flow time, which shows an agent that leaves a few jobs to wait."""
        return self._flow_time_at(0.99)

    @cached_property
    def schedule(self) -> Schedule:
        """Every operation that started before the run ended."""
        return schedule_of(self.instance, self._log)

    def to_dict(self) -> dict[str, Any]:
        """The figures, without the schedule."""
        figures = {item.name: getattr(self, item.name) for item in fields(self) if item.repr}
        return figures | {name: getattr(self, name) for name in ("max_flow", "p95_flow_time", "p99_flow_time")}

    def gantt(self, start: float | None = None, end: float | None = None, *, colour_by: str = "lateness") -> "Figure":
        """The schedule as a Matplotlib figure. A notebook shows it, and `savefig` saves it.

        By default it shows a whole run, or of a long one about 400 operations from the first measured job's arrival.

        Args:
            start: The time at the left edge.
            end: The time at the right edge.
            colour_by: "lateness", "family" or "job".
        """
        check_option(colour_by, "colour_by", COLOURINGS)
        stretch = Stretch.opening(self.schedule, _GANTT_OPERATIONS)
        if start is not None or end is not None:
            span = stretch.end - stretch.begin
            left = max(check_number(end, "end") - span, 0.0) if start is None else check_number(start, "start")
            right = left + span if end is None else check_number(end, "end")
            if right <= left:
                raise InputError(f"end must lie after start, and {right:g} does not lie after {left:g}")
            stretch = Stretch(self.schedule, left, right)
        lanes = min(sum(stage.machines for stage in self.instance.stages), _GANTT_LANES)
        return displayable(as_figure(stretch, colour_by, (10, 1.8 + 0.16 * lanes), _GANTT_LANES + 1))

    def _repr_html_(self) -> str:
        figures = self.to_dict()
        hidden = (
            "alpha",
            "objective_formula",
            "max_flow",
            *(() if "weights" in self.instance.features else ("flow", "tardiness", "late")),
        )
        rows = [(name, _text(value)) for name, value in figures.items() if name not in hidden]
        return html_table(f"One run, scored by {self.objective_formula}", ("figure", "value"), rows, [0], [])

    def _flow_time_at(self, share: float) -> float:
        arrived = len(self._completions)
        times = np.sort((self._completions - self.instance.release[:arrived])[self.instance.measured[:arrived]])
        return float(np.interp(share * (len(times) - 1), np.arange(len(times)), times))


def result_of(simulation: Simulation, objective: Objective) -> Result:
    sim, instance = simulation.sim, simulation.instance
    figures, times = entry.measure(sim), np.empty((len(sim.stages), 3))
    entry.fill_machine_time(sim, instance.start, times)
    setup, busy, available = times.T.tolist()
    named = figures._asdict()
    return Result(
        objective=objective.value(figures),
        max_flow_time=named.pop("max_flow"),
        setup_share=_shares(setup, busy),
        utilisation=_shares(busy, available),
        arrivals_ran_out=arrivals_ran_out(instance, figures.makespan),
        alpha=objective.alpha,
        objective_formula=str(objective),
        instance=instance,
        _log=sim.log,
        _completions=sim.progress["completion"][: sim.clock[0]["arrived"]],
        **named,
    )


def arrivals_ran_out(instance: Instance, end: float) -> bool:
    """A plain order list, with every job measured, is meant to run out."""
    return bool(instance.release[-1] < end and not instance.measured.all())


def schedule_of(instance: Instance, log: np.ndarray) -> Schedule:
    started = np.flatnonzero(log["machine"])
    rows = np.empty(len(started), ROW)
    rows["job"], rows["stage"] = instance.routes.job[started], instance.routes.stage[started]
    for name in ("machine", "setup_start", "start", "end"):
        rows[name] = log[name][started]
    rows["machine"] -= 1
    return Schedule(instance, rows)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return " ".join(f"{share:.0%}" for share in value)
    return str(value) if isinstance(value, bool) else f"{value:,.1f}" if abs(value) >= 100 else f"{value:.3g}"


def _shares(parts: list[float], wholes: list[float]) -> tuple[float, ...]:
    pairs = zip(parts, wholes, strict=True)
    return tuple(min(max(part / whole, 0.0), 1.0) if whole > 0 else 0.0 for part, whole in pairs)
