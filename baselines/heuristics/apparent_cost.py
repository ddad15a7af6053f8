"""The rules that weigh a job's expected cost of tardiness against its processing time: each ATCS, and COVERT."""

import json
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from dffl_env import Context, Line, Rule
from dffl_env.common.checks import check_number
from dffl_env.rules.variants import GENERAL, variant_for

Parameters = dict[str, float]


def atcs_formula(k1: float, k2: float, weighted: bool = False) -> str:
    """Minus the logarithm of ATCS's index, (w/p) exp(-slack / (k1 mean p)) exp(-setup / (k2 mean setup)).

    The logarithm ranks alike, and does not underflow to 0 where due dates are far off.
    """
    k1, k2 = check_number(k1, "k1", 1e-9), check_number(k2, "k2", 1e-9)
    return f"LOGPT{' - log(W)' if weighted else ''} + max(SLACK, 0)/({k1!r}*WIQ/NIQ) + ST/({k2!r}*MST)"


def holding_atcs_formula(k1: float, k2: float, gap: float, lag: float) -> str:
    """WATCS over pairs. A minute of the machine's idling counts as `gap` of setup, and one of the job's as `lag`."""
    lost = f"(ST + {gap!r}*GAP + {lag!r}*LAG)/({k2!r}*max(MST, 0.01*MPT))"
    return f"LOGPT - log(W) + max(SLACK, 0)/({k1!r}*WIQ/NIQ) + {lost}"


def covert_formula(k: float) -> str:
    """Minus COVERT's index, (w/p) max(0, 1 - slack / (k work left)). Jobs whose index is 0 go last, by WSPT."""
    look_ahead = f"{check_number(k, 'k', 1e-9)!r}*RT"
    return f"if({look_ahead} - SLACK, (max(SLACK, 0)/({look_ahead}) - 1)*W/PT, PT/W)"


FORMULAS: dict[str, Callable[..., str]] = {
    "ATCS": atcs_formula,
    "WATCS": partial(atcs_formula, weighted=True),
    "COVERT": covert_formula,
    "ATCS-HOLD": holding_atcs_formula,
}
"""Each rule's formula, from its parameters."""


def atcs(k1: float, k2: float, *, weighted: bool = False) -> Rule:
    """Apparent tardiness cost with setups, with your own parameters.

    Args:
        k1: The look-ahead for slack, in mean processing times of the queue. The greater, the less due dates count.
        k2: The look-ahead for setups, in mean setups of the stage. The greater, the less setups count.
        weighted: Whether a job's index is multiplied by its weight, as in WATCS.
    """
    return Rule(atcs_formula(k1, k2, weighted), f"{'WATCS' if weighted else 'ATCS'}({k1:g}, {k2:g})")


def formula_for(rule: str, parameters: Parameters, line: Line) -> str:
    """A rule's formula with its slack in working time if the line has shifts or stops, and else on the clock.

    COVERT scores no better in working time, so it keeps to the clock.
    """
    closes = rule != "COVERT" and any(machine.shifts or machine.stops for machine in line.listed_machines)
    return FORMULAS[rule](**parameters).replace("SLACK", "WSLACK" if closes else "SLACK")


class CostRule(Rule):
    """One of the `FORMULAS` for one line, with the `parameters` that `tune` found."""

    def __init__(self, kind: str, parameters: Parameters, line: Line) -> None:
        super().__init__(formula_for(kind, parameters, line), kind)
        self.parameters = dict(parameters)


class ShippedCostRule(Rule):
    """One of the `FORMULAS`. `reset` picks the shipped `parameters`, and `variant` then says which.

    A named line's own are for the default objective. Any other line or objective gets the general ones.
    """

    def __init__(self, kind: str) -> None:
        self.kind, self.variant = kind, GENERAL
        super().__init__(FORMULAS[kind](**self.parameters), kind)

    @property
    def parameters(self) -> Parameters:
        """Those of the variant in use."""
        return dict(shipped_variants(self.kind)[self.variant])

    def reset(self, context: Context) -> None:
        self.variant = variant_for(context, shipped_variants(self.kind))
        self._set_formula(formula_for(self.kind, self.parameters, context.line))


def shipped_variants(rule: str) -> dict[str, Parameters]:
    """As `shipped_parameters`. Where no job has a weight, WATCS is ATCS, and takes its parameters."""
    return (shipped_parameters("ATCS") if rule == "WATCS" else {}) | shipped_parameters(rule)


def tuning_file(name: str) -> Path:
    return Path(__file__).with_name(f"{name.lower()}.json")


@cache
def shipped_parameters(name: str) -> dict[str, Parameters]:
    """By named scenario, and under "general" for any other line."""
    return json.loads(tuning_file(name).read_text(encoding="utf-8"))["parameters"]
