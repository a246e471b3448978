"""Slavnov's determinant for every pair of a subset of the ket's roots and a subset of the bra's.

For the roots x_b of a subset S and y_a of a subset T, the matrix is

    H_ab = factor · Π_{c∈S} ratios_bc · Π_{c∈T} onto_bc · f_ba  −  Π_{c∈T} from_bc · g_ba,

with a last column if T has one root more. Many T are eliminated at once, one in each vector lane. There is no
pivoting, which doubles the time and leaves the measured rounding of the sum as it is.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.jit import compiled
from ..solver.ring.deviations import Complexes

_LANES = 32
_in_place = partial(compiled, fastmath={"contract"}, _nrt=False)


class Tables(NamedTuple):
    """The parts of the module's formula, for all M roots of both states."""

    factor: complex
    ratios: Complexes
    onto: Complexes
    from_: Complexes
    f: Complexes
    g: Complexes
    last: Complexes


@_in_place
def _gather(tables: Tables, rows: Any, start: int, first: Any, second: Any) -> None:
    """The two terms of H for every ket root, with one subset of `rows` in each lane."""
    n_roots, size = len(tables.last), rows.shape[1]
    for lane in range(_LANES):
        subset = rows[min(start + lane, len(rows) - 1)]
        for b in range(n_roots):
            onto, from_ = tables.factor, 1 + 0j
            for i in range(size):
                onto *= tables.onto[b, subset[i]]
                from_ *= tables.from_[b, subset[i]]
            for i in range(size):
                one, two = onto * tables.f[b, subset[i]], from_ * tables.g[b, subset[i]]
                first[b, i, lane], first[b, i, _LANES + lane] = one.real, one.imag
                second[b, i, lane], second[b, i, _LANES + lane] = two.real, two.imag
        for i in range(size):
            last = tables.last[subset[i]]
            first[n_roots, i, lane], first[n_roots, i, _LANES + lane] = 0.0, 0.0
            second[n_roots, i, lane], second[n_roots, i, _LANES + lane] = -last.real, -last.imag


@_in_place
def _eliminate(work: Any, result: Any, inverse: Any, factor: Any) -> None:
    """The determinant in each lane. A vector holds the real parts of the lanes, and then the imaginary."""
    for lane in range(_LANES):
        result[lane], result[_LANES + lane] = 1.0, 0.0
    for step in range(len(work)):
        pivot = work[step, step]
        for lane in range(_LANES):
            a, b, c, d = pivot[lane], pivot[_LANES + lane], result[lane], result[_LANES + lane]
            result[lane], result[_LANES + lane] = a * c - b * d, a * d + b * c
            scale = 1 / (a * a + b * b)
            inverse[lane], inverse[_LANES + lane] = a * scale, -b * scale
        for j in range(step + 1, len(work)):
            leading = work[j, step]
            for lane in range(_LANES):
                a, b, c, d = leading[lane], leading[_LANES + lane], inverse[lane], inverse[_LANES + lane]
                factor[lane], factor[_LANES + lane] = a * c - b * d, a * d + b * c
            for i in range(step + 1, len(work)):
                source, target = work[step, i], work[j, i]
                for lane in range(_LANES):
                    a, b, c, d = source[lane], source[_LANES + lane], factor[lane], factor[_LANES + lane]
                    target[lane] = target[lane] - a * c + b * d
                    target[_LANES + lane] = target[_LANES + lane] - a * d - b * c


@_in_place
def _fill(tables: Tables, columns: Any, rows: Any, terms: Any, work: Any, spare: Any, out: Any) -> None:
    first, second, result = terms[0], terms[1], spare[0]
    for start in range(0, len(rows), _LANES):
        _gather(tables, rows, start, first, second)
        for s in range(len(columns)):
            for j in range(len(work)):
                b, ratio = len(tables.last), 1 + 0j
                if j < columns.shape[1]:
                    b = columns[s, j]
                    for c in range(columns.shape[1]):
                        ratio *= tables.ratios[b, columns[s, c]]
                for i in range(len(work)):
                    one, two, entry = first[b, i], second[b, i], work[j, i]
                    for lane in range(_LANES):
                        real, imag = one[lane], one[_LANES + lane]
                        entry[lane] = ratio.real * real - ratio.imag * imag - two[lane]
                        entry[_LANES + lane] = ratio.real * imag + ratio.imag * real - two[_LANES + lane]
            _eliminate(work, result, spare[1], spare[2])
            line = out[s, start:]
            for lane in range(min(_LANES, len(line))):
                line[lane] = complex(result[lane], result[_LANES + lane])


def _aligned(*shape: int) -> NDArray[np.float64]:
    """Vectors of lanes that start on cache lines."""
    size = 2 * _LANES * int(np.prod(shape))
    spare = np.empty(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size].reshape(*shape, 2 * _LANES)


def determinants(tables: Tables, kets: NDArray[np.int64], bras: NDArray[np.int64]) -> Complexes:
    """det H for each row of `kets` and each row of `bras`, which list the roots of a subset."""
    size, out = bras.shape[1], np.empty((len(kets), len(bras)), dtype=complex)
    _fill(tables, kets, bras, _aligned(2, len(tables.last) + 1, size), _aligned(size, size), _aligned(3), out)
    return out
