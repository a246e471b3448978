"""The solution of the Bethe equations that lies nearest to approximate roots."""

from dataclasses import dataclass

import numpy as np

from ..errors import SolverError
from ..model import extended
from ..model.extended import Balls
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from .approximate_roots import NEAR, distances, rounded_x
from .open_chain import nearest as open_nearest
from .phases import Floats
from .ring import nearest as ring_nearest
from .solution import Solution

# A solution this near is the one that was meant.
_SAME = 1e-11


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
    searches = open_nearest if h.is_open else ring_nearest
    methods, last_resort = searches.methods(h, rounded, thorough=thorough), searches.last_resort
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
