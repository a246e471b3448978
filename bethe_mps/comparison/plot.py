"""An exact curve, the points that are compared with it, and their difference in a panel below."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SYMBOLS = {"N": "n", "+": r"\sigma^+", "-": r"\sigma^-"} | {f"S{axis}": f"S^{axis}" for axis in "xyz+-"}
# The room above the curves for one row of the legend, as a share of their range.
_LEGEND_ROW = 0.12
# Results are promised to 1e-10, so a narrower axis would magnify rounding into seeming structure.
_NARROWEST = 1e-10


def _new_axes() -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure(figsize=(7.2, 4.8), layout="constrained").add_subplot()


def _panel(axes: "Axes") -> "Axes":
    """The axes for differences, which take the lower part of the place of `axes` when first asked for."""
    label = f"difference below {id(axes)}"
    for other in axes.figure.axes:
        if other.get_label() == label:
            return other
    if (place := axes.get_subplotspec()) is None:
        raise InputError("axes must be a subplot: make it with add_subplot or subplots")
    grid = place.subgridspec(2, 1, height_ratios=(3, 1))
    axes.set_subplotspec(grid[0])
    return axes.figure.add_subplot(grid[1], sharex=axes, label=label)


def _set_range(axes: "Axes", flat_margin: float, headroom: float) -> None:
    low, high = axes.dataLim.intervaly
    if high - low < _NARROWEST:
        low, high = low - flat_margin, high + flat_margin
    axes.set_ylim(low - 0.08 * (high - low), high + (0.08 + headroom) * (high - low))


def _is_off_scale(exact: NDArray[Any], found: NDArray[Any], site: int) -> bool:
    """Whether the product on one site lies so far from the rest as to flatten the curves."""
    others = np.delete([exact, found], site, axis=1)
    return bool(abs(exact[site] - others.mean()) > 4 * abs(others - others.mean()).max() > _NARROWEST)


def correlator_label(operators: tuple[str, str], site: int, *, connected: bool) -> str:
    """The correlator in Matplotlib's mathematical text."""
    first, second = (_SYMBOLS.get(name, name) for name in operators)
    a, b = f"{first}_{{{site}}}", f"{second}_j"
    subtracted = rf" - \langle {a} \rangle \langle {b} \rangle" * connected
    return rf"$\langle {a} {b} \rangle{subtracted}$"


def draw(
    axes: "Axes | None",
    y_label: str,
    site: int,
    exact: NDArray[Any],
    found: NDArray[Any],
    errors: NDArray[Any] | None,
    label: str,
) -> "Axes":
    """Draw a comparison.

    A second one on the same axes shares the panel, and the exact curve if it is equal.
    """
    axes = _new_axes() if axes is None else axes
    panel = _panel(axes)
    sites, shown, x_label = np.arange(len(exact)), np.ones(len(exact)), "site $j$"
    if _is_off_scale(exact, found, site):
        shown[site] = np.nan
        x_label += f"   ($j$ = {site} is off the upper scale)"
    parts = {"": np.real} if exact.dtype.kind != "c" else {"Re, ": np.real, "Im, ": np.imag}
    for name, part in parts.items():
        curve = part(exact) * shown
        if not any(np.array_equal(line.get_ydata(), curve, equal_nan=True) for line in axes.lines):
            style = "--" if part is np.imag else "-"
            axes.plot(sites, curve, style, color="black", linewidth=1, label=f"{name}exact MPS")
        points: dict[str, Any] = {"fmt": "o", "markersize": 5 if len(sites) <= 60 else 3, "fillstyle": "none"}
        bars = axes.errorbar(sites, part(found) * shown, errors, label=name + label, **points)
        panel.errorbar(sites, part(found - exact), errors, color=bars.lines[0].get_color(), **points)
    panel.axhline(0, color="black", linewidth=1)
    _set_range(panel, _NARROWEST, 0)
    _set_range(axes, 0.05, _LEGEND_ROW * len(axes.get_legend_handles_labels()[1]))
    axes.set_ylabel(y_label)
    axes.tick_params(labelbottom=False)
    axes.locator_params(axis="x", integer=True)
    axes.legend(fontsize="small", loc="upper right")
    panel.set(xlabel=x_label, ylabel="difference")
    return axes
