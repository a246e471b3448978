import mpmath
import numpy as np
import pytest

from bethe_mps.errors import PrecisionError
from bethe_mps.model import extended
from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.model.roots import Roots
from bethe_mps.solver.equations import energy, residual
from bethe_mps.solver.real.solve import ground_roots
from tests.oracles.hamiltonian import sector_energies


def two_string(n_sites):
    """The bound pair at Δ = 1 with total momentum 4π/N: p = 2π/N ± iv."""
    with mpmath.workprec(200):
        half = 2 * mpmath.pi / n_sites
        v = mpmath.findroot(
            lambda v: mpmath.cos(half) * mpmath.cosh(n_sites * v / 2) - mpmath.cosh((n_sites / 2 - 1) * v),
            0.4,
        )
        with extended.precision(200):
            return Roots(extended.balls([half + 1j * v, half - 1j * v]), "momenta", 1.0)


def test_a_bound_state():
    h, roots = Hamiltonian(8, 1), two_string(8)
    assert abs(roots.momenta.imag).min() > 0.1
    assert residual(h, roots) < 1e-50
    assert abs(sector_energies(8, 2, 1) - energy(h, roots)).min() < 1e-12


@pytest.mark.parametrize("n_sites", [6, 7])
def test_the_residual_of_any_momenta_is_the_logarithm_of_the_two_sides(n_sites):
    momenta = np.array([0.3 + 0.2j, 2.0, 4.1 - 0.5j])
    x = np.exp(1j * momenta)
    s = 1 + np.outer(x, x) - 2 * 0.4 * x
    expected = abs(np.log(x**n_sites / (np.exp(0.6j) * -(-s.T / s).prod(axis=1)))).max()
    assert residual(Hamiltonian(n_sites, 0.4, twist=0.6), Roots(momenta, "momenta", 0.4)) == pytest.approx(
        expected
    )


def test_rapidities_need_no_conversion():
    h, roots = Hamiltonian(4, 1), Roots(np.array([-1, 1]) / np.sqrt(12), "rapidities", 1.0)
    assert residual(h, roots) < 1e-14
    assert energy(h, roots) == pytest.approx(-8, abs=1e-14)


@pytest.mark.parametrize("n_magnons", [40, 3000])
def test_many_roots_show_a_small_error(n_magnons):
    h = Hamiltonian(10**4, 0.5, twist=1)
    roots = ground_roots(h, n_magnons)[0]
    assert residual(h, roots) < 1e-14
    assert 1e-10 < residual(h, Roots(roots.values + 1e-9, "momenta", 0.5)) < 1e-8


def test_singular_roots_give_no_number():
    h, roots = Hamiltonian(4, 1), Roots(np.array([0.5j, -0.5j]), "rapidities", 1.0)
    assert residual(h, roots) == np.inf
    with pytest.raises(PrecisionError, match="singular"):
        energy(h, roots)
