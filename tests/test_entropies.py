"""Rényi entropies, one cut at a time and all in one pass."""

import math
import tracemalloc
from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.contraction import all_cuts
from bethe_mps.contraction.free import modes
from bethe_mps.observables import entropies_at
from bethe_mps.tensors import canonical
from tests.oracles import dense
from tests.oracles.wavefunction import permutation_sums

RING = bm.XXZChain(11, 0.5, twist=0.7)
FREE = bm.XXZChain(11, 0.0, twist=0.7)
MOMENTA = [0.4, 1.1 + 0.2j, 2.9]


def renyi(values, order):
    with mpmath.workdps(60):
        weights = [mpmath.mpf(value) ** 2 for value in values if value > 0]
        weights = [weight / sum(weights) for weight in weights]
        if order == math.inf:
            return float(-mpmath.log(max(weights)))
        if order == 1:
            return float(-sum(weight * mpmath.log(weight) for weight in weights))
        return float(mpmath.log(sum(weight**order for weight in weights)) / (1 - mpmath.mpf(order)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: RING.wavefunction(momenta=MOMENTA),
        lambda: RING.wavefunction(momenta=[0.4, 0.40001, 2.9]),
        lambda: RING.eigenstate(quantum_numbers=[-1.5, 0.5, 1.5], flipped=True),
        lambda: RING.ground_state(0),
        lambda: bm.XXZChain(10, 1.0).eigenstate(strings={2: [1.3]}),
        lambda: bm.XXZChain(10, 0.6, boundary="open", left_field=0.4).ground_state(4),
        lambda: FREE.eigenstate(quantum_numbers=[-2, 0, 1, 3]),
        lambda: FREE.wavefunction(momenta=[*MOMENTA, -1, 2 - 0.1j, -2, 0]),
        lambda: FREE.ground_state(7).compressed(max_bond=6, tolerance=10),
    ],
)
def test_against_the_dense_vector(make):
    state = make()
    spectra = [dense.schmidt_values(state.to_dense(), cut) for cut in range(1, state.n_sites)]
    for order in (0.5, 1 - 1e-9, 1, 2, 3000, math.inf):
        expected = [renyi(values, order) for values in spectra]
        np.testing.assert_allclose(state.entropies(order=order), expected, rtol=0, atol=1e-11)
        assert state.entropy(7, order=order) == pytest.approx(expected[6], abs=1e-11)
        assert state.entropy(0, order=order) == state.entropy(state.n_sites, order=order) == 0


def exact_values(momenta, delta, n_sites, cut):
    """Schmidt values to 50 digits, from the permutation sum."""
    n_magnons, values = len(momenta), []
    with mpmath.workdps(60):
        for count in range(n_magnons + 1):
            lefts = list(combinations(range(cut), count))
            rights = list(combinations(range(cut, n_sites), n_magnons - count))
            sums = [permutation_sums(momenta, delta, [a + b for b in rights], digits=60) for a in lefts]
            values += mpmath.svd_c(mpmath.matrix(list(map(list, sums))), compute_uv=False).T.tolist()[0]
        return [value for value in values if value > 1e-50 * max(values)]


@settings(max_examples=5, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([0.0, 0.5]), st.floats(0, 9))
def test_a_small_order_is_right_or_refused(delta, decay):
    momenta = [0.4 + 1j * decay, 1.1, 2.9 - 0.5j * decay]
    state, values = bm.XXZChain(8, delta).wavefunction(momenta=momenta), exact_values(momenta, delta, 8, 4)
    for order in (1e-3, 0.1, 0.2, 0.3, 0.4, 0.5):
        try:
            found = state.entropy(4, order=order), state.entropies(order=order)[3]
        except bm.PrecisionError:
            assert order < 0.5
            assert decay > 0.5
        else:
            assert found == pytest.approx([renyi(values, order)] * 2, abs=1e-10)


