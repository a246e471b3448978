"""The open chain's Bethe equations as a product of factors, and coordinates in which none of them cancels.

With α = Δ − h_L and β = Δ − h_R, the equation of the root x has one term for each other root y:

    x^{2N} (x − α)(x − β) / ((1 − αx)(1 − βx)) · Π_y (1 + xy − 2Δy)(x + y − 2Δ)
                                                     / ((1 + xy − 2Δx)(x + y − 2Δxy)) = 1.

Each factor is c₀ + c₁x + c₂y + c₃xy, so its value and one of its roots give the other. Bound states make some
exponentially small. The coordinates are the logarithms of M factors, the *links*: a tree of the smallest,
which joins every root to the ends of the chain or to x itself. The factors x ± 1, x − y and xy − 1, whose
zeros are spurious solutions, take part with the power 0.

Arrays hold complex doubles, or balls at the working precision.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb
from numpy.typing import NDArray

from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ..phases import Floats

Numbers = NDArray[Any]
Indices = NDArray[np.intp]
#: Δ, α and β.
Couplings = tuple[acb, acb, acb]

# ln of the size, against its own terms, below which a factor makes a better coordinate than x.
_LINKED = -1.2
# The same handicap again for a factor of power 0, so that it yields to one that is in the equations.
_HANDICAP = 1.5
_N_SINGLE, _N_PAIR = 7, 6


def couplings_of(h: Hamiltonian) -> Couplings:
    """Δ, α and β, exactly."""
    with extended.precision(2200):
        delta = acb(h.delta)
        return delta, delta - h.left_field, delta - h.right_field


def _coefficients(delta: Any, alpha: Any, beta: Any) -> list[list[Any]]:
    """c₀ … c₃ for each kind of factor: seven of one root, and then six of two."""
    shift = -2 * delta
    ends = [[-alpha, 1, 0, 0], [1, -alpha, 0, 0], [-beta, 1, 0, 0], [1, -beta, 0, 0]]
    pairs = [[1, 0, shift, 1], [1, shift, 0, 1], [shift, 1, 1, 0], [0, 1, 1, shift]]
    return [[0, 1, 0, 0], *ends, [-1, 1, 0, 0], [1, 1, 0, 0], *pairs, [0, 1, -1, 0], [-1, 0, 0, 1]]


def logarithms(values: Numbers) -> NDArray[np.complex128]:
    """ln of each value in doubles, whatever its exponent."""
    if values.dtype != object:
        return np.log(values)
    with extended.precision(64):
        return np.array([complex((+value).mid().log()) if value != 0 else -np.inf for value in values])


@dataclass(frozen=True, eq=False)
class Tree:
    """Links in an order that has parents first: the factor `links[i]` gives `children[i]` from `parents[i]`.

    The parent M stands for no root.
    """

    links: Indices
    children: Indices
    parents: Indices


@dataclass(frozen=True, eq=False)
class Factors:
    """Which factors there are. Factor i holds the roots `first[i]` and `second[i]`; the first M are the x_a.

    Attributes
    ----------
    powers
        Of shape (2, K): each factor's power in the equation of its first root, and in that of its second.
    """

    n_sites: int
    n_roots: int
    is_free: bool
    kinds: Indices
    first: Indices
    second: Indices
    powers: NDArray[np.int64]

    def coefficients(self, couplings: Couplings, *, in_balls: bool) -> Numbers:
        """c₀ … c₃ of every factor, with shape (4, K)."""
        if in_balls:
            table = extended.balls(c for row in _coefficients(*couplings) for c in row).reshape(-1, 4)
        else:
            table = np.array(_coefficients(*map(complex, couplings)), dtype=complex)
        return table.T[:, self.kinds]

    def terms(self, c: Numbers, x: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Each factor, and its derivatives by the logarithms of its two roots. `x` ends with a spare 1."""
        first, second = x[self.first], x[self.second]
        linear, both = c[1] * first, c[3] * first * second
        by_second = c[2] * second + both
        return c[0] + linear + by_second, linear + both, by_second

    def log_terms(self, couplings: Couplings, log_x: Numbers) -> Numbers:
        """ln of the four terms of each factor, with shape (4, K)."""
        table = np.array(_coefficients(*map(complex, couplings)), dtype=complex)
        first, second = (np.append(log_x, 0)[roots] for roots in (self.first, self.second))
        return np.log(table).T[:, self.kinds] + np.array([0 * first, first, second, first + second])

    def tree(self, sizes: Floats, log_terms: Numbers) -> Tree:
        """The tree of the least factors, each against its slope by the child's logarithm, by Prim's method.

        `sizes` are the logarithms of the factors against their largest terms.
        """
        m = self.n_roots
        costs = sizes + _HANDICAP * (self.powers[0] == 0)
        costs[:m] = _LINKED
        useful = np.flatnonzero(costs <= _LINKED)
        terms = np.exp(log_terms[:, useful] - log_terms[:, useful].real.max(axis=0))
        table, names = np.full((m + 1, m + 1), np.inf), np.zeros((m + 1, m + 1), dtype=np.intp)
        for own, starts, ends in (1, self.second, self.first), (2, self.first, self.second):
            cost = costs[useful] - np.log(np.minimum(1, abs(terms[own] + terms[3])))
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


@lru_cache(maxsize=4)
def factors_of(n_sites: int, n_roots: int, *, is_symmetric: bool, is_free: bool) -> Factors:
    """The factors of `n_roots` roots. Equal ends share theirs, and those of pairs cancel at Δ = 0."""
    ends = [2, -2, 0, 0] if is_symmetric else [1, -1, 1, -1]
    powers = np.array(
        [
            [2 * n_sites, *ends, 0, 0, 1, -1, 1, -1, 0, 0],
            [0] * _N_SINGLE + [-1, 1, 1, -1, 0, 0],
        ]
    )
    single = [kind for kind in range(_N_SINGLE) if not (is_symmetric and kind in (3, 4))]
    paired = list(range(_N_SINGLE + 4 * is_free, _N_SINGLE + _N_PAIR))
    a, b = np.triu_indices(n_roots, 1)
    kinds = np.concatenate([np.repeat(single, n_roots), np.repeat(paired, len(a))])
    first = np.concatenate([np.tile(np.arange(n_roots), len(single)), np.tile(a, len(paired))])
    second = np.concatenate([np.full(len(single) * n_roots, n_roots), np.tile(b, len(paired))])
    return Factors(n_sites, n_roots, is_free, kinds, first, second, powers[:, kinds])


def chain_factors(h: Hamiltonian, n_roots: int) -> Factors:
    """The factors of this chain's own equations."""
    return factors_of(h.n_sites, n_roots, is_symmetric=h.left_field == h.right_field, is_free=h.delta == 0)
