"""The local search, against enumeration, CP-SAT, the simulator and cases worked by hand."""

import itertools
import signal
from dataclasses import replace

import numpy as np
import pytest

from baselines import FixedPlan, heuristic, solve
from baselines.catalogue import AGENTS
from baselines.exact import simple_bound
from baselines.exact.solvers import SOLVERS
from baselines.search import LocalSearch
from baselines.starts import FOR_JOB_SHOPS, best_start
from dffl_env import (
    Instance,
    Job,
    Line,
    Machine,
    Objective,
    Running,
    Scenario,
    Shifts,
    Stage,
    Task,
    check_schedule,
    evaluate,
)
from dffl_env.model.objective import TERMS

from ..strategies import plant_instance, shop_instance
from .enumeration import every_outcome, least, tiny_instance

EVERY_TERM = "flow + 2*tardiness + 3.3*late + 4*setup + 5*makespan + 6*max_flow + 7*max_tardiness"


def orders(name, jobs, **changes):
    return (
        Scenario.named(name).replace(warmup_jobs=0, measured_jobs=jobs, trailing_jobs=0, **changes).generate(1, "train")
    )


def flow_shop(times, machines=1, **fields):
    line = Line([Stage(f"s{index}", machines) for index in range(times.shape[1])])
    return Instance.from_arrays(line, np.zeros(len(times)), times, **fields)


def placed(schedule):
    return [(each.job, schedule.machine_name(each), each.end) for each in schedule]


@pytest.mark.parametrize("seed", range(16))
def test_it_finds_the_enumerated_optimum_of_every_term(seed):
    instance = tiny_instance(seed, SOLVERS["cp-sat"].features if seed % 3 else ())
    outcomes = every_outcome(instance)
    for objective in map(Objective.parse, ([*TERMS, "flow"][seed % 8], EVERY_TERM)):
        solution = solve(instance, objective=objective, steps=20_000, hindsight=True, workers=1)
        assert solution.objective == pytest.approx(least(outcomes, objective), abs=1e-9)
    for objective in map(Objective.parse, TERMS):
        assert simple_bound(instance, objective) <= least(outcomes, objective) + 1e-9


def test_it_finds_the_optimum_that_cp_sat_proves():
    instance = orders("paper-a10-s40", 6, stages=2, machines=2, skip_probabilities=[0], interarrival_mean=1)
    proof, found = (solve(instance, objective="makespan", **how) for how in ({"solver": "cp-sat"}, {"steps": 500_000}))
    assert (proof.status, found.objective) == ("optimal", pytest.approx(proof.objective))
    assert found.objective < found.heuristic_objective


@pytest.mark.parametrize("objective", ["makespan", "flow", "tardiness"])
def test_it_is_as_good_as_the_best_order_of_a_flow_shop(objective):
    draw = np.random.default_rng(1)
    times, due = draw.integers(1, 100, (7, 6)), draw.integers(200, 600, 7)
    sequences = np.array(list(itertools.permutations(range(7))))
    ends = np.zeros((8, 7, len(sequences)))
    for place, stage in itertools.product(range(7), range(6)):
        ends[place + 1, stage + 1] = np.maximum(ends[place, stage + 1], ends[place + 1, stage])
        ends[place + 1, stage + 1] += times[sequences[:, place], stage]
    done = ends[1:, -1].T
    best = {"makespan": done.max(1), "flow": done.mean(1), "tardiness": (done - due[sequences]).clip(0).mean(1)}
    solution = solve(flow_shop(times, due=due), objective=objective, steps=60_000)
    assert solution.objective <= best[objective].min() + 1e-9 < solution.heuristic_objective


