import numpy as np
import pytest
from scipy.stats import chisquare

from baselines import atcs, heuristic
from baselines.catalogue import AGENTS
from baselines.heuristics.apparent_cost import covert_formula
from dffl_env import InputError, Instance, Job, Machine, Scenario, Stage, evaluate
from dffl_env.simulation.agent import runs_compiled
from tests.strategies import short


def order_of(agent, instance):
    agent = heuristic(agent) if agent in AGENTS else agent
    return "".join(operation.job for operation in evaluate(agent, instance).schedule)


def queue_of(*jobs, machines=1):
    """Each job is its name, time, due date and weight."""
    listed = [Job(name, {"cut": time}, due=due, weight=weight) for name, time, due, weight in jobs]
    return Instance([Stage("cut", machines)], listed)


def test_the_papers_spellings_and_any_letter_case():
    assert [heuristic(name).name for name in ("W&I", "hw&ich", "gp-1")] == ["WI", "HWICH", "GP-1"]
    with pytest.raises(InputError, match="did you mean 'HSPTCH'"):
        heuristic("HSPTH")


def test_every_heuristic_runs_compiled():
    assert all(runs_compiled(heuristic(name)) for name in AGENTS)


def test_wilkerson_irwin_turns_from_due_dates_to_short_jobs_when_both_are_late():
    def pair(due):
        return Instance([Stage("cut")], [Job("L", {"cut": 9}, due=1), Job("S", {"cut": 2}, due=due)])

    assert (order_of("WI", pair(due=9)), order_of("WI", pair(due=8))) == ("LS", "SL")


def test_a_hybrid_saves_a_job_for_a_busy_machine_that_is_set_up_for_it():
    def instance(first_time):
        jobs = [("A", first_time, 0, "red"), ("B", 1, 4, "red"), ("C", 20, 4, "blue")]
        listed = [Job(name, {"cut": time}, release, family=family) for name, time, release, family in jobs]
        return Instance([Stage("cut", 2, [[0, 9], [9, 0]], [5, 5])], listed, ["red", "blue"])

    # B would end at 10 on the idle machine, and after A at 7 or at 11.
    assert (order_of("HSPTCH", instance(1)), order_of("HSPTCH", instance(5))) == ("ACB", "ABC")


@pytest.mark.parametrize("weighted", [False, True])
def test_atcs_picks_the_highest_index_as_it_is_usually_written(weighted):
    class Textbook:
        def act(self, decision):
            mean_processing = np.mean([decision.job(job).processing[decision.stage] for job in decision.queue()])
            urgency = np.exp(-np.maximum(decision["SLACK"], 0) / (3 * mean_processing))
            weight = [decision.weight(job) if weighted else 1 for job in decision.jobs]
            return np.argmax(weight * urgency * np.exp(-decision["ST"] / (0.5 * 8)) / decision["PT"])

    instance = short().generate(seed=0).take(weight=[1, 2, 4] * 30)
    assert evaluate(Textbook(), instance).schedule == evaluate(atcs(3, 0.5, weighted=weighted), instance).schedule


def test_wspt_and_watcs_divide_the_time_by_the_weight():
    instance = queue_of(("A", 2, 0, 1), ("B", 6, 0, 4), ("C", 5, 0, 2))  # 2, 1.5 and 2.5, and all are late
    assert [order_of(name, instance) for name in ("SPT", "ATCS", "WSPT", "WATCS")] == ["ACB", "ACB", "BAC", "BAC"]


def test_covert_by_hand():
    # With k = 2, the indices at time 0 are A: 1/4, B: 3/4 * (1 - 6/8), and 0 for C and D. At time 4, B's is 9/16.
    jobs = [("A", 4, 2, 1), ("C", 2, 99, 1), ("D", 3, 99, 2)]
    assert order_of(covert_formula(2), queue_of(*jobs, ("B", 4, 10, 3))) == "ABDC"
    assert order_of(covert_formula(2), queue_of(*jobs, ("B", 4, 9, 3))) == "BADC"  # 3/4 * (1 - 5/8) is above 1/4


def test_ect_takes_the_slow_machine_if_the_fast_one_would_pause():
    def machine_and_end(name, stop):
        instance = queue_of(("A", 8, None, 1), machines=[Machine("slow"), Machine("fast", 2, stops=[stop])])
        return [(each.machine, each.end) for each in evaluate(heuristic(name), instance).schedule]

    assert machine_and_end("SSPT", (3, 8)) == [(1, 9)]
    assert (machine_and_end("ECT", (3, 8)), machine_and_end("ECT", (3, 6))) == ([(0, 8)], [(1, 7)])


@pytest.mark.parametrize("name", ["ATCS", "WATCS"])
def test_slack_is_in_working_time_where_machines_close(name):
    """B is shorter and due later. Its further slack outweighs that on the clock, but the machine is stopped then."""
    jobs, agent = [("A", 10, 20, 1), ("B", 9, 2020, 1)], heuristic(name)
    assert order_of(agent, queue_of(*jobs, machines=[Machine("saw", stops=[(20, 2020)])])) == "BA"
    assert order_of(agent, queue_of(*jobs)) == "AB"


@pytest.mark.parametrize("name", ["ATCS", "WATCS", "COVERT"])
def test_a_rule_is_tuned_for_named_flow_lines_and_has_a_general_variant(name):
    agent = heuristic(name)
    for line in Scenario.names():
        evaluate(agent, short(line, jobs=2).generate())
        assert agent.variant == ("general" if line.startswith("jobshop") or "tight" in line else line)
    evaluate(agent, short(jobs=2).replace(stages=2).generate())
    assert (agent.variant, agent.formula) == ("general", heuristic(name).formula)


def test_watcs_is_atcs_without_weights():
    instance = short("steady-families").generate(seed=1)
    assert evaluate(heuristic("WATCS"), instance).schedule == evaluate(heuristic("ATCS"), instance).schedule


def test_random_picks_evenly_and_repeatably():
    instance = Instance([Stage("cut")], [Job(name, {"cut": 1}) for name in "ABC"])

    def order(seed):
        return "".join(each.job for each in evaluate(heuristic("RANDOM"), instance, agent_seed=seed).schedule)

    orders, counts = np.unique([order(seed) for seed in range(300)], return_counts=True)
    assert len(orders) == 6
    assert chisquare(counts).pvalue > 0.01
    assert order(7) == order(7)
