"""Follow a solution as Δ, α and β move.

A path gives the couplings at r, from r = 1 to r = 0. It is walked in τ = ln r, at a small angle to the
real axis, which passes the places where roots meet. In τ the links are nearly linear even if the end is
singular.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from flint import acb, arb

from ...errors import SolverError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...runtime import progress
from ..factors import DOUBLE, Couplings, Numbers, Point, point_at, rounded, wrapped
from ..newton import System
from ..solution import Solution
from .factors import chain_factors, factors_of
from .refine import MOST_IN_BALLS, exact_roots, working_bits

Path = Callable[[acb], Couplings]

_TOLERANCE = 0.25
_CONVERGED = 1e-4
_MOST_STEPS = 20_000
_MOST_FAILURES = 20
_CAREFUL_STEPS = 12
_WIDEST = 0.02
# Rounding a root of unity to a double leaves such roots further apart than this.
_AT_INFINITY = 1e-10
#: The precision at which a path gives its couplings.
PATH_BITS = 2400


def straight(start: Couplings, goal: Couplings) -> Path:
    """The straight path."""

    def path(r: acb) -> Couplings:
        delta, alpha, beta = ((end + r * (first - end)).mid() for first, end in zip(start, goal, strict=True))
        return delta, alpha, beta

    return path


def _corrected(near: Point, couplings: Couplings, z: Numbers, in_balls: bool) -> tuple[Point, float] | None:
    """The solution next to the coordinates `z`, and how far off they were."""
    bits = working_bits(near, in_balls=in_balls)
    converged = _CONVERGED
    if bits > DOUBLE:
        # The error left is about the square of the last step, and must not drown a small watched factor.
        is_derived = near.is_watched.copy()
        is_derived[near.tree.links] = False
        converged *= math.exp(max(-200, near.sizes[is_derived].min(initial=0) / 2))
        sinking = (near.logs[near.tree.links] - z).real[near.is_meeting[near.tree.links]]
        bits += math.ceil(5 * sinking.max(initial=0))
    with extended.precision(bits):
        system = System(near, couplings, bits)
        z, allowed, error = system.numbers(z), _TOLERANCE, 0.0
        for iteration in range(6 if bits == DOUBLE else 10):
            step, phase, _ = system.step(z)
            moved = near.length(rounded(step))
            if not (moved < allowed and phase < 4 * _TOLERANCE):
                return None
            z, error = z + step, max(error, moved, phase / 4)
            if abs(rounded(step)).max() < converged:
                point = system.point(z)
                return (point, error) if np.isfinite(point.logs).all() else None
            allowed = max(0.3 * moved, _CONVERGED) if iteration or moved > 0.03 else 0.01
    return None


def _has_jumped(near: Point, predicted: Numbers, point: Point) -> bool:
    """Whether any factor is other than predicted.

    On a long chain a magnon binds within a range 1/N of the couplings, and beyond it the next state's roots
    lie where these did. What tells of a step across it is a factor that has changed sign.
    """
    error = wrapped(point.logs - predicted)
    radial = abs(error.real) / np.maximum(1, point.room(np.maximum(near.sizes, point.sizes)))
    allowed = np.where(near.is_meeting, _TOLERANCE, 4 * _TOLERANCE)
    is_near = np.maximum(np.where(near.is_meeting, abs(error.real), radial), abs(error.imag)) < allowed
    return not is_near[near.is_watched].all()


def _refuse_meeting_at_infinity(point: Point) -> None:
    """No link measures the way to x = exp(±iγ), so every route would lose roots that meet there."""
    delta = complex(point.couplings[0])
    if 0.01 < abs(delta) < 0.999:
        gaps = abs(np.cosh(point.logs[: point.factors.n_roots]) - delta)
        if (gaps < _AT_INFINITY).sum() > 1:
            raise SolverError(
                f"at Δ = {delta.real:.6g} a state of this open chain has several roots at infinite rapidity, "
                "which the solver cannot follow: add a small field, such as left_field=1e-6, or move Δ"
            )


@dataclass(frozen=True)
class Pace:
    """How to walk.

    Attributes
    ----------
    angle
        The argument of r, as a function of Δ.
    first_step
        A step in τ that moves the solution little.
    task
        The name under which progress is reported, if it is.
    is_real
        Whether the path is real, so that only the angle takes it past the places where roots meet.
    """

    angle: Callable[[float], float]
    first_step: float
    task: str | None = None
    is_real: bool = False


class Walk:
    """A solution on its way along one path."""

    def __init__(self, point: Point, path: Path, pace: Pace, start: float = 0.0) -> None:
        self.point, self._path, self._pace = point, path, pace
        self._angle, self._n_careful = 1.0, 0
        self._done, self._step = Fraction(start), pace.first_step
        # Divided differences of the logarithms over the last points, and the steps between those.
        self._slope = self._bend = np.zeros_like(point.logs)
        self._steps = [0.0, 0.0]

    def _couplings(self, done: Fraction) -> Couplings:
        with extended.precision(128):
            self._angle = self._pace.angle(complex(self._path(acb(-float(done)).exp())[0]).real)
        # Near the end a wider angle strays no further from the real couplings.
        self._angle /= min(1, math.exp(-done) + self._angle / _WIDEST) if self._pace.is_real else 1
        with extended.precision(192 + math.ceil(-2 * math.log2(self._angle))):
            r = acb(-arb(done.numerator) / done.denominator, self._angle).exp().mid()
        with extended.precision(PATH_BITS + 2 * math.ceil(done)):
            return self._path(r)

    def _advance(self) -> bool:
        """Take one step, as long as will succeed."""
        near, links = self.point, self.point.tree.links
        for n_failures in range(_MOST_FAILURES):
            step, last = self._step, self._steps[-1]
            change = step * (self._slope + (step + last) * self._bend)
            # Longer steps could pass a change of links, or a whole turn of a phase, unseen.
            if (reach := self._reach(change)) > 1:
                self._step *= max(0.1, 0.8 / reach)
                continue
            couplings = self._couplings(done := self._done + Fraction(step))
            # Repeated failures suggest that doubles lose more bits than was thought.
            self._n_careful = _CAREFUL_STEPS if n_failures > 2 else max(0, self._n_careful - 1)
            found = _corrected(near, couplings, (near.logs + change)[links], self._n_careful > 0)
            if found is None or _has_jumped(near, near.logs + change, found[0]):
                self._step *= 0.4
                continue
            self.point, error = found
            slope = (change + wrapped(self.point.logs - near.logs - change)) / step
            self._bend = (slope - self._slope) / (step + last) if last else self._bend
            self._slope, self._done, self._steps = slope, done, [last, step]
            self._step *= min(2.5, max(0.5, (0.25 * _TOLERANCE / (error + 1e-12)) ** (1 / 3)))
            return True
        return False

    def _reach(self, change: Numbers) -> float:
        """A predicted change of the factors, against the most that is trusted."""
        point = self.point
        reach = np.maximum(abs(change.real) / np.maximum(1, point.room(point.sizes)), abs(change.imag))
        # Where roots meet, a true solution crosses a spurious one, so the way there is at most halved.
        meeting = 2 * abs(change[point.is_meeting]).max(initial=0) / max(1, self.depth / 8)
        return float(max(reach[point.is_watched].max(), meeting))

    def finish(self, depth: float) -> bool:
        """Walk to the end. False if the solution is lost, or the end is out of reach at τ = −`depth`."""
        with extended.precision(PATH_BITS):
            goal = self._path(acb(0))
        for _ in range(_MOST_STEPS):
            if not self._advance() or self._step < 1e-6 * min(self._angle, self._pace.first_step):
                return False
            if self._pace.task is not None:
                progress.report(self._pace.task, min(99, int(-100 * math.expm1(-self.depth))), 100)
            if not self._pace.is_real:
                _refuse_meeting_at_infinity(self.point)
            links = self.point.tree.links
            if self._done > 1 and self._is_settled():
                logs = self.point.logs + self._slope * self._tail()
                if (
                    found := _corrected(self.point, goal, logs[links], self._n_careful > 0)
                ) and not _has_jumped(self.point, logs, found[0]):
                    self.point = found[0]
                    return True
            if self._done > depth:
                return False
        return False

    def _tail(self) -> float:
        """The rest of the way over the last slope, for a coordinate that is linear in r."""
        last = min(self._steps[-1], 50)
        return last / math.expm1(last)

    def _is_settled(self) -> bool:
        rest = self._slope * self._tail()
        m, n_sites = self.point.factors.n_roots, self.point.factors.n_sites
        return max(self.point.length(rest[self.point.tree.links]), n_sites * abs(rest[:m].imag).max()) < 0.1

    @property
    def depth(self) -> float:
        """−τ."""
        return float(self._done)


def solution_along(
    h: Hamiltonian, x: Numbers, route: list[Path], pace: Pace, start: float = 0.0
) -> Solution | None:
    """The solution of the chain that the roots `x` become along a route, or its limit if that is singular.

    The roots are those at τ = −`start` on the first path.

    A limit is solved with α moved by 2⁻¹⁰⁰ of an estimate from below of the distance to the next level. The
    wavefunction does not hold α, so it is exactly an eigenstate of the moved chain.
    """
    depth = 100 * math.log(2) - _log_gap(h, len(x))
    factors = chain_factors(h, len(x))
    for is_limit in (False, True):
        with extended.precision(PATH_BITS):
            point = point_at(factors, route[0](acb(-start).exp().mid()), x)
        for leg, path in enumerate(route):
            slower = replace(pace, first_step=pace.first_step / h.n_sites)
            walk = Walk(point, path, slower) if leg else Walk(point, path, pace, start)
            is_done, point = walk.finish(depth + 60 * is_limit - math.log(pace.angle(h.delta))), walk.point
            if not is_done and (leg < len(route) - 1 or walk.depth < 8):
                return None
        if is_done and (roots := exact_roots(point, h.delta)) is not None:
            return Solution(roots, is_limit=is_limit)
        if len(x) > MOST_IN_BALLS:
            break
        factors = factors_of(h.n_sites, len(x), is_symmetric=False, is_free=h.delta == 0)
        route = [*route[:-1], _moved(route[-1], depth)]
    return None


def _moved(path: Path, depth: float) -> Path:
    """The path, with α less by exp(−`depth`) at its end."""

    def moved(r: acb) -> Couplings:
        with extended.precision(PATH_BITS + 2 * math.ceil(depth)):
            delta, alpha, beta = path(r)
            return delta, (alpha - (1 - r) * arb((1, -math.ceil(depth / math.log(2))))).mid(), beta

    return moved


def span(h: Hamiltonian) -> float:
    """The size of the couplings."""
    return 1 + abs(h.delta) + abs(h.left_field) + abs(h.right_field)


def _log_gap(h: Hamiltonian, n_magnons: int) -> float:
    """ln of less than the gap. Only equal ends let it close exponentially in N."""
    eta = math.acosh(max(1, abs(h.delta)))
    log_gap = -3 * math.log(h.n_sites) - 2 * n_magnons * eta - math.log(span(h))
    if h.left_field != h.right_field:
        return log_gap + min(0, math.log(abs(h.left_field - h.right_field)))
    return log_gap - h.n_sites * n_magnons * max(eta, math.log(max(1, abs(h.left_field - h.delta))))
