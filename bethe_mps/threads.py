"""How many threads the work takes."""

import os
import threading
from collections.abc import Callable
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


def thread_count() -> int:
    """The threads that a kernel may use: `BETHE_MPS_THREADS`, else `OMP_NUM_THREADS`, else the cores, up to
    16.
    """
    for name in ("BETHE_MPS_THREADS", "OMP_NUM_THREADS"):
        if (setting := os.environ.get(name, "")).isdecimal() and int(setting) > 0:
            return int(setting)
    return min(16, len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def together(work: Callable[[], object], n_threads: int) -> None:
    """Call `work` on this thread and on `n_threads` − 1 others at once. No thread outlives the call."""
    others = [threading.Thread(target=work, daemon=True) for _ in range(n_threads - 1)]
    for thread in others:
        thread.start()
    work()
    for thread in others:
        thread.join()
