"""The ways in which the package compiles a function."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile with Numba on first call, release the GIL, and cache on disk if any folder is writable."""
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy", **options)


def compiled_in_place(function: Callable[..., Any]) -> Any:
    """As `compiled`, for a function that makes no array, and so need not count references in its loops."""
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile as a part of each `compiled_in_place` function that calls it."""
    return numba.njit(function, forceinline=True, error_model="numpy", _nrt=False)
