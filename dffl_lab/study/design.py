"""Which rules play which lines. The paper's prose gives the experiments; its table of them is not to hand."""

from collections.abc import Mapping
from typing import NamedTuple

from ..comparison.defaults import SIX

EVOLVED = tuple(f"evolved-paper-{number}" for number in range(1, 5))
THREE_TERMINALS = "evolved-three-terminals"
IN_ANOVA = (*SIX, "GP-1", *EVOLVED)
BESIDE = ("SST", "ATCS", "SSPT", THREE_TERMINALS)
MEASURES = {"objective": "objective", "mean_flow_time": "mean flow time", "mean_tardiness": "mean tardiness"}
LONGER_TRAILING_JOBS = 5800  # four times the usual, to show which leads are owed to the arrivals running out
DEFAULT_REPLICATIONS = 10
MAX_REPLICATIONS = 1000  # the ANOVA with blocks has a column for each


class Experiment(NamedTuple):
    """The rules against the levels of one more factor, each a scenario. With one level, the ANOVA is one-way."""

    number: str
    factor: str
    scenarios: tuple[str, ...]

    @property
    def title(self) -> str:
        return f"Experiment {self.number}: rules" + (f" by {self.factor}" if self.factor else "")


class Lines(NamedTuple):
    """A base line, and the two that differ from it in arrivals and in setups."""

    title: str
    base: str
    other_arrivals: str
    longer_setups: str

    @property
    def scenarios(self) -> tuple[str, ...]:
        return self.base, self.other_arrivals, self.longer_setups

    @property
    def experiments(self) -> tuple[Experiment, ...]:
        return (
            Experiment("I", "", (self.base,)),
            Experiment("II", "arrival rate", (self.base, self.other_arrivals)),
            Experiment("III", "setup level", (self.base, self.longer_setups)),
        )


LINES: Mapping[str, Lines] = {
    "paper": Lines("The paper's lines", "paper-a10-s20", "paper-a9-s20", "paper-a10-s40"),
    "steady": Lines("The steady lines", "steady-u95-s20", "steady-u85-s20", "steady-u95-s40"),
}
SCENARIOS = tuple(scenario for lines in LINES.values() for scenario in lines.scenarios)
