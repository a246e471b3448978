"""The few orbitals of a Slater determinant that a short string of operators can feel.

On w sites the M orbitals span at most w dimensions. A rotation among them makes all but w vanish there, and
those drop out of Wick's theorem. So a string costs w² M in place of N M².
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...model.operators import Matrix
from ...tensors.orbitals import Orbitals
from ...tensors.sectors import Indices


class Window:
    """The members of `Orbitals` that `wick.string` uses, for a string on these rising sites."""

    def __init__(self, waves: Orbitals, sites: Indices) -> None:
        self.n_sites, self.n_magnons, self._sites = waves.n_sites, len(sites), sites
        rows = waves.matrix[sites] if waves.is_small else waves.rows(sites)
        self._rows = np.asarray(np.linalg.qr(rows.T, mode="r")).T

    def rows(self, sites: Indices) -> Matrix:
        """The orbitals on some of the sites."""
        return self._rows[np.searchsorted(self._sites, sites)]

    def overlaps(self, bra: "Window", edges: Sequence[int], weights: Sequence[int]) -> Matrix:
        """As for `Orbitals`, where the weight is 1 on every site outside the window."""
        excess = np.array(weights)[np.searchsorted(edges, self._sites, side="right") - 1] - 1
        return np.eye(self.n_magnons) + (self._rows.conj().T * excess) @ self._rows


def narrowed(waves: Orbitals, string: Mapping[int, Matrix]) -> Any:
    """Orbitals that give the string the same expectation value, and are fewer if it is short."""
    sites: Sequence[int] = sorted(string)
    if odd := [site for site in sites if string[site][0, 1] or string[site][1, 0]]:
        if odd[-1] - odd[0] >= waves.n_magnons:
            return waves
        sites = sorted({*sites, *range(odd[0], odd[-1])})
    return Window(waves, np.array(sites)) if len(sites) < waves.n_magnons else waves
