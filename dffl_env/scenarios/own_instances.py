"""A user's own instances, from a function or from lists, in the place of a scenario."""

import hashlib
import inspect
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..common.checks import check_fields, check_integer, check_list, check_name, check_option
from ..common.errors import InputError, error_context, short_repr
from ..model.instance import Instance
from ..model.makespan_problems import MAKESPAN, is_makespan_problem, is_published_job_shop, objective_for
from ..model.objective import Objective
from .streams import SPLITS

MAX_LISTED = 100_000
KEY = "own_instances"
_SAMPLES, _SEEDS = 3, 2**32
_DRAWING = threading.RLock()  # a function may use the global random state


class OwnInstances:
    """A user's own instances, as a comparison or the settings of a run hold them. From a file, they cannot be played.

    Args:
        name: What results call them.
        digest: Differs if the instances do.
        files: The file of each instance, if they were read from a folder.
    """

    named_line = overload_warning = changeover_note = None
    samples: Sequence[Instance] = ()

    def __init__(self, name: str, digest: str | None = None, files: Sequence[str] = ()) -> None:
        self.name, self._digest, self.files = name, digest, tuple(files)

    def generate(self, seed: int = 0, split: str = "test") -> Instance:
        """The instance of a seed.

        Args:
            seed: Any whole number of 0 or more.
            split: "train", "validation" or "test".
        """
        raise InputError(f"the instances of {self.name} are not stored with a run; give them again as the scenario")

    @cached_property
    def objective(self) -> Objective | None:
        """What they are scored by unless the caller says otherwise. For bare job shops it is the makespan."""
        if all(map(is_makespan_problem, self.samples)) and any(map(is_published_job_shop, self.samples)):
            return MAKESPAN  # a small shop's routes may all run forward by chance
        own = set(map(objective_for, self.samples))
        if len(own) > 1:
            first, second, *_ = sorted(map(str, own))
            raise InputError(
                f"{self.name} has instances for the objectives {first} and {second}; give one objective for all"
            )
        return next(iter(own - {Objective.of()}), None)

    @cached_property
    def digest(self) -> str:
        """Of the times and routes of a list's instances, or of a function's first few."""
        if self._digest is not None:
            return self._digest
        digest = hashlib.sha256()
        for each in self.samples:
            routes, machines = each.routes, [stage.machines for stage in each.stages]
            for column in (machines, each.release, each.due, each.weight, routes.job, routes.stage, routes.time):
                digest.update(np.asarray(column, "<f8").tobytes())
        return digest.hexdigest()[:16]

    def to_dict(self) -> dict[str, Any]:
        """What a file keeps of them."""
        return {KEY: self.name, "digest": self.digest} | ({"files": list(self.files)} if self.files else {})

    @staticmethod
    def from_dict(document: Any) -> "OwnInstances":
        """The reverse of `to_dict`.

        Args:
            document: What that gave.
        """
        check_fields(document, (KEY, "digest"), ("files",))
        files = [check_name(name, "a file") for name in check_list(document.get("files", ()), "files", MAX_LISTED)]
        return OwnInstances(check_name(document[KEY], KEY), check_name(document["digest"], "digest"), files)

    def __repr__(self) -> str:
        return f"<own instances: {self.name}>"


class DrawnInstances(OwnInstances):
    """Those of a function `(seed, split) -> Instance`. It is tried at once, on the split that is to be played."""

    def __init__(self, function: Callable[[int, str], Instance], split: str, name: str | None = None) -> None:
        super().__init__(name or _name_of(function))
        self._function = function
        self.samples = [self.generate(seed, split) for seed in range(_SAMPLES)]
        if self.generate(0, split) != self.samples[0]:
            raise InputError(
                f"{self.name} gave two different instances for seed 0, so agents would not play the same ones; "
                "take all its randomness from the seed and the split"
            )

    def generate(self, seed: int = 0, split: str = "test") -> Instance:
        """Greater seeds are folded into the upper half of 32 bits, which is all that some generators take."""
        seed, split = check_integer(seed, "seed", 0, 2**64), check_option(split, "split", SPLITS)
        seed = seed if seed < _SEEDS else _SEEDS // 2 + seed % (_SEEDS // 2)
        call = f"{self.name}({seed}, {split!r})"
        try:
            with _DRAWING:
                instance = self._function(seed, split)
        except Exception as error:
            raise InputError(f"{call} raised {type(error).__name__}: {error}") from error
        if not isinstance(instance, Instance):
            raise InputError(f"{call} must return a dffl_env.Instance, not {short_repr(instance)}")
        return instance


class ListedInstances(OwnInstances):
    """One list, which is played as it is under any split, or a list for each of some splits."""

    def __init__(
        self, lists: Sequence[Instance] | Mapping[str, Any], name: str | None = None, files: Sequence[str] = ()
    ) -> None:
        self.splits = frozenset(lists if isinstance(lists, Mapping) else ())
        """Those that the user has named."""
        if isinstance(lists, Mapping):
            named = {check_option(split, "split", SPLITS): each for split, each in lists.items()}
            self._lists = {split: _checked(named[split], f"the {split} list") for split in SPLITS if split in named}
            self.samples = [instance for each in self._lists.values() for instance in each]
            counts = " and ".join(f"{len(each):,} {split}" for split, each in self._lists.items())
        else:
            self.samples = _checked(lists, "the list of instances")
            self._lists, counts = dict.fromkeys(SPLITS, self.samples), f"{len(self.samples):,}"
        if not self._lists:
            raise InputError('the mapping is empty; give a list of instances by split, as in {"train": [...]}')
        super().__init__(name or f"a list of {counts} instance{'s' * (len(self.samples) > 1)}", files=files)

    def of_split(self, split: str) -> Sequence[Instance]:
        if check_option(split, "split", SPLITS) not in self._lists:
            raise InputError(f"{self.name} has no {split} instances; its splits are {', '.join(self._lists)}")
        return self._lists[split]

    def generate(self, seed: int = 0, split: str = "test") -> Instance:
        """They take turns by seed."""
        listed = self.of_split(split)
        return listed[check_integer(seed, "seed", 0, 2**64) % len(listed)]

    def check_learnable(self, *splits: str) -> None:
        """Refuse to learn from instances that the user has not named for it."""
        if not self.splits >= {*splits}:
            wanted = ", ".join(f'"{split}": [...]' for split in splits)
            raise InputError(
                f"to learn from {self.name}, say which are for {' and which for '.join(splits)}: "
                f"give {{{wanted}}}, or the command a folder with {' and '.join(f'{split}/' for split in splits)} in it"
            )


def _name_of(function: Any) -> str:
    """With its file's name if it has one, and with what tells it from others of that name."""
    if isinstance(function, partial):
        keywords = (f"{name}={short_repr(value)}" for name, value in function.keywords.items())
        return f"{_name_of(function.func)}[{', '.join([*map(short_repr, function.args), *keywords])}]"
    name = getattr(function, "__name__", type(function).__name__)
    if not inspect.isfunction(function) or not (code := function.__code__).co_filename.endswith(".py"):
        return name
    return f"{Path(code.co_filename).name}:{name.replace('<lambda>', f'<lambda of line {code.co_firstlineno}>')}"


def _checked(instances: Any, label: str) -> tuple[Instance, ...]:
    if not len(check_list(instances, label, MAX_LISTED)):
        raise InputError(f"{label} is empty")
    with error_context(label):
        for place, each in enumerate(instances):
            if not isinstance(each, Instance):
                raise InputError(f"entry {place} must be a dffl_env.Instance, not {short_repr(each)}")
    return tuple(instances)
