"""What an env shows of a decision: its compiled features, the user's functions, and the space that holds them."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from gymnasium import spaces

from ..common.checks import check_list
from ..common.errors import InputError, short_repr
from ..kernel.compiling.records import OwnsArrays
from ..kernel.observing.observe import FEATURE_LIMIT
from ..rules.formula import can_hold, parse
from ..simulation.decision import Decision
from .features import MAX_FEATURES, make_view, names_of

Feature = str | Callable[[Decision], Any]
Functions = dict[int, Callable[[Decision], Any]]
S = TypeVar("S", bound=spaces.Space)
_SETTINGS = "dffl_settings"


class Observer(OwnsArrays):
    """The kernel fills an observation by `view`, and leaves the columns of functions to the `complete` methods."""

    def __init__(self, features: Sequence[Feature], shop_features: Sequence[Feature], max_candidates: int) -> None:
        formulas, self._functions, self.features = _split(features, "features")
        shop_formulas, self._shop_functions, self.shop_features = _split(shop_features, "shop_features")
        self.view = make_view(formulas, shop_formulas, max_candidates)
        self.rows = len(self.view.shown)
        self.has_functions = bool(self._functions or self._shop_functions)

    def candidate_space(self, holds: bool, **settings: Any) -> spaces.Dict:
        space = spaces.Dict(
            candidates=_box(self.rows, len(self.features)),
            shop=_box(len(self.shop_features)),
            action_mask=spaces.MultiBinary(self.rows + holds),
        )
        return self._stamped(space, **settings)

    def summary_space(self, **settings: Any) -> spaces.Box:
        return self._stamped(_box(len(self.shop_features) + 3 * len(self.features)), **settings)

    def complete(self, decision: Decision, rows: np.ndarray, shop: np.ndarray) -> None:
        """`decision` is cut to the rows on show."""
        for column, values in _columns(self._functions, decision, len(decision)):
            rows[: len(decision), column] = values
        self._complete_shop(decision, shop)

    def complete_summary(self, decision: Decision, summary: np.ndarray) -> None:
        by_feature = summary[len(self.shop_features) :].reshape(-1, 3)
        for column, values in _columns(self._functions, decision, len(decision)):
            by_feature[column] = values.min(), values.mean(), values.max()
        self._complete_shop(decision, summary)

    def _complete_shop(self, decision: Decision, shop: np.ndarray) -> None:
        for column, values in _columns(self._shop_functions, decision, 1):
            shop[column] = values.item()

    def _stamped(self, space: S, **settings: Any) -> S:
        """A model keeps its env's space, also in its file, and so can tell what it was shown. The values are plain."""
        setattr(space, _SETTINGS, {"features": self.features, "shop_features": self.shop_features, **settings})
        return space


def refuse_holding_terminals(features: Sequence[Feature]) -> None:
    """They describe pairs that cannot start yet, and an env shows only those that can."""
    for name in _split(features, "features")[2]:
        if is_formula(name) and can_hold(parse(name)):
            raise InputError(
                f"features: {short_repr(name)} reads GAP, LAG or TTS, which are always 0 for an env's candidates; "
                "OFREE, OREADY and UST tell what holding could gain"
            )


def settings_of(space: spaces.Space) -> dict[str, Any]:
    """The arguments of the env that made this observation space, as far as it tells them."""
    return getattr(space, _SETTINGS, {})


def name_of_function(function: Any) -> str:
    """With brackets, so that it is no formula."""
    return f"{getattr(function, '__name__', type(function).__name__)}()"


def is_formula(name: str) -> bool:
    return not name.endswith("()")


def _box(*shape: int) -> spaces.Box:
    return spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, shape, np.float32)


def _split(features: Sequence[Feature], field: str) -> tuple[list[Any], Functions, tuple[str, ...]]:
    """The kernel's formulas, with 0 for each function; the functions by column; and the names of all."""
    functions = {
        column: each for column, each in enumerate(check_list(features, field, MAX_FEATURES)) if callable(each)
    }
    formulas: list[Any] = ["0" if callable(each) else each for each in features]
    names = enumerate(names_of(formulas, field))
    return (
        formulas,
        functions,
        tuple(name_of_function(functions[at]) if at in functions else name for at, name in names),
    )


def _columns(functions: Functions, decision: Decision, count: int) -> Iterator[tuple[int, np.ndarray]]:
    for column, function in functions.items() if len(decision) else ():
        returned = function(decision)
        try:
            values = np.asarray(returned, float)
        except (TypeError, ValueError):
            values = np.array(np.nan)
        if count == 1 and values.shape == (len(decision),) and (values == values[0]).all():
            values = values[0]  # a terminal that all candidates share has an entry for each
        if values.shape not in ((), (count,)) or np.isnan(values).any():
            wanted = "one number" if count == 1 else f"a number for each of the {count} candidates"
            raise InputError(
                f"the feature {name_of_function(function)} must give {wanted}, "
                f"but gave {short_repr(returned)} at time {decision.now:g}"
            )
        yield column, values.clip(-FEATURE_LIMIT, FEATURE_LIMIT)
