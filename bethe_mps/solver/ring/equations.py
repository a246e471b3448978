"""How well roots solve the ring's Bethe equations."""

import math

import numpy as np
from flint import acb

from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...model.scattering import xxz_amplitudes
from ...runtime import memory
from .. import phases
from ..phases import Floats

# Pairs of roots that one check of many real roots may visit.
_PAIRS = 2**18
_FEWEST_ROWS = 7
_RESIDUAL_BITS = 256


def residual(h: Hamiltonian, roots: Roots) -> float:
    """The largest |ln(left side / right side)|, and infinity where a side is singular."""
    memory.require(1000 * len(roots) ** 2, f"checking {len(roots)} complex roots", "use fewer magnons")
    with extended.precision(_RESIDUAL_BITS + 2 * h.n_sites.bit_length()):
        # Each s_ab has that relative accuracy however small it is, so the roots' own length costs little.
        s = np.full((len(roots), len(roots)), acb(1)) if h.delta == 0 else xxz_amplitudes(roots)
        sides = roots.x() ** h.n_sites * (s / s.T).prod(axis=1) * acb(0, -h.twist).exp()
        sides *= (-1) ** (len(roots) - 1)
        errors = np.array([abs(complex(side.mid().log())) if side.is_finite() else np.inf for side in sides])
    return float(errors.max()) if np.isfinite(errors).all() else math.inf


def momentum_error(h: Hamiltonian, k: Floats) -> float:
    """The least shift of the real momenta that would explain each equation's error, at its largest.

    Each equation is summed term by term. Above 512 roots a sample of them is checked: evenly spaced in the
    order of k, and the two outermost at each end.
    """
    k = np.sort(k)
    n_rows = max(_FEWEST_ROWS, _PAIRS // len(k))
    rows = np.unique([1, len(k) - 2, *np.linspace(0, len(k) - 1, min(n_rows, len(k))).round().astype(int)])
    offset = math.atan2(math.sin(h.twist), math.cos(h.twist)) + np.pi * ((h.n_sites - len(k) + 1) % 2)
    errors = []
    for a in rows:
        here, others = k[a : a + 1], np.delete(k, a)
        mismatch = h.n_sites * k[a] - phases.phase(h.delta, here, others).sum() + offset
        slopes = abs(phases.slope(h.delta, here, others)) + abs(phases.slope(h.delta, others, here))
        errors.append(abs(math.remainder(mismatch, 2 * np.pi)) / (h.n_sites + slopes.sum()))
    return float(max(errors)) if np.isfinite(errors).all() else math.inf
