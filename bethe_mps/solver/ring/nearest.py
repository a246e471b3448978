"""Solutions of the ring near approximate roots, in their order."""

import contextlib
import math

import numpy as np

from ...errors import InputError, SolverError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from .. import phases
from ..approximate_roots import NEAR, NEARLY_REAL, Method, distances, rounded_x
from ..real import quantum_numbers, solve
from ..solution import Solution
from . import limits
from .refine import refined
from .sector import sector_solutions

# The largest sector that is searched for a state with a complete string.
_MOST_STATES = 1000


def methods(h: Hamiltonian, x: np.ndarray, *, thorough: bool) -> list[Method]:
    """The searches that suit these roots, the cheapest first."""
    is_real, is_many = abs(np.log(abs(x))).max() < NEARLY_REAL, len(x) > phases.MAX_EXTENDED
    found: list[Method] = [_many_real] if is_real and is_many else []
    if not is_many or (thorough and (not is_real or limits.infinite_roots(h, x)[1])):
        found += [limits.limit_solution, _regular]
    return found


def _regular(h: Hamiltonian, x: Balls) -> Solution | None:
    roots = refined(h, x)
    return None if roots is None else Solution(roots)


def _many_real(h: Hamiltonian, x: Balls) -> Solution | None:
    """Read off the nearest quantum numbers, and solve for those."""
    numbers, _ = quantum_numbers.nearest(h, -np.angle(-extended.to_complex(x)))
    if len(set(numbers)) < len(numbers):
        raise SolverError(
            "two of them fall on the same quantum number, so they are wrong or have too few digits"
        )
    with contextlib.suppress(InputError, SolverError):
        return Solution(solve.real_roots(h, numbers), numbers)
    return None


def _has_complete_string(delta: float, x: np.ndarray) -> bool:
    """Whether vanishing amplitudes s_ab, s_bc, … close into a cycle, as they can at a root of unity."""
    if not 0 < abs(delta) < 1 or abs(np.sin(np.arange(1, len(x) + 1) * math.acos(delta))).min() > 1e-12:
        return False
    linked = abs(x[:, None] + 1 / x - 2 * delta) < NEAR * (abs(x[:, None]) + abs(1 / x))
    np.fill_diagonal(linked, False)
    return bool(np.linalg.matrix_power(linked, len(x)).any())


def last_resort(h: Hamiltonian, x: Balls) -> Solution | None:
    """The nearest state of a small sector, for roots that the Bethe equations leave undetermined."""
    if len(x) > phases.MAX_EXTENDED or not _has_complete_string(h.delta, rounded := extended.to_complex(x)):
        return None
    if 2 * len(x) > h.n_sites or math.comb(h.n_sites, len(x)) > _MOST_STATES:
        raise SolverError(
            "they hold a complete string, whose centre the Bethe equations do not fix: add a small twist"
        )
    # Slow to import, and seldom needed.
    from scipy.optimize import linear_sum_assignment

    def matched(solution: Solution) -> tuple[float, Solution]:
        table = distances(h.delta, rounded[:, None], rounded_x(solution.roots.momenta))
        rows, order = linear_sum_assignment(table)
        roots = Roots(solution.roots.values[order], solution.roots.variable, h.delta)
        return table[rows, order].max(), Solution(roots, is_limit=solution.is_limit)

    return min(map(matched, sector_solutions(h, len(x))), key=lambda match: match[0])[1]
