"""How often `evolve --instance`'s interval holds the true lead, and how often `dffl fit`'s check warns for nothing.

python benchmarks/interval_coverage.py coverage|alarms [HISTORIES [LATER_ORDERS]...]

Each history is drawn from a known line. The true lead is the mean over 1,000 other lists of the same length.
"""

import sys
from collections.abc import Callable

import numpy as np

from dffl_env import Instance, Line, Rule, Scenario, Stage, evaluate, fit_scenario
from dffl_env.rules.testbed import Testbed
from dffl_env.tables.template import template_instance
from dffl_lab.comparison.fit_check import check_fit
from dffl_lab.comparison.lead_interval import half_widths

Draw = Callable[[int, int], Instance]
"""A list with a number of orders, from a seed."""
FORMULAS = ["8*ST + PT", "0", "DD", "ST"]  # a good rule, and its rivals FIFO, EDD and SST
TRUTH_LISTS = 1000


def lists_of(scenario: Scenario) -> Draw:
    """Lists that start empty and are measured throughout."""
    return lambda orders, seed: scenario.replace(warmup_jobs=0, measured_jobs=orders, trailing_jobs=0).generate(
        seed, "train"
    )


def daily_batches(orders: int, seed: int) -> Instance:
    """One machine at load 0.8, with a release of 20 to 40 orders a day."""
    rng = np.random.default_rng(seed)
    release = np.repeat(np.arange(orders // 20 + 1) * 1440.0, rng.integers(20, 41, orders // 20 + 1))[:orders]
    times = rng.exponential(0.8 * 1440 / 30, (orders, 1))
    return Instance.from_arrays(Line([Stage("cut")]), release, times, due=release + rng.uniform(0, 1440, orders))


def lines() -> dict[str, Draw]:
    """The lines that histories are drawn from."""
    template = fit_scenario(template_instance(1500))
    return {
        "template's fit, load 0.7": lists_of(template.replace(load=0.7)),
        f"template's fit, load {max(template.loads()):.2f}": lists_of(template),
        "template's fit, load 0.97": lists_of(template.replace(load=0.97)),
        "template's fit, load 1.1": lists_of(template.replace(load=1.1)),
        "fit of the 40-order template": lists_of(fit_scenario(template_instance())),
        "daily batches": daily_batches,
    }


def coverage(draw: Draw, later: int, histories: int) -> str:
    """By rival, the share of intervals that hold the true lead, and of those that lie wholly above it."""
    seeds = range(2 * histories, 2 * histories + TRUTH_LISTS)
    scores = np.array([Testbed([draw(later, seed)], workers=1).objectives(FORMULAS)[:, 0] for seed in seeds])
    truth, agents, errors, widths = (scores - scores[:, :1]).mean(axis=0), [*map(Rule, FORMULAS)], [], []
    for seed in range(histories):
        earlier, judged = fit_scenario(draw(2 * later, 2 * seed)), draw(later, 2 * seed + 1)
        results = [evaluate(agent, judged) for agent in agents]
        errors.append([result.objective - results[0].objective for result in results] - truth)
        widths.append(half_widths(agents, results, earlier, 1))
    error, width = np.array(errors)[:, 1:], np.array(widths)[:, 1:]
    held, above = (np.abs(error) <= width).mean(axis=0), (error > width).mean(axis=0)
    return f"holds {held.round(3)}, above {above.round(3)}"


def alarms(draw: Draw, later: int, histories: int) -> str:
    """The number of warnings on histories of a line that never changes."""
    drawn = (draw(3 * later, seed) for seed in range(histories))
    count = sum(bool(check_fit(history, fit_scenario(history)).disagreements) for history in drawn)
    return f"{count} of {histories} warn"


if __name__ == "__main__":
    measure = {"coverage": coverage, "alarms": alarms}[sys.argv[1]]
    for name, draw in lines().items():
        for later in map(int, sys.argv[3:] or (100, 500)):
            found = measure(draw, later, int(sys.argv[2]) if len(sys.argv) > 2 else 100)
            print(f"{name}, {3 * later:,} orders: {found}", flush=True)
