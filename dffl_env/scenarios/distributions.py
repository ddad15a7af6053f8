"""Distributions of a scenario's times, each drawn by inverting a uniform number."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.checks import check_factor, check_list, check_number, check_option
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_FACTOR

KINDS = {
    "constant": ("value",),
    "uniform": ("low", "high"),
    "exponential": ("mean",),
    "triangular": ("low", "mode", "high"),
    "choice": None,
}


@dataclass(frozen=True)
class Distribution:
    """Written as a number, or as `{"uniform": [20, 60]}`, `{"exponential": 40}`, `{"choice": [3, 4, 5]}` and so on."""

    kind: str
    parameters: tuple[float, ...]

    @classmethod
    def of(cls, value: float) -> "Distribution":
        """The distribution that always gives one value.

        Args:
            value: That value.
        """
        return cls("constant", (float(value),))

    @classmethod
    def parse(cls, spec: Any, field: str, low: float = 0.0) -> "Distribution":
        """Read a distribution as it is written in a scenario.

        Args:
            spec: A number, or a table with one kind and its parameters.
            field: What messages call it.
            low: The least value of a parameter.
        """
        if spec is None:
            raise InputError(f"{field} is missing")
        if isinstance(spec, Distribution):
            return spec
        if not isinstance(spec, Mapping):
            return cls("constant", (check_number(spec, field, low),))
        with error_context(field):
            if len(spec) != 1:
                raise InputError(f"expected one distribution, such as {{uniform = [20, 60]}}, not {short_repr(spec)}")
            [(kind, values)] = spec.items()
            names = KINDS[check_option(kind, "distribution", KINDS)]
            values = check_list(values if isinstance(values, list | tuple) else [values], kind, 1_000_000)
            parameters = tuple(check_number(value, kind, low) for value in values)
            if not parameters:
                raise InputError(f"{kind} has no values")
            if names and (len(names) != len(parameters) or list(parameters) != sorted(parameters)):
                raise InputError(f"{kind} takes [{' <= '.join(names)}], not {short_repr(values)}")
        return cls(kind, parameters)

    @classmethod
    def parse_factor(cls, spec: Any, field: str) -> "Distribution":
        """As `parse`, for a speed, a weight or another factor that must be above 0.

        Args:
            spec: A number, or a table with one kind and its parameters.
            field: What messages call it.
        """
        distribution = cls.parse(spec, field, -math.inf) if isinstance(spec, Mapping | Distribution) else None
        for value in distribution.parameters if distribution else [spec]:
            check_factor(value, field)
        return distribution or cls.of(spec)

    def to_spec(self) -> Any:
        """The form that `parse` reads."""
        if self.kind == "constant":
            return self.parameters[0]
        return {self.kind: self.parameters[0] if self.kind == "exponential" else list(self.parameters)}

    @property
    def mean(self) -> float:
        """For every kind here, the mean is that of the parameters."""
        return math.fsum(self.parameters) / len(self.parameters)

    def draw_factors(self, uniform: np.ndarray) -> np.ndarray:
        """As `draw`, within the limits of a factor, which only an exponential one can pass.

        Args:
            uniform: Numbers from 0 up to 1.
        """
        return self.draw(uniform).clip(1 / MAX_FACTOR, MAX_FACTOR) if self.kind == "exponential" else self.draw(uniform)

    def draw(self, uniform: np.ndarray) -> np.ndarray:
        """The value at each of these quantiles.

        Args:
            uniform: Numbers from 0 up to 1.
        """
        if self.kind == "uniform":
            low, high = self.parameters
            return low + (high - low) * uniform
        if self.kind == "exponential":
            return self.mean * -portable_log(1.0 - uniform) + 0.0
        if self.kind == "triangular":
            low, mode, high = self.parameters
            rising = low + np.sqrt(uniform * (high - low) * (mode - low))
            falling = high - np.sqrt((1 - uniform) * (high - low) * (high - mode))
            return np.where(uniform * (high - low) < mode - low, rising, falling)
        return np.array(self.parameters)[(uniform * len(self.parameters)).astype(int)]


def portable_log(x: np.ndarray) -> np.ndarray:
    """The natural logarithm from + - * / alone. Library logarithms differ in the last bit between machines."""
    mantissa, exponent = np.frexp(x)
    small = mantissa < math.sqrt(0.5)
    mantissa, exponent = mantissa + mantissa * small, exponent - small
    z = (mantissa - 1) / (mantissa + 1)
    square, series = z * z, np.full_like(z, 1 / 21)
    for odd in range(19, 0, -2):
        series *= square
        series += 1 / odd
    return 2 * z * series + exponent * 0.6931471805599453
