"""Roots for tables and plots, where those of a limit may lie at infinity."""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..state import BetheState

# A limit is held at a twist, or a field, so near the chain's that its runaway roots lie beyond this.
_INFINITE_RAPIDITY = 1e8
# At |Δ| < 1 a rapidity grows only as a logarithm, so it is known by its x, which tends to exp(±iγ).
_AT_INFINITY = 1e-9


def rapidities(state: "BetheState", convention: str) -> "NDArray[Any]":
    """The rapidities, with ±∞ for those that a limit sends there."""
    import numpy as np

    values = state.to_rapidities(convention=convention).copy()
    if state.is_limit:
        is_far = np.abs(values) > _INFINITE_RAPIDITY
        if abs(delta := state.chain.delta) < 1:
            is_far |= np.abs(np.cos(state.momenta) - delta) < _AT_INFINITY
        values[is_far] = np.copysign(np.inf, values[is_far].real)
    return values


def mark_momenta(axes: "Axes") -> None:
    """Make the horizontal axis one of momenta from 0 to 2π, in quarters of a turn."""
    axes.set_xticks([n * math.pi / 2 for n in range(5)], ["0", "π/2", "π", "3π/2", "2π"])
    axes.set_xlim(-0.25, math.tau + 0.25)


def draw(roots: "NDArray[Any]", symbol: str, axes: "Axes", colours: "NDArray[Any] | None" = None) -> None:
    """Draw roots in the complex plane. Infinite ones are triangles at the edge, which point towards them.

    The `colours` are energies, and get a bar.
    """
    import numpy as np

    points = np.array([roots.real, roots.imag], dtype=float)
    is_finite = np.isfinite(points).all(axis=0)
    style: dict[str, Any] = {"s": 24 if len(roots) < 400 else 6, "linewidths": 0}
    if colours is not None and len(colours):
        style |= {"vmin": colours.min(), "vmax": colours.max()}
    dots = axes.scatter(
        points[0, is_finite], points[1, is_finite], c=None if colours is None else colours[is_finite], **style
    )
    if "vmin" in style:
        axes.figure.colorbar(dots, ax=axes, label="energy $E$")
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    # Rounding in the imaginary parts of real roots must not fill the axis.
    limits += np.maximum(0.1 * np.diff(limits), 0.1) * [-1, 1]
    if symbol == "p" and len(roots) and points[0].min() >= 0 and points[0].max() <= math.tau:
        mark_momenta(axes)
        limits[0] = axes.get_xlim()
    edge = np.clip(points, limits[:, :1], limits[:, 1:])
    for marker, part, end in (("<", 0, -np.inf), (">", 0, np.inf), ("v", 1, -np.inf), ("^", 1, np.inf)):
        if (beyond := points[part] == end).any():
            axes.plot(*edge[:, beyond], marker, color="crimson", clip_on=False, zorder=3)
    note = "" if is_finite.all() else f"   (triangles: infinite ${symbol}$)"
    axes.set(xlim=limits[0], ylim=limits[1], xlabel=f"Re ${symbol}${note}", ylabel=f"Im ${symbol}$")
