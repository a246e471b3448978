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
from itertools import pairwise

import numpy as np

from ..runtime import memory, progress
from ..runtime.caching import cached_property
from ..runtime.threads import single_threaded_blas
from .blocks import Block, Flipped, Mirrored, Network, SiteTensor, live_blocks
from .householder import dense_qr, stacked_qr, times_sparse
from .sectors import FEWER_MAGNONS, bethe_bond, block_entries
from .sparse_sites import SparseSite, leftwards

Factors = dict[int, Block]

# A canonical form smaller than this is kept whole.
_KEEP_BYTES = 2**26
# The sets of square blocks that one step has in hand: two of factors, and its work.
_WORKING_SETS = 3
# The most that the sparse tensors in hand take.
_CHUNK_BYTES = 700_000


def _factorised(
    tensor: SiteTensor | SparseSite, factors: Factors, r: int, spins: list[int], want_q: bool
) -> tuple[Block | None, Block]:
    """The isometry and the factor of one sector, to which `spins` lead."""
    if isinstance(tensor, SiteTensor):
        return dense_qr(np.concatenate([factors[r - i] @ tensor.blocks[i, r] for i in spins]), want_q)
    diagonal, entries = tensor.sector(r)
    absent = np.empty((0, len(diagonal)), dtype=complex)
    top, lower = factors.get(r, absent), factors.get(r - 1, absent)
    bottom, heights = times_sparse(lower, entries, len(diagonal))
    if len(top) == len(diagonal):
        return stacked_qr(top * diagonal, bottom, heights, want_q)
    return dense_qr(np.concatenate([top * diagonal, bottom]), want_q)


def absorb(
    tensor: SiteTensor | SparseSite, factors: Factors, *, lowest: int = 0, want_q: bool
) -> tuple[SiteTensor, Factors]:
    """One step of the sweep, from sector `lowest` up: the isometry, if wanted, and the next factors."""
    isometry, following = {}, {}
    keys = tensor.blocks if isinstance(tensor, SiteTensor) else tensor.keys
    for r in sorted({r for i, r in keys if r >= lowest and r - i in factors}):
        spins = [i for i in (0, 1) if r - i in factors and (i, r) in keys]
        q, following[r] = _factorised(tensor, factors, r, spins, want_q)
        if q is not None:
            top = len(factors[r]) if 0 in spins else 0
            for i in spins:
                isometry[i, r] = q[top:] if i else q[:top]
    return SiteTensor(isometry), following


def end_factors() -> Factors:
    """The factors on the bond beyond the last site."""
    return {0: np.ones((1, 1), dtype=complex)}


def carried(network: Network, factors: Factors, origin: int, stop: int) -> Iterator[tuple[int, Factors]]:
    """From the factors on the bond `origin`, yield each site down to `stop` with those on its left bond.

    Sectors that the left end cannot reach are left out.
    """
    for site, tensor in leftwards(network, stop, origin):
        _, factors = absorb(tensor, factors, lowest=network.n_magnons - site, want_q=False)
        yield site, factors


def sweep(network: Network, *, stop: int = 0) -> Iterator[tuple[int, Factors]]:
    """As `carried`, from the right end."""
    for site, factors in carried(network, end_factors(), network.n_sites, stop):
        progress.report("QR sweep", network.n_sites - site, network.n_sites - stop)
        yield site, factors


def factors_at(network: Network, bond: int) -> Factors:
    """The factors on one bond. On bond 0 the only one is the norm."""
    last = deque(sweep(network, stop=bond), maxlen=1)
    return last[0][1] if last else end_factors()


def sweep_bytes(n_magnons: int, n_held: int) -> int:
    """Each set is square blocks, with the Python objects round them."""
    one_set = 16 * block_entries(n_magnons) + 350 * n_magnons + 400
    return one_set * (_WORKING_SETS + n_held) + min(_CHUNK_BYTES, 3000 * (n_magnons + 1) << n_magnons)


def whole_sets(n_sites: int, n_magnons: int) -> int:
    """The sets of square blocks in all the tensors. Those of the last M sites shrink fourfold each."""
    return 2 * max(0, n_sites - n_magnons) + 1


def require_sweep(n_magnons: int, n_held: int = 0) -> None:
    """Refuse a sweep over Bethe tensors that would not fit beside `n_held` sets of square blocks."""
    size = sweep_bytes(n_magnons, n_held)
    memory.require(size, f"the canonical form of {n_magnons} magnons", FEWER_MAGNONS)


def schmidt_values(network: Network, cut: int) -> Block:
    """The normalised Schmidt values across a bond, largest first. No tensor is kept."""
    n_magnons = network.n_magnons
    require_sweep(n_magnons, 1)
    with single_threaded_blas(n_magnons):
        right, left = factors_at(network, cut), factors_at(Mirrored(network), network.n_sites - cut)
        return across(left, right, n_magnons)


