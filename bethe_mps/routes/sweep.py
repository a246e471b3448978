"""The route that serves everything: a sweep along the chain."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..contraction.sweep import qr_sweep_seconds, sum_seconds, sweep_seconds
from .choice import Route, Task

if TYPE_CHECKING:
    from .engine import BetheEngine

# On a long ring, no time below this is worth saving at the price of the relative accuracy of geometric sums.
_BRIEF_SECONDS = 1.0


def string_sweep_seconds(n_sites: int, n_magnons: int, n_operators: int, *, is_long: bool) -> float:
    """The time of a sweep with some operators, after the two sweeps that give the norm and its accuracy."""
    least = _BRIEF_SECONDS if is_long else 0.1 + 1e-3 * n_operators
    return max(least, 3 * sweep_seconds(n_sites, n_magnons))


class Sweep(Route):
    """Its members are those of `SweepEngine`."""

    def __init__(self, engine: "BetheEngine") -> None:
        self._engine = engine

    def __getattr__(self, task: str) -> Any:
        return getattr(self._engine.swept, task)

    def seconds(self, task: Task, *arguments: Any) -> float:
        engine = self._engine
        if task == "sparse_element":
            engine = max(engine, arguments[1], key=lambda each: each.n_magnons)
        has_sites = task in ("expectation", "sparse_element", "density_matrix")
        sites: Sequence[int] = list(arguments[0]) if has_sites else []
        n_sites, n_magnons = engine.n_sites, engine.n_magnons
        seconds = string_sweep_seconds(n_sites, n_magnons, len(sites), is_long=engine.is_long)
        if task == "density_matrix" and sites:
            # Between the sites, an environment is carried for each entry of half of the matrix.
            n_carried = 4.0 ** min(100, (len(sites) + 1) // 2) * (max(sites) - min(sites)) / n_sites
            seconds = max(seconds, (3 + n_carried) * sweep_seconds(n_sites, n_magnons))
        if task == "entropies" and engine.is_long:
            seconds += qr_sweep_seconds(n_sites + 4 * len(arguments[0]), n_magnons)
        if task == "expectation_sum":
            seconds += sum_seconds(n_sites, n_magnons, arguments[0])
        return seconds
