"""The line without its jobs: stages, machines and setups."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

from ..common.checks import check_integer, check_list, check_name, check_number, check_unique
from ..common.errors import InputError, error_context, short_repr, unknown
from ..common.limits import MAX_CELLS, MAX_FAMILIES, MAX_MACHINES_PER_STAGE, MAX_STAGES, MAX_TIME
from .machine import Machine


@dataclass(frozen=True)
class RandomSetups:
    """Setups that are uniform on [low, high] and independent for each (previous job, next job), fixed by `key`.

    Args:
        low: The least setup time.
        high: The greatest setup time.
        key: Fixes the setup of every pair of jobs, by their places in arrival order.
    """

    low: float
    high: float
    key: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", check_number(self.low, "low"))
        object.__setattr__(self, "high", check_number(self.high, "high", self.low))
        object.__setattr__(self, "key", check_integer(self.key, "key", 0, 2**53))


@dataclass(frozen=True)
class Stage:
    """Machines side by side, of which a job needs one.

    Args:
        name: Unique within the line.
        machines: A number of identical machines, or a list of `Machine`. The attribute is always their number.
        setup: `setup[from][to]`, in the order of the line's families, or `RandomSetups`. None is no setups.
        initial_setup: By family, the setup of a machine's first job.
        machine_list: The machines, if they were listed one by one. It is set from `machines`.
    """

    name: str
    machines: Any = 1
    setup: Sequence[Sequence[float]] | RandomSetups | None = None
    initial_setup: Sequence[float] | None = None
    machine_list: Sequence[Machine] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", check_name(self.name, "a stage's name"))
        with error_context(f"stage {self.name!r}"):
            self._check_machines()
            if self.initial_setup is not None:
                if isinstance(self.setup, RandomSetups):
                    raise InputError("initial_setup cannot stand beside random setups, which include it")
                object.__setattr__(self, "initial_setup", _times(self.initial_setup, "initial_setup"))
            if self.setup is not None and not isinstance(self.setup, RandomSetups):
                rows = check_list(self.setup, "setup", MAX_FAMILIES)
                object.__setattr__(self, "setup", tuple(_times(row, f"setup[{i}]") for i, row in enumerate(rows)))

    @property
    def machine_names(self) -> tuple[str, ...]:
        """The names of listed machines. Others are called "1", "2" and so on."""
        return tuple(each.name for each in self.machine_list) or tuple(str(n + 1) for n in range(self.machines))

    @property
    def has_family_setups(self) -> bool:
        """Whether its setups depend on the jobs' families."""
        return self.initial_setup is not None or isinstance(self.setup, tuple)

    @property
    def mean_setup(self) -> float:
        """The mean over all (previous, next) pairs."""
        if isinstance(self.setup, RandomSetups):
            return (self.setup.low + self.setup.high) / 2
        return sum(map(sum, self.setup)) / len(self.setup) ** 2 if self.setup else 0.0

    def _check_machines(self) -> None:
        listed, count = self.machine_list, self.machines
        if isinstance(count, list | tuple):
            listed, count = count, len(count)
        object.__setattr__(self, "machines", check_integer(count, "machines", 1, MAX_MACHINES_PER_STAGE))
        object.__setattr__(self, "machine_list", tuple(listed))
        if not listed:
            return
        if len(listed) != count:
            raise InputError(f"machines is {count}, but {len(listed)} are listed; give a new list of machines")
        for index, machine in enumerate(listed):
            if not isinstance(machine, Machine):
                raise InputError(f"machines[{index}] must be a dffl_env.Machine, not {short_repr(machine)}")
            if machine.set_up_for is not None and isinstance(self.setup, RandomSetups):
                raise InputError(f"machine {machine.name!r}: set_up_for needs setups by family, and these are random")
        check_unique((machine.name for machine in listed), "machine name")


