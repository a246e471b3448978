"""A row applied to a state, and the product cut back to a bond dimension.

A sweep from the right leaves the triangular factor of each bond of the exact product. The sweep from the left
then meets true Schmidt values, and keeps the largest. Nothing is squared, so values down to the rounding of
doubles are resolved: later rows amplify them.
"""

from collections.abc import Sequence

import numpy as np

from ..errors import PrecisionError
from ..runtime import progress
from ..tensors.blocks import Block
from .sandwich import Environment, Row, Site, Sizes, closed, edge, mirrored, opened, unfused

# Schmidt values below this are rounding.
_NOISE = 1e-15


def triangular(matrix: Block) -> Block:
    """The R of a QR factorisation."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def svd(matrix: Block) -> tuple[Block, Block]:
    """The left singular vectors and the singular values."""
    from scipy import linalg

    if matrix.shape[1] > 1.3 * len(matrix):
        matrix = triangular(matrix.T).T
    try:
        return linalg.svd(matrix, full_matrices=False, check_finite=False)[:2]
    except linalg.LinAlgError:
        return linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")[:2]


def leading_vectors(matrices: dict[int, Block], max_bond: int, floor: float = _NOISE) -> dict[int, Block]:
    """The left singular vectors of the `max_bond` largest singular values of all the sectors together.

    Those below `floor` times the largest are dropped.
    """
    factors = {sector: svd(matrix) for sector, matrix in matrices.items()}
    values = np.concatenate([np.zeros(0), *(s for _, s in factors.values())])
    if not values.max(initial=0) > 0:
        raise PrecisionError("the truncated state vanishes: raise max_bond")
    owners = np.repeat(list(factors), [len(s) for _, s in factors.values()])
    kept = np.argsort(-values, kind="stable")[
        : min(max_bond, np.count_nonzero(values > floor * values.max()))
    ]
    sectors, counts = np.unique(owners[kept], return_counts=True)
    return {int(r): np.ascontiguousarray(factors[r][0][:, :n]) for r, n in zip(sectors, counts, strict=True)}


def _rescaled(environment: Environment) -> Environment:
    largest = max((abs(matrix).max() for matrix in environment.values()), default=0) or 1
    return {key: matrix / largest for key, matrix in environment.items()}


def _triangular_factors(row: Row, ket: Sequence[Site]) -> list[Environment]:
    """For each bond but the last, the product's left part in an orthonormal basis, up to a factor."""
    factors = [edge(ket)]
    sizes: Sizes = {r + row.charges[0][0]: 1 for _, r in factors[0]}
    for site, tensor in enumerate(ket[:-1]):
        parts = opened(factors[-1], tensor, row, site, sizes)
        groups: dict[int, list[tuple[int, int]]] = {}
        for w, r in parts:
            groups.setdefault(r + row.charges[site + 1][w], []).append((w, r))
        following: Environment = {}
        sizes = {}
        for sector, keys in groups.items():
            triangle = triangular(np.hstack([parts[key] for key in keys]))
            ends = np.cumsum([parts[key].shape[1] for key in keys])
            following.update(zip(keys, np.hsplit(triangle, ends[:-1]), strict=True))
            sizes[sector] = len(triangle)
        factors.append(_rescaled(following))
        progress.advance(1)
    return factors


def applied(row: Row, ket: Sequence[Site], max_bond: int) -> list[Site]:
    """row |ket⟩, truncated, normalised and left-canonical."""
    rights = _triangular_factors(row.mirrored(), mirrored(ket))
    left, sites = edge(ket), []
    sizes: Sizes = {r + row.charges[0][0]: 1 for _, r in left}
    for site, tensor in enumerate(ket):
        parts, right, charges = opened(left, tensor, row, site, sizes), rights.pop(), row.charges[site + 1]
        centre: dict[int, Block] = {}
        for (w, r), matrix in parts.items():
            if (w, -r) in right:
                centre[r + charges[w]] = centre.get(r + charges[w], 0) + matrix @ right[w, -r].T
        basis = leading_vectors(centre, max_bond)
        if not rights:
            basis = {sector: matrix / np.linalg.norm(matrix) for sector, matrix in centre.items()}
        sites.append(unfused(basis, sizes))
        left = _rescaled(closed(parts, basis, charges))
        sizes = {sector: matrix.shape[1] for sector, matrix in basis.items()}
        progress.advance(1)
    return sites
