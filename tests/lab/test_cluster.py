"""Real worker processes on loopback, started in a folder that has an `agents` and a `gp` of its own."""

import os
import socket
import threading
from contextlib import chdir

import pytest

from dffl_env import HOLD, AgentError, InputError, Rule, Scenario
from dffl_lab import compare
from dffl_lab.cluster import connection as cluster_module
from dffl_lab.cluster.connection import connect
from dffl_lab.loading.registry import resolve_agent
from dffl_lab.scoring.remote_replication import _pack

from ..strategies import short

pytest.importorskip("distributed")
import psutil  # comes with distributed

SMALL = Scenario(stages=3, machines=2, warmup_jobs=10, measured_jobs=20)

DIES_ONCE = """
import os, signal
from pathlib import Path

class Agent:
    def act(self, decision):
        marker = Path(__file__).with_name("died")
        if os.getpid() != {own_pid} and decision.now > 300 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return int(decision["ST"].argmin())
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own_packages")
    for name in ("agents", "baselines", "gp"):
        (folder / name).mkdir()
        (folder / name / "__init__.py").write_text("raise RuntimeError('this is the package of the user')")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)  # as `python -m` does; the workers inherit it
        with chdir(folder), connect("local", workers=2) as connection:
            patch.undo()
            yield connection


def test_results_come_in_order_from_other_processes(cluster):
    results = list(cluster.map(lambda number: (number**2, os.getpid()), range(1500)))
    assert [square for square, _ in results] == [number**2 for number in range(1500)]
    assert os.getpid() not in {pid for _, pid in results}
    assert cluster.slots == 2
    assert list(cluster.map(abs, [])) == []


def test_a_local_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children()]
    listening = [each.laddr.ip for p in processes for each in p.net_connections() if each.status == "LISTEN"]
    assert set(listening) == {"127.0.0.1"}


def test_every_kind_of_agent_scores_as_on_one_machine(cluster, tmp_path):
    class Last:
        def act(self, decision):
            return len(decision) - 1

    (tmp_path / "mine.py").write_text("class First:\n    def act(self, decision):\n        return 0\n")
    agents = ["HWICH", "ATCS", "RANDOM", "8*ST + PT", Rule("DD"), Last, f"{tmp_path}/mine.py:First"]
    settings = {"replications": 11, "seed": 5, "alpha": 0.2, "split": "validation"}
    assert compare(agents, SMALL, cluster=cluster, **settings) == compare(agents, SMALL, **settings)


def test_an_objective_and_holding_travel(cluster):
    class Waits:
        holds = True

        def act(self, decision):
            return HOLD if decision.can_hold and len(decision.queue()) < 2 else 0

    settings = {"replications": 2, "objective": "makespan + 50*late"}
    remote = compare([Waits, "FIFO"], short("plant-all", 10), cluster=cluster, **settings)
    assert remote == compare([Waits, "FIFO"], short("plant-all", 10), **settings)
    assert remote.difference("Waits", "FIFO").mean != 0


def test_tuned_rules_and_longer_runs_travel(cluster):
    settings = {"agents": ["COVERT", "-PT"], "scenario": SMALL.replace(trailing_jobs=1), "replications": 5}
    remote = compare(**settings, cluster=cluster)
    assert remote == compare(**settings)
    assert (remote.runs["COVERT"][0]["variant"], remote.warnings) == ("tuned", [])


def test_a_saved_rule_travels_without_its_file(cluster, tmp_path):
    from gp import save_rule

    save_rule(Rule("8*ST + PT"), tmp_path / "rule.json")
    packed = _pack(resolve_agent(str(tmp_path / "rule.json")))
    (tmp_path / "rule.json").unlink()
    assert list(cluster.map(lambda each: each.unpack().make().formula, [packed])) == ["8*ST + PT"]


def test_the_command_takes_an_address(cluster, dffl):
    arguments = ("compare", "--agent", "SST", "--agent", "FIFO", "--replications", 3, "--json")
    assert dffl(*arguments, "--cluster", cluster.address).json == dffl(*arguments).json


def test_evolution_gives_the_same_rule(cluster):
    import gp

    settings = gp.Settings.preset("paper", scenarios=[SMALL], population=8, generations=2, validation_seeds=2)
    assert gp.evolve(settings, cluster=cluster).best.formula == gp.evolve(settings, workers=1).best.formula


def test_an_agents_error_arrives_as_it_is(cluster):
    class Broken:
        def act(self, decision):
            raise KeyError("oops")

    with pytest.raises(AgentError, match="agent Broken raised KeyError"):
        compare([Broken], SMALL, replications=2, cluster=cluster)


def test_an_agent_that_cannot_travel_is_refused(cluster):
    lock = threading.Lock()
    with pytest.raises(InputError, match="agent locked cannot be sent to a worker"):
        compare({"locked": lambda: lock and Rule("ST")}, SMALL, replications=2, cluster=cluster)


def test_a_worker_refuses_an_agents_file_that_differs(cluster, tmp_path):
    (tmp_path / "mine.py").write_text("class First:\n    def act(self, decision):\n        return 0\n")
    packed = _pack(resolve_agent(f"{tmp_path}/mine.py:First"))
    (tmp_path / "mine.py").write_text("class First:\n    def act(self, decision):\n        return -1\n")
    with pytest.raises(InputError, match=r"mine\.py is missing or different on a worker"):
        list(cluster.map(lambda each: each.unpack(), [packed]))


def test_a_worker_with_another_version_is_named(cluster, dffl, monkeypatch):
    monkeypatch.setattr(cluster_module, "__version__", "99.0")
    assert dffl("compare", "--cluster", cluster.address).refused("dffl-env is 99.0 here", "worker at tcp://127.0.0.1")


def test_each_task_checks_the_version_for_workers_that_join_later(cluster, monkeypatch):
    monkeypatch.setattr(cluster, "_task", cluster_module._task_runner("99.0"))
    with pytest.raises(InputError, match=r"dffl-env is 99\.0 here"):
        list(cluster.map(abs, [1]))


def test_results_survive_a_killed_worker(cluster, tmp_path):
    (tmp_path / "dies.py").write_text(DIES_ONCE.format(own_pid=os.getpid()))
    agents = [f"{tmp_path}/dies.py:Agent", "SST"]
    spread = compare(agents, SMALL, replications=24, cluster=cluster)
    assert (tmp_path / "died").exists()
    assert spread == compare(agents, SMALL, replications=24)


def io_loops():
    return {thread for thread in threading.enumerate() if thread.name == "IO loop"}


def test_a_silent_scheduler_is_reported_and_its_client_closed(dffl, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        before = io_loops()
        assert dffl("compare", "--cluster", address).refused(f"no Dask scheduler answered at {address}")
        assert io_loops() <= before


@pytest.fixture
def empty_cluster():
    from distributed import LocalCluster

    on_loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=0, dashboard_address=None, **on_loopback) as empty:
        yield empty


def test_a_cluster_without_workers_is_reported(empty_cluster, dffl, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE_SECONDS", 1)
    assert dffl("compare", "--cluster", empty_cluster.scheduler_address).refused("no worker", "dask worker tcp://")


@pytest.mark.parametrize("address", ["nonsense", "", "tcp://127.0.0.1", "127.0.0.1:99999", "ftp://127.0.0.1:1"])
def test_what_is_no_address_is_refused(dffl, address):
    assert dffl("compare", "--cluster", address).refused("cluster must be 'local' or an address")


def test_one_instance_is_not_spread():
    with pytest.raises(InputError, match="an instance is one run"):
        compare(["SST"], instance=SMALL.generate(0), cluster="local")