def across(left: Factors, right: Factors, n_magnons: int) -> Block:
    """The normalised Schmidt values of a bond, from the factors of its two sides."""
    centres = (right[r] @ left[n_magnons - r].T for r in right if n_magnons - r in left)
    values = np.concatenate([np.linalg.svdvals(centre) for centre in centres])
    return np.sort(values)[::-1] / np.linalg.norm(values)


def _sets_held(strides: list[int], n_magnons: int) -> int:
    """Two for each tensor of a segment, and one for each checkpoint but those near the right end."""
    bulk = max(1, strides[0] - n_magnons + 1)
    checkpoints = sum(-(-min(outer, bulk) // inner) - 1 for outer, inner in pairwise(strides))
    return min(2 * strides[-1] + checkpoints, whole_sets(strides[0], n_magnons) + checkpoints)


def _strides(n_sites: int, n_magnons: int) -> list[int]:
    """N, then the distance between the checkpoints of each level. As few levels as take half the memory."""
    room = memory.available() // 2
    plans = [[n_sites]]
    if sweep_bytes(n_magnons, whole_sets(n_sites, n_magnons)) <= min(_KEEP_BYTES, room):
        return plans[0]
    for depth in range(2, n_sites.bit_length() + 3):
        radix = max(2, math.ceil((2 * n_sites) ** (1 / depth)))
        plans.append([n_sites, *(radix // 2 * radix**level for level in reversed(range(depth - 1)))])
        if sweep_bytes(n_magnons, _sets_held(plans[-1], n_magnons)) <= room:
            break
    return min(plans, key=lambda plan: _sets_held(plan, n_magnons))


class CanonicalForm:
    """The normalised right-canonical form of a network, with every sector that fits to the right of a bond.

    Tensors are made when asked for, a segment at a time, from factors kept as checkpoints. A long chain has
    about √N of each. Where those would not fit, each further level of checkpoints costs one more sweep.
    """

    def __init__(self, network: Network) -> None:
        self._network, self.n_sites, self.n_magnons = network, network.n_sites, network.n_magnons
        self._strides = _strides(self.n_sites, self.n_magnons)
        require_sweep(self.n_magnons, _sets_held(self._strides, self.n_magnons))
        self._checkpoints = {self.n_sites: end_factors()}
        self._segment: tuple[int, list[SiteTensor]] = (-1, [])

    @property
    def pending_bytes(self) -> int:
        """The memory that its tensors will take, or 0 once they have taken it."""
        n_held = _sets_held(self._strides, self.n_magnons)
        return 0 if self._segment[1] else sweep_bytes(self.n_magnons, n_held)

    @cached_property
    def norm(self) -> float:
        """The norm of the network that it was made from."""
        return float(self._load(0)[1][self.n_magnons][0, 0].real)

    def _is_checkpoint(self, bond: int, start: int) -> bool:
        """Each level has checkpoints only in that stretch of the level above which holds `start`."""
        return bond == self.n_sites or any(
            bond % inner == 0 and bond // outer == start // outer for outer, inner in pairwise(self._strides)
        )

    def _load(self, start: int) -> tuple[list[SiteTensor], Factors]:
        self._segment = (-1, [])
        kept = self._checkpoints = {
            bond: factors
            for bond, factors in self._checkpoints.copy().items()
            if self._is_checkpoint(bond, start)
        }
        stop = min(start + self._strides[-1], self.n_sites)
        origin = min(bond for bond in kept.copy() if bond >= stop)
        factors, tensors = kept[origin], []
        with single_threaded_blas(self.n_magnons):
            for site, tensor in leftwards(self._network, start, origin):
                isometry, factors = absorb(tensor, factors, want_q=site < stop)
                if site < stop:
                    tensors.append(isometry)
                elif self._is_checkpoint(site, start):
                    kept[site] = factors
                if origin == self.n_sites and (start == 0 or origin > stop):
                    progress.report("QR sweep", origin - site, origin - start)
        tensors.reverse()
        self._segment = (start, tensors)
        return tensors, factors

    def site(self, site: int) -> SiteTensor:
        offset = site % self._strides[-1]
        segment = self._segment
        if segment[0] == site - offset:
            return segment[1][offset]
        del segment
        return self._load(site - offset)[0][offset]


def pending_bytes(network: Network) -> int:
    """The memory that a network will take to give its tensors, beyond what it holds."""
    network = network.original if isinstance(network, Flipped) else network
    return network.pending_bytes if isinstance(network, CanonicalForm) else 0


def bond_sizes(network: Network, bond: int) -> dict[int, int]:
    """The size of each reachable sector of a bond. A canonical form makes no tensor for it."""
    if isinstance(network, CanonicalForm):
        return bethe_bond(network.n_sites, network.n_magnons, bond)
    if isinstance(network, Flipped):
        return {network.n_sites - bond - r: size for r, size in bond_sizes(network.original, bond).items()}
    if bond == network.n_sites:
        return {0: 1}
    return {r: block.shape[1] for (_, r), block in live_blocks(network, bond).items()}
