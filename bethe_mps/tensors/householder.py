"""QR factorisations with a positive diagonal: of any matrix, and of the stack that Λ gives a sweep,

    ⎡ A D ⎤   ⎡ P⁰ ⎤        A and B are upper triangular, D is diagonal and S is sparse.
    ⎣ B S ⎦ = ⎣ P¹ ⎦ A'     Column k of B S is zero from row `heights[k]` on.

The reflection that clears column k touches row k of the triangle and those rows of the staircase alone. That
is about a tenth of the arithmetic of dense products and a dense factorisation. P⁰ is upper triangular too.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..jit import compiled
from .blocks import Block
from .sectors import Indices

# Wider matrices go to LAPACK a panel of columns at a time. Ctrl-C is heard between two panels.
_COMPILED_COLUMNS, _PANEL = 260, 48
# A matrix without structure is one panel, unless it is wider than this.
_DENSE_PANEL = 256
# A column smaller than this is zero.
_NEGLIGIBLE = 1e-290
# Rows of the staircase are padded to whole vectors of this many doubles.
_LANES = 8


class Entries(NamedTuple):
    """A sparse matrix, as three flat arrays."""

    rows: Indices
    columns: Indices
    values: Block


@compiled
def times_sparse(triangle: Block, sparse: Entries, n_columns: int) -> tuple[Block, Indices]:
    """B S, and for each column a height that neither it nor any column before it exceeds."""
    product, heights = np.zeros((len(triangle), n_columns), np.complex128), np.zeros(n_columns, np.int64)
    rows, columns, values = sparse
    for i in range(len(triangle)):
        for entry in range(len(values)):
            if rows[entry] >= i:
                k = np.uint64(columns[entry])
                product[i, k] += triangle[i, np.uint64(rows[entry])] * values[entry]
                heights[k] = i + 1
    for column in range(1, n_columns):
        heights[column] = max(heights[column], heights[column - 1])
    return product, heights


@partial(compiled, fastmath={"contract"}, _nrt=False, forceinline=True)
def _reflect(v: Block, height: int, tau: float, row: Block, rows: Block, first: int, work: Block) -> None:
    """Apply 1 − τ (1, v)(1, v)† to `row` above `rows`, whose last axes are (real or imaginary, column)."""
    columns = range(np.uint64(first), np.uint64(work.shape[1]))
    for j in columns:
        work[0, j], work[1, j] = row[0, j], row[1, j]
    for i in range(height):
        a, b = v[i].real, v[i].imag
        for j in columns:
            x, y = rows[i, 0, j], rows[i, 1, j]
            work[0, j], work[1, j] = work[0, j] + a * x + b * y, work[1, j] + a * y - b * x
    for j in columns:
        row[0, j], row[1, j] = row[0, j] - tau * work[0, j], row[1, j] - tau * work[1, j]
    for i in range(height):
        a, b = tau * v[i].real, tau * v[i].imag
        for j in columns:
            x, y = work[0, j], work[1, j]
            rows[i, 0, j], rows[i, 1, j] = rows[i, 0, j] - a * x + b * y, rows[i, 1, j] - a * y - b * x


@compiled
def _reflector(pivot: complex, v: Block) -> tuple[float, complex, float]:
    """Turn the column below `pivot` into v. Return τ, and the phase and the length of the column's image."""
    largest = size = abs(pivot)
    for entry in v:
        largest = max(largest, abs(entry.real), abs(entry.imag))
    if largest < _NEGLIGIBLE:
        return 0.0, 1 + 0j, 0.0
    scale, total = 1 / largest, (size / largest) ** 2
    for entry in v:
        total += (entry.real * scale) ** 2 + (entry.imag * scale) ** 2
    length = largest * math.sqrt(total)
    phase = pivot * (1 / size) if size > 1e-17 * largest else 1 + 0j
    for i in range(len(v)):
        v[i] *= phase.conjugate() * (1 / (size + length))
    return 1 + size / length, -phase, length


