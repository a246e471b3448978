"""The compiled search by itself: a pole that is counted twice or weighed wrongly would make a bound false."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.dynamics.search import Search
from bethe_mps.state import contracted_element, definition_of
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_indices

OPERATORS = {0: "Z", 1: "-", -1: "+"}


def poles(state, change, most=10**6):
    search, batches = Search(definition_of(state), change), []
    while most > 0 and (batch := search.step(most)) is not None:
        batches.append(batch)
        most -= batch.n_tried
    return [np.concatenate([batch[column] for batch in batches] or [[]]) for column in range(4)]


def missing_share(state, change):
    """Check that no level of the diagonalised sector gets more than its weight at any q, and sum the rest."""
    n_sites, chain, vector = state.n_sites, state.chain, state.to_dense()
    indices = sector_indices(n_sites, state.n_magnons + change)
    matrix = hamiltonian(n_sites, chain.delta, chain.twist)[indices][:, indices].toarray()
    energies, basis = np.linalg.eigh(matrix)
    sites = np.arange(n_sites)
    acted = np.array([dense.apply(vector, {site: OPERATORS[change]})[indices] for site in range(n_sites)])
    q = (2 * np.pi * sites + change * np.angle(np.exp(1j * chain.twist))) / n_sites
    exact = abs(np.exp(1j * np.outer(q, sites)) @ acted @ basis.conj()) ** 2 / n_sites
    exact[0] *= change != 0
    starts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-9)
    exact, levels = np.add.reduceat(exact, starts, axis=1), energies[starts] - state.energy
    q_indices, frequencies, weights, _ = poles(state, change)
    nearest = abs(frequencies[:, None] - levels).argmin(axis=1)
    np.testing.assert_allclose(frequencies, levels[nearest], rtol=0, atol=1e-9)
    found = np.zeros(exact.shape)
    np.add.at(found, (q_indices.astype(int), nearest), weights)
    assert (found - exact).max() < 1e-10, (found - exact).max()
    is_single = (found > 0) & (np.diff(starts, append=len(energies)) == 1)
    np.testing.assert_allclose(found[is_single], exact[is_single], rtol=0, atol=1e-10)
    return 1 - found.sum() / exact.sum()


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist", "change", "missing"),
    [
        (12, 6, 1.0, 0, 0, 1e-5),
        (12, 3, 0.5, 0, 1, 1e-3),
        (10, 3, 1.0, 0, 1, 1e-2),
        (9, 4, 1.0, 0, 1, 1e-3),
        (9, 3, 1.0, 0.8, -1, 1e-8),
        (10, 5, 0.5, 0, -1, 1e-5),
        (9, 4, 0.5, np.pi, 1, 0.6),
        (10, 5, 0.2, 0, 0, 1e-4),
        (10, 5, 2.0, 0, 0, 1e-4),
        (9, 2, 2.0, np.pi, 1, 1e-2),
        (11, 3, -0.6, -0.4, 0, 1e-2),
        (9, 4, 0.0, 0.3, -1, 1e-10),
        (8, 1, -1.0, 0.5, 1, 0.2),
        (7, 1, -2.0, 0.5, -1, 1e-10),
    ],
)
def test_ground_states_against_diagonalisation(n_sites, n_magnons, delta, twist, change, missing):
    assert missing_share(bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons), change) < missing


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(6, 9), st.integers(1, 3), st.integers(-1, 1), st.booleans())
def test_random_states_against_diagonalisation(seed, n_sites, n_roots, change, is_special):
    random = np.random.default_rng(seed)
    delta = random.choice([-1, -0.5, 0.5, 1, np.sqrt(0.5)]) if is_special else random.uniform(-2, 3)
    chain = bm.XXZChain(
        n_sites, delta, twist=random.choice([0, np.pi]) if is_special else random.uniform(-4, 4)
    )
    numbers = random.choice(np.arange(-2, 2), n_roots, replace=False) + (n_sites - n_roots + 1) % 2 / 2
    with contextlib.suppress(bm.SolverError):
        if definition_of(state := chain.eigenstate(quantum_numbers=numbers)).has_real_solution:
            assert missing_share(state, change) > -1e-10


@pytest.mark.parametrize(("change", "delta"), [(-1, 1.5), (0, 0.8), (1, 1.0)])
def test_strings_far_tighter_than_rounding_against_contraction(change, delta, monkeypatch):
    """The solver holds such a string in extended precision, and the kernel contracts it."""
    state, recorded, record = bm.XXZChain(60, delta, twist=0.3).ground_state(3 - change), [], Search._record

    def spy(search, x, weights):
        recorded.extend(zip(x, weights, strict=True))
        return record(search, x, weights)

    monkeypatch.setattr(Search, "_record", spy)
    poles(state, change, 5000)
    tight = sorted((pair for pair in recorded if 2 < abs(pair[0]).max() < 20), key=lambda pair: -pair[1])
    assert len(tight) > 10
    for x, weight in tight[:2]:
        other = state.chain.eigenstate(momenta=np.log(x) / 1j)
        expected = 60 * abs(contracted_element(other, {0: OPERATORS[change]}, state)) ** 2
        assert weight == pytest.approx(expected, rel=1e-9)


def test_every_state_of_two_spinons_comes_first():
    _, _, weights, is_bound = poles(bm.XXZChain(60, 1.0).ground_state(30), -1, 3000)
    assert (~is_bound).sum() == 31 * 30 // 2
    assert 0.995 < weights.sum() / 30 < 1


def test_a_sea_of_hundreds_of_roots_seeds_its_two_spinon_states():
    _, _, weights, is_bound = poles(bm.XXZChain(500, 1.0).ground_state(250), -1, 18)
    assert weights[~is_bound].sum() > 1
