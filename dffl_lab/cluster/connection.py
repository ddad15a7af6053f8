"""Spreads work over the workers of a Dask cluster."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from dffl_env import InputError, __version__
from dffl_env.common.errors import require_extra, short_repr
from dffl_env.common.parallel import worker_count

from ..loading.name_clashes import importing_from, prefer_ours
from .background import in_background

T = TypeVar("T")
R = TypeVar("R")

LOCAL = "local"
CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60  # with a cluster that has no worker, or a scheduler that has fallen silent
_POLL_SECONDS = 2
_TASKS_PER_SLOT, _LARGEST_BATCH, _TASKS_AHEAD_PER_SLOT = 3, 32, 16
_LOCAL_SETTINGS = {
    # Dask's samplers and its eager return of memory each cost a few percent of a short task.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.tick.interval": "1s",
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}

IMPORT_LOCK = threading.RLock()
"""A worker's threads take turns to import the user's code, which changes `sys.path` meanwhile."""
_worker_ready = False


class Cluster:
    """A connection to a scheduler. Get one from `connect`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self.address = client, address
        self._task = _task_runner(__version__)
        with self._explaining_failures():
            self.slots: int = self._wait_for_workers()
            """The threads of all workers together, at the time of connecting."""
            self._ask(client.run, self._task)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """`map` on the workers, with results in order. The work of a worker that dies is done again by another."""
        import cloudpickle

        # As bytes, the work is opaque to the scheduler, which then needs no dffl-env of its own.
        packed, waiting = cloudpickle.dumps(function), map(cloudpickle.dumps, self._batches(list(items)))
        ahead = _TASKS_AHEAD_PER_SLOT * self.slots
        futures: deque[Any] = deque()
        with self._explaining_failures():
            while True:
                if len(futures) <= ahead // 2 and (tasks := list(islice(waiting, ahead))):
                    futures += self._ask(self._client.map, self._task, tasks, function=packed, pure=False)
                if not futures:
                    return
                for results in self._next_results(futures):
                    yield from cloudpickle.loads(results)

    def _batches(self, items: list[T]) -> Iterator[list[T]]:
        """Dask spends some milliseconds on each task, as long as a whole simulation takes."""
        count = max(min(_TASKS_PER_SLOT * self.slots, len(items)), math.ceil(len(items) / _LARGEST_BATCH))
        return (items[len(items) * index // count : len(items) * (index + 1) // count] for index in range(count))

    def _next_results(self, futures: deque[Any]) -> list[bytes]:
        """Those of the first task, and of any that have finished behind it."""
        first = futures.popleft()
        self._wait_until(lambda: _has_ended(first), is_computing=lambda: self._is_computing(first))
        finished = [first]
        while futures and futures[0].status == "finished":
            finished.append(futures.popleft())
        results = in_background(lambda: self._client.gather(finished))
        self._wait_until(
            lambda: bool(wait([results], _POLL_SECONDS).done),
            # A result that is lost with its worker is computed again.
            is_computing=lambda: any(self._is_computing(each) for each in finished if not each.done()),
        )
        return results.result()

    def _wait_until(self, has_come: Callable[[], bool], is_computing: Callable[[], bool]) -> None:
        """A task may take any time. But an answer that is ready must come, even if other questions are answered."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not has_come():
            self._wait_for_workers()
            if is_computing():
                deadline = time.monotonic() + PATIENCE_SECONDS
            elif time.monotonic() > deadline:
                raise _lost(self.address)

    def _is_computing(self, future: Any) -> bool:
        states = self._ask(self._client.sync, self._client.scheduler.get_task_status, keys=[future.key])
        return states[future.key] not in (None, "memory", "erred")

    def _wait_for_workers(self) -> int:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (threads := sum(self._ask(self._client.nthreads).values())):
            if time.monotonic() > deadline:
                raise InputError(
                    f"the cluster at {self.address} has had no worker for {PATIENCE_SECONDS} s; "
                    f"start one with: dask worker {self.address}"
                )
            time.sleep(0.2)
        return threads

    def _ask(self, call: Callable[..., R], *arguments: Any, **options: Any) -> R:
        return _in_time(self.address, lambda: call(*arguments, **options))

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker:
            raise InputError("every worker that took one of the tasks died; see the workers' logs") from None
        except ImportError as error:
            raise InputError(f"{error}; install the same packages on every worker") from None
        except Exception as error:
            if isinstance(error, CancelledError | CommClosedError) or self._client.status != "running":
                raise _lost(self.address) from None
            raise


@contextmanager
def connect(address: str, workers: int | None = None) -> Iterator[Cluster]:
    """Connect to the scheduler at `address`. With `"local"`, start `workers` processes here, on loopback only."""
    require_extra("cluster", "distributed")
    import dask.config
    from distributed import Client, LocalCluster
    from distributed.utils import silence_logging_cmgr

    with ExitStack() as stack:
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL))  # each failure gets one message of ours
        target = address
        if address == LOCAL:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            local = LocalCluster(
                n_workers=worker_count(workers),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Dask listens for HTTP even with no dashboard
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(local).scheduler_address
        elif not _scheduler_answers(_checked(address)):
            raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s")
        client = _in_time(target, lambda: Client(target, set_as_default=False))
        stack.callback(_close, client)
        yield Cluster(client, target)


def connected(cluster: Cluster | str | None, workers: int | None) -> AbstractContextManager[Any]:
    """Connects to an address for the length of the block. A connection, or None, is passed on as it is."""
    return connect(cluster, workers) if isinstance(cluster, str) else nullcontext(cluster)


def _checked(address: str) -> str:
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(f"cluster must be 'local' or an address such as tcp://HOST:8786, not {short_repr(address)}")
    return address


def _scheduler_answers(address: str) -> bool:
    """Dask's own timeout leaves out the handshake, so a port that accepts and stays silent would hang its client."""
    import asyncio

    from distributed import Security, rpc

    async def identity() -> Any:
        async with rpc(address, connection_args=Security().get_connection_args("client")) as remote:
            return await remote.identity()

    # On another thread, since a notebook's own already runs an event loop.
    answer = in_background(lambda: asyncio.run(asyncio.wait_for(identity(), CONNECT_SECONDS)))
    with suppress(Exception):
        return answer.result(CONNECT_SECONDS).get("type") == "Scheduler"
    return False


def _in_time(address: str, call: Callable[[], R]) -> R:
    """Most of Dask's calls have no timeout, and would wait for ever for a scheduler that has fallen silent."""
    try:
        return in_background(call).result(PATIENCE_SECONDS)
    except OSError:  # TimeoutError is one
        raise _lost(address) from None


def _lost(address: str) -> InputError:
    return InputError(f"the scheduler at {address} stopped answering")


def _has_ended(future: Any) -> bool:
    with suppress(TimeoutError):
        future.exception(timeout=_POLL_SECONDS)  # waits, and leaves the raising to `gather`
    return future.done()


def _close(client: Any) -> None:
    """A lost scheduler cannot say goodbye."""
    wait([in_background(lambda: client.close(timeout=CONNECT_SECONDS))], CONNECT_SECONDS)


def _task_runner(version: str) -> Callable[..., bytes | None]:
    """A nested function travels by value, so it runs, and can say what is wrong, on a worker without our package."""

    def dffl_task(batch: bytes = b"", function: bytes = b"", dask_worker: Any = None) -> bytes | None:
        from distributed import get_worker

        try:
            from dffl_env import __version__ as found
        except ImportError:
            found = "not installed"
        if found != version:
            worker = (dask_worker or get_worker()).address
            raise ImportError(f"dffl-env is {version} here, but {found} on the worker at {worker}")
        from dffl_lab.cluster.connection import _run_on_worker

        return _run_on_worker(function, batch) if function else None

    return dffl_task


def _run_on_worker(function: bytes, batch: bytes) -> bytes:
    import cloudpickle

    global _worker_ready
    with IMPORT_LOCK:
        if not _worker_ready:
            # Our `agents`, `baselines` and `gp` come first; the user's packages of those names are found behind them.
            prefer_ours()
            with importing_from([Path.cwd()]):
                _worker_ready = True
        task, items = cloudpickle.loads(function), cloudpickle.loads(batch)
    return cloudpickle.dumps([task(item) for item in items])
