"""The states that `XXZChain` makes, against exact diagonalisation and known values."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_energies
from tests.oracles.wavefunction import dense_state


def assert_is_eigenstate(state, delta, twist):
    vector = state.to_dense()
    assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-10)
    assert (np.bitwise_count(np.flatnonzero(vector)) == state.n_magnons).all()
    image = hamiltonian(state.n_sites, delta, twist) @ vector
    np.testing.assert_allclose(image, state.energy * vector, rtol=0, atol=1e-10)


def assert_is_ground_state(n_sites, n_magnons, delta, twist):
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons=n_magnons)
    assert (state.n_sites, state.n_magnons) == (n_sites, n_magnons)
    assert state.is_flipped == (2 * n_magnons > n_sites)
    assert state.energy == pytest.approx(sector_energies(n_sites, n_magnons, delta, twist)[0], abs=1e-10)
    assert_is_eigenstate(state, delta, twist)


@pytest.mark.parametrize("n_sites", [2, 7, 8])
@pytest.mark.parametrize(("delta", "twist"), [(-0.5, 0.0), (0.0, 0.0), (0.5, 1.1), (1.0, 0.0), (2.5, -0.4)])
def test_ground_states_at_every_filling(n_sites, delta, twist):
    for n_magnons in range(n_sites + 1):
        assert_is_ground_state(n_sites, n_magnons, delta, twist)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(3, 9), st.floats(0, 1), st.floats(0, 4), st.floats(-7, 7))
def test_random_ground_states(n_sites, filling, delta, twist):
    assert_is_ground_state(n_sites, round(filling * n_sites), delta, twist)


@pytest.mark.parametrize(
    ("n_sites", "delta", "twist", "quantum_numbers"),
    [
        (12, 0.5, 0.0, [-1.5, -0.5, 0.5, 2.5]),
        (11, 1.0, 0.0, [-2, 1]),
        (10, 1.8, 0.6, [-1, 0, 2]),
        (9, -0.3, -1.0, [-1.5, 0.5, 1.5]),
        (8, 0.0, 0.0, [-1.5, 2.5]),
    ],
)
def test_excited_states(n_sites, delta, twist, quantum_numbers):
    state = bm.XXZChain(n_sites, delta, twist=twist).eigenstate(quantum_numbers=quantum_numbers)
    assert_is_eigenstate(state, delta, twist)
    assert state.energy_variance() == pytest.approx(0, abs=1e-10)
    total = (
        np.sum(np.pi - state.momenta)
        - (2 * np.pi * sum(quantum_numbers) - len(quantum_numbers) * twist) / n_sites
    )
    assert np.exp(1j * total) == pytest.approx(1, abs=1e-10)


def test_different_eigenstates_are_orthogonal():
    chain = bm.XXZChain(40, 0.5, twist=0.3)
    states = [chain.eigenstate(quantum_numbers=numbers) for numbers in ([-1, 0, 1], [-2, 0, 2], [-1, 0, 3])]
    np.testing.assert_allclose([[a.overlap(b) for a in states] for b in states], np.eye(3), atol=1e-10)


@pytest.mark.parametrize(
    ("n_sites", "delta", "energy"),
    [
        (4, -0.7, -2 * (-0.7 + math.sqrt(0.49 + 8))),
        (4, 3.0, -2 * (3 + math.sqrt(17))),
        (6, 1.0, -2 * (2 + math.sqrt(13))),
        (16, 1.0, 4 * -7.142296360617),
    ],
)
def test_known_energies_at_half_filling(n_sites, delta, energy):
    state = bm.XXZChain(n_sites, delta).ground_state(n_magnons=n_sites // 2)
    assert state.energy == pytest.approx(energy, abs=1e-10)


def test_known_rapidities():
    rapidities = bm.XXZChain(4, 1.0).ground_state(n_magnons=2).rapidities
    np.testing.assert_allclose(np.sort(rapidities), np.array([-1, 1]) / math.sqrt(12), atol=1e-12)


@pytest.mark.parametrize(
    ("delta", "convention", "x_of"),
    [
        (1.0, {}, lambda u: (u + 0.5j) / (u - 0.5j)),
        (math.cos(0.8), {}, lambda u: np.sinh(u + 0.4j) / np.sinh(u - 0.4j)),
        (math.cosh(0.8), {}, lambda u: np.sin(u + 0.4j) / np.sin(u - 0.4j)),
        (1.0, {"convention": "abc"}, lambda u: (u - 1j) / (u + 1j)),
        (math.cos(0.8), {"convention": "abc"}, lambda u: np.sinh(0.4 * (u - 1j)) / np.sinh(0.4 * (u + 1j))),
    ],
)
def test_wavefunction_from_rapidities(delta, convention, x_of):
    rapidities = np.array([-0.6, 0.2 + 0.1j, 0.9])
    state = bm.XXZChain(7, delta).wavefunction(rapidities=rapidities, **convention)
    np.testing.assert_allclose(np.exp(1j * state.momenta), x_of(rapidities), atol=1e-12)
    expected = dense.normalised(dense_state(7, -1j * np.log(x_of(rapidities)), delta))
    np.testing.assert_allclose(state.to_dense(), expected, atol=1e-10)


def test_state_keeps_its_own_copy_of_the_momenta():
    momenta = np.array([0.3, 1.4])
    state = bm.XXZChain(6, 0.5).wavefunction(momenta=momenta)
    momenta[0] = 2.0
    np.testing.assert_allclose(
        state.to_dense(), dense.normalised(dense_state(6, [0.3, 1.4], 0.5)), atol=1e-10
    )


def test_ground_state_against_quspin():
    operators, bases = pytest.importorskip("quspin.operators"), pytest.importorskip("quspin.basis")
    n_sites, n_magnons, delta = 14, 5, 0.7
    basis = bases.spin_basis_1d(n_sites, Nup=n_sites - n_magnons, pauli=1)

    def operator(terms):
        checks = {"check_symm": False, "check_herm": False, "check_pcon": False}
        return operators.hamiltonian(terms, [], basis=basis, dtype=np.float64, **checks)

    couplings = {"xx": 1.0, "yy": 1.0, "zz": delta}
    terms = [
        [name, [[size, j, (j + 1) % n_sites] for j in range(n_sites)]] for name, size in couplings.items()
    ]
    energies, vectors = operator(terms).eigsh(
        k=1, which="SA", v0=np.random.default_rng(0).normal(size=basis.Ns)
    )
    vector, state = vectors[:, 0], bm.XXZChain(n_sites, delta).ground_state(n_magnons=n_magnons)
    assert state.energy == pytest.approx(energies[0], abs=1e-10)
    curve = [operator([["zz", [[1.0, 0, j]]]]).expt_value(vector) for j in range(1, n_sites)]
    np.testing.assert_allclose(state.correlation("Z", "Z")[1:], curve, rtol=0, atol=1e-10)
    assert state.expectation({3: "Z"}) == pytest.approx(
        operator([["z", [[1.0, 3]]]]).expt_value(vector), abs=1e-10
    )
    entropy = basis.ent_entropy(vector, sub_sys_A=range(6), density=False)["Sent_A"]
    assert state.entropy(6) == pytest.approx(float(entropy), abs=1e-10)
