"""Overlap matrices and their Cholesky factors, in ball arithmetic.

    C_{k+1}^(r) = Σ_i T^(i,r)† C_k^(r−i) T^(i,r),        C_k = A_k† A_k

for T = Λ (`reclong`) or Γ. In doubles the factorisation breaks down on all but short chains. Balls bound
their own error, so `rounded` can raise the precision until every result is right to rounding.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from flint import acb, acb_mat, arb

from ..errors import PrecisionError
from ..model import extended
from ..model.extended import Balls
from ..runtime import memory, progress
from ..tensors.blocks import Block, SiteTensor
from ..tensors.sectors import FEWER_MAGNONS, block_entries

Key = TypeVar("Key")
Tensor = dict[tuple[int, int], acb_mat]

_MOST_BITS = 2**14
# A generous count of the matrices that are alive at once.
_SETS_HELD = 12


def as_matrix(entries: Balls) -> acb_mat:
    """An array of balls as a flint matrix."""
    return acb_mat(entries.tolist())


def as_array(matrix: acb_mat) -> Balls:
    """A flint matrix as an array of balls."""
    return np.array(matrix.tolist(), dtype=object)


def as_matrices(tensor: SiteTensor) -> Tensor:
    """The blocks of a tensor of balls as flint matrices."""
    return {key: as_matrix(block) for key, block in tensor.blocks.items()}


def overlaps(tensor: Tensor, last: int) -> Iterator[list[acb_mat]]:
    """The Gram matrices of k = 0 … `last` sites, for each sector that fits on them."""
    adjoint = {key: block.transpose().conjugate() for key, block in tensor.items()}
    current, n_magnons = [acb_mat([[1]])], max(r for _, r in tensor)
    yield current
    for k in range(1, last + 1):
        following = []
        for r in range(min(k, n_magnons) + 1):
            first, *others = (
                adjoint[i, r] * current[r - i] * tensor[i, r] for i in (0, 1) if 0 <= r - i < len(current)
            )
            following.append(sum(others, first))
        current = following
        progress.report("overlap matrices", k, last)
        yield current


def cholesky(gram: acb_mat, rank: int) -> Balls:
    """The first `rank` rows of the upper triangular A of positive diagonal with A†A = `gram`."""
    rows, size = as_array(gram)[:rank], gram.ncols()
    factor = np.full((rank, size), acb(0), dtype=object)
    for a in range(rank):
        row = rows[a, a:]
        if a:
            row = row - as_array(as_matrix(factor[None, :a, a]).conjugate() * as_matrix(factor[:a, a:]))[0]
        factor[a, a] = acb(row[0].real.sqrt())
        factor[a, a + 1 :] = row[1:] / factor[a, a]
    return factor


def inverse(factor: Balls) -> Balls:
    """The inverse of the leading square of an upper triangular matrix."""
    size = len(factor)
    result = np.full((size, size), acb(0), dtype=object)
    for a in reversed(range(size)):
        result[a, a] = 1 / factor[a, a]
        if a + 1 < size:
            known = as_matrix(factor[None, a, a + 1 : size]) * as_matrix(result[a + 1 :, a + 1 :])
            result[a, a + 1 :] = -as_array(known)[0] * result[a, a]
    return result


def _is_resolved(matrix: Balls) -> bool:
    """Whether each column is known far beyond the rounding of its largest entry, or to be zero in doubles."""
    for column in matrix.T:
        if not all(value.is_finite() for value in column):
            return False
        allowed = max(value.abs_lower() for value in column) * arb((1, -80)) + arb((1, -1200))
        if not all(value.rad() < allowed for value in column):
            return False
    return True


def _to_doubles(matrix: Balls) -> Block:
    for column in matrix.T:
        size = max((extended.log2_abs(value) for value in column if not value.contains(0)), default=0)
        if abs(size) > 1000:
            raise PrecisionError(
                f"these matrices have entries near 10^{size * math.log10(2):.0f}, beyond the range of "
                "doubles: use a smaller k, or ask for the gates"
            )
    return extended.to_complex(matrix)


def rounded(compute: Callable[[], dict[Key, Balls]], n_magnons: int, first_bits: int) -> dict[Key, Block]:
    """The matrices that `compute` gives, at a precision that makes them right to rounding."""
    bits = first_bits
    while bits <= max(_MOST_BITS, 4 * first_bits):
        memory.require(
            _SETS_HELD * block_entries(n_magnons) * (150 + bits // 4),
            f"the overlap matrices of {n_magnons} magnons in {bits} bits",
            FEWER_MAGNONS,
        )
        with extended.precision(bits):
            matrices = compute()
            if all(map(_is_resolved, matrices.values())):
                return {key: _to_doubles(matrix) for key, matrix in matrices.items()}
        bits *= 2
    raise PrecisionError(
        "the partial wavefunctions of these momenta are linearly dependent, to thousands of digits, so their "
        "overlap matrix has no inverse: move the momenta, or use state.circuit()"
    )
