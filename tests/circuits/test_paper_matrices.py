"""C, Ĉ, A, B, L and the gates, against the paper's closed forms and sums over permutations."""

from itertools import combinations

import mpmath
import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps import circuits
from tests.oracles.wavefunction import permutation_sums

MOMENTA, DELTA = [0.4 + 0.1j, 1.7, -2.1 - 0.2j, 2.9], 0.7
FUNCTIONS = [
    circuits.overlap_matrices,
    circuits.enlarged_overlap_matrices,
    circuits.a_matrices,
    circuits.b_matrices,
    circuits.l_matrices,
    circuits.ansatz_gate,
]


def subsets(n, r):
    return sorted(combinations(range(n), r), key=lambda subset: subset[::-1])


def gram(momenta, k, r, digits=None):
    sites = list(combinations(range(k), r))
    chosen = ([momenta[a] for a in subset] for subset in subsets(len(momenta), r))
    states = np.array([permutation_sums(some, DELTA, sites, digits=digits) for some in chosen]).T
    return states.conj().T @ states


def minor(matrix, order, a=None, b=None):
    """The leading minor, after column a is replaced by column b."""
    columns = [b if column == a else column for column in range(order)]
    return np.linalg.det(matrix[:order][:, columns])


def assert_close(found, expected, tolerance=1e-11):
    assert found.shape == np.shape(expected)
    assert abs(found - expected).max() <= tolerance * abs(found).max()


@pytest.mark.parametrize("k", [1, 2, 3, 4, 7])
def test_matrices_have_their_closed_forms(k):
    c, c_hat, a, b, ell = (function(MOMENTA, DELTA, k) for function in FUNCTIONS[:5])
    assert {len(matrices) for matrices in (c, c_hat, a, b, ell)} == {min(k, 4) + 1}
    for r in range(len(c)):
        small, large = gram(MOMENTA[:k], k, r), gram(MOMENTA[: k + 1], k, r)
        d, rows, columns = len(small), range(len(small)), range(len(large))
        assert_close(c[r], small)
        assert_close(c_hat[r], large)
        norms = [np.sqrt(minor(small, i) * minor(small, i + 1)) for i in rows]
        assert_close(a[r], [[minor(large, i + 1, i, j) / norms[i] for j in columns] for i in rows])  # Ac
        above = np.triu([[-minor(small, j, i, j) / norms[j] for j in rows] for i in rows], 1)
        assert_close(b[r], above + np.diag([minor(small, i) / norms[i] for i in rows]))  # Bc
        ratios = [[minor(large, d, i, j) / minor(small, d) for j in columns] for i in rows]
        assert_close(ell[r], ratios)  # Lmatrix1
        assert_close(c_hat[r], ell[r].conj().T @ c[r] @ ell[r])  # hatCC


def test_the_first_l_matrices_are_as_printed():
    x1, x2, x3 = np.exp(1j * np.array(MOMENTA[:3]))

    def pair(x, y):
        return (1 + x * y - 2 * DELTA * y) * x - (1 + x * y - 2 * DELTA * x) * y

    assert_close(circuits.l_matrices(MOMENTA, DELTA, 1)[1], [[1, 1]])
    _, one, two = circuits.l_matrices(MOMENTA, DELTA, 2)
    assert_close(one, [[1, 0, (x3 - x2) / (x1 - x2)], [0, 1, (x1 - x3) / (x1 - x2)]])  # L21
    assert_close(two, [[1, pair(x3, x1) / pair(x2, x1), pair(x3, x2) / pair(x2, x1)]])  # L22


@pytest.mark.parametrize("momentum", [0.9, 0.9 + 0.3j, -2 - 0.4j])
def test_one_magnon_gates_have_their_closed_form(momentum):
    x = np.exp(1j * momentum)
    for gate in bm.XXZChain(7, DELTA).wavefunction(momenta=[momentum]).circuit().gates:
        c, c_next = (sum(abs(x) ** (2 * n) for n in range(k)) for k in (gate.index, gate.index + 1))
        expected = np.array([x * np.sqrt(c), 1]) / np.sqrt(c_next)  # P1
        assert_close(gate.matrix[[0b01, 0b10], 0b10], expected)
        blocks = circuits.ansatz_gate([momentum], DELTA, gate.index).blocks
        assert_close(np.array([blocks[0, 1].item(), blocks[1, 1].item()]), expected)


