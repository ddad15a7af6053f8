import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from dffl_env import Instance, Job, Machine, Scenario, Shifts, Stage, Task, evaluate
from dffl_env.scenarios import loads
from dffl_env.scenarios.loads import loads_by_due_date, stage_loads, tightest_group
from dffl_env.scenarios.working_time import open_times

HALF = Shifts(20, [(0, 10)])


def test_a_scenarios_loads_worked_by_hand():
    line = Scenario(stages=1, processing=12, setup=0, skip_probabilities=[0], interarrival_mean=10, families=["a", "b"])

    def load(**changes):
        return line.replace(**changes).loads()[0]

    assert load() == pytest.approx(0.3)
    assert load(speed=2, setup=4) == pytest.approx((6 + 4) / 4 / 10)
    assert load(shifts=HALF, actual={"uniform": [1, 2]}) == pytest.approx(0.3 * 1.5 / 0.5)
    assert load(mean_time_between_failures=30, mean_repair=10) == pytest.approx(0.3 / 0.75)
    assert load(shifts=HALF, stops=[[5, 20]], stop_period=40) == pytest.approx(0.3 / (15 / 40))
    fast, slow = Machine("fast", speed=3), Machine("slow", speed=0.5)
    assert load(machines=[fast, slow]) == pytest.approx(1.2 / 3.5)
    # Half of the work is left to the slow machine alone.
    assert load(machines=[Machine("fast", 3, ["a"]), slow]) == pytest.approx(0.6 / 0.5)
    assert "overloaded" in line.replace(machines=[Machine("fast", 3, ["a"]), slow]).overload_warning


def test_the_load_is_the_utilisation_of_a_rule_that_ignores_setups():
    hours = {"shifts": Shifts(240, [(0, 100)]), "stops": [[0, 50]], "stop_period": 480}
    faults = {"mean_time_between_failures": 400, "mean_repair": 100, "actual": {"uniform": [1, 1.4]}}
    line = Scenario(stages=2, machines=1, speed={"uniform": [0.5, 2]}, load=0.8, measured_jobs=8000, **hours, **faults)
    instance = line.generate()
    assert max(line.loads(instance.line)) == pytest.approx(0.8)
    assert evaluate("0", instance).utilisation == pytest.approx(line.loads(instance.line), rel=0.04)
    assert [each.load for each in stage_loads(instance).values()] == pytest.approx(line.loads(instance.line), rel=0.04)


def test_a_line_that_batching_keeps_stable_is_not_called_overloaded():
    line = Scenario.named("plant-changeovers")
    assert line.overload_warning is None
    assert "1.19 with mean setups, and 0.59 without" in line.changeover_note
    for hopeless in (line.replace(interarrival_mean=8), line.replace(families=0), line.replace(families=100)):
        assert (hopeless.changeover_note, "overloaded" in hopeless.overload_warning) == (None, True)
    assert Scenario.named("steady-families").changeover_note is None


def test_an_instances_loads_worked_by_hand():
    # From the first release to the last, the saw is open for 15 and the laser for 20. Four releases are owed 4/3 of it.
    saw = Machine("saw", speed=0.5, shifts=HALF, stops=[(5, 15)])
    stages = [Stage("cut", [saw, Machine("laser", breakdowns=[(10, 20), (50, 90)])]), Stage("pack", 2, [[4]], [9])]
    jobs = [Job(f"J{release}", {"cut": 7, "pack": 6}, release, family="a") for release in (0, 10, 20, 30)]
    found = stage_loads(Instance(stages, jobs, ["a"]))
    assert found["cut"] == pytest.approx([28 / (27.5 * 4 / 3)] * 2 + [28 / (35 * 4 / 3)])
    assert found["pack"] == pytest.approx([0.5, 0.3, 0.5])
    assert open_times(saw, np.array([3.0, 8, 22, 35])).tolist() == [3, 5, 7, 15]


def test_times_by_machine_bind_an_order_to_those_machines():
    stages = [Stage("cut", [Machine("saw", speed=9), Machine("laser")])]
    jobs = [Job("A", {"cut": {"laser": 8}}, 0, actual={"cut": 2}), Job("B", {"cut": {"saw": 1}}, 10)]
    assert stage_loads(Instance(stages, jobs))["cut"].load == pytest.approx(16 / 20)


def test_every_visit_counts_with_its_own_setup_and_its_own_family():
    cut = Stage("cut", [Machine("saw", speed=2, families=["a"]), Machine("laser", 0.5, ["b"])], [[0, 6], [3, 0]])
    route = [Task("cut", 2, setup=1), Task("pack", 3, lag=500), Task("cut", 4, family="b", setup=5), Task("pack", 1)]
    jobs = [Job("A", {}, 0, 30, "a", route=route), Job("B", {"cut": 2, "pack": 4}, 10, 100, "a")]
    instance = Instance([cut, Stage("pack")], jobs, ["a", "b"])
    # One in three operations at cut is the laser's. A random changeover is (6 + 3) * 2/9, and two releases are owed 20.
    assert stage_loads(instance)["cut"] == pytest.approx([(8 + 5 + 2) / 20, 8 / 20, (4 + 5 + 2) / 20])
    assert stage_loads(instance)["pack"] == pytest.approx([8 / 20] * 3)
    load, until = loads_by_due_date(instance)["cut"]
    assert (load.load, until) == (pytest.approx((8 + 5 + 2) / 30), 30)


def test_own_setups_and_returns_decide_which_due_date_is_the_tightest():
    jobs = [Job("A", {"cut": 5}, due=10), Job("B", due=40, route=[Task("cut", 2, setup=10)] * 2)]
    assert loads_by_due_date(Instance([Stage("cut")], jobs))["cut"] == ((29 / 40, 9 / 40, 29 / 40), 40)


def test_lists_that_have_no_load():
    assert stage_loads(Instance([Stage("cut")], [Job("A", {"cut": 1}), Job("B", {"cut": 1})])) is None
    closed = Instance([Stage("cut", [Machine("saw", shifts=HALF)])], [Job("A", {"cut": 1}, 11), Job("B", {}, 12)])
    assert stage_loads(closed)["cut"].load == math.inf


@settings(max_examples=25)
@given(
    st.dictionaries(st.integers(1, 31), st.integers(1, 9), min_size=1),
    st.lists(st.integers(1, 9), min_size=5, max_size=5),
)
def test_the_tightest_group_is_the_optimum_of_the_linear_program(work, capacity):
    pairs = [(kind, machine) for kind, machine in itertools.product(work, range(5)) if kind >> machine & 1]
    shared = [[kind == each for each, _ in pairs] + [0] for kind in work]
    within = [[machine == each for _, each in pairs] + [-capacity[machine]] for machine in range(5)]
    best = linprog([0] * len(pairs) + [1], within, [0] * 5, shared, list(work.values())).fun
    assert tightest_group(work, capacity) == pytest.approx(best)
    assert sum(work.values()) / sum(capacity) <= loads._tightest_by_peeling(work, capacity) <= best + 1e-9


def test_a_wide_stage_finds_its_overloaded_pair():
    work = {1 << machine: 1.0 for machine in range(70)} | {0b11 << 40: 8.0}
    assert tightest_group(work, [2.0] * 70) == 10 / 4
