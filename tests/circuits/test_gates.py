"""The gates P_k: what they prepare, and that they are unitary."""

from itertools import combinations

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps.circuits.gates import Gate, Staircase
from bethe_mps.tensors.blocks import SiteTensor, Stored


def basis(n_qubits, r):
    return [chi for chi in range(2**n_qubits) if chi.bit_count() == r]


def partial_wavefunctions(momenta, delta, largest):
    """For k = 1 … `largest` and each r, the amplitudes [sites, magnons] on k sites, placing one site at a
    time.
    """
    x = np.exp(1j * momenta[:largest])
    s = 1 + np.outer(x, x) - 2 * delta * x
    stay, hop = np.zeros(2**largest, dtype=complex), np.zeros((2**largest, 2**largest), dtype=complex)
    for r in range(largest + 1):
        for subset in combinations(range(largest), r):
            chi = sum(1 << a for a in subset)
            stay[chi] = x[list(subset)].prod()
            for m, a in enumerate(subset):
                hop[chi ^ 1 << a, chi] = (-1) ** m * np.prod([s[b, a] * x[b] for b in subset if b != a])
    states = np.eye(1, 2**largest, dtype=complex)
    for k in range(1, largest + 1):
        states = np.stack([states * stay, states @ hop], axis=1).reshape(2**k, -1)
        yield k, [states[np.ix_(basis(k, r), basis(k, r))] for r in range(k + 1)]


def test_short_gates_orthonormalise_the_partial_wavefunctions():
    """P_{k−1} … P_1 is Ψ_k B_k: so its adjoint takes Ψ_k to a triangle of positive diagonal, up to P_10."""
    size, delta = 11, 0.15
    momenta = 2 * np.pi * (4 * np.arange(size) % size + 0.3) / size + 0.02j * np.cos(np.arange(size))
    gates = bm.XXZChain(size, delta).wavefunction(momenta=momenta).circuit().gates
    product = [np.ones((1, 1)), np.ones((1, 1))]
    for k, wavefunctions in partial_wavefunctions(momenta, delta, size):
        if k == 1:
            continue
        gate, earlier, product = gates[size - k], product, []
        assert (gate.index, len(gate.qubits)) == (k - 1, k)
        for r, block in enumerate(gate.blocks):
            first = np.array(basis(k, r)) & 1
            unitary = np.zeros_like(block)
            for i in set(first):
                unitary[first == i] = earlier[r - i] @ block[first == i]
            product.append(unitary)
            triangle = unitary.conj().T @ (wavefunctions[r] / np.linalg.norm(wavefunctions[r], axis=0))
            assert abs(np.tril(triangle, -1)).max() < 1e-10
            assert abs(triangle.diagonal() - abs(triangle.diagonal())).max() < 1e-10
    assert gate.index == 10


def test_gates_are_unitary_where_cholesky_has_broken_down():
    gates = bm.XXZChain(1000, 0.5).ground_state(8).circuit().gates
    assert len(gates) == 999
    errors = [abs(b.conj().T @ b - np.eye(len(b))).max() for gate in gates for b in gate.blocks]
    assert np.max(errors) < 1e-13


def test_the_staircase_is_a_sequence():
    circuit = bm.XXZChain(5, 0.5).ground_state(2).circuit()
    expected = [(4, (0, 1, 2)), (3, (1, 2, 3)), (2, (2, 3, 4)), (1, (3, 4))]
    assert [(gate.index, gate.qubits) for gate in circuit.gates] == expected == circuit.layout
    assert [gate.index for gate in circuit.gates[::-2]] == [1, 3]
    assert circuit.gates[-1].index == 1
    with pytest.raises(IndexError):
        circuit.gates[4]


def test_blocks_and_matrix_agree():
    gate = bm.XXZChain(7, 0.5).wavefunction(momenta=[0.3, 1 + 0.2j, 2.5]).circuit().gates[1]
    again = Gate.from_matrix(gate.index, 1, gate.matrix)
    assert again.qubits == gate.qubits
    assert all(np.array_equal(a, b) for a, b in zip(again.blocks, gate.blocks, strict=True))
    assert gate.blocks[1][0, 2] == gate.matrix[0b1000, 0b0010] != 0


def test_the_phase_on_the_last_site_is_kept():
    first = SiteTensor({(0, 1): np.array([[0.6]]), (1, 1): np.array([[0.8]])})
    last = SiteTensor({(0, 0): np.array([[-1.0]]), (1, 1): np.array([[1j]])})
    (gate,) = Staircase(Stored([first, last], 1))
    np.testing.assert_allclose(gate.matrix[:, 0b10], [0, 0.6j, -0.8, 0])
    np.testing.assert_allclose(gate.matrix @ gate.matrix.conj().T, np.eye(4), atol=1e-15)
