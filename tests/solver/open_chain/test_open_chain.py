"""Eigenstates of the open chain against diagonalisation."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps import checks
from bethe_mps.solver.other_conventions import other_reading
from tests.oracles import dense
from tests.oracles.hamiltonian import sector_indices
from tests.oracles.open_chain import open_hamiltonian


def chain(n_sites, delta, left=0.0, right=0.0):
    return bm.XXZChain(n_sites, delta, boundary="open", left_field=left, right_field=right)


def sector(n_sites, n_magnons, delta, left, right):
    indices = sector_indices(n_sites, n_magnons)
    return indices, open_hamiltonian(n_sites, delta, left, right)[indices][:, indices].toarray()


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-10, rtol=0)


def assert_eigenstate(state):
    c, vector = state.chain, state.to_dense()
    matrix = open_hamiltonian(c.n_sites, c.delta, c.left_field, c.right_field)
    assert_close(matrix @ vector, state.energy * vector)
    assert checks.bethe_residual(state) < 1e-10


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "left", "right"),
    [
        (12, 6, 0.5, 0, 0),
        (12, 4, 1, 0, 0),
        (10, 5, 2, 0, 0),  # one root is complex
        (11, 4, 1.7, 0.3, -0.8),
        (9, 6, 0.4, -2.5, 0.7),  # flipped, and bound to the left end
        (10, 3, 0.5, 3, 3),  # bound to both ends
        (9, 4, 0, 0, 0),
        (8, 3, 0, 2, -0.4),
        (8, 3, -0.9, 1, 0.7),  # strings at the ends
        (8, 2, -0.5, 0.5, 0.5),
        (7, 2, -1, 0, 0),  # an SU(2) descendant
        (8, 3, -1.5, 0, 0),  # a droplet that both ends share
        (7, 3, -2, 0.4, -0.4),
        (6, 2, 1, 1, 0),  # α = 0 and β = 1
        (5, 0, 0.3, 1, 2),
        (5, 5, 0.3, 1, 2),
        (2, 1, 0.5, 1.5, 1.5),  # α = β = −1, and p = π
    ],
)
def test_ground_states_and_their_observables(n_sites, n_magnons, delta, left, right, tmp_path):
    indices, matrix = sector(n_sites, n_magnons, delta, left, right)
    energies, vectors = np.linalg.eigh(matrix)
    expected = np.zeros(2**n_sites)
    expected[indices] = vectors[:, 0]
    chain(n_sites, delta, left, right).ground_state(n_magnons).save(tmp_path / "state.json")
    state = bm.load(tmp_path / "state.json")
    assert_close(state.energy, energies[0])
    vector = state.to_dense()
    assert_close(vector, expected * np.vdot(expected, vector))
    for name in "XZ":
        assert_close(state.correlation(name, name, site=1), dense.correlation(expected, name, name, 1))
    assert_close(state.energy_variance(), 0)
    checks.require(checks.of_state(state))


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "left", "right"),
    [(9, 4, -5, -4, -4), (8, 4, -1e8, 0.3, 0)],  # a root at the threshold of binding, and a very tight string
)
def test_lowest_levels_that_nearly_meet(n_sites, n_magnons, delta, left, right):
    indices, matrix = sector(n_sites, n_magnons, delta, left, right)
    state = chain(n_sites, delta, left, right).ground_state(n_magnons)
    vector = state.to_dense()[indices]
    assert state.energy == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-14)
    assert_close((matrix @ vector - state.energy * vector) / delta, 0)
    if left == right:
        # The next level has the other parity under reflection.
        assert_close(dense_state := state.to_dense(), dense_state.reshape([2] * n_sites).T.ravel())


couplings = st.one_of(st.sampled_from([0, 1, -1, 0.5, 2]), st.integers(-3000, 3000).map(lambda n: n / 1000))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(2, 6), st.integers(0, 6), couplings, couplings, couplings)
def test_any_ground_state(n_sites, n_magnons, delta, left, right):
    n_magnons %= n_sites + 1
    state = chain(n_sites, delta, left, right).ground_state(n_magnons)
    assert_close(state.energy, np.linalg.eigvalsh(sector(n_sites, n_magnons, delta, left, right)[1])[0])
    assert_eigenstate(state)


@pytest.mark.parametrize(("delta", "left", "right"), [(0.5, 0, 0), (2, 0.3, -0.7), (0.5, 3, 2)])
def test_the_energy_from_correlators_at_500_sites(delta, left, right):
    state = chain(500, delta, left, right).ground_state(6)
    assert state.bond_energies().sum() == pytest.approx(state.energy, abs=1e-9, rel=0)


@pytest.mark.parametrize("n_sites", [500, 20_000])
def test_a_long_chain_binds_a_magnon_to_each_strong_end(n_sites):
    """On a half line the bound magnon has x = 1/α, and lies 1 − 1/α² of the time on the end site."""
    state, ends = chain(n_sites, 0.5, 3, 2).ground_state(2), np.array([-2.5, -1.5])
    assert_close(state.energy, state.chain.vacuum_energy + (2 * ends + 2 / ends - 2).sum())
    assert_close([state.expectation({site: "N"}) for site in (0, n_sites - 1)], 1 - ends**-2)


def test_a_pair_binds_to_an_end_rather_than_staying_in_the_bulk():
    """The bulk pair x y = 1 is a spurious solution that the path meets."""
    short, long = (chain(n_sites, -2.57, -2.92, -0.97) for n_sites in (12, 60))
    lowest = np.linalg.eigvalsh(sector(12, 2, -2.57, -2.92, -0.97)[1])[0] - short.vacuum_energy
    assert long.ground_state(2).energy - long.vacuum_energy == pytest.approx(lowest, abs=1e-8)


@pytest.mark.parametrize(("delta", "numbers"), [(0.6, [5, 1, 3]), (1.8, [2, 4]), (-0.3, [1, 4]), (0, [3, 8])])
def test_quantum_numbers_and_polishing(delta, numbers):
    c = chain(10, delta, 0.3, -0.2)
    state = c.eigenstate(quantum_numbers=numbers)
    assert_eigenstate(state)
    assert list(np.argsort(-state.momenta)) == list(np.argsort(numbers))
    mirrored = state.momenta * (-1) ** np.arange(len(numbers))
    polished = c.eigenstate(momenta=mirrored.round(3))
    assert_close(np.exp(1j * polished.momenta), np.exp(1j * mirrored))
    assert_close(abs(polished.overlap(state)), 1)
    assert_close(c.eigenstate(rapidities=state.rapidities.round(4)).momenta, state.momenta)


def test_the_roots_solve_the_equations_as_documented():
    c = chain(9, 1.3, 0.4, -0.6)
    x, alpha, beta = np.exp(1j * c.eigenstate(quantum_numbers=[1, 2, 4]).momenta), 0.9, 1.9
    s = lambda u, v: 1 + u * v - 2 * 1.3 * v  # noqa: E731
    for a, u in enumerate(x):
        y = np.delete(x, a)
        left = u**18 * (u - alpha) * (u - beta) / ((1 - alpha * u) * (1 - beta * u))
        assert_close(left, np.prod(s(y, u) * s(1 / y, u) / (u**2 * s(y, 1 / u) * s(1 / y, 1 / u))))


def test_many_real_roots():
    """At Δ = ½ and h_L = h_R = −½ the lowest energy is exactly (1 − 3N)/2."""
    for n_sites in 6, 8:
        assert_close(
            np.linalg.eigvalsh(sector(n_sites, n_sites // 2, 0.5, -0.5, -0.5)[1])[0], 0.5 - 1.5 * n_sites
        )
    c = chain(200, 0.5, -0.5, -0.5)
    state = c.ground_state(100)
    assert_close(state.energy, -299.5)
    assert checks.bethe_residual(state) < 1e-14
    assert_close(c.eigenstate(momenta=state.momenta.round(5)).momenta, state.momenta)
    assert checks.bethe_residual(c.wavefunction(momenta=state.momenta + 1e-6)) > 1e-7


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "left", "right"),
    [(6, 3, 0.7, 0.3, -1.1), (5, 3, 2.5, 0, 0), (4, 2, 1, 0, 0), (5, 2, 0, 0, 0), (4, 2, -1.4, 2, 2)],
)
def test_whole_sectors(n_sites, n_magnons, delta, left, right):
    indices, matrix = sector(n_sites, n_magnons, delta, left, right)
    states = chain(n_sites, delta, left, right).eigenstates(n_magnons)
    energies, vectors = np.linalg.eigvalsh(matrix), np.array([s.to_dense()[indices] for s in states]).T
    assert_close([state.energy for state in states], energies)
    assert_close(matrix @ vectors, vectors * energies)
    assert_close(vectors.conj().T @ vectors, np.eye(len(indices)))
    assert max(map(checks.bethe_residual, states)) < 1e-10


def test_polishing_restores_the_digits_of_a_bound_state():
    c = chain(300, 0.5, 3, 0)
    state = c.ground_state(2)
    polished = c.eigenstate(momenta=state.momenta.round(4))
    assert_close(polished.profile("N"), state.profile("N"))
    assert checks.bethe_residual(c.wavefunction(momenta=state.momenta)) > 1


def test_given_digits_choose_between_the_states_of_two_equal_ends():
    c, states = chain(100, 0.5, 3, 3), []
    for sign in 1, -1:
        with mpmath.workdps(80):
            momentum = -1j * mpmath.log(mpmath.mpf(-2.5) + sign * mpmath.mpf(2.5) ** -100)
        states.append(c.eigenstate(momenta=[momentum]))
    assert_close(states[0].overlap(states[1]), 0)


def test_a_limit_is_polished():
    c = chain(4, -1)
    state = c.eigenstate(momenta=[math.pi, math.pi])
    assert state.is_limit
    assert_eigenstate(state)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        ({"quantum_numbers": [0, 1]}, bm.InputError, "integers from 1"),
        ({"quantum_numbers": [0.5]}, bm.InputError, "integers from 1"),
        ({"quantum_numbers": [2, 2]}, bm.InputError, "2"),
        ({"quantum_numbers": [1, 2]}, bm.SolverError, "bound to an end"),
        ({"strings": {2: [1.0]}}, bm.InputError, "does not conserve"),
        ({"momenta": [1.0, -1.0]}, bm.SolverError, "one standing wave"),
        ({"momenta": [0.0, 2.0]}, bm.SolverError, "p = 0 or π"),
        ({"momenta": [1.0, 1.0]}, bm.SolverError, "equal roots"),
        ({"momenta": [1.05, 2.2]}, bm.SolverError, "not a solution"),
    ],
)
def test_refusals(arguments, error, cause):
    with pytest.raises(error, match=cause):
        chain(30, 0.5, 3, 0).eigenstate(**arguments)


def test_too_large_a_sector_is_refused():
    with pytest.raises(bm.TooLargeError, match="100,000"):
        chain(20, 0.5).eigenstates(10)


def test_other_readings():
    c = chain(10, 0.6, 0.3, -0.2)
    momenta = c.ground_state(3).momenta
    assert other_reading(c, momenta, "momenta") is None
    assert "π − p" in other_reading(c, np.pi - momenta, "momenta")
    assert "opposite fields" in other_reading(c, c.ground_state(7).momenta, "momenta")
    assert "on the ring" in other_reading(c, bm.XXZChain(10, 0.6).ground_state(2).momenta, "momenta")
