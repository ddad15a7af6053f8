"""What a Python agent is shown of routes, on a case worked by hand."""

import pytest

from dffl_env import AgentError, Instance, Job, Stage, Task, evaluate

SHOP = Instance(
    [Stage("saw", setup=[[0, 3], [3, 0]]), Stage("paint")],
    [
        Job("A", route=[Task("saw", 4, actual=2), Task("saw", 5, family="ash", setup=1)], family="oak"),
        Job("B", route=[Task("paint", 2, lag=20)]),
        Job("C", route=[Task("paint", 1, not_before=11), Task("saw", 1)], family="oak"),
        Job("D", {"paint": 7, "saw": 6}, release=50, family="oak"),
    ],
    ["oak", "ash"],
)


def seen_at(now, look):
    class Watcher:
        def act(self, decision):
            if decision.now == now:
                seen.append(look(decision))
            return 0

    seen = []
    evaluate(Watcher(), SHOP, skip_forced=False)
    return seen[0]


def test_a_route_is_shown_whole_but_without_actual_times():
    assert seen_at(8, lambda decision: decision.route(0)) == (Task("saw", 4), Task("saw", 5, family="ash", setup=1))
    assert seen_at(50, lambda decision: decision.route(3)) == (Task("saw", 6), Task("paint", 7))


def test_how_far_each_job_has_come():
    assert seen_at(8, lambda decision: (decision.jobs.tolist(), decision.operations.tolist())) == ([0], [1])
    assert seen_at(8, lambda decision: [decision.operations_done(job) for job in range(3)]) == [1, 1, 0]
    assert seen_at(8, lambda decision: decision.in_transit()) == [(2, 11), (1, 22)]


def test_a_job_and_a_stage_mean_the_first_operation_there_that_has_not_ended():
    def look(decision):
        return decision.planned_times(0, 0)[0], decision.setups(0, 0)[0], decision.job(0).processing

    assert [seen_at(now, look) for now in (0, 8, 50)] == [(4, 0, (9, 0)), (5, 4, (9, 0)), (5, 4, (9, 0))]


@pytest.mark.parametrize("method", ["route", "operations_done"])
def test_nothing_is_shown_of_a_job_that_has_not_arrived(method):
    with pytest.raises(AgentError, match="job 3 has not arrived"):
        seen_at(8, lambda decision: getattr(decision, method)(3))
