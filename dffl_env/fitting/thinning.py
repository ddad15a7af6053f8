"""Chooses the orders of a long history that its fit keeps."""

import numpy as np

from ..common.errors import InputError
from .releases import Releases

KEPT_ORDERS = 2000
# A stage's work varies far more between routes. A small sample would have one false bottleneck, and the rest too idle.
_KEPT_ROUTES = 10_000
_STRETCH = 50  # a longer history is thinned in stretches of this many consecutive orders
# Where orders come in batches, lengths count in cycles from one large release to the next.
_KEPT_CYCLES, _STRETCH_CYCLES = 40, 5
_KEPT_PERIODS, _KEPT_ORDERS_OF_PERIODS = 8, 10_000


def latest_periods(release: np.ndarray, period: float, most: int) -> int:
    """The first order to keep on a line with shifts: eight periods or 10,000 orders, and no more than `most`."""
    in_periods = len(release) - int(np.searchsorted(release, release[-1] - _KEPT_PERIODS * period))
    dropped = len(release) - min(max(in_periods, _KEPT_ORDERS_OF_PERIODS), most)
    return int(np.searchsorted(release, release[dropped - 1], "right")) if dropped > 0 else 0


def thinned(releases: Releases, most: int, has_routes: bool = False) -> np.ndarray:
    """The orders to keep: stretches spread evenly over the history, each from the first order of a release."""
    count, wanted = int(releases.sizes.sum()), min(_KEPT_ROUTES, most) if has_routes else KEPT_ORDERS
    if releases.are_batches:
        return _thinned_batches(releases, wanted, most)
    if count <= wanted:
        return np.arange(count)
    stretches = _stretches(releases, _STRETCH)
    return np.concatenate(_spread(stretches, max(len(stretches) * wanted // count, 1)))[:wanted]


def _thinned_batches(releases: Releases, fewest: int, most: int) -> np.ndarray:
    """Whole releases only, and enough for many cycles if no more than `most` orders allow it."""
    count, largest = int(releases.sizes.sum()), int(releases.sizes.max())
    if largest > most:
        raise InputError(
            f"{largest:,} orders have the same release, and a fit of this line keeps at most {most:,}; "
            "'dffl compare --instance' ranks the agents on such a list as it is"
        )
    room = min(max(fewest, round(_KEPT_CYCLES * releases.cycle)), most)
    if count <= room:
        return np.arange(count)
    stretches = _stretches(releases, max(_STRETCH, min(round(_STRETCH_CYCLES * releases.cycle), room // 8)))
    for wanted in range(max(len(stretches) * room // count, 1), 0, -1):
        if len(kept := np.concatenate(_spread(stretches, wanted))) <= most:
            return kept
    return kept[: releases.firsts[releases.firsts <= kept[0] + most][-1] - kept[0]]


def _stretches(releases: Releases, length: int) -> list[np.ndarray]:
    firsts = releases.firsts
    cuts = np.unique(firsts[np.searchsorted(firsts, np.arange(0, firsts[-1] + 1, length))])
    return np.split(np.arange(releases.sizes.sum()), cuts[1:])


def _spread(stretches: list[np.ndarray], wanted: int) -> list[np.ndarray]:
    return [stretches[(2 * index + 1) * len(stretches) // (2 * wanted)] for index in range(wanted)]
