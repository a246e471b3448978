"""Determinants at Δ = 0, against dense vectors, the tensors, and closed forms of the XX chain."""

from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps import checks
from bethe_mps.model.operators import NAMED
from bethe_mps.routes.engine import BetheEngine
from bethe_mps.tensors import orbitals
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.wavefunction import dense_state, permutation_sums

CASES = {
    "empty": (4, []),
    "one": (2, [0.4 + 0.2j]),
    "real": (8, [0.3, 1.4, 2.2, -2.0]),
    "complex": (7, [0.3 + 0.4j, 1.4, -2.0 - 0.7j]),
    "close": (8, [1.0, 1.0 + 1e-9, 1.0 + 3e-9, 2.5]),
    "steep": (7, [0.3 + 9j, 1.4 + 8j, -2.0 - 11j]),
    "crowded": (5, [0.3, 1.1, 1.9 + 0.1j, 4.0]),
    "full": (3, [0.3, 1.1, 2.5]),
}
MIXED = np.array([[0.3, 1 - 0.5j], [0.2j, -0.8]])


def close(actual, expected, atol=1e-12):
    assert_allclose(actual, expected, rtol=0, atol=atol)


def made(name):
    n_sites, momenta = CASES[name]
    state = bm.XXZChain(n_sites, 0.0, twist=0.7).wavefunction(momenta=momenta)
    return state, dense_state(n_sites, momenta, 0, digits=80)


@pytest.fixture(scope="module")
def cases():
    return {name: made(name) for name in CASES}


@pytest.fixture(params=["rows", "closed forms"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(orbitals.Orbitals, "is_small", request.param == "rows")


@pytest.mark.parametrize("name", CASES)
def test_amplitudes_norm_and_orbitals(cases, name):
    state, vector = cases[name]
    n_sites, norm = state.n_sites, np.linalg.norm(vector)
    rows = np.array(list(combinations(range(n_sites), state.n_magnons)), dtype=int)
    expected = vector[(1 << (n_sites - 1 - rows)).sum(axis=1)]
    assert state.route == "determinants"
    close(state.log_norm, np.log(norm))
    assert_allclose(state.amplitudes(rows, normalized=False), expected, rtol=1e-12)
    close(state.amplitudes(rows), expected / norm)
    close(np.linalg.det(state._engine.orbitals[rows]), expected / norm)


@pytest.mark.parametrize("name", CASES)
def test_curves_and_energy(cases, name):
    state, vector = cases[name]
    for first, second in ("XX", "ZZ", "+-", (MIXED, MIXED.T)):
        for site in (0, state.n_sites // 2, state.n_sites - 1):
            close(state.correlation(first, second, site=site), dense.correlation(vector, first, second, site))
    unit = dense.normalised(vector)
    moved = hamiltonian(state.n_sites, 0, 0.7) @ unit
    energy = np.vdot(unit, moved).real
    close([state.energy, state.bond_energies().sum()], energy)
    close(state.energy_variance(), np.linalg.norm(moved - energy * unit) ** 2)


@pytest.mark.parametrize("name", CASES)
def test_entanglement_and_density_matrices(cases, name, either_way):
    state, vector = cases[name]
    for cut in range(state.n_sites + 1):
        values, expected = state.schmidt_values(cut), dense.schmidt_values(vector, cut)
        close(np.pad(values, (0, len(expected) - len(values))), expected)
        close(state.entropy(cut), dense.entropy(vector, cut))
    for wanted in ([], [1], [6, 0, 3, 2, 4]):
        sites = [site for site in wanted if site < state.n_sites]
        close(state.reduced_density_matrix(sites), dense.reduced_density_matrix(vector, sites))


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(st.sampled_from([*"IIXXYYZN+-", MIXED, np.diag([0.2j, 1.5])]), min_size=7, max_size=7),
    st.integers(0, 4),
    st.integers(0, 4),
    st.booleans(),
)
def test_strings_between_any_two_states(operators, n_bra, n_ket, by_rows):
    chain, string = bm.XXZChain(7, 0.0), dict(enumerate(operators))
    momenta = [0.2, 1.3 - 0.2j, 2.7, 4.4][:n_bra], [0.5 + 0.3j, 1.3, 3.7, 5.1][:n_ket]
    bra, ket = (chain.wavefunction(momenta=p) for p in momenta)
    left, right = (dense.normalised(dense_state(7, p, 0)) for p in momenta)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(orbitals.Orbitals, "is_small", by_rows)
        close(bra._element(string, ket), np.vdot(left, dense.apply(right, string)))
        close(ket.expectation(string), dense.expectation(right, string))


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(8, 4), (9, 4), (8, 3), (9, 6)])
def test_eigenstates_agree_with_their_tensors(n_sites, n_magnons):
    state = bm.XXZChain(n_sites, 0.0, twist=0.3).ground_state(n_magnons)
    vector = state.to_dense()
    close(hamiltonian(n_sites, 0, 0.3) @ vector, state.energy * vector)
    close(state.amplitude(range(n_magnons)), vector[2**n_sites - 2 ** (n_sites - n_magnons)])
    close(state.correlation("X", "Y", site=2), dense.correlation(vector, "X", "Y", 2))
    close(state.energy_variance(), 0)
    checks.require(checks.of_state(state))


