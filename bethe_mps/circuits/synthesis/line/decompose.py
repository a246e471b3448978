"""The gates of a plan as CNOTs and one-qubit gates."""

import cmath
import math

import numpy as np

from ...operations import Cnot, OneQubit, Operation
from ..sequences import IDENTITY, Array, X, adjoint
from ..two_qubits import interaction
from .plan import UNKNOWN, Plan, gate_matrices

# On both qubits, this exchanges YY and ZZ.
_QUARTER_TURN = (IDENTITY + 1j * X) / math.sqrt(2)


def _phase(angle: float) -> Array:
    return np.diag([1, cmath.exp(1j * angle)])


def _from_known(left: int, inputs: list[int], matrix: Array) -> list[Operation]:
    """A gate on a basis state: no CNOT for |00⟩ and |11⟩, and otherwise one."""
    column = matrix[:, 2 * inputs[0] + inputs[1]]
    if inputs[0] == inputs[1]:
        return [OneQubit(left, column.sum() * IDENTITY)]
    u, v = column[1:3]
    rotation = np.array([[u, -v.conjugate()], [v, u.conjugate()]])
    if inputs[0]:
        return [OneQubit(left, rotation @ X), OneQubit(left + 1, X), Cnot(left, left + 1)]
    return [OneQubit(left, rotation), Cnot(left, left + 1)]


def _from_unknown(left: int, inputs: list[int], angles: list[float], density: float) -> list[Operation]:
    """Up to phases on each qubit, the gate is exp i(θ (XX + YY)/2 + φ ZZ/4)."""
    (x, y, phi), right, known = angles, left + 1, max(inputs)
    if known == UNKNOWN:
        zz, scalar = phi / 4, -phi / 4
        turns = [phi * (0.5 - density)] * 2
    else:
        zz, scalar = 0.0, 0.0
        turns = [phi * (known * (value == UNKNOWN) - density) for value in inputs]
    half, azimuth = math.hypot(x, y) / 2, math.atan2(y, x)
    return [
        OneQubit(left, cmath.exp(1j * scalar) * _QUARTER_TURN @ _phase(turns[0] - azimuth)),
        OneQubit(right, _QUARTER_TURN @ _phase(turns[1])),
        *interaction(half, zz, half, left, right),
        OneQubit(left, _phase(azimuth) @ adjoint(_QUARTER_TURN)),
        OneQubit(right, adjoint(_QUARTER_TURN)),
    ]


def decomposed(plan: Plan) -> list[list[Operation]]:
    """For each gate, operations that act as it does on the inputs that can reach it."""
    gates = plan.bonds.tolist(), plan.inputs.tolist(), plan.angles.tolist(), gate_matrices(plan.entries)
    return [
        _from_unknown(left, inputs, angles, plan.density)
        if UNKNOWN in inputs
        else _from_known(left, inputs, matrix)
        for left, inputs, angles, matrix in zip(*gates, strict=True)
    ]
