"""The paper's claims, each as a set of pairs of rules, and the verdict that the data give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from ..comparison.compare import Comparison
from ..scoring.statistics import CONFIDENCE, Estimate, holm, paired_p_value
from .design import EVOLVED, SIX, THREE_TERMINALS

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"


class Claim(NamedTuple):
    """Each of the `better` rules is below each of the `worse` in `metric`, on every line."""

    text: str
    better: Sequence[str]
    worse: Sequence[str]
    metric: str = "objective"


def _rest(*names: str) -> tuple[str, ...]:
    return tuple(name for name in SIX if name not in names)


_BY_DUE_DATE, _BY_WORK, _LITERAL_SIX = ("HEMDDCH", "HWICH"), ("HLWKRCH", "HSPTCH"), ("EMDD", "WI", "SSPT")
_FLOW, _TARDINESS = "mean_flow_time", "mean_tardiness"

CLAIMS = {
    "evolved-beat-six": Claim("The evolved rules beat all six heuristics", EVOLVED, SIX),
    "gp1-beats-six": Claim("GP-1 beats all six heuristics", ["GP-1"], SIX),
    "best-of-six": Claim("HEMDDCH and HWICH are the best of the six", _BY_DUE_DATE, _rest(*_BY_DUE_DATE)),
    "worst-of-six": Claim("HSPTCH is the worst of the six", _rest("HSPTCH"), ["HSPTCH"]),
    "best-in-flow-time": Claim(
        "HLWKRCH and HSPTCH are the best of the six in flow time", _BY_WORK, _rest(*_BY_WORK), _FLOW
    ),
    "worst-in-tardiness": Claim(
        "HLWKRCH and HSPTCH are the worst of the six in tardiness", _rest(*_BY_WORK), _BY_WORK, _TARDINESS
    ),
    "evolved-in-flow-time": Claim("The evolved rules beat HEMDDCH in flow time", EVOLVED, ["HEMDDCH"], _FLOW),
    "evolved-in-tardiness": Claim("The evolved rules beat HEMDDCH in tardiness", EVOLVED, ["HEMDDCH"], _TARDINESS),
}

LONGER_ARRIVALS = "evolved-with-longer-arrivals"
OTHER_READINGS = {
    LONGER_ARRIVALS: Claim("With four times the later arrivals, the evolved rules beat HEMDDCH", EVOLVED, ["HEMDDCH"]),
    "evolved-beat-literal-six": Claim(
        "With the hybrids read as SSPT, the evolved rules beat all", EVOLVED, _LITERAL_SIX
    ),
    "gp1-beats-literal-six": Claim("With the hybrids read as SSPT, GP-1 beats all", ["GP-1"], _LITERAL_SIX),
    "three-terminals-beat-six": Claim("The three-terminal rule beats all six heuristics", [THREE_TERMINALS], SIX),
    "three-terminals-in-flow-time": Claim(
        "The three-terminal rule beats HEMDDCH in flow time", [THREE_TERMINALS], ["HEMDDCH"], _FLOW
    ),
    "three-terminals-in-tardiness": Claim(
        "The three-terminal rule beats HEMDDCH in tardiness", [THREE_TERMINALS], ["HEMDDCH"], _TARDINESS
    ),
}

STRONGER_RIVALS = {
    "evolved-beat-sst": Claim("The evolved rules beat SST", EVOLVED, ["SST"]),
    "evolved-beat-atcs": Claim("The evolved rules beat tuned ATCS", EVOLVED, ["ATCS"]),
}


class Pair(NamedTuple):
    """One of a claim's comparisons. `difference` is `better` minus `worse`, so the claim needs it below 0."""

    scenario: str
    better: str
    worse: str
    difference: Estimate
    p: float
    p_holm: float
    lower_bounds: tuple[bool, ...] = (False, False)  # whether the scores of `better` and `worse` are

    @property
    def supports(self) -> bool:
        """At the 5% level. A rule whose score is only a lower bound is not shown to be the better one."""
        return self.difference.mean < 0 and self.p < 1 - CONFIDENCE and not self.lower_bounds[0]

    @property
    def contradicts(self) -> bool:
        """At the 5% level, after Holm's correction."""
        return self.difference.mean > 0 and self.p_holm < 1 - CONFIDENCE and not self.lower_bounds[1]


@dataclass(frozen=True)
class Judgement:
    """A claim needs all its pairs, so each is tested at 5%. One pair can refute it, so those tests are corrected."""

    claim: Claim
    pairs: Sequence[Pair]

    @property
    def verdict(self) -> str:
        if any(pair.contradicts for pair in self.pairs):
            return FAILS
        return HOLDS if all(pair.supports for pair in self.pairs) else UNDECIDED

    @property
    def weakest(self) -> Pair:
        """The pair that speaks most against the claim, or least for it."""
        return max(self.pairs, key=lambda pair: (pair.contradicts, not pair.supports, pair.difference.mean))

    def to_dict(self) -> dict[str, Any]:
        pairs = [
            pair._asdict() | {"difference": pair.difference.mean, "difference_ci": pair.difference.interval}
            for pair in self.pairs
        ]
        return {"verdict": self.verdict, "pairs": pairs}


def judge(claim: Claim, comparisons: Mapping[str, Comparison]) -> Judgement:
    """By paired t-tests, on each of the scenarios given."""
    cases = list(product(comparisons, claim.better, claim.worse))
    differences, p_values = [], []
    for scenario, better, worse in cases:
        comparison = comparisons[scenario]
        differences.append(comparison.difference(better, worse, claim.metric))
        p_values.append(
            paired_p_value(comparison.values(better, claim.metric) - comparison.values(worse, claim.metric))
        )
    bounds = [tuple(map(comparisons[scenario].is_lower_bound, rules)) for scenario, *rules in cases]
    tests = zip(cases, differences, p_values, holm(p_values), bounds, strict=True)
    return Judgement(claim, [Pair(*case, difference, p, p_holm, low) for case, difference, p, p_holm, low in tests])