@compiled
def _by_columns(top: Block, bottom: Block, heights: Indices, want_q: bool) -> Block:
    """Overwrite `top` with the factor. Return the isometry, or no rows if it is not wanted."""
    m, n = bottom.shape
    width = -(-n // _LANES) * _LANES
    rows, row, work = np.zeros((m, 2, width)), np.zeros((2, width)), np.zeros((2, width))
    vectors, taus, phases = np.zeros((n, m), np.complex128), np.zeros(n), np.zeros(n, np.complex128)
    for i in range(m):
        for j in range(n):
            rows[i, 0, j], rows[i, 1, j] = bottom[i, j].real, bottom[i, j].imag
    for k in range(n):
        for i in range(heights[k]):
            vectors[k, i] = complex(rows[i, 0, k], rows[i, 1, k])
        taus[k], phases[k], top[k, k] = _reflector(top[k, k], vectors[k, : heights[k]])
        for j in range(k - k % _LANES, n):
            row[0, j], row[1, j] = top[k, j].real, top[k, j].imag
        _reflect(vectors[k], heights[k], taus[k], row, rows, k - k % _LANES, work)
        for j in range(k + 1, n):
            top[k, j] = complex(row[0, j], row[1, j]) * phases[k].conjugate()
    isometry = np.zeros((n + m if want_q else 0, n), np.complex128)
    if want_q:
        rows.fill(0.0)
        for k in range(n - 1, -1, -1):
            row.fill(0.0)
            row[0, k], row[1, k] = phases[k].real, phases[k].imag
            _reflect(vectors[k], heights[k], taus[k], row, rows, k - k % _LANES, work)
            for j in range(k, n):
                isometry[k, j] = complex(row[0, j], row[1, j])
        for i in range(m):
            for j in range(n):
                isometry[n + i, j] = complex(rows[i, 0, j], rows[i, 1, j])
    return isometry


def _by_panels(top: Block, bottom: Block, heights: Indices, want_q: bool) -> Block:
    """As `_by_columns`."""
    from scipy.linalg import lapack

    n, panels, bottom = len(top), [], np.asfortranarray(bottom)
    for k in range(0, n, _PANEL):
        end = min(k + _PANEL, n)
        here, low = slice(k, end), slice(max(1, heights[end - 1]))
        top[here, here], v, t, _ = lapack.ztpqrt(0, end - k, top[here, here], bottom[low, here])
        if end < n:
            top[here, end:], bottom[low, end:], _ = lapack.ztpmqrt(
                0, v, t, top[here, end:], bottom[low, end:], trans="C"
            )
        panels.append((k, here, low, v, t))
    signs = np.where(top.diagonal().real < 0, -1.0, 1.0)
    top *= signs[:, None]
    isometry = np.zeros((n + len(bottom) if want_q else 0, n), dtype=complex, order="F")
    if want_q:
        np.fill_diagonal(isometry, signs)
        upper, lower = isometry[:n], isometry[n:]
        for k, here, low, v, t in reversed(panels):
            upper[here, k:], lower[low, k:], _ = lapack.ztpmqrt(0, v, t, upper[here, k:], lower[low, k:])
    return isometry


def stacked_qr(top: Block, bottom: Block, heights: Indices, want_q: bool) -> tuple[Block | None, Block]:
    """The isometry, if wanted, and the factor of a square triangle, which is overwritten, on a staircase."""
    factorise = _by_columns if len(top) <= _COMPILED_COLUMNS else _by_panels
    isometry = factorise(top, bottom, heights, want_q)
    return isometry if want_q else None, top


@compiled
def _triangle(packed: Block) -> tuple[Block, Block]:
    """The factor in LAPACK's result, and the signs by which its rows make the diagonal positive."""
    factor, signs = np.zeros((min(packed.shape), packed.shape[1]), np.complex128), np.ones(min(packed.shape))
    for i in range(len(factor)):
        signs[i] = -1.0 if packed[i, i].real < 0 else 1.0
        for j in range(i, packed.shape[1]):
            factor[i, j] = signs[i] * packed[i, j]
    return factor, signs


def dense_qr(matrix: Block, want_q: bool) -> tuple[Block | None, Block]:
    """The isometry, if wanted, and the factor of any matrix, which may be overwritten."""
    from scipy.linalg import lapack

    packed, rank, panels = np.asfortranarray(matrix, dtype=complex), min(matrix.shape), []
    work = 64 * (packed.shape[1] + 65)
    for k in range(0, rank, _DENSE_PANEL):
        end = packed.shape[1] if rank <= _DENSE_PANEL else min(k + _DENSE_PANEL, rank)
        packed[k:, k:end], tau, _, _ = lapack.zgeqrf(packed[k:, k:end], lwork=work, overwrite_a=True)
        panels.append((k, packed[k:, k : k + len(tau)], tau))
        if end < packed.shape[1]:
            packed[k:, end:] = lapack.zunmqr("L", "C", *panels[-1][1:], packed[k:, end:], work)[0]
    factor, signs = _triangle(packed)
    if not want_q:
        return None, factor
    if len(panels) == 1:
        return lapack.zungqr(*panels[0][1:], lwork=work, overwrite_a=True)[0] * signs, factor
    isometry = np.zeros((len(packed), rank), dtype=complex, order="F")
    np.fill_diagonal(isometry, signs)
    for k, vectors, tau in reversed(panels):
        isometry[k:, k:] = lapack.zunmqr("L", "N", vectors, tau, isometry[k:, k:], work)[0]
    return isometry, factor
