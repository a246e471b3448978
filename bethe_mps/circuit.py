"""`Circuit`: the deterministic circuit that prepares a state, with no ancillas.

|Ψ⟩ = e^{i global_phase} · (X on every qubit, if is_flipped) · gates · (X on filled) |0…0⟩
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import arguments
from .circuits.gates import Gate, Staircase, require_gates
from .circuits.operations import OneQubit, Operation
from .contraction.engine import Engine
from .interop import qasm, qiskit_circuit, quimb_circuit

if TYPE_CHECKING:
    import quimb.tensor
    from qiskit import QuantumCircuit


class Circuit:
    """The Algebraic Bethe Circuit of a state."""

    def __init__(self, engine: Engine, *, is_flipped: bool, synthesis: str) -> None:
        self._engine, self.is_flipped, self.n_qubits = engine, is_flipped, engine.n_sites
        self._synthesis: Any = arguments.choice(synthesis, "synthesis", ("cosine-sine", "fit"))
        self.filled, self.global_phase = tuple(range(engine.n_magnons)), 0.0

    @cached_property
    def gates(self) -> Sequence[Gate]:
        require_gates(self._engine.n_magnons)
        return Staircase(self._engine.canonical)

    @property
    def _flipped(self) -> range:
        return range(self.n_qubits if self.is_flipped else 0)

    def operations(self) -> list[Operation]:
        from .circuits.synthesis import synthesise

        x = np.array([[0, 1], [1, 0]], dtype=complex)
        return [
            *synthesise(self._engine.canonical, self._synthesis),
            *(OneQubit(q, x) for q in self._flipped),
        ]

    def to_qiskit(self, *, decompose: bool = False) -> "QuantumCircuit":
        circuit = qiskit_circuit.empty_circuit(self.n_qubits)
        if decompose:
            qiskit_circuit.add_operations(circuit, self.operations())
        else:
            qiskit_circuit.add_unitaries(circuit, self.filled, self.gates, self._flipped, self.global_phase)
        return circuit

    def to_quimb(self) -> "quimb.tensor.Circuit":
        return quimb_circuit.from_unitaries(
            self.n_qubits, self.filled, self.gates, self._flipped, self.global_phase
        )

    def to_qasm(self, *, version: int = 3, measure: bool = False) -> str:
        return qasm.to_qasm(self.operations(), self.n_qubits, version=version, measure=measure)