@pytest.mark.parametrize("k", [3, 6])
def test_free_overlaps_are_determinants(k):
    c = circuits.overlap_matrices(MOMENTA, 0, k, scattering=lambda x_a, x_b: 1)
    for r in range(2, len(c)):
        basis = subsets(min(k, 4), r)
        assert_close(c[r], [[np.linalg.det(c[1][np.ix_(n, m)]) for m in basis] for n in basis])  # Crfree


@pytest.mark.parametrize("k", [1, 3, 4, 6])
def test_a_layer_of_matchgates_is_a_free_gate(k):
    state = bm.XXZChain(7, 0).wavefunction(momenta=MOMENTA, scattering=lambda x_a, x_b: 1)
    expected, layer = state.circuit().gates[-k].matrix, circuits.matchgate_layer(MOMENTA, k)
    product = np.eye(len(expected))
    for j, factor in enumerate(layer):
        product = product @ np.kron(np.kron(np.eye(2**j), factor), np.eye(2 ** (len(layer) - 1 - j)))
    fixed = slice(None, None, 2 if k >= 4 else 1)
    assert_close(product[:, fixed], expected[:, fixed])


@pytest.mark.parametrize("tensor", ["cba", "aba"])
@pytest.mark.parametrize(
    ("momenta", "delta", "n_sites"),
    [(MOMENTA, DELTA, 8), ([0.3, 1.1, -2.5], -1.6, 7), ([1.0, 1.0 + 1e-7, 1.0 + 3e-7], 0.5, 6)],
)
def test_the_circuit_has_the_gates_of_the_ansatz(momenta, delta, n_sites, tensor):
    for gate in bm.XXZChain(n_sites, delta).wavefunction(momenta=momenta).circuit().gates:
        blocks = circuits.ansatz_gate(momenta, delta, gate.index, tensor=tensor).blocks
        assert len(blocks) == 2 * min(gate.index, len(momenta)) + 1 + (gate.index < len(momenta))
        for (i, r), block in blocks.items():
            assert abs(gate.component(i, r)[:, : block.shape[1]] - block).max() < 1e-10


def test_a_long_chain_has_the_gates_of_the_ansatz():
    state = bm.XXZChain(300, 0.5).ground_state(4)
    gate = state.circuit().gates[20]
    for (i, r), block in circuits.ansatz_gate(state.momenta, 0.5, gate.index).blocks.items():
        assert abs(gate.component(i, r)[:, : block.shape[1]] - block).max() < 1e-10


def test_a_is_right_where_doubles_cannot_factorise():
    momenta = [1.0, 1.0 + 1e-6, 1.0 + 3e-6]
    with mpmath.workdps(90):
        lower = mpmath.cholesky(mpmath.matrix(gram(momenta, 5, 1, digits=90).tolist()))
        expected = np.array(lower.H.tolist(), dtype=complex)
    assert expected[2, 2].real < 1e-10
    np.testing.assert_allclose(circuits.a_matrices(momenta, DELTA, 5)[1], expected, rtol=1e-13)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_refusals(function):
    with pytest.raises(bm.InputError, match="k = 0"):
        function(MOMENTA, DELTA, 0)
    with pytest.raises(bm.ZeroStateError):
        function([1, 1], DELTA, 3)
    with pytest.raises(bm.TooLargeError):
        function(np.linspace(0, 3, 30), DELTA, 40)
    with pytest.raises(bm.PrecisionError, match="plain arithmetic"):
        function([1, 2], DELTA, 3, scattering=lambda x_a, x_b: complex(x_a) + 2)


def test_what_does_not_exist_in_doubles_is_refused():
    with pytest.raises(bm.PrecisionError, match="range of doubles"):
        circuits.overlap_matrices([1 - 5j], DELTA, 100)
    with pytest.raises(bm.PrecisionError, match="linearly dependent"):
        circuits.b_matrices([1, 2], DELTA, 3, scattering=lambda x_a, x_b: 0)
    with pytest.raises(bm.InputError, match="R matrices"):
        circuits.ansatz_gate([1, 2], DELTA, 3, tensor="aba", scattering=lambda x_a, x_b: 1)
