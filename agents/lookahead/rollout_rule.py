"""The holding rule that takes the decisions inside a rollout: the general `composite`, cut short for speed."""

import numpy as np

from dffl_env.kernel_api import (
    NOT_YET,
    PairTable,
    Sim,
    can_hold,
    inlined,
    job_of,
    lesser,
    list_pairs,
    match,
    pick,
    planned_time,
    record,
)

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


@inlined
def choose(sim: Sim, prices: np.record, unit: float, table: PairTable) -> int:
    """A candidate, or HOLD. `unit` is a mean operation, and `table` is scratch space."""
    here, may_hold, (count, jobs) = sim.clock[0].stage, can_hold(sim), list_pairs(sim, table)
    stage, pairs = sim.stages[here], table.pairs
    crowd = stage.waiting / stage.machines
    gap_price = prices.rule_gap + prices.rule_gap_crowd * crowd
    other_price = 1 / (prices.rule_other + prices.rule_other_crowd * crowd)
    for job in range(jobs):
        first, stop = table.jobs[job].first, table.jobs[job].stop
        operation, least, second, fastest = pairs[first].operation, np.inf, np.inf, np.inf
        for index in range(first, stop):
            pair = pairs[index]
            pair.priority = ready = pair.setup + prices.rule_other_lag * pair.planned_lag
            second, least = lesser(second, max(least, ready)), lesser(least, ready)
            fastest = lesser(fastest, planned_time(sim, here, operation, pair.machine))
        second, per_weight = second if second < np.inf else stage.mean_setup, 1 / job_of(sim, operation).weight
        for index in range(first, stop):
            pair, time = pairs[index], planned_time(sim, here, operation, pairs[index].machine)
            gap = pair.arrives_in - pair.free_in
            value = pair.setup + max(gap_price * gap, -prices.rule_lag * gap) + prices.rule_slower * (time - fastest)
            value += prices.rule_processing * (time + prices.rule_weight * unit) * per_weight
            value -= other_price * pick(pair.priority == least, second, least)
            pair.priority = pick(may_hold | (pair.candidate != NOT_YET), value, np.inf)
    choice = match(pairs[: np.uint64(count)], table)
    return choice if may_hold else max(choice, 0)  # even if every value has overflowed
