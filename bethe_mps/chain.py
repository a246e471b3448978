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
from .solver.ground import ground_solution
from .solver.solution import Solution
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

    def _eigenstate(self, solution: Solution, *, is_flipped: bool = False) -> BetheState:
        return BetheState(
            self,
            solution.roots,
            is_eigenstate=True,
            is_flipped=is_flipped,
            quantum_numbers=solution.quantum_numbers,
            is_limit=solution.is_limit,
        )

    def _sector(self, n_magnons: int) -> tuple[Self, int, bool]:
        """The chain and the number of roots that describe a sector, and whether its spins are reversed."""
        n_magnons = arguments.integer(n_magnons, "n_magnons", 0, self.n_sites)
        if 2 * n_magnons > self.n_sites:
            return self._flipped(), self.n_sites - n_magnons, True
        return self, n_magnons, False

    def eigenstates(self, n_magnons: int) -> list[BetheState]:
        """All C(N, M) eigenstates with `n_magnons` down spins: orthonormal, and in order of rising energy."""
        from .solver.sector import sector_solutions

        held, n_roots, is_flipped = self._sector(n_magnons)
        return [self._eigenstate(found, is_flipped=is_flipped) for found in sector_solutions(held, n_roots)]

    def ground_state(self, n_magnons: int) -> BetheState:
        """The lowest state with `n_magnons` down spins; one of them, where the level is degenerate."""
        held, n_roots, is_flipped = self._sector(n_magnons)
        return self._eigenstate(ground_solution(held, n_roots), is_flipped=is_flipped)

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
