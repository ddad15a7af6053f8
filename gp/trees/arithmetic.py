"""The operators of formulas on NumPy arrays, protected as in the kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dffl_env.kernel_api import LARGEST_EXPONENT

OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": lambda left, right: np.where(right == 0, 1.0, left / right),
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "neg": np.negative,
    "exp": lambda value: np.exp(np.minimum(value, LARGEST_EXPONENT)),
    "log": lambda value: np.log(np.where(value == 0, 1.0, np.abs(value))),
    "sqrt": lambda value: np.sqrt(np.abs(value)),
    "if": lambda condition, then, otherwise: np.where(condition > 0, then, otherwise),
}
