"""The solvers under every term of an objective, and on lines beyond the paper's."""

import sys

import pytest

from baselines import solve
from baselines.exact import highs, milp
from baselines.exact.bounds import Bounds
from baselines.exact.problem import Problem
from baselines.exact.solvers import SOLVERS
from dffl_env import InputError, Instance, Job, Machine, Objective, Running, Shifts, Stage, check_schedule, evaluate
from dffl_env.model.objective import TERMS

from .enumeration import every_outcome, least, tiny_instance

SUMS = [
    "flow + 100*late",
    "0.3*tardiness + 2*setup + makespan + 0.1*max_flow + 3*max_tardiness",
    "flow + 2*tardiness + 3.3*late + 4*setup + 5*makespan + 6*max_flow + 7*max_tardiness",
]
FEATURES = sorted({*SOLVERS["cp-sat"].features} - {"routes", "lags", "earliest times"})  # see test_solving_routes.py


@pytest.fixture(autouse=True)
def _highs_in_this_process(monkeypatch):
    monkeypatch.setattr(milp, "run_highs", highs.minimise)


def assert_optimal(instance, objectives):
    outcomes = every_outcome(instance)
    for objective in map(Objective.parse, objectives):
        optimum = least(outcomes, objective)
        assert Bounds(Problem.of(instance, objective)).lower_bound() <= optimum + 1e-9, objective
        for solver in (name for name, solver in SOLVERS.items() if solver.takes(instance, objective)):
            solution, case = solve(instance, solver, objective=objective), f"{solver}: {objective}"
            check = check_schedule(instance, solution.schedule, objective=objective)
            assert (check.violations, check.objective, check.terms) == ((), solution.objective, solution.terms), case
            assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, abs=1e-9)), case
            assert optimum - 1e-4 <= solution.lower_bound <= optimum + 1e-9, case


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", [SOLVERS["milp"].features, FEATURES], ids=["milp", "all"])
def test_every_term_has_the_enumerated_optimum(seed, features):
    assert_optimal(tiny_instance(seed, features), [*TERMS, *SUMS])


@pytest.mark.parametrize("feature", FEATURES)
def test_every_feature_has_the_enumerated_optimum(feature):
    for seed in range(3, 6):
        instance = tiny_instance(seed, [feature])
        assert feature in instance.features
        assert_optimal(instance, ["flow", SUMS[-1]])


def placed(solution):
    return [(each.job, solution.schedule.machine_name(each), each.end) for each in solution.schedule]


def test_it_pays_to_wait_for_the_fast_machine():
    stage = Stage("cut", [Machine("slow"), Machine("fast", speed=4)])
    orders = Instance([stage], [Job("A", {"cut": 8}), Job("B", {"cut": 12})])
    solution = solve(orders, objective="flow")
    assert placed(solution) == [("A", "fast", 2), ("B", "fast", 5)]
    assert (solution.objective, solution.heuristic_objective) == (3.5, 3.5)  # composite waits too
    assert evaluate("TTE - 9*aTPT", orders, objective="flow").objective == 5.5  # the best without waiting


