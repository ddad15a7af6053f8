"""Distributions of a scenario's times, each drawn by inverting a uniform number."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..common.checks import check_factor, check_integer, check_list, check_number, check_option
from ..common.errors import InputError, error_context, short_repr
from ..common.limits import MAX_FACTOR

KINDS = {
    "constant": ("value",),
    "uniform": ("low", "high"),
    "exponential": ("mean",),
    "triangular": ("low", "mode", "high"),
    "choice": None,
    "integers": ("low", "high"),
    "normal": ("mean", "deviation"),
    "lognormal": ("mean", "deviation"),
}
_BELL_SHAPED = ("normal", "lognormal")
_MOST_DEVIATION = 100  # over the mean; a lognormal's mean would otherwise rest on values too rare to be drawn
_NORMAL_TAIL, _NORMAL_STEPS = 8.5, 2**13  # no uniform number of 53 bits reaches further, in standard deviations
_LOG_2 = 0.6931471805599453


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
            if kind in _BELL_SHAPED:
                if len(parameters) != 2 or not 0 < parameters[1] <= _MOST_DEVIATION * parameters[0]:
                    raise InputError(
                        f"{kind} takes [mean, standard deviation], both above 0 and the second at most "
                        f"{_MOST_DEVIATION} times the first, not {short_repr(values)}"
                    )
            elif names and (len(names) != len(parameters) or list(parameters) != sorted(parameters)):
                raise InputError(f"{kind} takes [{' <= '.join(names)}], not {short_repr(values)}")
            if kind == "integers" and not all(value.is_integer() for value in parameters):
                raise InputError(f"integers takes whole numbers, not {short_repr(values)}")
        return cls(kind, parameters)

    @classmethod
    def parse_count(cls, spec: Any, field: str, most: int) -> "Distribution":
        """As `parse`, for whole numbers from 1 up. Its `outcomes` can be listed.

        Args:
            spec: A number, or a table with `integers` or `choice`.
            field: What messages call it.
            most: The greatest value.
        """
        count = cls.parse(spec, field)
        if count.kind not in ("constant", "choice", "integers"):
            raise InputError(
                f"{field} must be a whole number, or drawn as {{integers = [3, 5]}} or {{choice = [3, 5]}}"
            )
        for value in count.parameters:
            check_integer(value, field, 1, most)
        return count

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
        """The mean of its draws. A normal distribution is cut off at 0, which raises its mean."""
        if self.kind == "normal":
            mean, deviation = self.parameters
            return mean + deviation * _standard_normal(-mean / deviation)[2]
        return self.parameters[0] if self.kind == "lognormal" else math.fsum(self.parameters) / len(self.parameters)

    @property
    def outcomes(self) -> list[int]:
        """The equally likely values of a distribution from `parse_count`."""
        values = list(map(int, self.parameters))
        return list(range(values[0], values[1] + 1)) if self.kind == "integers" else values

    def draw_factors(self, uniform: np.ndarray) -> np.ndarray:
        """As `draw`, within the limits of a factor, which one without bounds can pass.

        Args:
            uniform: Numbers from 0 up to 1.
        """
        drawn = self.draw(uniform)
        return drawn.clip(1 / MAX_FACTOR, MAX_FACTOR) if self.kind in ("exponential", *_BELL_SHAPED) else drawn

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
        if self.kind == "integers":
            low, high = self.parameters
            return low + np.floor((high - low + 1) * uniform)
        if self.kind == "normal":
            mean, deviation = self.parameters
            return np.maximum(mean + deviation * _normal_quantiles(uniform, -mean / deviation), 0.0)
        if self.kind == "lognormal":
            mean, deviation = self.parameters
            variance = portable_log(np.array(1 + (deviation / mean) * (deviation / mean)))
            return mean * portable_exp(np.sqrt(variance) * _normal_quantiles(uniform, -math.inf) - variance / 2)
        return np.array(self.parameters)[(uniform * len(self.parameters)).astype(int)]


def _normal_quantiles(uniform: np.ndarray, lowest: float) -> np.ndarray:
    """Of the standard normal distribution, cut off below `lowest`. Libraries differ in the last bit."""
    points, below, _ = _standard_normal(lowest)
    step = below.searchsorted(uniform, "right") - 1
    return points[step] + (points[step + 1] - points[step]) * (uniform - below[step]) / (below[step + 1] - below[step])


@lru_cache(maxsize=256)
def _standard_normal(lowest: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Evenly spaced points from `lowest` on, the chance of a value below each, and the mean."""
    lowest = max(lowest, -_NORMAL_TAIL)
    points = lowest + (_NORMAL_TAIL - lowest) / _NORMAL_STEPS * np.arange(_NORMAL_STEPS + 1)
    middles = (points[:-1] + points[1:]) / 2
    density = portable_exp(-middles * middles / 2)
    below = np.append(0.0, density.cumsum())
    return points, below / below[-1], math.fsum((middles * density).tolist()) / float(below[-1])


def portable_exp(x: np.ndarray) -> np.ndarray:
    """The exponential function from + - * / alone, for the same reason as `portable_log`."""
    exponent = np.rint(x / _LOG_2)
    rest, series = x - exponent * _LOG_2, np.ones_like(x)
    for term in range(14, 0, -1):
        series = 1 + series * rest / term
    return np.ldexp(series, exponent.astype(np.int32))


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
    return 2 * z * series + exponent * _LOG_2
