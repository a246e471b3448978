"""Circuits of nearest-neighbour matchgates for free magnons.

A matchgate acts on one magnon as a 2×2 unitary g, and on two as det g. So a circuit of them takes the state
with the first M qubits filled to the determinant of the first M columns of the product of the g.

In the paper (`free1`), the gate P_k is a layer F_k1 … F_kM of matchgates, of which F_kM acts first.
`paper_layer` gives these. `matchgates` keeps the same N − M layers for the long gates, in the gauge in which
the last M bond states are the last M sites themselves. There the short gates are identities, which leaves
M(N − M) gates.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model.ansatz import Ansatz
from ..model.operators import NAMED, Matrix
from ..model.roots import Roots
from ..runtime import arguments, memory, progress
from ..tensors.orbitals import Orbitals
from .gates import Gate, LazyGates
from .operations import Cnot, OneQubit, Operation
from .synthesis.sequences import HADAMARD


class Matchgate(NamedTuple):
    """A big-endian 4×4 unitary on `qubit` and the next, which is a part of the paper's gate P_k."""

    qubit: int
    matrix: Matrix
    k: int


class MatchgateSequence(LazyGates):
    """Matchgates as `Gate` objects, each of which is kept once it is made."""

    def __init__(self, gates: list[Matchgate]) -> None:
        self._gates = gates
        self._made: dict[int, Gate] = {}

    def __repr__(self) -> str:
        return f"<{len(self)} matchgates>"

    def __len__(self) -> int:
        return len(self._gates)

    def _gate(self, position: int) -> Gate:
        if position not in self._made:
            left, matrix, k = self._gates[position]
            self._made[position] = Gate.from_matrix(k, left, matrix)
        return self._made[position]


def _two_qubits(block: Matrix) -> Matrix:
    """The matchgate that acts as `block` on a magnon on the (left, right) qubit."""
    (a, b), (c, d) = block
    return np.array([[1, 0, 0, 0], [0, d, c, 0], [0, b, a, 0], [0, 0, 0, a * d - b * c]], dtype=complex)


@dataclass(frozen=True, eq=False)
class Matchgates:
    """A circuit that prepares a Slater determinant.

    Attributes
    ----------
    n_qubits
        N.
    filled
        The qubits that start with an X.
    gates
        In order of application. Each takes |10⟩ to cos θ |10⟩ + e^{iφ} sin θ |01⟩, and fixes |00⟩ and |11⟩.
    phase
        The angle α for which the state is e^{iα} times what the gates give.
    """

    n_qubits: int
    filled: tuple[int, ...]
    gates: list[Matchgate]
    phase: float

    def operations(self) -> list[Operation]:
        """The circuit from |0…0⟩, with two CNOTs a gate and the global phase.

        A real rotation is exp(−iθ (XY − YX)/2), which a Hadamard and a CNOT turn into R_y(θ) on each qubit.
        """
        # Neighbouring one-qubit gates are merged: each qubit's waits here for its next CNOT.
        waiting = dict.fromkeys(self.filled, NAMED["X"])
        if self.phase:
            waiting[0] = cmath.exp(1j * self.phase) * waiting.get(0, NAMED["I"])
        operations: list[Operation] = []
        for left, matrix, _ in self.gates:
            right, half = left + 1, math.atan2(abs(matrix[1, 2]), matrix[2, 2].real) / 2
            turn = np.diag([1, cmath.exp(1j * cmath.phase(matrix[1, 2]))])
            rotation = math.cos(half) * NAMED["I"] - 1j * math.sin(half) * NAMED["Y"]
            operations += [
                OneQubit(left, HADAMARD @ waiting.get(left, NAMED["I"])),
                OneQubit(right, turn.conj() @ waiting.get(right, NAMED["I"])),
                Cnot(left, right),
                OneQubit(left, rotation),
                OneQubit(right, rotation),
                Cnot(left, right),
            ]
            waiting[left], waiting[right] = HADAMARD, turn
        return operations + [OneQubit(qubit, matrix.copy()) for qubit, matrix in sorted(waiting.items())]


def _isometry(orbitals: ArrayLike) -> Matrix:
    matrix = np.array(orbitals, dtype=complex)
    if matrix.ndim != 2 or not np.allclose(matrix.conj().T @ matrix, np.eye(matrix.shape[1]), 0, 1e-11):
        raise InputError("the orbitals must be an N × M array with orthonormal columns")
    return matrix


def matchgates(orbitals: ArrayLike) -> Matchgates:
    """The circuit of the state whose amplitudes are the minors of an N × M isometry.

    It is found backwards, by the Givens rotations that empty all the sites but the first M.
    """
    from scipy.linalg import rq

    matrix = _isometry(orbitals)
    n_sites, n_magnons = matrix.shape
    n_layers = n_sites - n_magnons if n_magnons else 0
    work = f"a circuit of {n_layers * n_magnons} matchgates"
    memory.require(2000 * n_layers * n_magnons, work, "use fewer sites or magnons")
    # Mix the orbitals so that the a-th ends on site N − M + a.
    gauge = rq(matrix[n_layers:])[1] if n_magnons else np.eye(0)
    matrix, gates = matrix @ gauge.conj().T, []
    for layer in reversed(range(n_layers)):
        for orbital in range(n_magnons):
            pair = matrix[layer + orbital : layer + orbital + 2]
            kept, moved = pair[:, orbital].tolist()
            if moved:
                angle = math.atan2(abs(moved), abs(kept))
                cos, sin = (
                    math.cos(angle),
                    cmath.rect(math.sin(angle), cmath.phase(moved) - cmath.phase(kept)),
                )
                block = np.array([[cos, -sin.conjugate()], [sin, cos]])
                pair[:] = block.conj().T @ pair
                gates.append(Matchgate(layer + orbital, _two_qubits(block), n_sites - 1 - layer))
        progress.report("matchgates", n_layers - layer, n_layers)
    phase = cmath.phase(np.linalg.det(gauge) * matrix.diagonal().prod())
    return Matchgates(n_sites, tuple(range(n_magnons)), gates[::-1], phase)


def _first_orbitals(roots: Roots, n_sites: int) -> Matrix:
    """The orbitals of as many of the roots as fit on `n_sites` sites."""
    return Orbitals(Ansatz(replace(roots, values=roots.values[:n_sites]), n_sites)).matrix


def paper_layer(roots: Roots, k: int) -> list[Matrix]:
    """The matchgates F_k1, F_k2, … whose product is the paper's P_k for s_ab = 1.

    F_kj acts on the qubits j − 1 and j of the gate. Its parameters u and v are those of `parameters`, read
    from the one-magnon sector without dividing by the v. Its corner is the determinant −1 of its middle
    block, where `matchgate` prints +1. A short gate's phase U_k is included in its last matchgate.

    Returns
    -------
    list of ndarray
        min(k, M) big-endian 4×4 unitaries. The last acts first.
    """
    k = arguments.integer(k, "k", 1)
    longer, shorter = _first_orbitals(roots, k + 1), _first_orbitals(roots, k)
    sector = np.concatenate([longer[:1], shorter.conj().T @ longer[1:]])
    blocks = []
    for j in range(shorter.shape[1]):
        u, v = sector[j : j + 2, j] / np.linalg.norm(sector[j : j + 2, j])
        blocks.append(np.array([[u, v.conjugate()], [v, -u.conjugate()]]))
        sector[j : j + 2] = blocks[-1].conj().T @ sector[j : j + 2]
    if k < len(roots):
        blocks[-1][:, 1] *= sector[k, k]
    return [_two_qubits(block) for block in blocks]
