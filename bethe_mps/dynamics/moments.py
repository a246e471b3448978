"""The sum rule of the first moment m(Q) = Σ weight · ω, which needs only two neighbouring spins.

For B_Q = N^(−1/2) Σ_j e^{iQj} B_j, the double commutator ⟨[B_Q†, [H, B_Q]]⟩ is m_B(Q) + m_B†(−Q), and every
bond adds the same to it. A field that lowers a magnon's energy by μ turns ω into ω − μ · charge, and lowers
the transverse double commutator by μ ⟨Z⟩.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..checks import TOLERANCE, Check
from ..errors import BetheError, PrecisionError, TooLargeError
from ..model.operators import NAMED, Matrix
from ..solver.phases import Floats
from ..state import BetheState, definition_of
from .channels import has_flip_symmetry, is_searchable
from .poles import OPERATORS, Poles, shift_of


class FirstMoment(NamedTuple):
    """For each k the share that the poles at ±k carry, and the check that they carry no more than all."""

    coverage: Floats
    checks: list[Check]


def _double_commutator(state: BetheState, density: Matrix, charge: int) -> Floats:
    def commutator(a: Matrix, b: Matrix) -> Matrix:
        return a @ b - b @ a

    couplings = {"X": 1, "Y": 1, "Z": state.chain.delta}
    bond = np.sum([value * np.kron(NAMED[name], NAMED[name]) for name, value in couplings.items()], axis=0)
    operator = NAMED[OPERATORS[charge]]
    sides = np.kron(operator, NAMED["I"]), np.kron(NAMED["I"], operator)
    terms = np.array(
        [[np.trace(density @ commutator(a.conj().T, commutator(bond, b))) for b in sides] for a in sides]
    )
    waves = np.exp(1j * (math.tau * np.arange(state.n_sites) / state.n_sites + shift_of(state, charge)))
    return (terms.trace() + terms[0, 1] * waves + terms[1, 0] * waves.conj()).real


def _chemical_potential(state: BetheState, *, is_transverse: bool) -> float | None:
    """A μ at which no frequency is negative, or None if none is known."""

    def gap(charge: int) -> float:
        lowest = state.chain.ground_state(state.n_magnons + charge)
        return definition_of(lowest).excitation_energy - definition_of(state).excitation_energy

    if not is_searchable(state) or state.chain.delta <= -1:
        return None
    with suppress(BetheError):
        if gap(0) > -TOLERANCE:
            if not is_transverse:
                return 0.0
            if (above := gap(1)) + (below := gap(-1)) >= 0:
                return (above - below) / 2
    return None


def first_moment(state: BetheState, factors: dict[Poles, int]) -> FirstMoment:
    """The shares are NaN where the sum rule is unknown or vanishes."""
    n_sites, is_transverse = state.n_sites, any(poles.charge for poles in factors)
    unknown = FirstMoment(np.full(n_sites, np.nan), [])
    if is_transverse and len(factors) == 1 and not has_flip_symmetry(state):
        return unknown
    try:
        density = state.reduced_density_matrix([0, 1])
    except (PrecisionError, TooLargeError):
        return unknown
    potential = _chemical_potential(state, is_transverse=is_transverse)
    found, exact, mu = np.zeros(n_sites), np.zeros(n_sites), potential or 0.0
    for poles, factor in factors.items():
        indices, frequencies, weights, _ = poles.columns()
        found += factor * np.bincount(indices, weights * (frequencies - mu * poles.charge), n_sites)
        field = abs(poles.charge) * mu * (1 - 2 * state.n_magnons / n_sites)
        exact += factor * (_double_commutator(state, density, poles.charge) - field)
    found += np.roll(found[::-1], 1)
    # Each entry of the density matrix is promised to the tolerance, and has a coefficient of at most this.
    scale = 32 * max(1.0, abs(state.chain.delta))
    coverage = np.divide(found, exact, out=unknown.coverage, where=abs(exact) > TOLERANCE * scale)
    check = Check(
        "first moment beyond its sum rule", float((found - exact).max(initial=0)), TOLERANCE * scale
    )
    return FirstMoment(coverage, [] if potential is None else [check])
