"""Cooling schedules for moves of operations, by the kind of line. The numbers were tuned on the train split."""

import numpy as np

from .annealing import CoolingSchedule
from .reinsertion import suits_reinsertion
from .shop import Layout

AFTER_JOB_MOVES = CoolingSchedule(0.004, 0.0015, 500)
"""After moves of whole jobs, whose order it should keep."""
_DEFAULT = CoolingSchedule(0.02, 0.004, 500)
_WITH_REINSERTION = CoolingSchedule(0.03, 0.006, 500, work_penalty=0.6, adaptive_share=0.9)
_KEEPING_FAMILIES = CoolingSchedule(0.015, 0.003, 500, work_penalty=2.0, adaptive_share=0.9)
_LONG_SETUP = 0.45  # in mean operations' times
_FAMILIES_PER_MACHINE = 1.5


def cooling_for(layout: Layout) -> CoolingSchedule:
    """The schedule for annealing that need not keep the order of its first plan."""
    if not suits_reinsertion(layout):
        return _DEFAULT
    return _KEEPING_FAMILIES if can_keep_families(layout) else _WITH_REINSERTION


def can_keep_families(layout: Layout) -> bool:
    """Whether changeovers are long, and equal machines are enough for each to stay with about one family.

    A high penalty on work then finds such plans sooner. On unequal machines it would crowd the quick ones.
    """
    instance = layout.instance
    stages = [instance.stages[index] for index in layout.stages]
    families = len(np.unique(instance.operation_families[layout.is_planned]))
    are_few = families <= _FAMILIES_PER_MACHINE * np.mean([stage.machines for stage in stages])
    changeover = np.mean([stage.mean_setup * stage.has_family_setups for stage in stages])
    return bool(are_few and changeover >= _LONG_SETUP * layout.mean_time and layout.has_equal_machines)
