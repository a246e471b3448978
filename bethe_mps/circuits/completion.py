"""The completion of an isometry to a unitary.

The sweep over Λ gives isometries whose block P⁰ is upper triangular. Small ones are factorised again, and
their reflections give the other columns. For large ones, with phases on the columns that make the diagonal of
P⁰ positive, the same reflections are a few matrix products:

    ⎡ −(1 + P⁰) Z ⎤
    ⎣  1 − P¹ Z   ⎦        Z = (1 + P⁰)⁻† P¹†

The rows of Z are Householder vectors, of length at most 1, so nothing is amplified.
"""

import numpy as np

from ..runtime.jit import compiled
from ..tensors.blocks import Block
from ..tensors.householder import COMPILED_COLUMNS
from ..tensors.reflections import expand, triangularise
from ..tensors.sectors import Indices

# The other columns are made this many at a time. Ctrl-C is heard between two such panels.
_PANEL = 128


@compiled
def _is_triangular(block: Block) -> bool:
    for i in range(len(block)):
        for j in range(i):
            if block[i, j] != 0:
                return False
    return True


@compiled
def _by_reflections(upper: Block, lower: Block, top_rows: Indices, bottom_rows: Indices) -> Block:
    m, n = lower.shape
    unitary, heights = np.zeros((n + m, n + m), np.complex128), np.zeros(n, np.int64)
    for i in range(n):
        for j in range(i, n):
            unitary[top_rows[i], j] = upper[i, j]
    for i in range(m):
        first = 0
        while first < n and lower[i, first] == 0:
            first += 1
        for j in range(first, n):
            unitary[bottom_rows[i], j], heights[j] = lower[i, j], i + 1
    expand(triangularise(upper.copy(), lower, heights), n, unitary, top_rows, bottom_rows)
    return unitary


def _by_products(upper: Block, lower: Block, *rows: Indices) -> Block:
    from scipy.linalg import blas

    m, n = lower.shape
    unitary = np.empty((n + m, n + m), dtype=complex)
    unitary[rows[0], :n], unitary[rows[1], :n] = upper, lower
    phases = np.exp(-1j * np.angle(upper.diagonal()))
    shifted, turned = upper * phases, lower * phases
    shifted[np.diag_indices(n)] += 1
    for k in range(0, m, _PANEL):
        # BLAS reads each of these arrays as its transpose, so it is given the transposed formula.
        z = blas.ztrsm(1, shifted.T, turned[k : k + _PANEL].conj(), side=1, lower=1, trans_a=2)
        below = blas.zgemm(-1, z, turned.T)
        below.ravel("F")[k * len(z) :: len(z) + 1][: len(z)] += 1
        above = blas.ztrmm(-1, shifted.T, z, side=1, lower=1, overwrite_b=1)
        columns = slice(n + k, n + k + _PANEL)
        unitary[rows[0], columns], unitary[rows[1], columns] = above.T, below.T
    return unitary


def completed(parts: dict[int, Block], rows: tuple[Indices, Indices]) -> Block:
    """A unitary whose first columns are the isometry that has `parts[i]` in the first of `rows[i]`."""
    size, width = len(rows[0]) + len(rows[1]), max((part.shape[1] for part in parts.values()), default=0)
    if width == 0:
        return np.eye(size, dtype=complex)
    shapes = [parts[i].shape for i in sorted(parts)]
    if shapes == [(width, width), (size - width, width)] and len(rows[0]) == width:
        upper, lower = (np.ascontiguousarray(parts[i], dtype=complex) for i in (0, 1))
        if _is_triangular(upper):
            return (_by_reflections if width <= COMPILED_COLUMNS else _by_products)(upper, lower, *rows)
    isometry = np.zeros((size, width), dtype=complex)
    for i, part in parts.items():
        isometry[rows[i][: len(part)], : part.shape[1]] = part
    if width == size:
        return isometry
    unitary = np.linalg.qr(isometry, mode="complete")[0]
    unitary[:, :width] = isometry
    return unitary