@pytest.mark.parametrize("seed", range(60))
def test_on_any_plant_its_times_are_the_simulators_and_its_answer_is_sound(seed):
    instance = shop_instance(seed) if seed % 3 else plant_instance(seed)
    objective = Objective.parse([*TERMS, EVERY_TERM][seed % 8])
    played = evaluate("ST + PT", instance, objective=objective)
    cost, timed = LocalSearch(instance, objective, played.schedule).best()
    assert set(played.schedule) <= set(timed)
    assert cost == pytest.approx(played.objective)
    assert evaluate(FixedPlan(timed), instance, objective=objective).schedule == played.schedule

    solution = solve(instance, objective=objective, steps=4_000, hindsight=True, workers=1)
    check = check_schedule(instance, solution.schedule, objective=objective)
    assert (check.violations, check.objective) == ((), solution.objective)
    assert len(solution.schedule) == len(instance.routes)
    replayed = evaluate(FixedPlan(solution.schedule), instance, objective=objective)
    assert set(replayed.schedule) <= set(solution.schedule)
    assert replayed.objective == pytest.approx(solution.objective)
    assert solution.objective <= solution.heuristic_objective + 1e-9
    assert simple_bound(instance, objective) <= solution.objective + 1e-9


def test_own_setups_count_in_a_flow_shops_makespan():
    draw = np.random.default_rng(2)
    times, setups = draw.integers(1, 20, (7, 5)), draw.integers(0, 80, (7, 5))
    plain = flow_shop(times)
    own = plain.take(routes=replace(plain.routes, setup=setups.ravel()))
    found, summed = (solve(each, objective="makespan", steps=20_000) for each in (own, flow_shop(times + setups)))
    assert found.objective == summed.objective < found.heuristic_objective
    assert found.terms["setup"] == setups.sum() / 7


def test_neither_speed_nor_actual_times_change_an_own_setup():
    stage = Stage("cut", [Machine("saw", speed=2)])
    solution = solve(Instance([stage], [Job("A", route=[Task("cut", 8, setup=6, actual=3)])]))
    assert (solution.schedule[0][3:], solution.left_out) == ((0, 6, 10), ("actual times",))


def test_it_fits_the_work_into_a_shift():
    """Shortest first would leave the job of 6 paused overnight, and complete at 2, 5 and 27."""
    stage = Stage("cut", [Machine("saw", shifts=Shifts(24, [(0, 8)]))])
    jobs = [Job("A", {"cut": 2}), Job("B", {"cut": 3}), Job("C", {"cut": 6}, due=8)]
    solution = solve(Instance([stage], jobs), objective="flow + tardiness")
    assert placed(solution.schedule) == [("A", "saw", 2), ("C", "saw", 8), ("B", "saw", 27)]
    assert (solution.status, solution.solver, solution.found_by) == ("converged", "search", "search")


@pytest.mark.parametrize(
    ("breakdowns", "second", "left_out"),
    [
        ([(9, 99)], ("B", "saw", 130), ()),
        ([(1, 2), (10, 15)], ("B", "laser", 115), ()),
        ([(9, 15), (16, 200)], ("B", "laser", 115), ("breakdowns",)),
    ],
)
def test_running_work_stays_and_a_breakdown_that_has_begun_ends_as_stated(breakdowns, second, left_out):
    machines = [Machine("saw"), Machine("laser", breakdowns=breakdowns, mean_repair=2)]
    jobs = [Job("A", {"cut": 1}, running=Running("saw", 30)), Job("B", {"cut": 100})]
    solution = solve(Instance([Stage("cut", machines)], jobs, now=10), objective="flow", steps=1_000)
    assert (placed(solution.schedule), solution.left_out) == ([("A", "saw", 30), second], left_out)


def test_a_plan_repeats_on_any_cores_and_knows_no_actual_times():
    instance = orders("plant-all", 20)
    first = solve(instance, steps=40_000, workers=1)
    assert solve(instance.take(actual=instance.actual[::-1]), steps=40_000, workers=3) == first
    assert solve(instance, steps=40_000, seed=1).schedule != first.schedule
    assert check_schedule(first.schedule.instance, first.schedule).objective == first.objective
    assert first.objective < first.heuristic_objective


def test_many_unmeasured_jobs_go_last():
    instance = Scenario(stages=2, warmup_jobs=10, measured_jobs=10, trailing_jobs=10).generate(1, "train")
    solution = solve(instance, steps=20_000)
    assert len(solution.schedule) == np.count_nonzero(instance.processing)
    assert solution.objective < solution.heuristic_objective


def test_the_default_tries_no_proof_on_a_line_too_long_for_one():
    instance = flow_shop(np.random.default_rng(0).integers(1, 9, (17, 200)))
    assert solve(instance, time_limit=0).solver == "search"


