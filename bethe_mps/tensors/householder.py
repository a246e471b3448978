"""QR factorisations with a positive diagonal: of any matrix, and of the stack that Λ gives a sweep,

    ⎡ A D ⎤   ⎡ P⁰ ⎤        A and B are upper triangular, D is diagonal and S is sparse.
    ⎣ B S ⎦ = ⎣ P¹ ⎦ A'     Column k of B S is zero from row `heights[k]` on.

The reflection that clears column k touches row k of the triangle and those rows of the staircase alone. That
is about a tenth of the arithmetic of dense products and a dense factorisation. P⁰ is upper triangular too.
"""

import numpy as np

from ..runtime.jit import compiled
from .blocks import Block
from .reflections import expand, triangularise
from .sectors import Indices

# Wider matrices go to LAPACK a panel of columns at a time. Ctrl-C is heard between two panels.
COMPILED_COLUMNS, _PANEL = 500, 48
# A matrix without structure is one panel, unless it is wider than this.
_DENSE_PANEL = 128


#: A sparse matrix: the rows, the columns and the values of its entries.
Entries = tuple[Indices, Indices, Block]


@compiled
def times_sparse(triangle: Block, sparse: Entries, n_columns: int) -> tuple[Block, Indices]:
    """B S, and for each column a height that neither it nor any column before it exceeds."""
    product, heights = np.zeros((len(triangle), n_columns), np.complex128), np.zeros(n_columns, np.int64)
    rows, columns, values = sparse
    for first in range(0, len(triangle), 32):
        for entry in range(len(values)):
            j, k, value = np.uint64(rows[entry]), np.uint64(columns[entry]), values[entry]
            height = min(rows[entry] + 1, len(triangle))
            heights[k] = max(heights[k], height)
            for i in range(np.uint64(first), np.uint64(min(first + 32, height))):
                product[i, k] += triangle[i, j] * value
    for column in range(1, n_columns):
        heights[column] = max(heights[column], heights[column - 1])
    return product, heights


@compiled
def _by_columns(top: Block, bottom: Block, heights: Indices, want_q: bool) -> Block:
    """Overwrite `top` with the factor. Return the isometry, which has no columns if it is not wanted."""
    m, n = bottom.shape
    isometry, rows = np.zeros((n + m, n if want_q else 0), np.complex128), np.arange(n + m)
    expand(triangularise(top, bottom, heights), np.int64(0), isometry, rows[:n], rows[n:])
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
    factorise = _by_columns if len(top) <= COMPILED_COLUMNS else _by_panels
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
