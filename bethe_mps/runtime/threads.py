"""How many threads the work takes."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from . import control_groups, forks

# Blocks of fewer magnons than this are so small that BLAS threads slow them down.
_THREADED_BLAS_FROM = 11


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found.

    return ThreadpoolController()


# Each limit on BLAS that is in force, with the thread that set it.
_limits: dict[Any, int] = {}
_limits_lock = threading.RLock()


def _lift_limits_of_other_threads() -> None:
    for limit, thread in list(_limits.items()):
        if thread != threading.get_ident():
            del _limits[limit]
            limit.restore_original_limits()


forks.wait_for(_limits_lock)
forks.in_child(_lift_limits_of_other_threads)


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """A library may have one setting for the whole process, so a block restores only what it has lowered.

    If it also restored a 1 that another thread's block had set, that 1 could stay for good.
    """
    blas, limit = _controller().select(user_api="blas"), None
    try:
        with _limits_lock:
            if threaded := [library.filepath for library in blas.lib_controllers if library.num_threads != 1]:
                limit = blas.select(filepath=threaded).limit(limits=1)
                _limits[limit] = threading.get_ident()
        yield
    finally:
        if limit is not None:
            with _limits_lock:
                limit.restore_original_limits()
                _limits.pop(limit, None)


def single_threaded_blas(n_magnons: int = 0) -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, unless the U(1) blocks of `n_magnons` are large enough to gain from more."""
    return nullcontext() if n_magnons >= _THREADED_BLAS_FROM else _one_blas_thread()


@lru_cache(maxsize=1)
def _quota(mount: Path, membership: Path, second: int) -> float:
    """Every call of a kernel asks, so one answer serves for a second."""
    return control_groups.cpu_quota(mount, membership)


def usable_cores() -> int:
    """The cores that this process may run on, or as many as its quota of processor time can keep busy."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _quota(control_groups.MOUNT, control_groups.MEMBERSHIP, int(time.monotonic()))
    return max(1, math.ceil(min(count, quota)))


def requested(variable: str = "BETHE_MPS_THREADS") -> int:
    """The number of threads that an environment variable asks for, or 0 if it names none."""
    setting = os.environ.get(variable, "")
    return int(setting) if setting.isdecimal() else 0


def thread_count() -> int:
    """The threads that a kernel may use: those that the environment asks for, or the cores up to 16."""
    return requested() or requested("OMP_NUM_THREADS") or min(16, usable_cores())


@cache
def _pool(process: int, n_threads: int) -> ThreadPoolExecutor:
    """Threads are kept, since new ones start on their maker's core. A forked process needs its own."""
    return ThreadPoolExecutor(n_threads, "bethe-mps")


def together(work: Callable[[], object], n_threads: int) -> None:
    """Call `work` on this thread, and offer it to `n_threads` − 1 others.

    Any one call must be able to finish the job, and return only when it is finished.
    """
    offers = [_pool(os.getpid(), n_threads - 1).submit(work) for _ in range(n_threads - 1)]
    try:
        work()
    finally:
        for offer in offers:
            offer.cancel()


class Threads:
    """A pool of as many threads as a kernel may use, for functions that release the GIL."""

    def __init__(self) -> None:
        self.n_workers = thread_count()

    def map(self, function: Callable[..., Any], arguments: list[tuple[Any, ...]]) -> list[Any]:
        """The result for each tuple of arguments, in order."""
        if self.n_workers == 1:
            return [function(*each) for each in arguments]
        return list(_pool(os.getpid(), self.n_workers).map(lambda each: function(*each), arguments))


chosen_pool: ContextVar[Any] = ContextVar("chosen_pool", default=None)


def pool() -> Any:
    """The workers for independent parts of a calculation: those of a cluster if one is chosen, or threads."""
    return chosen_pool.get() or Threads()
