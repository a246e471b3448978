"""The solvers that serve a chain: those of the ring, or those of the open chain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.hamiltonian import Hamiltonian
from .open_chain import ground as open_ground
from .open_chain import real as open_real
from .open_chain import sector as open_sector
from .real import solve
from .ring import ground, sector, strings
from .solution import Solution


@dataclass(frozen=True)
class Solvers:
    """One function for each way to name solutions."""

    lowest: Callable[[Hamiltonian, int], Solution]
    sector: Callable[[Hamiltonian, int], list[Solution]]
    numbered: Callable[[Hamiltonian, Any], Solution]
    of_strings: Callable[[Hamiltonian, Any], Solution]


def _numbered_on_ring(h: Hamiltonian, quantum_numbers: Any) -> Solution:
    return Solution(solve.real_roots(h, quantum_numbers), np.array(quantum_numbers, dtype=float))


def _refuse_strings(h: Hamiltonian, given: Any) -> Solution:
    raise InputError(
        "strings are named by their total momenta, which an open chain does not conserve: give their "
        "approximate roots as momenta or rapidities, or list the whole sector with eigenstates"
    )


def solvers_of(h: Hamiltonian) -> Solvers:
    """The solvers for this chain's boundary."""
    if h.is_open:
        return Solvers(
            open_ground.ground_solution,
            open_sector.sector_solutions,
            open_real.numbered_solution,
            _refuse_strings,
        )
    return Solvers(
        ground.ground_solution, sector.sector_solutions, _numbered_on_ring, strings.string_solution
    )
