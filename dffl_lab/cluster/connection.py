"""Spreads work over the workers of a Dask cluster."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from dffl_env import InputError, __version__
from dffl_env.common.errors import require_extra, short_repr
from dffl_env.common.parallel import worker_count

from ..loading.name_clashes import importing_from, prefer_ours

T = TypeVar("T")
R = TypeVar("R")

LOCAL = "local"
CONNECT_SECONDS = 10
PATIENCE_SECONDS = 60  # for an answer, a result or a first worker
_CLOSE_SECONDS = 0.3
_TASKS_PER_SLOT, _LARGEST_BATCH = 3, 32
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
    """A connection to a scheduler. Get one from `connect`.

    Args:
        client: Dask's client.
        address: The scheduler's address.

    Attributes:
        slots: The threads of all workers together, at the time of connecting.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self.address = client, address
        self._task = _task_runner(__version__)
        with self._explaining_failures():
            self._wait_for_a_worker()
            self.slots: int = sum(self._call(client.nthreads).values())
            self._call(client.run, self._task)

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """`map` on the workers, with results in order. The work of a worker that dies is done again by another."""
        # As bytes, the work is opaque to the scheduler, which then needs no dffl-env of its own.
        packed, batches = cloudpickle.dumps(function), list(map(cloudpickle.dumps, self._batches(list(items))))
        with self._explaining_failures():
            futures = deque(self._client.map(self._task, batches, function=packed, pure=False))
            while futures:
                for results in self._next_results(futures):
                    yield from cloudpickle.loads(results)

    def _batches(self, items: list[T]) -> Iterator[list[T]]:
        """Dask spends some milliseconds on each task, as long as a whole simulation takes."""
        count = max(min(_TASKS_PER_SLOT * self.slots, len(items)), math.ceil(len(items) / _LARGEST_BATCH))
        return (items[len(items) * index // count : len(items) * (index + 1) // count] for index in range(count))

    def _next_results(self, futures: deque[Any]) -> list[bytes]:
        """Those of the first task, and of any that have finished behind it."""
        wanted = [futures.popleft()]
        while True:
            with suppress(TimeoutError):
                wanted[0].exception(timeout=PATIENCE_SECONDS)  # waits, and leaves the raising to `gather`
                while futures and futures[0].status == "finished":
                    wanted.append(futures.popleft())
                return self._call(self._client.gather, wanted)
            self._wait_for_a_worker()  # a task may take any time, while there is a scheduler and a worker

    def _wait_for_a_worker(self) -> None:
        if not self._call(self._client.nthreads):
            try:
                self._call(self._client.wait_for_workers, 1)
            except TimeoutError:
                raise InputError(
                    f"the cluster at {self.address} has had no worker for {PATIENCE_SECONDS} s; "
                    f"start one with: dask worker {self.address}"
                ) from None

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call one of the client's methods. Most have no timeout of their own."""
        return self._client.sync(method, *arguments, callback_timeout=PATIENCE_SECONDS)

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
            if isinstance(error, CancelledError | CommClosedError | TimeoutError) or self._client.status != "running":
                raise InputError(f"the scheduler at {self.address} stopped answering") from None
            raise


@contextmanager
def connect(address: str, workers: int | None = None) -> Iterator[Cluster]:
    """Connect to the scheduler at `address`. With `"local"`, start `workers` processes here, on loopback only."""
    require_extra("cluster", "distributed")
    import dask.config
    from distributed.utils import silence_logging_cmgr

    with ExitStack() as stack:
        stack.enter_context(silence_logging_cmgr(logging.CRITICAL))  # each failure gets one message of ours
        target = address
        if address == LOCAL:
            stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
            target = stack.enter_context(_local_cluster(worker_count(workers))).scheduler_address
        client = _client_for(_checked(target))
        stack.callback(_close, client)
        yield Cluster(client, target)


def connected(cluster: Cluster | str | None, workers: int | None) -> AbstractContextManager[Any]:
    """Connects to an address for the length of the block. A connection, or None, is passed on as it is."""
    return connect(cluster, workers) if isinstance(cluster, str) else nullcontext(cluster)


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster, Nanny

    class PromptNanny(Nanny):
        async def close(self, timeout: float | None = None, reason: str = "closed") -> Any:
            # After Ctrl-C or an error, Dask would wait for a task whose result nobody wants.
            return await super().close(_CLOSE_SECONDS, reason)

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        worker_class=PromptNanny,
        preload=["import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"],  # Ctrl-C is for this process to act on
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Dask listens for HTTP even with no dashboard
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _checked(address: str) -> str:
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(f"cluster must be 'local' or an address such as tcp://HOST:8786, not {short_repr(address)}")
    return address


def _client_for(address: str) -> Any:
    from distributed import Client

    class TimedClient(Client):
        def start(self, **options: Any) -> None:
            # The client's own timeout leaves out the handshake, so a port that accepts and stays silent would hang it.
            try:
                super().start(callback_timeout=CONNECT_SECONDS, **options)
            except Exception:
                _close(self)  # left to the garbage collector, its closing would block whichever thread collects it
                raise

    try:
        return TimedClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # whatever else listens there can make the handshake fail in any way
        raise InputError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from error


def _close(client: Any) -> None:
    with suppress(OSError):  # a lost scheduler does not answer
        client.close(timeout=CONNECT_SECONDS)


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
    global _worker_ready
    with IMPORT_LOCK:
        if not _worker_ready:
            # Our `agents`, `baselines` and `gp` come first; the user's packages of those names are found behind them.
            prefer_ours()
            with importing_from([Path.cwd()]):
                _worker_ready = True
        task, items = cloudpickle.loads(function), cloudpickle.loads(batch)
    return cloudpickle.dumps([task(item) for item in items])
