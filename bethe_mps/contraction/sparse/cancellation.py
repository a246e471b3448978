"""The norm of a scaled Λ network by the sparse kernel, and how much of it cancels.

`tensors.stable_gauge` defines that measure, κ.
κ needs the norms of the states on both sides of each bond. On a homogeneous ring one sweep gives both: the
state of the first j sites, with the magnons S still to come, is that of the other magnons on the last j
sites, moved along the chain and scattered with S.
"""

import math
import weakref
from dataclasses import dataclass

import numpy as np

from ...model.ansatz import subset_products
from ...model.extended import ZERO_EXPONENT
from ...runtime import memory, progress
from ...runtime.jit import compiled_in_place
from ...tensors.scaled import ScaledLambda
from ...tensors.stable_gauge import sampling_stride
from ..scan import spacings
from ..transfer import LEFTWARDS, RIGHTWARDS, Environments
from . import layout
from .double_layer import SparseTransfer
from .kernel import Array

# Landmarks spare later scans a sweep. They take at most this, and only the latest state keeps its own.
_LANDMARK_BYTES = 2**28
# A sweep over less memory than this is quicker to repeat than to interrupt.
_LANDMARKS_FROM_BYTES = 2**25
_CHUNK_ENTRIES = 2**18

_keepers: "weakref.WeakSet[SparseTransfer]" = weakref.WeakSet()


@dataclass(frozen=True)
class Norm:
    """The squared norm of the network and its cancellation κ, which is infinite if the norm is lost."""

    norm_squared: float
    cancellation: float


class _Diagonals:
    """An observer that keeps the diagonals from which the rising `sites` start."""

    def __init__(self, sites: Array, n_magnons: int) -> None:
        self._sites, self._table = sites, np.empty((len(sites), 2**n_magnons))

    def __call__(self, sites: range, diagonals: Array) -> None:
        rows = slice(*np.searchsorted(self._sites, [sites.start, sites.stop]))
        self._table[rows] = diagonals[self._sites[rows] - sites.start]

    def at(self, sites: Array) -> Array:
        return abs(self._table[np.searchsorted(self._sites, sites)])


def _terms(left: Array, stay: Array, hop: Array, links: tuple[Array, Array], right: Array) -> Array:
    """For each row, Σ ‖L_a‖² |T_ba|² ‖R_b‖²."""
    totals = (left * stay**2 * right).sum(axis=1)
    _add_hops(totals, left, hop.view(float), *links, right)
    return totals


@compiled_in_place
def _add_hops(totals: Array, left: Array, parts: Array, subsets: Array, magnons: Array, right: Array) -> None:
    for j in range(len(totals)):
        total = 0.0
        for k in range(len(subsets)):
            real, imaginary, after = parts[j, 2 * k], parts[j, 2 * k + 1], subsets[k] ^ (1 << magnons[k])
            total += left[j, subsets[k]] * (real * real + imaginary * imaginary) * right[j, after]
        totals[j] += total


def _reachable(network: ScaledLambda, bonds: Array, diagonals: Array) -> Array:
    """The diagonals, with zero for the rubbish in sectors that the ends cannot reach."""
    r, bonds = np.bitwise_count(np.arange(diagonals.shape[1])), bonds[:, None]
    return np.where((r >= network.n_magnons - bonds) & (r <= network.n_sites - bonds), diagonals, 0.0)


def _mirrored(network: ScaledLambda, bonds: Array, right: Array) -> Array:
    """The left diagonals on `bonds`, from the right ones on the bonds N − `bonds`."""
    ansatz, mirrors = network.ansatz, network.n_sites - bonds
    (mantissas, exponents), (waves, wave_exponents) = ansatz.edge_weights, ansatz.orbitals(mirrors)
    placed = np.arange(len(mantissas))[:, None] >> np.arange(network.n_magnons) & 1 == 0
    sizes = np.where(mantissas[:, 0] == 0, ZERO_EXPONENT, np.log2(abs(mantissas[:, 0])) + exponents[:, 0])
    shifts = subset_products((np.log2(abs(waves[:, 0])) + wave_exponents[:, 0]).T, np.add)[::-1].T
    scales = network.exponents(mirrors)[..., ::-1] + network.exponents(bonds) - network.exponents(0)[-1]
    return right[:, ::-1] * np.exp2(2 * (scales + sizes.sum(axis=1, where=placed) - shifts))


def _sweep_leftwards(transfer: SparseTransfer, observer: _Diagonals) -> Environments:
    """The environment on bond 0. The sweep leaves landmarks in the transfer."""
    n_sites, size, bonds = transfer.n_sites, transfer.environment_bytes, range(0)
    if n_sites * size > _LANDMARKS_FROM_BYTES:
        for keeper in list(_keepers):
            keeper.landmarks = ()
        _keepers.clear()
        spacing, room = spacings(n_sites // 2, 2)[0], min(_LANDMARK_BYTES, memory.available() // 8) // size
        while (n_sites - 1) // spacing > room:
            spacing *= 2
        bonds = range(spacing, n_sites, spacing)
        _keepers.add(transfer)
    found = [transfer.edge(LEFTWARDS)]
    for bond in (*reversed(bonds), 0):
        found.append(transfer.observe(found[-1], bond, observer))
    transfer.landmarks = found[1:-1]
    return found[-1]


def survey(transfer: SparseTransfer) -> Norm:
    """Sweep a state with itself."""
    network, n_sites, n_magnons = transfer.ket, transfer.n_sites, transfer.ket.n_magnons
    stride, is_mirrored = sampling_stride(n_sites, n_magnons), network.ansatz.is_homogeneous_ring
    sampled = np.arange(0, n_sites, stride)
    rights = _Diagonals(np.union1d(sampled, n_sites - 1 - sampled) if is_mirrored else sampled, n_magnons)
    with progress.task("norm", n_sites if is_mirrored else 2 * n_sites):
        if not is_mirrored:
            transfer.observe(transfer.edge(RIGHTWARDS), n_sites, lefts := _Diagonals(sampled, n_magnons))
        whole = _sweep_leftwards(transfer, rights)
    norm_squared = float(transfer.close(transfer.edge(RIGHTWARDS), whole)[0, 0].real)
    if not 1e-280 < norm_squared < 1e280:
        return Norm(norm_squared, math.inf)

    pattern, largest = layout.links(n_magnons, LEFTWARDS), 0.0
    links, length = (
        (pattern.link_subsets, pattern.link_magnons),
        1 + _CHUNK_ENTRIES // (1 + len(pattern.rows)),
    )
    with np.errstate(all="ignore"):
        for start in range(0, len(sampled), length):
            sites = sampled[start : start + length]
            left = (
                _mirrored(network, sites, rights.at(n_sites - 1 - sites)) if is_mirrored else lefts.at(sites)
            )
            terms = _terms(
                _reachable(network, sites, left),
                network.stays(sites, np.arange(2**n_magnons)),
                network.hops(sites, *links, bound=not is_mirrored),
                links,
                _reachable(network, sites + 1, rights.at(sites)),
            )
            largest = max(largest, terms.max() if np.isfinite(terms).all() else math.inf)
    return Norm(norm_squared, largest / norm_squared)
