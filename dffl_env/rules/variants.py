"""Which of its variants a shipped agent plays."""

from collections.abc import Collection

from ..model.objective import Objective
from ..scenarios.scenario import Scenario
from ..simulation.agent import Context

GENERAL, MAKESPAN, FLEXIBLE_MAKESPAN = "general", "makespan", "makespan-flexible"


def variant_for(context: Context, variants: Collection[str]) -> str:
    """That of the run's named line, under that line's own objective. Or else one for the makespan, or GENERAL."""
    name = context.scenario.named_line if context.scenario else None
    if name and name in variants and context.objective == Objective.of(scenario=Scenario.named(name)):
        return name
    stages = context.line.stages
    if context.objective.factors.keys() != {"makespan"} or any(stage.mean_setup for stage in stages):
        return GENERAL
    wanted = FLEXIBLE_MAKESPAN if len(stages) == 1 else MAKESPAN
    return wanted if wanted in variants else GENERAL
