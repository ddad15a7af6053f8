"""An export does not say what an idle machine last ran. The old plan does, by the changeover that it has next."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dffl_env import Instance, Line, Machine, Stage

from .old_plan import OldPlan


def with_setup_states(old: OldPlan) -> Instance:
    """Today's orders, on machines that are set up as the old plan has left them, unless the line says otherwise."""
    instance, routes, stages = old.instance, old.instance.routes, list(old.instance.stages)
    rows = np.append(np.flatnonzero(old.is_running), old.order)[::-1].tolist()
    firsts = {(routes.stage.item(row), old.machines.item(row)): row for row in rows}
    for (index, place), row in firsts.items():
        stage = stages[index]
        machines = [*stage.machine_list] or [*map(Machine, stage.machine_names)]
        last = old.last_families.get((stage.name, place), "")
        if old.is_edited[row] or old.is_running[row] or machines[place].set_up_for or not stage.has_family_setups:
            continue
        begin, start = old.times[["setup_start", "start"]][row].item()
        changeover = (
            start - begin - routes.setup[row] - sum(b - a for a, b in machines[place].closed_between(begin, start))
        )
        options = _changeovers_to(instance.operation_families.item(row), stage, instance)
        fitting = [family for family, time in options.items() if abs(time - changeover) <= 2 * old.tolerance]
        if family := last if last in fitting else fitting[0] if len(fitting) == 1 else None:
            machines[place] = replace(machines[place], set_up_for=family)
            stages[index] = replace(stage, machines=machines)
    return instance if stages == list(instance.stages) else instance.take(line=Line(stages, instance.families))


def _changeovers_to(family: int, stage: Stage, instance: Instance) -> Mapping[str | None, float]:
    """By the family before, or None for a fresh machine."""
    table = np.array(stage.setup or np.zeros((len(instance.families),) * 2))
    fresh = stage.initial_setup[family] if stage.initial_setup else 0.0
    return {None: fresh, **dict(zip(instance.families, table[:, family].tolist(), strict=True))}
