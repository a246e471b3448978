"""Lists of elementary operations: their action, their inverse, their cost, and the merging of neighbours."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import PrecisionError
from ..operations import Cnot, OneQubit, Operation

Array = NDArray[np.complex128]

IDENTITY = np.eye(2, dtype=complex)
X = np.array([[0, 1], [1, 0]], dtype=complex)
Y = np.array([[0, -1j], [1j, 0]])
Z = np.array([[1, 0], [0, -1]], dtype=complex)
HADAMARD = (X + Z) / np.sqrt(2)

# The distance that a synthesised gate may lie from its matrix. Rounding alone gives about 1e-14.
TOLERANCE = 1e-11


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def cz(control: int, target: int) -> list[Operation]:
    """A controlled Z."""
    return [OneQubit(target, HADAMARD), Cnot(control, target), OneQubit(target, HADAMARD)]


def n_cnots(operations: Iterable[Operation]) -> int:
    """How many of the operations are CNOTs."""
    return sum(isinstance(operation, Cnot) for operation in operations)


def inverse(operations: Sequence[Operation]) -> list[Operation]:
    """The operations that undo these."""
    return [op if isinstance(op, Cnot) else OneQubit(op.qubit, adjoint(op.matrix)) for op in operations[::-1]]


def merged(operations: Iterable[Operation]) -> list[Operation]:
    """The same circuit with at most one one-qubit gate between two CNOTs of a qubit."""
    result: list[Operation] = []
    waiting: dict[int, Array] = {}
    for op in operations:
        if isinstance(op, OneQubit):
            waiting[op.qubit] = op.matrix @ waiting.get(op.qubit, IDENTITY)
            continue
        for qubit in op:
            if qubit in waiting and abs((matrix := waiting.pop(qubit)) - IDENTITY).max() > 1e-15:
                result.append(OneQubit(qubit, matrix))
        result.append(op)
    return result + [OneQubit(qubit, matrix) for qubit, matrix in sorted(waiting.items())]


def applied(operations: Iterable[Operation], qubits: Sequence[int], vectors: Array) -> Array:
    """The operations applied to a vector, or to columns, whose most significant bit is `qubits[0]`."""
    place = {qubit: k for k, qubit in enumerate(qubits)}
    index, top = np.arange(len(vectors)), len(qubits) - 1
    for op in operations:
        if isinstance(op, Cnot):
            vectors = vectors[index ^ ((index >> top - place[op.control] & 1) << top - place[op.target])]
        else:
            vectors = (op.matrix @ vectors.reshape(2 ** place[op.qubit], 2, -1)).reshape(vectors.shape)
    return vectors


def verify(operations: Sequence[Operation], qubits: Sequence[int], blocks: Array) -> None:
    """Raise `PrecisionError` unless the operations act on a generic vector as the direct sum of `blocks`."""
    probe = np.exp(2j * np.pi * np.random.default_rng(0).random((*blocks.shape[:2], 1)))
    difference = applied(operations, qubits, probe.ravel()) - (blocks @ probe).ravel()
    error = np.linalg.norm(difference) / np.linalg.norm(probe)
    if not error < TOLERANCE:
        raise PrecisionError(
            f"a gate on {len(qubits)} qubits was decomposed with an error of {error:.0e}: "
            "export the circuit as multi-qubit unitaries"
        )
