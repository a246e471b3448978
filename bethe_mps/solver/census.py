"""Evidence that a set of solutions is a whole sector, with no diagonalisation.

The solutions must be distinct, C(N, M) in number, and give the traces of H − NΔ and of its square. There are
(N/k) C(M − 1, k − 1) C(N − M − 1, k − 1) configurations whose magnons form k blocks. Each has the diagonal
element −4kΔ, and 2k hops of magnitude 2. On an open chain the count depends on which ends they cover.
"""

import math
from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

from ..errors import SolverError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..runtime import progress
from . import equations
from .ring.endgame import RESULT_BITS
from .ring.homotopy import Numbers
from .solution import Solution

# A point of the x plane that no symmetry singles out.
_PROBE = 0.3719 + 0.2243j
_CELLS_PER_UNIT = 1e8


def fingerprint(x: Numbers) -> Any:
    """For each row of roots, a number that depends on their set but not on their order."""
    return (1 / (x - _PROBE)).sum(axis=-1)


class Census:
    """Distinct solutions, in the order in which they were first seen."""

    def __init__(self) -> None:
        self.solutions: list[Solution] = []
        self._cells: dict[int, list[int]] = defaultdict(list)

    def add(self, solution: Solution) -> int:
        """The index of this solution, which is kept if it is new."""
        with extended.precision(64):
            mark = complex(fingerprint(solution.roots.values)).real
        cell = round(mark * _CELLS_PER_UNIT)
        for index in (*self._cells[cell - 1], *self._cells[cell], *self._cells[cell + 1]):
            if _are_same(self.solutions[index].roots, solution.roots):
                return index
        self._cells[cell].append(len(self.solutions))
        self.solutions.append(solution)
        progress.advance(1)
        return len(self.solutions) - 1


def _are_same(first: Roots, second: Roots) -> bool:
    with extended.precision(2 * RESULT_BITS):
        return all(
            any(extended.exponent(x / y - 1) < 30 - RESULT_BITS for y in second.values) for x in first.values
        )


def _traces(h: Hamiltonian, n_magnons: int, unit: float) -> tuple[float, float]:
    """The traces over the sector of H / unit, less the vacuum's energy, and of its square."""
    if h.is_open:
        return _open_traces(h, n_magnons, unit)
    # On two sites both bonds make the same hop.
    hops = 8 * (1 + math.cos(h.twist) if h.n_sites == 2 else 1) / unit / unit
    first = second = 0.0
    for k in range(1, n_magnons + 1):
        count = h.n_sites * math.comb(n_magnons - 1, k - 1) * math.comb(h.n_sites - n_magnons - 1, k - 1) // k
        diagonal = -4 * k * h.delta / unit
        first += count * diagonal
        second += count * (diagonal**2 + k * hops)
    return first, second


def _open_traces(h: Hamiltonian, n_magnons: int, unit: float) -> tuple[float, float]:
    first = second = 0.0
    for k, left, right in product(range(1, n_magnons + 1), (0, 1), (0, 1)):
        if n_gaps := k + 1 - left - right:
            count = math.comb(n_magnons - 1, k - 1) * math.comb(h.n_sites - n_magnons - 1, n_gaps - 1)
            n_walls = k + n_gaps - 1
            diagonal = -2 * (n_walls * h.delta + left * h.left_field + right * h.right_field) / unit
            first += count * diagonal
            second += count * (diagonal**2 + 4 * n_walls / unit / unit)
    return first, second


def checked_and_sorted(h: Hamiltonian, n_magnons: int, solutions: list[Solution]) -> list[Solution]:
    """The solutions by rising energy, unless their energies fail the sum rules of the sector."""
    energies = np.array([equations.energy(h, solution.roots) for solution in solutions])
    unit = max(1, n_magnons) * (1 + abs(h.delta) + abs(h.left_field) + abs(h.right_field))
    shifted = (energies - h.vacuum_energy) / unit
    knob = "field" if h.is_open else "twist"
    for power, trace in enumerate(_traces(h, n_magnons, unit), start=1):
        error = abs(math.fsum(shifted**power) - trace)
        if not error < 1e-14 * len(solutions) * (100 + h.n_sites):
            raise SolverError(
                f"the {len(solutions)} solutions are not the sector's {math.comb(h.n_sites, n_magnons)} "
                f"eigenstates, as they miss the trace of H^{power}: try a slightly different Δ or {knob}"
            )
    return [solutions[index] for index in np.argsort(energies, kind="stable")]
