"""Circuits for Qiskit. Site j is qubit j, so that Qiskit's state vectors are little-endian."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ..circuits.gates import Gate
from ..circuits.measurements import rotations
from ..circuits.operations import Cnot, Operation
from ..runtime import extras
from .angles import euler_angles, is_x, total_phase

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def empty_circuit(n_qubits: int) -> "QuantumCircuit":
    """A circuit with no gates, or the refusal that says how to install Qiskit."""
    return extras.require("qiskit", "qiskit").QuantumCircuit(n_qubits)


def add_unitaries(
    circuit: "QuantumCircuit",
    before: Sequence[int],
    gates: Iterable[Gate],
    after: Sequence[int],
    phase: float,
) -> None:
    """Append X on the qubits `before`, the gates, X on the qubits `after`, and a global phase."""
    for qubit in before:
        circuit.x(qubit)
    for gate in gates:
        # Qiskit takes the least significant qubit of a matrix first.
        circuit.unitary(gate.matrix, list(reversed(gate.qubits)), label=f"P{gate.index}")
    for qubit in after:
        circuit.x(qubit)
    circuit.global_phase += phase


def add_operations(circuit: "QuantumCircuit", operations: Iterable[Operation]) -> None:
    """Append `cx`, `x` and `u` gates, keeping the global phase."""
    phases = []
    for operation in operations:
        if isinstance(operation, Cnot):
            circuit.cx(operation.control, operation.target)
        elif is_x(operation.matrix):
            circuit.x(operation.qubit)
        else:
            angles = euler_angles(operation.matrix)
            circuit.u(angles.theta, angles.phi, angles.lam, operation.qubit)
            phases.append(angles.u_phase)
    circuit.global_phase += total_phase(phases)


def add_measurements(circuit: "QuantumCircuit", basis: str) -> None:
    """Append the rotations into `basis`, and measure qubit j into bit j of a new register `meas`."""
    for name, qubit in rotations(basis, circuit.num_qubits):
        getattr(circuit, name)(qubit)
    circuit.measure_all()
