"""The terminals of a pair, which may not be able to start yet.

For a candidate they are those of `terminals`, but that `OST`, `OFREE` and `OREADY` go by the job's other pairs.
"""

import numpy as np

from .. import timing
from ..compiling.branchless import lesser, pick
from ..compiling.jit import inlined
from ..state import Sim
from .terminals import (
    Terminal,
    compare_machines,
    compares_machines,
    job_value,
    machine_value,
    or_if_alone,
    reads_machine,
)


@inlined
def load_pair_terminal(sim: Sim, terminal: int, pairs: np.ndarray, memo: np.record, out: np.ndarray) -> None:
    """One terminal before `NIQ`, for all the pairs of a decision. `memo` is an empty MEMO."""
    if reads_machine(terminal) or compares_machines(terminal):
        load_by_machine(sim, terminal, pairs, len(pairs), memo, out)
        return
    for index in range(len(pairs)):
        is_new = index == 0 or pairs[index].operation != pairs[index - 1].operation
        out[index] = value_of_job(sim, terminal, pairs[index]) if is_new else out[index - 1]


@inlined
def value_of_job(sim: Sim, terminal: int, pair: np.record) -> float:
    """A terminal that is the same on every machine."""
    return 0.0 if terminal == Terminal.WAIT and pair.is_inbound else job_value(sim, terminal, pair.operation)


@inlined
def load_by_machine(sim: Sim, terminal: int, pairs: np.ndarray, count: int, memo: np.record, out: np.ndarray) -> None:
    """One that may differ between a job's machines, for the first `count` of a decision's remaining pairs.

    `memo` is as the call for the pairs before these left it.
    """
    clock = sim.clock[0]
    if terminal == Terminal.ST:
        for index in range(count):
            out[index] = pairs[index].setup
    elif terminal == Terminal.GAP:
        for index in range(count):
            out[index] = max(pairs[index].arrives_in - pairs[index].free_in, 0.0)
    elif terminal == Terminal.LAG:
        for index in range(count):
            out[index] = max(pairs[index].free_in - pairs[index].arrives_in, 0.0)
    elif terminal == Terminal.TTS:
        for index in range(count):
            out[index] = max(pairs[index].arrives_in, pairs[index].free_in)
    elif terminal == Terminal.TTE:
        for index in range(count):
            pair = pairs[index]
            processing = timing.planned_time(sim, clock.stage, pair.operation, pair.machine)
            start = clock.now + max(pair.arrives_in, pair.free_in)
            out[index] = timing.planned_end(sim, pair.machine, start, pair.setup, processing)[1] - clock.now
    elif terminal == Terminal.RELPT:
        for index in range(count):
            pair = pairs[index]
            if pair.operation != memo.operation:
                memo.operation, memo.value = pair.operation, compare_machines(sim, terminal, pair.operation)[0]
            out[index] = timing.planned_time(sim, clock.stage, pair.operation, pair.machine) / memo.value
    elif compares_machines(terminal):
        for index in range(count):
            if pairs[index].operation != memo.operation:
                _compare_pairs(sim, terminal, pairs[np.uint64(index) :], memo)
            out[index] = pick(pairs[index].machine == memo.machine, memo.second, memo.value)
    else:
        for index in range(count):
            out[index] = machine_value(sim, terminal, pairs[index].operation, pairs[index].machine)


@inlined
def _compare_pairs(sim: Sim, terminal: int, pairs: np.ndarray, memo: np.record) -> None:
    """As `compare_machines`, for the job whose pairs come first."""
    operation, best, least, second = pairs[0].operation, pairs[0].machine, np.inf, np.inf
    for index in range(len(pairs)):
        pair = pairs[np.uint64(index)]
        if pair.operation != operation:
            break
        value = pick(terminal != Terminal.OST, pair.planned_lag, 0.0) + pick(
            terminal != Terminal.OFREE, pair.setup, 0.0
        )
        best, least, second = (
            pick(value < least, pair.machine, best),
            lesser(least, value),
            lesser(second, max(least, value)),
        )
    memo.operation, memo.machine, memo.value, memo.second = operation, best, least, or_if_alone(sim, terminal, second)
