"""Follow a solution as Δ, α and β move.

A path gives the couplings at r, from r = 1 to r = 0. It is walked in τ = ln r, at a fixed small angle to the
real axis, which passes the places where roots meet. In τ the links are nearly linear even if the end is
singular.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import acb, arb

from ...model import extended
from ..solution import Solution
from .factors import Couplings, Numbers, factors_of
from .newton import DOUBLE, MOST_IN_BALLS, Point, System, exact_roots, point_at, rounded, wrapped

Path = Callable[[acb], Couplings]

_TOLERANCE = 0.25
_CONVERGED = 1e-4
_MOST_STEPS = 20_000
_MOST_FAILURES = 14
_PATH_BITS = 2400


def straight(start: Couplings, goal: Couplings) -> Path:
    """The straight path."""

    def path(r: acb) -> Couplings:
        delta, alpha, beta = ((end + r * (first - end)).mid() for first, end in zip(start, goal, strict=True))
        return delta, alpha, beta

    return path


def _corrected(near: Point, couplings: Couplings, z: Numbers, in_balls: bool) -> tuple[Point, float] | None:
    """The solution next to the coordinates `z`, and how far off they were."""
    bits = near.bits(in_balls=in_balls)
    if bits > DOUBLE:
        bits += math.ceil(5 * max(0, (near.logs[near.tree.links] - z).real.max()) * (near.lost_bits > 10))
    with extended.precision(bits):
        system = System(near, couplings, bits)
        z, allowed, error = system.numbers(z), _TOLERANCE, 0.0
        for iteration in range(6):
            step, phase = system.step(z)
            moved = near.length(rounded(step))
            if not (moved < allowed and phase < 4 * _TOLERANCE):
                return None
            z, error = z + step, max(error, moved, phase / 4)
            if abs(rounded(step)).max() < _CONVERGED:
                point = system.point(z)
                return (point, error) if np.isfinite(point.logs).all() else None
            allowed = max(0.3 * moved, _CONVERGED) if iteration or moved > 0.03 else 0.01
    return None


class Walk:
    """A solution on its way along one path.

    Parameters
    ----------
    angle
        The argument of r.
    first_step
        A step in τ that moves the solution little.
    """

    def __init__(self, point: Point, path: Path, *, angle: float, first_step: float) -> None:
        self.point, self._path, self._angle = point, path, angle
        self._done, self._step = Fraction(0), first_step
        # Divided differences of the logarithms over the last points, and the steps between those.
        self._slope = self._bend = np.zeros_like(point.logs)
        self._steps = [0.0, 0.0]

    def _couplings(self, done: Fraction) -> Couplings:
        with extended.precision(192 + math.ceil(-2 * math.log2(self._angle))):
            r = acb(-arb(done.numerator) / done.denominator, self._angle).exp().mid()
        with extended.precision(_PATH_BITS + 2 * math.ceil(done)):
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
            found = _corrected(near, couplings, (near.logs + change)[links], n_failures > 5)
            if found is None:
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
        """A predicted change of the links, against the most that is trusted."""
        links, n_sites = self.point.tree.links, self.point.factors.n_sites
        sizes, own = self.point.sizes[links], change[links]
        radial = abs(own.real) / np.maximum(1, -0.5 * (sizes + math.log(n_sites)))
        return float(max(radial.max(), abs(own.imag).max()))

    def finish(self, depth: float) -> bool:
        """Walk to the end. False if the solution is lost, or if the end is still out of reach at τ = −`depth`."""
        with extended.precision(_PATH_BITS):
            goal = self._path(acb(0))
        for _ in range(_MOST_STEPS):
            if not self._advance():
                return False
            links = self.point.tree.links
            if self._done > 1 and self._is_settled():
                z = (self.point.logs + self._slope * self._tail())[links]
                if (found := _corrected(self.point, goal, z, False)) is not None:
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


def followed(point: Point, path: Path, *, angle: float, first_step: float) -> Point | None:
    """The solution at the regular end of a path."""
    walk = Walk(point, path, angle=angle, first_step=first_step)
    return walk.point if walk.finish(60 - math.log(angle)) else None


def final_solution(
    point: Point, path: Path, delta: float, *, angle: float, first_step: float, log_gap: float
) -> Solution | None:
    """The solution at the end of a path, or its limit if the end is singular.

    A limit is solved with α moved by 2⁻¹⁰⁰ of exp(`log_gap`), a bound on the distance to the next level. The
    wavefunction does not hold α, so it is exactly an eigenstate of the moved chain.
    """
    depth = 100 * math.log(2) - log_gap
    walk = Walk(point, path, angle=angle, first_step=first_step)
    if walk.finish(depth - 10) and (roots := exact_roots(walk.point, delta)) is not None:
        return Solution(roots)
    if walk.depth < depth - 10 or point.factors.n_roots > MOST_IN_BALLS:
        return None
    with extended.precision(_PATH_BITS + 2 * math.ceil(depth)):
        goal = path(acb(0))
        moved = goal[0], (goal[1] - acb(-depth).exp()).mid(), goal[2]
    return _moved_solution(walk.point, moved, delta, depth)


def _moved_solution(point: Point, moved: Couplings, delta: float, depth: float) -> Solution | None:
    f = point.factors
    with extended.precision(bits := point.bits(in_balls=True) + math.ceil(-2 * point.sizes.min())):
        system = System(point, point.couplings, bits)
        x = system.roots(system.numbers(point.logs[point.tree.links]))[:-1]
    start = point_at(
        factors_of(f.n_sites, f.n_roots, is_symmetric=False, is_free=f.is_free), point.couplings, x
    )
    walk = Walk(start, straight(point.couplings, moved), angle=1e-3, first_step=0.01)
    if walk.finish(depth) and (roots := exact_roots(walk.point, delta)) is not None:
        return Solution(roots, is_limit=True)
    return None
