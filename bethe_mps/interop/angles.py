"""One-qubit unitaries as rotations: U = e^{iα} R_z(φ) R_y(θ) R_z(λ), with R_z(φ) = exp(−iφZ/2)."""

import cmath
import math
from typing import NamedTuple

from ..tensors.blocks import Block


class Angles(NamedTuple):
    """θ, φ, λ and α."""

    theta: float
    phi: float
    lam: float
    phase: float

    @property
    def u_phase(self) -> float:
        """The phase in front of Qiskit's U(θ, φ, λ), whose first entry is real."""
        return self.phase - (self.phi + self.lam) / 2


def is_x(matrix: Block) -> bool:
    """Whether a 2×2 matrix is exactly Pauli's X."""
    return matrix.tolist() == [[0, 1], [1, 0]]


def euler_angles(matrix: Block) -> Angles:
    """The angles of a 2×2 unitary."""
    (a, b), (c, d) = matrix.tolist()
    phase = cmath.phase(a * d - b * c) / 2
    unit = cmath.rect(1, -phase)
    half_sum, half_difference = (cmath.phase(entry * unit) if entry else 0.0 for entry in (d, c))
    theta = 2 * math.atan2(abs(c), abs(d))
    return Angles(theta, half_sum + half_difference, half_sum - half_difference, phase)


def total_phase(phases: list[float]) -> float:
    """A sum of angles, in [−π, π]."""
    return math.remainder(math.fsum(phases), math.tau)
