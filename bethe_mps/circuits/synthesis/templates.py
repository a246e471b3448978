"""Circuits of a fixed layout of CZs, whose one-qubit gates are fitted so that some amplitudes vanish.

The inputs are columns, in one stack for each value of a control qubit, which the circuit only reads. The
residual is the rows of the output from `n_kept` on. A step of Levenberg–Marquardt changes each one-qubit gate
u into u exp(i δ·σ), so the Jacobian is (all later gates) · iσ · (all earlier gates) · inputs, from one sweep
in each direction.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..operations import OneQubit, Operation
from .sequences import IDENTITY, TOLERANCE, Array, X, Y, Z, cz

#: In a layout, the qubit whose value is the first axis of the inputs.
CONTROL = -1

_GENERATORS = 1j * np.array([X, Y, Z])
# A fit is abandoned when this many steps have not cut its residual by the factor below.
_PATIENCE, _LEAST_GAIN = 25, 0.75


def _exponentials(vectors: NDArray[np.float64]) -> Array:
    """exp(i v·σ) for each row v."""
    angles = np.linalg.norm(vectors, axis=1)[:, None, None]
    return np.cos(angles) * IDENTITY + np.sinc(angles / np.pi) * np.tensordot(vectors, _GENERATORS, 1)


class Template:
    """A one-qubit gate on each qubit, then for each pair of `layout` a CZ and a gate on its qubits."""

    def __init__(self, n_qubits: int, layout: Sequence[tuple[int, int]]) -> None:
        # Each slot is a one-qubit gate: its qubit, and the other qubit of a CZ just before it.
        self._slots: list[tuple[int, int | None]] = [(qubit, None) for qubit in range(n_qubits)]
        for a, b in layout:
            self._slots += [(b, a)] if a == CONTROL else [(b, a), (a, None)]
        index = np.arange(2**n_qubits)
        bits = {qubit: index >> n_qubits - 1 - qubit & 1 for qubit in range(n_qubits)}
        self._flips = np.array([index ^ 1 << n_qubits - 1 - qubit for qubit, _ in self._slots])
        self._z = np.array([1.0 - 2 * bits[qubit] for qubit, _ in self._slots])[:, None, :, None]
        bits[CONTROL] = np.arange(2)[:, None]
        self._signs = [
            None if other is None else (1 - 2 * bits[qubit] * bits[other]).astype(complex)[..., None]
            for qubit, other in self._slots
        ]

    def operations(self, gates: Array, qubits: Sequence[int]) -> list[Operation]:
        """The circuit on `qubits`, the last of which is the control if there is one."""
        operations: list[Operation] = []
        for (qubit, other), gate in zip(self._slots, gates, strict=True):
            if other is not None:
                operations += cz(qubits[other], qubits[qubit])
            operations.append(OneQubit(qubits[qubit], gate))
        return operations

    def fit(self, inputs: Array, n_kept: int, rng: np.random.Generator) -> Array | None:
        """Gates that empty all but the first `n_kept` rows, from a random start; None if the fit stalls."""
        from scipy.linalg import solve

        gates = _exponentials(rng.normal(size=(len(self._slots), 3)))
        states = self._sweep(gates, inputs)
        errors, damping = [np.linalg.norm(states[-1, :, n_kept:])], 1.0
        while errors[-1] > TOLERANCE / 100:
            if len(errors) > _PATIENCE and errors[-1] > _LEAST_GAIN * errors[-1 - _PATIENCE]:
                return None
            residual = states[-1, :, n_kept:].ravel().view(float)
            jacobian = self._jacobian(gates, states, n_kept)
            gram = jacobian.T @ jacobian
            for _ in range(8):
                shift = (damping * errors[-1] + 1e-9) * np.eye(len(gram))
                step = jacobian @ solve(gram + shift, -residual, assume_a="pos", check_finite=False)
                trial = gates @ _exponentials(step.reshape(-1, 3))
                states = self._sweep(trial, inputs)
                if (error := np.linalg.norm(states[-1, :, n_kept:])) < errors[-1]:
                    break
                damping *= 4
            else:
                return None
            gates, damping = trial, damping / 1.5
            errors.append(error)
        return gates

    def _sweep(self, gates: Array, vectors: Array) -> Array:
        """The vectors as they enter each one-qubit gate, and last as they leave the circuit."""
        states = np.empty((len(gates) + 1, *vectors.shape), dtype=complex)
        for k, ((qubit, _), signs) in enumerate(zip(self._slots, self._signs, strict=True)):
            states[k] = vectors if signs is None else vectors * signs
            vectors = (gates[k] @ states[k].reshape(len(vectors) << qubit, 2, -1)).reshape(vectors.shape)
        states[-1] = vectors
        return states

    def _jacobian(self, gates: Array, states: Array, n_kept: int) -> NDArray[np.float64]:
        """The derivatives of the residual's real and imaginary parts, in a row for each parameter."""
        _, count, size, _ = states.shape
        flipped = states[np.arange(len(gates))[:, None], :, self._flips].swapaxes(1, 2)
        moved = np.stack([1j * flipped, self._z * flipped, 1j * self._z * states[:-1]], axis=1)
        later = np.array([np.eye(size, dtype=complex)[:, n_kept:]] * count)
        jacobian = np.empty((len(gates), 3, *states[-1, :, n_kept:].shape), dtype=complex)
        for k in reversed(range(len(gates))):
            later = (gates[k].T @ later.reshape(count << self._slots[k][0], 2, -1)).reshape(later.shape)
            np.matmul(later.swapaxes(1, 2), moved[k], out=jacobian[k])
            if (signs := self._signs[k]) is not None:
                later *= signs
        return jacobian.reshape(3 * len(gates), -1).view(float)
