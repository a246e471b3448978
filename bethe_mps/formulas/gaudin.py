"""The norm of an eigenstate with real roots, by Gaudin's formula

    ‖Ψ‖² = det(J) Π_{a>b} |s_ab|²,

where J is the Jacobian in p of the phase of x_a^N Π_b s_ab / s_ba.
"""

import math
from typing import Any

import numpy as np
from flint import acb, acb_mat
from numpy.typing import NDArray

from ..errors import InputError, PrecisionError, ZeroStateError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..model.scattering import default_amplitudes
from ..runtime import memory
from ..solver import phases
from ..solver.phases import Floats

_TOLERANCE = 1e-10
# At Δ = 0 a pair with |s_ab| below this has p_a + p_b = π within rounding.
_FREE_PAIR = 1e-14
_VANISHES = "the wavefunction of these roots vanishes, so it has no norm: choose distinct roots"


def squared_amplitudes(delta: float, k: NDArray[Any]) -> NDArray[Any]:
    """|s_ab|² over max(1, |Δ|)², with ones on the diagonal, for doubles or balls."""
    u, v = phases.amplitude_parts(delta, k[:, None], k)
    squares = (u * u + v * v) * 4
    np.fill_diagonal(squares, acb(1) if k.dtype == object else 1)
    return squares


def log_norm_from(delta: float, jacobian: NDArray[Any], squares: NDArray[Any]) -> float:
    """ln ‖Ψ‖ from J and the `squared_amplitudes`, for doubles or balls. The caller judges its accuracy."""
    if jacobian.dtype == object:
        log_determinant = float(abs(acb_mat(jacobian.tolist()).det().mid()).log())
        log_squares = float(np.log(squares).sum().real)
    else:
        log_determinant = np.linalg.slogdet(jacobian)[1]
        log_squares = math.fsum(np.log(squares).sum(axis=1))
    log_scale = len(squares) * (len(squares) - 1) * math.log(max(1.0, abs(delta)))
    return float(log_determinant + log_squares / 2 + log_scale) / 2


def _check(roots: Roots) -> None:
    if np.iscomplexobj(roots.momenta) or roots.scattering is not None:
        raise InputError("Gaudin's formula is used only for real momenta with the XXZ scattering amplitude")
    memory.require(48 * len(roots) ** 2, f"the Gaudin matrix of {len(roots)} roots", "use fewer magnons")
    if roots.values.dtype != object and len(np.unique(roots.momenta)) < len(roots):
        raise ZeroStateError(_VANISHES)


def gaudin_matrix(h: Hamiltonian, roots: Roots) -> Floats:
    """The M × M matrix J of real roots. Each column sums to N."""
    _check(roots)
    if len(roots) > phases.MAX_EXTENDED:
        return phases.jacobian(h, phases.double_k(roots))
    with extended.precision(phases.working_bits(h, roots)):
        return extended.to_complex(phases.jacobian(h, phases.ball_k(roots))).real


def gaudin_log_norm(h: Hamiltonian, roots: Roots) -> float:
    """ln ‖Ψ‖ of the unnormalised wavefunction, for real roots that solve the Bethe equations.

    At Δ = 0, if some s_ab vanishes, Ψ is the Slater determinant: every s_ab is taken as 1.
    """
    _check(roots)
    if len(roots) == 0:
        return 0.0
    value = _in_doubles(h, roots) if len(roots) > phases.MAX_EXTENDED else _in_balls(h, roots)
    if not math.isfinite(value):
        raise ZeroStateError(_VANISHES)
    return value


def _in_balls(h: Hamiltonian, roots: Roots) -> float:
    with extended.precision(phases.working_bits(h, roots)):
        determinant = acb_mat(phases.jacobian(h, phases.ball_k(roots)).tolist()).det()
        # For real momenta |s_ab| = |s_ba|, so the whole table gives each pair twice.
        return float(math.prod(map(abs, default_amplitudes(roots).flat), start=abs(determinant)).log()) / 2


def _in_doubles(h: Hamiltonian, roots: Roots) -> float:
    k = phases.double_k(roots)
    squares = squared_amplitudes(h.delta, k)
    if h.delta == 0 and squares.min() < _FREE_PAIR**2:
        return len(k) * math.log(h.n_sites) / 2
    with np.errstate(all="ignore"):
        value = log_norm_from(h.delta, phases.jacobian(h, k), squares)
        rounding = 4 * phases.EPSILON * np.linalg.norm((1 / np.sqrt(squares)).sum(axis=1))
    if rounding > _TOLERANCE * max(1.0, abs(value)):
        raise PrecisionError(
            f"these {len(k)} roots lie too close for doubles to give their norm: use at most "
            f"{phases.MAX_EXTENDED} magnons, or a shorter chain"
        )
    return value
