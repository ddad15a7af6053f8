"""The built-in heuristics by name."""

from collections.abc import Callable
from functools import partial

from dffl_env import Agent, Rule
from dffl_env.common.errors import unknown
from dffl_env.rules.reference import MWKR, TWO_PT_WINQ_NPT

from .heuristics.apparent_cost import ShippedCostRule
from .heuristics.composite import composite
from .heuristics.paper import OrderedQueue
from .heuristics.queue_order import Order
from .heuristics.random_choice import RandomChoice

SPELLINGS = {"W&I": "WI", "HW&ICH": "HWICH", "COMPOSITE": "composite"}

# Reports show the descriptions to planners, so they need no paper and no acronym.
_FORMULAS = {
    "EMDD": ("max(0, SLACK)", "the job with the least time to spare, counting none for a job that will be late"),
    "GP-1": ("RD + 5*PT + 2*aTPT", "a mix of the oldest job, the shortest here and the shortest overall"),
    "FIFO": ("0", "the first job in the queue"),
    "SPT": ("PT", "the shortest processing time"),
    "EDD": ("DD", "the earliest due date"),
    "LWKR": ("RT", "the least work remaining"),
    "MWKR": (MWKR.formula, "the most work remaining"),
    "MOPNR": ("-ROPS", "the most operations remaining"),
    "PT_WINQ": ("PT + NLOAD", "a short processing time, and little work ahead of the job at its next stage"),
    "2PT_WINQ_NPT": (
        TWO_PT_WINQ_NPT.formula,
        "a short processing time here and at the next stage, and little work ahead of the job there",
    ),
    "SST": ("ST", "the shortest setup"),
    "SSPT": ("ST + PT", "the shortest setup plus processing time"),
    "MOD": (  # a job's allowance, less its lags to come, is shared out among its operations by processing time
        "max(NOW + PT, DD - RLAG - (DD - RLAG - RD)*(RT - PT)/aTPT)",
        "the operation that is due first, or the shortest of those that are overdue",
    ),
    "CR": ("(TTD - RLAG)/RT", "the least time until due for each unit of work remaining"),
    "WSPT": ("PT/W", "the shortest processing time for each unit of the job's weight"),
    "ECT": ("TTE", "the operation that would end first, counting setups and known closings"),
}
_PLANS = "plans the queue onto the machines, {} first, counting setups".format
_ORDERED = {
    "WI": (Order.WILKERSON_IRWIN, False, "of two jobs the one due earlier, or the shorter if time is too short"),
    "HSPTCH": (Order.PROCESSING, True, _PLANS("shortest job")),
    "HLWKRCH": (Order.REMAINING, True, _PLANS("least work remaining")),
    "HEMDDCH": (Order.EMDD, True, _PLANS("least time to spare")),
    "HWICH": (Order.WILKERSON_IRWIN, True, _PLANS("earliest due or shortest overdue job")),
}
_TUNED = {
    "ATCS": "a tuned balance of urgency, a short setup and a short processing time",
    "WATCS": "a tuned balance of the job's weight, urgency, a short setup and a short processing time",
    "ATCS-HOLD": "WATCS that may keep a machine for a job on its way, or a job for a busy machine",
    "COVERT": "the greatest expected cost of delay for each unit of processing time",
}

AGENTS: dict[str, tuple[Callable[[], Agent], str]] = {
    **{name: (partial(OrderedQueue, name, order, cyclic), text) for name, (order, cyclic, text) in _ORDERED.items()},
    **{name: (partial(Rule, formula, name), f"{text}: {formula}") for name, (formula, text) in _FORMULAS.items()},
    **{name: (partial(ShippedCostRule, name), text) for name, text in _TUNED.items()},
    "composite": (composite, "a long formula that we wrote and then tuned, which may hold"),
    "RANDOM": (RandomChoice, "any candidate, equally likely"),
}
"""How to make each heuristic, and what it is."""


def heuristic(name: str) -> Agent:
    """A new agent for one of the paper's heuristics or a classic rule.

    Args:
        name: Its name in any letter case, such as "HEMDDCH" or "ATCS". `dffl list agents` shows them all.

    >>> heuristic("sspt")
    Rule('ST + PT')
    """
    key = SPELLINGS.get(name.upper(), name.upper())
    if key not in AGENTS:
        raise unknown("heuristic", name, AGENTS)
    return AGENTS[key][0]()
