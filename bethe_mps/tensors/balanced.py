"""A gauge that is safe in doubles for any roots, found in extended precision.

The overlap matrices follow `reclong` with a tiny ε² added to the diagonal, which keeps them invertible:

    C_j = Σ_i Λ_j^i† C_{j+1} Λ_j^i + ε² = G_j† G_j,        T_j^i = G_{j+1} Λ_j^i G_j⁻¹.

Whatever ε is, T is an exact gauge transform of Λ, and Σ_i T^i† T^i ≤ 1. Rounding such tensors to doubles
changes their product by rounding errors alone. The product has norm 1 if ε was small enough, which is
checked.

Near the right end a sector has fewer configurations than bond states. There G keeps one row for each
configuration, and T is the unitary that makes it triangular.
"""

import math

import numpy as np
from flint import acb, acb_mat, arb

from ..errors import PrecisionError, TooLargeError
from ..model import extended
from ..model.ansatz import subset_products
from ..model.extended import ZERO_EXPONENT, Balls
from ..runtime import memory, progress
from . import canonical
from .blocks import SiteTensor, Stored, regauged
from .scaled import ScaledLambda
from .sectors import block_entries, reachable, sectors

_MAX_LOST_BITS = 20_000
# Sectors that the left end cannot reach matter only to the paper's gates, in columns that the circuit never
# uses. They are left out if they would take longer than this, in seconds.
_SPARE_SECONDS = 1.0
_MAX_SECONDS = 3600.0
_ADVICE = "use fewer sites or magnons, or momenta further apart"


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


def _regularised(stacked: acb_mat, epsilon: arb) -> tuple[canonical.Block, acb_mat]:
    """T in doubles and the square G, with T G = `stacked`."""
    size = stacked.ncols()
    identity = acb_mat(size, size, 1)
    gauge = _cholesky(stacked.conjugate().transpose() * stacked + identity * epsilon**2)
    return _rounded(stacked * gauge.solve(identity, algorithm="approx").mid()), gauge


def _factorised(rows: list[list[acb]], epsilon: arb) -> tuple[canonical.Block, acb_mat]:
    """As `_regularised`, but G has no more rows than are given."""
    stacked = acb_mat(rows).mid()
    if stacked.nrows() >= stacked.ncols():
        return _regularised(stacked, epsilon)
    leading, _ = _regularised(acb_mat([row[: len(rows)] for row in rows]).mid(), epsilon)
    unitary, triangle = np.linalg.qr(leading)
    unitary = unitary * np.where(triangle.diagonal().real < 0, -1, 1)
    return unitary, acb_mat(unitary.tolist()).solve(stacked, algorithm="approx").mid()


def _kept_sectors(network: ScaledLambda, bond: int, prune: bool) -> range:
    live = reachable(network.n_sites, network.n_magnons, bond)
    return live if prune else range(live.stop)


def _sweep(network: ScaledLambda, epsilon: arb, prune: bool) -> tuple[Stored, float]:
    """The tensors T, and the logarithm of the factor that takes their product to `Bwf`."""
    ansatz, n_magnons, tables = network.ansatz, network.n_magnons, sectors(network.n_magnons)
    edges = subset_products(ansatz.pair_factors().transpose(1, 0, 2))
    gauges = {0: np.full((1, 1), acb(1))}
    tensors, outgoing = [], _scales(network, network.n_sites, 1)
    for site in reversed(range(network.n_sites)):
        incoming, orbitals = _scales(network, site, -1), ansatz.exact_orbitals(np.array([site]))[0]
        following, rounded = {}, {}
        for r in _kept_sectors(network, site, prune):
            states, members, parts = tables.states[r], tables.members[r], {}
            if r in gauges:
                parts[0] = gauges[r] * (outgoing[states] * incoming[states])
            if r - 1 in gauges:
                hop = (edges[states[:, None], :, members] * orbitals.T[members]).sum(axis=2)
                hop *= outgoing[tables.states[r - 1]][tables.without[r]] * incoming[states, None]
                parts[1] = (gauges[r - 1][:, tables.without[r]] * hop).sum(axis=2)
            isometry, gauge = _factorised(np.concatenate(list(parts.values())).tolist(), epsilon)
            following[r] = np.array(gauge.tolist(), dtype=object)
            top = len(parts.get(0, ()))
            rounded.update({(i, r): isometry[top:] if i else isometry[:top] for i in parts})
        gauges, outgoing = following, _scales(network, site, 1)
        tensors.append(regauged(SiteTensor(rounded), ansatz.frame(site), ansatz.frame(site + 1)))
        progress.report("extended precision", network.n_sites - site, network.n_sites)
    log_scale = network.log_scale + math.log(2) * extended.log2_abs(gauges[n_magnons][0, 0])
    return Stored(tensors[::-1], n_magnons), log_scale


def _seconds(network: ScaledLambda, bits: int, prune: bool) -> float:
    """A rough time for one sweep, from its multiplications. Bonds far from both ends all cost the same."""
    n_sites, n_magnons = network.n_sites, network.n_magnons

    def products(bond: int) -> int:
        sizes = (
            (math.comb(n_magnons, r), math.comb(n_sites - bond, r))
            for r in _kept_sectors(network, bond, prune)
        )
        return sum(50 + columns * min(columns, rows) * (min(columns, rows) + 10) for columns, rows in sizes)

    near_ends = {*range(min(n_magnons, n_sites)), *range(max(0, n_sites - n_magnons), n_sites)}
    total = sum(map(products, near_ends)) + (n_sites - len(near_ends)) * products(n_sites // 2)
    return total * 2e-6 * (1 + (bits / 700) ** 1.5)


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
        memory.require(size, work, _ADVICE)
        seconds = _seconds(network, bits, prune=True)
        if seconds > _MAX_SECONDS:
            raise TooLargeError(f"{work} would take about {seconds / 3600:.2g} hours: {_ADVICE}")
        prune = _seconds(network, bits, prune=False) > seconds + _SPARE_SECONDS
        with extended.precision(bits):
            balanced, log_scale = _sweep(network, arb((1, -epsilon_bits)), prune)
        norm = abs(canonical.factors_at(balanced, 0)[n_magnons][0, 0])
        if 0.5 < norm < 1 + 1e-9:
            return balanced, log_scale, float(norm)
        lost = 2 * lost + 64
    raise PrecisionError(
        f"the terms of this wavefunction cancel to more than {_MAX_LOST_BITS} bits: move the roots apart"
    )
