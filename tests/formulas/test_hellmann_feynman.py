"""The norm and the neighbouring spins from the Gaudin matrix."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps import checks
from bethe_mps.formulas import hellmann_feynman as response
from bethe_mps.routes.engine import BetheEngine
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state

GENERAL = np.array([[0.3, 1 - 0.4j], [0.2j, -0.7]])
ZZ, XX = {0: "Z", 1: "Z"}, {0: "X", 1: "X"}


@pytest.fixture
def no_contraction(monkeypatch):
    for name in ("log_norm", "expectation", "density_matrix"):
        monkeypatch.setattr(BetheEngine, name, None)


def compare_with_permutation_sum(state):
    n_sites, last = state.n_sites, state.n_sites - 1
    vector = dense_state(n_sites, state.momenta, state.chain.delta)
    assert state.log_norm == pytest.approx(math.log(np.linalg.norm(vector)), abs=1e-11)
    vector = vector[::-1] if state.is_flipped else vector
    for i, j in [(0, 1), (last, last - 1), (last, 0), (0, last)]:
        expected = dense.reduced_density_matrix(vector, [i, j])
        assert_allclose(state.reduced_density_matrix([i, j]), expected, atol=1e-11, rtol=0)
        for string in ({i: "Y", j: "Y"}, {i: "X", j: "Y"}, {i: GENERAL, j: GENERAL.T}, {j: GENERAL}):
            assert state.expectation(string) == pytest.approx(dense.expectation(vector, string), abs=1e-11)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [
        (2, 1, 0.5, 0.3),
        (6, 3, 1.0, 0),
        (6, 3, 0.5, 0),
        (7, 2, -1.0, 0),
        (6, 2, -1.0, 0),
        (5, 3, 0.3, 0.7),
        (7, 5, -2.5, -9.0),
        (6, 4, 3.0, math.pi),
    ],
)
def test_every_real_solution_of_a_sector(n_sites, n_magnons, delta, twist, no_contraction):
    states = bm.XXZChain(n_sites, delta, twist=twist).eigenstates(n_magnons)
    real = [state for state in states if np.isrealobj(state.momenta) and not state.is_limit]
    assert real
    for state in real:
        compare_with_permutation_sum(state)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(7, 10), st.integers(1, 3))
def test_random_eigenstates(seed, n_sites, n_magnons):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-2, 3), twist=random.uniform(-3, 3))
    numbers = random.choice(np.arange(-2, 2), n_magnons, replace=False) + (n_sites - n_magnons + 1) % 2 / 2
    with contextlib.suppress(bm.SolverError):
        compare_with_permutation_sum(chain.eigenstate(quantum_numbers=numbers))


def test_half_filling_approaches_the_infinite_chain():
    """Hulthén's value, with the leading correction of conformal field theory."""
    state = bm.XXZChain(1000, 1.0).ground_state(500)
    values = [state.expectation({j: name, (j + 1) % 1000: name}) for name in "XYZ" for j in (0, 999)]
    assert_allclose(values, state.energy / 3000, atol=1e-12, rtol=0)
    assert values[0] == pytest.approx(-4 * 0.1477157268533 - math.pi**2 / 9e6, abs=5e-9)
    assert state.matrix_element(ZZ, state) == pytest.approx(values[-1])


def test_half_filling_at_delta_one_half_is_rational_on_odd_rings():
    """Stroganov's point: with these signs it is Δ = ½ with a twist of π, where E = −3N/2 exactly."""
    state = bm.XXZChain(401, 0.5, twist=math.pi).ground_state(200)
    assert state.expectation(ZZ) == pytest.approx(-1 / 2 + 3 / (2 * 401**2), abs=1e-12)
    assert state.expectation(XX) == pytest.approx(-5 / 8 - 3 / (8 * 401**2), abs=1e-12)


@pytest.mark.parametrize(("delta", "n_magnons"), [(-0.9, 33), (1e200, 68)])
def test_doubles_agree_with_extended_precision(delta, n_magnons):
    state = bm.XXZChain(101, delta, twist=0.4).ground_state(n_magnons)
    doubles, balls = state._response._first[0], state._response._second[0]
    assert_allclose(doubles, balls, atol=1e-12, rtol=2e-15)


def test_free_fermions_are_the_limit_of_small_delta():
    free, near = (bm.XXZChain(101, delta, twist=0.4).ground_state(40) for delta in (0.0, 1e-13))
    assert_allclose(near.reduced_density_matrix([100, 0]), free.reduced_density_matrix([100, 0]), 0, 1e-12)
    assert near.log_norm == pytest.approx(free.log_norm, abs=1e-9)


def test_a_nearly_singular_pair():
    """At Δ = 0 these have p_a + p_b = π, so the slopes of their phase are of order 1/Δ."""
    state = bm.XXZChain(8, 1e-5).eigenstate(quantum_numbers=[0.5, 3.5])
    vector = state.to_dense()
    assert state.expectation(ZZ) == pytest.approx(dense.expectation(vector, ZZ), abs=1e-12)
    assert state.log_norm == pytest.approx(state._engine.log_norm, abs=1e-12)


def test_unsteady_values_are_polished_contracted_or_refused(monkeypatch):
    chain = bm.XXZChain(300, 0.5)
    expected = chain.ground_state(33).expectation(ZZ)
    state, larger = chain.ground_state(33), chain.ground_state(129)
    monkeypatch.setattr(response.phases, "EPSILON", 1e-5)
    assert state.expectation(ZZ) == pytest.approx(expected, abs=1e-13)
    assert "_second" in vars(state._response)
    with pytest.raises(bm.PrecisionError, match="ill-conditioned"):
        larger.expectation(ZZ)
    monkeypatch.undo()
    rough = chain.wavefunction(momenta=chain.ground_state(3).momenta.round(5))
    passed_off = bm.BetheState(chain, rough._roots, is_eigenstate=True)
    assert passed_off.expectation(XX) == pytest.approx(rough.expectation(XX), abs=1e-14)
    assert passed_off.log_norm == pytest.approx(rough.log_norm, abs=1e-13)


def test_self_checks_never_ask_the_gaudin_matrix_for_the_contracted_side(monkeypatch):
    monkeypatch.setattr(response, "_values", None)
    state = bm.XXZChain(4, 0.5).ground_state(2)
    results = [*checks.of_state(state), *checks.of_curve(state, state.correlation("Z", "Z"), "Z", "Z")]
    assert len(results) == 6
    checks.require(results)


def test_a_gaudin_matrix_too_large_for_memory_is_refused():
    state = bm.XXZChain(4000, 0.5).ground_state(500)
    with bm.memory_limit("1MB"), pytest.raises(bm.TooLargeError, match="Gaudin matrix"):
        state.expectation(ZZ)
