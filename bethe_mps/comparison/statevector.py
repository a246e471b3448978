"""A circuit run as Qiskit's state vector."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.operators import Matrix
from ..runtime import memory, progress
from ..runtime.extras import require
from .programs import Program, Reference, require_unit_norm


class QiskitRun:
    """The state that a program prepares."""

    def __init__(self, program: Program) -> None:
        self._info = info = require("qiskit.quantum_info", "qiskit")
        memory.require(
            5 * 16 * 2**program.n_wires,
            f"Qiskit's state vector of {program.n_wires} qubits",
            "use the quimb simulator",
        )
        vector = info.Statevector.from_int(0, (2,) * program.n_wires)
        for done, step in enumerate(program.steps, 1):
            vector = vector.evolve(info.Operator(step.matrix), list(step.wires[::-1]))
            progress.report("running the circuit", done, len(program.steps))
        amplitudes = vector.data[: 2**program.n_sites]
        norm = float(np.linalg.norm(amplitudes))
        require_unit_norm(norm, program)
        self._vector = info.Statevector(amplitudes / norm)

    def fidelities(self, state: Reference) -> tuple[float, float]:
        """|⟨state|circuit⟩|², and the same with the circuit's qubits in reverse order."""
        mirrored = self._info.Statevector(state.to_dense())  # Qiskit takes our last site for its qubit 0.
        return abs(mirrored.reverse_qargs().inner(self._vector)) ** 2, abs(mirrored.inner(self._vector)) ** 2

    def correlation(self, first: Matrix, second: Matrix, site: int) -> NDArray[Any]:
        """⟨A_site B_j⟩ for every j."""
        vector, operator = self._vector, self._info.Operator
        bra = vector.evolve(operator(first.conj().T), [site])
        return np.array([bra.inner(vector.evolve(operator(second), [j])) for j in range(vector.num_qubits)])
