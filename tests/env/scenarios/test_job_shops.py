import hashlib
import itertools
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from dffl_env import Machine, Objective, Scenario, Shifts, check_schedule, evaluate, load_instance, save_instance
from dffl_env.scenarios.loads import tightest_drawn_group, tightest_group

TOOL_ROOM = Scenario.from_file(Path(__file__).parents[2] / "formats" / "scenario-v3.toml")
TAILLARD = Scenario(
    stages=5, machines=1, operations=5, processing={"integers": [1, 99]}, setup=0, all_at_start=True, measured_jobs=8
)
BRANDIMARTE = TAILLARD.replace(
    stages=1,
    machines=6,
    operations={"integers": [5, 7]},
    repeat_stages=True,
    eligible_machines={"integers": [1, 3]},
    processing=1,
    machine_time_factor={"integers": [1, 7]},
)
PLANT = Scenario.named("plant-all").replace(
    stages=3,
    operations={"integers": [1, 5]},
    repeat_stages=True,
    own_setup={"exponential": 5},
    lag={"S2": 90},
    eligible_machines={"integers": [1, 2]},
    load=0.7,
)
SHOPS = [name for name in Scenario.names() if name.startswith("jobshop")]
PINNED = {
    "jobshop-full-u95": "5cdf604708aa",
    "jobshop-missing-u95": "724dc004a980",
    "jobshop-tight-u85": "3b402ab81697",
    "jobshop-tight-u95": "647c1a4c13b4",
    "jobshop-weighted-u85": "6f4342b13d62",
    "jobshop-weighted-u95": "54c69497cb2d",
    "tool room": "440d0e949274",
    "Taillard": "55ced3b95705",
    "Brandimarte": "6f49dfe35865",
    "plant": "591cbea87645",
}


def fingerprint(instance):
    routes = instance.routes
    columns = [instance.release, instance.due, instance.weight, routes.job, routes.stage, routes.time, routes.setup]
    columns += [routes.lag, routes.actual, *routes.machine_times.values()]
    return hashlib.sha256(repr([column.tolist() for column in columns]).encode()).hexdigest()[:12]


def test_a_seed_gives_the_same_shop_in_every_release():
    """If this fails, published scores have changed: mend the code, never these figures."""
    shops = {name: Scenario.named(name) for name in SHOPS}
    shops |= {"tool room": TOOL_ROOM, "Taillard": TAILLARD, "Brandimarte": BRANDIMARTE, "plant": PLANT}
    assert {name: fingerprint(shop.generate(1)) for name, shop in shops.items()} == PINNED


@pytest.mark.parametrize(
    ("name", "fewest", "gap", "factor", "window"),
    [
        ("jobshop-full-u95", 10, 10 * 25 / 9.5, 4, (500, 2000)),
        ("jobshop-missing-u95", 2, 6 * 25 / 9.5, 4, (500, 2000)),
        ("jobshop-tight-u85", 2, 6 * 50 / 8.5, 1.5, (1000, 5000)),
        ("jobshop-weighted-u95", 2, 6 * 50 / 9.5, 1.5, (1000, 5000)),
    ],
)
def test_the_named_shops_follow_their_recipe(name, fewest, gap, factor, window):
    instance = Scenario.named(name).generate()
    routes, lengths = instance.routes, np.bincount(instance.routes.job)
    assert instance.measured.tolist() == [False] * window[0] + [True] * window[1] + [False] * sum(window)
    assert Scenario.named(name).mean_gap(instance.line) == pytest.approx(gap)
    assert set(lengths) == set(range(fewest, 11))
    assert np.array_equal((instance.processing > 0).sum(axis=1), lengths)
    assert instance.due - instance.release == pytest.approx(factor * instance.processing.sum(axis=1))
    moves = (10 * routes.stage[:-1] + routes.stage[1:])[np.diff(routes.job) == 0]
    assert stats.chisquare(np.bincount(moves, minlength=100)[~np.eye(10, dtype=bool).ravel()]).pvalue > 0.001
    if factor == 4:
        assert set(routes.time) == set(range(1, 50))
    else:
        assert stats.kstest(routes.time, stats.uniform(1, 98).cdf).pvalue > 0.001
    assert instance.weight.mean() == pytest.approx(2.2 if "weighted" in name else 1, rel=0.02)


