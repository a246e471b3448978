"""The contraction of a Bethe wavefunction at Δ = 0, at a cost polynomial in N and M.

There s_ab = 1 + x_a x_b is symmetric, so `Bwf` is a Slater determinant times a number:

    Ψ(n_1 … n_M) = Π_{a>b} s_ab · det[x_a^{n_m}] = Π_{a>b} s_ab · det R · det Q[n_1 … n_M],

with Q the orthonormal orbitals of `tensors.orbitals`. Open and inhomogeneous chains have other one-magnon
waves in place of x_a^n.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ...errors import PrecisionError
from ...model import extended
from ...model.ansatz import Ansatz, subset_products
from ...model.hamiltonian import Hamiltonian
from ...model.operator_sums import Sum, strings
from ...model.operators import Matrix
from ...runtime import memory, progress
from ...runtime.caching import cached_property
from ...tensors.orbitals import Orbitals
from ...tensors.sectors import Indices
from .. import operator_strings, renyi
from ..engine import Floats, Pair
from ..transfer import Values
from . import minors, modes, wick
from .window import narrowed

# So few cuts, or cuts so far apart, are taken singly, which needs no table of the orbitals.
_FEW_CUTS, _SITES_PER_CUT = 8, 1000


class Slater:
    """The members are those of `Engine`, by determinants."""

    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz, self.waves = ansatz, Orbitals(ansatz)
        self.n_sites, self.n_magnons = ansatz.n_sites, ansatz.n_magnons

    @cached_property
    def _factor(self) -> acb:
        """`Bwf` over the minor of Q."""
        with extended.precision(128):
            pairs = self.ansatz.pair_factors()[0][np.tril_indices(self.n_magnons, -1)]
            # A complex ball widens by up to √2 in each product, though its midpoint stays accurate.
            return math.prod(pairs, start=self.waves.volume).mid()

    @cached_property
    def _phase(self) -> complex:
        with extended.precision(128):
            return complex(self._factor / abs(self._factor))

    @property
    def log_norm(self) -> float:
        with extended.precision(128):
            return float(abs(self._factor).log())

    @property
    def orbitals(self) -> Matrix:
        """The N × M isometry whose minors are the normalised amplitudes, with their phase."""
        matrix = self.waves.matrix.copy()
        matrix[:, -1:] *= self._phase
        return matrix

    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        factor = acb(self._phase) if normalized else self._factor
        return minors.amplitudes(self.waves, configurations, factor, normalized=normalized)

    def sample(self, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
        return minors.sample(self.waves.matrix, n_samples, generator)

    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        if len(cuts) > max(_FEW_CUTS, self.n_sites // _SITES_PER_CUT) and self.n_magnons:
            # A pass rounds a little more than a single cut, which a small order may not allow.
            with suppress(PrecisionError):
                return renyi.entropies(modes.on_cuts(self.waves, cuts), cuts, order)
        return renyi.entropies((modes.on_cut(self.waves, cut) for cut in cuts), cuts, order)

    def schmidt_values(self, cut: int) -> Floats:
        n_modes = min(cut, self.n_sites - cut, self.n_magnons, self.n_sites - self.n_magnons)
        memory.require(
            24 * 2**n_modes, f"a list of 2^{n_modes} Schmidt values", "`entropy` needs no such list"
        )
        greater, lesser = modes.on_cut(self.waves, cut).values.T
        return np.sort(greater.prod() * subset_products(lesser / greater))[::-1]

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        return wick.string(self.waves, self.waves, operators)

    def expectation_sum(self, terms: Sum) -> complex:
        total = 0j
        for done, (weight, string) in enumerate(strings(terms), 1):
            waves = narrowed(self.waves, string)
            with progress.listen(lambda *_: None):
                total += weight * wick.string(waves, waves, string)
            progress.report("sum of strings", done, len(terms))
        return total

    def element(self, operators: Mapping[int, Matrix], bra: "Slater") -> complex:
        """⟨bra| Π O_j |self⟩."""
        return wick.string(bra.waves, self.waves, operators) * self._phase / bra._phase

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        operator_strings.require_density_matrix(len(sites), 0)
        return wick.density_matrix(self.waves, sites)

    @cached_property
    def densities(self) -> Floats:
        parts = self.waves.matrix.view(float)
        return np.einsum("ja,ja->j", parts, parts)

    def neighbours(self) -> tuple[Floats, Values]:
        matrix = self.waves.matrix
        hoppings = np.einsum("ja,ja->j", matrix[:-1], matrix[1:].conj())
        return self.densities[:-1] * self.densities[1:] - abs(hoppings) ** 2, hoppings

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        sites = slice(site, last + 1) if last >= site else slice(site, last - 1 if last else None, -1)
        rows = self.waves.matrix[sites]
        if pair == "hopping":
            return wick.hoppings(rows)
        return self.densities[site] * self.densities[sites][1:] - abs(rows[1:] @ rows[0].conj()) ** 2

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        matrix = self.waves.matrix
        # A fermion that crosses the closing bond passes the M − 1 others.
        closing = (-1) ** (self.n_magnons + 1) * cmath.exp(1j * hamiltonian.twist)
        closing *= not hamiltonian.is_open
        hopped = np.concatenate([matrix[1:], closing * matrix[:1]])
        hopped[1:] += matrix[:-1]
        hopped[0] += closing.conjugate() * matrix[-1] - hamiltonian.left_field * matrix[0]
        hopped[-1] -= hamiltonian.right_field * matrix[-1]
        inside = matrix.conj().T @ hopped
        mean = 2 * float(inside.trace().real) - shift
        if power == 1:
            return mean
        hopped -= matrix @ inside
        return mean**2 + 4 * float(np.vdot(hopped, hopped).real)
