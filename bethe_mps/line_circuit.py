"""`LineCircuit`: a circuit of gates between neighbours, fitted to a state."""

import cmath
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .circuit import Circuit, Layout
from .circuits.drawing import Box
from .circuits.gates import Gate
from .circuits.matchgates import Matchgate, MatchgateSequence
from .circuits.operations import OneQubit, Operation
from .circuits.synthesis.line.decompose import decomposed
from .circuits.synthesis.line.find import find
from .circuits.synthesis.line.plan import Plan, gate_matrices
from .circuits.synthesis.sequences import IDENTITY, X, merged
from .contraction.engine import Engine
from .errors import InputError
from .routes.engine import BetheEngine
from .runtime import arguments
from .runtime.threads import single_threaded_blas

DEFAULT_SECONDS = 300.0


class LineCircuit(Circuit):
    """What `state.circuit(fidelity=...)` gives. It holds its gates, and nothing of the state."""

    def __init__(self, plan: Plan, overlap: complex, is_flipped: bool) -> None:
        self._plan, self._overlap, self._is_flipped = plan, overlap, is_flipped

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._plan, self._overlap, self._is_flipped)

    def __repr__(self) -> str:
        held = len(self.filled)
        n_magnons = self.n_qubits - held if self._is_flipped else held
        return f"<Circuit: {n_magnons} magnons on {self.n_qubits} qubits, fidelity {self.fidelity:.6f}>"

    @property
    def n_qubits(self) -> int:
        return self._plan.n_qubits

    @property
    def method(self) -> str:
        return "line"

    @property
    def fidelity(self) -> float:
        return min(1.0, abs(self._overlap) ** 2)

    @property
    def filled(self) -> tuple[int, ...]:
        return self._plan.filled

    @property
    def global_phase(self) -> float:
        """The angle that makes the overlap with the state real and positive."""
        return -cmath.phase(self._overlap)

    @property
    def layout(self) -> Layout:
        layers = self._plan.finishes(np.ones_like(self._plan.bonds))
        return [(k, (left, left + 1)) for k, left in zip(layers, self._plan.bonds.tolist(), strict=True)]

    @cached_property
    def gates(self) -> Sequence[Gate]:
        pairs = zip(self.layout, gate_matrices(self._plan.entries), strict=True)
        return MatchgateSequence([Matchgate(qubits[0], matrix, k) for (k, qubits), matrix in pairs])

    def _matrix_sizes(self) -> Iterable[tuple[int, int]]:
        return [(2, len(self._plan.bonds))]

    def _decompose(self) -> list[Operation]:
        phase = [OneQubit(0, cmath.exp(1j * self.global_phase) * IDENTITY)] if self.global_phase else []
        gates = (operation for gate in decomposed(self._plan) for operation in gate)
        return merged([*phase, *(OneQubit(qubit, X) for qubit in self.filled), *gates])

    @cached_property
    def _costs(self) -> dict[tuple[int, tuple[int, ...]], int]:
        return dict(zip(self.layout, self._plan.costs.tolist(), strict=True))

    def _box(self, k: int, qubits: tuple[int, ...]) -> Box:
        return Box("interacting gate" if self._costs[k, qubits] == 3 else "matchgate", "", qubits)


def line_circuit(engine: Engine, is_flipped: bool, fidelity: float, seed: int, time_limit: float) -> Circuit:
    """Search for the circuit of the state that an engine holds."""
    fidelity, time_limit = arguments.real(fidelity, "fidelity"), arguments.real(time_limit, "time_limit")
    seed = arguments.integer(seed, "seed", 0)
    if not 0 < fidelity < 1:
        raise InputError(
            f"fidelity must be above 0 and below 1, such as 0.99, not {fidelity:g}: leave it out for the "
            "exact circuit"
        )
    if time_limit <= 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit:g}")
    orbitals = (lambda: engine.orbitals) if isinstance(engine, BetheEngine) and engine.is_free else None
    with single_threaded_blas():
        plan, overlap = find(engine, orbitals, fidelity, seed, time_limit)
    return LineCircuit(plan, overlap, is_flipped)
