"""The site-independent tensor of an open chain, of bond 3^M.

On a bond each magnon is absent, moving right or moving left: the digit 0, 1 or 2 of the bond state's number
in base 3. The tensor is the ring's Λ for the plane waves z = x_a^±1 that those digits choose. The first site
also holds the sum over the directions, with the weights

    Π_a ± (1 − β z_a) z_a^−N · Π_{a<b} (1/z_a + 1/z_b − 2Δ).
"""

from itertools import combinations

import numpy as np

from ..model import extended
from ..model.ansatz import order_signs
from ..model.open_ansatz import OpenAnsatz
from ..runtime import memory
from .blocks import SiteTensor
from .sectors import FEWER_MAGNONS


def standing_tensors(ansatz: OpenAnsatz) -> tuple[SiteTensor, SiteTensor]:
    """The tensor of the first site, and that of every other. Their product is the wavefunction."""
    n_magnons = ansatz.n_magnons
    memory.require(
        64 * 9**n_magnons // (1 + n_magnons // 2), f"a tensor of bond 3^{n_magnons}", FEWER_MAGNONS
    )
    with extended.precision(64):
        waves, own = (extended.to_complex(table) for table in (ansatz.plane_waves(), ansatz.own_factors()))
        s = extended.to_complex(ansatz.scattering()).reshape(2, n_magnons, 2, n_magnons)
    s = np.ones_like(s) if ansatz.is_slater else s
    magnons, signs = np.arange(n_magnons), order_signs(n_magnons).astype(float)
    digits = np.arange(3**n_magnons)[:, None] // 3**magnons % 3
    present, ways = digits > 0, np.maximum(digits - 1, 0)
    states = [np.flatnonzero(present.sum(axis=1) == r) for r in range(n_magnons + 1)]
    moving = np.where(present, waves[ways, magnons], 1)

    blocks = {(0, r): np.diag(moving[sector].prod(axis=1)) for r, sector in enumerate(states)}
    for r in range(1, n_magnons + 1):
        blocks[1, r] = np.zeros((len(states[r - 1]), len(states[r])), dtype=complex)
        for a in magnons:
            columns = np.flatnonzero(present[states[r], a])
            chosen = states[r][columns]
            factors = signs[:, a] * s[ways[chosen], magnons, ways[chosen, a, None], a] * moving[chosen]
            rows = np.searchsorted(states[r - 1], chosen - digits[chosen, a] * 3**a)
            blocks[1, r][rows, columns] = factors.prod(axis=1, where=present[chosen] & (magnons != a))

    full = states[-1]
    weights = own[ways[full], magnons].prod(axis=1)
    for a, b in combinations(() if ansatz.is_slater else magnons, 2):
        weights *= s[1 - ways[full, b], b, ways[full, a], a] / moving[full, a]
    first = {(i, r): block @ weights[:, None] for (i, r), block in blocks.items() if r == n_magnons}
    return SiteTensor(first), SiteTensor(blocks)
