"""A scheduler on loopback, reached through a proxy that falls silent at a chosen message."""

import socket
import threading
import time
from contextlib import suppress

import pytest

from dffl_env import InputError
from dffl_lab.cluster import connection as cluster_module
from dffl_lab.cluster.connection import connect

distributed = pytest.importorskip("distributed")


def in_background(call):
    def until_closed():
        with suppress(OSError):
            call()

    threading.Thread(target=until_closed, daemon=True).start()


class Proxy:
    """Once it has seen `word`, it passes on nothing more."""

    def __init__(self, target, word):
        self.target, self.word = target, word
        self.heard = threading.Event()
        self.sockets = [socket.create_server(("127.0.0.1", 0))]
        self.address = f"tcp://127.0.0.1:{self.sockets[0].getsockname()[1]}"
        in_background(self.accept)

    def accept(self):
        while True:
            near, far = self.sockets[0].accept()[0], socket.create_connection(self.target)
            self.sockets += [near, far]
            for ends in ((near, far), (far, near)):
                in_background(lambda ends=ends: self.forward(*ends))

    def forward(self, source, sink):
        while data := source.recv(65536):
            if self.word in data:
                self.heard.set()
            if not self.heard.is_set():
                sink.sendall(data)

    def close(self):
        for each in self.sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()


@pytest.fixture(scope="module")
def scheduler():
    on_loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None, **on_loopback) as local:
        assert run(local.scheduler_address, abs) == [1]  # the worker's imports take longer than the patience below
        yield local.scheduler_address


@pytest.fixture
def _impatient(scheduler, monkeypatch):
    for name, seconds in {"PATIENCE_SECONDS": 1, "CONNECT_SECONDS": 1}.items():
        monkeypatch.setattr(cluster_module, name, seconds)


def run(address, function):
    with connect(address) as cluster:
        return list(cluster.map(function, [-1]))


@pytest.mark.usefixtures("_impatient")
@pytest.mark.parametrize("word", [b"register-client", b"ncores", b"broadcast", b"update-graph", b"gather"])
def test_silence_at_any_step_is_an_error(scheduler, word):
    proxy = Proxy(("127.0.0.1", int(scheduler.rpartition(":")[2])), word)
    try:
        with pytest.raises(InputError, match=f"scheduler (answered )?at {proxy.address}"):
            run(proxy.address, abs)
        assert proxy.heard.is_set()
    finally:
        proxy.close()


@pytest.mark.usefixtures("_impatient")
def test_a_task_may_take_longer_than_the_patience(scheduler):
    assert run(scheduler, lambda number: time.sleep(2) or number) == [-1]
