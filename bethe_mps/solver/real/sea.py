"""Newton's method for a sea of real rapidities, with O(M) work a step.

    F_a = N k(λ_a) − Σ_b θ(λ_a − λ_b) − t_a = 0,      t_a = 2π I_a − φ.

The sums go through a `Grid`, and the linear system of a step is solved by iteration. The lowest and the
highest root are summed term by term, because a twist can carry them to infinity and beyond.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...model.hamiltonian import Hamiltonian
from ...runtime import progress
from ..phases import EPSILON, Floats
from . import fast_sums, full_jacobian
from .rapidity_line import RapidityLine

# Up to this many roots are all summed term by term, as are more if no grid fits them.
_MOST_DIRECT = 256
_MOST_STEPS = 60
_MOST_HALVINGS = 8


class _Equations:
    """F and its Jacobian at one set of rapidities, sorted by their targets."""

    def __init__(
        self, n_sites: int, line: RapidityLine, rapidities: Floats, beyond: NDArray[np.bool_], targets: Floats
    ) -> None:
        self.rapidities = rapidities
        count = len(rapidities)
        on_grid = count > _MOST_DIRECT and fast_sums.fits(rapidities[1:-1], line.width)
        self._grid = fast_sums.Grid(rapidities[1:-1], line.width) if on_grid else None
        self._direct = np.arange(count) if self._grid is None else np.array([0, count - 1])
        self._differences = rapidities[self._direct, None] - rapidities
        self._mixed = beyond[self._direct, None] != beyond
        ones = np.ones(count)
        self.k = line.k(rapidities, beyond)
        self.mismatch = n_sites * self.k - self._pair_sum(line.phase, parity=-1)(ones) - targets
        self._kernel = self._pair_sum(line.phase_slope, parity=1)
        self._diagonal = n_sites * line.k_slope(rapidities, beyond) - (pull := self._kernel(ones))
        self._rounding = 8 * EPSILON * (abs(targets).max() + np.pi * count + abs(pull * rapidities).max())
        self.is_solved = abs(self.mismatch).max() <= self._rounding

    def missing_digits(self) -> int:
        """The decimal digits by which the largest error exceeds rounding."""
        return int(np.ceil(np.log10(np.fmax(1, abs(self.mismatch).max() / self._rounding))))

    def _pair_sum(self, function: Callable[..., Floats], *, parity: int) -> Callable[[Floats], Floats]:
        """The map from w to Σ_{b≠a} function(λ_a − λ_b) w_b, for an even or odd function."""
        rows = function(self._differences, self._mixed)
        rows[np.arange(len(rows)), self._direct] = 0
        if self._grid is None:
            return rows.__matmul__
        convolution, own = self._grid.convolution(function), function(np.zeros(1))

        def apply(weights: Floats) -> Floats:
            total = parity * weights[self._direct] @ rows
            total[1:-1] += convolution(weights[1:-1]) - own * weights[1:-1]
            # Pairwise summation, which a matrix product would not use.
            total[self._direct] = (rows * weights).sum(axis=1)
            return total

        return apply

    def newton_step(self) -> Floats:
        """−J⁻¹F, to a few digits."""
        count, size = len(self.k), abs(self.mismatch).max() or 1.0
        from scipy.sparse.linalg import LinearOperator, bicgstab

        scaled = LinearOperator((count, count), lambda w: w + self._kernel(w / self._diagonal), dtype=float)
        return -size * bicgstab(scaled, self.mismatch / size, rtol=1e-5, maxiter=300)[0] / self._diagonal


def _beyond_infinity(h: Hamiltonian, targets: Floats) -> NDArray[np.bool_]:
    """The roots whose targets exceed the value at λ = ±∞."""
    if h.delta >= 1:
        return np.zeros(len(targets), dtype=bool)
    return abs(targets) > h.n_sites * np.arccos(-h.delta) - 2 * (len(targets) - 1) * np.arcsin(h.delta)


def _moved(line: RapidityLine, rapidities: Floats, step: Floats) -> Floats:
    moved = rapidities + step
    if line.delta < 1:
        # The equation of an outermost root is nearly linear in exp(−2|λ|).
        for end, outward in ((0, -1), (-1, 1)):
            if outward * rapidities[end] > 1:
                moved[end] = rapidities[end] - outward * np.log(max(1 - 2 * outward * step[end], 0.01)) / 2
    return moved


def _newton(h: Hamiltonian, targets: Floats) -> Floats | None:
    line, beyond = RapidityLine(h.delta), _beyond_infinity(h, targets)
    if beyond[1:-1].any():
        return None

    def equations(rapidities: Floats) -> _Equations | None:
        usable = len(targets) <= full_jacobian.MOST_ROOTS or fast_sums.fits(rapidities[1:-1], line.width)
        return _Equations(h.n_sites, line, rapidities, beyond, targets) if usable else None

    start = line.half_filled(targets / max(h.n_sites, 2 * abs(targets).max() / np.pi + 1))
    if (here := equations(start + beyond * np.sign(targets))) is None:
        return None
    digits = max(1, here.missing_digits())
    for _ in range(_MOST_STEPS):
        converged = here.is_solved
        if len(targets) > full_jacobian.MOST_ROOTS:
            progress.report("solving the Bethe equations", max(0, digits - here.missing_digits()), digits)
        step, error = here.newton_step(), np.linalg.norm(here.mismatch)
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            trial = equations(_moved(line, here.rapidities, length * step))
            if trial and (trial.is_solved or np.linalg.norm(trial.mismatch) < error):
                here = trial
                break
            if converged:
                break
        else:
            return None
        if converged:
            return here.k
    return None


def solution(h: Hamiltonian, targets: Floats) -> Floats | None:
    """The k_a of a solution with real rapidities, but for the outermost two; None if none is found."""
    if h.delta <= -1:
        return None
    order = np.argsort(targets)
    # A wild step gives infinities, which the comparisons of the line search reject.
    with np.errstate(all="ignore"):
        k = _newton(h, targets[order])
    return None if k is None else k[np.argsort(order)]
