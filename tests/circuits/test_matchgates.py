"""Matchgate circuits, against Qiskit, the propagation of one magnon, and the gates of the QR sweep."""

from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps.circuits.matchgates import matchgates, paper_layer
from bethe_mps.circuits.operations import Cnot
from bethe_mps.tensors import canonical_form
from tests.oracles.dense import normalised
from tests.oracles.wavefunction import dense_state


@pytest.mark.parametrize(
    ("n_sites", "momenta"),
    [
        (3, []),
        (2, [0.4]),
        (3, [0.3, 1.1, 2.5]),
        (7, [0.3 + 0.4j, 1.4, -2.0 - 0.7j]),
        (8, [1.0, 1.0 + 1e-9, 1.0 + 3e-9, 2.5]),
        (6, [0.3 + 9j, 1.4 + 8j, -2.0 - 11j, 0.9]),
    ],
)
def test_qiskit_prepares_the_state_with_its_phase(n_sites, momenta):
    info = pytest.importorskip("qiskit.quantum_info")
    circuit = matchgates(bm.XXZChain(n_sites, 0.0).wavefunction(momenta=momenta)._engine.orbitals)
    expected = normalised(dense_state(n_sites, momenta, 0, digits=80))
    vector = info.Statevector.from_int(0, 2**n_sites)
    for operation in circuit.operations():
        if isinstance(operation, Cnot):
            vector = vector.evolve(np.eye(4)[[0, 3, 2, 1]], list(operation))
        else:
            vector = vector.evolve(operation.matrix, [operation.qubit])
    assert_allclose(vector.reverse_qargs().data, expected, atol=1e-13)
    vector = info.Statevector.from_int(sum(1 << qubit for qubit in circuit.filled), 2**n_sites)
    for qubit, matrix, k in circuit.gates:
        assert 0 <= qubit - (n_sites - 1 - k) < len(momenta)
        vector = vector.evolve(matrix, [qubit + 1, qubit])
    assert_allclose(np.exp(1j * circuit.phase) * vector.reverse_qargs().data, expected, atol=1e-13)


def test_half_filling_by_the_propagation_of_one_magnon():
    state = bm.XXZChain(200, 0.0, twist=0.4).ground_state(100)
    circuit = matchgates(state._engine.orbitals)
    assert len(circuit.gates) <= 100 * 100
    assert sum(isinstance(operation, Cnot) for operation in circuit.operations()) <= 2 * 100 * 100
    columns = np.eye(200, dtype=complex)[:, list(circuit.filled)]
    for qubit, matrix, _ in circuit.gates:
        block = matrix[2:0:-1, 2:0:-1]
        assert abs(np.linalg.det(block) - matrix[3, 3]) < 1e-15
        columns[qubit : qubit + 2] = block @ columns[qubit : qubit + 2]
    waves = np.exp(1j * np.outer(np.arange(200), state.momenta)) / np.sqrt(200)
    assert_allclose(columns @ columns.conj().T, waves @ waves.conj().T, atol=1e-12)
    sites = np.arange(0, 200, 2)
    assert_allclose(
        np.exp(1j * circuit.phase) * np.linalg.det(columns[sites]), state.amplitude(sites), rtol=1e-11
    )


@pytest.mark.parametrize("orbitals", [np.ones((3, 2)), np.ones(3), np.full((2, 1), np.nan), np.eye(2, 3)])
def test_orbitals_must_be_orthonormal(orbitals):
    with pytest.raises(bm.BetheError, match="orthonormal"):
        matchgates(orbitals)


@pytest.mark.parametrize("momenta", [[0.7], [0.3, 1.4 + 0.2j, -2.0], [1.0, 1.0 + 1e-7, 2.5, 4.0 - 0.3j]])
def test_the_papers_layer_gives_every_sector_of_long_and_short_gates(momenta):
    n_sites, n_magnons = 8, len(momenta)
    tensors = canonical_form(momenta, 0.0, n_sites, scattering=lambda x_a, x_b: 1)
    roots = bm.XXZChain(n_sites, 0.0).wavefunction(momenta=momenta)._roots
    for k in range(1, n_sites):
        layer = paper_layer(roots, k)
        width = len(layer) + 1
        assert len(layer) == min(k, n_magnons)
        factors = (
            np.kron(np.kron(np.eye(2**j), f), np.eye(2 ** (width - 2 - j))) for j, f in enumerate(layer)
        )
        # In a bond's index the first qubit is the lowest bit, and a long gate's last input is |0⟩.
        gate = reduce(np.matmul, factors).reshape((2,) * 2 * width)
        gate = gate.transpose(0, *range(width - 1, 0, -1), *range(2 * width - 1, width - 1, -1))
        n_inputs = 2 ** min(k + 1, n_magnons)
        expected = tensors[n_sites - 1 - k].to_dense()[:, : 2 ** (width - 1), :n_inputs]
        assert_allclose(gate.reshape(2, 2 ** (width - 1), -1)[:, :, :n_inputs], expected, atol=1e-11)