def test_elements_across_half_filling():
    chain, string = bm.XXZChain(7, 0.0, twist=0.3), {1: "Y", 4: MIXED, 5: "N"}
    states = chain.ground_state(3), chain.ground_state(4)
    for bra, ket in (states, states[::-1]):
        close(bra._element(string, ket), np.vdot(bra.to_dense(), dense.apply(ket.to_dense(), string)))
    # Flipping every spin maps the two sectors next to half filling onto each other.
    below, half, above = (bm.XXZChain(100, 0.0).ground_state(m) for m in (49, 50, 51))
    size = abs(below._element({7: "+"}, half))
    assert size > 0.1
    close(abs(above._element({7: "-"}, half)), size)


def test_the_tensors_take_over_where_they_are_cheaper(monkeypatch):
    momenta = [0.3 + 0.1j, 1.4]
    state, vector = bm.XXZChain(14, 0.0).wavefunction(momenta=momenta), dense_state(14, momenta, 0)
    monkeypatch.setattr(orbitals.Orbitals, "fits", False)
    monkeypatch.delattr(orbitals.Orbitals, "matrix")
    string = dict.fromkeys(range(14), MIXED + np.eye(2))
    close(state.expectation(string), dense.expectation(vector, string))
    close(state.correlation(MIXED, MIXED, site=3), dense.correlation(vector, MIXED, MIXED, 3))
    close(state.energy, state.bond_energies().sum())
    assert (state.sample(5, seed=0).sum(axis=1) == 2).all()


def test_a_vanishing_pair_leaves_the_determinant():
    momenta = [0.4, np.pi - 0.4, 2.0]
    state = bm.XXZChain(6, 0.0).wavefunction(momenta=momenta)
    expected = permutation_sums(momenta, 0, [[0, 2, 5]], scattering=lambda a, b: 1)
    close(state.amplitudes([[0, 2, 5]], normalized=False), expected)


@pytest.mark.parametrize("momenta", [[0.3, 1.4 + 0.1j, 2.2], [1.0, 1.0 + 1e-8, 2.0], [0.4, np.pi - 0.4, 2.0]])
def test_the_tensor_routes_agree_at_zero_delta(momenta):
    free = bm.XXZChain(30, 0.0).wavefunction(momenta=momenta)._engine
    tensors = BetheEngine(free.ansatz, from_user=True)
    assert tensors.route.startswith("Γ" if momenta[0] == 1 else "Λ")
    close(free.log_norm, tensors.log_norm, 1e-10)
    close(free.pairs("hopping", 20, 0), tensors.pairs("hopping", 20, 0), 1e-10)
    close(free.sparse_element({3: NAMED["Z"]}, free), tensors.expectation({3: NAMED["Z"]}), 1e-10)


def test_samples_follow_the_squared_amplitudes(cases):
    state, vector = cases["complex"]
    samples = state.sample(40_000, seed=1)
    counts = np.bincount(samples @ (1 << np.arange(7)[::-1]), minlength=2**7)
    expected = 40_000 * abs(dense.normalised(vector)) ** 2
    assert not counts[expected == 0].any()
    assert (abs(counts - expected) <= 4.5 * np.sqrt(expected) + 1).all()


