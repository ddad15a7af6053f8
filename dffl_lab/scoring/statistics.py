"""Intervals and tests for replications that share their seeds.

A sample has a value for each seed. That of an agent with several training runs has a row of them for each run, and its
intervals then cover the luck of the training as well as that of the seeds.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

CONFIDENCE = 0.95
_LEAST_P = 1e-30


class Estimate(NamedTuple):
    """A mean and its 95% interval, whose ends are NaN with a single replication.

    Args:
        mean: The estimate itself.
        low: The interval's lower end.
        high: The interval's upper end.
    """

    mean: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """Half the length of the interval."""
        return (self.high - self.low) / 2

    @property
    def interval(self) -> list[float] | None:
        """The two ends as JSON holds them, or None if there is no interval."""
        return None if math.isnan(self.low) else [self.low, self.high]


class LowerBound(Estimate):
    """An estimate of a value that is at least this high."""


class UpperBound(Estimate):
    """An estimate of a value that is at most this high."""


def bounded(value: Estimate, is_too_low: bool, other_is_too_low: bool = False) -> Estimate:
    """A mean, difference or ratio, marked if just one of its sides is a lower bound. With both, it has no bound."""
    if is_too_low == other_is_too_low:
        return value
    return LowerBound(*value) if is_too_low else UpperBound(*value)


def bound_sign(value: Estimate) -> str:
    """What stands before the value in a table."""
    return "" if math.isnan(value.mean) else {LowerBound: ">=", UpperBound: "<="}.get(type(value), "")


def is_lopsided(value: Estimate) -> bool:
    """Whether ± would misstate the interval, as it does a wide one of a geometric mean."""
    return value.high - value.mean > 1.2 * (value.mean - value.low) + 1e-9 * abs(value.mean)


UNDEFINED = Estimate(math.nan, math.nan, math.nan)


def estimate(values: np.ndarray) -> Estimate:
    """Student's interval for the mean."""
    return paired_difference(values, np.zeros(1))


def paired_difference(values: np.ndarray, other: np.ndarray) -> Estimate:
    """The difference of two means over the same seeds."""
    mean, half_width = float(np.mean(_by_seed(values) - _by_seed(other))), _half_width(_spreads(values, other))
    return Estimate(mean, mean - half_width, mean + half_width)


def paired_ratio(values: np.ndarray, reference: np.ndarray) -> Estimate:
    """The ratio of two means over the same seeds, with its interval by the delta method."""
    scale = float(np.mean(reference))
    if scale == 0:
        return UNDEFINED
    ratio = float(np.mean(values)) / scale
    half_width = paired_difference(values, ratio * reference).half_width / scale
    return Estimate(ratio, ratio - half_width, ratio + half_width)


def geometric_mean_ratio(values: Sequence[np.ndarray], references: Sequence[np.ndarray]) -> Estimate:
    """The geometric mean of several lines' ratios, with its interval by the delta method on the logarithm.

    A seed draws much the same jobs on every line, and a training run is good or bad on all. So the lines are not
    independent, and they are averaged before the spread is taken.
    """
    means = np.array([[np.mean(sample) for sample in side] for side in (values, references)])
    if not (means > 0).all():
        return UNDEFINED
    own, other = (np.mean([sample / np.mean(sample) for sample in side], axis=0) for side in (values, references))
    centre, half_width = float(np.log(means[0] / means[1]).mean()), paired_difference(own, other).half_width
    return Estimate(math.exp(centre), math.exp(centre - half_width), math.exp(centre + half_width))


def paired_p_value(values: np.ndarray, other: np.ndarray | None = None) -> float:
    """The two-sided paired t-test. Unlike SciPy's, it has an answer for agents that never differ.

    With training runs, it is the level at which the interval of the difference just reaches 0.
    """
    from scipy.special import stdtr

    spreads = _spreads(values, np.zeros(1) if other is None else other)
    distance, error = abs(float(np.mean(spreads[0]))), math.hypot(*map(_standard_error, spreads))
    if error == 0:
        return float(distance == 0)
    if len(spreads) == 1 or math.isnan(error):
        return float(2 * stdtr(len(spreads[0]) - 1, -distance / error))
    from scipy.optimize import brentq

    def excess(log_level: float) -> float:
        return _half_width(spreads, math.exp(log_level)) - distance

    if excess(0) >= 0:
        return 1.0
    return 0.0 if excess(math.log(_LEAST_P)) <= 0 else math.exp(brentq(excess, math.log(_LEAST_P), 0))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for testing several differences at once. statsmodels' own collects garbage at every call."""
    order = np.argsort(p_values)
    corrected = np.maximum.accumulate(np.asarray(p_values, float)[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)[order.argsort()].tolist()


def p_values_against(best: int, samples: Sequence[np.ndarray] | np.ndarray) -> list[float]:
    """Paired t-tests of each sample against the one at `best`, with NaN for that one itself.

    The best was picked from the same data, so any pair could have been among these. Holm's correction therefore covers
    all pairs, which keeps the chance of any false finding within the level.
    """
    pairs = list(itertools.combinations(range(len(samples)), 2))
    corrected = dict(zip(pairs, holm([paired_p_value(samples[a], samples[b]) for a, b in pairs]), strict=True))
    return [corrected.get((min(row, best), max(row, best)), math.nan) for row in range(len(samples))]


def _by_seed(sample: np.ndarray) -> np.ndarray:
    return np.atleast_2d(sample).mean(axis=0)


def _spreads(values: np.ndarray, other: np.ndarray) -> list[np.ndarray]:
    """Each independent source of luck: the differences by seed, and either side's means by training run."""
    by_run = [sample.mean(axis=1) for sample in map(np.atleast_2d, (values, other)) if len(sample) > 1]
    return [_by_seed(values) - _by_seed(other), *by_run]


def _half_width(spreads: Sequence[np.ndarray], level: float = 1 - CONFIDENCE) -> float:
    """Student's half-widths, added in squares.

    Welch's degrees of freedom would give a shorter interval, but one that misses too often with two or three training
    runs, as benchmarks/training_run_coverage.py shows.
    """
    from scipy.special import stdtrit

    return math.hypot(*(float(stdtrit(len(each) - 1, level / 2)) * _standard_error(each) for each in spreads))


def _standard_error(values: np.ndarray) -> float:
    return float(np.std(values, ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else math.nan