def test_it_stops_at_the_bound():
    jobs = [Job(f"j{index}", {"cut": time}) for index, time in enumerate([3, 3, 2, 2, 2] * 8 + [1])]
    solution = solve(Instance([Stage("cut", 16)], jobs), objective="makespan")
    assert (solution.status, solution.objective, solution.solver) == ("optimal", 7, "search")


def test_ctrl_c_gives_the_best_so_far():
    instance, seen = orders("plant-changeovers", 40), []
    start = solve(instance, time_limit=0).objective

    def progress(done, best):
        seen.append(best)
        if best < 0.9 * start:
            signal.default_int_handler(signal.SIGINT, None)

    solution = solve(instance, progress=progress)
    assert solution.status == "interrupted"
    assert solution.objective <= seen[-1] + 1e-9


def test_after_ctrl_c_a_long_plan_is_scored_without_the_checker(monkeypatch):
    def interrupt(done, best):
        raise KeyboardInterrupt

    monkeypatch.setattr("baselines.solving._MOST_CHECKED_AFTER_CTRL_C", 0)
    monkeypatch.setattr("baselines.solving.check_schedule", None)
    instance = orders("plant-all", 40)
    solution = solve(instance, objective=EVERY_TERM, hindsight=True, progress=interrupt)
    check = check_schedule(instance, solution.schedule, objective=EVERY_TERM)
    assert (solution.status, check.violations, solution.terms) == ("interrupted", (), pytest.approx(check.terms))
    figures = solution.objective, solution.mean_flow_time, solution.mean_tardiness
    assert figures == pytest.approx((check.objective, check.mean_flow_time, check.mean_tardiness))


def test_an_agent_that_would_take_too_long_is_not_started():
    now, longest = [0.0], [0]

    class Slow:
        def act(self, decision):
            now[0], longest[0] = now[0] + len(decision), max(longest[0], len(decision))
            return int(decision["PT"].argmin())

    instance = flow_shop(np.arange(800.0, 0, -1)[:, None])
    start = best_start(instance, Objective.of("flow"), {"slow": Slow()}, lambda: now[0], 100_000)
    assert (longest[0], start.objective) == (200, evaluate(heuristic("SPT"), instance, alpha=1).objective)
    assert start.skipped == ("slow",)


def test_sst_and_atcs_play_even_without_time_and_the_others_are_named():
    instance = orders("plant-changeovers", 60)
    solution = solve(instance, time_limit=0)
    assert solution.objective <= min(evaluate(heuristic(name), instance).objective for name in ("SST", "ATCS")) + 1e-9
    assert set(solution.skipped_agents) == AGENTS.keys() - {"SST", "ATCS", "EDD", *FOR_JOB_SHOPS}
    assert solve(instance, steps=1).skipped_agents == ()


def test_ctrl_c_before_any_agent_has_finished_gives_a_whole_schedule():
    class Interrupted:
        def act(self, decision):
            raise KeyboardInterrupt

    instance = orders("plant-changeovers", 60)
    solution = solve(instance, starts={"mine": Interrupted()})
    assert (solution.status, solution.best_heuristic) == ("interrupted", "order of release")
    assert {"SST", "mine"} <= set(solution.skipped_agents)
    assert check_schedule(instance, solution.schedule).objective == solution.objective


def test_a_job_overtakes_where_no_shared_order_is_as_good():
    solution = solve(flow_shop(np.array([[4, 1, 1, 4], [1, 4, 4, 1]])), objective="makespan", steps=2_000)
    assert solution.objective == 12  # either shared order takes 14


@pytest.mark.parametrize("seed", range(6))
def test_with_overtaking_it_finds_the_best_of_all_orders_on_all_stages(seed):
    times = np.random.default_rng(seed).choice([1, 2, 9, 14], (3, 5))

    def makespan(orders):
        ends = [0] * len(times)
        for stage, order in enumerate(orders):
            free = 0
            for job in order:
                free = ends[job] = max(free, ends[job]) + times[job][stage]
        return max(ends)

    best = min(map(makespan, itertools.product(itertools.permutations(range(3)), repeat=5)))
    assert solve(flow_shop(times), objective="makespan", steps=20_000).objective == best
