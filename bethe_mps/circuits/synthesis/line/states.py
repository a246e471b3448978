"""What the search needs of a state: small dense tensors, and the orbitals of a determinant near it."""

import numpy as np

from ....runtime import progress
from ....tensors.blocks import Network, live_blocks
from ..sequences import Array, adjoint

# Beyond this bond dimension a fit is too slow to gain from a better target.
_MOST_STATES = 96


def _slices(sizes: dict[int, int]) -> dict[int, slice]:
    ends = np.cumsum(list(sizes.values())).tolist()
    return {r: slice(end - size, end) for (r, size), end in zip(sizes.items(), ends, strict=True)}


def truncated(network: Network, weight: float) -> list[Array]:
    """A right-canonical state as normalised, left-canonical dense tensors (left, spin, right).

    About `weight` of its squared norm is dropped, in equal shares from the bonds.
    """
    centres, tensors = {network.n_magnons: np.ones((1, 1), dtype=complex)}, []
    for site in range(network.n_sites):
        lefts = _slices({r: len(centre) for r, centre in centres.items()})
        width = sum(map(len, centres.values()))
        stacks: dict[int, Array] = {}
        for (i, r), block in live_blocks(network, site).items():
            if r in centres:
                stack = stacks.setdefault(r - i, np.zeros((width, 2, len(block)), dtype=complex))
                stack[lefts[r], i] = centres[r] @ block.T
        factors = {r: np.linalg.svd(s.reshape(2 * width, -1), full_matrices=False) for r, s in stacks.items()}
        values = np.sort(np.concatenate([factor.S for factor in factors.values()]))
        n_dropped = int(np.searchsorted(np.cumsum(values**2), weight / network.n_sites))
        floor = values[min(max(n_dropped, len(values) - _MOST_STATES), len(values) - 1)]
        kept = {r: n for r, factor in factors.items() if (n := np.count_nonzero(floor <= factor.S))}
        tensors.append(np.hstack([factors[r].U[:, :n] for r, n in kept.items()]).reshape(width, 2, -1))
        centres = {r: factors[r].S[:n, None] * factors[r].Vh[:n] for r, n in kept.items()}
        progress.report("target of the fit", site + 1, network.n_sites)
    return tensors


def natural_orbitals(tensors: list[Array], n_magnons: int) -> Array:
    """The M fullest eigenvectors of ⟨c†_j c_i⟩, for the Jordan–Wigner fermions of left-canonical tensors."""
    matrix = np.zeros((len(tensors), len(tensors)), dtype=complex)
    right, strings = np.ones((1, 1), dtype=complex), np.zeros((0, 1, 1), dtype=complex)
    for site in reversed(range(len(tensors))):
        empty, full = tensors[site].transpose(1, 0, 2)
        matrix[site + 1 :, site] = np.einsum("kab,ab->k", strings, empty.T @ full.conj())
        passed = empty @ strings @ adjoint(empty) - full @ strings @ adjoint(full)
        strings = np.concatenate([[full @ right @ adjoint(empty)], passed])
        occupied = full @ right @ adjoint(full)
        matrix[site, site], right = occupied.trace(), occupied + empty @ right @ adjoint(empty)
    return np.ascontiguousarray(np.linalg.eigh(matrix, UPLO="L")[1][:, -n_magnons:])
