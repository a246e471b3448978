"""A pool on a Dask cluster.

Each thread of a Dask worker hands its task to a `Worker` process of one thread. So a Dask worker uses just as
many cores as it has threads, whatever BLAS it has loaded; its threads do not queue for the GIL or for flint's
one precision; a crash does not take it down; and a cancelled task really stops.
"""

import logging
import queue
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from .. import __version__
from ..errors import BetheError, cause
from ..runtime import memory
from ..runtime.scheduler import Connection
from .tasks import Outcome, Task, failure
from .worker import Worker

_IDLE_SECONDS = 20
_POLL_SECONDS = 0.2
_COUNT_SECONDS = 2

_log = logging.getLogger(__name__)
# On a Dask worker: its processes that have no task, each with the timer that will end it.
_idle: dict[Worker, threading.Timer] = {}
_idle_lock = threading.Lock()


def _borrow() -> Worker:
    with _idle_lock:
        if not _idle:
            return Worker(1)
        worker, timer = _idle.popitem()
    timer.cancel()
    return worker


def _give_back(worker: Worker) -> None:
    def retire() -> None:
        with _idle_lock:
            if _idle.get(worker) is timer:
                del _idle[worker]
                worker.close()

    timer = threading.Timer(_IDLE_SECONDS, retire)
    timer.daemon = True
    with _idle_lock:
        _idle[worker] = timer
    timer.start()


def run_on_dask_worker(task: Task, budget: int | None, version: str) -> Outcome | None:
    """Carry out a task within this thread's share of the Dask worker's memory. None if it is given up."""
    import distributed

    if version != __version__:
        raise BetheError(f"it has bethe-mps {__version__}, and the sweep has {version}")
    host = distributed.get_worker()
    key, free = host.get_current_task(), memory.available()
    share = min(free, host.memory_manager.memory_limit or free) // host.state.nthreads
    worker = _borrow()
    with ThreadPoolExecutor(1) as executor:
        running = executor.submit(worker.run, task, min(share, budget or share))
        while not wait([running], _POLL_SECONDS).done:
            state = getattr(host.state.tasks.get(key), "state", "cancelled")
            if state == "cancelled" or host.status.name in ("closing", "closed"):
                worker.close()
                return None
    _give_back(worker)
    return running.result()


class Cluster:
    """The workers of a Dask scheduler, given by its address or by a client that stays the caller's."""

    def __init__(self, scheduler: Any) -> None:
        self._connection = Connection(scheduler)
        self._dask, self._client = self._connection.dask, self._connection.client
        self._budget = memory.budget()
        self._tasks: dict[Any, Task] = {}
        self._done: queue.Queue[Any] = queue.Queue()
        self._n_threads, self._counted = -1, -float("inf")

    @staticmethod
    def _lost() -> BetheError:
        return BetheError("the Dask scheduler has gone, or cancelled the work: run the sweep again to resume")

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() - self._counted < _COUNT_SECONDS:
            return
        try:
            n_threads = sum(self._client.nthreads(callback_timeout=30).values())
        except Exception as error:
            raise self._lost() from error
        if n_threads == 0 != self._n_threads:
            _log.warning("The Dask scheduler has no workers. The sweep waits for one.")
        self._n_threads, self._counted = n_threads, time.monotonic()

    @property
    def capacity(self) -> int:
        """Enough to keep every thread busy, and to show an adaptive cluster that there is work."""
        self._count_threads()
        return 4 * self._n_threads + 16

    def submit(self, task: Task) -> None:
        try:
            future = self._client.submit(
                partial(run_on_dask_worker, task, self._budget, __version__), key=f"sweep-{uuid.uuid4().hex}"
            )
        except Exception as error:
            raise self._lost() from error
        self._tasks[future] = task
        future.add_done_callback(self._done.put)

    def finished(self) -> tuple[Task, Outcome]:
        while True:
            try:
                future = self._done.get(timeout=_POLL_SECONDS)
                # The result may have died with its worker, and be on its way again.
                outcome = future.result(timeout=_COUNT_SECONDS)
            except queue.Empty:
                self._count_threads()
                continue
            except TimeoutError:
                self._done.put(future)
                self._count_threads()
                continue
            except self._dask.KilledWorker:
                error = "WorkerDied: several Dask workers died while they held this point"
                outcome = failure(self._tasks[future], error, needs_memory=False)
            except Exception as error:
                if future.cancelled() or self._client.status != "running":
                    raise self._lost() from error
                raise BetheError(
                    f"the Dask cluster cannot run the sweep ({cause(error)}): install bethe-mps "
                    f"{__version__} for the scheduler and every worker, and run the sweep again to resume"
                ) from error
            task = self._tasks.pop(future)
            if outcome is not None:
                return task, outcome
            self.submit(task)

    def close(self) -> None:
        self._connection.close(self._tasks)
