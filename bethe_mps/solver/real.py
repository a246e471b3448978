"""Eigenstates of the ring whose momenta are all real, from their quantum numbers.

With k = π − p the Bethe equations read N k_a − Σ_b θ_ab + φ = 2π I_a.
"""

import math

import numpy as np

from .. import arguments, memory
from ..errors import SolverError
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from . import dense, phases, polish
from . import quantum_numbers as numbering
from .phases import Floats

_TOLERANCE = 1e-10


def real_roots(h: Hamiltonian, quantum_numbers: object) -> Roots:
    """The real roots with these quantum numbers, in the same order."""
    return _solve(h, numbering.checked(h, quantum_numbers))


def ground_roots(h: Hamiltonian, n_magnons: int) -> tuple[Roots, Floats]:
    """The roots of the lowest state with `n_magnons` ≤ N/2 magnons, and their quantum numbers."""
    n_magnons = arguments.integer(n_magnons, "n_magnons", 0, h.n_sites // 2)
    memory.require(600 * n_magnons, f"solving for {n_magnons} roots", "use fewer magnons")
    numbers = numbering.most_central(h, n_magnons)
    if n_magnons >= 2:
        flux = abs(numbering.targets(h, numbers).mean())
        if h.delta <= -1 or (h.delta < 0 and flux >= (h.n_sites - 2 * n_magnons + 4) * math.acos(-h.delta)):
            raise SolverError("the roots of the lowest state are not real and distinct")
    return _solve(h, numbers), numbers


def _solve(h: Hamiltonian, numbers: Floats) -> Roots:
    if len(numbers) == 0:
        return Roots(np.empty(0), "momenta", h.delta)
    for k in dense.solutions(h, numbering.targets(h, numbers)):
        if len(k) <= phases.MAX_EXTENDED:
            momenta = polish.polished_momenta(h, k)
        else:
            momenta = (np.pi - k) % (2 * np.pi) if dense.uncertainty(h, k) < _TOLERANCE else None
        if momenta is not None:
            return Roots(momenta, "momenta", h.delta)
    raise SolverError("no distinct real roots were found for these quantum numbers")
