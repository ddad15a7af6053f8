"""A mix of scenarios: each seed draws another line, so that what is learned on them carries over to new lines."""

import math
import os
import random
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

from ..common.checks import check_fields, check_format, check_integer, check_list, check_name, check_number
from ..common.errors import InputError, error_context, unknown
from ..common.storage import PathLike, read_toml
from ..model.objective import Objective
from .named import NAMED_SCENARIOS
from .scenario import Scenario
from .streams import stream_key

FORMAT, VERSION = "dffl-mix", 1
WIDE = "wide"
_RANGES: dict[str, Any] = {  # each one's check, and the limits of its ends
    "stages": (check_integer, 1, 100),
    "machines": (check_integer, 1, 100),
    "mean_time": (check_number, 1e-6, 1e6),
    "setup_ratio": (check_number, 0.0, 10.0),
    "load": (check_number, 0.01, 3.0),
    "due_factor": (check_number, 0.01, 100.0),
    "alpha": (check_number, 0.01, 1.0),
}
_SKIPS = ((0.0,), (0.0, 0.05, 0.4), (0.2,), (0.1, 0.5))
_FAMILIES = (0, 0, 0, 2, 3, 4, 5, 6, 8, 10, 15, 20)
_DAY_IN_OPERATIONS = (20.0, 80.0)


class MixMember(NamedTuple):
    """One line of a mix.

    Args:
        scenario: The line and its jobs.
        objective: What it is scored by, unless the user says otherwise.
    """

    scenario: Scenario
    objective: Objective


@dataclass(frozen=True, kw_only=True)
class ScenarioMix:
    """A wide family of lines to train on. Each range is a (least, greatest) pair, and the defaults are "wide".

    The shape of the times (narrow to exponential), the families, the routes and the stages' balance vary too.

    Args:
        name: What results call it.
        stages: The range of the number of stages.
        machines: The range of the number of machines at a stage.
        mean_time: The range of the mean processing time, which is drawn on a logarithmic scale.
        setup_ratio: The range of the mean setup over that time. If it starts at 0, a sixth of the lines have none.
        load: The range of the tightest stage's load. A value from its middle is the likeliest.
        due_factor: The range of the mean `due_factor`. A tenth of the lines have no due dates.
        alpha: The range of the objective's `alpha`. A seventh of the lines also pay for late jobs or for setups.
        plant_share: The chance of each feature of a plant: weights, unequal machines, breakdowns, and shifts.
        warmup_jobs: As in a `Scenario`.
        measured_jobs: As in a `Scenario`.

    >>> len(ScenarioMix(stages=(3, 3)).draw(seed=1).scenario.stage_names)
    3
    """

    name: str = WIDE
    stages: tuple[int, int] = (1, 10)
    machines: tuple[int, int] = (1, 6)
    mean_time: tuple[float, float] = (0.1, 2000.0)
    setup_ratio: tuple[float, float] = (0.0, 1.0)
    load: tuple[float, float] = (0.65, 1.2)
    due_factor: tuple[float, float] = (1.2, 8.0)
    alpha: tuple[float, float] = (0.02, 1.0)
    plant_share: float = 0.2
    warmup_jobs: int = 400
    measured_jobs: int = 450

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "name": check_name(self.name, "name"),
            "plant_share": check_number(self.plant_share, "plant_share", 0, 1),
            "warmup_jobs": check_integer(self.warmup_jobs, "warmup_jobs", 0, 100_000),
            "measured_jobs": check_integer(self.measured_jobs, "measured_jobs", 1, 100_000),
        }
        for name, (check, least, greatest) in _RANGES.items():
            given = check_list(getattr(self, name), name, 2)
            ends = checked[name] = tuple(check(end, name, least, greatest) for end in given)
            if len(ends) != 2 or ends[0] > ends[1]:
                raise InputError(f"{name} must be a pair [least, greatest], not {list(ends)}")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def draw(self, seed: int = 0, split: str = "train") -> MixMember:
        """The line of a seed.

        Args:
            seed: Any whole number of 0 or more.
            split: "train", "validation" or "test", which give unrelated lines.
        """
        draw = _Draws(stream_key(seed, split)("mix"))
        time = draw.logarithmic(*self.mean_time)
        settings = self._line(draw, time) | self._jobs(draw)
        settings |= self._plant(draw, time, settings["families"])
        settings |= {"warmup_jobs": self.warmup_jobs, "measured_jobs": self.measured_jobs}
        scenario = Scenario(name=f"{self.name}-{split}-{seed}", **settings)
        return MixMember(scenario, self._objective(draw, time * len(scenario.stage_names)))

    def to_dict(self) -> dict[str, Any]:
        """The fields of its file."""
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}
        return {"format": FORMAT, "version": VERSION} | values

    @staticmethod
    def from_dict(document: Any) -> "ScenarioMix":
        """The reverse of `to_dict`.

        Args:
            document: The fields of a mix's file, with `format` and `version`.
        """
        check_format(document, FORMAT, VERSION)
        check_fields(document, ("format", "version"), [field.name for field in fields(ScenarioMix)])
        return ScenarioMix(**{name: value for name, value in document.items() if name not in ("format", "version")})

    def _line(self, draw: "_Draws", time: float) -> dict[str, Any]:
        """Half the lines have equal stages. On the others, a stage's times grow with its machines."""
        stages, is_even = draw.integer(*self.stages), draw.chance(0.5)
        counts = [draw.integer(*self.machines) for _ in range(1 if is_even else stages)]
        means = [time * count * len(counts) / sum(counts) * draw.uniform(0.65 + 0.35 * is_even, 1) for count in counts]
        shape, spread = draw.choice(("uniform", "uniform", "triangular", "exponential")), draw.uniform(0.1, 0.95)
        factors = {"uniform": (1 - spread, 1 + spread), "triangular": (1 - spread, 1 - spread / 2, 1 + 1.5 * spread)}
        times = [{shape: [mean * f for f in factors[shape]] if shape in factors else mean} for mean in means]
        ratio = 0.0 if self.setup_ratio[0] == 0 and draw.chance(1 / 6) else draw.skewed(*self.setup_ratio)
        spread = draw.uniform(0.3, 1)
        setups = [{"uniform": [ratio * mean * (1 - spread), ratio * mean * (1 + spread)]} for mean in means]
        by_stage: dict[str, list[Any]] = {"machines": counts, "processing": times}
        by_stage["setup"] = setups if ratio else [0.0] * len(counts)
        return {"stages": stages} | {name: each[0] if is_even else each for name, each in by_stage.items()}

    def _jobs(self, draw: "_Draws") -> dict[str, Any]:
        factor, spread = draw.logarithmic(*self.due_factor), draw.uniform(0, 0.7)
        return {
            "load": (draw.uniform(*self.load) + draw.uniform(*self.load)) / 2,
            "families": draw.choice(_FAMILIES),
            "skip_probabilities": draw.choice(_SKIPS),
            "due_factor": not draw.chance(0.1) and {"uniform": [factor * (1 - spread), factor * (1 + spread)]},
        }

    def _plant(self, draw: "_Draws", time: float, families: int) -> dict[str, Any]:
        repair, day = time * draw.logarithmic(0.5, 5), float(f"{time * draw.uniform(*_DAY_IN_OPERATIONS):.2g}")
        slowest, open_share = draw.uniform(0.4, 0.9), draw.choice((0.375, 0.5, 0.75))
        some_families = {"families_per_machine": math.ceil(0.6 * families)} if families and draw.chance(0.5) else {}
        features: list[dict[str, Any]] = [
            {"weight": draw.choice(({"choice": [1, 2, 2, 2, 4]}, {"uniform": [1, 10]}))},
            {"speed": {"uniform": [slowest, 1 / slowest]}} | some_families,
            {
                "mean_repair": repair,
                "mean_time_between_failures": repair * draw.uniform(6, 30),
                "actual": {"uniform": [0.7, 1.3]},
            },
            {"shifts": {"period": day, "open": [[0, day * open_share]]}, "arrive_in_shifts": draw.chance(0.7)},
        ]
        return {name: value for each in features if draw.chance(self.plant_share) for name, value in each.items()}

    def _objective(self, draw: "_Draws", route_time: float) -> Objective:
        """The ends of the range are drawn more often, since users choose them."""
        low, high = self.alpha
        alpha, other = min(max(draw.skewed(low, high + 0.3 * (high - low)), low), high), draw.uniform(0, 14)
        late = route_time * draw.uniform(0.3, 3) if other < 1 else 0.0
        return Objective(flow=alpha, tardiness=1 - alpha, late=late, setup=draw.uniform(1, 10) * (1 <= other < 2))


