"""The dense vector of a network, from its two halves: ψ[left, right] = Σ_a L[left, a] R[right, a]."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..model import extended
from ..model.ansatz import Ansatz
from ..runtime import memory
from ..tensors.blocks import Block, Mirrored, Network, Uniform, live_blocks
from ..tensors.canonical import pending_bytes
from ..tensors.exact import ball_lambda, largest_probe
from ..tensors.sectors import Indices

Product = Callable[[Block, Block], Block]

# The error of a vector from ball arithmetic is proved to be below 2^−this of its largest entry.
_PROVED_BITS = 64
# Beyond this precision a wavefunction is first tested for being zero.
_SUSPECT_BITS = 2048


def require_dense(n_sites: int, beside: int = 0) -> None:
    """Refuse a vector of 2^N amplitudes that would not fit `beside` so many bytes."""
    advice = "ask for amplitudes, observables or to_quimb instead"
    memory.require(16 * 2**n_sites + beside, f"a dense vector of 2^{n_sites} amplitudes", advice)


def _half(network: Network, bits: Sequence[int], product: Product) -> dict[int, tuple[Indices, Block]]:
    """For each sector after the first sites, its configurations and their rows. Site j is bit `bits[j]`."""
    half = {network.n_magnons: (np.zeros(1, dtype=np.int64), np.ones((1, 1), dtype=complex))}
    for site, bit in enumerate(bits):
        indices, rows = defaultdict(list), defaultdict(list)
        for (i, r), block in live_blocks(network, site).items():
            if r in half:
                indices[r - i].append(half[r][0] + (i << bit))
                rows[r - i].append(product(half[r][1], block.T))
        half = {r: (np.concatenate(indices[r]), np.concatenate(rows[r])) for r in rows}
    return half


def _pieces(network: Network, product: Product) -> Iterator[tuple[Indices, Block]]:
    """The places and the values of the amplitudes, for each sector of the middle bond."""
    n_sites, n_right = network.n_sites, network.n_sites // 2
    left = _half(network, range(n_sites - 1, n_right - 1, -1), product)
    right = _half(Mirrored(network), range(n_right), product)
    for r, (left_indices, left_rows) in left.items():
        if network.n_magnons - r in right:
            right_indices, right_rows = right[network.n_magnons - r]
            yield left_indices[:, None] + right_indices, product(left_rows, right_rows.T)


def to_dense(network: Network) -> NDArray[np.complex128]:
    """All 2^N amplitudes of a network. Site 0 is the most significant bit."""
    require_dense(network.n_sites)
    # The halves, and the places and the values of the largest piece.
    pieces = 40 * math.comb(network.n_sites, network.n_magnons)
    require_dense(network.n_sites, pieces + pending_bytes(network))
    vector = np.zeros(2**network.n_sites, dtype=complex)
    for places, values in _pieces(network, np.matmul):
        # Fresh memory is slow to touch, and Ctrl-C is heard between two writes.
        step = 1 + len(places) // 64
        for start in range(0, len(places), step):
            vector[places[start : start + step]] = values[start : start + step]
    return vector


def suits_balls(ansatz: Ansatz) -> bool:
    """Whether the sector is so small that `in_balls` is quicker than the search for a stable gauge."""
    return (
        ansatz.is_homogeneous_ring
        and ansatz.is_exact
        and ansatz.n_magnons <= 10
        and math.comb(ansatz.n_sites, ansatz.n_magnons) <= 5000
    )


def in_balls(ansatz: Ansatz) -> NDArray[np.complex128]:
    """The normalised vector, from products of Λ in as many digits as their cancellation takes."""
    require_dense(ansatz.n_sites)
    vector, bits = np.zeros(2**ansatz.n_sites, dtype=complex), 256
    while True:
        with extended.precision(bits):
            network = Uniform(ball_lambda(ansatz), ansatz.n_sites, ansatz.n_magnons)
            pieces = list(_pieces(network, extended.product))
        with extended.precision(_PROVED_BITS):
            values = np.concatenate([block.ravel() for _, block in pieces])
            largest = max(value.abs_lower() for value in values)
            if max(value.rad() for value in values) < largest * arb((1, -_PROVED_BITS)):
                places = np.concatenate([indices.ravel() for indices, _ in pieces])
                vector[places] = extended.to_complex(values * acb(1 / largest))
                return vector / np.linalg.norm(vector)
        if bits == _SUSPECT_BITS:
            largest_probe(ansatz, from_user=False)
        bits *= 2
