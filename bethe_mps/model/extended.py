"""Extended precision: python-flint's complex balls, held in NumPy object arrays.

A ball has an exponent of unlimited range and a radius that bounds its rounding error.
"""

import math
import numbers
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx
from numpy.typing import NDArray

from ..errors import PrecisionError
from ..runtime import forks

Balls = NDArray[Any]

#: The binary exponent given to zero: below any real one, and safe to add a few hundred times in int64.
ZERO_EXPONENT = -(2**53)


@dataclass
class _Block:
    """A `precision` block that has not ended, and the precision that it found."""

    thread: int
    bits: int
    before: int
    is_spoilt: bool = False


# flint's precision is one setting for the whole process. The blocks are those of the thread with the lock.
_lock = threading.RLock()
_blocks: list[_Block] = []


def _forget_other_threads() -> None:
    global _lock
    if not _blocks or _blocks[0].thread != threading.get_ident():
        _lock = threading.RLock()
        if _blocks:
            ctx.prec = _blocks[0].before
            _blocks.clear()


forks.in_child(_forget_other_threads)


def _require_precision() -> None:
    """Refuse to go on with this thread's blocks once other code has been seen to lower their precision."""
    for innermost in _blocks[-1:]:
        if (ctx.prec < innermost.bits or innermost.is_spoilt) and innermost.thread == threading.get_ident():
            for block in _blocks:
                block.is_spoilt = True
            raise PrecisionError(
                "other code, probably in another thread, lowered python-flint's precision (flint.ctx.prec) "
                "during this calculation: run that code in another process or at another time, and make "
                "the state again"
            )


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Run the block's ball arithmetic with `bits` binary digits.

    Other people's threads do not take our lock. So the setting is checked at both ends of each block, and
    whenever balls are made or rounded.
    """
    with _lock:
        _require_precision()
        block, depth = _Block(threading.get_ident(), int(bits), ctx.prec), len(_blocks)
        try:
            _blocks.append(block)
            ctx.prec = block.bits
            yield
        except Exception:
            _require_precision()  # The lost digits may be the cause.
            raise
        else:
            _require_precision()
        finally:
            ctx.prec = block.before
            del _blocks[depth:]


def ball(value: Any) -> acb:
    """A Python, NumPy, mpmath or flint number as a ball. Binary floating-point numbers convert exactly."""
    if isinstance(value, acb | arb):
        return acb(value)
    if hasattr(value, "_mpc_") or hasattr(value, "_mpf_"):
        return acb(arb(value.real), arb(value.imag))
    if isinstance(value, numbers.Integral):
        return acb(int(value))
    return acb(complex(value))


def balls(values: Iterable[Any]) -> Balls:
    """A one-dimensional array of balls."""
    _require_precision()
    return np.fromiter((ball(value) for value in values), dtype=object)


def midpoints(values: Balls) -> Balls:
    """The exact centre of each ball, in an array of the same shape."""
    _require_precision()
    return np.fromiter((value.mid() for value in values.flat), dtype=object).reshape(values.shape)


def product(*factors: Balls) -> Balls:
    """The product of matrices of balls."""
    _require_precision()
    first, *rest = (acb_mat(factor.tolist()) for factor in factors)
    result = math.prod(rest, start=first)
    return np.fromiter(result.entries(), dtype=object).reshape(result.nrows(), result.ncols())


def to_complex(values: Balls) -> NDArray[np.complex128]:
    """Round balls to doubles."""
    _require_precision()
    return np.array([complex(value) for value in values.flat], dtype=complex).reshape(values.shape)


def exponent(value: acb) -> int:
    """The integer e for which the larger part of the ball's midpoint lies in [2^(e−1), 2^e)."""
    parts = (part.mid().man_exp() for part in (value.real, value.imag))
    return max((int(m).bit_length() + int(e) for m, e in parts if m != 0), default=ZERO_EXPONENT)


def split(values: Balls) -> tuple[NDArray[np.complex128], NDArray[np.int64]]:
    """Round balls of any magnitude to mantissas near 1 and binary exponents."""
    _require_precision()
    exponents = [exponent(value) for value in values.flat]
    mantissas = [
        0j if e == ZERO_EXPONENT else complex(value * arb((1, -e)))
        for value, e in zip(values.flat, exponents, strict=True)
    ]
    return (
        np.array(mantissas, dtype=complex).reshape(values.shape),
        np.array(exponents, dtype=np.int64).reshape(values.shape),
    )


def log2_abs(value: acb) -> float:
    """log₂ of the magnitude of the ball's midpoint, −inf for zero."""
    e = exponent(value)
    return -math.inf if e == ZERO_EXPONENT else e + math.log2(abs(complex(value * arb((1, -e)))))
