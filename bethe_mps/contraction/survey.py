"""The norm of a scaled Λ network by the sparse kernel, and how much of it cancels (see `tensors.routes`)."""

import math
from dataclasses import dataclass

import numpy as np

from .. import progress
from ..jit import compiled
from ..tensors.routes import sampling_stride
from .kernel import Array
from .sparse import SparseTransfer
from .transfer import LEFTWARDS, RIGHTWARDS


@dataclass(frozen=True)
class Survey:
    """The squared norm of the network and its cancellation κ, which is infinite if the norm is lost."""

    norm_squared: float
    cancellation: float


@compiled
def _terms(sites: Array, n_sites: int, left: Array, stay: Array, hop: Array, right: Array) -> float:
    """The largest over `sites` of Σ ‖L_a‖² |T_ba|² ‖R_b‖². Only sectors that the ends can reach are read."""
    n_magnons, largest = hop.shape[2], 0.0
    charges = np.zeros(hop.shape[1], dtype=np.int64)
    for subset in range(1, len(charges)):
        charges[subset] = charges[subset >> 1] + (subset & 1)
    for j, site in enumerate(sites):
        total = 0.0
        for subset, r in enumerate(charges):
            if n_magnons - site <= r <= n_sites - site:
                beyond = stay[j, subset] ** 2 * abs(right[j, subset]) if r < n_sites - site else 0.0
                for a in range(n_magnons):
                    if subset >> a & 1:
                        weight = hop[j, subset, a]
                        beyond += (weight.real**2 + weight.imag**2) * abs(right[j, subset ^ (1 << a)])
                total += abs(left[j, subset]) * beyond
        largest = max(largest, total) if math.isfinite(total) else math.inf
    return largest


def survey(transfer: SparseTransfer) -> Survey:
    """Sweep a state with itself from each end."""
    n_sites, n_magnons = transfer.n_sites, transfer.ket.n_magnons
    stride = sampling_stride(n_sites, n_magnons)
    left, largest = np.empty((-(-n_sites // stride), 2**n_magnons)), 0.0

    def sampled(sites: range) -> tuple[Array, slice]:
        rows = slice(-sites.start % stride, None, stride)
        return np.arange(sites.start, sites.stop)[rows], rows

    def keep(sites: range, stay: Array, hop: Array, diagonals: Array) -> None:
        chosen, rows = sampled(sites)
        left[chosen // stride] = diagonals[rows]

    def combine(sites: range, stay: Array, hop: Array, diagonals: Array) -> None:
        nonlocal largest
        chosen, rows = sampled(sites)
        tables = (np.ascontiguousarray(table[rows]) for table in (stay, hop, diagonals))
        largest = max(largest, _terms(chosen, n_sites, left[chosen // stride], *tables))

    with progress.task("norm", 2 * n_sites):
        transfer.observe(transfer.edge(RIGHTWARDS), n_sites, keep)
        whole = transfer.observe(transfer.edge(LEFTWARDS), 0, combine)
    norm_squared = float(transfer.close(transfer.edge(RIGHTWARDS), whole)[0, 0].real)
    return Survey(norm_squared, largest / norm_squared if 1e-280 < norm_squared < 1e280 else math.inf)
