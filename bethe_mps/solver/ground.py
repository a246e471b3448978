"""The lowest state of a sector."""

from ..model.hamiltonian import Hamiltonian
from . import real
from .solution import Solution


def ground_solution(h: Hamiltonian, n_magnons: int) -> Solution:
    """The roots of the lowest state with `n_magnons` ≤ N/2 magnons."""
    return Solution(*real.ground_roots(h, n_magnons))
