"""Eigenstates of the ring whose momenta are all real, from their quantum numbers.

With k = π − p the Bethe equations read N k_a − Σ_b θ_ab + φ = 2π I_a. Solutions found in doubles are accepted
only after a check: up to 32 roots must converge in extended precision, up to 2048 must have a regular
Jacobian, and more must pass a sample of the equations summed term by term.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import SolverError
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import arguments, memory
from .. import phases
from ..phases import Floats
from ..ring import equations
from . import full_jacobian, polish, sea
from . import quantum_numbers as numbering

_TOLERANCE = 1e-10
_SAMPLE_TOLERANCE = 1e-13
_BYTES_PER_ROOT = 700
# A spurious solution whose roots are closer than this is reported as having equal roots.
_COINCIDENT = 1e-6
_NEARLY_FREE = 1e-6
_COMPLEX = "for complex roots use eigenstate(strings=…), eigenstate(momenta=…) or eigenstates"


def real_roots(h: Hamiltonian, quantum_numbers: object) -> Roots:
    """The real roots that have these quantum numbers.

    Returns
    -------
    Roots
        Momenta in [0, 2π), in the order of the quantum numbers.

    Raises
    ------
    InputError
        If the quantum numbers are malformed, of the wrong parity, repeated, too many or out of range.
    SolverError
        If their roots are not real, coincide, or give a wavefunction that vanishes.
    """
    numbers = numbering.checked(h, quantum_numbers)
    _require_memory(len(numbers))
    return _solve(h, numbers)


def ground_roots(h: Hamiltonian, n_magnons: int) -> tuple[Roots, Floats]:
    """The roots of the lowest state with `n_magnons` ≤ N/2 magnons, and their quantum numbers.

    Consecutive quantum numbers with centre c have an energy that is even in the flux φ − 2πc and grows with
    it, so the lowest state has the centre nearest to φ/2π.

    Raises
    ------
    SolverError
        If the roots of the lowest state are not real and distinct.
    """
    n_magnons = arguments.integer(n_magnons, "n_magnons", 0, h.n_sites // 2)
    _require_memory(n_magnons)
    numbers = numbering.most_central(h, n_magnons)
    if n_magnons >= 2 and h.delta < 0:
        _refuse_bound_state(h, n_magnons, flux=abs(numbering.targets(h, numbers[[0, -1]]).mean()))
    return _solve(h, numbers), numbers


def _require_memory(n_magnons: int) -> None:
    memory.require(_BYTES_PER_ROOT * n_magnons, f"solving for {n_magnons} roots", "use fewer magnons")


def is_ground_real(h: Hamiltonian, n_magnons: int, *, flux: float) -> bool:
    """Whether the lowest state of two or more magnons has distinct real roots at this flux in [0, π]."""
    if not -1 < h.delta < 0:
        return h.delta >= 0
    # At this flux the two outermost rapidities meet at infinity, and return as a complex pair.
    largest = (h.n_sites - 2 * n_magnons + 4) * math.acos(-h.delta)
    return flux < largest * (1 - 8 * phases.EPSILON)


def _refuse_bound_state(h: Hamiltonian, n_magnons: int, *, flux: float) -> None:
    if not is_ground_real(h, n_magnons, flux=flux):
        least = -math.cos(flux / (h.n_sites - 2 * n_magnons + 4))
        raise SolverError(
            f"at Δ = {h.delta} the lowest state of {n_magnons} magnons has no distinct real roots, which "
            f"needs Δ > {least:.10g}; ground_state finds its complex ones"
        )


def _solve(h: Hamiltonian, numbers: Floats) -> Roots:
    if len(numbers) == 0:
        return Roots(np.empty(0), "momenta", h.delta)
    rejected = []
    equivalents = numbering.equivalent_targets(h, numbers)
    for k in (k for targets in equivalents for k in _candidates(h, targets)):
        if abs(h.delta) >= 1 and np.ptp(k) > 2 * np.pi + _COINCIDENT:
            # Roots that wind round more than once are those of other quantum numbers.
            continue
        if (momenta := _accepted_momenta(h, k)) is not None:
            return Roots(momenta, "momenta", h.delta)
        rejected.append(k)
    raise SolverError(_cause(h, len(numbers), rejected))


def _candidates(h: Hamiltonian, targets: Floats) -> Iterator[Floats]:
    if h.delta == 0 or len(targets) == 1:
        yield targets / h.n_sites
        return
    if (k := sea.solution(h, targets)) is not None:
        yield k
    if len(targets) <= full_jacobian.MOST_ROOTS:
        yield from full_jacobian.solutions(h, targets)


def _accepted_momenta(h: Hamiltonian, k: Floats) -> NDArray[Any] | None:
    if len(k) <= phases.MAX_EXTENDED:
        return polish.polished_momenta(h, k)
    momenta = (np.pi - k) % (2 * np.pi)
    momenta[momenta == 2 * np.pi] = 0
    if _least_gap(momenta) <= 8 * phases.EPSILON or not equations.momentum_error(h, k) < _SAMPLE_TOLERANCE:
        return None
    if h.delta == 0:
        return momenta
    if len(k) > full_jacobian.MOST_ROOTS:
        # Past half filling only the Jacobian tells whether the wavefunction vanishes.
        return momenta if 2 * len(k) <= h.n_sites else None
    return momenta if full_jacobian.uncertainty(h, k) < _TOLERANCE else None


def _least_gap(angles: Floats) -> float:
    around = np.sort(angles % (2 * np.pi))
    return float(np.diff(around, append=around[0] + 2 * np.pi).min())


def _cause(h: Hamiltonian, n_magnons: int, rejected: list[Floats]) -> str:
    """Why there is no answer, given the solutions that failed their check."""
    subject = f"these {n_magnons} quantum numbers at N = {h.n_sites}, Δ = {h.delta}"
    gap = max(map(_least_gap, rejected), default=math.inf)
    advice = "choose quantum numbers nearer to the centre"
    if 2 * n_magnons > h.n_sites:
        advice = "describe the state by its N − M flipped spins"
    elif n_magnons > full_jacobian.MOST_ROOTS and not rejected:
        most = full_jacobian.MOST_ROOTS
        advice = f"above {most} magnons the rapidities must be real too, and Δ not very near −1"
    elif 0 < abs(h.delta) < _NEARLY_FREE and gap > _COINCIDENT:
        advice = "so near Δ = 0 a pair with p_a + p_b = π is singular: use Δ = 0, or a small twist"
    if not rejected:
        return f"no real roots were found for {subject}; {advice}; {_COMPLEX}"
    if gap > _COINCIDENT and n_magnons > full_jacobian.MOST_ROOTS:
        return f"the roots found for {subject} could not be verified; {advice}"
    if gap > _COINCIDENT:
        return f"the roots of {subject} give a wavefunction that vanishes within rounding; {advice}"
    if n_magnons > phases.MAX_EXTENDED:
        return (
            f"the real roots of {subject} coincide as far as doubles can tell; {advice}, or a shorter chain"
        )
    return f"the real roots of {subject} coincide, which gives no wavefunction; {advice}; {_COMPLEX}"
