"""The open chain's Bethe equations as a product of factors.

With α = Δ − h_L and β = Δ − h_R, the equation of the root x has one term for each other root y:

    x^{2N} (x − α)(x − β) / ((1 − αx)(1 − βx)) · Π_y (1 + xy − 2Δy)(x + y − 2Δ)
                                                     / ((1 + xy − 2Δx)(x + y − 2Δxy)) = 1.

The links join every root to the ends of the chain or to x itself. The factors x ± 1, x − y and xy − 1 have
the power 0. The couplings are Δ, α and β.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb

from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ..factors import DEEP, Couplings, Factors, Indices, Numbers, Point
from ..phases import Floats

# ln of the size, against its own terms, below which a factor makes a better coordinate than x.
_LINKED = -1.2
# The same handicap again for a factor of power 0, so that it yields to one that is in the equations.
_HANDICAP = 1.5
_N_SINGLE, _N_PAIR = 7, 6
_LONGEST_STEP = 0.5
# The motion of a root with its rapidity, against |Δ|, below which it counts as still.
_STILL = 0.01


def couplings_of(h: Hamiltonian) -> Couplings:
    """Δ, α and β, exactly."""
    with extended.precision(2200):
        delta = acb(h.delta)
        return delta, delta - h.left_field, delta - h.right_field


class _OpenFactors(Factors):
    def table(self, *couplings: Any) -> list[list[Any]]:
        """Seven kinds of factor of one root, and then six of two."""
        delta, alpha, beta = couplings
        shift = -2 * delta
        ends = [[-alpha, 1, 0, 0], [1, -alpha, 0, 0], [-beta, 1, 0, 0], [1, -beta, 0, 0]]
        pairs = [[1, 0, shift, 1], [1, shift, 0, 1], [shift, 1, 1, 0], [0, 1, 1, shift]]
        return [[0, 1, 0, 0], *ends, [-1, 1, 0, 0], [1, 1, 0, 0], *pairs, [0, 1, -1, 0], [-1, 0, 0, 1]]

    def link_costs(self, point: Point) -> tuple[Indices, Floats]:
        """The small factors, each against its slope by the child's logarithm."""
        costs = point.sizes + _HANDICAP * (self.powers[0] == 0)
        # A string hangs from the root that moves most with its rapidity, so errors shrink along the links.
        log_x = point.logs[: self.n_roots]
        motion = abs(np.cosh(np.clip(log_x.real, -700, 700) + 1j * log_x.imag) - complex(point.couplings[0]))
        costs[: self.n_roots] = _LINKED - 1e-6 * np.log1p(np.nan_to_num(motion))
        # For the same reason a root that hardly moves hangs from an end only when it is that much nearer.
        scale, at_ends = max(1.0, abs(complex(point.couplings[0]))), (self.kinds > 0) & (self.kinds < 5)
        costs[at_ends] += np.log(_STILL * scale / motion[self.first[at_ends]].clip(1 / scale)).clip(0)
        useful = np.flatnonzero(costs <= _LINKED)
        log_terms = point.log_terms[:, useful]
        terms = np.exp(log_terms - log_terms.real.max(axis=0))
        return useful, costs[useful] - np.log(np.minimum(1, abs(terms[1:3] + terms[3])))

    def cancellation(self, point: Point) -> float:
        counts = self.powers[0] != 0
        counts[point.tree.links] ^= True
        return float(-point.sizes[counts].min(initial=0))

    def damping(self, point: Point, step: Numbers, change: Numbers) -> float:
        # The phase of a deep link is free to turn at once.
        step, part = np.where(point.sizes[point.tree.links] < DEEP, step.real, step), 1.0
        while point.length(part * step) > _LONGEST_STEP:
            part *= 0.8
        return part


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
    return _OpenFactors(n_sites, n_roots, kinds, first, second, powers[:, kinds])


def chain_factors(h: Hamiltonian, n_roots: int) -> Factors:
    """The factors of this chain's own equations."""
    return factors_of(h.n_sites, n_roots, is_symmetric=h.left_field == h.right_field, is_free=h.delta == 0)
