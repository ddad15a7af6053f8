"""Tunes the classic rules for the lines of a comparison, so that no rival is weak for want of tuning."""

from dataclasses import replace
from typing import TypeGuard

from dffl_env import Objective
from dffl_env.scenarios.own_instances import ListedInstances
from dffl_env.scenarios.sources import Source

from ..loading.name_clashes import import_ours
from .replication import Experiment, Tuning


def with_tuned_rules(experiment: Experiment, workers: int | None) -> Experiment:
    """Tune each ATCS and COVERT that ships no variant for a scenario and the objective. An order list has no seeds."""
    rules, tune = import_ours("baselines.heuristics.apparent_cost"), import_ours("baselines.tuning").tune
    tunings = {}
    for agent, each in enumerate(experiment.sources):
        if type(rule := each.make()) is not rules.ShippedCostRule or "act" in vars(rule):
            continue
        kind = vars(rule)["kind"]
        for place, line in enumerate(experiment.lines):
            objective = line.objective(experiment.objective)
            shipped = rules.shipped_variants(kind) if objective == Objective.of() else {}
            if _has_train_split(source := line.source) and source.named_line not in shipped:
                tuned = tune(kind, source, objective=objective, workers=workers)
                tunings[place, agent] = Tuning(tuned.formula, tuned.parameters)
    return replace(experiment, tunings=tunings)


def _has_train_split(source: object) -> TypeGuard[Source]:
    return "train" in source.splits if isinstance(source, ListedInstances) else isinstance(source, Source)
