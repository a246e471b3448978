"""How many threads the work takes."""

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