def test_half_filling_against_closed_forms():
    state, r = bm.XXZChain(200, 0.0).ground_state(100), np.arange(1, 200)
    kernel = np.sin(np.pi * r / 2) / (200 * np.sin(np.pi * r / 200))
    close(state.correlation("Z", "Z")[1:], -4 * kernel**2)
    # Lieb, Schultz and Mattis: ⟨X_0 X_r⟩ is a Toeplitz determinant of the fermions' correlator.
    curve, entries = state.correlation("X", "X"), np.append(0, -2 * kernel)
    for distance in (1, 2, 37, 100):
        steps = np.arange(distance)
        expected = np.linalg.det(entries[abs(steps[:, None] - steps + 1)])
        close([curve[distance], state.expectation({5: "Y", 5 + distance: "Y"})], expected)
    # Jin and Korepin's constant, with corrections of order 1/N².
    close(state.entropy(100), np.log(200 / np.pi) / 3 + 0.7260669, 1e-4)
    # The state is even or odd under the flip of every spin.
    close(abs(state.expectation(dict.fromkeys(range(200), "X"))), 1)
    # Every other site is filled with the largest probability, 2^−M.
    assert_allclose(abs(state.amplitude(range(0, 200, 2))), 2.0**-50, rtol=1e-12)
    assert (state.sample(5, seed=0).sum(axis=1) == 100).all()
    checks.require(checks.of_state(state) + checks.of_curve(state, curve, "X", "X"))
    with pytest.raises(bm.BetheError, match="entropy"):
        state.schmidt_values(100)
    with pytest.raises(bm.BetheError, match="each doubles the work"):
        state.expectation(dict.fromkeys(range(40), MIXED))


def test_many_close_momenta_against_vandermonde():
    momenta = 1 + np.arange(30) * 1e-3
    state = bm.XXZChain(60, 0.0).wavefunction(momenta=momenta)
    with mpmath.workdps(250):
        x = [mpmath.expj(p) for p in momenta]
        packed = mpmath.fprod((b - a) * (1 + a * b) for a, b in combinations(x, 2))
        spread = packed * mpmath.fprod(a + b for a, b in combinations(x, 2))
        gram = mpmath.matrix([[((b / a) ** 60 - 1) / (b / a - 1) if a != b else 60 for b in x] for a in x])
        norm = abs(mpmath.sqrt(mpmath.det(gram)) * mpmath.fprod(1 + a * b for a, b in combinations(x, 2)))
        close(state.log_norm, float(mpmath.log(norm)))
        close(state.amplitude(range(0, 60, 2)), complex(spread / norm), 1e-21)
    with pytest.raises(bm.BetheError, match="outside the range of doubles"):
        state.amplitude(range(30), normalized=False)
    matrix = state._engine.orbitals
    close(matrix.conj().T @ matrix, np.eye(30), 1e-14)


@pytest.mark.parametrize(
    "momenta", [[0.3, 1.4 + 1e-3j, 2.2], [1.0, 1.0 + 1e-9, 2.0], [0.5 + 2j, 1.0 - 3j, 2.0]]
)
def test_long_curves_agree_with_the_tensors(momenta):
    free = bm.XXZChain(1100, 0.0).wavefunction(momenta=momenta)._engine
    tensors = BetheEngine(free.ansatz, from_user=True)
    close(free.densities, tensors.densities, 1e-11)
    string = {0: NAMED["+"], 1099: NAMED["-"]}
    close([free.pairs("hopping", 0, 1099)[-1], free.expectation(string)], tensors.expectation(string), 1e-11)


def test_single_values_on_a_billion_sites():
    n_sites = 10**9
    state = bm.XXZChain(n_sites, 0.0).ground_state(2)
    # Two fermions of momenta π ± π/N.
    assert_allclose(abs(state.amplitude([0, n_sites // 6])), 1 / n_sites, rtol=1e-6)
    assert_allclose(state.expectation({7: "X", 7 + n_sites // 2: "X"}), 8 / np.pi / n_sites, rtol=1e-6)
    assert_allclose(state.schmidt_values(n_sites // 2)[[0, 3]], [0.5 + 1 / np.pi, 0.5 - 1 / np.pi], rtol=1e-6)
