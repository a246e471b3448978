"""How many threads the work takes."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

# Blocks of fewer magnons than this are so small that BLAS threads slow them down.
_THREADED_BLAS_FROM = 11


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy's own BLAS must be loaded to be found.

    return ThreadpoolController()


def single_threaded_blas(n_magnons: int = 0) -> AbstractContextManager[Any]:
    """Limit BLAS to one thread, unless the U(1) blocks of `n_magnons` are large enough to gain from more."""
    return (
        nullcontext() if n_magnons >= _THREADED_BLAS_FROM else _controller().limit(limits=1, user_api="blas")
    )


def usable_cores() -> int:
    """The cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
