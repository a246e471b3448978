"""The Bethe equations as a product of factors, and coordinates in which none of them cancels.

Each factor is c₀ + c₁x + c₂y + c₃xy in one or two roots, so its value and one of its roots give the other.
Bound states make some exponentially small. The coordinates are the logarithms of M factors, the *links*: a
tree of the smallest, with x itself for a root that is bound to nothing. In them the equations are nearly
linear. Factors whose zeros are spurious solutions, such as x − y, take part with the power 0.

Arrays hold complex doubles, or balls at the working precision.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..model import extended
from ..runtime.caching import cached_property
from .phases import Floats

Numbers = NDArray[Any]
Indices = NDArray[np.intp]
#: Δ, and two more numbers that describe the boundary.
Couplings = tuple[acb, acb, acb]

#: The bits of a double, which stand for working in doubles.
DOUBLE = 53
#: A link below exp(DEEP)/N hardly moves the roots, so its logarithm may take steps of any length.
DEEP = -4.0
# ln of the smallest factor, against its terms, that doubles still measure.
_RESOLVED = -22.0

_ZERO = acb(0)
_as_balls = np.frompyfunc(acb, 1, 1)


def logarithms(values: Numbers) -> NDArray[np.complex128]:
    """ln of each value in doubles, whatever its exponent."""
    if values.dtype != object:
        return np.log(values)
    with extended.precision(64):
        return np.array([complex((+value).mid().log()) if value != _ZERO else -np.inf for value in values])


@dataclass(frozen=True, eq=False)
class Tree:
    """Links in an order that has parents first: the factor `links[i]` gives `children[i]` from `parents[i]`.

    The parent M stands for no root.
    """

    links: Indices
    children: Indices
    parents: Indices

    @cached_property
    def heads(self) -> Indices:
        """For each root, and for M, the one that has no parent in its string."""
        heads = np.arange((m := len(self.links)) + 1)
        for child, parent in zip(self.children, self.parents, strict=True):
            heads[child] = child if parent == m else heads[parent]
        return heads


@dataclass(frozen=True, eq=False)
class Factors(ABC):
    """Which factors there are. Factor i holds the roots `first[i]` and `second[i]`; the first M are the x_a.

    Attributes
    ----------
    powers
        Of shape (2, K): each factor's power in the equation of its first root, and in that of its second.
    """

    n_sites: int
    n_roots: int
    kinds: Indices
    first: Indices
    second: Indices
    powers: NDArray[np.int64]

    @abstractmethod
    def table(self, *couplings: Any) -> list[list[Any]]:
        """c₀ … c₃ for each kind of factor, in the arithmetic of the couplings."""

    @abstractmethod
    def link_costs(self, point: "Point") -> tuple[Indices, Floats]:
        """The n factors that may be links, and the (2, n) costs of giving their first and second roots."""

    @abstractmethod
    def cancellation(self, point: "Point") -> float:
        """−ln of the smallest factor, against its terms, that costs digits in the point's coordinates."""

    @abstractmethod
    def damping(self, point: "Point", step: Numbers, change: Numbers) -> float:
        """The part to take of a Newton's step in the links, which predicts this `change` of the ln x_a."""

    def coefficients(self, couplings: Couplings, *, in_balls: bool) -> Numbers:
        """c₀ … c₃ of every factor, with shape (4, K)."""
        if in_balls:
            table = _as_balls(np.array(self.table(*couplings), dtype=object))
        else:
            table = np.array(self.table(*map(complex, couplings)), dtype=complex)
        return table.T[:, self.kinds]

    def terms(self, c: Numbers, x: Numbers, chosen: Any = slice(None)) -> tuple[Numbers, Numbers, Numbers]:
        """Each chosen factor, and its derivatives by ln of its two roots. `x` ends with a spare 1."""
        c, first, second = c[:, chosen], x[self.first[chosen]], x[self.second[chosen]]
        linear, both = c[1] * first, c[3] * first * second
        by_second = c[2] * second + both
        return c[0] + linear + by_second, linear + both, by_second

    def log_terms(self, couplings: Couplings, log_x: Numbers) -> Numbers:
        """ln of the four terms of each factor, with shape (4, K)."""
        table = np.array(self.table(*map(complex, couplings)), dtype=complex)
        log_x = np.append(log_x, 0)
        first, second = log_x[self.first], log_x[self.second]
        return np.log(table).T[:, self.kinds] + np.array([0 * first, first, second, first + second])

    def tree(self, useful: Indices, costs: Floats) -> Tree:
        """The cheapest tree for these `link_costs`, by Prim's method."""
        m = self.n_roots
        table, names = np.full((m + 1, m + 1), np.inf), np.zeros((m + 1, m + 1), dtype=np.intp)
        for cost, starts, ends in (costs[0], self.second, self.first), (costs[1], self.first, self.second):
            order = np.argsort(-cost, kind="stable")
            chosen = useful[order]
            table[starts[chosen], ends[chosen]], names[starts[chosen], ends[chosen]] = cost[order], chosen
        least, parents, children = table[m].copy(), np.full(m + 1, m), []
        table[:, m] = np.inf
        for _ in range(m):
            children.append(child := int(least.argmin()))
            table[:, child] = least[child] = np.inf
            nearer = table[child] < least
            least[nearer], parents[nearer] = table[child, nearer], child
        return Tree(names[parents[children], children], np.array(children), parents[children])

    def roots(self, c: Numbers, tree: Tree, values: Numbers) -> Numbers:
        """The x, and a spare 1, at which the links have these values."""
        x = np.full(self.n_roots + 1, acb(1) if c.dtype == object else 1 + 0j)
        for link, child, parent, value in zip(tree.links, tree.children, tree.parents, values, strict=True):
            constant, own, other, both = c[:, link]
            if self.first[link] != child:
                own, other = other, own
            root = (value - constant - other * x[parent]) / (own + both * x[parent])
            x[child] = root.mid() if c.dtype == object else root
        return x


