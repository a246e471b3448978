"""Newton's method in the logarithms of the links, for any equations that are a product of `factors`."""

import math

import numpy as np
from flint import acb_mat

from ..model import extended
from .factors import DOUBLE, Couplings, Factors, Numbers, Point, floored_logs, logarithms, rounded, wrapped

_SPARE_BITS = 160
# log₂ of a step. Longer ones may change the links, and shorter ones must shrink quadratically, or nearly.
_SETTLED = -20
_MOST_SLOW_STEPS = 8
# The last step of an iteration in doubles.
_IN_DOUBLES = 3e-11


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
        if not self._in_balls:
            return values
        return extended.midpoints(values) if values.dtype == object else extended.balls(values)

    def roots(self, z: Numbers) -> Numbers:
        """x, and a spare 1."""
        return self._factors.roots(self._c, self._tree, np.exp(z))

    def point(self, z: Numbers) -> Point:
        """The point that has these coordinates."""
        f, link_values = self._factors, np.exp(z)
        values = f.terms(self._c, f.roots(self._c, self._tree, link_values))[0]
        logs = floored_logs(f, self._couplings, values, self._bits)
        values[self._tree.links], logs[self._tree.links] = link_values, rounded(z)
        return Point(f, self._couplings, logs, values)

    def step(self, z: Numbers, pinned: int | None = None) -> tuple[Numbers, float, Numbers]:
        """Newton's step, the largest error of phase, and ∂ ln x_a / ∂z_i. NaN marks singular equations.

        A `pinned` root stays where it is, in place of the equation for its string's centre.
        """
        errors, by_roots, slopes, by_links = self.linearised(z)
        if pinned is not None:
            head = self._tree.heads[pinned]
            errors[head] = by_roots[head] = by_links[head] = 0
            by_roots[head, pinned] = 1
        return _solved(by_roots, slopes, by_links, -errors), float(abs(rounded(errors).imag).max()), slopes

    def linearised(self, z: Numbers) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """The errors, and the three matrices of their Jacobian by_roots · slopes + by_links."""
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
        root_slopes = self._root_slopes(link_values, [derivative[tree.links] for derivative in by_root])
        return errors, by_roots[:m, :m], root_slopes, by_links[:m]

    def root_slopes(self, z: Numbers) -> Numbers:
        """∂ ln x_a / ∂z_i."""
        f, link_values = self._factors, np.exp(z)
        _, *by_root = f.terms(self._c, f.roots(self._c, self._tree, link_values), self._tree.links)
        return self._root_slopes(link_values, by_root)

    def _root_slopes(self, link_values: Numbers, by_root: list[Numbers]) -> Numbers:
        """The same, from the links and their derivatives."""
        tree, m = self._tree, self._factors.n_roots
        slopes = np.full((m + 1, m), link_values[0] * 0)
        for i, (link, child, parent) in enumerate(zip(tree.links, tree.children, tree.parents, strict=True)):
            side = int(self._factors.first[link] != child)
            own = by_root[side][i]
            if parent < m:
                slopes[child] = slopes[parent] * (-by_root[1 - side][i] / own)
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


def wanted_bits(factors: Factors) -> int:
    """The binary digits to which a result has every factor right."""
    return _SPARE_BITS + 2 * factors.n_sites.bit_length()


def converged(
    point: Point,
    z: Numbers,
    *,
    n_long_steps: int,
    in_balls: bool = True,
    more_bits: int = 0,
    pinned: int | None = None,
    most_lost: float = math.inf,
) -> tuple[Point, Numbers] | None:
    """A point next to the solution that these coordinates lead to, and the solution in its links; or None.

    Parameters
    ----------
    n_long_steps
        How many damped steps a rough start may take, while the links and the precision follow the roots.
        It is 0 for a point that has converged in doubles.
    more_bits
        Further digits, for a Jacobian that is nearly singular.
    pinned
        As in `System.step`.
    most_lost
        The `lost_bits` at which to give up, since roots that run together lose ever more.
    """
    f, is_rough, last, n_slow = point.factors, n_long_steps > 0, math.inf, 0
    for n_steps in range(n_long_steps + 10):
        if not point.lost_bits < most_lost or (is_rough and n_steps >= n_long_steps and last > _SETTLED):
            return None
        wanted = wanted_bits(f) + more_bits + is_rough * 2 * math.ceil(point.lost_bits)
        with extended.precision(bits := wanted + more_bits + point.ball_bits if in_balls else DOUBLE):
            system = System(point, point.couplings, bits)
            step, _, slopes = system.step(z := system.numbers(z), pinned)
            if not abs(short := rounded(step)).max() < (2.0**64 if is_rough else 1e-3):
                return None
            size = logarithms(step).real.max() / math.log(2)
            if is_rough and size > _SETTLED:
                step = step * f.damping(point, short, rounded(slopes @ step))
            z = system.numbers(z + step)
            if size < (-wanted if in_balls else math.log2(_IN_DOUBLES)):
                return point, z
            if is_rough and size > _SETTLED - point.lost_bits:
                links, point = point.tree.links, system.point(z)
                if not np.isfinite(point.logs).all():
                    return None
                z = z if np.array_equal(links, point.tree.links) else point.coordinates()
        n_slow, last = n_slow + (_SETTLED > size > last - 4), size
        if n_slow > _MOST_SLOW_STEPS:
            return None
    return None
