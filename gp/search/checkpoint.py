"""The state of a search between two generations, as JSON.

Each generation seeds its own random generator, so no generator's state needs to be kept.
"""

import json
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dffl_env import InputError, InputWarning
from dffl_env.common.checks import check_format, check_integer, check_number
from dffl_env.common.errors import error_context
from dffl_env.common.storage import read_json, write_text
from dffl_env.rules.formula import Postfix, parse, to_text

from ..settings import Settings
from ..trees.individual import Individual
from ..tuning.term_sum import Term

FORMAT, VERSION = "dffl-gp-checkpoint", 4
FILE_NAME = "checkpoint.json"


@dataclass
class Checkpoint:
    """The field names are the keys of the file."""

    settings: Settings
    command: str | None = None
    run: int = 0
    generation: int = 0
    """How many generations of this run are ranked. `population` is the last of them, best first."""
    population: list[Individual] = field(default_factory=list)
    leaders: list[Postfix] = field(default_factory=list)
    """The best rule of each of this run's latest generations."""
    champions: list[tuple[Postfix, float]] = field(default_factory=list)
    """The rules of the finished runs, with their validation fitness."""
    history: list[dict[str, Any]] = field(default_factory=list)
    decisions: int = 0
    cpu_seconds: float = 0.0
    tuned_rounds: int = 0
    """Once it is above 0, `leaders` are the finalists, best first, and `terms` are what tuning has made of the best."""
    terms: list[Term] = field(default_factory=list)
    version: int = VERSION

    def save(self, folder: Path) -> None:
        document = {"format": FORMAT, "version": VERSION} | vars(self)
        document["settings"] = self.settings.to_dict()
        document["population"] = [each.to_list() for each in self.population]
        document["leaders"] = [to_text(formula) for formula in self.leaders]
        document["champions"] = [(to_text(formula), fitness) for formula, fitness in self.champions]
        document["terms"] = [(weight, to_text(formula), born) for weight, formula, born in self.terms]
        write_text(folder / FILE_NAME, json.dumps(document, allow_nan=False))

    @staticmethod
    def load(folder: Path) -> "Checkpoint | None":
        """None if the folder holds no checkpoint."""
        path = folder / FILE_NAME
        if not path.exists():
            return None
        document = read_json(path)
        with error_context(path):
            check_format(document, FORMAT, VERSION)
            try:
                return _from_dict(document)
            except InputError:
                raise
            except (KeyError, IndexError, TypeError, ValueError) as error:
                raise InputError(f"the checkpoint is damaged ({type(error).__name__}: {error})") from None

    def adopt_new_method(self) -> None:
        """Say so if an earlier release saved it in the middle of a search that now goes another way."""
        if self.version < VERSION and self.settings.method == "modern" and self.run < self.settings.runs:
            message = "the modern method has changed since this checkpoint was saved, so the run goes on from its best"
            warnings.warn(f"{message} rules, and keeps its history", InputWarning, stacklevel=4)
            if self.command:
                self.command += f"; resumed at generation {self.generation} from its best rules, under a new method"
        self.version = VERSION

    def refuse_changes(self, settings: Settings) -> None:
        """Refuse settings that differ from the stored ones."""
        differences = self.settings._differences(settings)
        changes = [f"{'preset' if name == 'method' else name} {change}" for name, change in differences.items()]
        if changes:
            raise InputError("cannot resume with changed settings: " + "; ".join(changes))


def _from_dict(document: dict[str, Any]) -> Checkpoint:
    settings = Settings.from_dict(document["settings"])
    checkpoint = Checkpoint(
        settings,
        document["command"],
        check_integer(document["run"], "run", 0, settings.runs),
        check_integer(document["generation"], "generation", 0, settings.generations),
        [Individual.from_list(each) for each in document["population"]],
        [parse(formula) for formula in document["leaders"]],
        [(parse(formula), float(fitness)) for formula, fitness in document["champions"]],
        [dict(row) for row in document["history"]],
        check_integer(document["decisions"], "decisions"),
        check_number(document["cpu_seconds"], "cpu_seconds"),
        check_integer(document.get("tuned_rounds", 0), "tuned_rounds", 0, settings.tuning_rounds),
        [
            Term(check_number(weight, "a weight", -1e300, 1e300), parse(formula), check_integer(born, "a round"))
            for weight, formula, born in document.get("terms", ())
        ],
        document["version"],
    )
    if (checkpoint.generation and not checkpoint.population) or len(checkpoint.champions) < checkpoint.run:
        raise InputError("the checkpoint is damaged: its population or its finished rules are missing")
    return checkpoint
