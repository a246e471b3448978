"""One-site matrix elements by a determinant, against the permutation sum and against contraction."""

import contextlib
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.routes.form_factors import FormFactors
from bethe_mps.state import contracted_element, definition_of
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state

GENERAL = np.array([[0.3, 1 - 0.4j], [0.2j, -0.7]])


def by_determinant(bra, string, ket):
    route = FormFactors(definition_of(bra))
    assert route.seconds("element", string, ket._routes) is not None
    return route.element(bra._string(string), ket._routes)


def vector_of(state):
    vector = dense.normalised(dense_state(state.n_sites, state.momenta, state.chain.delta))
    return vector[::-1] if state.is_flipped else vector


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(7, 9), st.integers(1, 3), st.integers(-1, 1), st.booleans())
def test_random_eigenstates_against_the_permutation_sum(seed, n_sites, n_roots, change, flipped):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-1.5, 3), twist=random.uniform(-7, 7))

    def state(count):
        numbers = random.choice(np.arange(-2, 2), count, replace=False) + (n_sites - count + 1) % 2 / 2
        return chain.eigenstate(quantum_numbers=numbers, flipped=flipped)

    with contextlib.suppress(bm.SolverError):
        bra, ket, string = state(n_roots + change), state(n_roots), {int(random.integers(n_sites)): GENERAL}
        expected = np.vdot(vector_of(bra), dense.apply(vector_of(ket), string))
        assert by_determinant(bra, string, ket) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("delta", [0.3, 1.0, 2.0, -0.6])
def test_across_half_filling(delta):
    chain = bm.XXZChain(6, delta)
    half = [s for s in chain.eigenstates(3) if definition_of(s).has_real_solution]
    above, n_served = chain.eigenstate(quantum_numbers=[-0.5, 1.5], flipped=True), 0
    for state in half:
        for bra, ket in itertools.permutations([state, above]):
            if FormFactors(definition_of(bra)).seconds("element", {}, ket._routes):
                expected = np.vdot(vector_of(bra), dense.apply(vector_of(ket), {4: GENERAL}))
                assert by_determinant(bra, {4: GENERAL}, ket) == pytest.approx(expected, abs=1e-11)
                n_served += 1
    assert n_served >= 2


def test_one_state_with_its_roots_in_two_orders():
    chain = bm.XXZChain(9, 0.7, twist=0.4)
    ket = chain.ground_state(3)
    bra = chain.eigenstate(momenta=ket.momenta[[1, 0, 2]])
    assert by_determinant(bra, {}, ket) == -1
    assert by_determinant(bra, {2: "N"}, ket) == pytest.approx(-1 / 3, abs=1e-15)


@pytest.mark.parametrize(
    ("n_sites", "delta", "ket", "bra"),
    [
        (100, 0.5, [-1.5, -0.5, 0.5, 1.5], [-20.5, -0.5, 1.5, 7.5]),
        (10**6, -0.7, [-1, 0, 1], [-1, 1, 123_456]),
        (31, 1e150, [-0.5, 0.5, 1.5], [-0.5, 0.5, 6.5]),
        (30, 1e-9, [-1, 0, 1], [-1, 0, 5]),
        (24, 0.9, np.arange(10) - 4.5, [-5, -4, -3, -1, 0, 1, 2, 3, 5]),
    ],
    ids=["dilute", "long", "Ising", "nearly free", "dense"],
)
def test_against_contraction(n_sites, delta, ket, bra):
    chain, string = bm.XXZChain(n_sites, delta), {n_sites - 2: GENERAL}
    ket, bra = (chain.eigenstate(quantum_numbers=numbers) for numbers in (ket, bra))
    assert by_determinant(bra, string, ket) == pytest.approx(contracted_element(bra, string, ket), rel=1e-8)


def test_spin_lowering_makes_a_descendant_at_high_filling():
    """At Δ = 1 a root p = 0 applies Σ σ⁻, whose norm is √(N − 2M). Every site has an equal share of it."""
    chain = bm.XXZChain(100, 1.0)
    ket = chain.ground_state(30)
    bra = chain.eigenstate(quantum_numbers=[*(ket.quantum_numbers + 0.5), 35])
    assert abs(bra.matrix_element({17: "-"}, ket)) == pytest.approx(np.sqrt(40) / 100, abs=1e-11)


def test_a_root_at_infinity_in_both_states_is_left_to_contraction():
    chain = bm.XXZChain(20, 1.0)
    ket, bra = (chain.eigenstate(quantum_numbers=numbers) for numbers in ([0, 1, 9], [0, 4, 9]))
    with pytest.raises(bm.PrecisionError, match="root at infinity"):
        by_determinant(bra, {0: "Z"}, ket)
    assert abs(bra.matrix_element({0: "Z"}, ket)) > 1e-3
