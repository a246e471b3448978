"""Multiplexed unitaries and dense states, against Qiskit's matrices of the operations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

from bethe_mps import PrecisionError
from bethe_mps.circuits.operations import Cnot
from bethe_mps.circuits.synthesis import multiplexors
from bethe_mps.circuits.synthesis.cosine_sine import clear_state, state_cost
from bethe_mps.circuits.synthesis.multiplexors import multiplexor, multiplexor_cost
from bethe_mps.circuits.synthesis.sequences import n_cnots


def matrix_of(operations, n_qubits):
    circuit = QuantumCircuit(n_qubits)
    for op in operations:
        if isinstance(op, Cnot):
            circuit.cx(*op)
        else:
            circuit.unitary(op.matrix, op.qubit)
    return Operator(circuit).reverse_qargs().data


def decomposed(blocks, n_qubits):
    operations, phases = multiplexor(np.array(blocks, dtype=complex), range(n_qubits))
    assert abs(abs(phases) - 1).max() < 1e-13
    assert abs(matrix_of(operations, n_qubits) - phases.reshape(-1, 1) * block_diag(*blocks)).max() < 1e-12
    return operations


@pytest.mark.parametrize(
    ("n_controls", "n_targets", "cnots"),
    [(0, 1, 0), (1, 1, 1), (3, 1, 7), (0, 2, 2), (1, 2, 8), (2, 2, 21), (0, 3, 18), (2, 3, 104), (0, 4, 94)],
)
def test_generic_blocks_cost_what_is_predicted(n_controls, n_targets, cnots):
    blocks = [unitary_group.rvs(2**n_targets, random_state=seed) for seed in range(2**n_controls)]
    assert n_cnots(decomposed(blocks, n_controls + n_targets)) == cnots
    assert multiplexor_cost(n_controls, n_targets) == cnots


@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    shape=st.sampled_from([(0, 2), (1, 2), (2, 1), (2, 2), (0, 3)]),
    distance=st.sampled_from([0, 1e-15, 1e-13, 1e-11, 1e-8, 1e-5, 1e-2]),
    permute=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_sparse_and_nearly_degenerate_blocks(shape, distance, permute, seed):
    rng, size = np.random.default_rng(seed), 2 ** shape[1]
    blocks = []
    for _ in range(2 ** shape[0]):
        noise = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
        sparse = rng.permutation(np.diag(1j ** rng.integers(4, size=size))) if permute else np.eye(size)
        blocks.append(sparse @ expm(distance * (noise - noise.conj().T)))
    decomposed(blocks, sum(shape))


def test_product_of_one_qubit_gates_needs_no_cnot():
    product = np.kron(*unitary_group.rvs(2, size=2, random_state=0))
    assert n_cnots(decomposed([product], 2)) == 0


def test_wrong_decomposition_is_refused(monkeypatch):
    right = multiplexors.two_qubit_gate
    nudge = expm(1e-9j * np.diag([1, 0, 0, 0]))
    monkeypatch.setattr(
        multiplexors, "two_qubit_gate", lambda matrix, *qubits: right(matrix @ nudge, *qubits)
    )
    with pytest.raises(PrecisionError, match="3 qubits"):
        multiplexor(unitary_group.rvs(8, random_state=0)[None], range(3))


@pytest.mark.parametrize("n_qubits", range(1, 7))
def test_dense_state_is_cleared_with_its_phase(n_qubits):
    vector = unitary_group.rvs(2**n_qubits, random_state=1)[0]
    operations = clear_state(vector, range(n_qubits))
    assert abs((matrix_of(operations, n_qubits) @ vector)[0] - 1) < 1e-12
    assert n_cnots(operations) == state_cost(n_qubits)
