"""What a run is scored by: a sum of terms, each with a factor."""

import math
import re
from dataclasses import astuple, dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

from ..common.checks import check_alpha, check_number
from ..common.errors import InputError, error_context, short_repr, unknown

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_TERM = re.compile(rf"\s*(?:({_NUMBER})\s*\*\s*)?([a-z_]\w*)\s*(?:\*\s*({_NUMBER})\s*)?(?:\+(?!\s*$)|$)", re.ASCII)
_MAX_LENGTH = 1000
DEFAULT_ALPHA = 0.5


@dataclass(frozen=True, kw_only=True)
class Objective:
    """A sum of terms over the `n` measured jobs, to be minimised. Each argument is a term's factor, 0 or more.

    Args:
        flow: The sum of weight times flow time, over `n`.
        tardiness: The sum of weight times tardiness, over `n`.
        late: The summed weight of the jobs that complete after their due date, over `n`.
        setup: The summed setup time before their operations, pauses left out, over `n`.
        makespan: Their last completion.
        max_flow: Their greatest flow time, without weights.
        max_tardiness: Their greatest tardiness, without weights.

    >>> print(Objective.parse("flow + late*100"))
    flow + 100*late
    """

    flow: float = 0.0
    tardiness: float = 0.0
    late: float = 0.0
    setup: float = 0.0
    makespan: float = 0.0
    max_flow: float = 0.0
    max_tardiness: float = 0.0

    def __post_init__(self) -> None:
        for name in TERMS:
            object.__setattr__(self, name, check_number(getattr(self, name), f"the factor of {name}"))
        if not self.factors:
            raise InputError("an objective needs a term whose factor is above 0")

    @staticmethod
    def parse(text: str) -> "Objective":
        """An objective from its text.

        Args:
            text: Terms joined by `+`, each with an optional factor, such as "flow + 100*late".
        """
        with error_context(f"objective {short_repr(text)}"):
            if not isinstance(text, str) or len(text) > _MAX_LENGTH:
                raise InputError(f"expected text such as 'flow + 100*late', of at most {_MAX_LENGTH:,} characters")
            factors, position, lowered = dict.fromkeys(TERMS, 0.0), 0, text.lower().replace("\xa0", " ")
            while position < len(lowered) or not position:
                if not (match := _TERM.match(lowered, position)):
                    raise InputError(
                        f"expected a sum of the terms {', '.join(TERMS)}, each with a factor of 0 or more, "
                        "such as 'flow + 100*late'"
                    )
                if match[2] not in factors:
                    raise unknown("term", match[2], TERMS)
                factors[match[2]] += float(match[1] or 1) * float(match[3] or 1)
                position = match.end()
            return Objective(**factors)

    @staticmethod
    def of(objective: "Objective | str | None" = None, alpha: float | None = None, scenario: Any = None) -> "Objective":
        """The caller's objective or alpha, else the scenario's own objective, else an alpha of 0.5.

        Args:
            objective: An objective or its text.
            alpha: Short for `alpha*flow + (1 - alpha)*tardiness`. Giving both is an error.
            scenario: The `Scenario` that is played, such as an instance's `scenario`, or None.
        """
        if objective is None and alpha is None and scenario is not None:
            objective = scenario.objective
        if objective is None:
            return _of_alpha(DEFAULT_ALPHA if alpha is None else check_alpha(alpha))
        if alpha is not None:
            raise InputError("give alpha or objective, not both; alpha is short for alpha*flow + (1 - alpha)*tardiness")
        return objective if isinstance(objective, Objective) else Objective.parse(objective)

    @property
    def factors(self) -> dict[str, float]:
        """The terms that count, with their factors."""
        return {name: factor for name in TERMS if (factor := getattr(self, name))}

    @property
    def alpha(self) -> float | None:
        """The `alpha` that is short for this objective, or None if there is none."""
        is_short = self.factors.keys() <= {"flow", "tardiness"} and math.isclose(self.flow + self.tardiness, 1)
        return self.flow if is_short else None

    @property
    def nearest_alpha(self) -> float:
        """For an agent that knows only `alpha`: the share of the factors that is on terms without due dates."""
        if self.alpha is not None:
            return self.alpha
        return 1 - (self.tardiness + self.late + self.max_tardiness) / math.fsum(astuple(self))

    def value(self, terms: Any) -> Any:
        """The sum of the terms times their factors.

        Args:
            terms: Anything with an attribute for each term that counts, such as a `Result`. They may be arrays.
        """
        return sum(factor * getattr(terms, name) for name, factor in self.factors.items())

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _text(self) -> str:
        written = {name: repr(factor).removesuffix(".0") for name, factor in self.factors.items()}
        return " + ".join(name if factor == "1" else f"{factor}*{name}" for name, factor in written.items())


@lru_cache(maxsize=128)
def _of_alpha(alpha: float) -> Objective:
    return Objective(flow=alpha, tardiness=1 - alpha)


TERMS = tuple(field.name for field in fields(Objective))
