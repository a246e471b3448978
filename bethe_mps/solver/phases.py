"""The scattering phase of two magnons and its slopes, in the variable k = π − p.

    s_ab = 2 exp(−i(k_a + k_b)/2) (u_ab + i v_ab),      θ_ab = 2 arctan(v_ab / u_ab),
    u_ab = cos((k_a + k_b)/2) + Δ cos((k_a − k_b)/2),   v_ab = Δ sin((k_a − k_b)/2).

Functions that say so take object arrays of balls as well as doubles.
"""

from typing import Any

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots

Floats = NDArray[np.float64]

#: Up to this many roots are held, and their formulas evaluated, in extended precision.
MAX_EXTENDED = 32
EPSILON = float(np.finfo(float).eps)


def _weights(delta: float, like: NDArray[Any]) -> tuple[Any, Any, Any]:
    """1 + Δ, 1 − Δ and Δ, divided by max(1, |Δ|) so that no square overflows."""
    value = acb(delta) if like.dtype == object else delta
    scale = max(1.0, abs(delta))
    return (1 + value) / scale, (1 - value) / scale, value / scale


def amplitude_parts(delta: float, k_a: NDArray[Any], k_b: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """u_ab and v_ab over max(1, |Δ|), broadcast, for doubles or balls. Nothing cancels near Δ = −1."""
    plus, minus, scaled = _weights(delta, k_a)
    u = np.cos(k_a / 2) * plus * np.cos(k_b / 2) - np.sin(k_a / 2) * minus * np.sin(k_b / 2)
    return u, np.sin((k_a - k_b) / 2) * scaled


def phase(delta: float, k_a: Floats, k_b: Floats) -> Floats:
    """θ_ab, broadcast: the principal branch for |Δ| < 1, and otherwise the continuous one."""
    u, v = amplitude_parts(delta, k_a, k_b)
    theta = 2 * np.arctan2(np.where(u < 0, -v, v), abs(u))
    if abs(delta) >= 1:
        # The continuous branch stays within π of k_a − k_b.
        theta += 2 * np.pi * np.rint((k_a - k_b - theta) / (2 * np.pi))
    return theta


def slope(delta: float, k_a: NDArray[Any], k_b: NDArray[Any]) -> NDArray[Any]:
    """∂θ_ab/∂k_a = Δ (Δ + cos k_b) / (u_ab² + v_ab²), broadcast, for doubles or balls."""
    u, v = amplitude_parts(delta, k_a, k_b)
    if delta == 0:
        return v
    plus, minus, scaled = _weights(delta, k_a)
    cosine, sine = np.cos(k_b / 2), np.sin(k_b / 2)
    with np.errstate(all="ignore"):
        return (cosine * cosine * plus - sine * sine * minus) * scaled / (u * u + v * v)


def counting(h: Hamiltonian, k: Floats) -> Floats:
    """N k_a − Σ_b θ_ab, for one set of roots or one in each row."""
    return h.n_sites * k - phase(h.delta, k[..., :, None], k[..., None, :]).sum(axis=-1)


def jacobian(h: Hamiltonian, k: NDArray[Any]) -> NDArray[Any]:
    """Gaudin's matrix ∂(N k_a − Σ_c θ_ac)/∂k_b, for doubles or balls, of one set of roots or of each row."""
    slopes, a = slope(h.delta, k[..., :, None], k[..., None, :]), np.arange(k.shape[-1])
    slopes[..., a, a] = 0
    slopes[..., a, a] = h.n_sites - slopes.sum(axis=-1)
    return slopes.swapaxes(-1, -2)


def ising_limit(h: Hamiltonian, targets: Floats) -> Floats:
    """The roots at which `counting` equals `targets` at infinite |Δ|, where θ_ab = k_a − k_b."""
    mean = targets.mean(axis=-1, keepdims=True)
    return mean / h.n_sites + (targets - mean) / max(1, h.n_sites - targets.shape[-1])


def ball_mismatch(h: Hamiltonian, k: extended.Balls) -> extended.Balls:
    """N k_a − Σ_b θ_ab + φ − 2π I_a with the nearest allowed I_a, for real or complex balls."""
    i = acb(0, 1)
    sign = (-1) ** ((h.n_sites - len(k) + 1) % 2)
    factors = np.exp(k * h.n_sites * i) * acb(0, h.twist).exp() * sign
    if h.delta != 0:
        u, v = amplitude_parts(h.delta, k[:, None], k)
        ratios = (u - v * i) / (u + v * i)
        np.fill_diagonal(ratios, 1)
        factors = factors * ratios.prod(axis=1)
    return extended.balls(factor.mid().log() / i if factor.is_finite() else factor for factor in factors)


def working_bits(h: Hamiltonian, roots: Roots) -> int:
    """A precision at which formulas lose none of the roots' digits."""
    return 2 * roots.bits + 128 + h.n_sites.bit_length()


def ball_k(roots: Roots) -> extended.Balls:
    """k_a = π − p_a at the working precision, modulo 2π."""
    return extended.balls(acb(0, 1) * (-x).mid().log() for x in roots.x())


def double_k(roots: Roots) -> NDArray[Any]:
    """k_a = π − p_a in doubles."""
    # sin(π) is the part of π that its double lacks.
    return np.pi - roots.momenta + np.sin(np.pi)
