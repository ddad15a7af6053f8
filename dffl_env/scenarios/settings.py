"""A scenario's fields and their checks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from ..common.checks import check_factor, check_integer, check_list, check_name, check_number, check_unique
from ..common.errors import InputError, error_context, short_repr, unknown
from ..common.limits import (
    MAX_FAMILIES,
    MAX_JOBS,
    MAX_MACHINE_CELLS,
    MAX_MACHINES_PER_STAGE,
    MAX_OPERATIONS,
    MAX_ROUTE,
    MAX_STAGES,
    MAX_TIME,
)
from ..model.instance_checks import check_size
from ..model.line import check_table_size
from ..model.objective import Objective
from .distributions import Distribution
from .machines import StageRecipe, stage_recipes
from .stage_values import (
    BETWEEN_FAILURES,
    MachineList,
    by_stage,
    optional_by_stage,
    parse_machines,
    parse_shifts,
    parse_stops,
)

MACHINE_SETTINGS = ("speed", "families_per_machine", "set_up_for", "shifts", "stops", BETWEEN_FAILURES, "mean_repair")
"""The fields, each by stage, that say what a stage's machines are like."""
ROUTE_SETTINGS = ("operations", "repeat_stages", "own_setup", "lag", "eligible_machines")
_PAPERS_SKIPS = (0.0, 0.05, 0.40)


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings:
    """All that the generator reads. `Scenario` adds names, files, loads and the drawing of instances."""

    name: str = "custom"
    stages: int | Sequence[str] = 8
    machines: Any = 4
    processing: Any = Distribution("uniform", (20.0, 60.0))
    setup: Any = Distribution("uniform", (4.0, 12.0))
    skip_probabilities: Any = None
    load: float | None = None
    interarrival_mean: float | None = None
    families: int | Sequence[str] = 0
    family_weights: Sequence[float] | None = None
    due_factor: Any = Distribution("uniform", (1.0, 4.0))
    warmup_jobs: int = 1000
    measured_jobs: int = 450
    trailing_jobs: int | None = None
    start_time: float = 0.0
    imagined: bool = False
    weight: Any = None
    actual: Any = None
    machine_time_factor: Any = None
    speed: Any = None
    families_per_machine: Any = None
    set_up_for: Any = None
    shifts: Any = None
    arrive_in_shifts: bool = False
    stops: Any = None
    stop_period: float | None = None
    mean_time_between_failures: Any = None
    mean_repair: Any = None
    operations: Any = None
    repeat_stages: bool = False
    own_setup: Any = None
    lag: Any = None
    eligible_machines: Any = None
    all_at_start: bool = False
    objective: Any = None

    def __post_init__(self) -> None:
        self._check_run()
        self._check_stages()
        self._check_routes()
        self._check_jobs()
        self._check_machines()
        self._check_arrivals()

    @cached_property
    def stage_names(self) -> tuple[str, ...]:
        """The stages' names, which are S1, S2 and so on unless they are listed."""
        return _names(self.stages, "S")

    @cached_property
    def family_names(self) -> tuple[str, ...]:
        """The families' names, which are F1, F2 and so on unless they are listed."""
        return _names(self.families, "F")

    @property
    def job_count(self) -> int:
        """The number of jobs in an instance: warm-up, measured and trailing."""
        window = self.warmup_jobs + self.measured_jobs
        return window + (window if self.trailing_jobs is None else self.trailing_jobs)

    def per_stage(self, field: str) -> tuple[Any, ...]:
        """A field's value at each stage. For `machines` it is the distribution of their number, even if listed.

        Args:
            field: A field that can differ between stages, such as "processing".
        """
        return tuple(recipe.count for recipe in self._recipes) if field == "machines" else self._per_stage(field)

    def _per_stage(self, field: str) -> tuple[Any, ...]:
        value = getattr(self, field)
        return value if type(value) is tuple else (value,) * len(self.stage_names)

    @cached_property
    def _recipes(self) -> tuple[StageRecipe, ...]:
        fields = ("machines", "machine_time_factor", "eligible_machines", *MACHINE_SETTINGS)
        settings = {field: self._per_stage(field) for field in fields}
        return stage_recipes(self.stage_names, self.family_names, self.stop_period, settings)

    @property
    def _longest_route(self) -> int:
        return int(max(self.operations.parameters)) if self.operations else len(self.stage_names)

    @property
    def _most_jobs(self) -> int:
        """As many as stay within the limits on operations, and on their times by machine."""
        machines = max(recipe.most_machines if recipe.is_listed else 1 for recipe in self._recipes)
        most = min(MAX_OPERATIONS, MAX_MACHINE_CELLS // machines) // self._longest_route
        return most if self.operations else MAX_JOBS

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _set_optional(self, **parsers: Callable[[Any, str], Any]) -> None:
        for field, parse in parsers.items():
            if (spec := getattr(self, field)) is not None:
                self._set(**{field: optional_by_stage(spec, field, self.stage_names, parse)})

    def _check_run(self) -> None:
        self._set(
            name=check_name(self.name, "name"),
            objective=None if self.objective is None else Objective.of(self.objective),
            warmup_jobs=check_integer(self.warmup_jobs, "warmup_jobs", 0, MAX_JOBS),
            measured_jobs=check_integer(self.measured_jobs, "measured_jobs", 1, MAX_JOBS),
            start_time=check_number(self.start_time, "start_time"),
        )
        for field in ("imagined", "arrive_in_shifts", "repeat_stages", "all_at_start"):
            if not isinstance(getattr(self, field), bool):
                raise InputError(f"{field} must be true or false, not {short_repr(getattr(self, field))}")
        if self.trailing_jobs is not None:
            self._set(trailing_jobs=check_integer(self.trailing_jobs, "trailing_jobs", 0, MAX_JOBS))
        if self.all_at_start:
            for field in ("load", "interarrival_mean", "arrive_in_shifts", "warmup_jobs", "trailing_jobs"):
                if getattr(self, field) not in (0, getattr(ScenarioSettings, field)):
                    raise InputError(f"with all_at_start no job arrives later, so leave out {field}")
            self._set(warmup_jobs=0, trailing_jobs=0, load=None, interarrival_mean=None)

    def _check_stages(self) -> None:
        self._set(stages=_count_or_names(self.stages, "stages", "stage name", 1, MAX_STAGES))
        for field in ("processing", "setup"):
            self._set(**{field: by_stage(getattr(self, field), field, self.stage_names, Distribution.parse)})
        if any(processing.mean == 0 for processing in self.per_stage("processing")):
            raise InputError("processing must have a mean above 0")

    def _check_routes(self) -> None:
        skips, stages = self.skip_probabilities, len(self.stage_names)
        if skips is None:
            skips = _PAPERS_SKIPS if self.operations is None else ()
        skips = tuple(
            check_number(each, "skip_probabilities", 0, 1) for each in check_list(skips, "skip_probabilities", 1000)
        )
        self._set(skip_probabilities=skips or (0.0,))
        if self.operations is not None:
            self._set(operations=Distribution.parse_count(self.operations, "operations", MAX_ROUTE))
            if any(skips):
                raise InputError("give operations or skip_probabilities, not both")
            if self._longest_route > stages and not self.repeat_stages:
                raise InputError(
                    f"{self._longest_route} operations need repeat_stages = true, or more stages than {stages}"
                )
        elif self.repeat_stages:
            raise InputError("repeat_stages needs operations, the number of operations in a job")
        eligible = partial(Distribution.parse_count, most=MAX_MACHINES_PER_STAGE)
        self._set_optional(own_setup=Distribution.parse, lag=Distribution.parse, eligible_machines=eligible)
        # An operation without a time is skipped, which the loads leave out of account.
        has_routes = any(getattr(self, field) for field in ROUTE_SETTINGS)
        for times in self.per_stage("processing"):
            if 0 in times.parameters and (times.kind == "integers" or (times.kind == "choice" and has_routes)):
                raise InputError(f"processing: an operation's time must be above 0, so {times.kind} cannot have 0")

    def _check_jobs(self) -> None:
        due = self.due_factor
        self._set(
            families=_count_or_names(self.families, "families", "family", 0, MAX_FAMILIES),
            due_factor=False if due is False else Distribution.parse(due, "due_factor", -MAX_TIME),
            weight=None if self.weight is None else Distribution.parse_factor(self.weight, "weight"),
        )
        self._set_optional(actual=Distribution.parse_factor, machine_time_factor=Distribution.parse_factor)
        families = len(self.family_names)
        check_table_size(len(self.stage_names), families)
        if not families and any(setup.kind not in ("constant", "uniform") for setup in self.per_stage("setup")):
            raise InputError("setup must be constant or uniform, unless the scenario has families")
        if self.family_weights is not None:
            weights = check_list(self.family_weights, "family_weights", MAX_FAMILIES)
            self._set(family_weights=tuple(check_number(weight, "family_weights") for weight in weights))
            if len(weights) != families or not any(weights):
                raise InputError(f"family_weights needs a weight for each of the {families} families, not all 0")

    def _check_machines(self) -> None:
        stages, given = self.stage_names, self.machines
        shifts, patterns = parse_shifts(self.shifts, stages)
        self._set(
            shifts=shifts, machines=parse_machines(given, stages, patterns), stops=parse_stops(self.stops, stages)
        )
        self._set_optional(
            speed=Distribution.parse_factor,
            families_per_machine=self._check_families_per_machine,
            set_up_for=self._check_set_up_for,
            mean_time_between_failures=check_factor,
            mean_repair=check_factor,
        )
        if self.stop_period is not None:
            self._set(stop_period=check_factor(self.stop_period, "stop_period"))
        recipes = self._recipes
        check_size(self.job_count, len(stages), sum(recipe.most_machines for recipe in recipes if recipe.is_listed))
        if self.job_count > self._most_jobs:
            raise InputError(
                f"{self.job_count:,} jobs of up to {self._longest_route:,} operations can pass the limit of "
                f"{MAX_OPERATIONS:,} operations, or of {MAX_MACHINE_CELLS:,} pairs of one and a listed machine"
            )
        for name, recipe, eligible in zip(stages, recipes, self._per_stage("eligible_machines"), strict=True):
            if eligible and max(eligible.parameters) > recipe.most_machines:
                raise InputError(f"eligible_machines: stage {name!r} has no more machines than {recipe.most_machines}")
        machines = [machine for recipe in recipes for machine in recipe.templates]
        used = {machine.shifts.name for machine in machines if machine.shifts}
        for name in patterns:
            if name not in used and name not in stages:
                raise InputError(
                    f"shifts {short_repr(name)} is not used: no stage has that name, and no machine refers to it; "
                    "for the whole line, put period and open under shifts itself"
                )
        for field in ("speed", "families_per_machine"):
            listed = [isinstance(each, MachineList) for each in self._per_stage("machines")]
            clashes = [a and b is not None for a, b in zip(listed, self._per_stage(field), strict=True)]
            if any(clashes) if isinstance(getattr(self, field), tuple) else all(clashes):
                raise InputError(f"{field} is drawn for stages with a number of machines; a listed one states its own")
        if self.stop_period and not any(machine.stops for machine in machines):
            raise InputError("stop_period needs stops to repeat")
        if self.arrive_in_shifts and not used:
            raise InputError("arrive_in_shifts needs shifts")

    def _check_families_per_machine(self, count: Any, field: str) -> int:
        if not self.families:
            raise InputError(f"{field} needs families")
        return check_integer(count, field, 1, len(self.family_names))

    def _check_set_up_for(self, family: Any, field: str) -> str | bool:
        if not self.families:
            raise InputError(f"{field} needs families")
        if family is not True and (family := check_name(family, field)) not in self.family_names:
            with error_context(field):
                raise unknown("family", family, self.family_names)
        return family

    def _check_arrivals(self) -> None:
        if self.load is not None and self.interarrival_mean is not None:
            raise InputError("give load or interarrival_mean, not both")
        if self.interarrival_mean is not None:
            self._set(interarrival_mean=check_number(self.interarrival_mean, "interarrival_mean", 1e-9))
        elif not self.all_at_start:
            self._set(load=check_number(0.95 if self.load is None else self.load, "load", 1e-6, 1000))


def _names(given: int | Sequence[str], prefix: str) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, given + 1)) if isinstance(given, int) else tuple(given)


def _count_or_names(given: Any, field: str, what: str, fewest: int, most: int) -> int | tuple[str, ...]:
    if not isinstance(given, list | tuple) or not given:
        return check_integer(given, field, fewest, most)
    names = tuple(check_name(name, f"each of the {field}") for name in check_list(given, field, most))
    check_unique(names, what)
    return names
