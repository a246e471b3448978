"""A Qiskit circuit, a quimb circuit or OpenQASM, as the list of the matrices that its own library gives."""

import os
import reprlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..compressed import CompressedState
from ..errors import InputError
from ..model.operators import Matrix
from ..runtime import arguments, memory
from ..state import BetheState
from .qasm import parse_qasm

#: What a program is compared with.
Reference = BetheState | CompressedState

# Rounding an angle of this size to a double still changes a fidelity by less than 1e-14.
_LARGEST_ANGLE = 1e9


class Step(NamedTuple):
    """A gate. Its first wire is the most significant bit of its matrix."""

    wires: tuple[int, ...]
    matrix: Matrix


class Program(NamedTuple):
    """Gates that act on |0…0⟩.

    Wire j ends as site j, and any further wires are spare ones, used in routing.
    """

    n_sites: int
    n_wires: int
    steps: list[Step]
    #: What the user should know if the sites are taken to end on these wires.
    notes: tuple[str, ...] = ()
    is_transpiled: bool = False


class _Outputs(NamedTuple):
    qubits: list[int]
    notes: tuple[str, ...] = ()


def is_from(library: str, circuit: object) -> bool:
    """Whether the class of `circuit`, or one of its bases, belongs to `library`. Nothing is imported."""
    return any(str(kind.__module__).partition(".")[0] == library for kind in type(circuit).__mro__)


def _definition(operation: Any) -> Any:
    """The circuit to run in place of an operation that has no matrix of its own, or else None."""
    from qiskit.exceptions import QiskitError

    # The matrix of a gate defined in OpenQASM 2 is only that of its definition, at a far higher cost.
    if hasattr(operation, "__array__") and not _is_from_qasm2(operation):
        return None
    try:
        return getattr(operation, "definition", None)
    except (QiskitError, ArithmeticError, ValueError) as error:
        raise InputError(f"the gate {reprlib.repr(operation.name)} cannot be evaluated: {error}") from None


def _is_from_qasm2(operation: Any) -> bool:
    return str(type(operation).__module__).startswith("qiskit.qasm2")


def _check_angles(operation: Any) -> None:
    for angle in getattr(operation, "params", ()):
        if isinstance(angle, int | float) and not abs(angle) <= _LARGEST_ANGLE:
            raise InputError(
                f"the gate {reprlib.repr(operation.name)} has the angle {reprlib.repr(angle)}, "
                f"over the limit of {_LARGEST_ANGLE:g}: reduce it modulo 4π"
            )


def _instructions(circuit: Any, wires: Sequence[int]) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """The instructions with their wires. One that has no matrix of its own is replaced by its definition."""
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    for instruction in circuit.data:
        operation, targets = instruction.operation, tuple(wire_of[qubit] for qubit in instruction.qubits)
        if operation.name in ("barrier", "delay") or (operation.name == "u0" and _is_from_qasm2(operation)):
            continue
        if (definition := _definition(operation)) is not None:
            yield from _instructions(definition, targets)
        elif targets:
            _check_angles(operation)
            yield operation, targets


def _qiskit_matrix(operation: Any) -> Matrix:
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    memory.require(32 * 4**operation.num_qubits, f"a gate on {operation.num_qubits} qubits", "decompose it")
    try:
        return operation.to_matrix() if hasattr(operation, "__array__") else Operator(operation).data
    except (QiskitError, TypeError):
        raise InputError(
            f"the instruction {reprlib.repr(operation.name)} is not a unitary gate: "
            "simulate such a circuit yourself, and compare its counts"
        ) from None


def _qiskit_steps(circuit: Any) -> list[Step]:
    if circuit.num_parameters:
        raise InputError("the circuit has unbound parameters: assign them first")
    steps: list[Step] = []
    touched: set[int] = set()
    measured: set[int] = set()
    for operation, wires in _instructions(circuit, range(circuit.num_qubits)):
        if operation.name == "measure":
            measured.update(wires)
        elif again := measured.intersection(wires):
            raise InputError(f"qubit {min(again)} is used after it is measured: measure only at the end")
        elif operation.name != "reset" or touched.intersection(wires):
            steps.append(Step(wires[::-1], _qiskit_matrix(operation)))
            touched.update(wires)
    return steps


def _layout(circuit: Any) -> list[int] | None:
    """The qubit on which the transpiler has left each qubit of its input, if that is recorded."""
    try:
        return list(circuit.layout.final_index_layout(filter_ancillas=True))
    except AttributeError:  # There is no layout, or the stub that marks the physical qubits of OpenQASM 3.
        return None


