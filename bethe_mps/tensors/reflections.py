"""Householder reflections of a square triangle on a staircase, compiled for matrices that fit the cache.

Reflection k is 1 − τ (1, v)(1, v)†, on row k of the triangle and the first `heights[k]` rows of the
staircase. Reflections act on a strip of 8 columns at a time, whose rows are 8 real and 8 imaginary parts.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..runtime.jit import compiled
from .blocks import Block
from .sectors import Indices

# A column smaller than this is zero.
_NEGLIGIBLE = 1e-290
_LANES = 8


#: For each column: v, its length, τ, and the phase that the reflection leaves on the diagonal.
Reflections = tuple[Block, Indices, Block, Block]


@intrinsic
def _reflect(_: Any, vectors: Any, k: Any, height: Any, tau: Any, row: Any, strip: Any) -> Any:
    """Apply reflection k to `row` above `strip`. Numba would not keep the sums in vector registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, index = ir.VectorType(ir.DoubleType(), _LANES), values[2].type
        table, top, rows = (
            context.make_array(signature.args[n])(context, builder, values[n]) for n in (0, 4, 5)
        )
        v = builder.gep(table.data, [builder.mul(values[1], builder.extract_value(table.shape, 1))])

        def places(array: Any, i: Any) -> list[Any]:
            first = builder.gep(builder.bitcast(array.data, vector.as_pointer()), [builder.add(i, i)])
            return [first, builder.gep(first, [index(1)])]

        def splat(scalar: Any) -> Any:
            one = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _LANES)(None))

        def entry(i: Any) -> list[Any]:
            return [splat(builder.extract_value(builder.load(builder.gep(v, [i])), part)) for part in (0, 1)]

        def add_to(place: Any, first: Any, second: Any) -> None:
            product = builder.fmul(first, second, flags=("contract",))
            builder.store(builder.fadd(builder.load(place, align=8), product, flags=("contract",)), place, 8)

        sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in (0, 1)] for _ in (0, 1)]
        with cgutils.for_range(builder, values[2]) as loop:
            parts = [builder.load(place, align=8) for place in places(rows, loop.index)]
            for factor, totals in zip(entry(loop.index), sums, strict=True):
                for part, total in zip(parts, totals, strict=True):
                    add_to(total, factor, part)
        (ax, ay), (bx, by) = ([builder.load(total) for total in totals] for totals in sums)
        minus_tau, steps = splat(builder.fneg(values[3])), []
        overlaps = builder.fadd(ax, by), builder.fsub(ay, bx)
        for place, below in zip(places(top, index(0)), overlaps, strict=True):
            overlap = builder.fadd(builder.load(place, align=8), below)
            add_to(place, minus_tau, overlap)
            steps.append(builder.fmul(minus_tau, overlap))
        with cgutils.for_range(builder, values[2]) as loop:
            (a, b), (real, imaginary) = entry(loop.index), places(rows, loop.index)
            add_to(real, a, steps[0])
            add_to(real, b, builder.fneg(steps[1]))
            add_to(imaginary, a, steps[1])
            add_to(imaginary, b, steps[0])
        return context.get_dummy_value()

    return types.void(vectors, types.int64, types.int64, types.float64, row, strip), generate


@compiled
def _reflector(pivot: complex, v: Block) -> tuple[float, complex, float]:
    """Turn the column below `pivot` into v. Return τ, and the phase and the length of the column's image."""
    largest = size = abs(pivot)
    for i in range(len(v)):
        largest = max(largest, max(abs(v[i].real), abs(v[i].imag)))
    if largest < _NEGLIGIBLE:
        return 0.0, 1 + 0j, 0.0
    scale, total = 1 / largest, (size / largest) ** 2
    for i in range(len(v)):
        total += (v[i].real * scale) ** 2 + (v[i].imag * scale) ** 2
    length = largest * math.sqrt(total)
    phase = pivot * (1 / size) if size > 1e-17 * largest else 1 + 0j
    factor = phase.conjugate() * (1 / (size + length))
    for i in range(len(v)):
        v[i] *= factor
    return 1 + size / length, -phase, length


@compiled
def triangularise(top: Block, bottom: Block, heights: Indices) -> Reflections:
    """Overwrite the triangle `top` with the factor of positive diagonal."""
    m, n = bottom.shape
    strip, row = np.zeros((m, 2, _LANES)), np.zeros((2, _LANES))
    vectors, taus, phases = np.zeros((n, m), np.complex128), np.zeros(n), np.zeros(n, np.complex128)
    for first in range(0, n, _LANES):
        width = min(_LANES, n - first)
        columns = range(np.uint64(width))
        for i in range(heights[first + width - 1]):
            source = bottom[i, first:]
            for j in columns:
                strip[i, 0, j], strip[i, 1, j] = source[j].real, source[j].imag
        for k in range(first + width):
            line, length = top[k, first:], 0.0
            for j in columns:
                row[0, j], row[1, j] = line[j].real, line[j].imag
            if k >= first:
                for i in range(heights[k]):
                    vectors[k, i] = complex(strip[i, 0, k - first], strip[i, 1, k - first])
                taus[k], phases[k], length = _reflector(top[k, k], vectors[k, : heights[k]])
            _reflect(vectors, k, heights[k], taus[k], row, strip)
            turn = phases[k].conjugate()
            for j in range(np.uint64(max(0, k + 1 - first)), np.uint64(width)):
                line[j] = complex(row[0, j], row[1, j]) * turn
            if k >= first:
                top[k, k] = length
    return vectors, heights, taus, phases


@compiled
def expand(reflections: Reflections, start: int, out: Block, upper: Indices, lower: Indices) -> None:
    """Write the columns of the unitary from `start` on, which is 0 or past the isometry, into zeros of `out`.

    The triangle's rows go to `upper`, and the staircase's to `lower`.
    """
    vectors, heights, taus, phases = reflections
    n, m = vectors.shape
    strip, row = np.zeros((m, 2, _LANES)), np.zeros((2, _LANES))
    for first in range(start, out.shape[1], _LANES):
        width = min(_LANES, out.shape[1] - first)
        columns, last = range(np.uint64(width)), min(first + width, n) - 1
        strip.fill(0.0)
        for lane in range(width if first >= n else 0):
            strip[first - n + lane, 0, lane] = 1.0
        for k in range(last, -1, -1):
            row.fill(0.0)
            if k >= first:
                row[0, k - first], row[1, k - first] = phases[k].real, phases[k].imag
            _reflect(vectors, k, heights[k], taus[k], row, strip)
            line = out[upper[k], first:]
            for j in columns:
                line[j] = complex(row[0, j], row[1, j])
        for i in range(m if first >= n else heights[last]):
            line = out[lower[i], first:]
            for j in columns:
                line[j] = complex(strip[i, 0, j], strip[i, 1, j])
