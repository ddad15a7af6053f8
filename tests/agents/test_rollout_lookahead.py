import pickle

import numpy as np
import pytest
from hypothesis import given, settings

from agents.lookahead import Lookahead
from agents.lookahead.parameters import tuned_parameters
from agents.lookahead.rollouts import tuning
from agents.lookahead.sandbox import QUEUE_LIMIT
from dffl_env import (
    AgentError,
    InputError,
    Instance,
    Job,
    Objective,
    Scenario,
    Stage,
    check_schedule,
    evaluate,
    fit_scenario,
)
from dffl_env.live import Dispatcher, Machine, Order
from dffl_env.simulation.agent import context_for

from ..strategies import alphas, instances

SHORT = {"warmup_jobs": 0, "measured_jobs": 80, "trailing_jobs": 0}


def short(name, seed=0, **changes):
    return Scenario.named(name).replace(**SHORT | changes).generate(seed, "train")


def changed(instance, **changes):
    columns = {name: getattr(instance, name) for name in ("release", "processing", "due", "family", "measured")}
    return Instance.from_arrays(instance.line, **columns | {"scenario": instance.scenario} | changes)


def operations(instance, before=np.inf, agent=None, **options):
    schedule = evaluate(agent or Lookahead(), instance, **options).schedule
    return [operation for operation in schedule if operation.setup_start < before]


class Stepwise(Lookahead):
    """Overriding `act` makes `evaluate` call it, in place of `play`."""

    def act(self, decision):
        return super().act(decision)


def test_it_sees_the_trap_behind_the_shortest_setup():
    # Starting with a saves 1 now, but b then needs a setup of 30. The other way round, a needs only 2.
    stage = Stage("paint", setup=[[0, 30], [2, 0]], initial_setup=[1, 2])
    trap = Instance([stage], [Job("A", {"paint": 10}, family="a"), Job("B", {"paint": 10}, family="b")], ["a", "b"])
    assert evaluate("ST", trap).mean_flow_time == (11 + 51) / 2
    assert evaluate(Lookahead(base="ST"), trap).mean_flow_time == (12 + 24) / 2


def test_it_sees_the_job_that_is_about_to_come_from_the_stage_before():
    stages = [Stage("cut"), Stage("paint", setup=[[0, 20], [20, 0]], initial_setup=[1, 1])]
    dispatcher = Dispatcher(Lookahead(base="ST"), Instance(stages, [Job("X", {"cut": 1})], ["a", "b"]))
    waiting = {"paint": [Order(family, {"paint": 10}, release=0, family=family) for family in "ab"]}
    for coming in "ab":
        upstream = Machine(job=Order("U", {"cut": 9, "paint": 10}, release=0, family=coming), free_at=5)
        assert dispatcher.next_start(0, waiting, {"cut": [upstream]}).job == coming


@pytest.mark.parametrize(("alpha", "first"), [(1.0, "short"), (0.0, "urgent")])
def test_it_serves_the_objective(alpha, first):
    jobs = [Job("urgent", {"cut": 12}, due=12), Job("short", {"cut": 8})]
    assert operations(Instance([Stage("cut")], jobs), agent=Lookahead(base="0"), alpha=alpha)[0].job == first


@pytest.mark.parametrize(
    ("objective", "first"),
    [
        ("flow", "heavy"),
        ("1000*flow", "heavy"),
        ("max_flow + 0.001*flow", "short"),
        ("tardiness", "overdue"),
        ("late", "urgent"),
        ("0.001*late", "urgent"),
    ],
)
def test_its_costs_follow_the_objectives_terms_at_any_scale(objective, first):
    jobs = [
        Job("overdue", {"cut": 12}, due=-100),
        Job("urgent", {"cut": 13}, due=15),
        Job("short", {"cut": 4}, weight=0.1),
        Job("heavy", {"cut": 12}, weight=4),
    ]
    schedule = evaluate(Lookahead(base="0", width=4), Instance([Stage("cut")], jobs), objective=objective).schedule
    assert schedule[0].job == first


def test_it_beats_its_base_rule_and_sst():
    runs = [
        short("steady-u95-s40", seed, warmup_jobs=50, measured_jobs=800, trailing_jobs=100) for seed in range(900, 906)
    ]
    agent = Lookahead(samples=1)
    own, base, sst = (sum(evaluate(each, run).objective for run in runs) for each in (agent, agent.base, "ST"))
    assert own < 0.995 * base
    assert own < 0.97 * sst


@pytest.mark.parametrize("name", ["steady-u95-s20", "steady-families"])
def test_changing_the_real_future_changes_no_decision(name):
    instance, other = short(name), short(name, seed=1)
    cut, later = instance.release[50], np.arange(80) >= 50
    release = np.where(later, cut + other.release - other.release[50], instance.release)
    altered = changed(
        instance,
        release=release,
        due=np.where(later, release + 100, instance.due),
        processing=np.where(later[:, None], other.processing, instance.processing),
        family=np.where(later, other.family, instance.family),
    )
    columns = ("release", "due", "processing", "family", "measured")
    ended = changed(instance, **{column: getattr(instance, column)[:50] for column in columns})
    assert operations(altered, cut) == operations(instance, cut) == operations(ended, cut)
    assert operations(altered) != operations(instance)


