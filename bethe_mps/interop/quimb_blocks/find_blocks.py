"""The blocks of an MPS or MPO that was given as NumPy arrays.

A sweep from the left rewrites each bond in a basis of definite charges. For each charge it carries the rows
that express the new basis in the old one. The blocks exist if only one charge arrives at the right end.
"""

import itertools
from typing import Any

import numpy as np
from quimb.tensor import MatrixProductOperator, MatrixProductState, Tensor, TensorNetwork

from . import arrays
from .sites import Site, sites_of

Rows = dict[int, np.ndarray]


def _matrices(sites: list[Site], closing: str | None) -> list[np.ndarray]:
    """Each array with the legs (left, right, spins). The closing bond of a ring is carried along the rest."""
    result = []
    for position, (tensor, left, right, spins) in enumerate(sites):
        bonds = [left or closing, right or closing]
        sizes = [tensor.ind_size(bond) if bond else 1 for bond in bonds]
        array = tensor.transpose(*filter(None, bonds), *spins).data.reshape(*sizes, -1)
        if closing and position == 0:
            array = array.reshape(1, -1, array.shape[2])
        elif closing and position == len(sites) - 1:
            array = array.transpose(1, 0, 2).reshape(-1, 1, array.shape[2])
        elif closing:
            array = np.kron(np.eye(sites[0].tensor.ind_size(closing))[:, :, None], array)
        result.append(array)
    # A channel that never reaches the right end would only enlarge the bonds.
    for position in range(len(result) - 1, 0, -1):
        live = result[position].any(axis=(1, 2))
        result[position - 1], result[position] = result[position - 1][:, live], result[position][live]
    return result


def _basis(reached: Rows, *, rotate: bool) -> Rows | None:
    """For each charge, orthonormal rows that span those which were reached."""
    used: dict[int, Any] = {charge: rows.any(axis=0) for charge, rows in reached.items()}
    if np.sum(list(used.values()), axis=0).max(initial=0) <= 1:
        return {charge: np.eye(len(mask))[mask] for charge, mask in used.items() if mask.any()}
    if not rotate:
        return None
    # As in XX + YY, the charges are mixed on the bond, and the parts that change the charge must cancel.
    noise = arrays.ROUNDING * max(np.abs(rows).max() for rows in reached.values())
    basis = {}
    for charge, rows in reached.items():
        _, values, vectors = np.linalg.svd(rows, full_matrices=False)
        if values[0] > noise:
            basis[charge] = vectors[values > noise]
    return basis if sum(map(len, basis.values())) <= 2 * len(used[charge]) else None


def _sweep(matrices: list[np.ndarray], n_spins: int) -> list[dict[tuple[int, ...], np.ndarray]] | None:
    spins = list(itertools.product((0, 1), repeat=n_spins))
    basis: Rows | None = {0: np.ones((1, 1))}
    result = []
    for array in matrices:
        if not basis:
            return None
        parts = {
            (left, left + spin[0] - sum(spin[1:]), *spin): rows @ array[:, :, column]
            for left, rows in basis.items()
            for column, spin in enumerate(spins)
        }
        reached = {
            charge: np.concatenate([part for sector, part in parts.items() if sector[1] == charge])
            for charge in {sector[1] for sector in parts}
        }
        basis = _basis(reached, rotate=n_spins == 2) or {}
        result.append({key: part @ basis[key[1]].conj().T for key, part in parts.items() if key[1] in basis})
    if not basis or len(basis) > 1:
        return None
    (last,) = basis.values()
    result[-1] = {sector: block @ last for sector, block in result[-1].items()}
    return result


def find_blocks(network: Any) -> Any | None:
    """A copy in blocks of a dense MPS or MPO, or None unless it is a plain chain of definite charge."""
    if not isinstance(network, MatrixProductState | MatrixProductOperator):
        return None
    present = list(network.gen_sites_present())
    closing = None
    if network.cyclic and len(present) == network.num_tensors > 2:
        closing = next(iter(network[present[0]].bonds(network[present[-1]])), None)
    sites = sites_of(network, closing=closing)
    if not sites or not all(
        isinstance(site.tensor.data, np.ndarray)
        and np.isfinite(site.tensor.data).all()
        and all(site.tensor.ind_size(spin) == 2 for spin in site.spins)
        for site in sites
    ):
        return None
    n_spins = len(sites[0].spins)
    found = _sweep(_matrices(sites, closing), n_spins)
    if found is None:
        return None
    tensors = []
    for (tensor, *bonds, spins), blocks in zip(sites, found, strict=True):
        kept = [axis for axis, bond in enumerate(bonds) if bond]
        cut = {
            (*(sector[axis] for axis in kept), *sector[2:]): block.reshape(
                [block.shape[axis] for axis in kept] + [1] * n_spins
            )
            for sector, block in blocks.items()
        }
        duals = [*(axis == 1 for axis in kept), *(False, True)[:n_spins]]
        data = arrays.from_blocks(cut, duals, range(len(kept), len(duals)))
        tensors.append(Tensor(data, [*filter(None, bonds), *spins], tensor.tags))
    result = TensorNetwork(tensors, virtual=True).view_like_(network, cyclic=False)
    result.exponent = network.exponent
    return result