def test_a_refusal_names_an_order_that_works():
    state = bm.XXZChain(80, 0.0).ground_state(40)
    with pytest.raises(bm.PrecisionError, match=r"at cut 40.*an order of 0\.\d+ or more") as caught:
        state.entropy(40, order=0.1)
    assert state.entropy(40, order=float(str(caught.value).split()[-3])) > state.entropy(40)


@pytest.mark.parametrize("method", [modes._by_coupling, modes._by_factors])
@pytest.mark.parametrize("n_sites", [60, 61])
def test_free_fermions_against_their_correlation_matrix(method, n_sites, monkeypatch):
    monkeypatch.setattr(modes, "on_cuts", method)
    state = bm.XXZChain(n_sites, 0.0, boundary="open").ground_state(30)
    waves = np.sin(np.pi * np.outer(np.arange(1, n_sites + 1), np.arange(1, 31)) / (n_sites + 1))
    matrix = waves @ waves.T * 2 / (n_sites + 1)
    fillings = [np.linalg.eigvalsh(matrix[:cut, :cut]) for cut in range(1, n_sites)]
    second = [-np.log(n**2 + (1 - n) ** 2).sum() for n in fillings]
    largest = [-np.log(np.maximum(n, 1 - n)).sum() for n in fillings]
    np.testing.assert_allclose(state.entropies(order=2), second, rtol=0, atol=1e-11)
    np.testing.assert_allclose(state.entropies(order=math.inf), largest, rtol=0, atol=1e-11)
    assert state.entropies(order=0.5)[40] == pytest.approx(state.entropy(41, order=0.5), abs=1e-11)


def test_one_magnon_on_a_very_long_ring():
    state = bm.XXZChain(10**9, 0.5).ground_state(1)
    assert state.entropy(10**9 // 4, order=3) == pytest.approx(-math.log(28 / 64) / 2, abs=1e-12)
    with bm.memory_limit("1GB"), pytest.raises(bm.TooLargeError, match="single cuts"):
        state.entropies()


def test_free_cuts_of_a_very_long_ring_need_no_table():
    cuts = range(10**7, 10**8 + 1, 10**7)
    found = entropies_at(bm.XXZChain(10**9, 0.0).ground_state(1), cuts, 2)
    np.testing.assert_allclose(
        found, [-math.log(1 - 2e-9 * cut * (1 - 1e-9 * cut)) for cut in cuts], atol=1e-12
    )


def test_a_limit_state_of_low_rank():
    """The ferromagnet's Schmidt weights are hypergeometric, and all but four of its eight are zero."""
    state = bm.XXZChain(7, 1.0).eigenstates(3)[-1]
    values = [math.sqrt(math.comb(3, k) * math.comb(4, 3 - k)) for k in range(4)]
    assert state.entropy(3, order=0.45) == pytest.approx(renyi(values, 0.45), abs=1e-10)
    with pytest.raises(bm.PrecisionError, match="smallest Schmidt values"):
        state.entropy(3, order=0.2)


def test_all_cuts_take_two_sweeps_or_a_few_more_within_a_budget(monkeypatch):
    state = bm.XXZChain(60, 0.5, boundary="open").ground_state(6)
    single, steps, absorb = state.entropy(23), [], canonical.absorb
    monkeypatch.setattr(canonical, "absorb", lambda *a, **k: steps.append(1) or absorb(*a, **k))
    whole = state.entropies()
    assert len(steps) == 2 * 59
    assert whole[22] == pytest.approx(single, abs=1e-12)
    assert len(all_cuts._plan(59, 6)) == 1
    tracemalloc.start()
    try:
        with bm.memory_limit("1.3MB"):
            assert len(all_cuts._plan(59, 6)) > 1
            np.testing.assert_allclose(state.entropies(), whole, rtol=0, atol=1e-12)
        assert tracemalloc.get_traced_memory()[1] < 1.3e6
    finally:
        tracemalloc.stop()
    assert len(steps) <= 6 * 59


@pytest.mark.parametrize("order", [0, -1, math.nan, "2", True, 1j, None])
def test_bad_orders(order):
    with pytest.raises(bm.InputError, match="order must be"):
        RING.ground_state(1).entropies(order=order)
