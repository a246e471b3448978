"""A two-qubit unitary, up to a diagonal, in two CNOTs.

In the magic basis, products of one-qubit gates are real rotations and exp i(a XX + b YY + c ZZ) is diagonal,
so diagonalising UᵀU there splits U into these. U ∈ SU(4) has b = 0 in some such splitting if tr UᵀU is real,
and a factor exp(iψ ZZ) can always make it so (Shende, Markov and Bullock). What is left is

    exp i(a XX + c ZZ) = CNOT · exp(ia X) ⊗ exp(ic Z) · CNOT.
"""

import numpy as np

from ..operations import Cnot, OneQubit, Operation
from .sequences import IDENTITY, Array, X, Z, adjoint, cz

_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
# The eigenvalues of XX, YY and ZZ on the columns of the magic basis, and of ZZ on the computational one.
_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])
_ZZ = np.array([1, -1, -1, 1])
_PAIRINGS = ([0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2])
_NEGLIGIBLE = 1e-13


def _exponential(angle: float, pauli: Array) -> Array:
    return np.cos(angle) * IDENTITY + 1j * np.sin(angle) * pauli


def _real_eigenvectors(symmetric: Array) -> Array:
    """The rotation that diagonalises a symmetric unitary, from a real part with the same degeneracies."""
    angles = np.angle(np.linalg.eigvals(symmetric))
    # The real part of e^{−iθ} U confuses two eigenvalues whose mean angle is θ modulo π.
    means = np.sort((np.add.outer(angles, angles)[np.triu_indices(4, 1)] / 2) % np.pi)
    gaps = np.diff(means, append=means[0] + np.pi)
    theta = (means + gaps / 2)[gaps.argmax()]
    vectors = np.linalg.eigh((np.exp(-1j * theta) * symmetric).real)[1]
    vectors[:, 0] *= np.sign(np.linalg.det(vectors))
    return vectors.astype(complex)


def _local(rotation: Array, first: int, second: int) -> list[Operation]:
    """The two one-qubit gates whose product is this rotation of the magic basis."""
    product = (_MAGIC @ rotation @ adjoint(_MAGIC)).reshape(2, 2, 2, 2)
    u, _, vh = np.linalg.svd(product.transpose(0, 2, 1, 3).reshape(4, 4))
    return [OneQubit(qubit, np.sqrt(2) * v.reshape(2, 2)) for qubit, v in ((first, u[:, 0]), (second, vh[0]))]


def interaction(a: float, b: float, c: float, first: int, second: int) -> list[Operation]:
    """exp i(a XX + b YY + c ZZ), in no CNOT, two or three."""
    if max(abs(a), abs(b), abs(c)) < _NEGLIGIBLE:
        return []
    cnot = Cnot(first, second)
    rest: list[Operation] = [OneQubit(first, _exponential(a, X)), OneQubit(second, _exponential(c, Z)), cnot]
    if abs(b) < _NEGLIGIBLE:
        return [cnot, *rest]
    s = np.diag([1, 1j])
    controlled_iy: list[Operation] = [
        OneQubit(second, s.conj()),
        cnot,
        OneQubit(second, s),
        OneQubit(first, s),
    ]
    return [*controlled_iy, OneQubit(first, _exponential(-b, X)), *cz(first, second), *rest]


def two_qubit_gate(unitary: Array, first: int, second: int) -> tuple[list[Operation], Array]:
    """Operations, and phases d such that their product is diag(d) · unitary.

    A third CNOT is spent where rounding leaves ψ too ill-defined to remove b.
    """
    phase = np.exp(-0.25j * np.angle(np.linalg.det(unitary)))
    magic = adjoint(_MAGIC) @ (phase * unitary) @ _MAGIC
    square = np.diag(magic @ magic.T)
    imaginary = square.sum().imag
    psi = np.arctan2(-imaginary, (square @ _SIGNS[2]).real) / 2 if abs(imaginary) > 1e-15 else 0.0
    magic = np.exp(1j * psi * _SIGNS[2])[:, None] * magic
    vectors = _real_eigenvectors(magic.T @ magic)
    angles = np.angle(((magic @ vectors) ** 2).sum(axis=0)) / 2
    angles[0] -= np.pi * np.round(angles.sum() / np.pi)
    order = min(_PAIRINGS, key=lambda pairing: abs(np.sin(angles[pairing] @ _SIGNS[1] / 2)))
    # Multiples of π/2 in a, b and c are one-qubit gates, and go into the left rotation.
    strengths = (_SIGNS @ angles[order] / 4 + np.pi / 4) % (np.pi / 2) - np.pi / 4
    right = vectors[:, order]
    left = magic @ right * np.exp(-1j * strengths @ _SIGNS)
    a, b, c = strengths
    middle = interaction(a, b, c, first, second)
    operations = [*_local(right.T, first, second), *middle, *_local(left, first, second)]
    return operations, phase * np.exp(1j * psi * _ZZ)
