"""The threads of a Dask cluster, as a pool."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from .. import __version__
from ..errors import BetheError, cause
from . import threads
from .scheduler import Connection

_POLL_SECONDS = 0.2


class ClusterError(BetheError):
    """The cluster has gone, or cannot do the work."""


def run_on_dask_worker(work: Callable[[], Any], version: str) -> Any:
    """Do the work, if this worker has the caller's version of the library."""
    if version != __version__:
        raise BetheError(f"it has bethe-mps {__version__}, and the caller has {version}")
    return work()


def _failure(reason: str) -> ClusterError:
    return ClusterError(
        f"the Dask cluster cannot do the work ({reason}): keep the scheduler and at least one worker "
        f"running, each with bethe-mps {__version__}, or leave out the scheduler"
    )


class ClusterPool:
    """`check_time` is called while the pool waits, and may raise."""

    def __init__(self, scheduler: Any, check_time: Callable[[], None]) -> None:
        self._connection, self._check_time = Connection(scheduler), check_time
        self._futures: list[Any] = []
        try:
            self.n_workers = self._count_threads()
        except ClusterError:
            self.close()
            raise

    def _count_threads(self) -> int:
        try:
            n_threads: int = sum(self._connection.client.nthreads(callback_timeout=30).values())
        except Exception as error:
            raise _failure(cause(error)) from error
        if not n_threads:
            raise _failure("it has no workers")
        return n_threads

    def map(self, function: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]:
        """`function(*each)` for each of the arguments, in order."""
        client, results = self._connection.client, list[Any]()
        tasks = [partial(run_on_dask_worker, partial(function, *each), __version__) for each in arguments]
        try:
            self._futures = [client.submit(task, key=f"search-{uuid.uuid4().hex}") for task in tasks]
        except Exception as error:
            raise _failure(cause(error)) from error
        while len(results) < len(tasks):
            try:
                results.append(self._futures[len(results)].result(timeout=_POLL_SECONDS))
            except TimeoutError:
                self._check_time()
                self._count_threads()
            except Exception as error:
                raise _failure(cause(error)) from error
        return results

    def close(self) -> None:
        self._connection.close(self._futures)


@contextmanager
def spread_over(scheduler: Any) -> Iterator[None]:
    """Inside the block, `threads.pool` is that of this Dask scheduler, unless it is None."""
    if scheduler is None:
        yield
        return
    with closing(ClusterPool(scheduler, lambda: None)) as pool:
        token = threads.chosen_pool.set(pool)
        try:
            yield
        finally:
            threads.chosen_pool.reset(token)
