"""Newton's method in extended precision, from real roots that doubles have already found."""

import numpy as np
from flint import acb, acb_mat, arb

from ...model import extended
from ...model.hamiltonian import Hamiltonian
from .. import phases
from ..phases import Floats

# Quadratic convergence needs five steps at most. A singular solution gains one bit a step, and never arrives.
_MOST_STEPS = 10
_LARGEST_STEP = 1e-6


def polished_momenta(h: Hamiltonian, k: Floats) -> extended.Balls | None:
    """Exact midpoints p_a in [0, 2π), right to 160 + 2 log₂ N bits; None unless the solution is regular."""
    bits = 160 + 2 * h.n_sites.bit_length()
    with extended.precision(2 * bits):
        roots = extended.balls(k)
        for _ in range(_MOST_STEPS):
            jacobian = acb_mat(phases.jacobian(h, roots).tolist())
            mismatch = acb_mat(len(k), 1, list(phases.ball_mismatch(h, roots)))
            # A ball solve also proves that the Jacobian, and so the norm, is not zero.
            steps = extended.balls(jacobian.solve(mismatch, nonstop=True).entries())
            size = abs(extended.to_complex(steps)).max()
            if not size < _LARGEST_STEP:
                return None
            roots = extended.balls(root.real.mid() for root in roots - steps)
            if size < 2.0**-bits:
                return _momenta(roots, bits) if _is_regular(h, roots, bits) else None
    return None


def _is_regular(h: Hamiltonian, k: extended.Balls, bits: int) -> bool:
    """Whether the roots are distinct, and far from a singular Jacobian on the scale of their accuracy."""
    small = 2.0 ** -(bits // 2)
    gaps = abs(extended.to_complex(np.sin((k[:, None] - k) / 2))) + np.eye(len(k))
    inverse = acb_mat(phases.jacobian(h, k).tolist()).inv(nonstop=True)
    return bool(gaps.min() > small and all(abs(complex(entry)) * small < 1 for entry in inverse.entries()))


def _momenta(k: extended.Balls, bits: int) -> extended.Balls:
    turn = 2 * arb.pi()
    momenta = []
    for root in k:
        p = (arb.pi() - root.real).mid()
        p -= turn * (p / turn + 2.0**-bits).mid().floor()
        momenta.append(p if p > 2.0 ** (8 - bits) else arb(0))
    with extended.precision(bits):
        return extended.balls(acb(+p).mid() for p in momenta)
