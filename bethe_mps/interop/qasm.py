"""OpenQASM 2 and 3 in standard gates. Site j is q[j], and is measured into c[j].

Version 3 is written with rz and ry, whose phases all readers agree on, so that `gphase` makes the state
exact. Version 2 has no global phase, and is written with u3.
"""

from collections.abc import Iterable

from ..circuits.measurements import rotations
from ..circuits.operations import Cnot, Operation
from .angles import Angles, euler_angles, is_x, total_phase


def _number(value: float) -> str:
    """Every digit of a double, with the decimal point that version 2 demands."""
    return f"{value:#.17g}"


def _rotations(angles: Angles, qubit: int, version: int) -> list[str]:
    if version == 2:
        return [f"u3({', '.join(map(_number, angles[:3]))}) q[{qubit}];"]
    steps = ("rz", angles.lam), ("ry", angles.theta), ("rz", angles.phi)
    return [f"{name}({_number(angle)}) q[{qubit}];" for name, angle in steps if angle]


def _header(n_qubits: int, version: int, measure: bool) -> list[str]:
    if version == 2:
        bits = [f"creg c[{n_qubits}];"] if measure else []
        return ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{n_qubits}];", *bits]
    bits = [f"bit[{n_qubits}] c;"] if measure else []
    return ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{n_qubits}] q;", *bits]


def to_qasm(operations: Iterable[Operation], n_qubits: int, *, version: int, basis: str | None) -> str:
    """The text of a program that applies `operations` to |0…0⟩, and measures in `basis` if there is one."""
    lines, phases = _header(n_qubits, version, basis is not None), []
    for operation in operations:
        if isinstance(operation, Cnot):
            lines.append(f"cx q[{operation.control}], q[{operation.target}];")
        elif is_x(operation.matrix):
            lines.append(f"x q[{operation.qubit}];")
        else:
            angles = euler_angles(operation.matrix)
            lines += _rotations(angles, operation.qubit, version)
            phases.append(angles.phase)
    if version == 3 and (phase := total_phase(phases)):
        lines.append(f"gphase({_number(phase)});")
    if basis is not None:
        lines += [f"{name} q[{qubit}];" for name, qubit in rotations(basis, n_qubits)]
        lines.append("measure q -> c;" if version == 2 else "c = measure q;")
    return "\n".join(lines) + "\n"
