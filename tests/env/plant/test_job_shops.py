"""Routes against outside truth: the case that docs/routes.md works by hand, and two runs of the simulator jasima."""

import numpy as np
import pytest

from dffl_env import Instance, Job, Stage, Task, check_schedule, evaluate
from dffl_env.live import Dispatcher
from tests.simpy_model.line import Line, terms
from tests.simpy_model.policies import POLICIES
from tests.strategies import short

A = [Task("saw", 40, setup=10), Task("paint", 30, setup=15, lag=120), Task("saw", 20, setup=5)]
B = [Task("paint", 30, setup=15, lag=60, not_before=30), Task("saw", 20, setup=10)]
SCHEDULE = [
    ("A", "saw", 0, 0, 10, 50),
    ("B", "paint", 0, 30, 45, 75),
    ("A", "paint", 0, 75, 90, 120),
    ("B", "saw", 0, 135, 145, 165),
    ("A", "saw", 0, 240, 245, 265),
]


def test_the_documented_case_by_the_kernel_the_checker_and_simpy():
    instance = Instance([Stage("saw"), Stage("paint")], [Job("A", route=A, due=360), Job("B", route=B, due=150)])
    result, line = evaluate("0", instance), Line(instance, POLICIES["FIFO"])
    check = check_schedule(instance, result.schedule)
    assert list(result.schedule) == line.operations == SCHEDULE
    assert check.violations == ()
    for figures in (result.terms, check.terms, terms(instance, line)):
        assert (figures["flow"], figures["tardiness"], figures["setup"]) == (215, 7.5, 27.5)


def test_the_checker_and_live_dispatch_take_a_named_shops_own_objective():
    class Planner:
        def reset(self, context):
            self.factors = context.objective.factors

        def act(self, decision):
            return 0

    shop = short("jobshop-tight-u85", jobs=10).generate(seed=0)
    check = check_schedule(shop, evaluate("PT", shop).schedule)
    assert check.objective == check.terms["tardiness"] < check.terms["flow"]
    Dispatcher(planner := Planner(), shop)
    assert planner.factors == {"tardiness": 1}


class TiesToTheEarlierJob:
    """As jasima breaks them. The model gives a tie to the job that joined the queue first."""

    def __init__(self, priority):
        self.priority = priority

    def act(self, decision):
        return int(np.lexsort((decision.jobs, self.priority(decision)))[0])


RULES = {
    "FIFO": lambda decision: -decision["WAIT"],
    "SPT": lambda decision: decision["PT"],
    "2PT+WINQ+NPT": lambda decision: 2 * decision["PT"] + decision["NLOAD"] + decision["NPT"],
}


@pytest.mark.parametrize(
    ("name", "flow_times"),
    [("10", [2454.933165, 1337.646124, 1309.655189]), ("2to10", [1393.850800, 872.047394, 792.225480])],
)
def test_jasimas_shops_have_its_mean_flow_times(public_instances, name, flow_times):
    jobs = []
    for number, row in enumerate((public_instances / f"jasima-jobshop-{name}.txt").read_text().splitlines()):
        release, *operations = row.split()
        route = [Task(machine, float(time)) for machine, time in (each.split(":") for each in operations)]
        jobs.append(Job(f"J{number}", route=route, release=float(release), measured=500 <= number < 2500))
    shop = Instance([Stage(str(machine)) for machine in range(10)], jobs)
    found = [evaluate(TiesToTheEarlierJob(rule), shop).mean_flow_time for rule in RULES.values()]
    assert found == pytest.approx(flow_times, abs=1e-6)
