"""Compiled code plays a long run in slices, so that it can be stopped."""

import threading

import pytest

from dffl_env import Scenario, evaluate
from dffl_env.common.parallel import thread_map
from dffl_env.simulation import run
from dffl_lab import make_agent

BACKLOG = Scenario(stages=1, machines=2, warmup_jobs=0, measured_jobs=3000, trailing_jobs=0).generate(0)
BACKLOG = BACKLOG.take(release=BACKLOG.release * 0, scenario=None)


@pytest.mark.parametrize(
    "agent", ["SST", "HSPTCH", "RANDOM", "evolved", "ppo", "ppo-imitate", "ppo-select", "lookahead"]
)
def test_python_gets_a_turn_within_a_long_run(agent, monkeypatch):
    turns = []

    def interrupt_the_second_slice():
        turns.append(None)
        if len(turns) == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(run, "raise_if_cancelled", interrupt_the_second_slice)
    with pytest.raises(KeyboardInterrupt):
        evaluate(make_agent(agent), BACKLOG)


def test_a_run_on_another_thread_stops_once_its_result_is_not_wanted():
    has_begun = threading.Event()

    def work(is_endless):
        while is_endless:
            has_begun.set()
            evaluate("ST", BACKLOG)
        has_begun.wait()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(thread_map(work, [False, True], workers=2))
