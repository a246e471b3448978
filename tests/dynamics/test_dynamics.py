"""S^zz(q, ω) against diagonalisation, the sparse kernel and the sum rules."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps.dynamics import real_search
from bethe_mps.formulas import form_factor
from tests.oracles.dynamics import levels


def close(actual, expected, tolerance=1e-11):
    assert_allclose(actual, expected, atol=tolerance, rtol=0)


def compare(state, **options):
    """Every pole is a level, with no more than the level's weight, and all of it unless it is degenerate."""
    result = bm.dynamical_structure_factor(state, **options)
    chain = state.chain
    frequencies, degeneracies, weights = levels(state.to_dense(), state.n_magnons, chain.delta, chain.twist)
    close(result.static, weights.sum(axis=1))
    nearest = abs(result.frequencies[:, None] - frequencies).argmin(axis=1)
    close(result.frequencies, frequencies[nearest], 1e-10)
    found = np.zeros(weights.shape)
    np.add.at(found, (result.q_indices, nearest), result.weights)
    assert (found < weights + 1e-10).all()
    single = (found > 0) & (degeneracies == 1)
    close(found[single], weights[single], 1e-10)
    close(result.coverage * result.static, found.sum(axis=1))
    return result


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [
        (2, 1, 0.5, 0.3),
        (5, 0, 0.5, 0),
        (5, 5, 0.0, 0),
        (9, 1, -1.0, 0),
        (6, 3, 0.5, 0),
        (6, 3, 1.0, 0),
        (7, 5, 2.5, -7.0),
        (7, 2, -2.0, 0.4),
        (6, 3, -1.0, 0),
        (8, 4, 0.0, 0),
        (9, 6, 0.0, 0.7),
    ],
)
def test_small_sectors_are_complete(n_sites, n_magnons, delta, twist):
    result = compare(bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons), tolerance=0)
    close([*result.coverage, result.total_coverage], 1)


@pytest.mark.parametrize(("n_sites", "delta", "twist"), [(10, 0.5, 0.3), (9, -0.6, 0)])
def test_the_searches_alone_find_the_weight_of_a_sector(n_sites, delta, twist):
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(3)
    result = compare(state, tolerance=1e-6, max_contracted=math.comb(n_sites, 3) - 1)
    assert result.coverage.min() > 1 - 1e-6
    assert result.is_bound.any()


def test_a_bound_state_as_the_initial_state():
    state = bm.XXZChain(12, 1.5).eigenstate(strings={2: 2.0})
    result = compare(state, max_contracted=65)
    # At q = π/3 nearly all of the weight is that of the singular pair.
    assert result.coverage.min() > 0.9
    assert result.frequencies.min() < 0


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(8, 10), st.integers(1, 4))
def test_determinants_between_random_eigenstates(seed, n_sites, n_magnons):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-1.5, 3), twist=random.uniform(-3, 3))
    numbers = random.choice(np.arange(-2, 3), n_magnons, replace=False) + (n_sites - n_magnons + 1) % 2 / 2
    with contextlib.suppress(bm.SolverError):
        assert len(compare(chain.eigenstate(quantum_numbers=numbers), max_contracted=0).weights)


@pytest.mark.parametrize(
    ("n_sites", "delta", "ket", "bra"),
    [
        (100, 0.5, [-1.5, -0.5, 0.5, 1.5], [-20.5, -0.5, 1.5, 7.5]),
        (10**6, -0.7, [-1, 0, 1], [-1, 1, 123_456]),
        (31, 1e150, [-0.5, 0.5, 1.5], [-0.5, 0.5, 6.5]),
        (20, 1.0, [0, 1, 9], [0, 4, 9]),
    ],
    ids=["dilute", "long", "Ising", "sharing the root p = 0"],
)
def test_determinant_against_the_kernel(n_sites, delta, ket, bra):
    chain = bm.XXZChain(n_sites, delta)
    ket, bra = (chain.eigenstate(quantum_numbers=numbers) for numbers in (ket, bra))
    weights = form_factor.weights(chain, np.pi - bra.momenta[None], np.pi - ket.momenta)
    assert weights[0] == pytest.approx(n_sites * abs(bra.matrix_element({0: "Z"}, ket)) ** 2, rel=1e-8)


