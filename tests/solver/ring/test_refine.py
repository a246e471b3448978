"""Newton's method for complex roots, against the Bethe equations written out in mpmath."""

import mpmath
import numpy as np
import pytest
from flint import acb

from bethe_mps.model import extended
from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.solver.ring.refine import refined
from bethe_mps.solver.ring.strings import ideal_string


def largest_error(h, roots, extra_twist=0):
    with mpmath.workprec(2 * roots.bits):
        x = [mpmath.mpc(value.real.mid(), value.imag.mid()) for value in roots.values]
        phase = mpmath.expj(mpmath.mpf(h.twist) + extra_twist)

        def s(a, b):
            return 1 + a * b - 2 * h.delta * b

        sides = (a**h.n_sites * mpmath.fprod(-s(a, b) / s(b, a) for b in x if b is not a) for a in x)
        return max(abs(side / phase - 1) for side in sides)


@pytest.mark.parametrize("n_sites", [41, 2000])
@pytest.mark.parametrize(
    ("delta", "strings"),
    [(1, [(2, 2.0)]), (0.8, [(3, 2.8), (1, 4.0)]), (-3, [(4, 5.23), (1, 0.32)]), (20, [(3, 5.0), (2, 4.22)])],
)
def test_ideal_strings_converge(n_sites, delta, strings):
    h = Hamiltonian(n_sites, delta, twist=0.3)
    x = np.concatenate([ideal_string(delta, *string) for string in strings])
    assert largest_error(h, refined(h, x)) < 2.0**-160


def test_a_tiny_extra_twist_is_exact():
    h = Hamiltonian(20, 1.5, twist=0.3)
    roots = refined(h, ideal_string(1.5, 2, 2.0), extra_twist=2.0**-200)
    assert largest_error(h, roots, 2.0**-200) < 2.0**-300


def test_equal_and_zero_roots_are_no_solution():
    h = Hamiltonian(8, 0.5)
    assert refined(h, extended.balls([1j, 1j])) is None
    assert refined(h, extended.balls([acb(0), 1j])) is None
