"""What a circuit costs once Qiskit has routed it onto the couplings of a device."""

import reprlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..circuits.operations import Cnot, OneQubit, Operation
from ..circuits.resources import Resources, count
from ..errors import InputError, TooLargeError
from ..runtime import arguments, extras, memory
from . import qiskit_circuit

_MOST_QUBITS = 20_000
_MOST_CNOTS = 200_000
# What the transpiler takes for each gate, and for each pair of qubits in its tables of distances.
_GATE_BYTES, _PAIR_BYTES = 3000, 24


def _listed_pairs(coupling: Any) -> list[tuple[int, int]]:
    pairs = coupling.tolist() if isinstance(coupling, np.ndarray) else coupling
    if not isinstance(pairs, list | tuple) or not pairs:
        raise InputError(
            "coupling must be 'line', a Qiskit CouplingMap or backend, or a list of pairs of qubits, "
            f"not {reprlib.repr(coupling)}"
        )
    edges = []
    for pair in pairs:
        if not isinstance(pair, list | tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise InputError(f"the coupling {reprlib.repr(pair)} is not a pair of two different qubits")
        first, second = (arguments.integer(qubit, "a coupled qubit", 0, _MOST_QUBITS) for qubit in pair)
        edges.append((first, second))
    return edges


def _coupling_map(coupling: Any, n_qubits: int) -> Any:
    """The `CouplingMap` of a device that can hold `n_qubits`, or None if all its qubits are coupled."""
    transpiler = extras.require("qiskit.transpiler", "qiskit")
    if isinstance(coupling, str) and coupling == "line":
        return transpiler.CouplingMap.from_line(n_qubits)
    device = getattr(coupling, "target", coupling)
    if isinstance(device, transpiler.Target):
        graph = device.build_coupling_map()
    else:
        is_map = isinstance(coupling, transpiler.CouplingMap)
        graph = coupling if is_map else transpiler.CouplingMap(_listed_pairs(coupling))
    if graph is None:
        largest = device.num_qubits or n_qubits
    else:
        largest = len(graph.largest_connected_component()) if graph.size() else 0
    if largest < n_qubits:
        raise InputError(
            f"the circuit has {n_qubits} qubits, but the coupling connects only {largest}: "
            "use a larger device or a shorter chain"
        )
    return graph


def routed_resources(operations: Sequence[Operation], n_qubits: int, coupling: Any, seed: int) -> Resources:
    """The resources of `operations` when only the qubits that `coupling` joins can share a CNOT."""
    cnots = [operation for operation in operations if isinstance(operation, Cnot)]
    is_line = isinstance(coupling, str) and coupling == "line"
    if is_line and all(abs(control - target) == 1 for control, target in cnots):
        return count(operations, n_qubits)
    if (graph := _coupling_map(coupling, n_qubits)) is None:
        return count(operations, n_qubits)
    if len(cnots) > _MOST_CNOTS:
        raise TooLargeError(
            f"routing {len(cnots):,} CNOTs is over the limit of {_MOST_CNOTS:,}: "
            "ask for a circuit of a given fidelity, which needs no routing on a line"
        )
    memory.require(
        _GATE_BYTES * len(operations) + _PAIR_BYTES * graph.size() ** 2,
        f"routing {len(cnots):,} CNOTs onto {graph.size():,} qubits",
        "use a smaller circuit or device",
    )
    circuit = qiskit_circuit.empty_circuit(n_qubits)
    qiskit_circuit.add_operations(circuit, operations)
    routed = extras.require("qiskit", "qiskit").transpile(
        circuit, coupling_map=graph, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=seed
    )
    used = set(routed.layout.initial_index_layout(filter_ancillas=True))
    placed: list[Operation] = []
    for instruction in routed.data:
        qubits = [routed.find_bit(qubit).index for qubit in instruction.qubits]
        used.update(qubits)
        placed.append(Cnot(*qubits) if len(qubits) == 2 else OneQubit(qubits[0], instruction.matrix))
    return replace(count(placed, routed.num_qubits), qubits=len(used))
