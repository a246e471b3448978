"""Newton's method in the logarithms of the links, in doubles where they suffice and otherwise in balls."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import acb, acb_mat, arb
from numpy.typing import NDArray

from ...errors import TooLargeError
from ...model import extended
from ...model.extended import Balls
from ...model.roots import Roots
from ...runtime import memory
from ..phases import Floats
from .factors import Couplings, Factors, Numbers, Tree, logarithms

#: The bits of a double, which stand for working in doubles.
DOUBLE = 53
#: More roots than this are never iterated in balls.
MOST_IN_BALLS = 64
_SPARE_BITS = 160
# Doubles serve while no more bits than this cancel.
_MOST_LOST = 18
# A link below exp(_DEEP)/N hardly moves the roots, so its logarithm may take steps of any length.
_DEEP = -4.0
# ln of the smallest factor, against its terms, that doubles still measure.
_RESOLVED = -22.0
_MOST_BITS = 2**27
_LONGEST_STEP = 0.5
# The last step of an iteration in doubles.
_IN_DOUBLES = 3e-11


@dataclass(frozen=True, eq=False)
class Point:
    """Roots, as the logarithms of all their factors in doubles."""

    factors: Factors
    couplings: Couplings
    logs: Numbers

    @cached_property
    def _log_terms(self) -> Numbers:
        return self.factors.log_terms(self.couplings, self.logs[: self.factors.n_roots])

    @cached_property
    def sizes(self) -> Floats:
        """ln of each factor against its largest term."""
        return self.logs.real - self._log_terms.real.max(axis=0)

    @cached_property
    def tree(self) -> Tree:
        """The links that suit these roots."""
        return self.factors.tree(self.sizes, self._log_terms)

    @cached_property
    def lost_bits(self) -> float:
        """The bits that cancel in a factor which is no link, or near a spurious solution or a pole."""
        counts = self.factors.powers[0] != 0
        counts[self.tree.links] ^= True
        pole = abs(self.logs[: self.factors.n_roots].real).max()
        return float(max(pole, -self.sizes[counts].min(initial=0)) / math.log(2))

    def bits(self, *, in_balls: bool = False) -> int:
        """A precision at which the equations keep some ten digits."""
        if (self.lost_bits < _MOST_LOST and not in_balls) or self.factors.n_roots > MOST_IN_BALLS:
            return DOUBLE
        # Roots that meet in a cluster lose these bits once for each member.
        return 128 + math.ceil(
            3 * self.lost_bits + min(self.lost_bits, 60) * min(self.factors.n_roots, 12) / 2
        )

    @cached_property
    def is_watched(self) -> NDArray[np.bool_]:
        """Which factors are sure to stand clear of the rounding of their terms."""
        return self.is_meeting | (self.factors.powers[0] != 0)

    @cached_property
    def is_meeting(self) -> NDArray[np.bool_]:
        """Which factors measure the way to a spurious solution, and are not small through bound states."""
        f, heads = self.factors, np.arange(self.factors.n_roots + 1)
        for child, parent in zip(self.tree.children, self.tree.parents, strict=True):
            heads[child] = child if parent == f.n_roots else heads[parent]
        in_one_string = heads[f.first] == heads[f.second]
        is_meeting = in_one_string & (self.sizes > -6 - self.lost_bits * math.log(2))
        is_meeting |= (self.sizes > _RESOLVED) | (f.second == f.n_roots)
        is_meeting[self.tree.links] = True
        return is_meeting & (self.factors.powers[0] == 0)

    def room(self, sizes: Floats) -> Floats:
        """How far the logarithms of factors of these sizes may move, and still be deep."""
        return -0.5 * (sizes + math.log(self.factors.n_sites))

    def length(self, step: Numbers) -> float:
        """The size of a change of the coordinates, leaving out what a link does while it stays deep."""
        links = self.tree.links
        room = np.maximum(0, _DEEP - math.log(self.factors.n_sites) - self.sizes[links])
        is_deep = (room > 0) & (self.factors.powers[0, links] != 0)
        radial = np.where(is_deep, np.maximum(0, step.real - room), step.real)
        return float(np.hypot(radial, step.imag).max())


def wrapped(logs: Numbers) -> Numbers:
    """The logarithms on their principal branch."""
    if logs.dtype != object:
        return logs - 2j * np.pi * np.rint(logs.imag / math.tau)
    turn = acb(0, 2 * arb.pi())
    return extended.balls(value - turn * (value.imag / turn.imag + 0.5).mid().floor() for value in logs)


def rounded(values: Numbers) -> Numbers:
    """Doubles, from doubles or balls."""
    return extended.to_complex(values) if values.dtype == object else values


def point_at(factors: Factors, couplings: Couplings, x: Numbers) -> Point:
    """The point of these roots. A factor that vanishes, as in an ideal string, is given a tiny value."""
    in_balls = x.dtype == object
    with extended.precision(bits := 128 + max(value.bits() for value in x) if in_balls else DOUBLE):
        c = factors.coefficients(couplings, in_balls=in_balls)
        logs = logarithms(factors.terms(c, np.append(x, acb(1) if in_balls else 1))[0])
    return _floored(factors, couplings, logs, bits)


def _floored(factors: Factors, couplings: Couplings, logs: Numbers, bits: int) -> Point:
    noise = factors.log_terms(couplings, logs[: factors.n_roots]).real.max(axis=0) - bits * math.log(2)
    return Point(factors, couplings, np.where(logs.real > noise, logs, noise + 0j))


class System:
    """The equations in the coordinates that suit a point, at other couplings nearby.

    Use it inside `extended.precision(bits)`.
    """

    def __init__(self, near: Point, couplings: Couplings, bits: int) -> None:
        self._factors, self._tree, self._couplings, self._bits = near.factors, near.tree, couplings, bits
        self._in_balls = bits > DOUBLE
        self._c = near.factors.coefficients(couplings, in_balls=self._in_balls)
        is_computed = near.factors.powers[0] != 0
        is_computed[near.tree.links] = False
        self._computed = np.flatnonzero(is_computed)

    def numbers(self, values: Numbers) -> Numbers:
        """The values in the arithmetic of this system."""
        return extended.midpoints(extended.balls(values)) if self._in_balls else values

    def roots(self, z: Numbers) -> Numbers:
        """x, and a spare 1."""
        return self._factors.roots(self._c, self._tree, np.exp(z))

    def point(self, z: Numbers) -> Point:
        """The point that has these coordinates."""
        logs = logarithms(self._factors.terms(self._c, self.roots(z))[0])
        logs = _floored(self._factors, self._couplings, logs, self._bits).logs
        logs[self._tree.links] = rounded(z)
        return Point(self._factors, self._couplings, logs)

    def step(self, z: Numbers) -> tuple[Numbers, float]:
        """Newton's step, and the largest error of phase. Both are NaN where the equations are singular."""
        f, tree, m = self._factors, self._tree, self._factors.n_roots
        link_values = np.exp(z)
        values, *by_root = f.terms(self._c, x := f.roots(self._c, tree, link_values))
        zero, computed = x[m] * 0, self._computed
        by_roots, by_links = np.full((m + 1, m + 1), zero), np.zeros((m + 1, m), dtype=np.int64)
        products, inverse = np.full(m + 1, x[m]), 1 / values[computed]
        ends = f.first[computed], f.second[computed]
        slopes = [derivative[computed] * inverse for derivative in by_root]
        errors = np.full(m + 1, zero)
        logs = None if self._in_balls else np.log(values[computed])
        for rows, powers in zip(ends, f.powers[:, computed], strict=True):
            for columns, slope in zip(ends, slopes, strict=True):
                np.add.at(by_roots, (rows, columns), slope * powers)
            if logs is None:
                np.multiply.at(products, rows, values[computed] ** powers)
            else:
                np.add.at(errors, rows, logs * powers)
        by_links[f.first[tree.links], np.arange(m)] = f.powers[0, tree.links]
        by_links[f.second[tree.links], np.arange(m)] = f.powers[1, tree.links]
        errors = self._nearest_branch(errors + np.log(self.numbers(products)) + by_links @ z, by_links)
        step = _solved(by_roots[:m, :m], self._root_slopes(link_values, by_root), by_links[:m], -errors)
        return step, float(abs(rounded(errors).imag).max())

    def _root_slopes(self, link_values: Numbers, by_root: list[Numbers]) -> Numbers:
        """∂ ln x_a / ∂z_i."""
        tree, m = self._tree, self._factors.n_roots
        slopes = np.full((m + 1, m), link_values[0] * 0)
        for i, (link, child, parent) in enumerate(zip(tree.links, tree.children, tree.parents, strict=True)):
            side = int(self._factors.first[link] != child)
            own = by_root[side][link]
            if parent < m:
                slopes[child] = slopes[parent] * (-by_root[1 - side][link] / own)
            slopes[child, i] = link_values[i] / own
        return slopes[:m]

    def _nearest_branch(self, errors: Numbers, by_links: Numbers) -> Numbers:
        """The errors, with the multiples of 2πi that make least those of whole strings."""
        tree, m = self._tree, self._factors.n_roots
        joins = [
            (child, parent, int(by_links[parent, i] * by_links[child, i]))
            for i, (child, parent) in enumerate(zip(tree.children, tree.parents, strict=True))
            if parent < m and by_links[child, i]
        ]
        for child, parent, sign in reversed(joins):
            errors[parent] -= sign * errors[child]
        errors = wrapped(errors[:m])
        for child, parent, sign in joins:
            errors[parent] += sign * errors[child]
        return errors


