"""An agent made of a Python function."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..common.errors import AgentError, InputError, short_repr
from ..simulation.decision import Decision


class Priority:
    """Picks the candidate to which a function gives the lowest number.

    The first wins a tie, and NaN counts as +infinity.

    Args:
        function: Takes the `Decision`, and returns a number for each candidate.
        name: What results call it, by default the function's name.

    >>> from dffl_env import Instance, Job, Stage, evaluate
    >>> instance = Instance([Stage("cut")], [Job("A", {"cut": 5}), Job("B", {"cut": 2})])
    >>> evaluate(Priority(lambda decision: decision["PT"] ** 2), instance).mean_flow_time
    4.5
    """

    def __init__(self, function: Callable[[Decision], Any], name: str | None = None) -> None:
        if not callable(function):
            raise InputError(f"Priority needs a function of the decision, not {short_repr(function)}")
        self._function, self._function_name = function, getattr(function, "__name__", type(function).__name__)
        self.name = name or self._function_name

    def priorities(self, decision: Decision) -> np.ndarray:
        """The function's numbers, checked.

        Args:
            decision: The open decision.
        """
        returned = self._function(decision)
        try:
            values = np.asarray(returned)
        except ValueError:  # it is ragged
            values = np.array(None)
        if values.dtype.kind not in "biuf" or values.shape != (len(decision),):
            shape = f"an array of the shape {values.shape}" if values.ndim > 1 else short_repr(returned)
            raise AgentError(
                f"the function {self._function_name} must give a number for each of the {len(decision)} candidates, "
                f"but gave {shape} at time {decision.now:g}"
            )
        return values.astype(float)

    def act(self, decision: Decision) -> int:
        """The index of the candidate with the lowest number.

        Args:
            decision: The open decision.
        """
        return int(np.fmin(self.priorities(decision), np.inf).argmin()) if len(decision) else 0

    def __repr__(self) -> str:
        return f"Priority({self._function_name})"
