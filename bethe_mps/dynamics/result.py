"""`DynamicalStructureFactor`: poles and weights, and what can be made of them."""

import math
import reprlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import TOLERANCE, Check
from ..errors import InputError
from ..runtime import arguments, memory
from ..solver.phases import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BATCH_ENTRIES = 2**20


def checked_width(width: object) -> float:
    """A user's line width."""
    if (value := arguments.real(width, "width")) < 1e-12:
        raise InputError(f"width = {value} is out of range: it must be at least 1e-12")
    return value


@dataclass(frozen=True, eq=False, repr=False)
class DynamicalStructureFactor:
    """S^zz(q, ω) as one pole for each state, in order of q and then of ω.

    Attributes
    ----------
    q_indices
        For each pole, the k of its q = 2πk/N: the momentum that its state has gained.
    frequencies, weights
        For each pole, E_n − E and |⟨n| Z_q |state⟩|².
    is_bound
        For each pole, whether its state has complex roots.
    static
        For each k, the connected static structure factor: the sum of the weights of all states.
    """

    q_indices: NDArray[np.int64]
    frequencies: Floats
    weights: Floats
    is_bound: NDArray[np.bool_]
    static: Floats
    _checks: list[Check]

    def __post_init__(self) -> None:
        for array in (self.q_indices, self.frequencies, self.weights, self.is_bound, self.static):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return (
            f"<DynamicalStructureFactor: {len(self.weights)} poles, {self.is_bound.sum()} of bound states, "
            f"with at least {self.coverage.min():.8f} of the sum rule at every q>"
        )

    @property
    def q(self) -> Floats:
        """2πk/N for k = 0 … N − 1."""
        return math.tau * np.arange(len(self.static)) / len(self.static)

    @property
    def coverage(self) -> Floats:
        """For each k, the fraction of `static` that the poles carry. It is 1 where `static` is 0."""
        carried = np.bincount(self.q_indices, self.weights, len(self.static))
        return np.divide(carried, self.static, out=np.ones(len(carried)), where=self.static > TOLERANCE)

    @property
    def total_coverage(self) -> float:
        """The fraction carried of the sum rule over all q."""
        return float(self.weights.sum() / total) if (total := self.static.sum()) > TOLERANCE else 1.0

    def _index(self, q_index: object) -> int:
        return arguments.integer(q_index, "q_index", 0, len(self.static) - 1)

    def poles(self, q_index: int) -> tuple[Floats, Floats]:
        """The frequencies and the weights at q = 2π `q_index`/N."""
        start, stop = np.searchsorted(self.q_indices, self._index(q_index) + np.arange(2))
        return self.frequencies[start:stop], self.weights[start:stop]

    def broadened(self, frequencies: ArrayLike, *, width: float, q_index: int | None = None) -> Floats:
        """S(q, ω) with each δ replaced by a Gaussian of unit area and standard deviation `width`.

        Returns
        -------
        ndarray
            Shape (N, len(frequencies)), or one row of that if `q_index` is given.
        """
        width, grid = checked_width(width), _checked_grid(frequencies)
        indices = range(len(self.static)) if q_index is None else [self._index(q_index)]
        memory.require(
            16 * len(indices) * len(grid), f"a map of {len(grid)} frequencies", "use fewer, or one q_index"
        )
        values, batch = np.zeros((len(indices), len(grid))), max(1, _BATCH_ENTRIES // max(1, len(grid)))
        for row, index in zip(values, indices, strict=True):
            centres, weights = self.poles(index)
            for start in range(0, len(centres), batch):
                distances = abs(grid - centres[start : start + batch, None]).clip(max=37 * width) / width
                row += weights[start : start + batch] @ np.exp(-(distances**2) / 2)
        values /= width * math.sqrt(math.tau)
        return values if q_index is None else values[0]

    def plot(
        self, axes: "Axes | None" = None, *, width: float | None = None, q_index: int | None = None
    ) -> "Axes":
        """Draw the broadened map, or the curve at one q, on `axes` or on those of a new pyplot figure.

        The default `width` is a 150th of the range of the frequencies that have visible weight.
        """
        from . import plot

        width = None if width is None else checked_width(width)
        q_index = None if q_index is None else self._index(q_index)
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(layout="constrained")[1]
        if q_index is None:
            plot.draw_map(self, axes, width)
        else:
            plot.draw_curve(self, axes, width, q_index)
        return axes


def checks_of(result: DynamicalStructureFactor) -> list[Check]:
    """The self-checks that a result has passed."""
    return list(result._checks)


def _checked_grid(frequencies: Any) -> Floats:
    try:
        grid = np.asarray(frequencies)
    except ValueError:
        grid = np.empty(())
    if grid.ndim != 1 or grid.dtype.kind not in "iuf" or not np.isfinite(grid).all():
        raise InputError(
            f"frequencies must be a list of finite real numbers, not {reprlib.repr(frequencies)}"
        )
    return grid.astype(float)
