"""The same jobs done with general tools, as a careful user of those tools would do them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def site_arrays(mps: Any, sites: Iterable[int]) -> list[Array]:
    """Tensors of a quimb MPS, as dense contiguous arrays [left, physical, right]."""
    arrays = []
    for site in sites:
        left = [mps.bond(site - 1, site)] if site > 0 else []
        right = [mps.bond(site, site + 1)] if site < mps.L - 1 else []
        data = mps[site].transpose(*left, mps.site_ind(site), *right).data
        data = data if isinstance(data, np.ndarray) else data.to_dense()
        arrays.append(np.ascontiguousarray(data).reshape(len(data) if left else 1, 2, -1))
    return arrays


def zz_step(environment: Array, tensor: Array) -> tuple[Array, float]:
    """Carry a left environment [bra, ket] over one site of a right-canonical MPS, and measure Z there.

    Two matrix products do it. No right environment is needed, and the measurement reuses the first product.
    """
    left, _, right = tensor.shape
    half = (environment @ tensor.reshape(left, -1)).reshape(tensor.shape)
    bra = tensor.conj()
    up, down = np.einsum("lir,lir->i", bra, half).real
    return bra.reshape(-1, right).T @ half.reshape(-1, right), float(up - down)


def zz_curve(tensors: list[Array]) -> Array:
    """⟨Z_0 Z_r⟩ of a normalised right-canonical MPS for every r, in one sweep."""
    up, down = tensors[0][0]
    environment, curve = np.outer(up.conj(), up) - np.outer(down.conj(), down), [1.0]
    for tensor in tensors[1:]:
        environment, value = zz_step(environment, tensor)
        curve.append(value)
    return np.array(curve)
