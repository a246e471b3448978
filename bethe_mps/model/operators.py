"""One-site operators in the basis |0⟩ = up, |1⟩ = down (a magnon)."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from .operator_names import SPIN

Matrix = NDArray[Any]
Operator = str | ArrayLike

NAMED: dict[str, Matrix] = {
    name: np.array(entries, dtype=complex)
    for name, entries in {
        "I": [[1, 0], [0, 1]],
        "X": [[0, 1], [1, 0]],
        "Y": [[0, -1j], [1j, 0]],
        "Z": [[1, 0], [0, -1]],
        "N": [[0, 0], [0, 1]],
        "+": [[0, 1], [0, 0]],
        "-": [[0, 0], [1, 0]],
    }.items()
}
NAMED |= {name: factor * NAMED[pauli] for name, (factor, pauli) in SPIN.items()}


def as_matrix(operator: Operator) -> Matrix:
    """A user's operator as a complex 2×2 array."""
    try:
        matrix = NAMED[operator] if isinstance(operator, str) else np.asarray(operator, dtype=complex)
    except (KeyError, TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (2, 2) or not np.isfinite(matrix).all():
        raise InputError(
            f"{reprlib.repr(operator)} is not an operator: give one of {' '.join(NAMED)} "
            "or a finite 2×2 array"
        )
    return matrix


def is_hermitian(matrix: Matrix) -> bool:
    """Whether the operator equals its adjoint exactly."""
    return bool((matrix == matrix.conj().T).all())


def by_charge(matrix: Matrix) -> dict[int, Matrix]:
    """The non-zero parts of an operator, by the number of magnons that each adds."""
    parts = {0: matrix * NAMED["I"], 1: matrix * NAMED["-"], -1: matrix * NAMED["+"]}
    return {charge: part for charge, part in parts.items() if part.any()}
