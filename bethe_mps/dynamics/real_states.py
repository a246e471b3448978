"""Newton's method on N k_a − Σ_b θ_ab + φ = 2π I_a for many sets of a few real roots at once.

A set of quantum numbers is a row of *levels* from 0 to N − 1, which count I_a upwards from about −N/2.
"""

import cmath

import numpy as np
from numpy.typing import NDArray

from ..model.hamiltonian import Hamiltonian
from ..solver import phases
from ..solver.phases import Floats

Levels = NDArray[np.int64]

_MOST_STEPS = 25
_LONGEST_STEP = 0.5
# Convergence is quadratic, so a step this short leaves only rounding.
_LAST_STEP = 1e-10
# Equal roots solve the equations too, and give no state.
_LEAST_GAP = 1e-9


def _lowest_target(h: Hamiltonian, n_magnons: int) -> float:
    """2π I − φ at level 0."""
    number = (h.n_sites - n_magnons + 1) % 2 / 2 - h.n_sites // 2
    return 2 * np.pi * number - cmath.phase(cmath.exp(1j * h.twist))


def _reduced(angles: Floats) -> Floats:
    return angles - 2 * np.pi * np.rint(angles / (2 * np.pi))


def levels_of(h: Hamiltonian, k: Floats) -> Levels:
    """The nearest levels of each row of roots, sorted. Some solutions have a level twice."""
    turns = (phases.counting(h, _reduced(k)) - _lowest_target(h, k.shape[1])) / (2 * np.pi)
    return np.sort(np.rint(turns).astype(np.int64) % h.n_sites, axis=1)


def _solved(matrices: Floats, vectors: Floats) -> Floats:
    """One solution for each row: NaN where its matrix is singular."""
    usable = np.isfinite(np.linalg.slogdet(np.nan_to_num(matrices, nan=0, posinf=0, neginf=0))[1])
    usable &= np.isfinite(matrices).all(axis=(1, 2))
    solutions = np.full(vectors.shape, np.nan)
    solutions[usable] = np.linalg.solve(matrices[usable], vectors[usable, :, None])[:, :, 0]
    return solutions


def _newton(h: Hamiltonian, k: Floats, targets: Floats | None) -> Floats:
    """Without targets, each step makes for the nearest levels."""
    found, rows = np.full(k.shape, np.nan), np.arange(len(k))
    for _ in range(_MOST_STEPS):
        if targets is None:
            mismatch = _reduced(phases.counting(h, k) - _lowest_target(h, k.shape[1]))
        else:
            mismatch = phases.counting(h, k) - targets[rows]
        steps = _solved(phases.jacobian(h, k), mismatch)
        sizes = abs(steps).max(axis=1)
        k = k - steps / np.maximum(1, sizes / _LONGEST_STEP)[:, None]
        found[rows[sizes < _LAST_STEP]] = k[sizes < _LAST_STEP]
        k, rows = k[sizes >= _LAST_STEP], rows[sizes >= _LAST_STEP]
        if not len(rows):
            break
    gaps = abs(np.sin((found[:, :, None] - found[:, None, :]) / 2)) + np.eye(k.shape[1])
    found[~(gaps.min(axis=(1, 2)) > _LEAST_GAP)] = np.nan
    return found


def solve(h: Hamiltonian, levels: Levels) -> Floats:
    """The roots of each row of levels, or NaN where no distinct real ones are found."""
    targets = 2 * np.pi * levels + _lowest_target(h, levels.shape[1])
    starts = [targets / h.n_sites, phases.ising_limit(h, targets)]
    found = np.full(levels.shape, np.nan)
    with np.errstate(all="ignore"):
        for start in starts if abs(h.delta) < 1 else starts[::-1]:
            if (rows := np.isnan(found[:, 0])).any():
                found[rows] = _newton(h, start[rows], targets[rows])
    return found


def solve_near(h: Hamiltonian, guesses: Floats) -> Floats:
    """As `solve`, from each row of approximate roots, whatever branch of θ they lie on."""
    with np.errstate(all="ignore"):
        return _newton(h, guesses, None)


def uncertainty(h: Hamiltonian, k: Floats, random: np.random.Generator) -> Floats:
    """For each solution, a random move of the size that rounding can cause."""
    noise = phases.EPSILON * random.choice([-1, 1], (2, *k.shape)) * random.uniform(1, 2, (2, *k.shape))
    with np.errstate(all="ignore"):
        rounding = noise[0] * (h.n_sites * abs(k) + np.pi * k.shape[1])
        return _solved(phases.jacobian(h, k), rounding) + noise[1] * np.maximum(1, abs(k))
