"""How hot a walk of operations is, by the kind of line. The numbers come from lists of the train split."""

import numpy as np

from .annealing import Heat
from .reinsertion import reinsertion_pays
from .shop import Layout

WARM = Heat(0.004, 0.0015, 500)
"""After moves of whole jobs, whose order it should keep."""
_HOT = Heat(0.02, 0.004, 500)
_WITH_REINSERTION = Heat(0.03, 0.006, 500, work_price=0.6, steered=0.9)
_KEEPING_FAMILIES = Heat(0.015, 0.003, 500, work_price=2.0, steered=0.9)
_LONG_SETUP = 0.45  # in mean operations' times
_FAMILIES_PER_MACHINE = 1.5


def heat_for(layout: Layout) -> Heat:
    """Of a walk that may leave its first plan far behind."""
    if not reinsertion_pays(layout):
        return _HOT
    return _KEEPING_FAMILIES if can_keep_families(layout) else _WITH_REINSERTION


def can_keep_families(layout: Layout) -> bool:
    """Whether changeovers are long, and equal machines are enough for each to stay with about one family.

    A high price on work then finds such plans sooner. On unequal machines it would crowd the quick ones.
    """
    instance = layout.instance
    stages = [instance.stages[index] for index in np.flatnonzero(layout.visits.any(axis=0)).tolist()]
    families = len(np.unique(instance.family[layout.visits.any(axis=1)]))
    are_few = families <= _FAMILIES_PER_MACHINE * np.mean([stage.machines for stage in stages])
    changeover = np.mean([stage.mean_setup * stage.has_family_setups for stage in stages])
    return bool(are_few and changeover >= _LONG_SETUP * layout.mean_time and layout.has_equal_machines)
