"""The move of a job through all its stages."""

import numpy as np
import pytest

from baselines.search import reinsertion
from baselines.search.chain import CHAIN
from baselines.search.operation_moves import OperationMoves
from baselines.search.shop import Layout
from baselines.search.temperature import can_keep_families
from baselines.search.timetable import load
from dffl_env import Instance, Job, Objective, Scenario, Stage, evaluate
from dffl_env.model.objective import TERMS

from ..strategies import plant_instance


def walked(instance, objective, temperature, moves):
    """From the plan of first come, first served."""
    layout = Layout(instance, objective)
    plan = layout.plan_of(evaluate("0", instance).schedule)
    search, chains = OperationMoves(layout, plan), np.zeros(1, CHAIN)
    chains["best"], chains["temperature"] = np.inf, temperature * layout.delay_rate * layout.mean_time
    search.run(chains, moves)
    return layout, search, chains[0]


@pytest.mark.parametrize(("share", "flow"), [(0.0, (11 + 1.5 * 16) / 2), (0.5, (1.5 * 11 + 16) / 2)])
def test_two_jobs_change_places_where_that_is_dearer_at_any_one_stage(share, flow, monkeypatch):
    monkeypatch.setattr(reinsertion, "_SHARE", share)
    times = {"cut": 5, "paint": 5, "pack": 1}
    instance = Instance(
        [Stage("cut"), Stage("paint"), Stage("pack", 2)], [Job("A", times), Job("B", times, weight=1.5)]
    )
    assert walked(instance, Objective.of("flow"), temperature=1e-9, moves=2_000)[2]["best"] == flow


@pytest.mark.parametrize("temperature", [0.01, 10])
@pytest.mark.parametrize("seed", range(6, 36))
def test_after_moves_that_are_kept_and_undone_the_times_are_those_of_the_plan(seed, temperature, monkeypatch):
    monkeypatch.setattr(reinsertion, "_SHARE", 1.0)
    monkeypatch.setattr(reinsertion, "suits_reinsertion", lambda layout: True)
    layout, search, _ = walked(plant_instance(seed), Objective.of([*TERMS][seed % 7]), temperature, moves=500)
    shop, fresh, plan = search._shop, layout.new_shop(), search.best_plan.copy()
    sequences = [shop.places[machine, 1 : size + 1] for machine, size in enumerate(shop.sequences["size"])]
    plan["operation"] = np.concatenate(sequences)
    plan["machine"] = np.repeat(np.arange(len(sequences)), shop.sequences["size"])
    assert sorted(plan["operation"]) == list(layout.planned)

    load(fresh, plan, np.empty((len(plan), 3)))
    fields = ["end", "setup", "time", "machine", "place"]
    assert shop.operations[fields].tolist() == fresh.operations[fields].tolist()
    assert (shop.operations["time"][layout.planned] > 0).all()


@pytest.mark.parametrize(
    ("name", "changes", "can_keep"),
    [
        ("plant-changeovers", {}, True),
        ("plant-changeovers", {"families": 12}, False),
        ("plant-changeovers", {"families": 0}, False),
        ("plant-changeovers", {"setup": {"uniform": [4, 12]}}, False),
        ("plant-changeovers", {"speed": {"uniform": [0.5, 2]}}, False),
        ("plant-changeovers", {"families_per_machine": 3}, False),
        ("plant-shifts", {"families": 5, "setup": 40}, True),
    ],
)
def test_machines_keep_families_only_if_they_are_equal_and_changeovers_few_and_long(name, changes, can_keep):
    instance = Scenario.named(name).replace(warmup_jobs=0, measured_jobs=80, trailing_jobs=0, **changes).generate()
    assert can_keep_families(Layout(instance, Objective.of())) is can_keep
