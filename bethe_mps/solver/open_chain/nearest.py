"""Solutions of the open chain near approximate roots, in their order and with their directions."""

import math

import numpy as np

from ...errors import SolverError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from .. import phases
from ..approximate_roots import NEAR, NEARLY_REAL, Method, distances, rounded_x
from ..factors import point_at
from ..solution import Solution
from . import real
from .factors import chain_factors, couplings_of
from .ground import ground_solution
from .refine import MOST_IN_BALLS, refined
from .sector import sector_solutions

# The largest sector that is searched for a limit.
_MOST_STATES = 300


def methods(h: Hamiltonian, x: np.ndarray, *, thorough: bool) -> list[Method]:
    """The searches that suit these roots, the cheapest first."""
    is_real = abs(np.log(abs(x))).max() < NEARLY_REAL
    found: list[Method] = [_by_numbers] if is_real and len(x) > phases.MAX_EXTENDED else []
    if len(x) <= (MOST_IN_BALLS if thorough else phases.MAX_EXTENDED):
        found.append(_regular)
    return found


@np.errstate(all="ignore")
def _regular(h: Hamiltonian, x: Balls) -> Solution | None:
    roots = refined(h, x)
    return None if roots is None else _aligned(h, x, Solution(roots))


@np.errstate(all="ignore")
def _by_numbers(h: Hamiltonian, x: Balls) -> Solution | None:
    """Read off the nearest quantum numbers, and solve for those."""
    real.require_pairs(len(x))
    k = abs(np.angle(-extended.to_complex(x)))
    numbers = np.rint(real.counting(h, k) / np.pi)
    if len(set(numbers)) < len(numbers):
        raise SolverError(
            "two of them fall on the same quantum number, so they are wrong or have too few digits"
        )
    if (roots := real.real_roots(h, numbers)) is None:
        return None
    signs = np.where(extended.to_complex(x).imag < 0, -1, 1)
    return Solution(Roots(signs * roots.momenta, "momenta", h.delta), numbers)


def last_resort(h: Hamiltonian, x: Balls) -> Solution | None:
    """The lowest state, or the nearest of a small sector, for roots that Newton's method cannot polish."""
    rounded = extended.to_complex(x)
    if len(x) > min(MOST_IN_BALLS, h.n_sites // 2) or not _may_be_singular(h, rounded):
        return None

    def distance(solution: Solution) -> float:
        return float(distances(h.delta, rounded, rounded_x(solution.roots.momenta)).max())

    best = _aligned(h, x, ground_solution(h, len(x)), reorder=True)
    if distance(best) > 1e-9 and math.comb(h.n_sites, len(x)) <= _MOST_STATES:
        return min((_aligned(h, x, each, reorder=True) for each in sector_solutions(h, len(x))), key=distance)
    return best


@np.errstate(all="ignore")
def _may_be_singular(h: Hamiltonian, x: np.ndarray) -> bool:
    """Whether a root is near 0 or ∞, or a factor that is no link nearly vanishes."""
    point = point_at(chain_factors(h, len(x)), couplings_of(h), x)
    return bool(max(point.lost_bits, abs(np.log2(abs(x))).max()) > -math.log2(NEAR))


def _aligned(h: Hamiltonian, x: Balls, solution: Solution, *, reorder: bool = False) -> Solution:
    """The solution with each root as x or 1/x, whichever is nearer to the one given."""
    rounded, found = extended.to_complex(x), rounded_x(solution.roots.momenta)
    direct, mirrored = (distances(h.delta, rounded[:, None], y) for y in (found, 1 / found))
    rows = order = np.arange(len(x))
    if reorder:
        # Slow to import, and seldom needed.
        from scipy.optimize import linear_sum_assignment

        order = linear_sum_assignment(np.minimum(direct, mirrored))[1]
    with extended.precision(solution.roots.bits + 32):
        values = solution.roots.x()[order]
        values = np.where((mirrored < direct)[rows, order], 1 / values, values)
        roots = Roots(extended.midpoints(values), "x", h.delta)
    return Solution(roots, is_limit=solution.is_limit)
