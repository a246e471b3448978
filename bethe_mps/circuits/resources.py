"""What a decomposed circuit costs."""

from collections.abc import Iterable
from dataclasses import dataclass

from .operations import Cnot, Operation


@dataclass(frozen=True)
class Resources:
    """The cost of a circuit in CNOTs and one-qubit gates, for the coupling that was asked for.

    Attributes
    ----------
    qubits
        The number of qubits in use. It equals the number of sites, unless routing passes through others.
    cnots, one_qubit_gates
        The number of gates of each kind.
    depth
        The number of layers of gates, when each is applied as early as it can be.
    cnot_depth
        The depth when only the CNOTs are counted.
    """

    qubits: int
    cnots: int
    one_qubit_gates: int
    depth: int
    cnot_depth: int


def count(operations: Iterable[Operation], n_qubits: int) -> Resources:
    """The resources of a list of operations."""
    depths, cnot_depths, n_cnots, n_others = [0] * n_qubits, [0] * n_qubits, 0, 0
    for operation in operations:
        if isinstance(operation, Cnot):
            n_cnots += 1
            for layers in (depths, cnot_depths):
                layers[operation.control] = layers[operation.target] = 1 + max(layers[q] for q in operation)
        else:
            n_others += 1
            depths[operation.qubit] += 1
    return Resources(n_qubits, n_cnots, n_others, max(depths), max(cnot_depths))
