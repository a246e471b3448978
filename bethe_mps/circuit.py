"""`Circuit`: the deterministic circuit that prepares a state, with no ancillas.

|Ψ⟩ = e^{i global_phase} · (X on every qubit, if is_flipped) · gates · (X on filled) |0…0⟩
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .circuits import drawing
from .circuits.drawing import Box
from .circuits.gates import Gate, Staircase, gate_qubits, require_gates
from .circuits.matchgates import Matchgates, MatchgateSequence, matchgates
from .circuits.measurements import basis_of
from .circuits.operations import OneQubit, Operation
from .circuits.resources import Resources, count
from .circuits.synthesis.prepare import require_synthesis, synthesise
from .contraction.engine import Engine
from .interop import qasm, qiskit_circuit, quimb_circuit, routing
from .routes.engine import BetheEngine
from .runtime import arguments, memory
from .runtime.caching import cached_property
from .tensors.sectors import FEWER_MAGNONS

if TYPE_CHECKING:
    import quimb.tensor
    from matplotlib.axes import Axes
    from qiskit import QuantumCircuit

#: The index k and the qubits of each gate.
Layout = list[tuple[int, tuple[int, ...]]]

# What Qiskit's or quimb's objects round one matrix take.
_GATE_BYTES = 3000


def _read_only(operations: Iterable[Operation]) -> tuple[Operation, ...]:
    """The operations, with matrices that a caller cannot change under later exports."""
    views = [op._replace(matrix=op.matrix.view()) if isinstance(op, OneQubit) else op for op in operations]
    for operation in views:
        if isinstance(operation, OneQubit):
            operation.matrix.setflags(write=False)
    return tuple(views)


class Circuit:
    """The Algebraic Bethe Circuit of a state. `state.circuit()` makes it, and its parts are made when needed.

    From |0…0⟩ it applies X to the qubits `filled`, then `gates`, and then X to every qubit if `is_flipped`.
    With `global_phase`, that is the normalised state. Every export holds all these steps. Site j is qubit j.
    """

    def __init__(
        self,
        engine: Engine,
        *,
        is_flipped: bool,
        synthesis: str,
        remake: "Callable[[], Circuit] | None" = None,
    ) -> None:
        self._engine, self._is_flipped, self._synthesis = engine, is_flipped, synthesis
        self._remake = remake

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Pickle the call that made the circuit, and its decomposition, which may have taken long to find."""
        if (remake := getattr(self, "_remake", None)) is None:
            return super().__reduce__()
        return remake, (), {name: value for name, value in vars(self).items() if name == "_operations"}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        vars(self).update(attributes)
        if "_operations" in attributes:
            vars(self)["_operations"] = _read_only(attributes["_operations"])

    def __repr__(self) -> str:
        held = self._engine.n_magnons
        n_magnons = self.n_qubits - held if self._is_flipped else held
        return f"<Circuit: {n_magnons} magnons on {self.n_qubits} qubits, method {self.method!r}>"

    @property
    def n_qubits(self) -> int:
        """The number of qubits, which is the number of sites N."""
        return self._engine.n_sites

    @property
    def is_flipped(self) -> bool:
        """Whether `gates` prepare the N − M up spins as magnons, so that X on every qubit must follow."""
        return self._is_flipped

    @property
    def method(self) -> str:
        """How the gates become CNOTs: "cosine-sine", "fit", "matchgates" or, with a fidelity, "line"."""
        return self._synthesis

    @property
    def fidelity(self) -> float:
        """|⟨state|circuit⟩|²: 1 for an exact circuit, and measured on the operations of a fitted one."""
        return 1.0

    @property
    def filled(self) -> tuple[int, ...]:
        """The qubits that start with an X: one for each magnon, or for each up spin if `is_flipped`."""
        return tuple(range(self._engine.n_magnons))

    @property
    def global_phase(self) -> float:
        """The angle by which the state is ahead of what `gates` prepare. It is 0 for the paper's gates."""
        return 0.0

    @property
    def layout(self) -> Layout:
        """The `index` and the `qubits` of each of `gates`. The paper's gates are not computed for it."""
        indices = range(self.n_qubits - 1, 0, -1)
        return [(k, gate_qubits(self.n_qubits, self._engine.n_magnons, k)) for k in indices]

    @cached_property
    def gates(self) -> Sequence[Gate]:
        """The gates, in order of application. They leave out the X gates before and after them."""
        require_gates(self._engine.n_magnons)
        return Staircase(self._engine.canonical)

    @property
    def _flipped_qubits(self) -> range:
        return range(self.n_qubits if self._is_flipped else 0)

    def _decompose(self) -> list[Operation]:
        """The operations before the spin flip."""
        require_gates(self._engine.n_magnons)
        if isinstance(self._engine, BetheEngine):
            require_synthesis(self.n_qubits, self._engine.n_magnons, self._synthesis)
        return synthesise(self._engine.canonical, self._synthesis)

    @cached_property
    def _operations(self) -> tuple[Operation, ...]:
        x = np.array([[0, 1], [1, 0]], dtype=complex)
        return _read_only([*self._decompose(), *(OneQubit(qubit, x) for qubit in self._flipped_qubits)])

    def operations(self) -> list[Operation]:
        """The whole circuit as `Cnot` and `OneQubit` gates, which prepare the state with its phase.

        They give the same state as `gates`, but not gate by gate: synthesis uses the freedom between them.
        """
        return list(self._operations)

    def resources(self, *, coupling: Any = None, seed: int = 0) -> Resources:
        """The `qubits`, `cnots`, `one_qubit_gates`, `depth` and `cnot_depth` of `operations`.

        Parameters
        ----------
        coupling
            Which qubits can share a CNOT: "line" for neighbours, a Qiskit `CouplingMap` or backend, or a list
            of pairs. By default any two can. Qiskit routes the circuit at its optimisation level 3, except
            that "line" counts a circuit that joins only neighbours as it stands.
        seed
            That of Qiskit's transpiler, whose routing is a random search.
        """
        seed = arguments.integer(seed, "seed", 0, 2**63 - 1)
        if coupling is None:
            return count(self._operations, self.n_qubits)
        return routing.routed_resources(self._operations, self.n_qubits, coupling, seed)

    def _matrix_sizes(self) -> Iterable[tuple[int, int]]:
        """Each width of a gate, with how many gates have it."""
        widest = min(self._engine.n_magnons + 1, self.n_qubits)
        return [(widest, self.n_qubits - max(widest, 2) + 1), *((width, 1) for width in range(2, widest))]

    def _require_matrices(self, n_copies: int) -> None:
        size = sum(
            n_gates * (16 * n_copies * 4**width + _GATE_BYTES) for width, n_gates in self._matrix_sizes()
        )
        memory.require(size, "a circuit of dense gate matrices", FEWER_MAGNONS)

    def to_qiskit(self, *, decompose: bool = False, measure: bool | str = False) -> "QuantumCircuit":
        """A Qiskit circuit of one unitary for each gate, or with `decompose` of `cx`, `u` and `x` gates.

        Site j is qubit j, so its state vector is `state.to_dense()` with the order of the bits reversed.

        Parameters
        ----------
        decompose
            Whether to use CNOTs and one-qubit gates, as a device needs.
        measure
            "X", "Y" or "Z": end by measuring that Pauli matrix on qubit j into bit j of the register `meas`,
            with 0 for +1. True means "Z". "XY" and "YX" measure their second letter on the last site and
            their first on the others, which the energy of a twisted ring needs.
        """
        basis = basis_of(measure)
        circuit = qiskit_circuit.empty_circuit(self.n_qubits)
        if decompose:
            qiskit_circuit.add_operations(circuit, self._operations)
        else:
            self._require_matrices(n_copies=2)  # Qiskit keeps one of its own.
            qiskit_circuit.add_unitaries(
                circuit, self.filled, self.gates, self._flipped_qubits, self.global_phase
            )
        if basis is not None:
            qiskit_circuit.add_measurements(circuit, basis)
        return circuit

    def to_quimb(self, *, decompose: bool = False) -> "quimb.tensor.Circuit":
        """A quimb circuit of one tensor for each gate, or with `decompose` of CNOTs and one-qubit gates."""
        if decompose:
            return quimb_circuit.from_operations(self.n_qubits, self._operations)
        self._require_matrices(n_copies=1)
        return quimb_circuit.from_unitaries(
            self.n_qubits, self.filled, self.gates, self._flipped_qubits, self.global_phase
        )

    def to_qasm(self, *, version: int = 3, measure: bool | str = False) -> str:
        """The decomposed circuit as OpenQASM, in standard gates and with every digit of each angle.

        Parameters
        ----------
        version
            2 or 3. Only version 3 keeps the global phase.
        measure
            End by measuring qubit j into bit j, in a basis as for `to_qiskit`. True means "Z".
        """
        version = arguments.integer(version, "version", 2, 3)
        basis = basis_of(measure)
        return qasm.to_qasm(self._operations, self.n_qubits, version=version, basis=basis)

    def _box(self, k: int, qubits: tuple[int, ...]) -> Box:
        return Box("long gate" if k >= self._engine.n_magnons else "short gate", f"$P_{{{k}}}$", qubits)

    def draw(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the staircase of gates on Matplotlib axes, or on those of a new figure, and return them."""
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        before, after = (
            [Box("X", "X", (q,)) for q in qubits] for qubits in (self.filled, self._flipped_qubits)
        )
        drawing.draw(axes, [before, [self._box(*place) for place in self.layout], after], self.n_qubits)
        return axes


class MatchgateCircuit(Circuit):
    """The circuit of a state at Δ = 0, whose gates act on two neighbouring qubits."""

    _engine: BetheEngine

    @cached_property
    def _matchgates(self) -> Matchgates:
        return matchgates(self._engine.orbitals)

    @property
    def method(self) -> str:
        return "matchgates"

    @property
    def filled(self) -> tuple[int, ...]:
        return self._matchgates.filled

    @property
    def global_phase(self) -> float:
        return self._matchgates.phase

    @property
    def layout(self) -> Layout:
        return [(k, (left, left + 1)) for left, _, k in self._matchgates.gates]

    @cached_property
    def gates(self) -> Sequence[Gate]:
        return MatchgateSequence(self._matchgates.gates)

    def _matrix_sizes(self) -> Iterable[tuple[int, int]]:
        return [(2, len(self._matchgates.gates))]

    def _decompose(self) -> list[Operation]:
        return self._matchgates.operations()

    def _box(self, k: int, qubits: tuple[int, ...]) -> Box:
        return Box("matchgate", f"$F_{{{k}}}$", qubits)