def test_it_cannot_tell_which_jobs_are_measured():
    instance = short("steady-u95-s20")
    few = changed(instance, measured=np.arange(80) % 7 == 2)
    end = evaluate(Lookahead(), few).makespan
    assert operations(few, end) == operations(instance, end)


def test_imagined_jobs_share_no_identity_with_real_ones():
    instance, agent = short("steady-u95-s20", measured_jobs=20_000), Lookahead()
    agent.reset(context_for(instance.line, instance.scenario, Objective.of()))
    assert agent._pool.jobs["number"].min() > len(instance)


@pytest.mark.parametrize("machines", [3, 5])
def test_imagined_jobs_arrive_at_the_rate_of_the_line_at_hand(machines):
    scenario, agent = Scenario.named("steady-bottleneck"), Lookahead()
    instance = changed(short("steady-bottleneck", machines=machines), scenario=scenario)
    agent.reset(context_for(instance.line, instance.scenario, Objective.of()))
    assert np.diff(agent._pool.jobs["release"]).mean() == pytest.approx(scenario.mean_gap([machines] * 8), rel=0.05)


def test_imagined_arrivals_sway_choices_and_follow_the_agents_seed():
    instance = short("steady-u95-s20")
    assert operations(instance, agent_seed=1) == operations(instance, agent_seed=1) != operations(instance)
    unaided = changed(instance, scenario=None)
    assert operations(unaided, agent_seed=1) == operations(unaided) != operations(instance)


@pytest.mark.parametrize("name", ["steady-u95-s20", "steady-families", "steady-bottleneck"])
def test_act_and_play_choose_alike(name):
    instance = short(name)
    assert operations(instance, agent=Stepwise(), skip_forced=False) == operations(instance)


@settings(max_examples=40)
@given(instances(), alphas)
def test_act_and_play_choose_alike_among_ties(instance, alpha):
    assert operations(instance, agent=Stepwise(), alpha=alpha) == operations(instance, alpha=alpha)


@pytest.mark.parametrize("base", ["1e308*ST*PT - 1e308*PT*PT", "-1e308*PT*(PT - 30)", "WINQ + NST + UST"])
def test_any_formula_can_be_the_base(base):
    instance = short("steady-u95-s20", measured_jobs=30)
    assert operations(instance, agent=Stepwise(base=base)) == operations(instance, agent=Lookahead(base=base))


@pytest.mark.parametrize("settings", [{"width": 1}, {"trust": 1e9}])
def test_without_room_to_differ_it_is_its_base_rule(settings):
    instance = short("steady-u95-s20")
    assert operations(instance, agent=Lookahead(base="8*ST + PT", **settings)) == operations(
        instance, agent="8*ST + PT"
    )


def test_it_plays_queues_longer_than_its_sandbox():
    flood = short("steady-u95-s20", load=30, measured_jobs=4 * QUEUE_LIMIT, stages=3, machines=[1, 4, 1])
    assert operations(flood, agent=Stepwise()) == operations(flood)
    assert check_schedule(flood, evaluate(Lookahead(), flood).schedule)


def test_it_imagines_arrivals_from_a_fitted_scenario():
    instance = fit_scenario(short("steady-families", measured_jobs=200)).replace(**SHORT).generate(0, "train")
    assert operations(instance) != operations(changed(instance, scenario=None))


@pytest.mark.parametrize(("name", "changes"), [("steady-u95-s20", {"stages": 2}), ("steady-families", {})])
def test_a_scenario_of_another_line_is_refused(name, changes):
    instance = changed(short("steady-u95-s20"), scenario=Scenario.named(name).replace(**changes))
    with pytest.raises(AgentError, match="the scenario"):
        evaluate(Lookahead(), instance)


def test_a_copy_for_another_worker_plays_alike():
    instance, agent = short("steady-u95-s20"), Lookahead(samples=2)
    played = operations(instance, agent=agent)
    assert operations(instance, agent=pickle.loads(pickle.dumps(agent))) == played


@pytest.mark.parametrize(
    "settings", [{"samples": 0}, {"width": 1.5}, {"horizon": -1}, {"trust": 0}, {"base": 3}, {"base": "ST +"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        Lookahead(**settings)


def test_tuning_moves_every_shipped_parameter_and_repeats_exactly(monkeypatch):
    monkeypatch.setattr(tuning, "WINDOW", SHORT)
    (first,), (second,) = (tuning.descend(generations=1, pairs=2) for _ in range(2))
    assert first.tolist() == second.tolist()
    assert (first != np.log(list(tuning.START.values()))).all()
    assert tuning.parameters_at(first).keys() == tuned_parameters(1).keys()


def test_the_unit_of_time_changes_no_choice():
    times = {"processing": {"uniform": [20 * 64, 60 * 64]}, "setup": {"uniform": [4 * 64, 12 * 64]}}
    plain, scaled = (operations(short("steady-u95-s20", **changes)) for changes in ({}, times))
    assert [each[:3] for each in scaled] == [each[:3] for each in plain]
