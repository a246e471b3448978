"""Multiplexed unitaries, up to a diagonal, in CNOTs and one-qubit gates.

A multiplexor applies `blocks[c]` to its n targets when its k controls are in the state c. Each function here
returns operations and phases d, whose product is ⊕_c diag(d[c]) · blocks[c]. The next gate absorbs the
phases, which is far cheaper than making them. The recursion uses

    U₀ ⊕ U₁ = A · (D ⊕ D†) · B                     one control fewer, and a multiplexed Rz
    U = (L₀ ⊕ L₁) · [[C, −S], [S, C]] · (R₀ ⊕ R₁)  one target fewer: the cosine-sine decomposition

with the savings of Bergholm, Vartiainen, Möttönen and Salomaa for one target, and of Krol and Al-Ars for no
control.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..operations import Cnot, OneQubit, Operation
from .sequences import HADAMARD, Array, adjoint, cz, merged, verify
from .two_qubits import two_qubit_gate

Angles = NDArray[np.float64]
Decomposed = tuple[list[Operation], Array]


def multiplexor(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    """Decompose a stack of unitaries, and verify the result. `qubits` are the controls, then the targets."""
    operations, phases = _decompose(blocks, qubits)
    operations = merged(operations)
    verify(operations, qubits, phases[:, :, None] * blocks)
    return operations, phases


@cache
def multiplexor_cost(n_controls: int, n_targets: int) -> int:
    """The CNOTs that `multiplexor` spends on generic blocks."""
    half = 2 ** (n_controls + n_targets) // 2
    if n_targets <= 1:
        return n_targets * (half - 1)
    if n_targets == 2 and n_controls != 1:
        return 3 * (half - 1) if n_controls else 2
    if n_controls:
        return 2 * multiplexor_cost(n_controls - 1, n_targets) + half
    return 4 * multiplexor_cost(0, n_targets - 1) + 3 * half - 2


def cosine_sine(blocks: Array) -> tuple[Array, Angles, Array]:
    """L[c, i], the angles θ[c] of C and S, and R[c, i], for each block c."""
    from scipy.linalg import cossin

    half = blocks.shape[1] // 2
    left, angles, right = zip(*(cossin(block, half, half, separate=True) for block in blocks), strict=True)
    return np.array(left), np.array(angles), np.array(right)


def rotations(angles: Angles) -> Array:
    """The matrices [[cos θ, −sin θ], [sin θ, cos θ]], on two new last axes."""
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos, -sin, sin, cos], axis=-1).reshape(*angles.shape, 2, 2).astype(complex)


def _decompose(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    count, size, _ = blocks.shape
    if size == 1:
        return [], blocks[:, 0].conj()
    if size == 2:
        return _one_target(blocks, qubits)
    if count == 1 and size == 4:
        operations, phases = two_qubit_gate(blocks[0], *qubits)
        return operations, phases[None]
    if count == 1:
        return _no_control(blocks, qubits)
    return _two_targets(blocks, qubits) if size == 4 and count > 2 else _peel_control(blocks, qubits)


def _one_target(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    """U₀ = A B and diag(e) U₁ = A Z B, where the phases e make diag(e) U₁ U₀† a reflection."""
    if len(blocks) == 1:
        return [OneQubit(qubits[0], blocks[0])], np.ones((1, 2), dtype=complex)
    zero, one = np.split(blocks, 2)
    ratio = one @ adjoint(zero)
    upper = np.exp(-1j * np.angle(ratio[:, 0, 0]))
    extra = np.stack([upper, -np.exp(-1j * np.angle(upper * np.linalg.det(ratio)))], axis=1)
    after = np.linalg.eigh(-extra[:, :, None] * ratio)[1]
    first, phases = _one_target(adjoint(after) @ zero, qubits[1:])
    second, phases = _one_target(after * phases.conj()[:, None], qubits[1:])
    return [*first, *cz(qubits[0], qubits[-1]), *second], np.concatenate([phases, phases * extra])


def _two_targets(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    """Three multiplexors of one target, from the cosine-sine decomposition."""
    left, angles, right = cosine_sine(blocks)
    first, phases = _one_target(right.reshape(-1, 2, 2), qubits)
    middle = rotations(angles) * adjoint(phases.reshape(-1, 2, 2))[:, :, None]
    second, phases = _one_target(middle.reshape(-1, 2, 2), [*qubits[:-2], qubits[-1], qubits[-2]])
    third, phases = _one_target(
        (left * adjoint(phases.reshape(-1, 2, 2))[:, :, None]).reshape(-1, 2, 2), qubits
    )
    return first + second + third, phases.reshape(-1, 4)


def _demultiplex(zero: Array, one: Array) -> tuple[Array, Angles, Array]:
    """A, φ and B with zero = A e^{iφ} B and one = A e^{−iφ} B, for two stacks."""
    from scipy.linalg import schur

    forms = [schur(ratio, output="complex") for ratio in zero @ adjoint(one)]
    angles = np.angle([np.diag(triangle) for triangle, _ in forms]) / 2
    after = np.array([vectors for _, vectors in forms])
    return after, angles, np.exp(1j * angles)[:, :, None] * (adjoint(after) @ one)


def _z_rotations(angles: Angles, qubits: Sequence[int]) -> list[Operation]:
    """exp(i angles[c] Z) on `qubits[0]`, by a Gray code. The last operation is a CNOT from `qubits[1]`."""
    from scipy.linalg import hadamard

    target, size = qubits[0], angles.size
    spectrum = np.exp(1j * (hadamard(size) @ angles.ravel()) / size)
    operations: list[Operation] = []
    for step in range(size):
        phase = spectrum[step ^ step >> 1]
        changed_bit = min((step + 1 & ~step).bit_length(), len(qubits) - 1)
        operations += [
            OneQubit(target, np.diag([phase, phase.conjugate()])),
            Cnot(qubits[-changed_bit], target),
        ]
    return operations


def _interleave(
    stacks: Sequence[Array], links: Sequence[list[Operation]], qubits: Sequence[int]
) -> Decomposed:
    """Multiplexors on `qubits[1:]`, with links between them that commute with their diagonals."""
    operations, phases = _decompose(stacks[0], qubits[1:])
    for link, stack in zip(links, stacks[1:], strict=True):
        more, phases = _decompose(stack * phases.conj()[:, None], qubits[1:])
        operations += link + more
    return operations, np.concatenate([phases, phases])


def _peel_control(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    after, angles, before = _demultiplex(*np.split(blocks, 2))
    return _interleave([before, after], [_z_rotations(angles, qubits)], qubits)


def _no_control(blocks: Array, qubits: Sequence[int]) -> Decomposed:
    """Three multiplexed Rz between Hadamards. The middle one absorbs a CNOT from each of the others."""
    left, angles, right = cosine_sine(blocks)
    right_after, right_angles, first = _demultiplex(right[:, 0], -1j * right[:, 1])
    last, left_angles, left_before = _demultiplex(left[:, 0], 1j * left[:, 1])
    z = np.repeat([1, -1], angles.size // 2)
    third, middle_angles, second = _demultiplex(
        left_before * np.exp(-1j * angles) @ right_after,
        z[:, None] * (left_before * np.exp(1j * angles) @ right_after) * z,
    )
    turn = OneQubit(qubits[0], HADAMARD)
    links = [
        [*_z_rotations(right_angles, qubits)[:-1], turn],
        _z_rotations(middle_angles, qubits),
        [turn, *_z_rotations(left_angles, qubits)[-2::-1]],
    ]
    operations, phases = _interleave([first, second, third, last], links, qubits)
    return operations, phases.reshape(1, -1)
