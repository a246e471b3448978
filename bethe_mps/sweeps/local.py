"""Pools on this machine, and the sharing of its cores and memory."""

import queue
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from ..runtime import memory, system_memory, threads
from .tasks import Outcome, Task
from .worker import Worker

# An idle worker, with its compiled kernels, and room for a small task.
_BYTES_PER_WORKER = 400 * 10**6


def cores() -> int:
    """The threads of a whole sweep: `BETHE_MPS_THREADS`, else the cores that the process may use."""
    return threads.requested() or threads.usable_cores()


def default_workers() -> int:
    """One for each core, if the memory holds them."""
    return max(1, min(cores(), int(system_memory.headroom() // _BYTES_PER_WORKER)))


class Processes:
    """Worker processes, each with an equal share of the threads and of the memory budget."""

    def __init__(self, n_workers: int) -> None:
        self.capacity = 2 * n_workers
        self.n_threads = max(1, min(cores() // n_workers, threads.thread_count()))
        self.budget = memory.available() // n_workers
        self._workers = [Worker(self.n_threads) for _ in range(n_workers)]
        self._idle = list(self._workers)
        self._executor = ThreadPoolExecutor(n_workers)
        self._done: queue.Queue[Future[tuple[Task, Outcome]]] = queue.Queue()

    def _run(self, task: Task) -> tuple[Task, Outcome]:
        worker = self._idle.pop()
        try:
            return task, worker.run(task, self.budget)
        finally:
            self._idle.append(worker)

    def submit(self, task: Task) -> None:
        self._executor.submit(self._run, task).add_done_callback(self._done.put)

    def finished(self) -> tuple[Task, Outcome]:
        while True:
            # An endless wait cannot be interrupted on every system.
            with suppress(queue.Empty):
                return self._done.get(timeout=0.2).result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._executor.shutdown()


class Serial:
    """The calling thread."""

    capacity = 1

    def submit(self, task: Task) -> None:
        self._task = task

    def finished(self) -> tuple[Task, Outcome]:
        from . import measure

        return self._task, measure.run(self._task)

    def close(self) -> None:
        pass
