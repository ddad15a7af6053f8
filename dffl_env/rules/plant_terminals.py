"""The terminals that matter only on a real plant, and which of them a learner needs on a line."""

from collections.abc import Sequence

from ..scenarios.scenario import Scenario

PLANT_TERMINALS = {
    "W": {"weights"},
    **{name: {"shifts", "stops"} for name in ("WTTD", "WSLACK", "TTC", "TTE")},
    "RELPT": {"speeds", "times by machine"},
    "ELIG": {"machine families", "times by machine"},
}
"""Each with the features that it measures. Without them it is constant, or only repeats other terminals."""
ROUTE_TERMINALS = {"RLAG": {"lags"}, "WORK": {"routes"}, "NWORK": {"routes"}}
"""Likewise, for routes."""
_SAMPLED_SEEDS = 5  # machines are drawn too, and one line may lack a feature by chance


def plant_terminals(scenarios: Sequence[Scenario]) -> tuple[str, ...]:
    """Those that have something to measure on any of these lines."""
    instances = (each.generate(seed, "train") for each in scenarios for seed in range(_SAMPLED_SEEDS))
    features = {feature for instance in instances for feature in instance.features}
    return tuple(name for name, measured in (PLANT_TERMINALS | ROUTE_TERMINALS).items() if measured & features)