def test_it_pays_to_wait_for_a_running_machine_that_is_set_up():
    stage = Stage("cut", 2, [[0, 9], [9, 0]], [9, 9])
    jobs = [Job("A", {"cut": 50}, family="red", running=Running("2", 12)), Job("B", {"cut": 1}, 4, family="red")]
    solution = solve(Instance([stage], jobs, ["red", "blue"], now=10), objective="max_flow + setup")
    assert (placed(solution), solution.objective) == ([("A", "2", 12), ("B", "2", 13)], 12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_pays_to_wait_for_a_job_of_great_weight(solver):
    def order(weight):
        instance = Instance([Stage("cut")], [Job("A", {"cut": 4}), Job("B", {"cut": 4}, 1, weight=weight)])
        return [each.job for each in solve(instance, solver, objective="flow").schedule]

    # A loses 5 by waiting, and B gains 3.
    assert (order(1.6), order(1.7)) == (["A", "B"], ["B", "A"])


def test_only_equal_machines_share_a_group():
    machines = [
        Machine("a"),
        Machine("b", speed=2),
        Machine("c"),
        Machine("d", set_up_for="x"),
        Machine("e", families=[]),
    ]
    instance = Instance([Stage("cut", machines, [[0]], [3])], [Job("A", {"cut": 1}, family="x")], ["x"])
    (station,) = Problem.of(instance, Objective.of()).stations
    assert [group.machines for group in station.groups.values()] == [[0, 2], [1], [3]]


@pytest.mark.parametrize(("due", "late"), [(0.6, 0), (0.6 - 2e-16, 1 / 4)])
def test_late_is_decided_by_the_simulators_floats(due, late):
    """0.1 + 0.2 + 0.3 is more than 0.6 in floats, and 0.3 + 0.2 + 0.1 is not. In whole ticks they are equal."""
    jobs = [Job(f"j{time}", {"cut": time}, due=due) for time in (0.1, 0.2, 0.3)]
    instance = Instance([Stage("cut")], [*jobs, Job("last", {"cut": 1})])
    assert solve(instance, objective="late").objective == late
    assert_optimal(instance, ["late", "flow + 100*late"])


def test_a_makespan_is_not_proved_by_the_size_of_the_clock():
    jobs = [Job(f"j{index}", {"cut": time}, 1.8e9) for index, time in enumerate((3, 3, 2, 2, 2, 1.5))]
    instance = Instance([Stage("cut", 2)], jobs)
    assert solve(instance, "milp", time_limit=0, objective="makespan").status == "time_limit"
    assert_optimal(instance, ["makespan"])


def test_long_operations_do_not_make_any_setups_optimal():
    instance = tiny_instance(2)
    solution = solve(instance.take(processing=instance.processing * 1e13), objective="setup")
    assert solution.status != "optimal" or solution.objective == least(every_outcome(instance), Objective(setup=1))


def test_a_job_that_was_done_long_before_now_costs_no_precision():
    jobs = [Job("done", {}, due=0), Job("long", {"cut": 10}, 1e14), Job("short", {"cut": 1}, 1e14 + 1, 1e14 + 2)]
    assert_optimal(Instance([Stage("cut")], jobs, now=1e14), ["flow", "flow + 100*late"])


def test_the_solution_names_its_objective_and_terms():
    instance = Instance([Stage("cut")], [Job("A", {"cut": 4}, due=-1, weight=3)])
    figures = solve(instance, objective="late*2 + flow").to_dict()
    expected = {"objective": 18, "alpha": None, "objective_formula": "flow + 2*late", "mean_tardiness": 5}
    assert figures.items() >= (expected | {"flow": 12, "tardiness": 15, "late": 3, "max_tardiness": 5}).items()
    with pytest.raises(InputError, match="alpha or objective, not both"):
        solve(instance, alpha=0.5, objective="flow")


def on(machine):
    return Instance([Stage("cut", [machine])], [Job("A", {"cut": 1})])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("closing", [{"shifts": Shifts(24, [(6, 14)])}, {"stops": [(1, 2)]}, {"breakdowns": [(1, 2)]}])
def test_no_exact_solver_takes_closed_machines(solver, closing):
    with pytest.raises(InputError, match=f"does not model {next(iter(closing))}.*use the solver search"):
        solve(on(Machine("saw", **closing)), solver)


def test_the_milp_points_to_cp_sat():
    with pytest.raises(InputError, match=r"milp does not model speeds.*use the solver cp-sat"):
        solve(on(Machine("saw", speed=2)), "milp")
    with pytest.raises(InputError, match="milp does not model the term late; use the solver cp-sat"):
        solve(on(Machine("saw")), "milp", objective="flow + late")


def test_without_the_extra_the_default_is_the_milp_where_that_will_do(monkeypatch):
    for name in ("ortools", "ortools.sat.python.cp_model"):
        monkeypatch.setitem(sys.modules, name, None)
    instance = Instance([Stage("cut")], [Job("long", {"cut": 10}), Job("short", {"cut": 1}, 1)])
    assert [solve(instance, objective=text).solver for text in ("flow", "flow + late")] == ["milp", "search"]
    with pytest.raises(InputError, match=r"pip install .*\[exact\]"):
        solve(instance, "cp-sat")
