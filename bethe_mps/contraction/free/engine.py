"""The contraction of a Bethe wavefunction at Δ = 0, at a cost polynomial in N and M.

There s_ab = 1 + x_a x_b is symmetric, so `Bwf` is a Slater determinant times a number:

    Ψ(n_1 … n_M) = Π_{a>b} s_ab · det[x_a^{n_m}] = Π_{a>b} s_ab · det R · det Q[n_1 … n_M],

with Q the orthonormal orbitals of `tensors.orbitals`. Open and inhomogeneous chains have other one-magnon
waves in place of x_a^n.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ...errors import TooLargeError
from ...model import extended
from ...model.ansatz import Ansatz, subset_products
from ...model.hamiltonian import Hamiltonian
from ...model.operators import Matrix
from ...runtime import memory
from ...tensors.orbitals import Orbitals
from ...tensors.sectors import Indices
from .. import operator_strings
from ..bethe import BetheEngine
from ..engine import Floats, Pair
from ..long_ring.geometric_sums import GeometricSums, string_seconds
from ..transfer import Values
from . import minors, wick

# The Pfaffians that one string of operators may take.
_MAX_TERMS = 2**16
# Determinants have an absolute accuracy, and a long chain's values are tiny. Geometric sums give them a
# relative one, and up to this many magnons are quick.
_FEW_MAGNONS = 6
# A string that would take them longer than this goes by the cheaper route.
_DILUTE_SECONDS = 10.0
# So does a density matrix of more sites than this.
_FEW_SITES = 4
# Waves with no closed form for their overlaps are tabulated in ball arithmetic. Beyond this many entries, the
# tensors of a few magnons are quicker.
_TABULATED_ENTRIES = 10**5


def is_free(ansatz: Ansatz) -> bool:
    """Whether determinants are the way to contract a wavefunction."""
    tabulated = ansatz.n_sites * ansatz.n_magnons <= _TABULATED_ENTRIES or ansatz.n_magnons > _FEW_MAGNONS
    is_determinant = ansatz.roots.delta == 0 and ansatz.roots.scattering is None
    return is_determinant and (ansatz.is_homogeneous_ring or tabulated)


class FreeEngine(BetheEngine):
    """The tensors are inherited. They give the canonical form, and serve where they are the cheaper way."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool) -> None:
        super().__init__(ansatz, from_user=from_user)
        self._orbitals = Orbitals(ansatz)

    @property
    def _is_dilute(self) -> bool:
        return self.n_magnons <= _FEW_MAGNONS and self._is_long

    @cached_property
    def _sums(self) -> GeometricSums:
        """Distinct plane waves always have a determinant, so no rounding of the roots can fake one."""
        return GeometricSums(self.ansatz, from_user=False)

    @property
    def route(self) -> str:
        return super().route if self._is_dilute else self.curve_route

    @property
    def curve_route(self) -> str:
        return "determinants"

    @cached_property
    def _factor(self) -> acb:
        """`Bwf` over the minor of Q."""
        with extended.precision(128):
            pairs = self.ansatz.pair_factors()[0][np.tril_indices(self.n_magnons, -1)]
            # A complex ball widens by up to √2 in each product, though its midpoint stays accurate.
            return math.prod(pairs, start=self._orbitals.volume).mid()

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
        matrix = self._orbitals.matrix.copy()
        matrix[:, -1:] *= self._phase
        return matrix

    @property
    def _sweep_is_smaller(self) -> bool:
        """Whether the chain is too long for a table of the orbitals, and the tensors take less memory."""
        return self.block_entries < self.n_sites and not self._orbitals.fits

    def amplitudes(self, configurations: Indices, *, normalized: bool) -> Values:
        if normalized and self._is_dilute:
            return super().amplitudes(configurations, normalized=True)
        factor = acb(self._phase) if normalized else self._factor
        return minors.amplitudes(self._orbitals, configurations, factor, normalized=normalized)

    def sample(self, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
        if self._sweep_is_smaller:
            return super().sample(n_samples, generator)
        return minors.sample(self._orbitals.matrix, n_samples, generator)

    def _modes(self, cut: int) -> Floats:
        """For each orbital that straddles the cut, the lengths of its left and its right part."""
        left = self._orbitals.singular_values(0, cut)
        right = self._orbitals.singular_values(cut, self.n_sites)[::-1]
        return np.column_stack([left, right])[max(0, self.n_magnons + cut - self.n_sites) : cut]

    def entropy(self, cut: int) -> float:
        from scipy.special import entr

        lesser = self._modes(cut).min(axis=1) ** 2
        return float((entr(lesser) + entr(1 - lesser)).sum())

    def schmidt_values(self, cut: int) -> Floats:
        n_modes = min(cut, self.n_sites - cut, self.n_magnons, self.n_sites - self.n_magnons)
        memory.require(
            24 * 2**n_modes, f"a list of 2^{n_modes} Schmidt values", "`entropy` needs no such list"
        )
        modes = self._modes(cut)
        lesser, greater = modes.min(axis=1), modes.max(axis=1)
        return np.sort(greater.prod() * subset_products(lesser / greater))[::-1]

    def _tensors_are_better(self, bra: "FreeEngine", operators: Mapping[int, Matrix]) -> bool:
        """Whether a string is better swept or summed in closed form. One that no way can take is refused."""
        n_terms, size = wick.string_cost(bra._orbitals, self._orbitals, operators)
        if self._sums_serve(list(operators), bra):
            seconds = string_seconds(max(self.n_magnons, bra.n_magnons), self.n_sites, list(operators))
            if self._is_dilute and bra._is_dilute and seconds < _DILUTE_SECONDS:
                return True
            return n_terms > _MAX_TERMS or n_terms * (size**3 + 10**6) > 1e9 * seconds
        entries = max(self.block_entries, bra.block_entries)
        if n_terms > _MAX_TERMS and 64 * entries > memory.available():
            raise TooLargeError(
                f"{n_terms.bit_length()} operators have both diagonal and off-diagonal entries, and each "
                f"doubles the work: use at most {_MAX_TERMS.bit_length()} such, or fewer magnons"
            )
        # Both in about nanoseconds. A sweep carries an environment for each charge in flight.
        sweep = 10**8 + self.n_sites * entries * (size + 1) + len(operators) * 10**6
        return n_terms > _MAX_TERMS or n_terms * (size**3 + 10**6) > sweep

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        if self._tensors_are_better(self, operators):
            return super().expectation(operators)
        return wick.string(self._orbitals, self._orbitals, operators)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: BetheEngine) -> complex | None:
        if not isinstance(bra, FreeEngine) or self._tensors_are_better(bra, operators):
            return super().sparse_element(operators, bra)
        return wick.string(bra._orbitals, self._orbitals, operators) * self._phase / bra._phase

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        if self._is_dilute and len(sites) <= _FEW_SITES:
            return super().density_matrix(sites)
        operator_strings.require_density_matrix(len(sites), 0)
        return wick.density_matrix(self._orbitals, sites)

    @cached_property
    def densities(self) -> Floats:
        if self._sweep_is_smaller:
            return super().densities
        parts = self._orbitals.matrix.view(float)
        return np.einsum("ja,ja->j", parts, parts)

    def neighbours(self) -> tuple[Floats, Values]:
        if self._sweep_is_smaller:
            return super().neighbours()
        matrix = self._orbitals.matrix
        hoppings = np.einsum("ja,ja->j", matrix[:-1], matrix[1:].conj())
        return self.densities[:-1] * self.densities[1:] - abs(hoppings) ** 2, hoppings

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        if self._sweep_is_smaller:
            return super().pairs(pair, site, last)
        sites = slice(site, last + 1) if last >= site else slice(site, last - 1 if last else None, -1)
        rows = self._orbitals.matrix[sites]
        if pair == "hopping":
            return wick.hoppings(rows)
        return self.densities[site] * self.densities[sites][1:] - abs(rows[1:] @ rows[0].conj()) ** 2

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        if self._sweep_is_smaller or (self._is_dilute and power == 1):
            return super().energy_moment(hamiltonian, power, shift)
        matrix = self._orbitals.matrix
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
