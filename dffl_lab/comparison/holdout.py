"""Is an evolved rule better on a planner's own orders? Train on a fit of the earlier ones, judge on the later ones."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from rich.console import Group, RenderableType
from rich.text import Text

from dffl_env import (
    Agent,
    InputError,
    InputWarning,
    Instance,
    Objective,
    Result,
    Rule,
    Scenario,
    evaluate,
    fit_scenario,
)
from dffl_env.common.parallel import thread_map
from dffl_env.model.fields import ROUTES
from dffl_lab.comparison.fit_check import check_fit

from ..loading.name_clashes import import_ours
from ..output.terminal_tables import table, with_interval
from ..output.wording import durations_like, figure, objective_label, objective_notes
from ..scoring.scores import UNWEIGHTED
from ..scoring.statistics import Estimate
from .lead_interval import half_widths

EARLIER_SHARE = 2 / 3
EVOLVED = "evolved rule"
FEWEST_ORDERS = 100


def split_history(instance: Instance) -> tuple[Scenario, Instance]:
    """A scenario fitted to the earlier two thirds of the orders, and the later orders. No release is in both.

    The later orders stay measured or not. If none of the last third is measured, the cut comes after two thirds of
    the measured orders instead. If the fit disagrees with the earlier orders, an `InputWarning` says so.

    Args:
        instance: The order history.
    """
    cut = _cut(instance)
    earlier = instance.take(slice(cut), measured=None)
    scenario = fit_scenario(earlier, "earlier orders")
    if (check := check_fit(earlier, scenario)).disagreements:
        warnings.warn(f"on the earlier orders, {check.warning}", InputWarning, stacklevel=2)
    return scenario, instance.take(slice(cut, None), scenario=None)


def _cut(instance: Instance) -> int:
    """The index of the first later order."""
    advice = "'dffl compare --instance' ranks the agents on the list as it is"
    cuts = (np.flatnonzero(np.diff(instance.release)) + 1)[1:]
    if not len(cuts):
        raise InputError(
            "the data are too few to tell: fitting the earlier orders and judging on the later ones takes at least "
            f"three different releases; {advice}"
        )
    cut = int(cuts[np.abs(cuts - EARLIER_SHARE * len(instance)).argmin()])
    measured = np.flatnonzero(instance.measured)
    if cut <= measured[-1]:
        return cut
    cuts = cuts[cuts <= measured[-1]]
    if not len(cuts):
        raise InputError(
            "no later order is measured: the fit takes at least the first two releases, and they hold every measured "
            f"order; {advice}"
        )
    return int(cuts[np.abs(cuts - measured[int(EARLIER_SHARE * len(measured))]).argmin()])


class Score(NamedTuple):
    """An agent on the later orders. `lead` is its objective minus the evolved rule's, with a 95% interval."""

    formula: str | None
    result: Result
    lead: Estimate


