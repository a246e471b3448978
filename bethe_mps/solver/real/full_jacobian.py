"""Newton's method on N k_a − Σ_b θ_ab = t_a with the full Jacobian, for any real roots.

A step costs O(M³). The targets are t_a = 2π I_a − φ.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.hamiltonian import Hamiltonian
from .. import phases
from ..phases import Floats

#: The most roots whose full Jacobian is formed.
MOST_ROOTS = 2048
# With more roots than this, steps are costly and a search that stalls is given up early.
_MOST_SEARCHED_FULLY = 256
_MOST_STEPS = 40


def _rounding(h: Hamiltonian, k: Floats, jacobian: Floats) -> Floats:
    """The error that rounding leaves in each equation."""
    return 4 * phases.EPSILON * (h.n_sites * abs(k) + np.pi * len(k) + abs(jacobian) @ abs(k))


def newton(h: Hamiltonian, k: Floats, targets: Floats, *, most_steps: int = _MOST_STEPS) -> Floats | None:
    """The solution that damped steps reach from `k`, if they reach one."""
    mismatch = phases.counting(h, k) - targets
    shortest = 2.0**-12 if len(k) <= _MOST_SEARCHED_FULLY else 2.0**-3
    for _ in range(most_steps):
        jacobian = phases.jacobian(h, k)
        if not np.isfinite(jacobian).all():
            return None
        try:
            step = np.linalg.solve(jacobian, mismatch)
        except np.linalg.LinAlgError:
            return None
        converged = (abs(mismatch) <= _rounding(h, k, jacobian)).all()
        length = 1 / max(1.0, abs(step).max())
        while True:
            trial = phases.counting(h, moved := k - length * step) - targets
            if np.linalg.norm(trial) < (1 - length / 4) * np.linalg.norm(mismatch):
                break
            if converged:
                return k
            if not (length := length / 2) >= shortest:
                return None
        if converged:
            return moved
        k, mismatch = moved, trial
    return None


def uncertainty(h: Hamiltonian, k: Floats) -> float:
    """How far rounding may have moved a solution: large where the Jacobian is singular."""
    jacobian = phases.jacobian(h, k)
    try:
        return float(np.linalg.norm(np.linalg.inv(jacobian) * _rounding(h, k, jacobian), axis=1).max())
    except np.linalg.LinAlgError:
        return np.inf


def _continued(h: Hamiltonian, targets: Floats) -> Floats | None:
    """Follow the solution from Δ = 0, or for |Δ| ≥ 1 from the Ising limit."""
    is_gapless = abs(h.delta) < 1
    k = targets / h.n_sites if is_gapless else phases.ising_limit(h, targets)
    done, stride = 0.0, 0.25
    for _ in range(60):
        goal = min(1.0, done + stride)
        if is_gapless:
            delta = h.delta if goal == 1 else np.sin(goal * np.arcsin(h.delta))
        else:
            delta = np.sign(h.delta) * min(abs(h.delta), 1e100) / goal
        if (found := newton(replace(h, delta=delta), k, targets, most_steps=10)) is not None:
            if goal == 1:
                return found
            k, done, stride = found, goal, min(2 * stride, 0.25)
        elif (stride := (goal - done) / 3) < 1e-3 * (1 - done):
            break
    return None


def solutions(h: Hamiltonian, targets: Floats) -> Iterator[Floats]:
    """Solutions from one starting point after another. They may be spurious, with equal roots."""
    free, ising = targets / h.n_sites, phases.ising_limit(h, targets)
    starts = [free, ising] if abs(h.delta) <= 1 else [ising, free]
    for start in starts:
        if (k := newton(h, start, targets)) is not None:
            yield k
    if len(targets) <= _MOST_SEARCHED_FULLY and (k := _continued(h, targets)) is not None:
        yield k
