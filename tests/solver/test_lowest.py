import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.solver import equations, lowest
from bethe_mps.solver.ring import extended_tracker, labelled_paths, tracker
from tests.oracles.hamiltonian import hamiltonian, sector_energies
from tests.oracles.lanczos import lowest_energies


def searched(chain, n_magnons, count):
    """With no whole sector to fall back on."""
    return [equations.energy(chain, found.roots) for found in lowest.searched(chain, n_magnons, count)]


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist", "count"),
    [
        (14, 7, 1.0, 0.0, 12),
        (13, 6, 2.5, -0.9, 10),
        (12, 6, 0.5, 0.0, 10),
        (15, 4, 0.0, 8.0, 15),
        (10, 5, 1000.0, -1.1, 5),
        # In these two a low bound state has a label that only an exchange of pairs reaches.
        (12, 6, -0.97, 0.0, 7),
        (14, 3, -0.97, 2.0, 30),
    ],
)
def test_the_search_against_lanczos(n_sites, n_magnons, delta, twist, count):
    exact = lowest_energies(n_sites, n_magnons, delta, count, twist=twist)
    assert searched(bm.XXZChain(n_sites, delta, twist=twist), n_magnons, count) == pytest.approx(
        exact, abs=1e-10
    )


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(7, 10), st.integers(2, 3), st.floats(-0.95, 3), st.floats(-7, 7), st.integers(2, 8))
def test_any_short_ring_against_diagonalisation(n_sites, n_magnons, delta, twist, count):
    states = bm.XXZChain(n_sites, delta, twist=twist).lowest_states(count, n_magnons=n_sites - n_magnons)
    exact = sector_energies(n_sites, n_sites - n_magnons, delta, twist)[:count]
    assert [state.energy for state in states] == pytest.approx(exact, abs=1e-10)


def test_the_states_are_orthonormal_eigenvectors():
    states = bm.XXZChain(10, 1.0).lowest_states(10, n_magnons=5)
    vectors = np.array([state.to_dense() for state in states]).T
    assert any(state.is_limit for state in states)
    assert abs(vectors.conj().T @ vectors - np.eye(10)).max() < 1e-10
    assert abs(hamiltonian(10, 1.0) @ vectors - vectors * [state.energy for state in states]).max() < 1e-10


def test_the_triplet_and_the_singlet_of_a_long_ring():
    chain = bm.XXZChain(36, 1.0)
    ground, triplet, singlet = chain.lowest_states(3, n_magnons=18)
    assert [ground.energy, triplet.energy] == pytest.approx(
        [chain.ground_state(m).energy for m in (18, 17)], abs=1e-11
    )
    rapidities = [*chain.ground_state(16).rapidities.round(7), 0.5j, -0.5j]
    polished = chain.eigenstate(rapidities=rapidities)
    assert singlet.is_limit
    assert polished.energy == pytest.approx(singlet.energy, abs=1e-11)
    assert polished.rapidities[-2:] == pytest.approx([0.5j, -0.5j])


@pytest.mark.parametrize("delta", [-0.7, 0.3, 2.0])
def test_a_singular_pair_joins_the_roots_of_an_eigenstate(delta):
    chain = bm.XXZChain(10, delta)
    momenta = [complex(0, math.inf), *chain.ground_state(3).momenta, complex(0, -math.inf)]
    vector = (state := chain.eigenstate(momenta=momenta)).to_dense()
    assert abs(hamiltonian(10, delta) @ vector - state.energy * vector).max() < 1e-10


def test_max_distance_limits_the_room_made_for_a_singular_pair():
    chain = bm.XXZChain(8, 1.0)
    with pytest.raises(bm.SolverError, match="not a solution"):
        chain.eigenstate(rapidities=[*chain.ground_state(2).rapidities, 0.5j, -0.5j], max_distance=1e-3)


def test_levels_closer_than_the_rounding_of_the_energy_keep_their_order():
    states = bm.XXZChain(10**10, 0.5).lowest_states(5, n_magnons=3)
    assert sorted((state.quantum_numbers**2).sum() for state in states) == [2, 5, 5, 5, 5]


@pytest.mark.parametrize(("n_magnons", "fields"), [(4, {"left_field": -0.3, "right_field": 0.2}), (3, {})])
def test_an_open_chain(n_magnons, fields):
    exact = lowest_energies(12, n_magnons, 0.4, 4, boundary="open", **fields)
    assert searched(bm.XXZChain(12, 0.4, boundary="open", **fields), n_magnons, 4) == pytest.approx(
        exact, abs=1e-10
    )


def test_a_ferromagnet_is_solved_whole_or_refused():
    energies = [state.energy for state in bm.XXZChain(8, -1.7, twist=0.4).lowest_states(3, n_magnons=3)]
    assert energies == pytest.approx(sector_energies(8, 3, -1.7, 0.4)[:3], abs=1e-10)
    with pytest.raises(bm.SolverError, match=r"needs Δ > −1.*too large to solve whole"):
        bm.XXZChain(60, -1.7).lowest_states(3, n_magnons=8)


@pytest.mark.parametrize("fault", ["lost", "jumped"])
def test_a_path_that_goes_astray_costs_no_level(fault, monkeypatch):
    end = labelled_paths.Paths._end
    sea = tuple(np.arange(5) - 2.0)

    def faulty(paths, label, route):
        if route == 0 and abs(sum(label)) == 5:
            return None if fault == "lost" else end(paths, sea, 0)
        return end(paths, label, route)

    monkeypatch.setattr(labelled_paths.Paths, "_end", faulty)
    assert searched(bm.XXZChain(10, 0.8), 5, 5) == pytest.approx(sector_energies(10, 5, 0.8)[:5], abs=1e-10)


def test_a_state_that_no_route_reaches_is_refused(monkeypatch):
    monkeypatch.setattr(tracker, "follow", lambda n_sites, phase, point, *rest: point)
    monkeypatch.setattr(extended_tracker, "carry", lambda *arguments: None)
    with pytest.raises(bm.SolverError, match="could not be followed"):
        bm.XXZChain(20, 1.0).lowest_states(3, n_magnons=10)


@pytest.mark.parametrize(
    ("n_sites", "count", "error", "cause"),
    [
        (4, 7, bm.InputError, "only 6 states"),
        (4, 0, bm.InputError, "number of states"),
        (4, 2.5, bm.InputError, "number of states"),
        (100, 10**7, bm.TooLargeError, "would take about"),
    ],
)
def test_refusals(n_sites, count, error, cause):
    with pytest.raises(error, match=cause):
        bm.XXZChain(n_sites, 1.0).lowest_states(count, n_magnons=n_sites // 2)