@dataclass(frozen=True)
class Line:
    """Stages in their fixed order, and the product families that their setup tables refer to.

    Args:
        stages: The stages, in the order in which they decide. A job without a `route` passes them in this order.
        families: The names of the product families.
    """

    stages: Sequence[Stage]
    families: Sequence[str] = ()

    def __post_init__(self) -> None:
        families = check_list(self.families, "families", MAX_FAMILIES)
        object.__setattr__(self, "stages", tuple(check_list(self.stages, "stages", MAX_STAGES)))
        object.__setattr__(self, "families", tuple(check_name(name, "each of the families") for name in families))
        if not self.stages:
            raise InputError("stages is empty; a line needs at least one stage")
        check_unique(self.stage_names, "stage name")
        check_unique(self.families, "family")
        check_table_size(sum(stage.has_family_setups for stage in self.stages), len(self.families))
        for stage in self.stages:
            with error_context(f"stage {stage.name!r}"):
                _check_table_shape(stage, len(self.families))
                if stage.machine_list:
                    _check_machine_families(stage, self.families)
        if (count := sum(len(each.stops) + len(each.breakdowns) for each in self.listed_machines)) > MAX_CELLS:
            raise InputError(f"{count:,} stops and breakdowns pass the limit of {MAX_CELLS:,} for a line")

    @cached_property
    def listed_machines(self) -> tuple[Machine, ...]:
        """The machines of every stage that lists them, stage after stage."""
        return tuple(machine for stage in self.stages for machine in stage.machine_list)

    @cached_property
    def listed_columns(self) -> tuple[tuple[int, slice], ...]:
        """The index of each stage that lists its machines, with their places in `listed_machines`."""
        stops = accumulate(len(stage.machine_list) for stage in self.stages)
        stages = enumerate(zip(self.stages, stops, strict=True))
        return tuple(
            (index, slice(stop - stage.machines, stop)) for index, (stage, stop) in stages if stage.machine_list
        )

    @property
    def stage_names(self) -> tuple[str, ...]:
        """The stages' names, in order."""
        return tuple(stage.name for stage in self.stages)

    def without_keys(self) -> "Line":
        """The line as agents see it. A setup key would give away the seed, and a breakdown the future."""
        return Line([_as_agents_see(stage) for stage in self.stages], self.families)


def _as_agents_see(stage: Stage) -> Stage:
    if isinstance(stage.setup, RandomSetups):
        stage = replace(stage, setup=replace(stage.setup, key=0))
    if any(machine.breakdowns for machine in stage.machine_list):
        stage = replace(stage, machines=[replace(machine, breakdowns=()) for machine in stage.machine_list])
    return stage


def check_table_size(tables: int, families: int) -> None:
    if tables * families**2 > MAX_CELLS:
        raise InputError(f"{tables} setup tables of {families:,} families pass the limit of {MAX_CELLS:,} entries")


def _times(values: Any, label: str) -> tuple[float, ...]:
    for value in check_list(values, label, MAX_FAMILIES):
        if type(value) is not float or not 0.0 <= value <= MAX_TIME:
            return tuple(check_number(value, f"{label}[{i}]") for i, value in enumerate(values))
    return tuple(values)


def _check_table_shape(stage: Stage, families: int) -> None:
    lists: dict[str, Any] = {"initial_setup": stage.initial_setup}
    if isinstance(stage.setup, tuple):
        lists |= {"setup": stage.setup} | {f"setup[{i}]": row for i, row in enumerate(stage.setup)}
    for label, values in lists.items():
        if values is not None and len(values) != families:
            raise InputError(f"{label} has {len(values)} entries, but needs one for each of the {families} families")


def _check_machine_families(stage: Stage, families: Sequence[str]) -> None:
    known = {None, *families}
    for machine in stage.machine_list:
        for label, names in (("families", machine.families or ()), ("set_up_for", [machine.set_up_for])):
            for name in names:
                if name not in known:
                    raise InputError(f"machine {machine.name!r}: {label}: {unknown('family', name, families)}")
