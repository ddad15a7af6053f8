"""A scenario whose jobs are resampled from an order history."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..common.checks import check_fields, check_format, check_list, check_name
from ..common.errors import InputError, error_context
from ..common.limits import MAX_JOBS, MAX_STAGES
from ..model.fields import ROUTES
from ..model.instance import Instance
from ..model.line import Line
from ..scenarios.capacity import Machines
from ..scenarios.distributions import Distribution
from ..scenarios.document import FORMAT, VERSION, to_document
from ..scenarios.loads import random_sequence_setup, stage_load
from ..scenarios.scenario import Scenario
from ..scenarios.streams import StreamKey, stream_key
from .history import History, mean_work, routes_on, with_machines
from .resampling import resample_instance
from .toml_text import fitted_toml

_SETTINGS = (
    "name",
    "machines",
    "load",
    "interarrival_mean",
    "warmup_jobs",
    "measured_jobs",
    "trailing_jobs",
    "start_time",
    "imagined",
    "shifts",
    "stops",
    "stop_period",
    "mean_time_between_failures",
    "mean_repair",
    "objective",
)


@dataclass(frozen=True, kw_only=True)
class FittedScenario(Scenario):
    """Machines, their hours, the arrival rate and the window can be set as in any scenario. Jobs come from `history`.

    The other fields of a `Scenario` only sum the history up: `processing` and `setup`, say, are each stage's means.

    Args:
        history: The orders that are resampled, and their line's setups.
        name: What results call it.
        machines: By stage: a whole number, a `choice` of them, or a list of machines.
        load: The load of the tightest stage, in place of `interarrival_mean`.
        interarrival_mean: The mean time between arrivals; by default the recorded one.
        warmup_jobs: Jobs that arrive first, and are not measured.
        measured_jobs: The jobs that the objective counts.
        trailing_jobs: Jobs that keep the line loaded to the end.
        start_time: When arrivals and breakdowns begin.
        imagined: Whether it draws from streams of its own.
        shifts: By stage: the machines' working hours. Changing them does not move the arrivals.
        stops: Intervals in which all machines stop, or a table of them by stage name.
        stop_period: The time after which all stops repeat.
        mean_time_between_failures: By stage: the mean time from a repair to the next breakdown.
        mean_repair: By stage: the mean length of a breakdown.
        objective: What its instances are scored by unless the caller says otherwise.
    """

    _marker = "history"

    history: History = field(repr=False)
    stages: int | Sequence[str] = field(init=False)
    processing: Any = field(init=False, repr=False)
    setup: Any = field(init=False, repr=False)
    skip_probabilities: Sequence[float] = field(init=False, repr=False)
    families: int = field(init=False)
    family_weights: Sequence[float] | None = field(init=False, repr=False)
    due_factor: Any = field(init=False, repr=False)
    weight: Any = field(default=None, init=False, repr=False)
    actual: Any = field(default=None, init=False, repr=False)
    machine_time_factor: Any = field(default=None, init=False, repr=False)
    speed: Any = field(default=None, init=False, repr=False)
    families_per_machine: Any = field(default=None, init=False, repr=False)
    set_up_for: Any = field(default=None, init=False, repr=False)
    arrive_in_shifts: bool = field(default=False, init=False, repr=False)
    operations: Any = field(default=None, init=False, repr=False)
    repeat_stages: bool = field(default=False, init=False, repr=False)
    own_setup: Any = field(default=None, init=False, repr=False)
    lag: Any = field(default=None, init=False, repr=False)
    eligible_machines: Any = field(default=None, init=False, repr=False)
    all_at_start: bool = field(default=False, init=False, repr=False)

    def __post_init__(self) -> None:
        orders = self.history.sample
        line, routes = orders.line, orders.routes
        counts = np.bincount(routes.stage, minlength=len(line.stages))
        visits = counts / len(orders)
        processing, setup = (work / np.where(visits > 0, visits, 1) for work in self.history.work)
        mix = np.bincount(orders.family[orders.family >= 0], minlength=len(line.families))
        factor = self.due_tightness
        self._set(
            stages=line.stage_names,
            processing=tuple(Distribution("constant", (mean,)) for mean in processing.tolist()),
            setup=tuple(Distribution("constant", (mean,)) for mean in setup.tolist()),
            skip_probabilities=(1 - float((orders.processing > 0).mean(axis=0).mean()),),
            families=len(line.families),
            family_weights=tuple(mix.astype(float).tolist()) if mix.any() else None,
            due_factor=False if factor is None else Distribution("constant", (factor,)),
        )
        if ROUTES in orders.features:
            lengths = Distribution("choice", tuple(np.bincount(routes.job, minlength=len(orders)).tolist()))
            self._set(operations=lengths, repeat_stages=bool(np.count_nonzero(orders.processing) < len(routes)))
        if "lags" in orders.features:
            lags = np.bincount(routes.stage, routes.lag, len(counts)) / counts.clip(1)
            self._set(lag=tuple(map(Distribution.of, lags.tolist())))
        if self.load is None and self.interarrival_mean is None:
            self._set(interarrival_mean=self.history.mean_gap)
        self._check_run()
        self._check_machines()
        self._check_arrivals()
        if self.history.slices:
            self.history.slices.check_rate(self._gap(self._cycle_times(*self._smallest_line)))
        self._orders  # noqa: B018 (placing them checks that each has an eligible machine)

    @cached_property
    def family_names(self) -> tuple[str, ...]:
        """The families' names."""
        return tuple(self.history.sample.families)

    @property
    def due_tightness(self) -> float | None:
        """The median of an order's time to its due date over its processing time; None without due dates."""
        allowance, total = self.history.allowance, self.history.sample.processing.sum(axis=1)
        known = np.isfinite(allowance) & (total > 0)
        return float(np.median(allowance[known] / total[known])) if known.any() else None

    @staticmethod
    def from_dict(document: Any) -> "Scenario":
        """The reverse of `to_dict`.

        Args:
            document: The fields of a scenario's file, with `format` and `version`.
        """
        if "history" not in document:
            return Scenario.from_dict(document)
        check_format(document, FORMAT, VERSION)
        check_fields(document, ("format", "version", "stages", "machines", "history"), _SETTINGS)
        names = [
            check_name(name, "each of the stages") for name in check_list(document["stages"], "stages", MAX_STAGES)
        ]
        with error_context("history"):
            history = History.from_dict(document["history"], names)
        return FittedScenario(history=history, **{name: document[name] for name in _SETTINGS if name in document})

    def to_dict(self) -> dict[str, Any]:
        """The fields of its file."""
        kept = to_document(self, ("name", "stages", *_SETTINGS[1:]))
        machines = kept["machines"]
        if isinstance(machines, list):
            kept["machines"] = [int(count) if isinstance(count, float) else count for count in machines]
        return kept | {"history": self.history.to_dict()}

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, but none that comes from the history.

        Args:
            **changes: The new values, by field.
        """
        if fixed := [name for name in changes if name not in (*_SETTINGS, "history")]:
            raise InputError(
                f"a fitted scenario takes {fixed[0]} from its history; it can change {', '.join(_SETTINGS)}"
            )
        return super().replace(**changes)

    @property
    def named_line(self) -> None:
        """It equals no named scenario."""
        return None

    def _draw(self, key: StreamKey, line: Line | None = None) -> Instance:
        return resample_instance(self, self.history, key, line)

    @property
    def _most_jobs(self) -> int:
        return MAX_JOBS  # the longest route is no guide to a list's size, which is checked when one is drawn

    @property
    def _waits(self) -> float:
        """An earliest time holds a job up too."""
        hours, longest = self.history.hours, float(self.history.sample.routes.not_before.max())
        return super()._waits + longest / (hours.open_share if hours else 1.0)

    @cached_property
    def _orders(self) -> Instance:
        """The history's orders on the scenario's machines."""
        counts, sample = [recipe.most_machines for recipe in self._recipes], self.history.sample
        if not any(recipe.is_listed for recipe in self._recipes) and not sample.line.listed_machines:
            return sample
        machines = zip(sample.stages, self._draw_machines(counts, stream_key(0, "train")), counts, strict=True)
        line = Line([with_machines(stage, listed or count) for stage, listed, count in machines], sample.families)
        routes = routes_on(line, sample)
        with error_context("history"):
            return sample.take(line=line, routes=routes, ids=None)

    def _loads_without_setups(self) -> list[float]:
        counts, machines = self._smallest_line
        gap, orders = self._gap(self._cycle_times(counts, machines)), self._orders
        return [
            stage_load(orders, index, recipe.open_shares(count), None, alike=recipe.is_counted) / len(orders) / gap
            for index, (recipe, count) in enumerate(zip(self._recipes, counts, strict=True))
        ]

    @cached_property
    def _known_cycle_times(self) -> dict[tuple[float, ...], list[float]]:
        return {}

    def _cycle_times(self, counts: Sequence[int], machines: Machines, changeovers: float = 1.0) -> list[float]:
        if (key := (changeovers, *counts)) not in self._known_cycle_times:
            self._known_cycle_times[key] = self._cycle_times_of(self._orders, counts, changeovers)
        return self._known_cycle_times[key]

    def _cycle_times_of(self, orders: Instance, counts: Sequence[int], changeovers: float) -> list[float]:
        """As `_cycle_times`, for any orders on the scenario's machines."""
        processing, setups = self.history.work if orders is self.history.sample else mean_work(orders)
        times = []
        for index, (recipe, count) in enumerate(zip(self._recipes, counts, strict=True)):
            shares = recipe.open_shares(count)
            if recipe.is_counted and changeovers == 1:
                times.append(float(processing[index] + setups[index]) / count / shares[0])
                continue
            least = random_sequence_setup(orders, index, within_family=True)
            setup = least + changeovers * (random_sequence_setup(orders, index) - least)
            times.append(stage_load(orders, index, shares, setup, alike=recipe.is_counted) / len(orders))
        return times

    def _toml(self) -> str:
        return fitted_toml(self.to_dict())