@pytest.mark.parametrize(("name", "published"), list(zip(SHOPS, [1304, 851, 465, 1308, 1023, 2882], strict=True)))
def test_the_reference_rule_scores_as_published_and_the_machines_work_at_the_named_load(name, published):
    results = [evaluate("2*PT + NLOAD + NPT", Scenario.named(name).generate(seed)) for seed in range(16)]
    scores = [each.objective for each in results]
    assert abs(np.mean(scores) - published) < 3 * stats.sem(scores) < 0.25 * published
    assert np.mean([each.utilisation for each in results]) == pytest.approx(int(name[-2:]) / 100, rel=0.015)


def test_a_jackson_network_has_the_flow_time_of_its_formula():
    shop = Scenario(stages=3, machines=[1, 1, 2], operations={"integers": [1, 5]}, repeat_stages=True, setup=0)
    shop = shop.replace(
        processing={"exponential": 6}, lag={"S1": {"lognormal": [5, 5]}}, load=0.6, measured_jobs=60_000
    )
    result = evaluate("0", shop.generate())
    # A job makes one visit to each stage on average: two M/M/1 queues, an M/M/2 queue and the lag.
    assert result.mean_flow_time == pytest.approx(2 * 6 / (1 - 0.6) + 6 / (1 - 0.3**2) + 5, rel=0.025)
    assert result.utilisation == pytest.approx([0.6, 0.6, 0.3], rel=0.02)


def test_version_3_opens_and_every_field_has_its_effect():
    shop = TOOL_ROOM.replace(measured_jobs=40_000)
    instance = shop.generate()
    routes, cut_normal = instance.routes, stats.truncnorm(-1.25, np.inf, 10, 8)
    assert shop.loads() == pytest.approx([0.8, 0.8 * cut_normal.mean() / 24, 0.4])
    assert evaluate("0", instance).utilisation == pytest.approx(shop.loads(), rel=0.025)
    assert set(np.bincount(routes.job)) == {2, 3, 4, 5, 6}
    assert np.array_equal(routes.lag, 45 * (routes.stage == 2))
    assert np.array_equal(routes.setup >= 4, routes.stage == 0)
    assert set((instance.times_on_machines(0) > 0).sum(axis=1)) == {1, 2}
    assert len(set(routes.time[routes.at(0)])) == len(routes.at(0))
    allowed = np.bincount(routes.job, 2 * (routes.time + routes.setup) + routes.lag)
    assert instance.due - instance.release == pytest.approx(allowed)


@pytest.mark.parametrize("shop", [TOOL_ROOM, TAILLARD, BRANDIMARTE, PLANT])
def test_a_longer_run_starts_with_the_same_jobs_and_files_lose_nothing(shop, tmp_path):
    brief, long = (shop.replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0).generate(3) for jobs in (9, 40))
    assert brief.jobs == long.jobs[:9]
    shop.save(tmp_path / "shop.toml")
    save_instance(brief, tmp_path / "shop.json")
    assert (Scenario.from_file(tmp_path / "shop.toml"), load_instance(tmp_path / "shop.json")) == (shop, brief)


def test_a_stage_may_be_named_like_a_distribution():
    assert Scenario(stages=["normal", "rush"], lag={"normal": 5}).per_stage("lag")[1] is None


def test_jobs_that_are_all_there_at_the_start():
    shop = BRANDIMARTE.replace(measured_jobs=60, start_time=7, warmup_jobs=30)
    instance = shop.generate()
    times = instance.times_on_machines(0)
    assert (set(instance.release), len(instance), instance.measured.all()) == ({7}, 60, True)
    assert (set(times.ravel()), set((times > 0).sum(axis=1))) == (set(range(8)), {1, 2, 3})
    assert stats.chisquare((times > 0).sum(axis=0)).pvalue > 0.001
    assert (shop.overload_warning, shop.changeover_note) == (None, None)
    assert not evaluate("-RT", instance).arrivals_ran_out
    assert len(shop._for_agents.generate()) == 60