def test_a_hundred_sites_meet_the_sum_rule_of_the_first_moment():
    """Σ_n ω_n weight_n = −4 (1 − cos q) ⟨XX + YY⟩, in which no static structure factor enters."""
    state = bm.XXZChain(100, 0.5).ground_state(4)
    result = bm.dynamical_structure_factor(state, tolerance=1e-3)
    assert result.coverage.min() > 0.999
    moments = np.bincount(result.q_indices, result.frequencies * result.weights)
    ratios = moments[1:] / (-8 * (1 - np.cos(result.q[1:])) * state.expectation({0: "X", 1: "X"}))
    assert 0.98 < ratios.min() < ratios.max() < 1 + 1e-10


def test_a_limit_on_the_states_shows_in_the_coverage():
    result = compare(bm.XXZChain(12, 1.0).ground_state(4), max_states=32, max_contracted=0)
    assert len(result.weights) <= 32
    assert 0.5 < result.total_coverage < 0.999


def test_weights_that_doubles_cannot_give_are_contracted(monkeypatch):
    monkeypatch.setattr(real_search, "_WEIGHT_ERROR", 0)
    result = compare(bm.XXZChain(12, 0.7, twist=0.2).ground_state(2), max_contracted=30)
    assert result.total_coverage > 0.5


@pytest.mark.parametrize(("factor", "check"), [(1 - 1e-8, "heaviest determinant"), (1.1, "beyond the sum")])
def test_wrong_determinants_are_noticed(factor, check, monkeypatch):
    exact = form_factor.weights
    monkeypatch.setattr(form_factor, "weights", lambda *arguments: factor * exact(*arguments))
    with pytest.raises(bm.PrecisionError, match=check):
        bm.dynamical_structure_factor(bm.XXZChain(20, 0.5).ground_state(2), max_contracted=0)


def test_broadening_keeps_the_weight_and_adds_its_variance():
    result = bm.dynamical_structure_factor(bm.XXZChain(20, 0.5).ground_state(2), max_contracted=0)
    grid = np.arange(-5, 20, 0.05)
    values = result.broadened(grid, width=0.3)
    close(0.05 * values.sum(axis=1), result.coverage * result.static)
    frequencies, weights = result.poles(7)
    close(0.05 * values[7] @ grid**2, weights @ (frequencies**2 + 0.09))
    close(result.broadened(grid, width=0.3, q_index=7), values[7])


RING = bm.XXZChain(8, 0.5)


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: RING, {}, "BetheState"),
        (lambda: RING.wavefunction(momenta=[1, 2]), {}, "needs an eigenstate"),
        (lambda: bm.XXZChain(8, 0.5, boundary="open").wavefunction(momenta=[1]), {}, "open chain"),
        (lambda: RING.ground_state(2), {"tolerance": 1}, "fraction"),
        (lambda: RING.ground_state(2), {"max_states": 1e5}, "integer"),
        (lambda: RING.ground_state(2), {"max_contracted": -1}, "at least 0"),
        (lambda: bm.XXZChain(10**9, 0.5).ground_state(2), {}, "raise max_states"),
        (lambda: bm.XXZChain(100, 0.5).ground_state(50), {}, "needs about"),
    ],
)
def test_refusals(make, options, cause):
    with pytest.raises(bm.BetheError, match=cause):
        bm.dynamical_structure_factor(make(), **options)


def test_bad_arguments_of_a_result():
    result = bm.dynamical_structure_factor(RING.ground_state(1))
    for call, cause in [
        (lambda: result.poles(8), "q_index"),
        (lambda: result.broadened([1.0], width=0), "width"),
        (lambda: result.broadened([1j], width=1), "frequencies"),
        (lambda: result.plot(width=-1), "width"),
    ]:
        with pytest.raises(bm.InputError, match=cause):
            call()
