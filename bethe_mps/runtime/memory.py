"""How much memory a calculation may take, and the refusal of work that needs more."""

import math
import numbers
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache

from ..errors import InputError, TooLargeError
from . import system_memory

_VARIABLE = "BETHE_MPS_MEMORY"
# Work this small is not worth a question to the system.
_ALWAYS_FITS = 2**22
_SMALLEST_BUDGET = 10**6
# One answer of the system serves for this long.
_FRESH_SECONDS = 0.05
_SIZE = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e\+?\d+)?) *(?:([kmgtp])(i?))?b?", re.ASCII | re.IGNORECASE)

_limit: ContextVar[int | None] = ContextVar("memory_limit", default=None)


def parse_size(size: str | float, name: str) -> int:
    """The bytes of a budget such as '4GB', '512 MiB' or 4e9. Errors call it `name`."""
    n_bytes = math.nan
    if isinstance(size, str) and (match := _SIZE.fullmatch(size.strip())):
        power = "kmgtp".index(match[2].lower()) + 1 if match[2] else 0
        n_bytes = float(match[1]) * (1024 if match[3] else 1000) ** power
    elif isinstance(size, numbers.Real):
        n_bytes = size
    if not _SMALLEST_BUDGET <= n_bytes < math.inf:
        raise InputError(f"{name} must be a size of at least 1 MB, such as '4GB' or '512MiB', not {size!r}")
    return int(n_bytes)


@contextmanager
def memory_limit(size: str | float) -> Iterator[None]:
    """Limit the memory that each calculation inside a `with` block may allocate.

    To stay within the limit, a calculation keeps fewer intermediate results. If that is not enough, it raises
    `TooLargeError`. The limit replaces that of any enclosing block, and that of the environment variable
    `BETHE_MPS_MEMORY`.

    Parameters
    ----------
    size
        A number of bytes, or text such as "4GB" (powers of 1000) or "512MiB" (powers of 1024). It must be
        at least 1 MB.
    """
    token = _limit.set(parse_size(size, "the memory limit"))
    try:
        yield
    finally:
        _limit.reset(token)


def budget() -> int | None:
    """The bytes that the user allows one calculation, if they have said."""
    if (limit := _limit.get()) is not None:
        return limit
    setting = os.environ.get(_VARIABLE)
    return parse_size(setting, _VARIABLE) if setting else None


@lru_cache(maxsize=1)
def _free(tick: float) -> int:
    return int(0.9 * system_memory.headroom())


def available() -> int:
    """Bytes that a calculation may allocate now: the budget, or what the system has free if that is less."""
    free = _free(time.monotonic() // _FRESH_SECONDS)
    return min(free, budget() or free)


def describe(n_bytes: float) -> str:
    """A size for people, such as '3.2 GB'. Takes integers beyond the range of floats."""
    if n_bytes >= 1e18:
        return f"10^{math.log10(n_bytes):.0f} bytes"
    power = min(5, int(math.log10(max(n_bytes, 1))) // 3)
    return f"{n_bytes / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def require(n_bytes: float, work: str, advice: str, *, held: int = 0) -> None:
    """Raise `TooLargeError` unless `n_bytes` are available for `work`. `advice` says what to change.

    The bytes that the work has `held` so far count against the budget. The system has counted them already.
    """
    if n_bytes > _ALWAYS_FITS and n_bytes > _free(time.monotonic() // _FRESH_SECONDS):
        _free.cache_clear()  # Memory may have been released since the last answer.
        free = _free(time.monotonic() // _FRESH_SECONDS)
        if n_bytes > free and free < (budget() or math.inf):
            raise TooLargeError(
                f"{work} needs about {describe(n_bytes)}, and {describe(free)} is available: {advice}"
            )
    if n_bytes + held > (limit := budget() or math.inf):
        raise TooLargeError(
            f"{work} needs about {describe(n_bytes + held)}, and the memory budget is {describe(limit)}: "
            f"{advice}; or raise the budget"
        )
