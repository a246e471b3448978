"""Circuits for quimb. Site j is qubit j, and dense vectors are big-endian like ours."""

import cmath
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..circuits.gates import Gate
from ..circuits.operations import Cnot, Operation

if TYPE_CHECKING:
    from quimb.tensor import Circuit


def _empty_circuit(n_qubits: int) -> "Circuit":
    from quimb.tensor import Circuit

    # By default quimb splits two-qubit gates, and drops their small singular values.
    return Circuit(n_qubits, gate_contract=False)


def from_unitaries(
    n_qubits: int, before: Sequence[int], gates: Iterable[Gate], after: Sequence[int], phase: float
) -> "Circuit":
    """X on the qubits `before`, the gates, X on the qubits `after`, and a global phase."""
    circuit = _empty_circuit(n_qubits)
    if phase:
        circuit.apply_gate_raw(cmath.rect(1, phase) * np.eye(2), (0,))
    for qubit in before:
        circuit.x(qubit)
    for gate in gates:
        circuit.apply_gate_raw(gate.matrix, gate.qubits, tags=f"P{gate.index}")
    for qubit in after:
        circuit.x(qubit)
    return circuit


def from_operations(n_qubits: int, operations: Iterable[Operation]) -> "Circuit":
    """CNOTs and one-qubit gates."""
    circuit = _empty_circuit(n_qubits)
    for operation in operations:
        if isinstance(operation, Cnot):
            circuit.cx(operation.control, operation.target)
        else:
            circuit.apply_gate_raw(operation.matrix.copy(), (operation.qubit,))
    return circuit
