"""Nobody knows when a breakdown will end, so nothing waits for a broken machine, or for the job that is on one."""

import pytest

from dffl_env import Instance, Job, Line, Machine, Stage, evaluate, live
from dffl_lab import make_agent

HOLDERS = ["ST + 0.5*GAP + 0.5*LAG", "ATCS-HOLD", "evolved", "ppo", "lookahead"]
FAMILIES, CHANGEOVERS = ["red", "blue"], [[0, 60], [60, 0]]
WEEK = 10_080


def saws(breaks_at):
    """The red saw takes A at 0. B would rather follow it at 10 than pay for a changeover on the blue one."""
    red = Machine("red saw", set_up_for="red", breakdowns=[(breaks_at, WEEK)])
    stage = Stage("cut", [red, Machine("blue saw", set_up_for="blue")], CHANGEOVERS)
    return Instance([stage], [Job("A", {"cut": 10}, family="red"), Job("B", {"cut": 10}, 8, family="red")], FAMILIES)


def booth(breaks_at):
    """The red booth would rather wait for A, which is sawn until 10, than change over for B."""
    stages = [
        Stage("cut", [Machine("saw", breakdowns=[(breaks_at, WEEK)])]),
        Stage("paint", [Machine("booth", set_up_for="red")], CHANGEOVERS),
    ]
    return Instance(
        stages, [Job("A", {"cut": 10, "paint": 5}, family="red"), Job("B", {"paint": 5}, 8, family="blue")], FAMILIES
    )


def start_of_b(agent, instance):
    return next(each.setup_start for each in evaluate(make_agent(agent), instance).schedule if each.job == "B")


@pytest.mark.parametrize("shop", [saws, booth])
@pytest.mark.parametrize("agent", HOLDERS)
def test_the_wait_ends_as_the_machine_breaks_or_never_begins(agent, shop):
    assert start_of_b(agent, shop(breaks_at=WEEK - 1)) >= 10
    assert start_of_b(agent, shop(breaks_at=9)) == 9
    assert start_of_b(agent, shop(breaks_at=5)) == 8


def test_live_dispatch_ends_a_hold_when_it_first_hears_of_a_breakdown():
    shop = booth(breaks_at=9)
    dispatcher = live.Dispatcher(HOLDERS[0], Line(shop.stages, FAMILIES), holds=True)
    waiting, sawing = {"paint": [shop.jobs[1]]}, {"job": shop.jobs[0], "free_at": 10}
    assert dispatcher.starts(8, waiting, {"cut": [live.Machine(**sawing)]}) == []
    starts = dispatcher.starts(9, waiting, {"cut": [live.Machine(**sawing, down=True)]}, held=dispatcher.held)
    assert [start.job for start in starts] == ["B"]
