"""Which terminals the learners get on a line. Those of plants and routes join only where they measure something."""

from collections.abc import Iterator, Sequence

from ..kernel.priorities.terminals import HOLDING_TERMINALS, OBJECTIVE_TERMINALS, Kind, Terminal
from ..model.instance import Instance
from ..scenarios.mix import ScenarioMix
from ..scenarios.own_instances import DrawnInstances, ListedInstances
from ..scenarios.sources import Source
from .reference import SST, reference_rule

PLANT_TERMINALS = {
    "W": {"weights"},
    **{name: {"shifts", "stops"} for name in ("WTTD", "WSLACK", "TTC", "TTE")},
    "RELPT": {"speeds", "times by machine"},
    "ELIG": {"machine families", "times by machine"},
}
"""Each with the features that it measures. Without them it is constant, or only repeats other terminals."""
ROUTE_TERMINALS = {"RLAG": {"lags"}, "WORK": {"routes"}, "NWORK": {"routes"}}
"""Likewise, for routes."""
_ONLY_WHERE_USEFUL = (*PLANT_TERMINALS, *ROUTE_TERMINALS, *HOLDING_TERMINALS, *OBJECTIVE_TERMINALS)
USUAL_TERMINALS = tuple(t.name for t in Terminal if t.kind is not Kind.ABSOLUTE and t.name not in _ONLY_WHERE_USEFUL)
_SETUP_TERMINALS = ("ST", "NST", "FST", "UST", "OST", "MST", "SAME")
_SAMPLED_OF_A_LIST = 50
_SAMPLED_SEEDS = 5  # machines are drawn too, and one line may lack a feature by chance
SURVEYED_LINES = 96
"""Where lines differ, so many all but surely show a feature that one in fourteen has."""


def sample_instances(lines: Sequence[Source] | ScenarioMix) -> Iterator[Instance]:
    """A few of the train split, which show the features of the lines."""
    if not isinstance(lines, ScenarioMix) and isinstance(listed := next(iter(lines), None), ListedInstances):
        instances = listed.of_split("train")  # they may be sorted by kind, so the sample is spread over them
        yield from instances[:: -(-len(instances) // _SAMPLED_OF_A_LIST)]
        return
    for seed in range(_SAMPLED_SEEDS):
        for scenario in [lines.draw(seed, "train")[0]] if isinstance(lines, ScenarioMix) else lines:
            yield scenario.generate(seed, "train")


def _surveyed(lines: Sequence[Source] | ScenarioMix) -> Iterator[Instance]:
    """As the sample, but more of a user's own instances: only some of those may have a feature."""
    if isinstance(lines, ScenarioMix):
        yield from sample_instances(lines)
        return
    for source in lines:
        if isinstance(source, ListedInstances):
            yield from source.of_split("train")
        else:
            count = SURVEYED_LINES if isinstance(source, DrawnInstances) else _SAMPLED_SEEDS
            yield from (source.generate(seed, "train") for seed in range(count))


def terminals_for(lines: Sequence[Source] | ScenarioMix, usual: Sequence[str]) -> tuple[str, ...]:
    """The usual terminals, and the others that have something to measure on any of these lines.

    A job shop without setups does without the terminals of setups. A sample says too little of a mix's plants, so its
    plant terminals must be among the usual.
    """
    kinds = [(instance.features, reference_rule([instance])) for instance in _surveyed(lines)]
    features = {feature for own, _ in kinds for feature in own}
    optional = ROUTE_TERMINALS
    if not isinstance(lines, ScenarioMix):
        optional = PLANT_TERMINALS | ROUTE_TERMINALS
        if "own setups" not in features and all(reference != SST for _, reference in kinds):
            usual = [name for name in usual if name not in _SETUP_TERMINALS]
    return (*usual, *(name for name, measured in optional.items() if measured & features))


def default_terminals(lines: Sequence[Source] | ScenarioMix, holds: bool) -> tuple[str, ...]:
    """Those that GP and RL both get: all that do not read the clock, and have something to measure on these lines."""
    more = (*PLANT_TERMINALS, *OBJECTIVE_TERMINALS) if isinstance(lines, ScenarioMix) else ()
    return terminals_for(lines, USUAL_TERMINALS + more) + HOLDING_TERMINALS * holds