def _solved(by_roots: Numbers, slopes: Numbers, by_links: Numbers, right: Numbers) -> Numbers:
    """The solution of (by_roots · slopes + by_links) step = right."""
    if right.dtype != object:
        try:
            return np.linalg.solve(by_roots @ slopes + by_links, right)
        except np.linalg.LinAlgError:
            return right * np.nan
    jacobian = acb_mat(by_roots.tolist()).mid() * acb_mat(slopes.tolist()).mid() + acb_mat(by_links.tolist())
    column = acb_mat(len(right), 1, list(right)).mid()
    return extended.balls(jacobian.mid().solve(column, nonstop=True, algorithm="approx").entries())


def approached(point: Point) -> Point | None:
    """The solution to which damped steps lead from a rough point, to the accuracy of doubles."""
    for _ in range(50):
        bits = point.bits(in_balls=True)
        with extended.precision(bits):
            system = System(point, point.couplings, bits)
            z = system.numbers(point.logs[point.tree.links])
            step = rounded(system.step(z)[0])
            if not np.isfinite(step).all():
                return None
            is_done = abs(step).max() < 1e-7
            # The phase of a deep link is free to turn at once.
            is_deep = point.sizes[point.tree.links] < _DEEP
            while point.length(np.where(is_deep, step.real, step)) > _LONGEST_STEP:
                step *= 0.8
            point = system.point(z + step)
        if not np.isfinite(point.logs).all():
            return None
        if is_done:
            return point
    return None


