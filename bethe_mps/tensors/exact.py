"""Amplitudes in ball arithmetic, and what they tell of a wavefunction that may be zero."""

import numpy as np
from flint import acb

from ..errors import ZeroStateError
from ..model import extended
from ..model.ansatz import Ansatz, subset_products
from ..model.extended import Balls
from .blocks import SiteTensor
from .scaled import from_sparse
from .sectors import Indices, require_tables, sectors

_BATCH_ENTRIES = 2**16
_PROBE_BITS = 4096


def ball_amplitudes(ansatz: Ansatz, configurations: Indices) -> Balls:
    """`Bwf` at the working precision, for rows of increasing sites. Each costs M · 2^M operations."""
    n_magnons = ansatz.n_magnons
    require_tables(n_magnons, 250)
    tables = sectors(n_magnons)
    edges = subset_products(ansatz.pair_factors().transpose(1, 0, 2))
    sites, positions = np.unique(configurations, return_inverse=True)
    orbitals = ansatz.exact_orbitals(sites)
    results = []
    n_batches = 1 + len(configurations) * 2**n_magnons // _BATCH_ENTRIES
    for batch in np.array_split(positions.reshape(configurations.shape), n_batches):
        partial = np.full((len(batch), 1), acb(1))
        for r in range(1, n_magnons + 1):
            members, here = tables.members[r], orbitals[batch[:, n_magnons - r]]
            weights = sum(
                edges[tables.states[r][:, None], c, members] * here[:, c, members]
                for c in range(edges.shape[1])
            )
            partial = (weights * partial[:, tables.without[r]]).sum(axis=2)
        results.append(partial[:, 0])
    return np.concatenate(results)


def ball_lambda(ansatz: Ansatz, n_magnons: int | None = None) -> SiteTensor:
    """The paper's Λ (`X`, `S`) at the working precision, of the first `n_magnons` magnons or of all."""
    x = ansatz.plane_waves()[0, :n_magnons]
    hop = ansatz.pair_factors()[0, :n_magnons, :n_magnons] * x[:, None]
    np.fill_diagonal(hop, acb(1))
    return from_sparse(subset_products(x), subset_products(hop))


def probe_configurations(n_sites: int, n_magnons: int) -> Indices:
    """A few configurations, packed against the ends and scattered, of which some have a large amplitude."""
    packed = np.arange(n_magnons)
    split = [packed + (packed >= left) * (n_sites - n_magnons) for left in range(n_magnons + 1)]
    generator = np.random.default_rng(0)
    scattered = [np.sort(generator.choice(n_sites, n_magnons, replace=False)) for _ in range(4)]
    return np.unique(np.array(split + scattered, dtype=np.int64), axis=0)


def largest_probe(ansatz: Ansatz, *, from_user: bool) -> float:
    """log₂ of the largest of a few amplitudes, which bounds the norm from below.

    Raises `ZeroStateError` if they all vanish or, for roots `from_user`, if they are no more than the
    rounding of those roots: the normalised state would then be an accident of their last digits.
    """
    configurations = probe_configurations(ansatz.n_sites, ansatz.n_magnons)
    bits = 192
    while bits <= 2 * (_PROBE_BITS + ansatz.roots.bits):
        with extended.precision(bits):
            values = ball_amplitudes(ansatz, configurations)
            resolved = np.array([value.rel_accuracy_bits() > 20 and not value.is_zero() for value in values])
            if resolved.any():
                values = values[resolved]
                if from_user and ansatz.is_exact:
                    nudged = ball_amplitudes(
                        ansatz.with_roots(ansatz.roots.nudged()), configurations[resolved]
                    )
                    if (abs(extended.to_complex(nudged / values) - 1) > 0.1).all():
                        break
                return max(map(extended.log2_abs, values))
        bits *= 3
    raise ZeroStateError(
        "the wavefunction is zero: its terms cancel within the rounding of the roots. Change the roots, "
        "or give them with more digits as mpmath numbers"
    )
