"""Plays a few rules on an order history and on its fit, to see whether the fit can stand in for the history."""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dffl_env.fitting.scenario import FittedScenario
from dffl_env.model.instance import Instance
from dffl_env.model.machine import Machine
from dffl_env.model.objective import Objective
from dffl_env.rules.testbed import Testbed
from dffl_env.scenarios.working_time import open_times

RULES = {"FIFO": "0", "SPT": "PT", "EDD": "DD", "SST": "ST"}
_MOST_LISTS, _FEWEST_LISTS = 30, 4
# Efforts count looks at a waiting order, for each rule. Lists beyond the fewest are played only while they are cheap.
_HISTORY_EFFORT, _FIT_EFFORT, _CHEAP_EFFORT = 1e8, 3e8, 5e7
_LOOKS_PER_OPERATION = 50  # what drawing, laying out and starting an operation cost, in the same measure
_CHANCE = 0.002  # for each of the ten comparisons
_LEAST_RANK_GAP, _LEAST_LEVEL_RATIO = 0.05, 1.5  # smaller differences mislead nobody


@dataclass(frozen=True)
class FitCheck:
    """The objectives of `RULES`, with alpha 0.5, on a history and on its fit.

    Args:
        orders: How many of the history's first orders were played; 0 if the check would have taken too long.
        lists: How many order lists of the fit were played.
        on_history: Each rule's objective on the history.
        on_fit: Each rule's mean objective on the fit.
        disagreements: A sentence for each way in which the two differ by more than chance.
    """

    orders: int = 0
    lists: int = 0
    on_history: dict[str, float] = field(default_factory=dict)
    on_fit: dict[str, float] = field(default_factory=dict)
    disagreements: tuple[str, ...] = ()

    @property
    def warning(self) -> str | None:
        """What to tell the user, unless the fit passed."""
        if not self.orders:
            return "the fit is not checked against the history: its queues are too long to play quickly."
        return f"the fit disagrees with the history. {' '.join(self.disagreements)}" if self.disagreements else None

    def to_dict(self) -> dict[str, Any]:
        """As `dffl fit --json` shows it. `agrees` is None if nothing was played."""
        return {
            "agrees": not self.disagreements if self.orders else None,
            "disagreements": list(self.disagreements),
            "orders_played": self.orders,
            "lists_played": self.lists,
            "rules": {name: {"history": self.on_history[name], "fit": self.on_fit[name]} for name in self.on_fit},
        }


def check_fit(history: Instance, scenario: FittedScenario) -> FitCheck:
    """Compare the rules' ranking and scores on the history with those on the fit's validation seeds.

    Args:
        history: The orders that were fitted. All of them count here, measured or not, as they do in the fit.
        scenario: Their fit.
    """
    played = _affordable_part(history)
    if played is not None and scenario.changeover_note:
        # Rules that ignore setups fall ever further behind, so only lists of one length can be compared.
        scenario = scenario.replace(warmup_jobs=0, measured_jobs=len(played), trailing_jobs=0)
    if played is None or len(lists := _affordable_lists(scenario)) < _FEWEST_LISTS:
        return FitCheck()
    actual = Testbed([played], Objective.of()).objectives(list(RULES.values()))[:, 0]
    drawn = Testbed(lists, Objective.of()).objectives(list(RULES.values()))
    margin = _margin(len(played), scenario, len(lists))
    found = (_reversal(actual, drawn, margin), _other_level(actual, drawn, margin))
    on_history, on_fit = (dict(zip(RULES, scores.tolist(), strict=True)) for scores in (actual, drawn.mean(axis=1)))
    return FitCheck(len(played), len(lists), on_history, on_fit, tuple(filter(None, found)))


def _margin(orders: int, scenario: FittedScenario, lists: int) -> float:
    """How far chance can part the history from the fit's mean, in standard deviations of one of the fit's lists."""
    from scipy.special import stdtrit

    sample = min(orders, len(scenario.history.sample))
    return float(stdtrit(lists - 1, 1 - _CHANCE / 2)) * math.sqrt(scenario.measured_jobs / sample + 1 / lists)


