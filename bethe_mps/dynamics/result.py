"""`DynamicalStructureFactor`: poles and weights, and what can be made of them."""

import math
import reprlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..checks import TOLERANCE, Check
from ..contraction.transfer import Values
from ..errors import InputError
from ..runtime import arguments, memory
from ..solver.phases import Floats
from .poles import in_space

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
    """S(q, ω) as one pole for each state, in order of q and then of ω.

    Attributes
    ----------
    q_indices
        For each pole, the k of its q = 2πk/N: the momentum that its state has gained.
    frequencies, weights
        For each pole, E_n − E and |⟨n| B_q |state⟩|².
    is_bound
        For each pole, whether its state has complex roots.
    static
        For each k, the connected static structure factor: the sum of the weights of all states. It is NaN
        at fillings where it cannot be contracted.
    operators
        "ZZ", "+-", "-+" or "XX".
    total_weight
        The sum of the weights of all states at all q, which is N ⟨B† B⟩ on one site.
    first_moment_coverage
        For each k, the share of Σ weight · ω that the poles at k and −k carry together. It is NaN where that
        sum is zero, and for "+-" or "-+" alone unless reversing the spins is a symmetry of the state.
    stopped_by
        Why the search ended: "tolerance", "max_states", "max_contracted", "time_limit", "interrupt",
        "scheduler" if the cluster failed, or "no states left".
    n_tried
        The number of sets of quantum numbers that were tried.
    """

    q_indices: NDArray[np.int64]
    frequencies: Floats
    weights: Floats
    is_bound: NDArray[np.bool_]
    static: Floats
    operators: str
    total_weight: float
    first_moment_coverage: Floats
    stopped_by: str
    n_tried: int
    _shifts: Floats
    _disconnected: float
    _checks: list[Check]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def __repr__(self) -> str:
        share = f"at least {self.coverage.min():.8f} of the sum rule at every q"
        if np.isnan(self.static).any():
            share = f"{self.total_coverage:.8f} of the on-site sum rule"
        return (
            f"<DynamicalStructureFactor: {len(self.weights)} poles, {self.is_bound.sum()} of bound states, "
            f"with {share}>"
        )

    @property
    def q(self) -> Floats:
        """2πk/N for k = 0 … N − 1."""
        return math.tau * np.arange(len(self.static)) / len(self.static)

    @property
    def momenta(self) -> Floats:
        """For each pole, the momentum gained: (2πk + φ)/N for an added magnon, with −φ for one removed."""
        return self.q[self.q_indices] + self._shifts

    @property
    def coverage(self) -> Floats:
        """For each k, the fraction of `static` that the poles carry: 1 where it is 0, NaN where unknown."""
        carried = np.bincount(self.q_indices, self.weights, len(self.static))
        return np.divide(carried, self.static, out=np.ones(len(carried)), where=~(self.static <= TOLERANCE))

    @property
    def total_coverage(self) -> float:
        """The fraction carried of the sum rule over all q, which is the on-site sum rule."""
        return float(self.weights.sum() / self.total_weight) if self.total_weight else 1.0

    @property
    def missing_weight(self) -> float:
        """The weight that the poles lack, divided by N. But for rounding, it bounds `correlation`'s error."""
        return max(0.0, float(self.total_weight - self.weights.sum()) / len(self.static))

    def correlation(self, times: ArrayLike, *, connected: bool = False) -> Values:
        """⟨A_r(t) B_0⟩ with A(t) = exp(iHt) A exp(−iHt), to within `missing_weight` at every r and t.

        Parameters
        ----------
        times
            A list of real times.
        connected
            Subtract ⟨A⟩⟨B⟩, which only "ZZ" has.

        Returns
        -------
        ndarray
            Complex, of shape (len(times), N).
        """
        from scipy.sparse import csr_array

        grid, n_sites = _checked_grid(times, "times"), len(self.static)
        memory.require(64 * len(grid) * n_sites, f"a correlator at {len(grid)} times", "use fewer")
        values = np.full((len(grid), n_sites), 0 if connected else self._disconnected, dtype=complex)
        for shift in np.unique(self._shifts):
            rows = np.flatnonzero(self._shifts == shift)
            weights = csr_array(
                (self.weights[rows], (self.q_indices[rows], np.arange(len(rows)))), shape=(n_sites, len(rows))
            )
            for start in range(0, len(grid), batch := max(1, _BATCH_ENTRIES // len(rows))):
                phases = np.exp(-1j * np.outer(self.frequencies[rows], grid[start : start + batch]))
                values[start : start + batch] += in_space((weights @ phases).T, shift)
        return values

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
        width, grid = checked_width(width), _checked_grid(frequencies, "frequencies")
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


def _checked_grid(values: Any, name: str) -> Floats:
    try:
        grid = np.asarray(values)
    except ValueError:
        grid = np.empty(())
    if grid.ndim != 1 or grid.dtype.kind not in "iuf" or not np.isfinite(grid).all():
        raise InputError(f"{name} must be a list of finite real numbers, not {reprlib.repr(values)}")
    return grid.astype(float)
