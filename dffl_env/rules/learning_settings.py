"""What the settings of genetic programming and of reinforcement learning share: the objective and the mix."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import fields, replace
from typing import Any, Self

from ..common.errors import InputError, InputWarning, short_repr
from ..model.objective import DEFAULT_ALPHA, Objective
from ..scenarios.mix import ScenarioMix
from ..scenarios.own_instances import DrawnInstances, ListedInstances, OwnInstances
from ..scenarios.sources import Source, as_sources

_MOST_SCENARIOS = 100
_OWN_VALIDATION_SEEDS = 2**30  # far from the test seeds, in case a function pays no heed to the split


class LearningSettings:
    """A base for a frozen dataclass that has these fields, and `holds`."""

    alpha: float | None
    objective: Objective | str | None
    mix: Any
    scenarios: Any
    validation_seeds: int

    @property
    def objective_varies(self) -> bool:
        """Whether each line of a mix is scored by its own objective."""
        return self.mix is not None and self.objective is None and self.alpha is None

    @property
    def minimised(self) -> Objective:
        """The objective, whether `alpha` or `objective` gave it."""
        return Objective.of(self.objective, self.alpha)

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON values. `objective` is left out where `alpha` stands for it."""
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in vars(self).items()}
        del values["holds"], values["mix"]  # the terminals or features say whether it holds
        values |= {"objective": str(self.objective)} if values.pop("objective") else {"alpha": self.minimised.flow}
        if self.objective_varies:
            del values["alpha"]
        return values | ({"mix": self.mix.to_dict()} if self.mix else {})

    @classmethod
    def _from_stored(cls, values: dict[str, Any], scenarios: Sequence[Source]) -> Self:
        if "mix" in values:
            values["mix"] = ScenarioMix.from_dict(values["mix"])
        elif values.get("alpha") == DEFAULT_ALPHA and not any(each.objective for each in scenarios):
            del values["alpha"]
        return cls(**values)

    def _sources(self, given: Any) -> tuple[Source, ...]:
        """What `scenario=` stands for. All of a validation list is played."""
        sources = as_sources(given, "train", _MOST_SCENARIOS)
        for each in sources:
            if isinstance(each, ListedInstances):
                each.check_learnable("train", "validation")
                object.__setattr__(self, "validation_seeds", len(each.of_split("validation")))
        return sources

    def _validation_seeds(self, count: int) -> range:
        first = _OWN_VALIDATION_SEEDS * any(isinstance(each, DrawnInstances) for each in self.scenarios)
        return range(first, first + count)

    def _check_objective(self, scenarios: Sequence[Source]) -> None:
        """With neither `alpha` nor `objective`, it is the scenarios' own, if any of them has one."""
        if self.objective is None and self.alpha is None and any(each.objective for each in scenarios):
            first, *others = dict.fromkeys(Objective.of(scenario=each) for each in scenarios)
            if others:
                raise InputError(f"the scenarios have different objectives, {first} and {others[0]}; give one for all")
            object.__setattr__(self, "objective", first)
        elif self.objective is not None:
            object.__setattr__(self, "objective", self.minimised)
        elif self.alpha is not None:
            object.__setattr__(self, "alpha", self.minimised.flow)

    def _resuming(self: Any, stored: "LearningSettings", may_be_left_out: Collection[str], stacklevel: int) -> Any:
        """These settings, with the stored values in place of defaults: those may have changed since the run began."""
        changed = stored._differences(self).keys() - {"steps"}
        if not changed or not changed <= {*may_be_left_out}:
            return self
        usual = replace(self, **{each.name: each.default for each in fields(self) if each.name in changed})
        if any(vars(self)[name] != vars(usual)[name] for name in changed):
            return self
        message = f"the run goes on with its stored {', '.join(sorted(changed))}, and not with the default"
        warnings.warn(message, InputWarning, stacklevel=stacklevel + 1)
        return replace(self, **{name: vars(stored)[name] for name in changed})

    def _differences(self, other: Self) -> dict[str, str]:
        """By field that `other` changes, a phrase such as "was 0 and is now 4". An `alpha` written out is no change."""
        stored, wanted = self.to_dict(), other.to_dict()
        names = [n for n in stored | wanted if n not in ("alpha", "objective") and _key(self, n) != _key(other, n)]
        for values, settings in ((stored, self), (wanted, other)):
            if any(isinstance(each, OwnInstances) for each in settings.scenarios):
                values |= dict.fromkeys(("scenario", "scenarios"), _key(settings, "scenarios"))
        varies_in_one = self.mix and other.mix and self.objective_varies != other.objective_varies
        if self.minimised != other.minimised or varies_in_one:
            names.insert(0, "objective" if self.objective or other.objective else "alpha")
            for values, each in ((stored, self), (wanted, other)):
                values["objective"] = None if each.objective_varies else str(each.minimised)
        return {name: f"was {short_repr(stored.get(name))} and is now {short_repr(wanted.get(name))}" for name in names}


def _key(settings: LearningSettings, name: str) -> Any:
    """A field's value. A user's own instances go by their digest, since a file keeps no more of them."""
    if name not in ("scenario", "scenarios"):
        return vars(settings)[name]
    return [f"instances {each.digest}" if isinstance(each, OwnInstances) else each for each in settings.scenarios]