def exact_roots(point: Point, delta: float) -> Roots | None:
    """The regular solution at a converged point, with every factor right to 160 bits; None if there is none.

    More than 64 roots keep the accuracy of doubles in each link.
    """
    f, z = point.factors, point.logs[point.tree.links]
    wanted = _SPARE_BITS + 2 * f.n_sites.bit_length()
    depth = math.ceil(-point.sizes.min() / math.log(2) + abs(point.logs[: f.n_roots].real).max() * 3)
    _require_digits(f.n_roots, depth)
    in_balls = f.n_roots <= MOST_IN_BALLS
    if not in_balls and point.lost_bits > _MOST_LOST:
        return None
    with extended.precision(bits := wanted + point.bits(in_balls=True) if in_balls else DOUBLE):
        system = System(point, point.couplings, bits)
        z = system.numbers(z)
        for _ in range(10):
            step = system.step(z)[0]
            if not (size := abs(rounded(step)).max()) < 1e-3:
                return None
            z = system.numbers(z + step)
            if size < (2.0**-wanted if in_balls else _IN_DOUBLES):
                break
        else:
            return None
    z = extended.balls(z)
    with extended.precision(bits := wanted + 2 * math.ceil(point.lost_bits) + 64):
        values = np.exp(z)
    with extended.precision(bits + depth):
        c = f.coefficients(point.couplings, in_balls=True)
        x = f.roots(c, point.tree, values)
        error = 2.0 ** (60 - wanted) if in_balls else 1e-9
        nudges = extended.balls(error * np.exp(2.4j * np.arange(1, f.n_roots + 1)))
        if not _is_determined(point, c, x, f.roots(c, point.tree, values * (1 + nudges))):
            return None
        return Roots(_representatives(x[:-1]), "x", delta)


def _is_determined(point: Point, c: Numbers, x: Balls, nudged: Balls) -> bool:
    """Whether the small factors survive the error of the links. One that does not is a spurious zero."""
    f, small = point.factors, np.flatnonzero(point.sizes < _DEEP * 2)
    few = replace(f, first=f.first[small], second=f.second[small])
    before, after = (few.terms(c[:, small], roots)[0] for roots in (x, nudged))
    return all(abs(one - other) * 1000 < abs(one) for one, other in zip(before, after, strict=True))


def _require_digits(n_roots: int, depth: int) -> None:
    if n_roots * depth > _MOST_BITS:
        raise TooLargeError(
            f"these {n_roots} bound roots need {depth:.3g} binary digits each, and the limit is 2^27 in all: "
            "use a shorter chain, or fewer magnons"
        )
    memory.require(n_roots**2 * depth, f"roots of {depth} binary digits", "use a shorter chain")


def _representatives(x: Balls) -> Balls:
    """Of x and 1/x, the one with 0 < Re p < π, or on the real axis the one with |x| < 1."""
    logs = logarithms(x)
    is_real = np.array([abs(value.imag) < abs(value.real) * 1e-40 for value in x])
    is_kept = np.where(is_real, [abs(value).mid() < 1 for value in x], logs.imag > 0)
    return extended.balls(
        (value if keep else 1 / value).mid() for value, keep in zip(x, is_kept, strict=True)
    )
