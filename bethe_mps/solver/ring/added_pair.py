"""Where real roots move when a singular pair joins them.

A user may name a singular state as the real roots of the state with two magnons fewer, and the pair x = 0, ∞.
The pair adds the phase 2 arg(1 + 2Δ e^{ik}) to the equation of each real root. At a high filling that moves
the outer roots by more than their spacing, so the solution that is meant is not the nearest one. It is the
one in which they keep their quantum numbers.
"""

import math

import numpy as np

from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from .. import phases
from ..approximate_roots import NEARLY_REAL, POLE
from ..phases import Floats
from ..real import quantum_numbers

# The pair's phase is switched on in so many stages, each with two steps of Newton's method.
_STAGES = 12


def _pair_phase(delta: float, k: Floats) -> tuple[Floats, Floats]:
    """The phase, on the branch that vanishes at k = 0, and its slope."""
    term = 2 * delta * np.exp(1j * k)
    return 2 * np.angle((1 + term) * (1 if delta >= -0.5 else -1)), 2 * (term / (1 + term)).real


def _step(h: Hamiltonian, k: Floats, errors: Floats, part: float) -> Floats:
    jacobian = phases.jacobian(h, k) - part * np.diag(_pair_phase(h.delta, k)[1])
    return np.linalg.lstsq(jacobian, errors)[0] if np.isfinite(jacobian).all() else k * np.nan


def making_room(h: Hamiltonian, x: Balls, allowed: Floats) -> Balls | None:
    """The roots after that move, if within `allowed` the real ones are a solution only without the pair."""
    logs = np.log(extended.to_complex(x))
    is_real = abs(logs.real) < NEARLY_REAL
    poles = np.sort(logs.real[~is_real])
    if h.is_open or not is_real.any() or len(poles) != 2 or min(-poles[0], poles[1]) < POLE / 8:
        return None
    k = -np.angle(-np.exp(logs[is_real]))
    lacking = math.tau * quantum_numbers.nearest(h, k)[1]
    with_pair = np.angle(np.exp(1j * (lacking - _pair_phase(h.delta, k)[0])))
    is_near = [(abs(_step(h, k, *both)) <= allowed[is_real]).all() for both in ((lacking, 0), (with_pair, 1))]
    if is_near != [True, False]:
        return None
    targets = phases.counting(h, k) - lacking
    for part in [*np.linspace(0, 1, _STAGES + 1)[1:].repeat(2), 1, 1]:
        k = k - _step(h, k, phases.counting(h, k) - part * _pair_phase(h.delta, k)[0] - targets, part)
        if not np.isfinite(k).all():
            return None
    moved = x.copy()
    moved[is_real] = extended.balls(-np.exp(-1j * k))
    return moved
