"""`XXZChain`: the model, and the maker of its states."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .compressed import CompressedState
from .errors import InputError, TooLargeError
from .files import compressed_file, state_file
from .files.text import FilePath
from .model import hamiltonian, keywords
from .model.hamiltonian import Hamiltonian
from .model.inputs import given_roots, given_shifts, refuse_overfull
from .model.rapidities import CONVENTIONS
from .model.roots import Scattering
from .runtime import arguments
from .solver.definition import Definition
from .solver.dispatch import solvers_of
from .solver.lowest import lowest_solutions
from .solver.polishing import polished_solution
from .solver.solution import Solution
from .state import BetheState, state_of

Numbers = Sequence[Any] | NDArray[Any]


@keywords.explained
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
        "periodic" or "open".
    left_field, right_field
        h_L and h_R: an open chain gains h_L Z_0 + h_R Z_{N−1}.
    """

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in self.parameters.items())
        return f"XXZChain({given})"

    def _eigenstate(self, solution: Solution, *, is_flipped: bool) -> BetheState:
        return state_of(Definition.of_solution(self, solution, is_flipped=is_flipped))

    def _sector(self, n_magnons: int) -> tuple[Self, int, bool]:
        """The chain and the number of roots that describe a sector, and whether its spins are reversed."""
        n_magnons = arguments.integer(n_magnons, "n_magnons", 0, self.n_sites)
        if 2 * n_magnons > self.n_sites:
            return hamiltonian.flipped(self), self.n_sites - n_magnons, True
        return self, n_magnons, False

    def eigenstates(self, n_magnons: int) -> list[BetheState]:
        """All C(N, M) eigenstates with `n_magnons` down spins: orthonormal, and in order of rising energy."""
        held, n_roots, is_flipped = self._sector(n_magnons)
        try:
            solutions = solvers_of(held).sector(held, n_roots)
        except TooLargeError as error:
            raise TooLargeError(
                f"{error}. For the low levels alone, use `lowest_states` or `bethe-mps spectrum --lowest`"
            ) from None
        return [self._eigenstate(found, is_flipped=is_flipped) for found in solutions]

    def ground_state(self, n_magnons: int) -> BetheState:
        """The lowest state with `n_magnons` down spins; one of them, where the level is degenerate."""
        held, n_roots, is_flipped = self._sector(n_magnons)
        return self._eigenstate(solvers_of(held).lowest(held, n_roots), is_flipped=is_flipped)

    def lowest_states(self, k: int, n_magnons: int) -> list[BetheState]:
        """The `k` eigenstates of lowest energy with `n_magnons` down spins, in that order.

        A degenerate level counts once for each of its states. A ring with Δ > −1 may have any filling and
        hundreds of sites. Unless the sector is small, the states come from a search, which checks each state
        but does not prove that none is missing.

        Raises
        ------
        SolverError
            If the sector is too large to solve whole, and the search does not serve: for Δ ≤ −1, for complex
            roots on an open chain, or if it loses a state.
        """
        held, n_roots, is_flipped = self._sector(n_magnons)
        return [
            self._eigenstate(found, is_flipped=is_flipped) for found in lowest_solutions(held, n_roots, k)
        ]

    def eigenstate(
        self,
        *,
        quantum_numbers: Numbers | None = None,
        momenta: Numbers | None = None,
        rapidities: Numbers | None = None,
        strings: Mapping[int, float | Numbers] | None = None,
        convention: str = "standard",
        max_distance: float | None = None,
        flipped: bool = False,
    ) -> BetheState:
        """One eigenstate, named by exactly one of the first four arguments.

        Parameters
        ----------
        quantum_numbers
            Those of real roots: distinct integers if N − M is odd, and distinct half-odd integers if it is
            even. The lowest state has the M that lie closest to zero. On an open chain they are distinct
            integers from 1 to N, and the lowest state has 1 … M unless a magnon is bound.
        momenta, rapidities
            Approximate roots, real or complex, which are polished and keep their order. Strings may be ideal,
            a pair may be singular, and a rapidity may be `inf`. The real roots of an eigenstate with a
            singular pair added give the state in which they keep their quantum numbers.
        strings
            For each length, the approximate total momenta of the strings of that length. A real root is a
            string of length 1, so ``{2: [1.0], 1: [2.5, 4.0]}`` is a bound pair and two free magnons.
            Only a ring has total momenta.
        convention
            That of the rapidities, "standard" or "abc".
        max_distance
            How far polishing may move each of `momenta` or `rapidities`, measured in momentum. The default is
            0.02, and 0.05 within a string. On a long chain a real root may move by a tenth of 2π/N (of π/N
            if it is open), or by a unit in the last digit given if that is more.
        flipped
            Whether the roots are those of the up spins, as in a state whose `is_flipped` is true.

        Raises
        ------
        SolverError
            If there is no such solution. The message names any other reading in which the roots are one.
        """
        if sum(value is not None for value in (quantum_numbers, momenta, rapidities, strings)) != 1:
            raise InputError("give exactly one of quantum_numbers, momenta, rapidities and strings")
        arguments.choice(convention, "convention", CONVENTIONS)
        if max_distance is not None and momenta is None and rapidities is None:
            raise InputError("max_distance applies to momenta and rapidities only: leave it out")
        if not isinstance(flipped, bool | np.bool_):
            raise InputError(f"flipped must be True or False, not {reprlib.repr(flipped)}")
        held = hamiltonian.flipped(self) if flipped else self
        if quantum_numbers is not None:
            solution = solvers_of(held).numbered(held, quantum_numbers)
        elif strings is not None:
            solution = solvers_of(held).of_strings(held, strings)
        elif momenta is not None:
            solution = polished_solution(held, momenta, "momenta", convention, max_distance)
        else:
            solution = polished_solution(held, rapidities, "rapidities", convention, max_distance)
        return self._eigenstate(solution, is_flipped=bool(flipped))

    def wavefunction(
        self,
        *,
        momenta: Numbers | None = None,
        rapidities: Numbers | None = None,
        convention: str = "standard",
        scattering: Scattering | None = None,
        inhomogeneities: Numbers | None = None,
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
        inhomogeneities
            A real or complex θ_j for each site of a ring, in the `convention` of rapidities. Site j then
            meets magnon a with the rapidity λ_a − θ_j.
        """
        roots = given_roots(momenta, rapidities, self.delta, convention, scattering)
        refuse_overfull(roots, self.n_sites)
        wavefunction = Definition(self, roots, is_eigenstate=False)
        wavefunction.refuse_vanishing()
        if inhomogeneities is not None:
            shifts = given_shifts(inhomogeneities, self.n_sites, self.delta, convention)
            wavefunction = replace(wavefunction, shifts=shifts)
        return state_of(wavefunction)


def load(path: FilePath) -> BetheState | CompressedState:
    """The state that `save` wrote, exact or compressed, with its roots and its tensors bit for bit.

    Raises
    ------
    InputError
        If the file is damaged, edited or from a newer version, or calls roots an eigenstate that are not one.
    TooLargeError
        If a compressed state does not fit in memory.
    """
    if compressed_file.is_compressed(path):
        contents = compressed_file.read(path)
        return CompressedState(contents._replace(chain=XXZChain(**contents.chain.parameters)))
    saved = state_file.read_state(path)
    return state_of(replace(saved, chain=XXZChain(**saved.chain.parameters)))
