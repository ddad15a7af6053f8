"""A training run between two rounds, in one file of arrays and JSON."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dffl_env import InputError
from dffl_env.common.checks import check_fields, check_integer, check_list, check_number
from dffl_env.common.errors import error_context

from ..policies.array_file import Arrays, read_arrays, write_arrays
from ..policies.policy_file import AnyPolicy, describe, rebuild
from .settings import Settings

FORMAT, VERSION = "dffl-rl-checkpoint", 4
FILE_NAME = "checkpoint.npz"
MAX_CHECKPOINT_BYTES = 2**30
_BEST = "best/"
_ROW = ("steps", "decisions", "cpu_seconds", "objective")


@dataclass
class Checkpoint:
    settings: Settings
    command: str | None
    teacher: str | None
    reference_objective: float
    """The reference rule's on the validation seeds, as are the objectives in `history`."""
    best: AnyPolicy
    history: list[dict[str, float]] = field(default_factory=list)
    """One row a round: the steps, decisions and CPU time so far, the objective, and the last update's figures."""
    state: Arrays = field(default_factory=dict)

    @property
    def is_of_earlier_learner(self) -> bool:
        """Whether its state belongs to a learner that has since been replaced."""
        return not self.state.keys().isdisjoint(("potential", "model/scorer.row_out", "critic"))

    def save(self, folder: Path) -> None:
        document = {"format": FORMAT, "version": VERSION} | vars(self)
        document |= {"settings": self.settings.to_dict(), "best": describe(self.best)}
        del document["state"]
        best = {_BEST + name: array for name, array in self.best.weights._asdict().items()}
        write_arrays(folder / FILE_NAME, document, self.state | best)

    @staticmethod
    def load(folder: Path) -> "Checkpoint | None":
        path = folder / FILE_NAME
        if not path.exists():
            return None
        document, arrays = read_arrays(path, FORMAT, VERSION, MAX_CHECKPOINT_BYTES)
        if document["version"] < 3 and "sst_objective" in document:
            document["reference_objective"] = document.pop("sst_objective")
        with error_context(path):
            names = ("format", "version", "settings", "command", "teacher", "reference_objective", "best", "history")
            check_fields(document, names)
            best = {name.removeprefix(_BEST): arrays.pop(name) for name in list(arrays) if name.startswith(_BEST)}
            history = [_checked(row) for row in check_list(document["history"], "history", 10**7)]
            if not history or not isinstance(document["best"], dict):
                raise InputError("the checkpoint is damaged: its history or its best policy is missing")
            if not all(isinstance(document[name], str | None) for name in ("command", "teacher")):
                raise InputError("command and teacher must be text")
            return Checkpoint(
                Settings.from_dict(document["settings"]),
                document["command"],
                document["teacher"],
                check_number(document["reference_objective"], "reference_objective"),
                rebuild(document["best"], best),
                history,
                arrays,
            )

    def refuse_changes(self, settings: Settings) -> None:
        """Refuse settings that differ from the stored ones in more than `steps`."""
        for name, change in self.settings._differences(settings).items():
            if name != "steps":
                raise InputError(f"cannot resume with changed settings, apart from steps: {name} {change}")


def _checked(row: Any) -> dict[str, float]:
    check_fields(row, _ROW, list(row) if isinstance(row, dict) else ())
    numbers = {name: check_number(value, name, -1e300, 1e300) for name, value in row.items()}
    return numbers | {name: check_integer(row[name], name) for name in ("steps", "decisions")}
