import pickle
import random

import numpy as np
import pytest

from agents import SequenceLookahead
from agents.lookahead import tuning
from agents.lookahead.parameters import tuned_parameters
from dffl_env import (
    InputError,
    Instance,
    Job,
    Machine,
    Scenario,
    ScenarioMix,
    Stage,
    Task,
    check_schedule,
    evaluate,
    load_instance,
)
from tests.strategies import shop_instance, transit_instance

SHORT = {"warmup_jobs": 0, "measured_jobs": 80, "trailing_jobs": 0}


def short(name, seed=0, **changes):
    return Scenario.named(name).replace(**SHORT | changes).generate(seed, "train")


def changed(instance, **changes):
    columns = {name: getattr(instance, name) for name in ("release", "processing", "due", "family", "measured")}
    return Instance.from_arrays(instance.line, **columns | {"scenario": instance.scenario} | changes)


def operations(instance, before=np.inf, agent=None, **options):
    schedule = evaluate(agent or SequenceLookahead(), instance, **options).schedule
    return [operation for operation in schedule if operation.setup_start < before]


class Stepwise(SequenceLookahead):
    def act(self, decision):
        return super().act(decision)


def test_it_sees_the_trap_behind_the_shortest_setup():
    stage = Stage("paint", setup=[[0, 30], [2, 0]], initial_setup=[1, 2])
    trap = Instance([stage], [Job("A", {"paint": 10}, family="a"), Job("B", {"paint": 10}, family="b")], ["a", "b"])
    assert evaluate(SequenceLookahead(), trap).mean_flow_time == (12 + 24) / 2


@pytest.mark.parametrize(("cutting", "order"), [(11, "ABC"), (60, "ACB")])
def test_it_keeps_a_machine_for_a_job_of_its_family_only_if_that_is_near(cutting, order):
    jobs = [
        Job("A", {"paint": 10}, family="red"),
        Job("B", {"cut": cutting, "paint": 10}, family="red"),
        Job("C", {"paint": 10}, release=9, family="blue"),
    ]
    shop = Instance([Stage("cut"), Stage("paint", setup=[[0, 10], [10, 0]])], jobs, ["red", "blue"])
    assert "".join(each.job for each in operations(shop) if each.stage == "paint") == order


def test_on_one_machine_it_follows_smiths_rule_however_long_the_queue():
    draw = random.Random(0)
    jobs = [Job(f"J{n}", {"cut": 10 * 1.5 ** draw.randrange(8)}, weight=draw.choice([1, 2.25])) for n in range(40)]
    line = Instance([Stage("cut")], jobs)
    optimum = evaluate("PT/W", line, objective="flow").objective
    assert evaluate(SequenceLookahead(), line, objective="flow").objective == pytest.approx(optimum, rel=1e-3)


def test_it_gives_no_job_to_a_machine_that_is_about_to_close():
    machines = [Machine("closing", stops=[(5, 500)]), Machine("slow", speed=0.8)]
    assert evaluate(SequenceLookahead(), Instance([Stage("cut", machines)], [Job("A", {"cut": 8})])).makespan == 10


@pytest.mark.parametrize(
    ("objective", "first"),
    [
        ("flow", "heavy"),
        ("1000*flow", "heavy"),
        ("max_flow", "old"),
        ("max_tardiness", "overdue"),
        ("tardiness", "overdue"),
        ("late", "urgent"),
        ("0.001*late", "urgent"),
    ],
)
def test_its_costs_follow_the_objectives_terms_at_any_scale(objective, first):
    jobs = [
        Job("old", {"cut": 14}),
        Job("overdue", {"cut": 12}, release=90, due=0),
        Job("urgent", {"cut": 13}, release=90, due=115),
        Job("short", {"cut": 4}, release=90, weight=0.1),
        Job("heavy", {"cut": 12}, release=90, weight=4),
    ]
    assert operations(Instance([Stage("cut")], jobs, now=100), objective=objective)[0].job == first


