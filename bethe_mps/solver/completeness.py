"""The size of a sector, and evidence that a set of solutions is all of it, with no diagonalisation.

The solutions must be distinct, C(N, M) in number, and give the traces of H − NΔ and of its square. There are
(N/k) C(M − 1, k − 1) C(N − M − 1, k − 1) configurations whose magnons form k blocks. Each has the diagonal
element −4kΔ, and 2k hops of magnitude 2. On an open chain the count depends on which ends they cover.
"""

import math
from itertools import product

import numpy as np

from ..errors import SolverError, TooLargeError
from ..model.hamiltonian import Hamiltonian
from ..runtime import memory
from . import equations
from .solution import Solution

_BYTES_PER_STATE = 4000


def checked_size(h: Hamiltonian, n_magnons: int, *, most: int, seconds_each: float) -> int:
    """C(N, M), if that many states are within reach."""
    sector = f"the sector of {n_magnons} magnons on {h.n_sites} sites"
    advice = "use fewer sites or magnons, or ask for single states with `eigenstate`"
    if n_magnons > 100:
        digits = n_magnons * math.log10(h.n_sites / n_magnons)
        raise TooLargeError(f"{sector} has more than 10^{digits:.0f} states: {advice}")
    n_states = math.comb(h.n_sites, n_magnons)
    if n_states > most:
        hours = math.log10(n_states) + math.log10(seconds_each / 3600)
        raise TooLargeError(
            f"{sector} has about 10^{math.log10(n_states):.1f} states, some 10^{hours:.1f} hours' work, and "
            f"the limit is {most:,} states: {advice}"
        )
    memory.require(n_states * _BYTES_PER_STATE, sector, advice)
    return n_states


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
