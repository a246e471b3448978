"""A report as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from .report import Report

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

SUFFIXES = (".png", ".pdf", ".svg")

_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "axes.formatter.useoffset": False,
    "font.size": 11,
}
# More points than this run together, and are drawn as a bare line.
_MOST_MARKERS = 120
# Results are promised to 1e-10, so a narrower axis would magnify rounding into seeming structure.
_NARROWEST_AXIS = 1e-8
# In characters. A longer caption would run off a single panel, and takes two lines.
_WIDEST_CAPTION = 64


def draw_curve(axes: "Axes", x: "NDArray[Any]", y: "NDArray[Any]") -> None:
    """Draw real values as one line, or complex ones as two. NaN leaves a gap."""
    style: dict[str, Any] = (
        {"marker": "o", "markersize": 4, "linewidth": 1} if len(x) <= _MOST_MARKERS else {}
    )
    axes.plot(x, y.real, label="real part", **style)
    if y.dtype.kind == "c":
        axes.plot(x, y.imag, label="imaginary part", **style)
        axes.legend()
    low, high = axes.get_ylim()
    if high - low < _NARROWEST_AXIS:
        axes.set_ylim(low - 0.05, high + 0.05)


def draw_bound(axes: "Axes", x: "NDArray[Any]", y: "NDArray[Any]", errors: "NDArray[Any]") -> None:
    """Add to each point of `draw_curve` the bar within which its true value lies."""
    for part in (y.real, y.imag) if y.dtype.kind == "c" else (y,):
        bars = axes.errorbar(x, part, errors, fmt="none", color="C3", elinewidth=1, capsize=1.5, zorder=3)
    bars.set_label(f"guaranteed bound, at most ±{errors.max():.2g}")
    axes.legend(handles=[*(axes.lines[:2] if y.dtype.kind == "c" else ()), bars])


def _caption(summary: dict[str, Any]) -> str:
    symbols = {"twist": "φ", "left_field": "h_L", "right_field": "h_R"}
    magnons = f"M = {summary['magnons']}, " if "magnons" in summary else ""
    parts = [
        f"XXZ {summary.get('state', 'chain')}: N = {summary['sites']}, {magnons}Δ = {summary['delta']:.6g}"
    ]
    if summary.get("boundary") == "open":
        parts.append("open")
    parts += [f"{symbol} = {summary[name]:.6g}" for name, symbol in symbols.items() if summary.get(name)]
    if "bond_dimension" in summary:
        parts.append(f"truncated to bond {summary['bond_dimension']}")
    caption = ", ".join(parts)
    return caption if len(caption) <= _WIDEST_CAPTION else f"{parts[0]}\n{', '.join(parts[1:])}".strip()


def write(report: Report, path: Path, stream: BinaryIO) -> None:
    """Draw the report in the format that the suffix of `path` names, with no need of a display."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]):
        panels = [draw for draw in (report.draw, report.draw_beside) if draw is not None]
        figure = Figure(figsize=(7.2 if len(panels) == 1 else 11, 4.4), layout="constrained")
        for draw, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(axes)
        set_title = axes.set_title if len(panels) == 1 else figure.suptitle
        set_title(_caption(report.summary), parse_math=False)
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=160)
