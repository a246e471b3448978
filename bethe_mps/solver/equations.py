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
from . import phases
from .open_chain import equations as open_equations
from .open_chain import real as open_real
from .phases import Floats
from .real import quantum_numbers as numbering
from .ring import equations as ring_equations

_LONGEST_NUMBERED = 10**13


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


def quantum_numbers(h: Hamiltonian, roots: Roots) -> Floats | None:
    """Those of real roots that solve the equations, unless the chain is too long for doubles to tell them."""
    if h.is_open:
        exact = open_real.counting(h, phases.double_k(roots)) / math.pi
        numbers, lacking = np.rint(exact), exact - np.rint(exact)
    else:
        numbers, lacking = numbering.nearest(h, np.pi - roots.momenta.real % math.tau)
    return numbers + 0.0 if h.n_sites < _LONGEST_NUMBERED and (abs(lacking) < 1e-2).all() else None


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
    return (open_equations if h.is_open else ring_equations).residual(h, roots)


def momentum_error(h: Hamiltonian, k: Floats) -> float:
    """The least shift of the real momenta that would explain each equation's error, at its largest."""
    return (open_equations if h.is_open else ring_equations).momentum_error(h, k)
