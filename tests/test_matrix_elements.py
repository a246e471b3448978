"""`matrix_element` against dense vectors that share no code with the contraction."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.wavefunction import dense_state

GENERAL = np.array([[0.3, 1 - 0.4j], [0.2j, -0.7]])
STRINGS = [
    {},
    {3: "Z"},
    {0: "+"},
    {6: "-"},
    {1: "X", 4: "Y"},
    {0: "-", 6: "-"},
    {0: GENERAL, 2: "N", 3: GENERAL.T, 6: "X"},
]


def compare(bra, ket, vectors, strings=STRINGS):
    left, right = map(dense.normalised, vectors)
    for string in strings:
        value = bra.matrix_element(string, ket)
        assert isinstance(value, complex)
        assert value == pytest.approx(np.vdot(left, dense.apply(right, string)), abs=1e-11)


@pytest.mark.parametrize(
    ("n_sites", "delta", "twist"), [(7, 0.6, 0.7), (8, 1.0, 0), (7, 0, 0.4), (8, -2.0, 0)]
)
def test_eigenstates_on_both_sides_of_half_filling(n_sites, delta, twist):
    chain = bm.XXZChain(n_sites, delta, twist=twist)
    states = [chain.ground_state(n_magnons) for n_magnons in (2, 3, 4, 5, n_sites)]
    vectors = [state.to_dense() for state in states]
    matrix = hamiltonian(n_sites, delta, twist)
    for state, vector in zip(states, vectors, strict=True):
        np.testing.assert_allclose(matrix @ vector, state.energy * vector, atol=1e-11)
    for a, b in itertools.product(range(len(states)), repeat=2):
        compare(states[a], states[b], (vectors[a], vectors[b]))


@pytest.mark.parametrize("delta", [0.0, 0.7])
def test_states_of_different_kinds_of_chain(delta):
    ring, line = bm.XXZChain(7, delta), bm.XXZChain(7, delta, boundary="open", right_field=0.3)
    states = [
        ring.wavefunction(momenta=[0.4, 1.3 + 0.2j]),
        ring.wavefunction(momenta=[0.5, 1.9, -2.2], inhomogeneities=0.2 * np.sin(np.arange(7))),
        ring.wavefunction(momenta=[1.0, 1 + 1e-7, 2.5]),
        line.wavefunction(momenta=[0.7, 2.1 - 0.1j]),
        line.wavefunction(momenta=[0.3, 1.2, 2.6]),
        line.ground_state(4),
    ]
    vectors = [state.to_dense() for state in states]
    for a, b in itertools.product(range(len(states)), repeat=2):
        compare(states[a], states[b], (vectors[a], vectors[b]))


@pytest.mark.parametrize("n_sites", [300, 10**7])
def test_spin_lowering_makes_the_descendant_of_a_long_ring(n_sites):
    """At Δ = 1 a root p = 0 applies Σ σ⁻, whose norm is √(N − 2M). Every site has an equal share of it."""
    chain = bm.XXZChain(n_sites, 1.0)
    ket = chain.ground_state(2)
    bra = chain.eigenstate(quantum_numbers=[0, 1, (n_sites - 2) / 2])
    element = bra.matrix_element({17: "-"}, ket)
    assert abs(element) == pytest.approx(np.sqrt(n_sites - 4) / n_sites, rel=1e-9)
    assert ket.matrix_element({17: "+"}, bra) == pytest.approx(element.conjugate(), rel=1e-9)


def test_bad_arguments_are_named():
    state = bm.XXZChain(6, 0.5).ground_state(2)
    for operators, other, cause in [
        ({0: "Z"}, np.ones(64), "other state"),
        ({0: "Z"}, bm.XXZChain(7, 0.5).ground_state(2), "same number"),
        ({6: "Z"}, state, "out of range"),
        ("Z", state, "must map sites"),
    ]:
        with pytest.raises(bm.InputError, match=cause):
            state.matrix_element(operators, other)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(4, 7), st.integers(0, 3), st.integers(0, 3))
def test_random_wavefunctions_against_the_permutation_sum(seed, n_sites, n_bra, n_ket):
    random = np.random.default_rng(seed)
    deltas = random.uniform(-2, 2, 2)
    momenta = [random.uniform(-3, 3, count) + 0.2j * random.normal(size=count) for count in (n_bra, n_ket)]
    pairs = list(zip(momenta, deltas, strict=True))
    states = [bm.XXZChain(n_sites, delta).wavefunction(momenta=roots) for roots, delta in pairs]
    string = {int(site): random.normal(size=(2, 2)) for site in random.choice(n_sites, 3, replace=False)}
    compare(*states, [dense_state(n_sites, roots, delta) for roots, delta in pairs], [string])
