"""What the engine makes of roots that doubles cannot hold. The roots are solved for here, in mpmath."""

import mpmath
import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps import checks
from bethe_mps.model import extended
from bethe_mps.model.roots import Roots
from tests.test_precision import exact_vector, prepared


def eigenstate(n_sites, delta, x, *, is_limit):
    roots = Roots(extended.balls(x), "x", delta)
    return bm.BetheState(bm.XXZChain(n_sites, delta), roots, is_eigenstate=True, is_limit=is_limit)


def two_string(n_sites, delta, product, twist=0):
    """The roots with x_a x_b = `product`, by iterating x_a^N = −e^{iφ} s_ba / s_ab from s_ab = 0."""
    small = 0
    for _ in range(4):
        x_b = (1 + product - small) / (2 * delta)
        x_a = product / x_b
        small = -mpmath.expj(twist) * (1 + product - 2 * delta * x_a) / x_a**n_sites
    return [x_a, x_b]


def test_bound_state_on_a_long_chain():
    with mpmath.workprec(3000):
        state = eigenstate(5000, 1.0, two_string(5000, 1, mpmath.mpc(0, 1)), is_limit=False)
    assert state.route == "Λ, sparse"
    checks.require(checks.of_state(state))
    assert state.total_momentum == pytest.approx(np.pi / 2, abs=1e-14)
    assert state.rapidities == pytest.approx([1 + 0.5j, 1 - 0.5j], abs=1e-14)
    assert state.amplitude([0, 4999]) / state.amplitude([0, 1]) == pytest.approx(-1j, abs=1e-11)


@pytest.mark.parametrize(("n_sites", "delta"), [(8, 1.0), (8, 0.3), (200, -2.0)])
def test_singular_pair(n_sites, delta):
    with mpmath.workprec(80 * n_sites + 200):
        twist = mpmath.mpf(2) ** -60
        x = two_string(n_sites, delta, -mpmath.expj(2 * twist / n_sites), twist)
    state = eigenstate(n_sites, delta, x, is_limit=True)
    checks.require(checks.of_state(state))
    assert state.energy == pytest.approx(delta * (n_sites - 4), abs=1e-12)
    assert state.energy_variance() < 1e-12
    assert state.total_momentum == pytest.approx(np.pi, abs=1e-14)
    values = state.amplitudes([[j, j + 1] for j in range(n_sites - 1)])
    assert values / values[0] == pytest.approx((-1) ** np.arange(n_sites - 1), abs=1e-11)
    assert abs(values[0]) == pytest.approx(n_sites**-0.5, abs=1e-12)


def test_rapidity_of_a_root_near_infinity():
    with mpmath.workprec(400):
        rapidity, half = mpmath.mpf(50), 0.5j * mpmath.acos(0.5)
        x = mpmath.sinh(rapidity + half) / mpmath.sinh(rapidity - half)
    assert eigenstate(6, 0.5, [x], is_limit=True).rapidities == pytest.approx([50], abs=1e-12)


@pytest.mark.parametrize("n_magnons", [2, 5])
def test_total_momentum_is_that_of_the_state_whether_or_not_it_is_flipped(n_magnons):
    state = bm.XXZChain(7, 0.4, twist=0.9).ground_state(n_magnons)
    sites = np.array([0, 2, 3, 4, 5])[:n_magnons]
    ratio = state.amplitude(sites + 1) / state.amplitude(sites)
    assert ratio == pytest.approx(np.exp(1j * state.total_momentum), abs=1e-11)


def test_variance_keeps_its_digits_beside_a_huge_energy():
    state = bm.XXZChain(10**15, 0.7).eigenstate(quantum_numbers=[0])
    assert state._excitation_energy == pytest.approx(-4 - 4 * 0.7, abs=1e-14)


def test_full_chain_skips_the_sectors_that_it_cannot_reach():
    state = bm.XXZChain(10, 0.5).wavefunction(momenta=np.arange(10) * 0.5 + 0.3 + 0.03j)
    assert state.route == "extended precision"
    assert prepared(state.circuit()) == pytest.approx(state.to_dense(), abs=1e-12)


def test_pruned_extended_route_still_gives_a_circuit(monkeypatch):
    monkeypatch.setattr("bethe_mps.tensors.balanced._SPARE_SECONDS", -1)
    momenta = [1 + 9j, 2 - 25j, 1 + 1e-9 + 9j]
    state = bm.XXZChain(5, 0.5).wavefunction(momenta=momenta)
    assert state.route == "extended precision"
    assert prepared(state.circuit()) == pytest.approx(exact_vector(5, momenta, 0.5, 200)[2], abs=1e-12)
    assert state.circuit().operations()


def test_work_of_hours_is_refused():
    momenta = [1 + 9j, 1 + 1e-9 + 9j, 2 - 25j, 0.3, 0.3 + 1e-7, 2, 1.5, -1]
    with pytest.raises(bm.TooLargeError, match="extended precision for 8 magnons"):
        bm.XXZChain(5000, 0.5).wavefunction(momenta=momenta).profile("N")
