"""The same jobs done with matrix products and QR, as a careful user of NumPy and quimb would do them."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr

Array = NDArray[Any]
#: One site of a U(1) MPS: for the charge on the left and the spin, the matrix [left, right].
Blocks = dict[tuple[int, int], Array]


def _data(mps: Any, site: int) -> Any:
    """The array [left, physical, right] of any site but the last. The first has no left leg."""
    left = [mps.bond(site - 1, site)] if site else []
    return mps[site].transpose(*left, mps.site_ind(site), mps.bond(site, site + 1)).data


def dense_site(mps: Any, site: int) -> Array:
    """A tensor of a quimb MPS, as a dense contiguous array [left, physical, right]."""
    data = _data(mps, site)
    data = data if isinstance(data, np.ndarray) else data.to_dense()
    return np.ascontiguousarray(data).reshape(-1, *data.shape[-2:])


def block_site(mps: Any, site: int) -> Blocks:
    """A tensor of a symmetric quimb MPS, as contiguous matrices."""
    return {
        (spin + right, spin): np.ascontiguousarray(block).reshape(-1, block.shape[-1])
        for (*_, spin, right), block in _data(mps, site).blocks.items()
    }


def dense_step(environment: Array, tensor: Array) -> tuple[Array, float]:
    """Carry a left environment [bra, ket] over one site of a right-canonical MPS, and measure Z there.

    Two matrix products do it. No right environment is needed, and the measurement reuses the first product.
    """
    left, _, right = tensor.shape
    half = (environment @ tensor.reshape(left, -1)).reshape(tensor.shape)
    bra = tensor.conj()
    up, down = np.einsum("lir,lir->i", bra, half).real
    return bra.reshape(-1, right).T @ half.reshape(-1, right), float(up - down)


def dense_sweep(tensors: Iterable[Array]) -> tuple[Array, Array]:
    """⟨Z_0 Z_r⟩ on the first sites of a normalised right-canonical MPS, and the environment after them."""
    tensors = iter(tensors)
    up, down = next(tensors)[0]
    environment, curve = np.outer(up.conj(), up) - np.outer(down.conj(), down), [1.0]
    for tensor in tensors:
        environment, value = dense_step(environment, tensor)
        curve.append(value)
    return np.array(curve), environment


def block_sweep(tensors: list[Blocks]) -> Array:
    """As `dense_sweep`, with two matrix products for each U(1) block."""
    environment = {r - i: (1 - 2 * i) * block.conj().T @ block for (r, i), block in tensors[0].items()}
    curve = [1.0]
    for tensor in tensors[1:]:
        following: dict[int, Any] = defaultdict(float)
        value = 0.0
        for (r, i), block in tensor.items():
            term = block.conj().T @ (environment[r] @ block)
            value += (1 - 2 * i) * term.trace().real
            following[r - i] += term
        environment = following
        curve.append(value)
    return np.array(curve)


def whole_ring(half: Array, n_sites: int) -> Array:
    """The curve for every r from that for r ≤ N/2, since r and N − r are alike in an eigenstate."""
    distances = np.arange(n_sites)
    return half[np.minimum(distances, n_sites - distances)]


def dense_gates(tensor: Array, n_sites: int) -> tuple[list[Array], Array]:
    """Each site's unitary, by QR from the right end with no U(1) blocks, and the bond state that they act on.

    `tensor` is Λ[spin, outgoing, incoming], whose first matrix is diagonal. The rows of a unitary are the
    spin and the outgoing bond, and its first columns are the incoming bond.
    """
    stay, hop = tensor[0].diagonal(), tensor[1]
    factor, unitaries = np.eye(1, len(hop), dtype=complex), []
    for _ in range(n_sites):
        stacked = np.concatenate([factor * stay, factor @ hop])
        unitary, triangle = qr(stacked, overwrite_a=True, check_finite=False)
        factor = triangle[: len(hop)]
        unitaries.append(unitary)
    return unitaries[::-1], factor[:, -1] / np.linalg.norm(factor[:, -1])


def staircase_amplitudes(matrices: Iterable[Array], start: Array, spins: Array) -> Array:
    """The amplitudes of rows of 0 and 1. Each matrix takes a bond to a spin and the next bond."""
    bonds = np.tile(start, (len(spins), 1))
    for matrix, column in zip(matrices, spins.T, strict=True):
        both = bonds @ matrix[:, : bonds.shape[1]].T
        bonds = both.reshape(len(spins), 2, -1)[np.arange(len(spins)), column]
    return bonds[:, 0]
