"""The scaling plots, from the points that the jobs recorded."""

from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bethe_mps.files.atomic import replacing

Points = list[dict[str, Any]]

#: Each plot has the name of the job that it shows.
CAPTIONS = {
    "against-sites": "Time and peak memory against the number of sites",
    "against-magnons": "Time and peak memory against the number of magnons",
    "crossover": "Time against the number of magnons, for bethe-mps and for DMRG",
}
_SITES, _MAGNONS, _TIME = "sites N", "magnons M", "time (s)"


def _line(axes: Axes, points: Points, x: str, y: str, label: str, style: str = "o-") -> None:
    axes.plot([point[x] for point in points], [point[y] for point in points], style, label=label, ms=4)


def _panels(figure: Figure, **settings: Any) -> tuple[Axes, Axes]:
    figure.set_size_inches(8.4, 3.3)
    time, memory = figure.subplots(1, 2)
    time.set(ylabel=_TIME, yscale="log", **settings)
    memory.set(ylabel="peak memory of the process (GB)", **settings)
    return time, memory


def _against_sites(figure: Figure, points: dict[str, Points]) -> None:
    time, memory = _panels(figure, xlabel=_SITES, xscale="log")
    for n_magnons, group in groupby(points["against-sites"], lambda point: point["n_magnons"]):
        line = list(group)
        _line(time, line, "n_sites", "seconds", f"curve, M = {n_magnons}")
        _line(memory, line, "n_sites", "gigabytes", f"curve, M = {n_magnons}")
    if single := points.get("expectation"):
        _line(time, single, "n_sites", "seconds", f"one expectation, M = {single[0]['n_magnons']}", "s--")
    memory.set_ylim(0, 1.15 * memory.get_ylim()[1])


def _against_magnons(figure: Figure, points: dict[str, Points]) -> None:
    line = points["against-magnons"]
    time, memory = _panels(figure, xlabel=_MAGNONS, xticks=[point["n_magnons"] for point in line])
    for axes, name in ((time, "seconds"), (memory, "gigabytes")):
        _line(axes, line, "n_magnons", name, f"curve, N = {line[0]['n_sites']}")
    memory.set(yscale="log", ylim=(0.1, max(1, 2 * line[-1]["gigabytes"])))


def _crossover(figure: Figure, points: dict[str, Points]) -> None:
    line = points["crossover"]
    figure.set_size_inches(5.2, 3.4)
    axes = figure.subplots()
    axes.set(xlabel=f"{_MAGNONS}, of N = {line[0]['n_sites']} sites", ylabel=_TIME, yscale="log")
    axes.set_xticks([point["n_magnons"] for point in line])
    _line(axes, [point for point in line if point["seconds"]], "n_magnons", "seconds", "bethe-mps, exact")
    _line(axes, line, "n_magnons", "dmrg", "TeNPy's DMRG, energy to 1e-4", "s--")
    if refused := [point["n_magnons"] for point in line if point["seconds"] is None]:
        label = "bethe-mps refuses: too large"
        axes.axvspan(refused[0] - 0.4, refused[-1] + 0.4, color="C0", alpha=0.15, lw=0, label=label)


def draw(points: dict[str, Points], folder: Path) -> list[str]:
    """Write a PNG for each plot whose job has points, and give their names."""
    painters = {"against-sites": _against_sites, "against-magnons": _against_magnons, "crossover": _crossover}
    drawn = [name for name in painters if points.get(name)]
    for name in drawn:
        figure = Figure(layout="constrained")
        painters[name](figure, points)
        for axes in figure.axes:
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / f"{name}.png") as stream:
            figure.savefig(stream, format="png", dpi=100)
    return drawn
