"""Fits a scenario to an order history."""

import numpy as np

from ..errors import InputError
from ..instance import Instance
from .history import History, Orders, mean_work
from .scenario import FittedScenario

KEPT_ORDERS = 2000
_STRETCH = 50  # a longer history is thinned in stretches of this many consecutive orders
_DIGITS = 10  # subtracting times leaves noise beyond these, which would only clutter the file
_SHORTEST_WINDOW = 100


def fit_scenario(instance: Instance, name: str = "fitted") -> FittedScenario:
    """A scenario that resamples the instance's orders, on the same line and at the same load.

    >>> from dffl_env import Job, Stage
    >>> jobs = [Job("A", {"cut": 6}, release=0), Job("B", {"cut": 10}, release=10)]
    >>> fit_scenario(Instance([Stage("cut")], jobs)).loads()
    (0.8,)
    """
    count, span = len(instance), float(instance.release[-1] - instance.release[0])
    if span == 0:
        raise InputError(
            "all orders have the same release, so there are no arrivals to fit; "
            "'dffl compare --instance' ranks the agents on such a list as it is"
        )
    gaps = np.diff(instance.release, prepend=instance.release[0])
    gaps[0] = span / np.count_nonzero(gaps)  # unknown, so the mean time between releases
    orders = Orders(_rounded(gaps), _rounded(instance.due - instance.release), instance.family, instance.processing)
    history = History.of(instance.line, orders.take(_thinned(gaps)))

    machines = [stage.machines for stage in instance.stages]
    # A sample's orders are a little larger or smaller than the whole's, and scores are very sensitive to the load.
    sample_work, whole_work = (
        max(np.add(*work) / machines) for work in (history.work, mean_work(instance.line, orders))
    )
    window = max(count // 2, _SHORTEST_WINDOW)
    return FittedScenario(
        name=name,
        history=history,
        machines=machines,
        interarrival_mean=float(f"{gaps.mean() * sample_work / whole_work:.{_DIGITS}g}"),
        warmup_jobs=min(FittedScenario.warmup_jobs, window),
        measured_jobs=min(FittedScenario.measured_jobs, window),
    )


def _thinned(gaps: np.ndarray) -> np.ndarray:
    """The orders to keep: stretches spread evenly over the history, each from the first order of a release."""
    if len(gaps) <= KEPT_ORDERS:
        return np.arange(len(gaps))
    firsts = np.flatnonzero(gaps > 0)
    cuts = np.unique(firsts[np.searchsorted(firsts, np.arange(0, firsts[-1] + 1, _STRETCH))])
    stretches = np.split(np.arange(len(gaps)), cuts[1:])
    wanted = max(len(stretches) * KEPT_ORDERS // len(gaps), 1)
    chosen = [stretches[(2 * index + 1) * len(stretches) // (2 * wanted)] for index in range(wanted)]
    return np.concatenate(chosen)[:KEPT_ORDERS]


def _rounded(times: np.ndarray) -> np.ndarray:
    return np.array([float(f"{time:.{_DIGITS}g}") for time in times.tolist()])
