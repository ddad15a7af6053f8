"""The agents and the objective of a comparison for which the user names none."""

from collections.abc import Sequence

import numpy as np

from dffl_env import Instance, Objective
from dffl_env.model.fields import ROUTES
from dffl_env.rules.reference import has_changeovers

SIX = ("EMDD", "WI", "HSPTCH", "HLWKRCH", "HEMDDCH", "HWICH")  # named here, since `baselines` loads lazily
_LEARNED = ("evolved", "ppo")
DEFAULT_AGENTS = (*SIX, "GP-1", "SST", "ATCS", "composite", *_LEARNED)
PLANNERS_AGENTS = ("FIFO", "EDD", "SSPT", "lookahead")
"""What the command adds for an order list: two rules that planners use, and two agents that do well on such lists."""
SUITE_AGENTS = (*_LEARNED, "composite", "ATCS", "ATCS-HOLD")
"""`lookahead` is left out, since it takes fifty times as long."""
JOB_SHOP_AGENTS = ("FIFO", "SPT", "LWKR", "MWKR", "MOPNR", "PT_WINQ", "2PT_WINQ_NPT", *_LEARNED)
_FOR_DUE_DATES = ("EDD", "MOD", "CR", "COVERT", "WATCS")
_FOR_WEIGHTS = ("WSPT",)
_FOR_CHANGEOVERS = ("SST", "composite")
MAKESPAN = Objective(makespan=1)


def default_agents(instances: Sequence[Instance], on_flow_lines: Sequence[str] = DEFAULT_AGENTS) -> Sequence[str]:
    """On job shops, the learned agents and the field's classic rules, as far as there is anything for them to go by."""
    if not any(ROUTES in each.features for each in instances):
        return on_flow_lines
    return (
        JOB_SHOP_AGENTS
        + _FOR_DUE_DATES * any(map(has_due_dates, instances))
        + _FOR_WEIGHTS * any("weights" in each.features for each in instances)
        + _FOR_CHANGEOVERS * any(map(has_changeovers, instances))
    )


def has_due_dates(instance: Instance) -> bool:
    return bool(np.isfinite(instance.due).any())


def is_makespan_problem(instance: Instance) -> bool:
    """Whether it is as the published shops are: no due dates, weights or objective, and all jobs there at the start."""
    is_bare = instance.scenario is None and not has_due_dates(instance) and "weights" not in instance.features
    return is_bare and bool(instance.release[-1] <= instance.start)
