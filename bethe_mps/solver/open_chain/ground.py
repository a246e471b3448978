"""The lowest state of a sector of the open chain.

The sign of the hopping can be gauged away, so by the Perron–Frobenius theorem this state is not degenerate at
any real couplings. It is therefore the continuation of the lowest state of free magnons along any real path.

Levels do come exponentially close, where a magnon costs the same at either end. An end of strength
a = h − Δ binds magnons at −1/x = a, −2Δ − 1/a, …, for as long as these exceed 1. With Δ = −cos g and
a = sin g(φ + 1) / sin gφ they lie at φ, φ + 1, …. The paths keep the stronger end the stronger, and keep both
φ fixed while both ends can bind several magnons, so they cross no such place.
"""

import math
from itertools import pairwise

import numpy as np
from flint import acb

from ...errors import SolverError, TooLargeError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...runtime import arguments, progress
from ..factors import Couplings
from ..solution import Solution
from . import paths
from .factors import couplings_of
from .paths import Path
from .real import real_roots
from .refine import MOST_IN_BALLS

_MOST_COMPLEX_ROOTS = 1024
# A strength that binds no magnon, and is no special value.
_WEAK = 0.9371
_MILD, _STRONG = -3, -100
_TASK = "following the roots"


@np.errstate(all="ignore")
def ground_solution(h: Hamiltonian, n_magnons: int) -> Solution:
    """The roots of the lowest state with `n_magnons` ≤ N/2 magnons."""
    n_magnons = arguments.integer(n_magnons, "n_magnons", 0, h.n_sites // 2)
    if n_magnons < 2 or h.delta > -1:
        numbers = np.arange(1.0, n_magnons + 1)
        if (roots := real_roots(h, numbers)) is not None:
            return Solution(roots, numbers)
    subject = f"the lowest state of {n_magnons} magnons on the open chain of N = {h.n_sites}, Δ = {h.delta}"
    if n_magnons > (most := _MOST_COMPLEX_ROOTS if h.delta > -1 else MOST_IN_BALLS):
        raise TooLargeError(f"{subject} has complex roots, which are followed for at most {most} magnons")
    if (found := _followed(h, n_magnons)) is None:
        raise SolverError(
            f"the complex roots of {subject} could not be followed from those of free magnons: change Δ or "
            "a field slightly, or use fewer magnons"
        )
    return found


def _followed(h: Hamiltonian, n_magnons: int) -> Solution | None:
    k = np.pi * np.arange(1, n_magnons + 1) / (h.n_sites + 1)
    span, route = paths.span(h), _route(h, (acb(0), acb(0), acb(0)))

    def angle(delta: float) -> float:
        # The next level is a part 1/N² of the band away, and a droplet's band narrows by e^η a magnon.
        log_band = -n_magnons * math.acosh(max(1, -delta))
        is_mild = len(route) == 3 and delta >= _MILD
        length = 2 - _MILD + abs(h.left_field - h.right_field) if is_mild else span
        return 0.02 * max(1e-300, math.exp(log_band) / h.n_sites ** (2 if h.delta < -0.5 else 1) / length)

    with progress.task(_TASK, 100):
        pace = paths.Pace(angle, 0.01 / span, _TASK, is_real=True)
        return paths.solution_along(h, -np.exp(-1j * k), route, pace)


def _route(h: Hamiltonian, free: Couplings) -> list[Path]:
    goal = delta, alpha, beta = couplings_of(h)
    weaker = min(-alpha.real, -beta.real)
    if h.delta >= -0.5 or weaker <= 1:
        return [paths.straight(free, goal)]
    with extended.precision(2400):
        if h.delta > -1 or (weaker + delta.real > 0 and weaker * (weaker + 2 * delta.real) + 1 > 0):
            path = _at_fixed_places(goal)
            return [paths.straight(free, path(acb(1))), path]
        corner = delta, alpha + weaker - _WEAK, beta + weaker - _WEAK
    # The string settles on its end at a mild attraction, where that takes few steps.
    mild = [(acb(_MILD), corner[1], corner[2])] if h.delta < _STRONG else []
    stops = [free, *mild, corner, goal]
    return [paths.straight(*leg) for leg in pairwise(stops)]


def _at_fixed_places(goal: Couplings) -> Path:
    """The path in Δ at fixed φ, from where the weaker end binds nothing or no end binds more than one."""
    delta, *ends = goal
    g = (-delta).acos()
    places = [1 / (-end - 1) if delta == -1 else (g.sin() / (delta - end)).atan() / g for end in ends]
    deepest = max(float(place.real) for place in places)
    first = -math.cos(min(1.5, 1.03 * math.pi / (2 * deepest + 1), math.pi / (deepest + 0.25)))

    def path(r: acb) -> Couplings:
        if r == 0:
            return goal
        here = (delta + r * (first - delta)).mid()
        g = (-here).acos()
        alpha, beta = (-((g * (place + 1)).sin() / (g * place).sin()).mid() for place in places)
        return here, alpha, beta

    return path
