"""The reference rule of a line: the classic rule that comparisons, GP and training divide by."""

from collections.abc import Iterable
from typing import NamedTuple

from ..model.fields import ROUTE_FEATURES
from ..model.instance import Instance
from ..model.objective import Objective


class Reference(NamedTuple):
    """A heuristic's name and its formula."""

    name: str
    formula: str


SST = Reference("SST", "ST")
MWKR = Reference("MWKR", "-RT")
TWO_PT_WINQ_NPT = Reference("2PT_WINQ_NPT", "2*PT + NLOAD + NPT")


def has_changeovers(instance: Instance) -> bool:
    """Whether the order of the jobs changes their setups."""
    return any(stage.mean_setup for stage in instance.stages)


def reference_rule(instances: Iterable[Instance], objective: Objective | None = None) -> Reference:
    """SST, unless all lines have routes or their features, and no changeovers. There SST would only be FIFO.

    Args:
        instances: One of each line.
        objective: The one that all are scored by, if any. For the makespan alone, the field's rule is MWKR.
    """
    if any(has_changeovers(each) or each.features.isdisjoint(ROUTE_FEATURES) for each in instances):
        return SST
    return MWKR if objective and objective.factors.keys() == {"makespan"} else TWO_PT_WINQ_NPT
