"""`Definition`: the plain data that define a Bethe state, and what follows from them at once."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.ansatz import Ansatz
from ..model.hamiltonian import Hamiltonian, flipped
from ..model.inhomogeneous import InhomogeneousAnsatz
from ..model.inputs import refuse_degenerate
from ..model.open_ansatz import OpenAnsatz, refuse_reflections
from ..model.roots import Roots
from . import equations
from .solution import Solution

# A limit is held so near the chain that a singular pair's |Im p| lies beyond this.
_INFINITE_DECAY = 20.0


@dataclass(frozen=True, eq=False)
class Definition:
    """The arguments of `BetheState`. Files, formulas and compression take this in place of a state."""

    chain: Hamiltonian
    roots: Roots
    is_eigenstate: bool
    is_flipped: bool = False
    is_limit: bool = False
    quantum_numbers: NDArray[np.float64] | None = None
    shifts: Roots | None = None

    @classmethod
    def of_solution(cls, chain: Hamiltonian, solution: Solution, *, is_flipped: bool) -> "Definition":
        """The eigenstate that a solver has found. Real roots are given their quantum numbers."""
        numbers = solution.quantum_numbers
        if numbers is None and not solution.is_limit and np.isrealobj(solution.roots.momenta):
            numbers = equations.quantum_numbers(flipped(chain) if is_flipped else chain, solution.roots)
        return cls(chain, solution.roots, True, is_flipped, solution.is_limit, numbers)

    @property
    def hamiltonian(self) -> Hamiltonian:
        """The chain that the roots belong to: that of the reversed spins, if the state `is_flipped`."""
        return flipped(self.chain) if self.is_flipped else self.chain

    def refuse_vanishing(self) -> None:
        """Refuse roots whose wavefunction is plainly zero."""
        refuse_degenerate(self.roots)
        if self.chain.is_open:
            refuse_reflections(self.roots)

    def ansatz(self) -> Ansatz:
        """The wavefunction of the roots."""
        if self.chain.is_open and self.shifts is not None:
            raise InputError(
                "inhomogeneities belong to the wavefunctions of a ring: choose the boundary 'periodic'"
            )
        if self.shifts is not None:
            return InhomogeneousAnsatz(self.roots, self.shifts)
        if self.chain.is_open:
            return OpenAnsatz(self.roots, self.hamiltonian)
        return Ansatz(self.roots, self.chain.n_sites)

    @property
    def has_real_solution(self) -> bool:
        """Whether the roots are real, and solve the Bethe equations of a ring at its own twist."""
        is_regular = self.is_eigenstate and not self.is_limit and not self.chain.is_open
        return is_regular and np.isrealobj(self.roots.momenta)

    @property
    def residual(self) -> float:
        """How far the roots are from solving the Bethe equations."""
        return float(equations.residual(self.hamiltonian, self.roots))

    @property
    def energy(self) -> float:
        """The energy of an eigenstate."""
        return equations.energy(self.hamiltonian, self.roots)

    @property
    def excitation_energy(self) -> float:
        """The energy of an eigenstate, less that of the vacuum of its roots."""
        return equations.excitation_energy(self.hamiltonian, self.roots)

    @property
    def shown_momenta(self) -> NDArray[Any]:
        """The momenta for tables and plots, with Im p = ±∞ for a singular pair."""
        values: NDArray[Any] = self.roots.momenta.copy()
        if self.is_limit and values.dtype.kind == "c":
            values.imag[abs(values.imag) > _INFINITE_DECAY] *= math.inf
        return values
