"""How far one agent's lead over another would move on other order lists of the same kind and length.

Orders share their queues, often for a good part of a list, so one list's own scatter says too little. The spread
comes from playing the agents on resampled lists. `benchmarks/interval_coverage.py` measures the coverage.
"""

import math
from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from dffl_env import Agent, InputError, Instance, Objective, Result, Scenario, evaluate
from dffl_env.common.parallel import thread_map
from dffl_env.fitting.fit import fit_history
from dffl_env.model.fields import BACKLOG
from dffl_env.model.objective import TERMS
from dffl_env.simulation.open_time import paused_time

from ..scoring.statistics import CONFIDENCE, Estimate, estimate

STRETCHES = 10
LISTS = 20


def half_widths(
    agents: Sequence[Agent], results: Sequence[Result], earlier: Scenario, workers: int | None = None
) -> np.ndarray:
    """Half the 95% interval of each agent's objective minus the first one's.

    It is the widest of three: from lists like the earlier orders, from lists like the judged ones, and from stretches
    of the judged list itself. A list that was quiet by luck understates its own spread, and the earlier orders make
    up for that. The stretches catch a trend, which resampling loses.

    It is NaN if one release holds all orders, or if the list starts with a backlog, as no resampled list does.

    Args:
        agents: The agents, of which the first is compared with each.
        results: Their results on the judged list.
        earlier: A fit of other orders of the same line.
        workers: The number of threads; by default one for each core.
    """
    from scipy.special import stdtrit

    judged, objective = results[0].instance, Objective.parse(results[0].objective_formula)
    releases = len(np.unique(judged.release[judged.measured]))
    if releases < 2 or BACKLOG in judged.features:
        return np.full(len(agents), math.nan)
    spreads = [_spreads(agents, scenario, judged, objective, workers) for scenario in (earlier, *_own_fit(judged))]
    resampled = stdtrit(min(LISTS, releases) - 1, (1 + CONFIDENCE) / 2) * np.max(spreads, axis=0)
    costs = [_costs(result, objective) for result in results]
    return np.maximum(resampled, [_over_stretches(each - costs[0], judged).half_width for each in costs])


def _own_fit(judged: Instance) -> list[Scenario]:
    try:
        return [fit_history(judged).scenario]
    except InputError:  # no work to resample, or a release too large to keep
        return []


def _spreads(
    agents: Sequence[Agent], scenario: Scenario, judged: Instance, objective: Objective, workers: int | None
) -> np.ndarray:
    """The standard deviation of each lead, over lists that start empty and are measured as the judged one is."""
    whole = scenario.replace(warmup_jobs=0, measured_jobs=len(judged), trailing_jobs=0)

    def objectives(seed: int) -> list[float]:
        alike = whole.generate(seed, "validation").take(measured=judged.measured, scenario=judged.scenario)
        # By agent and not by seed, since an agent with a state cannot play two lists at once.
        return list(thread_map(lambda agent: evaluate(agent, alike, objective=objective).objective, agents, workers))

    scores = np.array([objectives(seed) for seed in range(LISTS)])
    return (scores - scores[:, :1]).std(axis=0, ddof=1)


def _costs(result: Result, objective: Objective) -> np.ndarray:
    """Each measured order's part in the objective, in order of release. A maximum is no sum of parts, and has none."""
    instance, schedule = result.instance, result.schedule
    measured, rows = instance.measured, schedule.rows
    completion, weight = schedule.completions()[measured], instance.weight[measured]
    tardiness = np.maximum(completion - instance.due[measured], 0.0)
    setups = rows["start"] - rows["setup_start"] - paused_time(schedule, "start") if objective.setup else None
    parts = {
        "flow": weight * (completion - instance.release[measured]),
        "tardiness": weight * tardiness,
        "late": weight * (tardiness > 0),
        "setup": np.bincount(rows["job"], setups, len(instance))[measured],
    }
    return objective.value(SimpleNamespace(**dict.fromkeys(TERMS, np.zeros(len(completion))) | parts))


def _over_stretches(differences: np.ndarray, judged: Instance) -> Estimate:
    """The method of batch means, with whole releases in each stretch."""
    firsts = np.unique(judged.release[judged.measured], return_index=True)[1]
    cuts = firsts[np.abs(firsts[1:, None] - np.arange(1, STRETCHES) * len(differences) / STRETCHES).argmin(axis=0) + 1]
    return estimate(np.array([part.mean() for part in np.split(differences, np.unique(cuts))]))
