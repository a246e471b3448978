"""Eigenstates of the open chain whose momenta are all real, from their quantum numbers.

With k = π − p in (0, π) and the ring's scattering phase θ, the Bethe equations read

    (N + 1) k_a + ω_α(k_a) + ω_β(k_a) − ½ Σ_{b≠a} (θ(k_a, k_b) + θ(k_a, −k_b)) = π I_a,

where ω_α(k) = arg(1 + α e^{−ik}) lies in (−π, π).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import InputError, SolverError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import memory
from .. import phases
from ..phases import Floats
from ..real.quantum_numbers import as_floats, refuse_repeats
from ..solution import Solution
from .equations import end_terms
from .refine import refined

_BYTES_PER_PAIR = 120
_TOLERANCE = 1e-10
# Roots nearer than this part of the spacing π/N, to each other or to 0 or π, are left to extended precision.
_APART = 1e-5


def counting(h: Hamiltonian, k: Floats) -> Floats:
    """The left sides, which are π I_a at a solution."""
    value = end_terms(h, k)[0]
    if h.delta == 0:
        return value
    theta = phases.phase(h.delta, k[:, None], k) + phases.phase(h.delta, k[:, None], -k)
    np.fill_diagonal(theta, 0)
    return value - theta.sum(axis=1) / 2


def jacobian(h: Hamiltonian, k: Floats) -> Floats:
    """The derivatives of the left sides by k."""
    direct, mirrored = (phases.slope(h.delta, k[:, None], sign * k) / 2 for sign in (1, -1))
    np.fill_diagonal(direct, 0)
    np.fill_diagonal(mirrored, 0)
    matrix = (direct - mirrored).T.copy()
    np.fill_diagonal(matrix, end_terms(h, k)[1] - (direct + mirrored).sum(axis=1))
    return matrix


def _rounding(h: Hamiltonian, k: Floats, matrix: Floats) -> Floats:
    return 4 * phases.EPSILON * (h.n_sites * k + np.pi * (len(k) + 2) + abs(matrix) @ k)


def _newton(h: Hamiltonian, k: Floats, numbers: Floats) -> Floats | None:
    """The solution that damped steps reach within (0, π), if its roots are distinct."""
    mismatch = counting(h, k) - np.pi * numbers
    for _ in range(60):
        matrix = jacobian(h, k)
        try:
            step = np.linalg.solve(matrix, mismatch)
        except np.linalg.LinAlgError:
            return None
        if (abs(mismatch) <= _rounding(h, k, matrix)).all():
            return k - step if _are_apart(h, k - step) else None
        for length in 0.5 ** np.arange(8):
            moved = np.clip(k - length * step, k / 4, np.pi - (np.pi - k) / 4)
            trial = counting(h, moved) - np.pi * numbers
            if np.linalg.norm(trial) < np.linalg.norm(mismatch):
                break
        else:
            return None
        k, mismatch = moved, trial
        if min(k.min(), np.pi - k.max()) * h.n_sites < _APART:
            return None
    return None


def _are_apart(h: Hamiltonian, k: Floats) -> bool:
    return bool(np.diff(np.sort(k), prepend=0, append=np.pi).min() * h.n_sites > _APART)


def _candidates(h: Hamiltonian, numbers: Floats) -> Iterator[Floats | None]:
    """Solutions from free magnons and from the Ising limit, and by continuation from the nearer."""
    free = np.pi * numbers / (h.n_sites + 1)
    ising = np.pi * numbers / max(h.n_sites - len(numbers) + 2, numbers.max() + 1)
    for start in (free, ising) if abs(h.delta) < 1 else (ising, free):
        yield _newton(h, start, numbers)
    if len(numbers) <= phases.MAX_EXTENDED and h.delta != 0:
        k: Floats | None = free if abs(h.delta) < 1 else ising
        for part in np.linspace(0, 1, 13)[1:]:
            delta = h.delta * part if abs(h.delta) < 1 else h.delta / part
            ends = (delta - (h.delta - field) * part for field in (h.left_field, h.right_field))
            if k is not None:
                k = _newton(
                    replace(h, delta=delta, left_field=next(ends), right_field=next(ends)), k, numbers
                )
        yield k


@np.errstate(all="ignore")
def real_roots(h: Hamiltonian, numbers: Floats) -> Roots | None:
    """The distinct real roots that have these quantum numbers, if they are found and regular."""
    if len(numbers) == 0:
        return Roots(np.empty(0), "momenta", h.delta)
    require_pairs(len(numbers))
    for k in _candidates(h, numbers):
        if k is not None and (roots := _accepted(h, k)) is not None:
            return roots
    return None


def require_pairs(n_roots: int) -> None:
    """Refuse more roots than leave room for a table of their pairs."""
    memory.require(_BYTES_PER_PAIR * n_roots**2, f"solving for {n_roots} roots", "use fewer magnons")


def _accepted(h: Hamiltonian, k: Floats) -> Roots | None:
    if len(k) > phases.MAX_EXTENDED:
        matrix = jacobian(h, k)
        errors = np.linalg.norm(np.linalg.inv(matrix) * _rounding(h, k, matrix), axis=1)
        return Roots(np.pi - k, "momenta", h.delta) if errors.max() < _TOLERANCE else None
    x = Roots(-k, "momenta", h.delta)
    with extended.precision(128):
        start = extended.balls((-value).mid() for value in x.x())
    roots = refined(h, start)
    if roots is None or np.iscomplexobj(roots.momenta):
        return None
    return roots if abs(np.pi - roots.momenta - k).max() < 1e-9 else None


def _checked(h: Hamiltonian, values: object) -> Floats:
    numbers = as_floats(h, values)
    if (wrong := (numbers % 1 != 0) | (numbers < 1) | (numbers > h.n_sites)).any():
        raise InputError(
            f"on an open chain the quantum numbers are integers from 1 to N = {h.n_sites}, "
            f"not {numbers[wrong][0]:.15g}"
        )
    refuse_repeats(numbers, None)
    return numbers


def numbered_solution(h: Hamiltonian, quantum_numbers: object) -> Solution:
    """The real roots of a user's quantum numbers, with momenta in (0, π) and in the same order.

    Raises
    ------
    InputError
        If the quantum numbers are not distinct integers from 1 to N.
    SolverError
        If no real roots are found for them.
    """
    numbers = _checked(h, quantum_numbers)
    if (roots := real_roots(h, numbers)) is not None:
        return Solution(roots, numbers)
    advice = "choose lower ones"
    n_bound = sum(field - h.delta >= 1 for field in (h.left_field, h.right_field))
    if 2 * len(numbers) > h.n_sites:
        advice = "describe the state by its N − M up spins, with flipped=True"
    elif n_bound and (numbers.min() <= n_bound or h.delta < -0.5):
        advice = "the lowest ones belong to magnons that are bound to an end, so choose higher ones"
    raise SolverError(
        f"no distinct real roots were found for these {len(numbers)} quantum numbers on the open chain of "
        f"N = {h.n_sites}, Δ = {h.delta}; {advice}; for complex roots use ground_state, "
        "eigenstate(momenta=…) or eigenstates"
    )
