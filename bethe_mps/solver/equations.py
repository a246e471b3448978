"""The energy of a set of roots, and how well they solve the Bethe equations

x_a^N = e^{iφ} Π_{b≠a} (−s_ba / s_ab),      E = NΔ + 4 Σ_a (cos p_a − Δ).

The open chain has the equations of `open_chain.factors`, and its own vacuum energy in place of NΔ.
"""

import math

import numpy as np
from flint import acb

from ..errors import PrecisionError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..model.scattering import xxz_amplitudes
from ..runtime import memory
from . import phases
from .open_chain import equations as open_equations
from .phases import Floats

# Pairs of roots that one check of many real roots may visit.
_PAIRS = 2**18
_FEWEST_ROWS = 7
_RESIDUAL_BITS = 256


def _is_many_and_real(roots: Roots) -> bool:
    return len(roots) > phases.MAX_EXTENDED and roots.values.dtype != object and np.isrealobj(roots.momenta)


def _energy(h: Hamiltonian, roots: Roots, *, with_vacuum: bool) -> float:
    """The huge terms of a singular pair cancel before the sum is rounded."""
    with extended.precision(phases.working_bits(h, roots)):
        if _is_many_and_real(roots):
            hopping = acb(4 * math.fsum(np.cos(roots.momenta)))
        else:
            hopping = sum((2 * (x + 1 / x) for x in roots.x()), acb(0))
        vacuum = acb(h.delta) * h.n_bonds + h.left_field + h.right_field if with_vacuum else 0
        value = float((hopping - acb(h.delta) * 4 * len(roots) + vacuum).real)
    if not math.isfinite(value):
        raise PrecisionError("the energy is not a finite double: Δ is too large, or a root is singular")
    return value


def energy(h: Hamiltonian, roots: Roots) -> float:
    """The eigenvalue that belongs to roots which solve the Bethe equations."""
    return _energy(h, roots, with_vacuum=True)


def excitation_energy(h: Hamiltonian, roots: Roots) -> float:
    """The eigenvalue less the vacuum's, with all its digits however long the chain."""
    return _energy(h, roots, with_vacuum=False)


def residual(h: Hamiltonian, roots: Roots) -> float:
    """The largest error of the Bethe equations.

    This is max_a |ln(left side / right side)|, in extended precision, and infinity where a side is singular.
    More than 32 real roots held in doubles cannot bring that below N times their rounding, so for them it is
    `momentum_error`.
    """
    if _is_many_and_real(roots):
        return momentum_error(h, phases.double_k(roots))
    if len(roots) == 0:
        return 0.0
    if h.is_open:
        return open_equations.residual(h, roots)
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
    if h.is_open:
        return open_equations.momentum_error(h, k)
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