def _qiskit_outputs(circuit: Any, n_sites: int) -> list[_Outputs]:
    """The qubit on which each site ends. There are two answers if layout and measurements differ."""
    layout, in_order = _layout(circuit), list(range(circuit.num_qubits))
    outputs = in_order if layout is None else layout
    read_from = {
        circuit.find_bit(instruction.clbits[0]).index: circuit.find_bit(instruction.qubits[0]).index
        for instruction in circuit.data
        if instruction.name == "measure"
    }
    measured = [read_from[bit] for bit in sorted(read_from)]
    if measured == outputs or not len(set(measured)) == len(measured) == n_sites:
        return [_Outputs(outputs)]
    listed = ",".join(map(str, measured))
    if circuit.layout is None:
        raise InputError(
            "the circuit has no layout, and does not measure qubit j into bit j: list the qubit that holds "
            f"each site. By its measurements, these qubits are {listed}"
        )
    followed = f"The sites were taken from the measurements, which put them on the qubits {listed}."
    if layout is None:
        return [_Outputs(measured, (followed,))]
    contradiction = "The measurements contradict the layout, as they do when a circuit is transpiled twice."
    by_measurements = _Outputs(measured, (contradiction, followed))
    if len(layout) != n_sites:
        return [by_measurements]
    kept = "The sites were taken from the layout. The measurements differ, so bit j may not hold site j."
    return [_Outputs(layout, (kept,)), by_measurements]


def _quimb_steps(circuit: Any) -> list[Step]:
    """The gates as they were given: quimb's own network may have split them with a cutoff."""
    from quimb.tensor import Circuit
    from scipy.linalg import block_diag

    start = circuit.psi.select_tensors("PSI0") if isinstance(circuit, Circuit) else ()
    if len(start) != circuit.N or not all(np.array_equal(np.ravel(t.data), [1, 0]) for t in start):
        raise InputError(
            "a quimb circuit must start from |0…0⟩ and keep its gates apart: "
            "give quimb.tensor.Circuit.from_gates(circuit.gates), with gates for any initial state"
        )
    steps = []
    for gate in circuit.gates:
        wires, size = (*(gate.controls or ()), *gate.qubits), 2 ** len(gate.qubits)
        matrix = np.asarray(gate.array, dtype=complex).reshape(size, size)
        if gate.controls:
            memory.require(32 * 4 ** len(wires), f"a gate on {len(wires)} qubits", "decompose it")
            matrix = block_diag(np.eye(2 ** len(wires) - size), matrix)
        steps.append(Step(wires, matrix))
    return steps


def _listed(qubits: Any, n_sites: int, n_qubits: int) -> list[int]:
    entries = qubits if isinstance(qubits, Sequence | np.ndarray) else ()
    outputs = [arguments.integer(qubit, "a qubit", 0, n_qubits - 1) for qubit in entries]
    if not len(set(outputs)) == len(outputs) == n_sites:
        raise InputError(f"qubits must list {n_sites} different qubits, not {reprlib.repr(qubits)}")
    return outputs


def read_programs(circuit: Any, n_sites: int, qubits: Sequence[int] | None) -> list[Program]:
    """The gates of a circuit whose site j ends on `qubits[j]`, or else where the circuit itself says.

    There is one program for each answer that the circuit gives.
    """
    if isinstance(circuit, str | os.PathLike):
        circuit = parse_qasm(circuit)
    if is_from("qiskit", circuit) and hasattr(circuit, "layout"):
        n_qubits, steps = circuit.num_qubits, _qiskit_steps(circuit)
        choices = _qiskit_outputs(circuit, n_sites) if qubits is None else [_Outputs([])]
    elif is_from("quimb", circuit) and hasattr(circuit, "gates"):
        n_qubits, steps, choices = circuit.N, _quimb_steps(circuit), [_Outputs(list(range(circuit.N)))]
    else:
        raise InputError(
            "circuit must be a Qiskit QuantumCircuit, a quimb Circuit, or OpenQASM as text or a path, "
            f"not {type(circuit).__name__}: measured counts go in counts="
        )
    if qubits is not None and n_qubits >= n_sites:
        choices = [_Outputs(_listed(qubits, n_sites, n_qubits))]
    is_transpiled = getattr(circuit, "layout", None) is not None
    return [
        Program(n_sites, *_rewired(steps, outputs, n_sites, n_qubits), notes, is_transpiled)
        for outputs, notes in choices
    ]


def _rewired(steps: list[Step], outputs: list[int], n_sites: int, n_qubits: int) -> tuple[int, list[Step]]:
    """The number of wires in use, and the steps with `outputs` as the first wires."""
    if len(outputs) != n_sites:
        raise InputError(
            f"the circuit has {len(outputs) or n_qubits} qubits, but the chain has {n_sites} sites: "
            "give a circuit of this chain"
            + (", or list the qubit that holds each site" if len(outputs) > n_sites else "")
        )
    spare = sorted({wire for step in steps for wire in step.wires}.difference(outputs))
    wire_of = {qubit: wire for wire, qubit in enumerate([*outputs, *spare])}
    steps = [Step(tuple(wire_of[qubit] for qubit in step.wires), step.matrix) for step in steps]
    return len(wire_of), steps


def require_unit_norm(norm: float, program: Program) -> None:
    """Refuse a circuit whose state, with the spare wires in |0⟩, is not normalised."""
    if not abs(norm - 1) < 1e-9:
        spare = ", or leaves a spare qubit away from |0⟩" if program.n_wires > program.n_sites else ""
        raise InputError(
            f"the circuit's state has norm {norm:.10g}: it has a gate that is not unitary{spare}"
        )
