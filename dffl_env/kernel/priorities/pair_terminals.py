"""The terminals of a pair, which may not be able to start yet. For a candidate they are those of `terminals`."""

import numpy as np

from .. import timing
from ..compiling.branchless import lesser, pick
from ..compiling.jit import inlined
from ..state import Sim
from .terminals import Terminal, terminal_value

_BY_MACHINE = ("PT", "LOGPT", "WTTD", "WSLACK", "TTC", "RELPT")
_DEPENDS_ON_MACHINE = np.array([terminal.name in _BY_MACHINE for terminal in Terminal])


@inlined
def load_pair_terminal(sim: Sim, terminal: int, pairs: np.ndarray, out: np.ndarray) -> None:
    """One terminal before `NIQ`, for all the pairs of a decision."""
    clock = sim.clock[0]
    if terminal == Terminal.ST:
        for index in range(len(pairs)):
            out[index] = pairs[index].setup
    elif terminal == Terminal.GAP:
        for index in range(len(pairs)):
            out[index] = max(pairs[index].arrives_in - pairs[index].free_in, 0.0)
    elif terminal == Terminal.LAG:
        for index in range(len(pairs)):
            out[index] = max(pairs[index].free_in - pairs[index].arrives_in, 0.0)
    elif terminal == Terminal.TTS:
        for index in range(len(pairs)):
            out[index] = max(pairs[index].arrives_in, pairs[index].free_in)
    elif Terminal.OST <= terminal <= Terminal.OREADY:
        _load_least_elsewhere(sim, terminal, pairs, out)
    elif terminal == Terminal.TTE:
        for index in range(len(pairs)):
            pair = pairs[index]
            processing = timing.planned_time(sim, clock.stage, pair.job, pair.machine)
            start = clock.now + max(pair.arrives_in, pair.free_in)
            out[index] = timing.planned_end(sim, pair.machine, start, pair.setup, processing)[1] - clock.now
    else:
        _load_plain(sim, terminal, pairs, out)


@inlined
def _load_plain(sim: Sim, terminal: int, pairs: np.ndarray, out: np.ndarray) -> None:
    """A value that a job has on every machine is worked out once."""
    stage = sim.stages[sim.clock[0].stage]
    by_machine = _DEPENDS_ON_MACHINE[terminal] and (stage.unequal or sim.clock[0].has_closings)
    first = np.uint32(0)
    while first < len(pairs):
        pair = pairs[first]
        stop = np.uint32(first + 1) if by_machine else pair.stop
        has_not_waited = terminal == Terminal.WAIT and pair.is_inbound
        value = 0.0 if has_not_waited else terminal_value(sim, terminal, pair.job, pair.machine)
        for index in range(first, stop):
            out[index] = value
        first = stop


@inlined
def _load_least_elsewhere(sim: Sim, terminal: int, pairs: np.ndarray, out: np.ndarray) -> None:
    """`OST`, `OFREE` or `OREADY`: the least of a job's values, or the second least for the pair that has the least."""
    with_lag, with_setup = terminal != Terminal.OST, terminal != Terminal.OFREE
    if_none = sim.stages[sim.clock[0].stage].mean_setup if with_setup else 0.0
    first = np.uint32(0)
    while first < len(pairs):
        stop, least, second = pairs[first].stop, np.inf, np.inf
        for index in range(first, stop):
            value = pick(with_lag, pairs[index].planned_lag, 0.0) + pick(with_setup, pairs[index].setup, 0.0)
            out[index], second, least = value, lesser(second, max(least, value)), lesser(least, value)
        for index in range(first, stop):
            out[index] = pick(out[index] == least, second if second < np.inf else if_none, least)
        first = stop