@pytest.mark.parametrize("shop", [TAILLARD, PLANT.replace(lag=5000, warmup_jobs=0, measured_jobs=5, trailing_jobs=0)])
def test_breakdowns_outlast_the_run(shop):
    for seed in range(10):
        instance = shop.replace(mean_time_between_failures=20, mean_repair=5).generate(seed)
        last = min(machine.breakdowns[-1][1] for machine in instance.line.listed_machines)
        assert evaluate("RT", instance).makespan < last


@pytest.mark.parametrize("lag", [None, {"uniform": [0, 150]}])
def test_a_job_alone_in_the_shop_ends_at_a_due_factor_of_1(lag):
    hours = [Shifts(100, [(0, 40)]), False, Shifts(70, [(20, 50)])]
    shop = TOOL_ROOM.replace(shifts=hours, lag=lag, eligible_machines=1, speed={"uniform": [0.5, 2]}, due_factor=1)
    instance = shop.replace(interarrival_mean=1e6, warmup_jobs=0, measured_jobs=40, trailing_jobs=0).generate()
    assert evaluate("0", instance).schedule.completions() == pytest.approx(instance.due, rel=0, abs=1e-4)


def test_the_load_is_that_of_a_slow_machine_that_operations_are_bound_to():
    machines = [Machine("slow", speed=0.5), Machine("fast", speed=2, families=["a"]), Machine("plain")]
    shop = Scenario(stages=1, machines=machines, families=["a", "b"], processing=6, setup=0, eligible_machines=1)
    shop = shop.replace(operations=2, repeat_stages=True, interarrival_mean=20, measured_jobs=5000)
    instance = shop.generate()
    # It gets a third of one family, and half of the other.
    assert shop.loads() == pytest.approx([2 * (1 / 6 + 1 / 4) * 12 / 20])
    assert instance.times_on_machines(0)[:, 0].sum() / instance.release[-1] == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("machines", [4, 11])
def test_drawn_eligibility_loads_a_stage_as_all_its_subsets_would(machines):
    capacity, sizes = [1.0, 0.1, 3.0, 0.2] + [2.0] * (machines - 4), [1, 2, 2]
    work = {}
    for size in set(sizes):
        subsets = list(itertools.combinations(range(machines), size))
        work |= {sum(1 << place for place in each): sizes.count(size) / 3 / len(subsets) for each in subsets}
    assert tightest_drawn_group({2**machines - 1: 1.0}, capacity, sizes) == pytest.approx(
        tightest_group(work, capacity)
    )


def test_a_scenarios_objective_is_the_default_and_the_callers_comes_first():
    instance = TOOL_ROOM.generate()
    scored = [
        evaluate("PT", instance, **given).objective_formula for given in ({}, {"alpha": 1}, {"objective": "late"})
    ]
    assert scored == ["flow + 50*late", "flow", "late"]
    result = evaluate("PT", instance)
    assert check_schedule(instance, result.schedule).objective == pytest.approx(result.objective)
    assert Objective.of(scenario=Scenario()) == Objective.of(alpha=0.5)
    assert Scenario.named("jobshop-full-u95").replace(objective="late").named_line == "jobshop-full-u95"


@pytest.mark.parametrize(("alpha", "expected"), [(None, ["flow + 50*late", "makespan"]), (1, ["flow", "flow"])])
def test_an_env_charges_each_scenarios_own_objective(alpha, expected):
    env = gym.make("DFFL-v0", scenario=[TOOL_ROOM, TAILLARD.replace(objective="makespan")], alpha=alpha)
    for seed, objective in enumerate(expected):
        env.reset(seed=seed)
        total, ended = 0.0, False
        while not ended:
            _, reward, ended, _, _ = env.step(0)
            total += reward
        assert -total == pytest.approx(evaluate("0", env.unwrapped.instance, objective=objective).objective)