def as_mix(source: "ScenarioMix | PathLike") -> ScenarioMix:
    """A mix from its name, its TOML file, or itself. A file written by hand may leave out `format` and `version`."""
    if isinstance(source, ScenarioMix):
        return source
    if str(source).lower() == WIDE:
        return ScenarioMix()
    if not (str(source).lower().endswith(".toml") or os.path.exists(str(source))):
        if str(source).lower() in NAMED_SCENARIOS:
            raise InputError(f"{source} is one scenario, not a mix")
        raise unknown("mix", source, [WIDE])
    document = read_toml(source)
    with error_context(source):
        if not document:
            raise InputError("the file is empty; a mix needs at least one field, such as stages = [2, 5]")
        return ScenarioMix.from_dict({"format": FORMAT, "version": VERSION, "name": Path(source).stem} | document)


class _Draws:
    """Uses only `random()`, whose sequence Python keeps the same in every version."""

    def __init__(self, key: int) -> None:
        self._next = random.Random(key).random

    def chance(self, probability: float) -> bool:
        return self._next() < probability

    def uniform(self, low: float, high: float) -> float:
        return low + (high - low) * self._next()

    def skewed(self, low: float, high: float) -> float:
        return low + (high - low) * self._next() ** 1.5

    def logarithmic(self, low: float, high: float) -> float:
        return float(f"{low * (high / low) ** self._next():.3g}")

    def integer(self, low: int, high: int) -> int:
        return low + int((high - low + 1) * self._next())

    def choice(self, options: tuple[Any, ...]) -> Any:
        return options[self.integer(0, len(options) - 1)]
