"""Tunes the parameters of each ATCS, and of COVERT, by a grid search."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dffl_env import Objective, Scenario, evaluate
from dffl_env.common.checks import check_option
from dffl_env.rules.reference import SST, reference_rule
from dffl_env.rules.testbed import Testbed
from dffl_env.rules.variants import GENERAL
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.scenario import DEFAULT_SCENARIO
from dffl_env.scenarios.sources import ScenarioLike, Source, as_source

from .heuristics.apparent_cost import FORMULAS, CostRule, Parameters, formula_for, shipped_variants

_MOST_JOBS = 20_000  # of warm-up and measured jobs together; a longer run is shortened
_LOOKS_PER_OPERATION = 10  # what starting an operation costs, in looks at a waiting job
_USUAL_EFFORT = 250_000  # in such looks; a run of the default scenario takes a little less


class Grid(NamedTuple):
    """A coarse grid, a fine one around its best point, and a final among the best few. Seeds count from 0.

    Args:
        coarse: The values of each parameter.
        steps: The fine grid, as factors on the best coarse point.
        seeds: How many runs each point gets on the coarse grid, on the fine one, and in the final.
        finalists: How many points reach the final.
        final_split: The split of the final. The grids are played on the train split.
    """

    coarse: Mapping[str, Sequence[float]]
    steps: Mapping[str, Sequence[float]]
    seeds: tuple[int, int, int]
    finalists: int = 6
    final_split: str = "train"

    def thinned(self, divisor: int) -> "Grid":
        """The same with fewer seeds."""
        coarse, fine, final = (max(count // divisor, 1) for count in self.seeds)
        return self._replace(seeds=(coarse, fine, final))


def powers_of_two(first: float, last: float, step: float) -> list[float]:
    """With exponents from `first` to `last`."""
    return (2.0 ** np.arange(first, last + step / 2, step)).tolist()


_ATCS_GRID = Grid(
    {"k1": powers_of_two(-1, 9, 2), "k2": powers_of_two(-7, 3, 2)},
    dict.fromkeys(("k1", "k2"), (1, 0.707, 1.41, 0.5, 2)),  # 1 stands first, and so wins a tie
    seeds=(8, 20, 60),
)
GRIDS = {
    "ATCS": _ATCS_GRID,
    "WATCS": _ATCS_GRID,
    "COVERT": Grid({"k": powers_of_two(-2, 12, 1)}, {"k": (1, 0.707, 1.41)}, seeds=(16, 60, 60), finalists=1),
    "ATCS-HOLD": Grid(
        {"k1": (1, 4, 16, 64), "k2": (1 / 64, 1 / 16, 0.25, 1), "gap": (0.5, 1.2), "lag": (0.3, 0.6)},
        {"k1": (1, 0.5, 2), "k2": (1, 0.5, 2), "gap": (1, 0.7, 1.4), "lag": (1,)},
        seeds=(2, 5, 24),
        finalists=4,
    ),
}


def tune(
    rule: str,
    scenario: ScenarioLike = DEFAULT_SCENARIO,
    *,
    alpha: float | None = None,
    objective: Objective | str | None = None,
    workers: int | None = None,
) -> CostRule:
    """A kind of ATCS, or COVERT, tuned for a line and an objective. The rule has the result as its `parameters`.

    It plays up to 1,200 runs of the train split, and fewer where runs or queues are long. Their number follows from the
    rule and the scenario, so the result repeats exactly. The parameters that ship are among those tried.

    Args:
        rule: "ATCS", "WATCS", "ATCS-HOLD" or "COVERT", in any letter case.
        scenario: A `Scenario`, its name or its TOML file, a function `(seed, split) -> Instance`, or lists of
            instances by split.
        alpha: Short for the objective `alpha*flow + (1 - alpha)*tardiness`.
        objective: What to tune for in place of `alpha`, such as "flow + 100*late". With neither, it is the scenario's.
        workers: The number of threads; by default one for each core. The result never depends on it.

    >>> line = Scenario(stages=1, warmup_jobs=10, measured_jobs=20)
    >>> sorted(tune("ATCS", line, objective="tardiness").parameters)
    ['k1', 'k2']
    """
    rule = check_option(rule.upper() if isinstance(rule, str) else rule, "rule", FORMULAS)
    line = _shortened(as_source(scenario, "train"))
    if isinstance(line, ListedInstances):
        line.check_learnable("train")
    goal = Objective.of(objective, alpha, line)
    sample, variants = line.generate(0, "train"), shipped_variants(rule)
    shipped = variants.get(line.named_line or GENERAL, variants[GENERAL])
    trial = evaluate(formula_for(rule, shipped, sample.line), sample)
    gap = line.mean_gap(sample.line) if isinstance(line, Scenario) else (trial.makespan or 1) / len(sample)
    queue = trial.mean_flow_time / gap / len(sample.stages)  # by Little's law
    effort = len(trial.schedule.rows) * (_LOOKS_PER_OPERATION + min(queue, len(sample)))
    grid = GRIDS[rule].thinned(max(math.ceil(effort / _USUAL_EFFORT), 1))
    if rule in ("ATCS", "WATCS") and reference_rule([sample]) != SST:  # without changeovers, k2 has no effect
        grid = grid._replace(coarse={**grid.coarse, "k2": (1,)}, steps={**grid.steps, "k2": (1,)})
    return CostRule(rule, grid_search(rule, [line], goal, grid, workers, [shipped]), sample.line)


def grid_search(
    rule: str,
    scenarios: Sequence[Source],
    objective: Objective,
    grid: Grid,
    workers: int | None = None,
    rivals: Sequence[Parameters] = (),
) -> Parameters:
    """The parameters with the least product of the scenarios' mean objectives. `rivals` join the final."""

    def ranked(points: Sequence[Parameters], split: str, seeds: int) -> list[Parameters]:
        scores = np.zeros(len(points))
        for scenario in scenarios:
            instances = [scenario.generate(seed, split) for seed in range(seeds)]
            formulas = [formula_for(rule, point, instances[0].line) for point in points]
            scores += np.log(Testbed(instances, objective, workers).objectives(formulas).mean(axis=1) + 1e-9)
        return [points[index] for index in np.argsort(scores, kind="stable")]

    coarse_seeds, fine_seeds, final_seeds = grid.seeds
    best = ranked(_points(grid.coarse), "train", coarse_seeds)[0]
    fine = {name: [float(f"{best[name] * step:.3g}") for step in grid.steps[name]] for name in best}
    finalists = ranked(_points(fine), "train", fine_seeds)[: grid.finalists]
    return ranked([*rivals, *finalists], grid.final_split, final_seeds)[0]


def _points(values: Mapping[str, Sequence[float]]) -> list[Parameters]:
    return [dict(zip(values, point, strict=True)) for point in itertools.product(*values.values())]


def _shortened(scenario: Source) -> Source:
    if not isinstance(scenario, Scenario):
        return scenario
    if (share := _MOST_JOBS / (scenario.warmup_jobs + scenario.measured_jobs)) >= 1:
        return scenario
    warmup, measured = (math.ceil(share * jobs) for jobs in (scenario.warmup_jobs, scenario.measured_jobs))
    trailing = scenario.trailing_jobs and math.ceil(share * scenario.trailing_jobs)
    return scenario.replace(warmup_jobs=warmup, measured_jobs=measured, trailing_jobs=trailing)
