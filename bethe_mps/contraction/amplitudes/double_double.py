"""Complex numbers of 106 bits and unlimited range, for compiled loops.

A number is (re + re′ + i·im + i·im′) · 2^e, held as the four doubles (re, re′, im, im′) and an integer. Sums
and products recover their own rounding errors by Knuth's and Dekker's identities.
"""

import math
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...model import extended
from ...model.extended import ZERO_EXPONENT, Balls
from ...runtime.jit import compiled

Array = NDArray[Any]
Parts = tuple[float, float, float, float]
#: Parts, along a last axis of length 4, and binary exponents.
Wide = tuple[Array, Array]

#: A bound on the relative error of one complex operation.
ROUNDING = 2.0**-101

_SPLITTER = 2.0**27 + 1


def from_balls(values: Balls) -> Wide:
    """Round balls, at a working precision of 128 bits or more."""
    high, exponents = extended.split(values)
    scales = extended.balls(0 if e == ZERO_EXPONENT else arb((1, -int(e))) for e in exponents.flat)
    low = extended.to_complex(values * scales.reshape(values.shape) - high.astype(object))
    return np.stack([high.real, low.real, high.imag, low.imag], axis=-1), exponents


@compiled
def add(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    """The sum of two real numbers, with an error relative to the larger of them."""
    total = a + b
    share = total - a
    low = (a - (total - share)) + (b - share) + (a_low + b_low)
    high = total + low
    return high, low - (high - total)


@compiled
def _halves(a: float) -> tuple[float, float]:
    spread = _SPLITTER * a
    top = spread - (spread - a)
    return top, a - top


@compiled
def _times(a: float, a_low: float, b: float, b_low: float) -> tuple[float, float]:
    (a_top, a_rest), (b_top, b_rest) = _halves(a), _halves(b)
    high = a * b
    low = (a_top * b_top - high) + a_top * b_rest + a_rest * b_top + a_rest * b_rest
    return high, low + (a * b_low + a_low * b)


@compiled
def real_product(a: Parts, b: Parts) -> tuple[float, float]:
    """Re(ab). The two halves of a product stand apart so that each is small enough to be inlined."""
    return add(*_times(a[0], a[1], b[0], b[1]), *_times(-a[2], -a[3], b[2], b[3]))


@compiled
def imaginary_product(a: Parts, b: Parts) -> tuple[float, float]:
    """Im(ab)."""
    return add(*_times(a[0], a[1], b[2], b[3]), *_times(a[2], a[3], b[0], b[1]))


@compiled
def subset_products(factors: Array, factor_exponents: Array, subsets: Array) -> Wide:
    """For each of the increasing integers `subsets`, the product of `factors[b, c, a]` over its bits b."""
    n_bits, n_channels, n_magnons = factor_exponents.shape
    parts = np.empty((len(subsets), n_channels, n_magnons, 4))
    exponents = np.empty((len(subsets), n_channels, n_magnons), dtype=np.int64)
    for row, subset in enumerate(subsets):
        # In a full table, the product without the lowest bit is already there.
        parent = subset & (subset - 1)
        is_known = parent < row and subsets[parent] == parent
        bits = subset ^ parent if is_known else subset
        for c in range(n_channels):
            for a in range(n_magnons):
                value, exponent = (1.0, 0.0, 0.0, 0.0), 0
                if is_known:
                    value, exponent = read(parts, parent, c, a), exponents[parent, c, a]
                for bit in range(n_bits):
                    if bits >> bit & 1:
                        factor = read(factors, bit, c, a)
                        value = real_product(value, factor) + imaginary_product(value, factor)
                        exponent += factor_exponents[bit, c, a]
                size = abs(value[0]) + abs(value[2])
                shift = math.frexp(size)[1]
                exponents[row, c, a] = exponent + shift if size else ZERO_EXPONENT
                scale = math.ldexp(1.0, -shift)
                for part in range(4):
                    parts[row, c, a, part] = value[part] * scale
    return parts, exponents


@compiled
def read(parts: Array, row: int, c: int, a: int) -> Parts:
    """One number of a table."""
    return parts[row, c, a, 0], parts[row, c, a, 1], parts[row, c, a, 2], parts[row, c, a, 3]
