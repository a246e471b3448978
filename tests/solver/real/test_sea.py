import numpy as np
import pytest
from scipy.integrate import quad

from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.solver.equations import energy
from bethe_mps.solver.real import full_jacobian as dense
from bethe_mps.solver.real import sea
from bethe_mps.solver.real.fast_sums import Grid
from bethe_mps.solver.real.solve import ground_roots, real_roots


def infinite_chain(delta):
    """The ground energy of a site (Hulthén; Yang and Yang), and the velocity of its excitations."""
    if delta == 1:
        return 1 - 4 * np.log(2), 2 * np.pi
    if delta > 1:
        eta = np.arccosh(delta)
        return delta - 2 * np.sinh(eta) * (1 + 4 * (1 / (1 + np.exp(2 * eta * np.arange(1, 60)))).sum()), 0
    gamma = np.arccos(delta)

    def integrand(w):
        return np.sinh((np.pi - gamma) * w) / np.sinh(np.pi * w) / np.cosh(gamma * w)

    integral = quad(integrand, 0, 40, epsabs=1e-14, epsrel=1e-13)[0]
    return delta - 4 * np.sin(gamma) * integral, 2 * np.pi * np.sin(gamma) / gamma


@pytest.mark.parametrize(
    ("n_sites", "delta"), [(10**5, 1), (20000, -0.9), (20000, 0), (20000, 0.5), (20000, 2)]
)
def test_long_chains_have_the_infinite_energy_and_its_conformal_correction(n_sites, delta):
    h = Hamiltonian(n_sites, delta)
    bulk, velocity = infinite_chain(delta)
    expected = bulk - np.pi * velocity / (6 * n_sites**2)
    assert energy(h, ground_roots(h, n_sites // 2)[0]) / n_sites == pytest.approx(expected, abs=2e-13, rel=0)


@pytest.mark.parametrize("delta", [-0.6, -0.5, 0.5])
def test_a_twist_costs_the_known_stiffness_even_with_a_root_beyond_infinity(delta):
    n_sites, gamma = 6000, np.arccos(delta)
    rings = [Hamiltonian(n_sites, delta, twist=twist) for twist in (0, 2 * np.pi / 3)]
    plain, twisted = (energy(h, ground_roots(h, n_sites // 2)[0]) for h in rings)
    stiffness = np.pi * np.sin(gamma) / (2 * gamma * (np.pi - gamma))
    assert (twisted - plain) * n_sites == pytest.approx(stiffness * (2 * np.pi / 3) ** 2, rel=1e-5)


@pytest.mark.parametrize("delta", [-0.3, 0.8, 1, 1.5])
def test_the_grid_agrees_with_the_full_jacobian(delta):
    h = Hamiltonian(900, delta)
    targets = 2 * np.pi * np.random.default_rng(3).permutation(np.arange(-180, 180) + 0.5)[:300] - 0.4
    assert sea.solution(h, targets) == pytest.approx(next(dense.solutions(h, targets)), abs=1e-13, rel=0)


def test_an_excited_sea_has_the_momentum_of_its_quantum_numbers():
    numbers = np.random.default_rng(4).permutation(np.arange(-2000, 2000) + 0.5)[:3000]
    momenta = real_roots(Hamiltonian(10**4, 1, twist=0.3), numbers).momenta
    assert (np.pi - momenta).sum() == pytest.approx((2 * np.pi * numbers - 0.3).sum() / 10**4, abs=1e-10)


@pytest.mark.parametrize("width", [1, 0.05])
def test_grid_sums_equal_direct_sums(width):
    rng = np.random.default_rng(5)
    points, weights = rng.normal(size=400), rng.normal(size=400)

    def function(difference):
        return np.arctan(difference / width)

    direct = function(points[:, None] - points) @ weights
    assert Grid(points, width).convolution(function)(weights) == pytest.approx(direct, abs=1e-12, rel=0)
