import json
from pathlib import Path

import gymnasium as gym
import pytest

from dffl_env import (
    HOLD,
    AgentError,
    Instance,
    Job,
    Machine,
    Running,
    Shifts,
    Stage,
    check_schedule,
    evaluate,
    load_instance,
)
from tests.env.plant import hand_case
from tests.simpy_model.line import Line
from tests.simpy_model.policies import POLICIES

SCHEDULE = [
    ("A", "cut", 1, 20, 21, 51),
    ("B", "cut", 1, 51, 56, 63),
    ("A", "pack", 0, 51, 51, 55),
    ("B", "pack", 0, 63, 63, 72),
]


def test_the_documented_case_by_the_kernel_the_checker_and_simpy():
    instance = hand_case.built(hand_case.document())
    result = evaluate("0", instance)
    assert list(result.schedule) == SCHEDULE
    assert sorted(Line(instance, POLICIES["FIFO"]).operations) == sorted(SCHEDULE)
    assert (result.flow, result.tardiness, result.objective) == (117, 46, 81.5)
    assert (result.mean_flow_time, result.mean_tardiness, result.late, result.setup) == (62, 31, 2, 3)
    assert check_schedule(instance, result.schedule).objective == 81.5
    first = result.schedule[0]
    assert (result.schedule.machine_name(first), result.schedule.pauses(first)) == ("laser", [(30, 45)])


def test_the_documented_case_from_its_file(dffl):
    Path("plant.json").write_text(json.dumps(hand_case.document()))
    assert load_instance("plant.json") == hand_case.built(hand_case.document())
    assert dffl("run", "plant.json", "--agent", "FIFO", "--json").json["objective"] == 81.5
    scored = dffl("run", "plant.json", "--agent", "FIFO", "--objective", "flow + 100*late", "--json")
    assert scored.json["objective"] == 317


class Holder:
    """Holds wherever it can, or with `always` even where it cannot, and notes when it is asked."""

    holds = True

    def __init__(self, always=False):
        self.always, self.asked = always, []

    def act(self, decision):
        self.asked.append((decision.now, decision.can_hold))
        return HOLD if decision.can_hold or self.always else 0


def test_a_held_stage_is_asked_again_on_an_arrival_a_breakdown_an_opening_and_a_completion_alone():
    # The stop and the breakdown touch, so the busy machine breaks at 4 and opens once, at 6.
    # The idle one opens at 8.
    machines = [Machine("busy", stops=[(2, 4)], breakdowns=[(4, 6)]), Machine("idle", stops=[(7, 8)])]
    jobs = [Job("A", {"cut": 6}), Job("B", {"cut": 1}), Job("C", {"cut": 1}, release=3)]
    instance = Instance([Stage("cut", machines)], jobs)
    result = evaluate(agent := Holder(), instance)
    assert agent.asked == [
        (0, False),
        (0, True),
        (3, True),
        (4, True),
        (6, True),
        (8, True),
        (10, False),
        (10, True),
        (11, False),
    ]
    assert [operation.end for operation in result.schedule] == [10, 11, 12]
    with pytest.raises(AgentError, match="can_hold is false"):
        evaluate(Holder(always=True), instance)


@pytest.mark.parametrize("shifts", [10**6, 10**12])
def test_an_operation_of_very_many_shifts_ends_on_time_without_a_step_for_each(shifts):
    # One hour in four is open. The stop takes 100 of them, and the breakdown 50.
    oven = Machine("oven", shifts=Shifts(4, [(1, 2)]), stops=[(4000, 4400)], breakdowns=[(8000, 8200)])
    jobs = [Job("A", {"bake": shifts}), Job("B", {"bake": 2 * shifts}, release=1)]
    instance = Instance([Stage("bake", [oven])], jobs)
    result = evaluate("TTE + WTTD/1e12", instance)
    assert [operation.end for operation in result.schedule] == [4 * (shifts + 150) - 2, 4 * (3 * shifts + 150) - 2]
    assert result.utilisation == (1,)
    assert check_schedule(instance, result.schedule).feasible


@pytest.mark.parametrize("broken_since", [1, 6])
def test_a_breakdown_adds_nothing_to_the_work_left_of_a_job_that_is_running_at_the_start(broken_since):
    stage = Stage("cut", [Machine("broken", breakdowns=[(broken_since, 13)], mean_repair=2), Machine("idle")])
    jobs = [Job("R", {"cut": 9}, running=Running("broken", 10)), Job("A", {"cut": 1})]
    env = gym.make("DFFL-v0", instance=Instance([stage], jobs, now=6)).unwrapped
    env.reset(seed=0)
    assert env.decision.machine_states()[0].free_at == 6 + 2 + 4


def test_the_makespan_is_the_last_completion_even_if_that_is_before_now():
    instance = Instance([Stage("cut")], [Job("A", {}, release=2)], now=5)
    env = gym.make("DFFL-v0", instance=instance, objective="makespan")
    env.reset(seed=0)
    assert (evaluate("PT", instance).makespan, env.step(0)[1]) == (2, -2)
