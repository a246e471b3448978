"""Λ in a basis of divided differences, for momenta that lie in clusters.

The wavefunction F(S) of a bond state is antisymmetric and analytic in its x_a. Two close magnons give nearly
equal functions, whose difference is what survives; the bond state

    (F(…, x_b, …) − F(…, x_a, …)) / (x_b − x_a)

holds that difference itself. Newton's table of such steps within each cluster is a triangular gauge
transform, done once in extended precision. Γ in effect takes these differences among all the magnons, and so
cancels where they are far apart.
"""

import math

import numpy as np
from flint import acb

from ..model import extended
from ..model.ansatz import Ansatz, subset_products
from ..model.extended import Balls
from ..runtime import memory
from .blocks import SiteTensor, Uniform, regauged
from .exact import ball_lambda
from .sectors import FEWER_MAGNONS, block_entries, sectors

# Momenta closer than this over N are in one cluster. Plane waves 2π/N apart are orthogonal.
_CLUSTER_WIDTH = 2.0


def _newton_steps(ansatz: Ansatz) -> list[tuple[int, int, int]]:
    """The steps (b, a, c), in order, each of which replaces F_b by (F_b − F_a) / (x_b − x_c)."""
    from scipy.sparse.csgraph import connected_components

    momenta = ansatz.roots.momenta
    with np.errstate(all="ignore"):
        close = abs(np.expm1(1j * (momenta[:, None] - momenta))) < _CLUSTER_WIDTH / ansatz.n_sites
    n_clusters, labels = connected_components(close, directed=False)
    clusters = (np.flatnonzero(labels == label).tolist() for label in range(n_clusters))
    return [
        (cluster[k], cluster[k - 1], cluster[k - order])
        for cluster in clusters
        for order in range(1, len(cluster))
        for k in reversed(range(order, len(cluster)))
    ]


def _take_difference(blocks: dict[tuple[int, int], Balls], b: int, a: int, gap: acb) -> None:
    """One step, in place, on the columns of every block; and its inverse on the rows."""
    tables = sectors(max(r for _, r in blocks))
    for r, states in enumerate(tables.states):
        with_b = np.flatnonzero(states >> b & 1)
        moved = with_b[states[with_b] >> a & 1 == 0]
        partners = tables.rank[states[moved] ^ (1 << a | 1 << b)]
        between = np.bitwise_count(states[moved] & (1 << b) - (1 << a))
        signs = np.where(between % 2, -1, 1).astype(object)
        for i in (0, 1):
            if (block := blocks.get((i, r))) is not None:
                block[:, moved] -= block[:, partners] * signs
                block[:, with_b] /= gap
            if (block := blocks.get((i, r + i))) is not None:
                block[partners] += block[moved] * signs[:, None]
                block[with_b] *= gap


def _rounded(block: Balls) -> Balls:
    """Doubles, in which what has cancelled to nothing is exactly zero."""
    entries = [0j if (ball := acb(value)).contains(0) else complex(ball) for value in block.flat]
    return np.array(entries).reshape(block.shape)


def confluent_network(ansatz: Ansatz) -> tuple[Uniform, float] | None:
    """The network, with the phases of Λ's gauge, and its log-scale; None if no momenta are close."""
    steps, n_magnons = _newton_steps(ansatz), ansatz.n_magnons
    if not steps:
        return None
    with extended.precision(ansatz.roots.bits + 128):
        x = ansatz.plane_waves()[0]
        log2_gaps = [extended.log2_abs(x[b] - x[c]) for b, _, c in steps]
    bits = 128 + 2 * math.ceil(sum(abs(gap) + math.log2(ansatz.n_sites) for gap in log2_gaps))
    work = f"separating the close momenta among {n_magnons} magnons"
    memory.require(3 * block_entries(n_magnons) * (150 + bits // 4), work, FEWER_MAGNONS)
    phases = np.ones(n_magnons, dtype=complex)
    with extended.precision(ansatz.roots.bits + bits):
        x = ansatz.plane_waves()[0]
        blocks = ball_lambda(ansatz).blocks
        for b, a, c in steps:
            gap = x[b] - x[c]
            _take_difference(blocks, b, a, gap)
            phases[b] *= complex(abs(gap) / gap)
        tensor = SiteTensor({key: _rounded(block) for key, block in blocks.items()})
    phases = subset_products(phases)
    with np.errstate(all="ignore"):
        tensor = regauged(tensor, phases, phases)
    return Uniform(tensor, ansatz.n_sites, n_magnons), math.log(2) * sum(log2_gaps)
