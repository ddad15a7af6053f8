"""How orders fall into releases. A release is all the orders that arrive at one instant."""

from typing import NamedTuple

import numpy as np

# Times that are rounded to the minute make a few single orders coincide. That is no batch.
_CHANCE_CYCLE, _CHANCE_SIZE = 1.5, 5


class Releases(NamedTuple):
    """The index of each release's first order, and its number of orders."""

    firsts: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, gaps: np.ndarray) -> "Releases":
        """The releases of a list of orders.

        Args:
            gaps: Each order's time since the one before. The first is above 0.
        """
        firsts = np.flatnonzero(gaps > 0)
        return cls(firsts, np.diff(firsts, append=len(gaps)))

    @property
    def large_size(self) -> float:
        """The size of the releases that cause the waiting, which grows with the square of a release's size."""
        return self._moment(3) / self._moment(2)

    @property
    def cycle(self) -> float:
        """The number of orders from one large release to the next.

        >>> Releases.of(np.array([1, 0, 0, 1, 0, 0])).cycle
        3.0
        """
        return self.large_size**2 * self._moment(1) / self._moment(2)

    @property
    def are_batches(self) -> bool:
        """Whether orders arrive together by more than chance."""
        return self.cycle >= _CHANCE_CYCLE or int(self.sizes.max()) > _CHANCE_SIZE

    def _moment(self, power: int) -> int:
        """In whole numbers, so that it is the same on every machine."""
        sizes, counts = np.unique(self.sizes, return_counts=True)
        return sum(size**power * count for size, count in zip(sizes.tolist(), counts.tolist(), strict=True))
