"""Live dispatch of orders with routes, on cases worked by hand. tests/env/plant replays whole runs."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from dffl_env import InputError, Job, Line, Stage, Task
from dffl_env.live import Dispatcher, InTransit, Machine, Order

LINE = Line([Stage("saw"), Stage("paint")])
A = Order("A", release=0, route=[Task("saw", 40, setup=10), Task("paint", 30, lag=120), Task("saw", 20, setup=5)])
B = Order("B", {"saw": 60}, release=0)


def after(operations, order=A):
    return replace(order, operations_done=operations)


@pytest.mark.parametrize(("done", "expected"), [(0, (1, 210, 250)), (2, (3, 205, 225))])
def test_a_start_is_of_the_operation_that_the_order_has_reached(done, expected):
    start = Dispatcher("PT", LINE).next_start(200, {"saw": [after(done)]}, {})
    assert (start.operation, start.start, start.end) == expected


def test_a_stage_that_is_visited_once_says_how_far_an_order_or_a_job_has_come():
    for order in (A, Job("A", route=A.route)):
        start = Dispatcher("RLAG + RT", LINE).next_start(50, {"paint": [order]}, {})
        assert (start.operation, start.candidates[0].priority) == (2, 170)


@pytest.mark.parametrize(("until", "starts"), [(201, []), (150, []), (300, ["B"])])
def test_a_machine_is_kept_for_a_short_job_in_transit_if_that_is_near_or_overdue(until, starts):
    dispatcher = Dispatcher("PT + GAP", LINE, holds=True)
    answer = dispatcher.starts(200, {"saw": [B]}, {}, in_transit=[InTransit(after(2), until)])
    assert [start.job for start in answer] == starts


def test_orders_in_transit_are_in_the_line_even_if_no_route_has_a_lag():
    others = [InTransit(Order(f"T{n}", {"paint": 1}, release=0, operations_done=n % 2), 20 + n) for n in range(49)]
    start = Dispatcher("WIP", LINE).next_start(10, {"saw": [B]}, {}, in_transit=others)
    assert start.candidates[0].priority == 50 / 2
    assert Dispatcher("WIP", LINE).starts(10, {}, {}, in_transit=others) == []


def test_a_route_may_be_given_in_date_times_and_timedeltas():
    noon, hour = datetime(2026, 3, 2, 12), timedelta(hours=1)
    route = [Task("saw", hour, setup=hour / 4, lag=2 * hour, not_before=noon - hour / 2)]
    old = Order("O", release=noon - hour, route=[Task("paint", 5, not_before=noon - 9 * hour)])
    waiting = {"saw": [Order("A", release=noon - hour, route=route)], "paint": [old]}
    saw, paint = Dispatcher("RLAG + WAIT", LINE).starts(noon, waiting, {})
    assert (saw.end, saw.candidates[0].priority, paint.candidates[0].priority) == (noon + 1.25 * hour, 150, 60)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"waiting": {"saw": [A]}}, "job 'A': its route returns to stage 'saw', so give its operations_done: 0 or 2"),
        ({"waiting": {"saw": [after(1)]}}, "operations_done must be 0 or 2, not 1"),
        ({"waiting": {"saw": [after(1.5)]}}, "job 'A': operations_done must be a whole number"),
        ({"machines": {"paint": [Machine(job=after(3), free_at=20)]}}, "'paint': job 'A': .* must be 1, not 3"),
        ({"in_transit": [InTransit(A, 20)]}, "job 'A': it is in transit, so give its operations_done"),
        ({"in_transit": [InTransit(after(4), 20)]}, "job 'A': operations_done .* from 0 to 3"),
        ({"in_transit": [InTransit(after(2), "soon")]}, "job 'A': until must be a number"),
        ({"in_transit": [after(2)]}, r"in_transit\[0\] must be an InTransit"),
        ({"in_transit": [InTransit(after(2), 20)], "waiting": {"paint": [A]}}, "'A' is repeated"),
        ({"waiting": {"saw": [replace(B, route=A.route)]}}, "job 'B': it has both processing and a route"),
        ({"waiting": {"saw": [replace(A, route=["saw"])]}}, "job 'A': operation 1: expected a dffl_env.Task"),
        ({"waiting": {"saw": [replace(A, route=[Task("saw", 1, lag=-1)])]}}, "job 'A': operation 1: lag"),
        ({"waiting": {"saw": [replace(A, route=[Task("saw", 1, not_before=11)])]}}, "list it under in_transit"),
    ],
)
def test_a_state_that_cannot_be_is_refused_with_its_cause(state, message):
    with pytest.raises(InputError, match=message):
        Dispatcher("PT", LINE).starts(10, **{"waiting": {}, "machines": {}} | state)


def test_an_order_needs_its_release():
    with pytest.raises(InputError, match="job 'A': release is missing"):
        Order("A", route=A.route)