@dataclass(frozen=True, eq=False)
class Point:
    """Roots, as the logarithms of all their factors in doubles, and the `values` from which those came."""

    factors: Factors
    couplings: Couplings
    logs: Numbers
    values: Numbers

    @cached_property
    def log_terms(self) -> Numbers:
        """ln of the four terms of each factor."""
        return self.factors.log_terms(self.couplings, self.logs[: self.factors.n_roots])

    @cached_property
    def sizes(self) -> Floats:
        """ln of each factor against its largest term."""
        return self.logs.real - self.log_terms.real.max(axis=0)

    @cached_property
    def tree(self) -> Tree:
        """The links that suit these roots."""
        return self.factors.tree(*self.factors.link_costs(self))

    @cached_property
    def lost_bits(self) -> float:
        """The bits that cancel in a factor which is no link, or near a spurious solution or a pole."""
        pole = abs(self.logs[: self.factors.n_roots].real).max()
        return float(max(pole, self.factors.cancellation(self)) / math.log(2))

    @property
    def ball_bits(self) -> int:
        """A precision of balls at which the equations keep some ten digits."""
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
        f, heads = self.factors, self.tree.heads
        in_one_string = heads[f.first] == heads[f.second]
        is_meeting = in_one_string & (self.sizes > -6 - self.lost_bits * math.log(2))
        is_meeting |= (self.sizes > _RESOLVED) | (f.second == f.n_roots)
        is_meeting[self.tree.links] = True
        return is_meeting & (self.factors.powers[0] == 0)

    def coordinates(self) -> Numbers:
        """The logarithms of the links as balls, with all the digits that their values have."""
        links = self.tree.links
        return extended.balls(
            value.mid().log().mid() if isinstance(value, acb) and value != 0 else log
            for value, log in zip(self.values[links], self.logs[links], strict=True)
        )

    def room(self, sizes: Floats) -> Floats:
        """How far the logarithms of factors of these sizes may move, and still be deep."""
        return -0.5 * (sizes + math.log(self.factors.n_sites))

    def length(self, step: Numbers) -> float:
        """The size of a change of the coordinates, leaving out what a link does while it stays deep."""
        links = self.tree.links
        room = np.maximum(0, DEEP - math.log(self.factors.n_sites) - self.sizes[links])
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


def point_at(factors: Factors, couplings: Couplings, x: Numbers, spare_bits: int = 128) -> Point:
    """The point of these roots. A factor that vanishes, as in an ideal string, is given a tiny value."""
    in_balls = x.dtype == object
    with extended.precision(bits := spare_bits + max(value.bits() for value in x) if in_balls else DOUBLE):
        c = factors.coefficients(couplings, in_balls=in_balls)
        values = factors.terms(c, np.append(x, acb(1) if in_balls else 1))[0]
    return Point(factors, couplings, floored_logs(factors, couplings, values, bits), values)


def floored_logs(factors: Factors, couplings: Couplings, values: Numbers, bits: int) -> Numbers:
    """ln of each factor, or of the rounding error of its terms if that is larger."""
    logs = logarithms(values)
    noise = factors.log_terms(couplings, logs[: factors.n_roots]).real.max(axis=0) - bits * math.log(2)
    return np.where(logs.real > noise, logs, noise + 0j)
