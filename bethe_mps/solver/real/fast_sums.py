"""Sums Σ_b f(λ_a − λ_b) w_b over M real points in O(M) time.

A function f that is analytic within a distance d of the real line is interpolated, in both λ_a and λ_b, from
a uniform grid of spacing d/128 by polynomials through 8 nodes, with an error at the level of rounding. The
M × M matrix becomes P T Pᵀ, where P is the sparse interpolation and T a Toeplitz matrix that the FFT applies.
"""

from collections.abc import Callable

import numpy as np

from ..phases import Floats

_ORDER = 8
_NODES_IN_WIDTH = 128
_MOST_NODES = 2**21


def fits(points: Floats, width: float) -> bool:
    """Whether a grid of bearable size covers the points."""
    return bool(np.ptp(points) * _NODES_IN_WIDTH / width < _MOST_NODES)


def _lagrange_weights(offsets: Floats) -> Floats:
    """Row j is the weight of the node at j in the polynomial through the nodes 0 … 7."""
    weights = np.ones((_ORDER, len(offsets)))
    for node in range(1, _ORDER):
        weights[node] = weights[node - 1] * (offsets - (node - 1)) / node
    later = np.ones(len(offsets))
    for node in range(_ORDER - 2, -1, -1):
        later *= (node + 1 - offsets) / (_ORDER - 1 - node)
        weights[node] *= later
    return weights


class Grid:
    """A grid over `points`, for functions that are analytic within `width` of the real line."""

    def __init__(self, points: Floats, width: float) -> None:
        self._spacing = width / _NODES_IN_WIDTH
        positions = points / self._spacing
        first = np.floor(positions) - (_ORDER // 2 - 1)
        columns = (first - first.min()).astype(np.int32)[:, None] + np.arange(_ORDER, dtype=np.int32)
        self._n_nodes = int(columns.max()) + 1
        from scipy import sparse

        self._interpolation = sparse.csr_array(
            (
                _lagrange_weights(positions - first).T.ravel(),
                columns.ravel(),
                np.arange(0, columns.size + 1, _ORDER),
            ),
            shape=(len(points), self._n_nodes),
        )

    def convolution(self, function: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
        """The map from w to Σ_b function(λ_a − λ_b) w_b, with the term b = a."""
        n_nodes = self._n_nodes
        from scipy import fft

        length = fft.next_fast_len(2 * n_nodes - 1, real=True)
        spectrum = fft.rfft(function(np.arange(1 - n_nodes, n_nodes, dtype=float) * self._spacing), length)

        def apply(weights: Floats) -> Floats:
            on_grid = fft.irfft(spectrum * fft.rfft(weights @ self._interpolation, length), length)
            return self._interpolation @ on_grid[n_nodes - 1 : 2 * n_nodes - 1]

        return apply