def _reversal(actual: np.ndarray, drawn: np.ndarray, margin: float) -> str | None:
    """The pair of rules whose order differs most, beyond chance. A tie on one side is another order."""
    names, expected, found = list(RULES), drawn.mean(axis=1), []
    for a, b in itertools.combinations(np.argsort(actual, kind="stable").tolist(), 2):
        lead, fitted_leads = _log_ratio(actual[b], actual[a]), _log_ratio(drawn[b], drawn[a])
        gap = abs(lead - fitted_leads.mean())
        if lead * (expected[b] - expected[a]) <= 0 and gap > max(margin * fitted_leads.std(ddof=1), _LEAST_RANK_GAP):
            found.append((gap, a, b))
    if not found:
        return None
    _, a, b = max(found)
    return (
        f"{names[a]} scores {actual[a]:.5g} and {names[b]} {actual[b]:.5g} on the orders, but {expected[a]:.5g} and "
        f"{expected[b]:.5g} on the fit, so the fit may rank rules wrongly."
    )


def _other_level(actual: np.ndarray, drawn: np.ndarray, margin: float) -> str | None:
    """The rule whose score differs most, beyond chance."""
    expected = drawn.mean(axis=1)
    gaps = np.abs(_log_ratio(actual, expected))
    spread = _log_ratio(drawn, expected[:, None]).std(axis=1, ddof=1)
    clear = gaps > np.maximum(margin * spread, math.log(_LEAST_LEVEL_RATIO))
    if not clear.any():
        return None
    rule = int((gaps * clear).argmax())
    return (
        f"{list(RULES)[rule]} scores {actual[rule]:.5g} on the orders, but {expected[rule]:.5g} on the fit. "
        "A trend, a season or a growing backlog does not survive resampling."
    )


def _log_ratio(scores: Any, others: Any) -> Any:
    """Scores are skewed, and their logarithms far less so. A list without any work scores 0."""
    tiny = np.finfo(float).tiny
    return np.log(np.maximum(scores, tiny)) - np.log(np.maximum(others, tiny))


def _affordable_part(history: Instance) -> Instance | None:
    """The history, or as many of its first releases as are quick to play."""
    count = int(np.searchsorted(_effort(history), _HISTORY_EFFORT))
    if count < len(history):
        count = int(np.searchsorted(history.release, history.release[count]))
    if not count:
        return None
    return history.take(
        slice(count), measured=None, now=None, running_on=None, running_until=None, notes=None, ids=None
    )


def _affordable_lists(scenario: FittedScenario) -> list[Instance]:
    lists: list[Instance] = []
    spent = 0.0
    for seed in range(_MOST_LISTS):
        drawn = scenario.generate(seed, "validation")
        spent += _effort(drawn)[np.flatnonzero(drawn.measured)[-1]]
        if spent > (_FIT_EFFORT if seed < _FEWEST_LISTS else _CHEAP_EFFORT):
            break
        lists.append(drawn)
    return lists


def _effort(instance: Instance) -> np.ndarray:
    """The rough effort of playing up to each order, from the backlog that it meets at each stage on its own."""
    looks, routes = np.zeros(len(instance)), instance.routes
    for index, stage in enumerate(instance.stages):
        if len(rows := routes.at(index)):
            machines = stage.machine_list or [Machine("any")]
            speed = np.mean([machine.speed for machine in machines])
            times = routes.time[rows] * routes.actual[rows] / speed + routes.setup[rows] + stage.mean_setup
            work = np.bincount(routes.job[rows], times, len(instance)) / stage.machines
            visits = np.bincount(routes.job[rows], minlength=len(instance))
            opened = sum(open_times(machine, instance.release) for machine in machines) / len(machines)
            surplus = np.cumsum(work) - work - opened
            queue = (surplus - np.minimum.accumulate(surplus)) / work[visits > 0].mean()
            looks += visits * (_LOOKS_PER_OPERATION + queue)
    return np.cumsum(looks)
