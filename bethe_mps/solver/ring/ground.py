"""The lowest state of a sector: a sea of real roots, or the droplet of the best total momentum."""

import math

from ...errors import SolverError, TooLargeError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import arguments
from ..real import solve
from ..solution import Solution
from .condensate import condensate_solution
from .droplet import Droplet, flux_of
from .sector import sector_solutions

# Energies that differ by exp(−_ROUNDING) tie.
_ROUNDING = 40
# A sector up to this size is solved whole if its lowest state cannot be reached by itself.
_MOST_STATES = 1000
_MOST_COMPLEX_ROOTS = 128


def ground_solution(h: Hamiltonian, n_magnons: int) -> Solution:
    """The roots of the lowest state with `n_magnons` ≤ N/2 magnons."""
    n_magnons = arguments.integer(n_magnons, "n_magnons", 0, h.n_sites // 2)
    with extended.precision(128 + max(0, math.frexp(h.twist)[1])):
        flux = float(flux_of(h))
    if n_magnons < 2 or solve.is_ground_real(h, n_magnons, flux=abs(flux)):
        return Solution(*solve.ground_roots(h, n_magnons))
    if n_magnons > _MOST_COMPLEX_ROOTS:
        raise TooLargeError(
            f"the lowest state at Δ = {h.delta} has {n_magnons} roots that are not all real, and each step "
            f"of their solution takes {n_magnons**3:.2g} long multiplications: "
            f"use at most {_MOST_COMPLEX_ROOTS} magnons"
        )
    if (found := _bound_solution(h, n_magnons, flux)) is not None:
        return found
    if h.n_sites <= _MOST_STATES and math.comb(h.n_sites, min(n_magnons, 10)) <= _MOST_STATES:
        return next(iter(sector_solutions(h, n_magnons)))
    raise SolverError(
        f"the complex roots of the lowest state of {n_magnons} magnons at N = {h.n_sites}, Δ = {h.delta} "
        "could not be followed: take Δ further from −1, or a twist of Nπ"
    )


def _bound_solution(h: Hamiltonian, n_magnons: int, flux: float) -> Solution | None:
    if h.delta >= -1:
        return condensate_solution(h, n_magnons)
    first, *others = _candidates(h, n_magnons, flux)
    first.require_digits()
    if (best := _reached(first)) is None:
        return None
    for droplet in others:
        if (found := droplet.followed()) is None:
            return None
        delta, roots = found
        if delta == h.delta:
            best = roots if _is_lower(roots, best) else best
        # A weaker attraction favours the first candidate, so one that breaks up above it stays above it.
        elif (rival := _reached(first.at(delta))) is None or _is_lower(roots, rival):
            return None
    return Solution(best)


def _candidates(h: Hamiltonian, n_magnons: int, flux: float) -> list[Droplet]:
    """The droplets that may be lowest: free magnons want K = Mf/N, and a tight droplet wants K = 0."""
    turns = -n_magnons * flux / math.tau
    tight = Droplet(h, n_magnons, flux, round(turns))
    if tight.tightness() > _ROUNDING:
        return [tight]
    sign = 1 if turns > 0 else -1
    return [Droplet(h, n_magnons, flux, sign * n) for n in range(abs(tight.winding) + 1)]


def _reached(droplet: Droplet) -> Roots | None:
    is_loose = droplet.winding == 0 and droplet.tightness() < 1
    if is_loose and (solution := condensate_solution(droplet.h, droplet.n_magnons)) is not None:
        return solution.roots
    found = droplet.followed()
    return found[1] if found is not None and found[0] == droplet.h.delta else None


def _is_lower(roots: Roots, rival: Roots) -> bool:
    with extended.precision(256):
        x, y = roots.x(), rival.x()
        return bool((x + 1 / x - y - 1 / y).sum().real < 0)
