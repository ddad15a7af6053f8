"""A scenario: the recipe from which each seed draws one instance."""

import os
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from ..common.checks import check_fields, check_format
from ..common.errors import InputError, error_context, unknown
from ..common.storage import PathLike, read_toml, refuse_overwrite, write_text
from ..model.instance import Instance
from ..model.line import Line
from .capacity import LoadedSettings
from .document import FORMAT, VERSION, to_document
from .drawing.downtime import check_downtime, has_downtime
from .drawing.generator import generate_instance
from .named import DEFAULT_SCENARIO, NAMED_SCENARIOS
from .stage_values import MachineList
from .streams import StreamKey, stream_key

__all__ = ["DEFAULT_SCENARIO", "Scenario", "as_scenario"]

_OF_THE_RUN = ("name", "imagined", "objective", "warmup_jobs", "measured_jobs", "trailing_jobs", "start_time")
_IMAGINED_JOBS = 3000


@dataclass(frozen=True, kw_only=True)
class Scenario(LoadedSettings):
    """A recipe from which each seed draws one instance. Its fields are those of the TOML file (docs/scenarios.md).

    A distribution is a number or a table such as `{"uniform": [20, 60]}`. A field marked "by stage" takes one value
    for all stages, a list with one for each, or a table by stage name.

    Args:
        name: What results call it.
        stages: A count, or a list of names.
        machines: By stage: a whole number, a `choice` of them, or a list of `Machine` or of tables with its fields.
        processing: By stage: the distribution of an operation's time.
        setup: By stage: the distribution of the setup between two jobs, or between two families if there are any.
        skip_probabilities: Each job draws one, and skips each stage with it, but keeps at least one. By default
            they are 0, 0.05 and 0.4.
        load: The load of the tightest stage, which sets the rate of the Poisson arrivals. It is 0.95 by default.
        interarrival_mean: The mean time between arrivals, in place of `load`.
        families: A count of product families, or a list of names.
        family_weights: How often each family occurs.
        due_factor: The distribution of a job's allowance over its processing and mean setups, or False for none.
        warmup_jobs: Jobs that arrive first, and are not measured.
        measured_jobs: The jobs that the objective counts.
        trailing_jobs: Jobs that keep the line loaded to the end; by default as many as the other two together.
        start_time: When arrivals and breakdowns begin.
        imagined: Whether it draws from streams of its own, as the scenario that agents are given does.
        weight: The distribution of a job's weight.
        actual: By stage: the distribution of an operation's actual time over its planned time.
        machine_time_factor: By stage: a distribution, drawn for each job and machine, that gives times by machine.
        speed: By stage: the distribution of the speed of a machine that is not listed.
        families_per_machine: By stage: how many families a machine that is not listed can run.
        set_up_for: By stage: the family that machines start in, or True to draw one for each.
        shifts: By stage: a `Shifts`, or a table with its fields. Patterns under other names are for listed machines.
        arrive_in_shifts: Whether jobs arrive only in the working hours of the first stage that has shifts.
        stops: (start, end) intervals in which all machines stop, or a table of them by stage name.
        stop_period: The time after which all stops repeat. Without it they happen once.
        mean_time_between_failures: By stage: the mean time on the clock from a repair to the next breakdown.
        mean_repair: By stage: the mean length of a breakdown.
        operations: The number of a job's operations, as a whole number, `integers` or a `choice`. Each job then draws
            its stages evenly and in random order, as in a job shop, in place of `skip_probabilities`.
        repeat_stages: Whether a job can draw a stage more than once.
        own_setup: By stage: the distribution of an operation's own setup, which is added to the changeover.
        lag: By stage: the distribution of the time that must pass after an operation.
        eligible_machines: By stage: how many machines, drawn for each operation, can run it.
        all_at_start: Whether there are just the `measured_jobs`, all released at `start_time`.
        objective: What its instances are scored by unless the caller gives `objective` or `alpha`, such as "flow".

    >>> len(Scenario(stages=2, machines=[1, 3], load=0.8, warmup_jobs=10, measured_jobs=20).generate(seed=1))
    60
    """

    _marker: ClassVar[str | None] = None  # the field by which a file is known to hold a subclass

    @staticmethod
    def named(name: str) -> "Scenario":
        """One of the scenarios that `names` lists.

        Args:
            name: Its name, in any letter case.
        """
        if not isinstance(name, str) or name.lower() not in NAMED_SCENARIOS:
            raise unknown("scenario", name, NAMED_SCENARIOS)
        return _named(name.lower())

    @staticmethod
    def names() -> tuple[str, ...]:
        """The names of the scenarios that ship."""
        return tuple(NAMED_SCENARIOS)

    @staticmethod
    def from_file(path: PathLike) -> "Scenario":
        """Read a TOML file. One written by hand may leave out `format` and `version`.

        Args:
            path: The file.
        """
        if Path(path).suffix.lower() in (".xlsx", ".xlsm", ".json") or Path(path).is_dir():
            raise InputError(
                f"{path}: a scenario is a TOML file; give orders as --instance, or run 'dffl fit' on them. "
                "In Python, several instances go in a list, each from load_instance"
            )
        document = read_toml(path)
        with error_context(path):
            if not document:
                raise InputError("the file is empty; a scenario needs at least one field, such as load = 0.9")
            scenario = Scenario.from_dict({"format": FORMAT, "version": VERSION, "name": Path(path).stem} | document)
            scenario._check_downtime()
        return scenario

    @staticmethod
    def from_dict(document: Any) -> "Scenario":
        """The reverse of `to_dict`.

        Args:
            document: The fields of a scenario's file, with `format` and `version`.
        """
        check_format(document, FORMAT, VERSION)
        for kind in Scenario.__subclasses__():
            if kind._marker in document:
                return kind.from_dict(document)
        check_fields(document, ("format", "version"), [field.name for field in fields(Scenario)])
        return Scenario(**{name: value for name, value in document.items() if name not in ("format", "version")})

    def to_dict(self) -> dict[str, Any]:
        """The fields of its file."""
        if not self._is_ours:
            raise InputError(f"{type(self).__name__} is a class of your own, so a file would load as another scenario")
        return to_document(self, (field.name for field in fields(Scenario)))

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write it as a TOML file.

        Args:
            path: The file.
            overwrite: Whether to replace a file that exists.
        """
        refuse_overwrite(path, overwrite)
        write_text(path, self._toml())

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Setting `load` clears `interarrival_mean`, and the other way round.

        Setting `operations` clears `skip_probabilities`, and `all_at_start` clears the fields of arrivals. A scenario
        with `all_at_start` never has warm-up or trailing jobs.

        Args:
            **changes: The new values, by field.
        """
        if "load" in changes or "interarrival_mean" in changes:
            changes = {"load": None, "interarrival_mean": None} | changes
        if changes.get("operations"):
            changes = {"skip_probabilities": None} | changes
        if changes.get("all_at_start", self.all_at_start):
            changes = {"load": None, "interarrival_mean": None, "arrive_in_shifts": False} | changes
            changes |= {"warmup_jobs": 0, "trailing_jobs": 0}
        return replace(self, **changes)

    def with_most_machines(self) -> "Scenario":
        """The largest line that this scenario can draw."""
        given = self._per_stage("machines")
        return self.replace(
            machines=[each if isinstance(each, MachineList) else max(each.parameters) for each in given]
        )

    def generate(self, seed: int = 0, split: str = "test") -> Instance:
        """The instance of a seed.

        Args:
            seed: Any whole number of 0 or more.
            split: "train", "validation" or "test", which give unrelated instances.
        """
        return self._draw(stream_key(seed, split, self.imagined))

    def _draw(self, key: StreamKey, line: Line | None = None) -> Instance:
        """With a line, only the jobs are drawn."""
        return generate_instance(self, key, line)

    @property
    def _is_ours(self) -> bool:
        """A user's subclass may draw instances that its fields do not describe."""
        return type(self) is Scenario or "_marker" in vars(type(self))

    def _check_downtime(self) -> None:
        """Drawing refuses too many breakdowns as well, but can no longer name the file."""
        if has_downtime(self._recipes):
            counts, machines = self._smallest_line
            times = self._cycle_times(counts, machines)
            check_downtime(self._recipes, counts, self.job_count * self._gap(times) + self._duration(times, machines))

    @cached_property
    def _for_agents(self) -> "Scenario":
        """The same line and kinds of job, with draws of its own and one fixed window in place of the true one."""
        jobs = self.measured_jobs if self.all_at_start else min(_IMAGINED_JOBS, self._most_jobs)
        return self.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0, start_time=0.0, imagined=True)

    @cached_property
    def named_line(self) -> str | None:
        """The named scenario that this one equals, apart from its name, objective, clock and measured window."""
        for name in NAMED_SCENARIOS if self._is_ours else ():
            known = _named(name)
            compared = (field.name for field in fields(self) if field.name not in _OF_THE_RUN)
            if all(getattr(self, field) == getattr(known, field) for field in compared):
                return name
        return None

    def _toml(self) -> str:
        import tomli_w

        return tomli_w.dumps(self.to_dict())


def as_scenario(source: "Scenario | PathLike") -> Scenario:
    """A scenario from its name, its TOML file, or itself."""
    if isinstance(source, Scenario):
        return source
    text = str(source)
    if text.lower() not in NAMED_SCENARIOS and (text.lower().endswith(".toml") or os.path.exists(text)):
        return Scenario.from_file(source)
    return Scenario.named(text)


@cache
def _named(name: str) -> Scenario:
    return Scenario(name=name, **NAMED_SCENARIOS[name])
