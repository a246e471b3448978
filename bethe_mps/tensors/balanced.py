"""A gauge that is safe in doubles for any roots, found in extended precision.

The overlap matrices follow `reclong` with a tiny ε² added to the diagonal, which keeps them invertible:

    C_j = Σ_i Λ_j^i† C_{j+1} Λ_j^i + ε² = G_j† G_j,        T_j^i = G_{j+1} Λ_j^i G_j⁻¹.

Whatever ε is, T is an exact gauge transform of Λ, and Σ_i T^i† T^i ≤ 1. Rounding such tensors to doubles
changes their product by rounding errors alone. The product has norm 1 if ε was small enough, which is
checked.
"""

import math

import numpy as np
from flint import acb, acb_mat, arb

from .. import memory, progress
from ..errors import PrecisionError
from ..model import extended
from ..model.ansatz import subset_products
from ..model.extended import ZERO_EXPONENT, Balls
from . import canonical
from .blocks import SiteTensor, Stored, regauged
from .scaled import ScaledLambda, from_sparse
from .sectors import block_entries, sectors

_MAX_LOST_BITS = 20_000


def _cholesky(overlaps: acb_mat) -> acb_mat:
    """The upper triangular G of positive diagonal with G†G = `overlaps`."""
    entries = np.array(overlaps.mid().tolist(), dtype=object)
    factor = np.zeros_like(entries)
    for k in range(len(entries)):
        row = entries[k, k:] - np.conj(factor[:k, k]) @ factor[:k, k:] if k else entries[0]
        scale = abs(row[0].real.mid()).rsqrt().mid()
        factor[k, k:] = [(value * scale).mid() for value in row]
    return acb_mat(factor.tolist())


def _rounded(matrix: acb_mat) -> canonical.Block:
    return np.array([complex(value) for value in matrix.entries()]).reshape(matrix.nrows(), matrix.ncols())


def _scales(network: ScaledLambda, bond: int, sign: int) -> Balls:
    exponents = network.exponents(bond).tolist()
    return extended.balls(0 if e == ZERO_EXPONENT else arb((1, sign * e)) for e in exponents)


def _sweep(network: ScaledLambda, epsilon: arb) -> tuple[Stored, float]:
    """The tensors T, and the logarithm of the factor that takes their product to `Bwf`."""
    ansatz, n_magnons = network.ansatz, network.n_magnons
    edges = subset_products(ansatz.pair_factors().transpose(1, 0, 2))
    removed = np.arange(2**n_magnons)[:, None] & ~(1 << np.arange(n_magnons))
    floors = [acb_mat(np.diag([epsilon**2] * len(states)).tolist()) for states in sectors(n_magnons).states]
    gauges = {0: acb_mat([[1]])}
    tensors = []
    for site in reversed(range(network.n_sites)):
        outgoing, incoming = _scales(network, site + 1, 1), _scales(network, site, -1)
        hop = (edges * ansatz.exact_orbitals(np.array([site]))[0]).sum(axis=1)
        blocks = from_sparse(outgoing * incoming, outgoing[removed] * hop * incoming[:, None]).blocks
        following, rounded = {}, {}
        for r in range(min(n_magnons, network.n_sites - site) + 1):
            parts = {
                i: gauges[r - i] * acb_mat(blocks[i, r].tolist()).mid() for i in (0, 1) if r - i in gauges
            }
            following[r] = _cholesky(sum((p.conjugate().transpose() * p for p in parts.values()), floors[r]))
            identity = acb_mat(np.eye(following[r].nrows(), dtype=int).tolist())
            inverse = following[r].solve(identity, algorithm="approx").mid()
            rounded.update({(i, r): _rounded(part * inverse) for i, part in parts.items()})
        gauges = following
        tensors.append(regauged(SiteTensor(rounded), ansatz.frame(site), ansatz.frame(site + 1)))
        progress.report("extended precision", network.n_sites - site, network.n_sites)
    log_scale = network.log_scale + math.log(2) * extended.log2_abs(acb(gauges[n_magnons][0, 0]))
    return Stored(tensors[::-1], n_magnons), log_scale


def balance(network: ScaledLambda, log2_amplitude: float) -> tuple[Stored, float, float]:
    """The balanced network, the logarithm of its scale, and its norm, given log₂ of any one amplitude."""
    n_sites, n_magnons = network.n_sites, network.n_magnons
    # The terms of all the amplitudes, each at most about 1 in the scaled gauge, have at most this norm.
    log2_terms = (
        math.log2(math.factorial(n_magnons) * 4**n_magnons) + math.log2(math.comb(n_sites, n_magnons)) / 2
    )
    lost = min(max(network.log_scale / math.log(2) - log2_amplitude, 0), 512)
    while lost <= _MAX_LOST_BITS:
        epsilon_bits = math.ceil(lost + log2_terms + math.log2(n_sites) + 10)
        bits = 2 * (epsilon_bits + math.ceil(log2_terms)) + 64
        size = block_entries(n_magnons) * (32 * n_sites + 12 * (100 + bits // 4)) + 400 * n_sites * n_magnons
        work = f"extended precision for {n_magnons} magnons on {n_sites} sites, which these roots call for,"
        memory.require(size, work, "use fewer sites or magnons, or momenta further apart")
        with extended.precision(bits):
            balanced, log_scale = _sweep(network, arb((1, -epsilon_bits)))
        norm = abs(canonical.factors_at(balanced, 0)[n_magnons][0, 0])
        if 0.5 < norm < 1 + 1e-9:
            return balanced, log_scale, float(norm)
        lost = 2 * lost + 64
    raise PrecisionError(
        f"the terms of this wavefunction cancel to more than {_MAX_LOST_BITS} bits: move the roots apart"
    )
