"""A Qiskit circuit, a quimb circuit or OpenQASM, as the list of the matrices that its own library gives."""

import io
import os
import re
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..files.text import read_text
from ..model.operators import Matrix
from ..runtime import arguments, memory
from ..runtime.extras import require

_COMMENT = re.compile(r"//[^\n]*|/\*.*?(\*/|\Z)", re.DOTALL)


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


def is_from(library: str, circuit: object) -> bool:
    """Whether the class of `circuit`, or one of its bases, belongs to `library`. Nothing is imported."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(circuit).__mro__)


def _parse_qasm(source: str | os.PathLike[str]) -> Any:
    is_text = isinstance(source, str) and (";" in source or "\n" in source)
    text = str(source).lstrip("\ufeff") if is_text else read_text(source, "circuit")
    code = _COMMENT.sub("", text)
    if re.match(r"\s*OPENQASM\s+2", code) or "qelib1.inc" in code:
        qasm = require("qiskit.qasm2", "qiskit")
        options = {"include_path": (), "custom_instructions": qasm.LEGACY_CUSTOM_INSTRUCTIONS}
    else:
        qasm, options = require("qiskit.qasm3", "qiskit"), {}
        require("qiskit_qasm3_import", "qiskit")
    complaints = io.StringIO()  # The parser of version 3 prints its syntax errors.
    try:
        with redirect_stderr(complaints):
            return qasm.loads(text, **options)
    except Exception as error:  # The parsers' errors share no base class.
        cause = (complaints.getvalue() or str(error)).partition("\n")[0][:200] or "a syntax error"
        raise InputError(f"Qiskit cannot read the circuit as OpenQASM: {cause}") from None


def _instructions(circuit: Any, wires: Sequence[int]) -> Iterator[tuple[Any, tuple[int, ...]]]:
    """The instructions with their wires. One that has no matrix of its own is replaced by its definition."""
    wire_of = dict(zip(circuit.qubits, wires, strict=True))
    for instruction in circuit.data:
        operation, targets = instruction.operation, tuple(wire_of[qubit] for qubit in instruction.qubits)
        if not hasattr(operation, "__array__") and getattr(operation, "definition", None) is not None:
            yield from _instructions(operation.definition, targets)
        elif targets and operation.name not in ("barrier", "delay"):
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


def _qiskit_outputs(circuit: Any, n_sites: int) -> list[int]:
    """The qubit on which each site ends."""
    outputs = in_order = list(range(circuit.num_qubits))
    if circuit.layout is not None:
        outputs = circuit.layout.final_index_layout(filter_ancillas=True)
    read_from = {
        circuit.find_bit(instruction.clbits[0]).index: circuit.find_bit(instruction.qubits[0]).index
        for instruction in circuit.data
        if instruction.name == "measure"
    }
    measured = [read_from[bit] for bit in sorted(read_from)]
    # OpenQASM keeps no layout, so such measurements are the only trace of routing.
    if outputs == in_order and len(set(measured)) == len(measured) == n_sites and measured != in_order:
        raise InputError(
            "the circuit has no layout, and does not measure qubit j into bit j: list the qubit that holds "
            f"each site. By its measurements, these qubits are {','.join(map(str, measured))}"
        )
    return outputs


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


def read_program(circuit: Any, n_sites: int, qubits: Sequence[int] | None) -> Program:
    """The gates of a circuit whose site j ends on `qubits[j]`: by default qubit j, or as its layout says."""
    if isinstance(circuit, str | os.PathLike):
        circuit = _parse_qasm(circuit)
    if is_from("qiskit", circuit) and hasattr(circuit, "layout"):
        n_qubits, steps = circuit.num_qubits, _qiskit_steps(circuit)
        outputs = _qiskit_outputs(circuit, n_sites) if qubits is None else []
    elif is_from("quimb", circuit) and hasattr(circuit, "gates"):
        n_qubits, steps, outputs = circuit.N, _quimb_steps(circuit), list(range(circuit.N))
    else:
        raise InputError(
            "circuit must be a Qiskit QuantumCircuit, a quimb Circuit, or OpenQASM as text or a path, "
            f"not {type(circuit).__name__}: measured counts go in counts="
        )
    if qubits is not None and n_qubits >= n_sites:
        outputs = _listed(qubits, n_sites, n_qubits)
    if len(outputs) != n_sites:
        raise InputError(
            f"the circuit has {len(outputs) or n_qubits} qubits, but the chain has {n_sites} sites: "
            "give a circuit of this chain"
            + (", or list the qubit that holds each site" if len(outputs) > n_sites else "")
        )
    spare = sorted({wire for step in steps for wire in step.wires}.difference(outputs))
    wire_of = {qubit: wire for wire, qubit in enumerate([*outputs, *spare])}
    steps = [Step(tuple(wire_of[qubit] for qubit in step.wires), step.matrix) for step in steps]
    return Program(n_sites, len(wire_of), steps)


def require_unit_norm(norm: float, program: Program) -> None:
    """Refuse a circuit whose state, with the spare wires in |0⟩, is not normalised."""
    if not abs(norm - 1) < 1e-9:
        spare = ", or leaves a spare qubit away from |0⟩" if program.n_wires > program.n_sites else ""
        raise InputError(
            f"the circuit's state has norm {norm:.10g}: it has a gate that is not unitary{spare}"
        )
