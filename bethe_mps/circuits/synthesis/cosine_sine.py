"""Exact circuits that return qubits to |0⟩: one site of a chain, or all the qubits of a small state.

The bond of the chain lies in a register of m qubits. The first holds the parity p of the magnons to the
right, and the other m − 1 number the h = 2^{m−1} states of that parity. A site is then two isometries,

    |p, α⟩ ↦ Σ_{i,β} frames[p][(i, β), α] |i⟩ |p ⊕ i, β⟩,

the first h columns of two unitaries. Their cosine-sine form is L_{p,0} C W_p above L_{p,1} S W_p. Undoing L,
the change of parity and the rotation by C and S clears the site. W_p is a gauge of the next bond, and is
free.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..operations import Cnot, OneQubit, Operation
from .multiplexors import cosine_sine, multiplexor, multiplexor_cost, rotations
from .sequences import Array, adjoint


class Cleared(NamedTuple):
    """Operations that take the image of |p, α⟩ under a site's isometry to |0⟩ ⊗ |p⟩ ⊗ gauge[p] |α⟩."""

    operations: list[Operation]
    gauge: Array


def site_cost(n_register: int) -> int:
    """The CNOTs that `clear_site` spends."""
    return multiplexor_cost(2, n_register - 1) + 1 + multiplexor_cost(n_register, 1)


def clear_site(frames: Array, site: int, register: Sequence[int]) -> Cleared:
    """Return `site` to |0⟩."""
    left, angles, right = cosine_sine(frames)
    half = angles.shape[1]
    # Between the labels [p, i] and [p ⊕ i, i], in either direction.
    relabel = ([[0, 1], [1, 0]], [[0, 1], [0, 1]])
    first, phases = multiplexor(
        adjoint(left[relabel]).reshape(4, half, half), [register[0], site, *register[1:]]
    )
    turns = rotations(-angles) * adjoint(phases.reshape(2, 2, half)[relabel])[:, :, None]
    second, phases = multiplexor(turns.reshape(-1, 2, 2), [*register, site])
    return Cleared([*first, Cnot(site, register[0]), *second], phases[:, 0].reshape(2, half, 1) * right[:, 0])


def state_cost(n_qubits: int) -> int:
    """The CNOTs that `clear_state` spends on a generic state."""
    half, odd = divmod(n_qubits, 2)
    return 2 * multiplexor_cost(odd, half) + half + state_cost(half + odd) if half else 0


def clear_state(vector: Array, qubits: Sequence[int]) -> list[Operation]:
    """Operations that take a normalised vector to |0…0⟩, with no phase.

    Each half of the qubits is turned to its Schmidt basis, under the control of the odd qubit if there is
    one. The halves are then copies, so CNOTs clear one, and leave a state of half as many qubits.
    """
    half, odd = divmod(len(qubits), 2)
    if not half:
        a, b = vector / np.linalg.norm(vector)
        return [OneQubit(qubits[0], np.array([[a.conjugate(), b.conjugate()], [-b, a]]))]
    control, left, right = qubits[:odd], qubits[odd : odd + half], qubits[odd + half :]
    u, values, vh = np.linalg.svd(vector.reshape(-1, 2**half, 2**half))
    first, left_phases = multiplexor(adjoint(u), [*control, *left])
    second, right_phases = multiplexor(vh.conj(), [*control, *right])
    rest = clear_state((left_phases * right_phases * values).ravel(), [*control, *left])
    return [*first, *second, *map(Cnot, left, right), *rest]
