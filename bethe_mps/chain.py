"""`XXZChain`: the model, and the maker of its states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import arguments
from .errors import InputError
from .model.hamiltonian import Hamiltonian
from .model.inputs import given_roots, refuse_degenerate
from .model.roots import Scattering
from .solver import real
from .state import BetheState

Numbers = Sequence[Any] | NDArray[Any]


class XXZChain(Hamiltonian):
    """The spin-1/2 chain H = Σ (XX + YY + Δ ZZ), in Pauli matrices.

    Parameters
    ----------
    n_sites
        N, at least 2.
    delta
        The anisotropy Δ, any real number.
    twist
        φ: the closing bond hops with 2 (e^{iφ} σ⁻_{N−1} σ⁺_0 + h.c.).
    boundary
        "periodic".
    """

    def _flipped(self) -> Self:
        """The chain as it looks with every spin reversed."""
        return replace(self, twist=-self.twist)

    def ground_state(self, n_magnons: int) -> BetheState:
        """The lowest state with `n_magnons` down spins; one of them, where the level is degenerate."""
        n_magnons = arguments.integer(n_magnons, "n_magnons", 0, self.n_sites)
        is_flipped = 2 * n_magnons > self.n_sites
        held, n_roots = (self._flipped(), self.n_sites - n_magnons) if is_flipped else (self, n_magnons)
        roots, numbers = real.ground_roots(held, n_roots)
        return BetheState(self, roots, is_eigenstate=True, is_flipped=is_flipped, quantum_numbers=numbers)

    def eigenstate(self, *, quantum_numbers: Numbers | None = None) -> BetheState:
        """The eigenstate whose real roots have these quantum numbers.

        They are distinct integers if N − M is odd, and distinct half-odd integers if it is even. The lowest
        state has the M that lie closest to zero.
        """
        if quantum_numbers is None:
            raise InputError("give the eigenstate's quantum_numbers")
        roots = real.real_roots(self, quantum_numbers)
        return BetheState(
            self, roots, is_eigenstate=True, quantum_numbers=np.array(quantum_numbers, dtype=float)
        )

    def wavefunction(
        self,
        *,
        momenta: Numbers | None = None,
        rapidities: Numbers | None = None,
        convention: str = "standard",
        scattering: Scattering | None = None,
    ) -> BetheState:
        """The Bethe wavefunction of any roots, which need not solve the Bethe equations.

        Parameters
        ----------
        momenta, rapidities
            One of the two: real or complex numbers, taken as exact. mpmath numbers keep all their digits.
        convention
            That of the rapidities, "standard" or "abc".
        scattering
            A function f(x_a, x_b) to use in place of s_ab = 1 + x_a x_b − 2Δ x_b.
        """
        roots = given_roots(momenta, rapidities, self.delta, convention, scattering)
        if len(roots) > self.n_sites:
            raise InputError(
                f"{len(roots)} magnons do not fit on {self.n_sites} sites: give at most {self.n_sites} roots"
            )
        refuse_degenerate(roots)
        return BetheState(self, roots, is_eigenstate=False)
