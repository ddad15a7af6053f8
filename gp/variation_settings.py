"""The functions that rules are made of, and how often each operator breeds a child."""

import math
from collections.abc import Mapping
from typing import Any

from dffl_env import InputError
from dffl_env.common.checks import check_list, check_number, check_option
from dffl_env.common.errors import short_repr
from dffl_env.rules.formula import OPCODES

FUNCTIONS = {"modern": ("+", "-", "*", "/", "min", "max"), "paper": ("+", "-", "*", "/")}
PAPER_RATES = {"crossover": 0.8, "mutation": 0.2}
PLAIN_RATES = {"crossover": 10, "mutation": 4, "numbers": 8, "shrink": 4}
TERM_RATES = {"new_term": 24, "take_terms": 24, "drop_term": 8, "bound": 8, "factor": 6, "offset": 4}


def checked_functions(functions: Any) -> tuple[str, ...]:
    listed = check_list(functions, "functions", 99)
    if not len(listed):
        raise InputError("there must be at least one function")
    return tuple(dict.fromkeys(check_option(str(name).lower(), "function", OPCODES) for name in listed))


def checked_rates(rates: Any, usual: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(rates, Mapping):
        raise InputError(
            f"rates must give a share for each operator, as in {{'crossover': 0.9}}, not {short_repr(rates)}"
        )
    checked = {
        check_option(name, "operator", usual): check_number(rates[name], f"the rate of {name}", 0, 1) for name in rates
    }
    total = math.fsum(checked.values())
    if not math.isclose(total, 1) and (total > 1 or len(checked) == len(usual)):
        raise InputError(
            f"the rates add up to {total:g}, and not to 1; each is the share of the children that an operator breeds"
        )
    return checked


def with_rates(usual: Mapping[str, float], rates: Mapping[str, float]) -> Mapping[str, float]:
    """Each operator's weight. Those without a rate of their own share what is left in their usual proportions."""
    left, others = max(1 - math.fsum(rates.values()), 0), sum(usual[name] for name in usual if name not in rates)
    return {name: rates[name] if name in rates else left * usual[name] / others for name in usual}
