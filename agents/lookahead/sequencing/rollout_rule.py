"""The holding rule that takes the decisions inside a rollout: the main terms of `evolved`, written out for speed."""

import numpy as np

from dffl_env.kernel.candidates import can_hold
from dffl_env.kernel.compiling.branchless import lesser, pick
from dffl_env.kernel.compiling.jit import subroutine
from dffl_env.kernel.pairs import NOT_YET, list_pairs, match
from dffl_env.kernel.state import Sim, record
from dffl_env.kernel.timing import planned_time

# Each is the price of a minute, in minutes of setup. Those that end in `crowd` are for each waiting job per machine.
RULE_PRICES = record(
    rule_gap="f8",  # that the machine would stand idle
    rule_gap_crowd="f8",
    rule_lag="f8",  # that the job would wait
    rule_other="f8",  # 1 over that of the job's least setup on another machine, which counts in favour of this one
    rule_other_crowd="f8",
    rule_other_lag="f8",  # of its wait for that machine, as a part of that setup
    rule_processing="f8",  # for a job of weight 1
    rule_weight="f8",  # mean operations to add to the processing time, so that weights count for short jobs too
    rule_slower="f8",  # that the job takes longer here than on its fastest machine
)


@subroutine
def choose(sim: Sim, prices: np.record, unit: float, pairs: np.ndarray) -> int:
    """A candidate, or HOLD. `unit` is a mean operation, and `pairs` is scratch space."""
    here, count, may_hold = sim.clock[0].stage, list_pairs(sim, pairs), can_hold(sim)
    stage = sim.stages[here]
    crowd = stage.waiting / stage.machines
    gap_price = prices.rule_gap + prices.rule_gap_crowd * crowd
    other_price = 1 / (prices.rule_other + prices.rule_other_crowd * crowd)
    first = np.uint32(0)
    while first < count:
        job, stop, least, second, fastest = pairs[first].job, pairs[first].stop, np.inf, np.inf, np.inf
        for index in range(first, stop):
            pair = pairs[index]
            pair.priority = ready = pair.setup + prices.rule_other_lag * pair.planned_lag
            second, least = lesser(second, max(least, ready)), lesser(least, ready)
            fastest = lesser(fastest, planned_time(sim, here, job, pair.machine))
        second, per_weight = second if second < np.inf else stage.mean_setup, 1 / sim.jobs[job].weight
        for index in range(first, stop):
            pair, time = pairs[index], planned_time(sim, here, job, pairs[index].machine)
            gap = pair.arrives_in - pair.free_in
            value = pair.setup + max(gap_price * gap, -prices.rule_lag * gap) + prices.rule_slower * (time - fastest)
            value += prices.rule_processing * (time + prices.rule_weight * unit) * per_weight
            value -= other_price * pick(pair.priority == least, second, least)
            pair.priority = pick(may_hold | (pair.candidate != NOT_YET), value, np.inf)
        first = stop
    choice = match(pairs[: np.uint64(count)])
    return choice if may_hold else max(choice, 0)  # even if every value has overflowed
