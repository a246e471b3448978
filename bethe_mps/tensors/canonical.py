"""The canonical form, by QR factorisation of U(1) blocks.

Sweeping from the right end, each sector r factorises

    ⎡ A^(r)   T^(0,r) ⎤   ⎡ P^(0,r) ⎤
    ⎣ A^(r−1) T^(1,r) ⎦ = ⎣ P^(1,r) ⎦ A'^(r)

with A' upper triangular and of positive diagonal. P is an isometry to rounding however ill-conditioned A is,
which the Cholesky factor of A†A cannot give. For T = Λ these are the paper's P_k and A_k.
"""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack, svdvals

from .. import memory, progress
from ..threads import single_threaded_blas
from .blocks import Block, Mirrored, Network, SiteTensor
from .sectors import FEWER_MAGNONS, block_entries

Factors = dict[int, Block]

# A canonical form smaller than this is kept whole.
_KEEP_BYTES = 2**28


def _qr(matrix: Block, want_q: bool) -> tuple[Block | None, Block]:
    rank = min(matrix.shape)
    work = 64 * matrix.shape[1]
    packed, tau, _, _ = lapack.zgeqrf(matrix, lwork=work, overwrite_a=True)
    signs = np.where(packed.diagonal().real < 0, -1.0, 1.0)
    factor = np.triu(packed[:rank]) * signs[:, None]
    if not want_q:
        return None, factor
    return lapack.zungqr(packed[:, :rank], tau, lwork=work, overwrite_a=True)[0] * signs, factor


def absorb(
    tensor: SiteTensor, factors: Factors, *, lowest: int = 0, want_q: bool
) -> tuple[SiteTensor, Factors]:
    """One step of the sweep, from sector `lowest` up: the isometry, if wanted, and the next factors."""
    isometry, following = {}, {}
    for r in sorted({r for i, r in tensor.blocks if r >= lowest and r - i in factors}):
        parts = {
            i: factors[r - i] @ tensor.blocks[i, r]
            for i in (0, 1)
            if r - i in factors and (i, r) in tensor.blocks
        }
        q, following[r] = _qr(np.concatenate(list(parts.values())), want_q)
        if q is not None:
            top = len(parts[0]) if 0 in parts else 0
            isometry.update({(i, r): q[top:] if i else q[:top] for i in parts})
    return SiteTensor(isometry), following


def end_factors() -> Factors:
    """The factors on the bond beyond the last site."""
    return {0: np.ones((1, 1), dtype=complex)}


def sweep(
    network: Network, *, stop: int = 0, prune: bool = True
) -> Iterator[tuple[int, SiteTensor, Factors]]:
    """Yield each site from the last down to `stop`, with its tensor and the factors on its left bond.

    With `prune`, sectors that the left end cannot reach are left out.
    """
    factors = end_factors()
    for site in reversed(range(stop, network.n_sites)):
        tensor = network.site(site)
        _, factors = absorb(tensor, factors, lowest=network.n_magnons - site if prune else 0, want_q=False)
        progress.report("QR sweep", network.n_sites - site, network.n_sites - stop)
        yield site, tensor, factors


def factors_at(network: Network, bond: int) -> Factors:
    """The factors on one bond. On bond 0 the only one is the norm."""
    last = deque(sweep(network, stop=bond), maxlen=1)
    return last[0][2] if last else end_factors()


def require_sweep(n_magnons: int, n_held: int = 0) -> None:
    """Refuse a sweep over Bethe tensors that would not fit beside `n_held` sets of square blocks."""
    size = 16 * block_entries(n_magnons) * (8 + n_held)
    memory.require(size, f"the canonical form of {n_magnons} magnons", FEWER_MAGNONS)


def schmidt_values(network: Network, cut: int) -> Block:
    """The normalised Schmidt values across a bond, largest first. No tensor is kept."""
    with single_threaded_blas(network.n_magnons):
        right, left = factors_at(network, cut), factors_at(Mirrored(network), network.n_sites - cut)
        values = np.concatenate(
            [
                svdvals(right[r] @ left[network.n_magnons - r].T)
                for r in right
                if network.n_magnons - r in left
            ]
        )
    return np.sort(values)[::-1] / np.linalg.norm(values)


class CanonicalForm:
    """The normalised right-canonical form of a network, with every sector that fits to the right of a bond.

    A long chain keeps the factors on about √N bonds, and makes the tensors between two of them when asked.

    Attributes
    ----------
    norm
        The norm of the network that it was made from.
    """

    def __init__(self, network: Network) -> None:
        self._network, self.n_sites, self.n_magnons = network, network.n_sites, network.n_magnons
        site_bytes = 32 * block_entries(self.n_magnons) + 300 * self.n_magnons + 500
        whole = site_bytes * self.n_sites <= min(_KEEP_BYTES, memory.available() // 4)
        self._span = self.n_sites if whole else math.isqrt(self.n_sites // 2) + 1
        require_sweep(self.n_magnons, 2 * self._span + self.n_sites // self._span)
        self._checkpoints = {self.n_sites: end_factors()}
        self._segment: tuple[int, list[SiteTensor]] = (-1, [])
        with single_threaded_blas(self.n_magnons):
            for site, _, factors in sweep(network, stop=self._span, prune=False):
                if site % self._span == 0:
                    self._checkpoints[site] = factors
        self.norm = float(self._load(0)[1][self.n_magnons][0, 0].real)

    def _load(self, start: int) -> tuple[list[SiteTensor], Factors]:
        self._segment = (-1, [])
        stop = min(start + self._span, self.n_sites)
        factors, tensors = self._checkpoints[stop], []
        with single_threaded_blas(self.n_magnons):
            for site in reversed(range(start, stop)):
                tensor, factors = absorb(self._network.site(site), factors, want_q=True)
                tensors.append(tensor)
        tensors.reverse()
        self._segment = (start, tensors)
        return tensors, factors

    def site(self, site: int) -> SiteTensor:
        start, tensors = self._segment
        if start != site - site % self._span:
            tensors, _ = self._load(site - site % self._span)
        return tensors[site % self._span]