@dataclass(frozen=True)
class Judgement:
    """The evolved rule and its rivals on orders that none of them was trained or tuned on."""

    scores: Mapping[str, Score]
    orders: int

    @property
    def best_rival(self) -> str:
        return min((name for name in self.scores if name != EVOLVED), key=lambda name: self.scores[name].lead.mean)

    @property
    def outcome(self) -> str:
        """One of "better", "no better" and "too few data"."""
        leads = [score.lead for name, score in self.scores.items() if name != EVOLVED]
        if self.orders < FEWEST_ORDERS:
            return "too few data"
        if any(lead.mean <= 0 for lead in leads):
            return "no better"
        return "better" if all(lead.low > 0 for lead in leads) else "too few data"

    @property
    def verdict(self) -> str:
        rival, orders = self.best_rival, f"{self.orders:,} later order{'s' * (self.orders != 1)}"
        ours, theirs = (self.scores[name].result.objective for name in (EVOLVED, rival))
        scores = f"{figure(ours)} against {figure(theirs)}"
        if self.orders < FEWEST_ORDERS:
            return f"The data are too few to tell: {orders} to judge on, where it takes at least {FEWEST_ORDERS}."
        if self.outcome == "no better":
            return f"The evolved rule is no better than {rival} on the {orders} ({scores})."
        lead = f"{1 - ours / theirs:.1%} lower than {rival}, the best standard rule, on the {orders} ({scores})"
        if self.outcome == "better":
            return f"The evolved rule is better: it scores {lead}."
        doubt = "its lead could be chance" if self.scores[rival].lead.interval else "there is no interval for its lead"
        return f"The data are too few to tell: the evolved rule scores {lead}, but {doubt}."

    def to_dict(self) -> dict[str, Any]:
        agents = {
            name: {
                "formula": score.formula,
                "objective": score.result.objective,
                "mean_flow_time": score.result.mean_flow_time,
                "mean_tardiness": score.result.mean_tardiness,
                "late_share": score.result.late_share,
                **score.result.terms,
                "p95_flow_time": score.result.p95_flow_time,
                "difference_to_evolved": score.lead.mean,
                "difference_to_evolved_ci": score.lead.interval,
            }
            for name, score in self._ranked()
        }
        summary = {"verdict": self.verdict, "outcome": self.outcome, "later_orders": self.orders}
        formula = self.scores[EVOLVED].result.objective_formula
        return summary | {"best_rival": self.best_rival, "objective_formula": formula, "agents": agents}

    def table(self) -> RenderableType:
        """The agents by objective, with the verdict below."""
        results = [score.result for score in self.scores.values()]
        orders = results[0].instance
        flow = durations_like((each.mean_flow_time for each in results), orders)
        tardiness = durations_like((each.mean_tardiness for each in results), orders)
        rows = [
            (
                name,
                figure(result.objective),
                "" if name == EVOLVED else "+" * (lead.mean > 0) + with_interval(lead.mean, lead.interval),
                flow(result.mean_flow_time),
                tardiness(result.mean_tardiness),
                f"{result.late_share:.0%}",
            )
            for name, (_, result, lead) in self._ranked()
        ]
        objective = Objective.parse(self.scores[EVOLVED].result.objective_formula)
        note = "ATCS is tuned on the earlier orders."
        if self.scores[self.best_rival].lead.interval:
            note += " ± is a 95% interval for the mean difference on other lists like this one."
        note = " ".join([note, *objective_notes(objective, orders, "weights" in orders.features)])
        if not orders.measured.all():
            note += f" Another {len(orders) - self.orders:,} later orders load the line, but are not measured."
        return Group(
            Text(f"The {self.orders:,} later orders, {objective_label(objective)}. Lower is better.", "bold"),
            table(("agent", "objective", "vs evolved", "flow", "tardiness", "late"), rows),
            Text(note, "dim"),
            Text(self.verdict, "bold"),
        )

    def _ranked(self) -> list[tuple[str, Score]]:
        return sorted(self.scores.items(), key=lambda item: item[1].result.objective)


def judge(
    rule: Agent | str,
    scenario: Scenario,
    later: Instance,
    objective: Objective | str | None = None,
    workers: int | None = None,
) -> Judgement:
    """Run the rule, FIFO, EDD, SST, `composite` and an ATCS tuned on `scenario` on the later orders.

    Where routes differ or return, the job shop's reference rule 2PT_WINQ_NPT is a rival too.

    Args:
        rule: The evolved rule, as an agent or a formula.
        scenario: The fit of the earlier orders.
        later: The orders to judge on. Only the measured ones count.
        objective: What to score by. By default it is the scenario's own, or the mean of flow time and tardiness.
        workers: The number of threads; by default one for each core.
    """
    objective = Objective.of(objective, scenario=scenario)
    heuristic = import_ours("baselines.catalogue").heuristic
    agents = {EVOLVED: Rule(rule) if isinstance(rule, str) else rule}
    agents |= {name: heuristic(name) for name in ("FIFO", "EDD", "SST", "composite")}
    if ROUTES in later.features:
        agents["2PT_WINQ_NPT"] = heuristic("2PT_WINQ_NPT")
    counts_weights = "weights" in later.features and objective.factors.keys() & UNWEIGHTED
    kind = "WATCS" if counts_weights else "ATCS"
    agents["ATCS"] = import_ours("baselines.tuning").tune(kind, scenario, objective=objective, workers=workers)
    results = list(thread_map(lambda agent: evaluate(agent, later, objective=objective), agents.values(), workers))
    orders, widths = int(later.measured.sum()), [math.nan] * len(agents)
    if orders >= FEWEST_ORDERS:
        widths = half_widths(list(agents.values()), results, scenario, workers).tolist()
    scores = {}
    for (name, agent), result, width in zip(agents.items(), results, widths, strict=True):
        lead = result.objective - results[0].objective
        scores[name] = Score(getattr(agent, "formula", None), result, Estimate(lead, lead - width, lead + width))
    return Judgement(scores, orders)
