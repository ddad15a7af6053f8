"""Features that are terminals or formulas, laid out for the kernel. An env id's defaults never change."""

from collections.abc import Sequence

import numpy as np

from ..common.checks import check_integer, check_list
from ..common.errors import InputError, error_context
from ..kernel.observing.observe import FEATURE, View
from ..kernel.observing.shortlist import CRITERIA, RANKED
from ..kernel.priorities.names import terminal_named
from ..kernel.priorities.program import Program
from ..kernel.priorities.terminals import Kind, Terminal
from ..rules.formula import Postfix, parse, terminals_of, time_power, to_program, to_text

CANDIDATE_FEATURES = ("PT", "ST", "RT", "SLACK", "WAIT", "ROPS", "WINQ", "OST")
SHOP_FEATURES = ("NIQ", "WIQ", "IDLE", "MACH", "MST", "STAGE", "WIP", "UPQ", "DOWNQ")
SUMMARY_FEATURES = ("PT", "ST", "RT", "SLACK", "WINQ")
MAX_ROWS = 100_000
MAX_FEATURES = 256
_MAX_POWER = 8


def make_view(features: Sequence[str], shop_features: Sequence[str], max_candidates: int) -> View:
    rows = check_integer(max_candidates, "max_candidates", 1, MAX_ROWS)
    programs: list[Program] = []
    shop = _feature_table(_parsed(shop_features, "shop_features"), programs)
    table = _feature_table(_parsed(features, "features"), programs)
    formulas = Program(*map(np.concatenate, zip(*programs, strict=True)))
    return View(table, shop, np.zeros((CRITERIA, rows), RANKED), np.zeros(rows, np.int64), formulas)


def names_of(features: Sequence[str], field: str = "features") -> tuple[str, ...]:
    """The features of the argument `field`, checked, and each in its one spelling."""
    return tuple(map(to_text, _parsed(features, field)))


def _parsed(features: Sequence[str], field: str) -> list[Postfix]:
    if not len(check_list(features, field, MAX_FEATURES)):
        raise InputError(f"{field} is empty")
    with error_context(field):
        parsed = [(terminal_named(each).name,) if str(each).isidentifier() else parse(each) for each in features]
        for terminal in (Terminal[name] for postfix in parsed for name in terminals_of(postfix)):
            if field == "shop_features" and terminal < Terminal.NIQ:
                raise InputError(f"{terminal.name} differs between candidates, so it belongs in features")
            if terminal.kind is Kind.ABSOLUTE:
                raise InputError(
                    f"{terminal.name} depends on the clock's origin or unit; use a relative time, such as AGE"
                )
    return parsed


def _feature_table(features: list[Postfix], programs: list[Program]) -> np.ndarray:
    """Each one's program is added to `programs`."""
    table = np.zeros(len(features), FEATURE)
    for feature, postfix in zip(table, features, strict=True):
        if len(postfix) == 1 and isinstance(postfix[0], str):
            terminal = Terminal[postfix[0]]
            feature["is_terminal"], feature["scale"] = True, 1 / terminal.size
            feature["is_duration"] = terminal.kind is Kind.DURATION
        else:
            feature["scale"], postfix = 1.0, _without_unit(postfix)
            postfix += () if terminals_of(postfix) else (0.0, "NIQ", "*", "+")  # the kernel expects a terminal
        program = to_program(postfix)
        for name in ("terminals", "instructions", "registers"):
            first = sum(len(getattr(earlier, name)) for earlier in programs)
            feature[name] = first, first + len(getattr(program, name))
        feature["first_terminal"] = program.terminals[0]
        programs.append(program)
    return table


def _without_unit(postfix: Postfix) -> Postfix:
    """The formula, over `MPT` to the power that time has in it."""
    power = time_power(postfix)
    whole, half = divmod(round(2 * min(abs(power), _MAX_POWER)), 2)
    operator = "/" if power > 0 else "*"
    return postfix + ("MPT", operator) * whole + ("MPT", "sqrt", operator) * half
