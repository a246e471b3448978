"""The solution of the Bethe equations that lies nearest to approximate roots."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SolverError
from ..model import extended
from ..model.extended import Balls
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from . import phases
from .guess import NEAR, NEARLY_REAL, distances, rounded_x
from .newton import refined
from .open_chain import nearest as open_nearest
from .phases import Floats
from .real import solve
from .ring import limits
from .ring.sector import sector_solutions
from .solution import Solution

# A solution this near is the one that was meant.
_SAME = 1e-11
# The largest sector that is searched for a state with a complete string.
_MOST_STATES = 1000


@dataclass(frozen=True, eq=False)
class Search:
    """The nearest solution found, each root's distance from it, and any known reason for finding none."""

    solution: Solution | None
    distances: Floats
    cause: str | None


def search(h: Hamiltonian, x: Balls, *, thorough: bool = True) -> Search:
    """Try each kind of solution that the roots suggest. Unless `thorough`, the slow kinds are left out."""
    if len(x) == 0:
        return Search(Solution(Roots(np.empty(0), "momenta", h.delta)), np.empty(0), None)
    rounded = extended.to_complex(x)
    is_real = abs(np.log(abs(rounded))).max() < NEARLY_REAL
    methods: list[Callable[[Hamiltonian, Balls], Solution | None]] = [limits.limit_solution, _regular]
    if len(x) > phases.MAX_EXTENDED:
        methods = [_many_real] if is_real else []
        if thorough and (not is_real or limits.infinite_roots(h, rounded)[1]):
            methods += [limits.limit_solution, _regular]
    if h.is_open:
        methods = open_nearest.methods(rounded, thorough=thorough)
    last_resort = open_nearest.followed if h.is_open else _from_sector
    best, least, cause = None, np.full(len(x), np.inf), None
    for method in [*methods, *([last_resort] if thorough else [])]:
        if method is last_resort and least.max() < NEAR:
            break
        try:
            found = method(h, x)
        except SolverError as error:
            cause = cause or str(error)
            continue
        if found is not None:
            moved = distances(h.delta, rounded, rounded_x(found.roots.momenta))
            if moved.max() < least.max() - _SAME:
                best, least = found, moved
        if least.max() < _SAME:
            break
    return Search(best, least, cause)


def _regular(h: Hamiltonian, x: Balls) -> Solution | None:
    roots = refined(h, x)
    return None if roots is None else Solution(roots)


def _many_real(h: Hamiltonian, x: Balls) -> Solution | None:
    """Read off the nearest quantum numbers, and solve for those."""
    k = -np.angle(-extended.to_complex(x))
    scattering = np.array([phases.phase(h.delta, k[a : a + 1], np.delete(k, a)).sum() for a in range(len(k))])
    fraction = (h.n_sites - len(k) + 1) % 2 / 2
    numbers = np.rint((h.n_sites * k - scattering + h.twist) / math.tau - fraction) + fraction
    if abs(h.delta) < 1:
        numbers -= h.n_sites * np.rint((numbers - h.twist / math.tau) / h.n_sites)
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


def _from_sector(h: Hamiltonian, x: Balls) -> Solution | None:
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
