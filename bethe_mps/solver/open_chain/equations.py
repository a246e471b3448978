"""How well roots solve the open chain's Bethe equations, which `factors` writes out."""

import math

import numpy as np
from flint import acb

from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...model.scattering import resolved
from ...runtime import memory
from .. import phases
from ..factors import logarithms
from ..phases import Floats
from .factors import couplings_of, factors_of

_BITS = 256
# A limit is solved at an α that is nearer to the chain's than this.
_MOVED = 1e-20
# Pairs of roots that one check of many real roots may visit.
_PAIRS = 2**18


def residual(h: Hamiltonian, roots: Roots) -> float:
    """The largest |ln(left side / right side)|, and infinity where a side is singular.

    Roots that solve the equations far better at a left field within 1e-20 of the chain's, as those of a limit
    do, are judged there.
    """
    memory.require(3000 * len(roots) ** 2, f"checking {len(roots)} complex roots", "use fewer magnons")
    f = factors_of(h.n_sites, len(roots), is_symmetric=False, is_free=h.delta == 0)
    couplings = couplings_of(h)
    used = (f.powers[0] != 0) & (f.kinds != 1) & (f.kinds != 2)

    def values() -> Balls:
        c = f.coefficients(couplings, in_balls=True)
        return f.terms(c, np.append(roots.x(), acb(1)))[0][used]

    with extended.precision(_BITS + 2 * h.n_sites.bit_length()):
        factors, rest = resolved(values, roots.bits), np.full(len(roots) + 1, acb(1))
        for rows, powers in zip((f.first, f.second), f.powers, strict=True):
            np.multiply.at(rest, rows[used], factors ** powers[used].astype(object))
    with extended.precision(_BITS + 2 * roots.bits):
        x, rest, alpha = roots.x(), extended.midpoints(rest[:-1]), couplings[1]
        error = _largest_error(x, rest, alpha)
        # The α that each equation asks for, and how little that depends on the rest of the equation.
        asked = (rest * x - 1) / (rest - x)
        best = asked[logarithms(rest * (1 - x * x) / (rest - x) ** 2).real.argmin()].mid()
        if (moved := abs(complex(best - alpha))) < _MOVED:
            error = min(error, max(moved, _largest_error(x, rest, best)))
    return error


def _largest_error(x: Balls, rest: Balls, alpha: acb) -> float:
    sides = rest * (x - alpha) / (1 - alpha * x)
    if not all(side.is_finite() and side.mid() != 0 for side in sides):
        return math.inf
    with extended.precision(_BITS):
        return max(abs(complex((+side).mid().log())) for side in sides)


def end_terms(h: Hamiltonian, k: Floats) -> tuple[Floats, Floats]:
    """(N + 1) k + ω_α + ω_β in the equations of `real`, and its derivative."""
    value, slope = (h.n_sites + 1) * k, np.full(len(k), h.n_sites + 1.0)
    for field in h.left_field, h.right_field:
        alpha = h.delta - field
        along = (1 + alpha) * np.cos(k / 2) ** 2 + (1 - alpha) * np.sin(k / 2) ** 2
        across = -alpha * np.sin(k)
        value += np.arctan2(across, along)
        size = np.hypot(along, across)
        slope += along / size / size - 1
    return value, slope


def momentum_error(h: Hamiltonian, k: Floats) -> float:
    """The least shift of the real momenta that would explain each equation's error, at its largest.

    Above 512 roots a sample of the equations is checked, evenly spaced in the order of k.
    """
    k = np.sort(abs(np.angle(np.exp(1j * k))))
    rows = np.unique(np.linspace(0, len(k) - 1, min(max(7, _PAIRS // len(k)), len(k))).round().astype(int))
    errors = []
    with np.errstate(all="ignore"):
        for a, value, slope in zip(rows, *end_terms(h, k[rows]), strict=True):
            here, others = k[a : a + 1], np.concatenate([np.delete(k, a), -np.delete(k, a)])
            if h.delta != 0:
                value -= phases.phase(h.delta, here, others).sum() / 2
                slopes = abs(phases.slope(h.delta, here, others)) + abs(phases.slope(h.delta, others, here))
                slope = abs(slope) + slopes.sum() / 2
            errors.append(abs(math.remainder(value, np.pi) / slope))
    return float(max(errors)) if np.isfinite(errors).all() else math.inf
