"""A circuit of gates between neighbours, as the angles that a fit changes.

A gate has three angles. On (|01⟩, |10⟩) it hops by exp i(x σˣ + y σʸ), and it interacts by
exp iφ(n n' − ρ n − ρ n'), where ρ = M/N takes the mean field out of φ. Phases on single qubits would add
nothing: they pass backwards through the gates, turning each (x, y), to the product state at the start.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ....runtime.jit import compiled
from ..sequences import Array

Reals = NDArray[np.float64]
Integers = NDArray[np.int64]

#: In place of the value of a qubit that a gate has acted on.
UNKNOWN = -1
#: Where the five entries of `gate_entries` lie in a big-endian 4×4 matrix.
ROWS, COLUMNS = [1, 1, 2, 2, 3], [1, 2, 1, 2, 3]


@compiled
def gate_entries(angles: Reals, density: float) -> Array:
    """For each gate, its block on (|01⟩, |10⟩) row by row, and then its phase on |11⟩."""
    entries = np.empty((len(angles), 5), dtype=np.complex128)
    for g in range(len(angles)):
        x, y, phi = angles[g, 0], angles[g, 1], angles[g, 2]
        theta, phase = math.hypot(x, y) + 1e-300, cmath.exp(-1j * phi * density)
        hop = 1j * phase * (math.sin(theta) / theta)
        entries[g, 0] = entries[g, 3] = phase * math.cos(theta)
        entries[g, 1], entries[g, 2] = hop * complex(x, -y), hop * complex(x, y)
        entries[g, 4] = cmath.exp(1j * phi * (1 - 2 * density))
    return entries


@compiled
def angle_slopes(angles: Reals, density: float, entries: Array, slopes: Array) -> Reals:
    """The gradient in the angles of Re f, from the derivatives of f by the entries."""
    result = np.empty_like(angles)
    for g in range(len(angles)):
        x, y, phi = angles[g, 0], angles[g, 1], angles[g, 2]
        theta, phase = math.hypot(x, y) + 1e-300, cmath.exp(-1j * phi * density)
        sinc = math.sin(theta) / theta
        bend = (math.cos(theta) - sinc) / theta**2 if theta > 1e-4 else -1 / 3
        upper, lower = slopes[g, 1], slopes[g, 2]
        radial = 1j * bend * (upper * complex(x, -y) + lower * complex(x, y))
        radial -= sinc * (slopes[g, 0] + slopes[g, 3])
        result[g, 0] = (phase * (x * radial + 1j * sinc * (upper + lower))).real
        result[g, 1] = (phase * (y * radial + sinc * (upper - lower))).real
        turn = (1 - 2 * density) * entries[g, 4] * slopes[g, 4]
        for k in range(4):
            turn -= density * entries[g, k] * slopes[g, k]
        result[g, 2] = -turn.imag
    return result


def gate_matrices(entries: Array) -> Array:
    """The big-endian 4×4 matrix of each gate."""
    matrices = np.zeros((len(entries), 4, 4), dtype=complex)
    matrices[:, 0, 0], matrices[:, ROWS, COLUMNS] = 1, entries
    return matrices


@dataclass(frozen=True, eq=False)
class Plan:
    """X on the qubits `filled`, and then gates.

    Attributes
    ----------
    bonds
        The left qubit of each gate, in order of application.
    angles
        x, y and φ of each gate.
    interacts
        Whether each gate may have a φ.
    """

    n_qubits: int
    filled: tuple[int, ...]
    bonds: Integers
    angles: Reals
    interacts: NDArray[np.bool_]

    @property
    def density(self) -> float:
        return len(self.filled) / self.n_qubits

    @property
    def entries(self) -> Array:
        return gate_entries(self.angles, self.density)

    @property
    def free(self) -> Integers:
        """Where the angles that may change lie among all of them."""
        return np.flatnonzero(self.interacts[:, None] | np.array([True, True, False]))

    @cached_property
    def inputs(self) -> Integers:
        """The value of each gate's two qubits as it finds them: 0, 1 or `UNKNOWN`."""
        values, inputs = [0] * self.n_qubits, []
        for qubit in self.filled:
            values[qubit] = 1
        for left in self.bonds.tolist():
            inputs.append(values[left : left + 2])
            if values[left] != values[left + 1]:
                values[left] = values[left + 1] = UNKNOWN
        return np.array(inputs, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def costs(self) -> Integers:
        """The CNOTs of each gate. Known inputs make a gate cheaper, and make its φ a one-qubit phase."""
        left, right = self.inputs.T
        n_known = (self.inputs != UNKNOWN).sum(axis=1)
        return np.where(n_known == 2, left != right, 2 + (self.interacts & (n_known == 0)))

    @property
    def cnots(self) -> int:
        return int(self.costs.sum())

    def finishes(self, durations: Integers) -> list[int]:
        """When each gate ends, if all start as early as they can."""
        clocks, ends = [0] * self.n_qubits, []
        for left, duration in zip(self.bonds.tolist(), durations.tolist(), strict=True):
            clocks[left] = clocks[left + 1] = duration + max(clocks[left], clocks[left + 1])
            ends.append(clocks[left])
        return ends

    @property
    def cnot_depth(self) -> int:
        return max(self.finishes(self.costs), default=0)

    def taken(self, gates: Integers) -> "Plan":
        """The plan of these gates alone, in this order."""
        return Plan(self.n_qubits, self.filled, self.bonds[gates], self.angles[gates], self.interacts[gates])
