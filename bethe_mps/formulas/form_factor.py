"""Normalised one-site matrix elements between a ring's eigenstates with real roots, with their phase.

For n roots y, the element is Y^{2−n} times the determinant of `slavnov`, where Y = Π y_a. That of σ⁻ has a
further sign (−1)^{n−1}. Moving the operator by j sites multiplies the element by (Π x / Π y)^j.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..errors import PrecisionError
from ..model.hamiltonian import Hamiltonian
from ..model.operators import Matrix
from ..model.roots import Roots
from ..runtime import memory
from ..solver import phases
from ..solver.ring.deviations import Complexes, Ring, linearise, ring_of
from .slavnov import log_element

# A tenth of the promised accuracy, as a few probes only sample the error.
_TOLERANCE = 1e-11
_N_PROBES = 2
# In units of 1/N, how near the roots of one state must be when it is given twice.
_SAME_ROOT = 1e-6


class _Sample(NamedTuple):
    x: Complexes
    log_norm: float


def _x(roots: Roots) -> Complexes:
    return -np.exp(-1j * phases.double_k(roots).real)


def _samples(ring: Ring, x: Complexes, random: np.random.Generator) -> list[_Sample]:
    """The state, and again after each of a few steps of Newton's method, nudged by their rounding."""
    samples, (links, step) = [], np.empty((2, len(x)), dtype=complex)
    for _ in range(1 + _N_PROBES):
        samples.append(_Sample(x, linearise(ring, x, np.zeros(len(x), dtype=bool), links, step) / 2))
        x = x * np.exp(1j * (2 * phases.EPSILON * random.normal(size=len(x)) - step.imag))
    return samples


def _at_origin(h: Hamiltonian, y: Complexes, x: Complexes) -> complex:
    """⟨y| n_0 |x⟩ or ⟨y| σ⁻_0 |x⟩, whichever the numbers of roots allow."""
    memory.require(120 * len(y) ** 2, f"the determinant of {len(y)} roots", "use fewer magnons")
    ring, random, values = ring_of(h.n_sites, h.delta, h.twist, y), np.random.default_rng(0), []
    real, links = np.zeros(len(y), dtype=bool), np.ones(len(x), dtype=complex)
    with np.errstate(all="ignore"):
        for bra, ket in zip(_samples(ring, y, random), _samples(ring, x, random), strict=True):
            logarithm = log_element(ring, ket.x, real, links, bra.x, real) - bra.log_norm - ket.log_norm
            values.append(np.exp(logarithm))
    if not all(abs(value - values[0]) < _TOLERANCE for value in values):
        raise PrecisionError(
            f"the determinant of these two states of {len(y)} roots is too ill-conditioned to give their "
            "matrix element to 1e-10, as when both have a root at infinity: move Δ or the twist a little"
        )
    total = _nearest_momentum(h, y)
    return complex(values[0]) * cmath.exp(1j * (2 - len(y)) * total) * (-1) ** (len(x) * (len(y) - len(x)))


def _level(h: Hamiltonian, x: Complexes) -> int:
    """The integer k of the total momentum (2πk + Mφ)/N."""
    return round((math.fsum(np.angle(x)) * h.n_sites - len(x) * _twist(h)) / math.tau) % h.n_sites


def _twist(h: Hamiltonian) -> float:
    return cmath.phase(cmath.exp(1j * h.twist))


def _nearest_momentum(h: Hamiltonian, x: Complexes) -> float:
    return (math.tau * _level(h, x) + len(x) * _twist(h)) / h.n_sites


def _overlap(h: Hamiltonian, y: Complexes, x: Complexes) -> int:
    """0 for different states, and otherwise the sign of the permutation between their roots."""
    if not len(x):
        return 1
    matches = abs(y[:, None] - x) * h.n_sites < _SAME_ROOT
    return round(np.linalg.det(matches)) if matches.any(axis=1).all() else 0


def element(h: Hamiltonian, bra: Roots, site: int, operator: Matrix, ket: Roots) -> complex:
    """⟨bra| O_site |ket⟩, where the numbers of roots differ by at most one."""
    if len(bra) < len(ket):
        return element(h, ket, site, operator.conj().T, bra).conjugate()
    y, x = _x(bra), _x(ket)
    gained, change = _level(h, y) - _level(h, x), len(y) - len(x)
    if not change and not gained:
        # Every site has an equal share of Σ O_j, which is a number.
        return _overlap(h, y, x) * (operator[0, 0] + (operator[1, 1] - operator[0, 0]) * len(x) / h.n_sites)
    factor = operator[1, 0] if change else operator[1, 1] - operator[0, 0]
    angle = (math.tau * (gained * site % h.n_sites) + change * _twist(h) * site) / h.n_sites
    return factor * cmath.exp(-1j * angle) * _at_origin(h, y, x) if factor else 0j


def flip_parity(h: Hamiltonian, roots: Roots) -> int | None:
    """The sign that reversing every spin gives a half-filled state with no twist, or None if it has none.

    It is (−1)^M Π e^{2λ_a}, where e^{2λ} = (qx − 1)/(x − q) and Δ = (q + 1/q)/2. Roots at infinity, which
    come with multiplets, leave it open.
    """
    x, q = _x(roots), h.delta + cmath.sqrt(h.delta - 1) * cmath.sqrt(h.delta + 1)
    if 2 * len(x) != h.n_sites or abs(_twist(h)) > 0 or min(abs(x - q).min(), abs(x - 1 / q).min()) < 1e-9:
        return None
    value = (-1) ** len(x) * np.exp(np.log((q * x - 1) / (x - q)).sum())
    return round(value.real) if abs(value**2 - 1) < 1e-6 else None
