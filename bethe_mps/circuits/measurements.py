"""The bases in which a circuit's qubits are measured.

"X", "Y" and "Z" measure that Pauli matrix on every site. "XY" and "YX" measure their first letter on every
site but the last, and their second letter there: the closing bond of a twisted ring needs them.
"""

import numbers

import numpy as np

from ..runtime import arguments

BASES = ("X", "Y", "Z", "XY", "YX")
# The gates, under their names in Qiskit and in OpenQASM, that take the eigenvalue +1 to the bit 0.
_ROTATIONS = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}


def basis_of(measure: object) -> str | None:
    """The basis that the option `measure` of an export names, or None if nothing is to be measured."""
    if measure is None or isinstance(measure, numbers.Integral | np.bool_):
        return "Z" if measure else None
    return arguments.choice(measure, "measure", BASES)


def rotations(basis: str, n_qubits: int) -> list[tuple[str, int]]:
    """The name and the qubit of each gate that must precede a measurement of Z on every qubit."""
    letters = basis[0] * (n_qubits - 1) + basis[-1]
    return [(name, qubit) for qubit, letter in enumerate(letters) for name in _ROTATIONS[letter]]
