import numpy as np
import pytest

from bethe_mps.chain import XXZChain
from bethe_mps.errors import TooLargeError
from bethe_mps.model import extended
from bethe_mps.model.roots import Roots
from bethe_mps.solver.ring.droplet import Droplet
from tests.oracles.hamiltonian import sector_energies


@pytest.mark.parametrize("delta", [-100, -2, -1.2, -1.01, -1, -0.99, 0.5])
@pytest.mark.parametrize(("n_sites", "n_magnons", "twist"), [(6, 3, 0), (7, 2, 0), (8, 4, 2.0), (9, 3, 0.7)])
def test_energy_is_the_lowest_of_the_sector(n_sites, n_magnons, twist, delta):
    state = XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons)
    assert state.energy == pytest.approx(sector_energies(n_sites, n_magnons, delta, twist)[0], abs=1e-10)


def test_droplet_on_a_long_ring_has_the_energy_of_an_ideal_string():
    eta = np.arccosh(1.5)
    state = XXZChain(1000, -1.5).ground_state(6)
    assert state.energy == pytest.approx(-1500 + 4 * np.sinh(eta) * np.tanh(3 * eta), abs=1e-10)


def test_zeros_that_coincide_predict_nothing():
    chain = XXZChain(8, -2)
    roots = Roots(extended.balls([2, 2]), "x", -2)
    assert Droplet(chain, 2, 0, 0)._extrapolated([(delta, roots) for delta in (-5, -4, -3)]) is None


def test_absurd_precision_is_refused():
    with pytest.raises(TooLargeError, match="binary digits"):
        XXZChain(10**9, -2).ground_state(2)


@pytest.mark.parametrize(("n_sites", "delta", "twist"), [(11, -1.16, 0), (10, -1.0117, np.pi)])
def test_a_candidate_is_followed_through_the_collision_of_its_roots(n_sites, delta, twist, monkeypatch):
    monkeypatch.setattr("bethe_mps.solver.ring.ground._MOST_STATES", 0)
    state = XXZChain(n_sites, delta, twist=twist).ground_state(2)
    assert state.energy == pytest.approx(sector_energies(n_sites, 2, delta, twist)[0], abs=1e-10)
