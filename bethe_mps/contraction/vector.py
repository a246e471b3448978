"""The dense vector of a network, from its two halves: ψ[left, right] = Σ_a L[left, a] R[right, a]."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .. import memory
from ..tensors.blocks import Block, Mirrored, Network, live_blocks
from ..tensors.sectors import Indices


def require_dense(n_sites: int) -> None:
    """Refuse a vector of 2^N amplitudes that would not fit."""
    mend = "ask for amplitudes, observables or to_quimb instead"
    memory.require(20 * 2**n_sites, f"a dense vector of 2^{n_sites} amplitudes", mend)


def _half(network: Network, bits: Sequence[int]) -> dict[int, tuple[Indices, Block]]:
    """For each sector after the first sites, its configurations and their rows. Site j is bit `bits[j]`."""
    half = {network.n_magnons: (np.zeros(1, dtype=np.int64), np.ones((1, 1), dtype=complex))}
    for site, bit in enumerate(bits):
        indices, rows = defaultdict(list), defaultdict(list)
        for (i, r), block in live_blocks(network, site).items():
            if r in half:
                indices[r - i].append(half[r][0] + (i << bit))
                rows[r - i].append(half[r][1] @ block.T)
        half = {r: (np.concatenate(indices[r]), np.concatenate(rows[r])) for r in rows}
    return half


def to_dense(network: Network) -> NDArray[np.complex128]:
    """All 2^N amplitudes of a network. Site 0 is the most significant bit."""
    n_sites, n_right = network.n_sites, network.n_sites // 2
    require_dense(n_sites)
    left = _half(network, range(n_sites - 1, n_right - 1, -1))
    right = _half(Mirrored(network), range(n_right))
    vector = np.zeros(2**n_sites, dtype=complex)
    for r, (left_indices, left_rows) in left.items():
        if network.n_magnons - r in right:
            right_indices, right_rows = right[network.n_magnons - r]
            vector[left_indices[:, None] + right_indices] = left_rows @ right_rows.T
    return vector
