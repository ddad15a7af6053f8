"""The solvers on routes, lags and earliest times, against enumeration, CP-SAT and cases worked by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

from baselines import FixedPlan, solve
from baselines.exact import prove, simple_bound
from dffl_env import InputError, Instance, Job, Machine, Objective, Running, Scenario, Stage, Task, evaluate
from dffl_env.model.checker.durations import SetupLookup, actual_time, steps_of
from dffl_env.model.objective import TERMS

from .enumeration import FAMILIES, least, terms_of

EVERY_TERM = " + ".join(f"{factor}*{term}" for factor, term in enumerate(TERMS, 1))


def tiny_shop(seed):
    """Seven operations on up to three machines, with whole, decimal or real times."""
    draw, digits = random.Random(seed), [0, 1, 20][seed % 3]

    def time(most, share=1.0):
        return round(draw.uniform(1, most), digits) * (draw.random() < share)

    def stage(name, count):
        machines = [Machine(f"m{index}", speed=draw.choice([1, 1, 2])) for index in range(count)]
        return Stage(name, machines, [[time(6, 0.7) for _ in "abc"] for _ in "abc"] if seed % 2 else None)

    stages = [stage(f"s{index}", count) for index, count in enumerate(draw.choice([(1, 1), (1, 1, 1), (2, 1), (2,)]))]

    def task():
        extras = {"setup": time(4, 0.3), "lag": time(9, 0.3), "not_before": time(20, 0.2) or None}
        return Task(draw.choice(stages).name, time(9), family=draw.choice(FAMILIES), **extras)

    jobs = [
        Job(f"j{index}", route=[task() for _ in range(size)], release=time(5, 0.5), due=time(30), weight=time(3))
        for index, size in enumerate((3, 2, 2))
    ]
    if seed % 5 == 0:
        first, *rest = jobs[0].route
        jobs[0] = replace(jobs[0], route=[replace(first, not_before=None), *rest], release=0, running=Running("m0", 6))
    return Instance(stages, jobs, FAMILIES, now=2 if seed % 5 == 0 else None)


def every_outcome(instance):
    """Puts any job's next operation last on any machine, until none is left."""
    lookup, jobs, stages = SetupLookup(instance), instance.jobs, {stage.name: stage for stage in instance.stages}
    steps, outcomes, seen = [steps_of(job) for job in jobs], [], set()

    def extend(done, ready, machines, setups):
        if (state := (*done, *ready, frozenset(machines.items()), setups)) in seen:
            return
        seen.add(state)
        if not (unfinished := [job for job, route in enumerate(steps) if done[job] < len(route)]):
            outcomes.append(terms_of(jobs, ready, setups))
        for job in unfinished:
            step = steps[job][done[job]]
            task, stage = step.task, stages[step.task.stage]
            for place in range(stage.machines):
                previous, free = machines.get((stage.name, place), (None, instance.start))
                setup = lookup.between(stage, previous, step) + task.setup
                end = max(free, ready[job], task.not_before or 0) + setup + actual_time(jobs[job], stage, place, task)
                extend(
                    [count + (each == job) for each, count in enumerate(done)],
                    [end + task.lag if each == job else time for each, time in enumerate(ready)],
                    machines | {(stage.name, place): (step, end)},
                    setups + setup,
                )

    extend(
        [int(bool(job.running)) for job in jobs],
        [job.running.until + job.route[0].lag if job.running else job.release for job in jobs],
        {
            (job.route[0].stage, 0): (route[0], job.running.until)
            for job, route in zip(jobs, steps, strict=True)
            if job.running
        },
        0,
    )
    return outcomes


def job_shop(jobs, machines, seed=0, **changes):
    settings = {"operations": machines, "processing": {"integers": [1, 99]}, "due_factor": False} | changes
    shop = Scenario(stages=machines, machines=1, setup=0, all_at_start=True, measured_jobs=jobs, **settings)
    return shop.generate(seed, "train")


@pytest.mark.parametrize("seed", range(24))
def test_the_search_and_cp_sat_find_the_enumerated_optimum(seed):
    instance = tiny_shop(seed)
    outcomes = every_outcome(instance)
    for objective in map(Objective.parse, (TERMS[seed % 7], "makespan", EVERY_TERM)):
        best = pytest.approx(least(outcomes, objective), abs=1e-9)
        assert solve(instance, objective=objective, steps=1_000_000, workers=1).objective == best
        proof = prove(instance, objective, "cp-sat", evaluate("-PT", instance).schedule, 60)
        assert (proof.cost, proof.lower_bound) == (best, pytest.approx(proof.cost, rel=1e-6, abs=1e-9))
    for objective in map(Objective.parse, TERMS):
        assert simple_bound(instance, objective) <= least(outcomes, objective) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_the_tabu_search_reaches_what_cp_sat_proves_for_a_job_shop(seed):
    instance = job_shop(8, 6, seed)
    proof, found = (solve(instance, objective="makespan", **how) for how in ({"solver": "cp-sat"}, {"steps": 200_000}))
    assert (proof.status, found.objective) == ("optimal", proof.objective)
    assert evaluate(FixedPlan(found.schedule), instance).schedule == found.schedule


def test_the_tabu_search_chooses_machines_as_well_as_cp_sat():
    draw, names = np.random.default_rng(3), ["a", "b", "c", "d"]

    def task():
        return Task("shop", {str(name): int(draw.integers(1, 20)) for name in draw.choice(names, 2, replace=False)})

    jobs = [Job(f"j{index}", route=[task() for _ in range(4)]) for index in range(6)]
    instance = Instance([Stage("shop", [*map(Machine, names)])], jobs)
    proof, found = solve(instance, "cp-sat"), solve(instance, steps=100_000)
    assert (proof.status, proof.objective_formula, found.objective) == ("optimal", "makespan", proof.objective)
    assert found.objective < found.heuristic_objective


def test_the_makespans_bound_is_a_machines_work_between_its_heads_and_tails():
    """B and C reach the press at 10, need it for 6 each, and then dry for 7. A, with no head or tail, hides that."""
    stages = [Stage("shop", [Machine("press"), Machine("other"), Machine("third")])]
    press = Task("shop", {"press": 6}, lag=7, not_before=10)
    jobs = [Job("A", route=[Task("shop", {"press": 1}), Task("shop", 1)]), *(Job(name, route=[press]) for name in "BC")]
    assert simple_bound(Instance(stages, jobs), Objective(makespan=1)) == 10 + 6 + 6 + 7


def test_a_job_shop_with_arrivals_is_planned_better_than_any_agent_plays_it():
    shop = Scenario.named("jobshop-weighted-u95").replace(warmup_jobs=0, measured_jobs=40, trailing_jobs=0)
    solution = solve(shop.generate(0, "train"), steps=300_000)
    assert (solution.objective_formula, solution.skipped_agents) == ("tardiness", ())
    assert solution.objective < 0.95 * solution.heuristic_objective


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ([Task("pack", 1), Task("cut", 1)], "routes"),
        ([Task("cut", 1), Task("cut", 1)], "routes"),
        ([Task("cut", 1, lag=2)], "lags"),
        ([Task("cut", 1, not_before=2)], "earliest times"),
    ],
)
def test_the_milp_refuses_routes_by_name(route, words):
    instance = Instance([Stage("cut"), Stage("pack")], [Job("A", {"cut": 1, "pack": 1}), Job("B", route=route)])
    with pytest.raises(InputError, match=f"milp does not model {words}, .*use the solver cp-sat"):
        solve(instance, "milp")