def test_an_order_list_that_least_slack_keeps_on_time_stays_on_time():
    line = Scenario(stages=2, machines=2, families=4, processing={"exponential": 40}, **SHORT | {"measured_jobs": 40})
    unchecked = 0
    for seed in range(4):
        orders = changed(line.generate(seed, "train"), release=np.zeros(40), scenario=None)
        while (late := evaluate("max(0, SLACK)", orders, alpha=0)).objective > 0:
            orders = changed(orders, due=orders.due + late.terms["max_tardiness"])
        assert evaluate(SequenceLookahead(), orders, alpha=0).objective == 0
        assert evaluate(SequenceLookahead(width=1), orders, alpha=0).objective == 0
        assert operations(orders, agent=Stepwise(), alpha=0) == operations(orders, alpha=0)
        unchecked += evaluate(SequenceLookahead(width=1), changed(orders, scenario=line), alpha=0).objective
    assert unchecked > 0


@pytest.mark.filterwarnings("ignore:.*no column 'release'")
def test_the_board_line_has_no_tardiness(public_instances):
    assert evaluate(SequenceLookahead(), load_instance(public_instances / "pcb-1"), alpha=0).objective == 0


@pytest.mark.parametrize(("name", "most"), [("plant-changeovers", 0.75), ("steady-families", 0.92)])
def test_the_plan_is_well_ahead_of_sst_and_the_rollouts_of_the_plan(name, most):
    runs = [short(name, seed, warmup_jobs=50, measured_jobs=300, trailing_jobs=50) for seed in range(9000, 9008)]
    agents = SequenceLookahead(), SequenceLookahead(width=1), "ST"
    own, plan, sst = (sum(evaluate(each, run).objective for run in runs) for each in agents)
    assert own < 0.99 * plan < most * sst


@pytest.mark.parametrize("name", ["jobshop-full-u95", "jobshop-missing-u95"])
def test_it_is_well_ahead_of_the_reference_rule_on_job_shops(name):
    runs = [short(name, seed, warmup_jobs=100, measured_jobs=250, trailing_jobs=50) for seed in range(9000, 9003)]
    agents = SequenceLookahead(), "2*PT + NLOAD + NPT"
    own, rule = (sum(evaluate(each, run, objective="flow").objective for run in runs) for each in agents)
    assert own < 0.95 * rule


def test_its_rollouts_see_a_changeover_two_stages_on():
    # Red first passes the painter before it turns blue: 10 + 1 + 10 = 21, then 21 + 30 + 10 = 61.
    # The shorter blue first costs two changeovers: 5 + 1 + 30 + 10 = 46, then 46 + 30 + 10 = 86.
    paint = Stage("paint", [Machine("painter", set_up_for="red")], setup=[[0, 30], [30, 0]])
    times = {"weld": 1, "paint": 10}
    jobs = [Job("B", times | {"cut": 5}, family="blue"), Job("R", times | {"cut": 10}, family="red")]
    shop = Instance([Stage("cut"), Stage("weld"), paint], jobs, ["red", "blue"])
    assert operations(shop, agent=SequenceLookahead(width=1))[0].job == "B"
    assert evaluate(SequenceLookahead(), shop).mean_flow_time == (21 + 61) / 2


@pytest.mark.parametrize(("machines", "objective"), [(9, "flow"), (4, "flow + max_flow")])
def test_the_plan_alone_decides_on_a_wide_line_and_for_a_maximum(machines, objective):
    run, plan = short("steady-u95-s20", stages=3, machines=machines), SequenceLookahead(width=1)
    assert operations(run, objective=objective) == operations(run, agent=plan, objective=objective)


