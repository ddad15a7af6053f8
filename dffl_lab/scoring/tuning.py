"""Tunes the classic rules for the lines of a comparison, so that no rival is weak for want of tuning."""

from dataclasses import replace

from dffl_env import Objective, Scenario

from ..loading.name_clashes import import_ours
from .replication import Experiment, Tuning


def with_tuned_rules(experiment: Experiment, workers: int | None) -> Experiment:
    """Tune each ATCS and COVERT that ships no variant for a scenario and the objective. An order list has no seeds."""
    rules, tune = import_ours("baselines.heuristics.apparent_cost"), import_ours("baselines.tuning").tune
    tunings = {}
    for agent, source in enumerate(experiment.sources):
        if type(rule := source.make()) is not rules.ShippedCostRule or "act" in vars(rule):
            continue
        kind = vars(rule)["kind"]
        for place, line in enumerate(experiment.lines):
            objective = line.objective(experiment.objective)
            shipped = rules.shipped_variants(kind) if objective == Objective.of() else {}
            if isinstance(line.source, Scenario) and line.source.named_line not in shipped:
                tuned = tune(kind, line.source, objective=objective, workers=workers)
                tunings[place, agent] = Tuning(tuned.formula, tuned.parameters)
    return replace(experiment, tunings=tunings)
