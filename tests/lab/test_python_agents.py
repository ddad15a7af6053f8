"""Agents written in Python: many runs in one call, and runs in other processes."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from dffl_env import HOLD, AgentError, InputWarning, Scenario
from dffl_lab import compare
from dffl_lab.scoring import playing

SMALL = Scenario(stages=2, machines={"choice": [2, 3]}, warmup_jobs=5, measured_jobs=15, trailing_jobs=200)
SETTINGS = {"scenario": SMALL, "replications": 14, "seed": 3, "objective": "flow + 9*late"}


class Lucky:
    """Its choices follow from its context, from the objective, and from its earlier choices."""

    holds = True

    def reset(self, context):
        self.rng, self.machines = context.rng, context.line.stages[0].machines

    def act(self, decision):
        if decision.can_hold and self.rng.random() < 1 / self.machines:
            return HOLD
        return int((self.rng.random(len(decision)) * 20 + decision["KLATE"] * decision["ST"]).argmin())


class LuckyTogether(Lucky):
    def reset_many(self, contexts):
        self.agents = [Lucky() for _ in contexts]
        for agent, context in zip(self.agents, contexts, strict=True):
            agent.reset(context)

    def act_many(self, decisions):
        return [self.agents[decision.run].act(decision) for decision in decisions]


def test_runs_that_are_stepped_together_score_as_single_ones(monkeypatch):
    monkeypatch.setattr(playing, "_MOST_TOGETHER", 6)
    sizes = []

    class Counting(LuckyTogether):
        def reset_many(self, contexts):
            sizes.append(len(contexts))
            super().reset_many(contexts)

    class Overriding(Counting):
        def act(self, decision):
            return 0

    class Stateless:
        act = Overriding.act

        def act_many(self, decisions):
            return np.array([decision["ST"].argmin() for decision in decisions])

    runs = compare([Lucky, Counting, Overriding, Stateless, "FIFO", "SST"], **SETTINGS, workers=1).runs
    assert (runs["Counting"], runs["Overriding"], runs["Stateless"]) == (runs["Lucky"], runs["FIFO"], runs["SST"])
    assert sizes == [6, 6, 2]


def test_an_agent_whose_reset_knows_one_run_plays_one_at_a_time():
    class Careless(Lucky):
        def act_many(self, decisions):
            return [self.act(decision) for decision in decisions]

    with pytest.warns(InputWarning, match="give it reset_many"):
        runs = compare([Lucky, Careless], **SETTINGS, workers=1).runs
    assert runs["Careless"] == runs["Lucky"]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda count: 1 / 0, "raised ZeroDivisionError in act_many"),
        (lambda count: None, "returned None from act_many"),
        (lambda count: [0], "one choice for each of the 14 decisions"),
        (lambda count: [-1] * count, "returned -1 at time"),
        (lambda count: np.zeros(count), "returned 0.0 at time"),
        (lambda count: [HOLD] * count, "attribute holds is not true"),
    ],
)
def test_a_bad_answer_for_many_runs_is_named(answer, message):
    class Bad:
        act = Lucky.act

        def act_many(self, decisions):
            return answer(len(decisions))

    with pytest.raises(AgentError, match=f"agent mine .*{message}"):
        compare({"mine": Bad}, **SETTINGS)


class First:
    def act(self, decision):
        return 0


def test_without_workers_an_agent_runs_in_this_process():
    processes = []

    class Noting(First):
        def reset(self, context):
            processes.append(os.getpid())

    compare([Noting], **SETTINGS)
    assert processes == [os.getpid()] * 14


def test_every_kind_of_agent_gives_what_it_gives_on_one_core(tmp_path, monkeypatch, capfd, recwarn):
    (tmp_path / "filed.py").write_text("class Last:\n    def act(self, decision):\n        return len(decision) - 1\n")
    (tmp_path / "set_here.py").write_text(
        "SIGN = 1\nclass Signed:\n    def act(self, decision):\n        return (SIGN * decision['PT']).argmin()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module, here, lock = __import__("set_here"), os.getpid(), threading.Lock()
    module.SIGN = -1

    class Talking:
        def reset(self, context):
            print("here" if os.getpid() == here else "there")
            self.rng = context.rng

        def act(self, decision):
            return self.rng.integers(len(decision))

    agents = [Talking, f"{tmp_path}/filed.py:Last", module.Signed, "SST", lambda: lock and First()]
    spread = compare(agents, **SETTINGS, workers=2)
    out, err = capfd.readouterr()
    assert (out.split(), err.count("there") >= 14) == (["here"] * out.count("here"), True)
    assert spread == compare(agents, **SETTINGS)
    reasons = dict(str(each.message).removeprefix("agent ").split(" uses one core, since ") for each in recwarn)
    assert {agent: reason[:20] for agent, reason in reasons.items()} == {
        "Signed": "it plays differently",
        "<lambda>": "another process cann",
    }


def test_an_error_in_a_worker_has_its_traceback_and_a_death_is_named():
    late, here = SMALL.generate(12).release[0], os.getpid()

    class Raises:
        def act(self, decision):
            return {}["oops"] if decision.now == late else 0

    class Dies:
        def act(self, decision):
            return os._exit(7) if decision.now == late and os.getpid() != here else 0

    with pytest.raises(AgentError, match="agent Raises raised KeyError in act") as caught:
        compare([Raises], **SETTINGS, workers=2)
    assert ", in act\n" in str(caught.value.__cause__)
    with pytest.raises(AgentError, match="a process died while it played agent Dies"):
        compare([Dies], **SETTINGS, workers=2)


SCRIPT = """
import os, signal, time
from dffl_lab import compare
from dffl_env import Scenario

here = os.getpid()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
print("started")

class Stuck:
    def act(self, decision):
        if os.getpid() != here:
            os.write(2, b"stuck\\n")
            time.sleep(600)
        return 0

compare([Stuck], Scenario(stages=1, warmup_jobs=1, measured_jobs=20), workers=2)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
def test_ctrl_c_in_a_script_without_a_main_guard_leaves_no_worker_behind(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    with subprocess.Popen([sys.executable, tmp_path / "script.py"], env=environment, **pipes) as script:
        assert "stuck\n" in script.stderr
        os.killpg(script.pid, signal.SIGINT)
        out, err = script.communicate(timeout=60)  # the worker holds standard error open while it lives
    assert (out, err.count("Traceback")) == ("started\n", 1)