def test_it_departs_from_its_plan_less_where_times_are_known_to_be_uncertain():
    class Counting(SequenceLookahead):
        departures = 0

        def act(self, decision):
            choice = super().act(decision)
            self.departures += choice != plan.act(decision)
            return choice

    plan, certain, warned, run = SequenceLookahead(width=1), Counting(), Counting(), short("steady-u95-s20")
    evaluate(certain, run)
    evaluate(warned, changed(run, scenario=run.scenario.replace(actual={"uniform": [0.7, 1.3]})))
    assert 0 < warned.departures < certain.departures / 2


@pytest.mark.parametrize("alpha", [0, 0.5])
@pytest.mark.parametrize("name", ["steady-u95-s20", "steady-families"])
def test_neither_the_future_nor_the_measured_window_changes_a_decision(name, alpha):
    instance = changed(short(name), scenario=None)
    cut = instance.release[50]
    columns = ("release", "due", "processing", "family", "measured")
    ended = changed(instance, **{column: getattr(instance, column)[:50] for column in columns})
    few = changed(instance, measured=np.arange(80) % 7 == 2)
    assert operations(ended, cut, alpha=alpha) == operations(instance, cut, alpha=alpha)
    assert operations(few, cut, alpha=alpha) == operations(instance, cut, alpha=alpha)


@pytest.mark.parametrize("jobs", [1, 3, 64])
def test_a_plan_of_any_size_plays_any_shop_alike_by_both_routes(jobs):
    for seed in range(12):
        instance, objective = shop_instance(seed), ("flow + setup", "late", "makespan")[seed % 3]
        stepped, compiled = (kind(jobs=jobs) for kind in (Stepwise, SequenceLookahead))
        assert operations(instance, agent=stepped, objective=objective) == operations(
            instance, agent=pickle.loads(pickle.dumps(compiled)), objective=objective
        )


def test_a_hold_on_the_copy_ends_although_the_job_it_waits_for_is_not_among_the_32_soonest():
    jobs = [Job(f"W{n}", route=[Task("wash", 0.1, not_before=1 + n)]) for n in range(32)]
    jobs += [
        Job("A", route=[Task("saw", 10, setup=5), Task("wash", 1)]),
        Job("B", route=[Task("saw", 10, not_before=50)]),
    ]
    shop = Instance([Stage("saw"), Stage("wash")], jobs)
    assert [(each.job, each.end) for each in operations(shop) if each.stage == "saw"] == [("A", 15), ("B", 60)]


def test_it_plays_shops_with_many_jobs_in_transit():
    for shop in map(transit_instance, range(6)):
        assert check_schedule(shop, operations(shop)).violations == ()


def test_the_unit_of_time_changes_no_choice():
    times = {"processing": {"uniform": [20 * 64, 60 * 64]}, "setup": {"uniform": [4 * 64, 12 * 64]}}
    plain, scaled = (operations(short("steady-u95-s20", **changes)) for changes in ({}, times))
    assert [each[:3] for each in scaled] == [each[:3] for each in plain]


@pytest.mark.parametrize(("name", "size"), [("jobs", 0), ("jobs", 65), ("jobs", 1.5), ("width", 0), ("width", 1.5)])
def test_a_bad_size_is_refused(name, size):
    with pytest.raises(InputError, match=name):
        SequenceLookahead(**{name: size})


@pytest.mark.parametrize("rollouts", [False, True])
def test_tuning_moves_the_shipped_parameters_and_repeats_exactly(monkeypatch, rollouts):
    monkeypatch.setattr(tuning, "WINDOW", SHORT)
    monkeypatch.setattr(tuning, "MIX", ScenarioMix(warmup_jobs=0, measured_jobs=40))
    part = tuning.ROLLOUTS if rollouts else tuning.PLAN
    (first,), (second,) = (part.descend(generations=1, pairs=3) for _ in range(2))
    assert first.tolist() == second.tolist() != np.log(list(part.start.values())).tolist()
    assert part.start.keys() == tuned_parameters(rollouts=rollouts).keys()
