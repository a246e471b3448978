"""A network in the basis of its Schmidt vectors on every bond.

A sweep of QR factorisations to the right is followed by one of singular values to the left. Nothing is ever
divided by a Schmidt value, so every tensor is an isometry to rounding.
"""

from collections.abc import Iterator

import numpy as np

from ..runtime import progress
from ..tensors.blocks import Block, Network, live_blocks
from .sandwich import Site, centre_matrices, mirrored_site, unfused
from .truncation import svd

# Schmidt values below this are rounding, and are dropped.
_NOISE = 1e-15


def leftwards(network: Network) -> Iterator[tuple[Site, dict[int, Block]]]:
    """From the last site to the first, each right-canonical tensor and the Schmidt values on its left.

    The network is normalised, and keeps its phase.
    """
    n_sites, isometries = network.n_sites, []
    factors = {network.n_magnons: np.ones((1, 1), dtype=complex)}
    for site in range(n_sites):
        tensor = {key: block.T for key, block in live_blocks(network, site).items()}
        matrices, sizes = centre_matrices(factors, tensor)
        pairs = {r: np.linalg.qr(matrix) for r, matrix in matrices.items()}
        isometries.append(unfused({r: q for r, (q, _) in pairs.items()}, sizes))
        factors = {r: triangle for r, (_, triangle) in pairs.items()}
        progress.report("Schmidt vectors", site + 1, 2 * n_sites)
    while isometries:
        matrices, sizes = centre_matrices(factors, mirrored_site(isometries.pop()))
        vectors, values = {}, {}
        for r, matrix in matrices.items():
            u, s = svd(matrix)
            if count := np.count_nonzero(s > _NOISE):
                vectors[r], values[-r] = u[:, :count] if isometries else matrix / s, s[:count]
        factors = {r: u.conj().T @ matrices[r] for r, u in vectors.items()}
        progress.report("Schmidt vectors", 2 * n_sites - len(isometries), 2 * n_sites)
        yield mirrored_site(unfused(vectors, sizes)), values
