"""The agents and the objective of a comparison for which the user names none."""

from collections.abc import Sequence

from dffl_env import Instance
from dffl_env.model.fields import ROUTES
from dffl_env.model.makespan_problems import has_due_dates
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
