"""What a plan pays for each way in which it differs from an old one."""

from typing import NamedTuple

import numpy as np

from dffl_env.kernel_api import inlined, record

FIRST, NONE = -1, -2  # in place of the operation before. The second also stands for no machine.
CHARGE = record(
    machine="i4",
    previous="i4",
    operation="u4",  # its index in a shop's `operations`
    machine_price="f8",
    place_price="f8",
    paid="f8",  # for its present machine and place
    frozen_setup="f8",  # with this setup, it ends by the next only if it starts on time
    frozen_end="f8",
    frozen_price="f8",
    frozen_rate="f8",  # slight beside the price, but it shows the search the way back
)
MACHINE_PRICE, PLACE_PRICE, PROMISE_PRICE = 1.0, 0.5, 5.0  # in delays of a median job by a mean operation's time
_FROZEN_SLOPE = 1e-3


class Charges(NamedTuple):
    """The arrays are by row of the instance's `routes`, but for `promises`, which is by job."""

    machines: np.ndarray  # counted over all stages
    previous: np.ndarray  # the operation before it on its machine
    factors: np.ndarray  # on the prices of those two
    frozen_starts: np.ndarray  # 0 if it is not frozen
    frozen_setups: np.ndarray
    frozen_ends: np.ndarray  # infinite if it is not
    promises: np.ndarray
    scale: float
    frozen_price: float

    def records(self, operations: np.ndarray, unit: float, mean_time: float) -> np.ndarray:
        """`unit` is the cost of delaying a median job by the mean time."""
        charges, frozen_price = np.zeros(len(operations), CHARGE), self.frozen_price * np.isfinite(self.frozen_ends)
        prices = self.factors * self.scale * unit
        charges["machine"], charges["previous"], charges["operation"] = self.machines, self.previous, operations
        charges["machine_price"] = (self.machines != NONE) * MACHINE_PRICE * prices + frozen_price
        charges["place_price"] = (self.previous != NONE) * PLACE_PRICE * prices
        charges["frozen_setup"], charges["frozen_end"] = self.frozen_setups, self.frozen_ends
        charges["frozen_price"] = frozen_price
        charges["frozen_rate"] = frozen_price * _FROZEN_SLOPE / mean_time
        return charges


@inlined
def place_cost(
    charges: np.ndarray, operation: np.record, previous: np.record, machine: int, setup: float, is_made: bool
) -> float:
    """What an operation pays behind another on a machine, over what it pays now."""
    if len(charges) == 0:
        return 0.0
    charge, before = charges[operation.source], np.int64(previous.source) if previous.place > 0 else FIRST
    price = charge.machine_price * (machine != charge.machine) + charge.place_price * (before != charge.previous)
    price += charge.frozen_price * (setup != charge.frozen_setup)
    change, charge.paid = price - charge.paid, price if is_made else charge.paid
    return change


@inlined
def refund(charges: np.ndarray, operation: np.record) -> float:
    """For one that leaves the plan."""
    if len(charges) == 0:
        return 0.0
    paid, charges[operation.source].paid = charges[operation.source].paid, 0.0
    return paid


@inlined
def frozen_cost(charges: np.ndarray, source: int, end: float) -> float:
    if len(charges) == 0 or end <= charges[source].frozen_end:
        return 0.0
    return charges[source].frozen_price + charges[source].frozen_rate * (end - charges[source].frozen_end)


@inlined
def frozen_change(charges: np.ndarray, operation: np.record, end: float) -> float:
    """The cost of this end in place of its own."""
    return frozen_cost(charges, operation.source, end) - frozen_cost(charges, operation.source, operation.end)
