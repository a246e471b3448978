"""CNOTs on a line against infidelity: our approximate circuits, our exact ones, and mps-to-circuit's.

The points are kept in line_peers.json, from which the table is printed and the manual's plot is drawn.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

import bethe_mps as bm

from . import harness
from .line_circuits import CASES, Case, fitted

RESULTS = Path(__file__).with_suffix(".json")
PLOT = Path(__file__).parents[1] / "docs" / "figures" / "line-circuits.png"
LAYERS, BONDS = (1, 2, 4, 6), (2, 4, 8, 16)

#: The CNOTs and the infidelity of a circuit.
Point = tuple[int, float]
Results = dict[str, dict[str, list[Point]]]


#: The rows of line_circuits.py, under the name of their state.
STATES = {name: list(rows) for name, rows in groupby(CASES, str)}
# The peer takes a dense MPS, which must be compressed at this many magnons. Exact circuits are out of reach.
_MANY_MAGNONS, _MAX_BOND = 10, 64


@cache
def _state(case: Case) -> bm.BetheState | bm.CompressedState:
    return case.state() if case.n_magnons < _MANY_MAGNONS else case.state().compressed(max_bond=_MAX_BOND)


def point(circuit: QuantumCircuit, case: Case) -> Point:
    """A peer's circuit, routed as `resources(coupling="line")` routes ours, and simulated exactly."""
    line = CouplingMap.from_line(case.n_sites)
    routed = transpile(
        circuit, coupling_map=line, basis_gates=["cx", "u"], optimization_level=3, seed_transpiler=0
    )
    return routed.count_ops()["cx"], 1 - bm.compare(_state(case), circuit, simulator="quimb").fidelity


def _arrays(case: Case, max_bond: int | None = None) -> list[Any]:
    mps = _state(case).to_quimb(symmetric=False)
    if max_bond is not None:
        mps.compress(max_bond=max_bond)
        mps.normalize()
    mps.permute_arrays("lpr")
    return list(mps.arrays)


def approximate(rows: list[Case]) -> Iterator[Point]:
    """Our search, at each fidelity."""
    for case in rows:
        circuit, _ = fitted(case)
        yield circuit.resources(coupling="line").cnots, 1 - circuit.fidelity


def exact(rows: list[Case]) -> Iterator[Point]:
    """Our exact circuit, from the default synthesis. A compressed state has none."""
    if isinstance(state := _state(rows[0]), bm.BetheState):
        yield state.circuit().resources(coupling="line").cnots, 0.0


def layers(rows: list[Case]) -> Iterator[Point]:
    """The peer's approximate method, which adds staircases of two-qubit gates one by one."""
    from mps_to_circuit import mps_to_circuit

    history: dict[str, list[QuantumCircuit]] = {"circuits": []}
    options = {"num_layers": max(LAYERS), "cutoff": 1e-10, "compress": True, "chi_max": 64}
    mps_to_circuit(_arrays(rows[0]), method="approximate", shape="lpr", history=history, **options)
    return (point(history["circuits"][n_layers - 1], rows[0]) for n_layers in LAYERS)


def truncated(rows: list[Case]) -> Iterator[Point]:
    """The peer's exact method, on the MPS cut to ever larger bonds until it reaches every fidelity."""
    from mps_to_circuit import mps_to_circuit

    for max_bond in BONDS:
        found = point(mps_to_circuit(_arrays(rows[0], max_bond), method="exact", shape="lpr"), rows[0])
        yield found
        if 1 - found[1] >= max(case.fidelity for case in rows):
            return


METHODS: dict[str, Callable[[list[Case]], Iterator[Point]]] = {
    method.__name__: method for method in (approximate, exact, truncated, layers)
}
LABELS = {
    "approximate": "bethe-mps, to a fidelity",
    "exact": "bethe-mps, exact, routed",
    "truncated": "mps-to-circuit, truncated MPS",
    "layers": "mps-to-circuit, layers",
}


def _cell(points: list[Point], fidelity: float) -> str:
    if reached := [cnots for cnots, infidelity in points if 1 - infidelity >= fidelity]:
        return f"{min(reached):,}"
    if not points:
        return "none"
    cnots, infidelity = min(points, key=lambda found: found[1])
    return f"not reached: {1 - infidelity:.3g} with {cnots:,}"


def table(results: Results) -> str:
    """In Markdown, the fewest CNOTs with which each method reaches each fidelity."""
    rows = [["ground state", "fidelity", *LABELS.values()], ["---"] * (2 + len(LABELS))]
    for case in CASES:
        cells = (_cell(results.get(str(case), {}).get(method, []), case.fidelity) for method in LABELS)
        rows.append([str(case), f"{case.fidelity:g}", *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw(results: Results) -> Figure:
    """A panel for each state. Our exact circuit is a level line, since its infidelity is off the scale."""
    figure = Figure(figsize=(9.6, 5.6), layout="constrained")
    *panels, key = figure.subplots(2, 3).flat
    for axes, name in zip(panels, STATES, strict=True):
        for index, (method, label) in enumerate(LABELS.items()):
            style = {"color": f"C{index}", "label": label}
            points = results.get(name, {}).get(method, [])
            if method == "exact" and points:
                axes.axhline(points[0][0], linestyle="--", **style)
            elif points:
                cnots, infidelities = zip(*points, strict=True)
                axes.plot([max(value, 1e-5) for value in infidelities], cnots, marker="o s^"[index], **style)
        axes.set(title=name, xscale="log", yscale="log", xlim=(6e-6, 1.2))
        axes.grid(alpha=0.3)
    figure.supxlabel("infidelity 1 − F (points at $10^{-5}$ are that or lower)", fontsize="medium")
    figure.supylabel("CNOTs on a line", fontsize="medium")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center")
    key.set_axis_off()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.line_peers", description=__doc__)
    parser.add_argument(
        "--methods", nargs="*", choices=METHODS, default=METHODS, help="measure these, and keep the others"
    )
    parser.add_argument("--sites", nargs="*", type=int, help="measure only the chains of these lengths")
    options = parser.parse_args()
    results: Results = json.loads(RESULTS.read_text("utf-8")) if RESULTS.exists() else {}
    for method in options.methods:
        for name, rows in STATES.items():
            if options.sites and rows[0].n_sites not in options.sites:
                continue
            np.random.seed(0)  # noqa: NPY002  The peer completes its unitaries from this generator.
            results.setdefault(name, {})[method] = list(METHODS[method](rows))
            RESULTS.write_text(json.dumps(results, ensure_ascii=False, indent=1) + "\n", "utf-8")
    draw(results).savefig(PLOT, dpi=100)
    print(table(results), harness.machine(), sep="\n\n")


if __name__ == "__main__":
    main()
