"""A picture of a circuit: time runs to the right, and site 0 is the top wire."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Beyond these counts, labels and wires would run together.
_MOST_LABELS, _MOST_WIRES = 24, 100
_COLOURS = {
    "X": "#f2c57c",
    "long gate": "#8fb8de",
    "short gate": "#9fd3a8",
    "matchgate": "#c7a6dc",
    "interacting gate": "#e8a09a",
}


class Box(NamedTuple):
    """Where a gate is drawn. Its kind is a key of `_COLOURS`."""

    kind: str
    label: str
    qubits: tuple[int, ...]


def _columns(stages: Sequence[Sequence[Box]], n_qubits: int) -> list[tuple[int, Box]]:
    """Each box in the first column where its qubits are free.

    A stage starts when the one before has ended.
    """
    placed, free = [], [0] * n_qubits
    for stage in stages:
        free = [max(free)] * n_qubits
        for box in stage:
            column = max(free[qubit] for qubit in box.qubits)
            placed.append((column, box))
            for qubit in box.qubits:
                free[qubit] = column + 1
    return placed


def draw(axes: "Axes", stages: Sequence[Sequence[Box]], n_qubits: int) -> None:
    """Draw the stages of a circuit one after another."""
    from matplotlib.collections import PolyCollection

    placed = _columns(stages, n_qubits)
    n_columns = 1 + max((column for column, _ in placed), default=0)
    size = max(n_columns, n_qubits)
    if n_qubits <= _MOST_WIRES:
        axes.hlines(range(n_qubits), -1, n_columns, color="0.55", linewidth=min(0.8, 16 / n_qubits), zorder=1)
    for kind, colour in _COLOURS.items():
        outlines = [
            [(column + x, y) for x, y in ((-0.42, top), (0.42, top), (0.42, bottom), (-0.42, bottom))]
            for column, box in placed
            if box.kind == kind
            for top, bottom in [(box.qubits[0] - 0.38, box.qubits[-1] + 0.38)]
        ]
        if outlines:
            edge = "0.2" if size <= 2 * _MOST_LABELS else colour
            axes.add_collection(
                PolyCollection(
                    outlines, facecolor=colour, edgecolor=edge, linewidth=0.6, label=kind, zorder=2
                )
            )
    for column, box in placed if size <= _MOST_LABELS else ():
        middle = (box.qubits[0] + box.qubits[-1]) / 2
        axes.text(column, middle, box.label, ha="center", va="center", fontsize=min(11, 140 / size))
    axes.set(xlim=(-1, n_columns), ylim=(n_qubits - 0.3, -0.7), xticks=[], ylabel="site")
    axes.locator_params(axis="y", integer=True)
    axes.grid(False)
    if placed:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(_COLOURS), frameon=False)
