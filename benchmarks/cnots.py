"""Count the CNOTs that prepare ground states, for the library and its peers.

The exit status is 1 if a target is missed.
"""

import argparse
import math
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from itertools import combinations

import numpy as np
from qiskit import QiskitError, QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.library import Isometry, StatePreparation, UnitaryGate

import bethe_mps as bm

from . import harness

_MOST_DENSE_QUBITS = 12
_MOST_QIBO_AMPLITUDES = 2000


@dataclass(frozen=True)
class Case:
    """A ground state, and the most CNOTs that the default synthesis and the fit may spend on it."""

    n_sites: int
    n_magnons: int
    delta: float = 0.5
    at_most: float = math.inf
    aim: float = math.inf


QUICK = (Case(6, 2), Case(6, 3, delta=0.0, at_most=18))
FULL = (
    *(Case(8, 4), Case(12, 1), Case(12, 2), Case(12, 4), Case(12, 5), Case(12, 6)),
    Case(20, 2, at_most=260, aim=180),
    Case(20, 3, at_most=950, aim=600),
    Case(50, 4, at_most=10_500, aim=6000),
    Case(12, 6, delta=0.0, at_most=72),
    Case(200, 100, delta=0.0, at_most=20_000),
)


@dataclass(frozen=True)
class Counts:
    """The CNOTs of each way to prepare one state, or None where it was not run."""

    case: Case
    default: int
    fit: int
    seconds: tuple[float, float]
    gate_by_gate: int | None
    state_preparation: int | None
    qibo: int | None

    @property
    def meets_target(self) -> bool:
        peer = math.inf if self.state_preparation is None else self.state_preparation
        return self.default <= min(self.case.at_most, peer) and self.fit <= min(self.case.aim, self.default)


def _transpiled(gate: Instruction) -> int:
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    circuit = transpile(circuit, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0)
    return circuit.count_ops().get("cx", 0)


def state_preparation(vector: np.ndarray) -> int:
    """Qiskit's `StatePreparation` of a dense vector."""
    return _transpiled(StatePreparation(vector))


def gate_by_gate(state: bm.BetheState) -> int:
    """Qiskit's synthesis of the paper's gates: for each long one, the better of a unitary and an isometry."""
    total = 0
    for gate in state.circuit().gates:
        counts = [_transpiled(UnitaryGate(gate.matrix))]
        if gate.index >= state.n_magnons:
            # Our empty input qubit is the least significant, and Qiskit's the most.
            columns = gate.matrix[:, ::2]
            with suppress(QiskitError, ValueError):
                counts.append(_transpiled(Isometry(np.vstack([columns[::2], columns[1::2]]), 0, 0)))
        total += min(counts)
    return total


def hamming_weight_encoder(state: bm.BetheState) -> int:
    """Qibo's encoder, decomposed by Qibo. It gets real amplitudes, which are cheaper, if a phase allows."""
    from qibo.backends import NumpyBackend
    from qibo.models.encodings import hamming_weight_encoder as encoder

    amplitudes = state.amplitudes(list(combinations(range(state.n_sites), state.n_magnons))[::-1])
    amplitudes = np.real_if_close(amplitudes * np.exp(-1j * np.angle(max(amplitudes, key=abs))), tol=1e4)
    gates = encoder(state.n_sites, state.n_magnons, data=amplitudes, backend=NumpyBackend()).decompose().queue
    # Qibo leaves rotations with one control whole. Each is two CNOTs.
    costs = {("cx", 2): 1, ("ry", 2): 2, ("cry", 2): 2}
    return sum(costs[gate.name, len(gate.qubits)] for gate in gates if len(gate.qubits) > 1)


def _ours(state: bm.BetheState, synthesis: str) -> tuple[int, float]:
    start = time.perf_counter()
    return state.circuit(synthesis=synthesis).resources().cnots, time.perf_counter() - start


def measure(case: Case) -> Counts:
    """Count every method that can take the state."""
    state = bm.XXZChain(case.n_sites, case.delta).ground_state(case.n_magnons)
    (default, seconds), (fit, fit_seconds) = _ours(state, "cosine-sine"), _ours(state, "fit")
    fits_qibo = find_spec("qibo") and math.comb(case.n_sites, case.n_magnons) <= _MOST_QIBO_AMPLITUDES
    return Counts(
        case,
        default,
        fit,
        (seconds, fit_seconds),
        gate_by_gate(state) if case.delta else None,
        state_preparation(state.to_dense()) if case.n_sites <= _MOST_DENSE_QUBITS else None,
        hamming_weight_encoder(state) if fits_qibo else None,
    )


def table(rows: Iterable[Counts]) -> str:
    """A Markdown table."""
    lines = [
        "| N | M | Δ | default | fit | Qiskit, by gate | `StatePreparation` | Qibo | seconds | targets |",
        "| --- " * 10 + "|",
    ]
    for row in rows:
        counts = (row.default, row.fit, row.gate_by_gate, row.state_preparation, row.qibo)
        cells = [
            *(f"{value:g}" for value in (row.case.n_sites, row.case.n_magnons, row.case.delta)),
            *("" if count is None else f"{count:,}" for count in counts),
            ", ".join(f"{seconds:.2f}" for seconds in row.seconds),
            "met" if row.meets_target else "MISSED",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cnots", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that the counts run")
    rows = [measure(case) for case in (QUICK if parser.parse_args().quick else FULL)]
    peers = (f"{name} {version(name) if find_spec(name) else 'not installed'}" for name in ("qiskit", "qibo"))
    print(table(rows), ", ".join([harness.machine(), *peers]), sep="\n\n")
    return 0 if all(row.meets_target for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
