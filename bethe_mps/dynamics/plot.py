"""Pictures of a dynamical structure factor."""

from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..solver.phases import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .result import DynamicalStructureFactor

# A map spans this ratio of intensities, and the frequencies of the poles within it. A curve shows less.
_RANGE = 1e-6
_CURVE_RANGE = 1e-4
_WIDTHS_IN_RANGE = 150
_POINTS_PER_WIDTH = 3
_MOST_POINTS = 10_000


def _label(result: "DynamicalStructureFactor") -> str:
    return rf"$S^{{{result.operators.lower()}}}(q, \omega)$"


def _grid(frequencies: Floats, weights: Floats, width: float | None, ratio: float) -> tuple[Floats, float]:
    visible = frequencies[weights >= ratio * weights.max()] if len(weights) else np.zeros(1)
    low, high = visible.min(), visible.max()
    width = width or (high - low if high - low > 1e-9 else 1.0) / _WIDTHS_IN_RANGE
    n_points = round(_POINTS_PER_WIDTH * ((high - low) / width + 12))
    if n_points > _MOST_POINTS:
        least = 1.1 * _POINTS_PER_WIDTH * (high - low) / _MOST_POINTS
        raise InputError(f"lines of width {width:g} are too narrow to draw: use at least {least:.2g}")
    return np.linspace(low - 6 * width, high + 6 * width, max(300, n_points)), width


def _label_q(axes: "Axes") -> None:
    axes.set_xticks(np.pi / 2 * np.arange(5), ["0", "π/2", "π", "3π/2", "2π"])
    axes.set(xlabel="$q$", xlim=(0, 2 * np.pi))


def draw_map(result: "DynamicalStructureFactor", axes: "Axes", width: float | None) -> None:
    """The (q, ω) plane in logarithmic colours, on which faint bound states show."""
    from matplotlib.colors import LogNorm

    grid, width = _grid(result.frequencies, result.weights, width, _RANGE)
    values = result.broadened(grid, width=width)
    top = values.max() or 1.0
    mesh = axes.pcolormesh(
        np.append(result.q, 2 * np.pi),
        grid,
        np.vstack([values, values[:1]]).T.clip(_RANGE * top),
        norm=LogNorm(_RANGE * top, top),
        cmap="magma",
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=f"{_label(result)}, Gaussian width {width:.2g}")
    axes.set_ylabel(r"$\omega$")
    axes.grid(False)
    _label_q(axes)


def draw_curve(result: "DynamicalStructureFactor", axes: "Axes", width: float | None, q_index: int) -> None:
    """The line shape at one q."""
    grid, width = _grid(*result.poles(q_index), width, _CURVE_RANGE)
    label = f"$q$ = {2 * q_index / len(result.q):.4g}π, Gaussian width {width:.2g}"
    axes.plot(grid, result.broadened(grid, width=width, q_index=q_index), label=label)
    axes.set(xlabel=r"$\omega$", ylabel=_label(result))
    # The band above the highest peak is for the legend.
    low, high = axes.dataLim.intervaly
    if high > low:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.2 * (high - low))
    axes.legend(loc="upper right")


def _draw_missing_moment(result: "DynamicalStructureFactor", axes: "Axes") -> None:
    if np.isfinite(result.first_moment_coverage).any():
        axes.plot(result.q, 1 - result.first_moment_coverage, "C0.", label="of the first moment at ±$q$")
    axes.axhline(1 - result.total_coverage, color="C1", label="of the weight, over all $q$")
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set_ylabel("missing fraction")
    axes.legend()
    _label_q(axes)


def draw_missing(result: "DynamicalStructureFactor", axes: "Axes") -> None:
    """The fraction of the sum rule that the poles lack at each q, with and without those of bound states."""
    if np.isnan(result.static).any():
        _draw_missing_moment(result, axes)
        return
    floor, has_weight = 1e-10, result.static > 1e-10
    missing = 1 - result.coverage[has_weight]
    if result.is_bound.any():
        bound = np.bincount(result.q_indices, result.weights * result.is_bound, len(result.q))
        without = missing + bound[has_weight] / result.static[has_weight]
        axes.plot(result.q[has_weight], without.clip(floor), "C1x", markersize=4, label="real roots alone")
    axes.plot(result.q[has_weight], missing.clip(floor), "C0.", label="all states found")
    axes.set(yscale="log", ylim=(floor / 3, 3), ylabel="missing fraction of the sum rule")
    axes.legend()
    _label_q(axes)
