"""Every eigenstate of a sector of the open chain, by continuation from free magnons between complex ends.

At Δ = 0 any M of the N standing waves make a solution. Complex α and β keep all of them regular, and each is
followed through complex couplings to the chain's own.
"""

from itertools import combinations

import numpy as np
from flint import acb

from ...errors import SolverError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import progress
from .. import completeness
from ..factors import Couplings, Numbers, point_at, wrapped
from ..solution import KnownSolutions, Solution, fingerprint
from . import paths
from .factors import chain_factors, couplings_of
from .paths import Path

_MOST_ROUTES = 6
_SECONDS_PER_STATE = 0.1
_MOST_STATES = 10**5
# The routes are complex themselves, so they need no angle to speak of.
_ANGLE = 1e-9


@np.errstate(all="ignore")
def sector_solutions(h: Hamiltonian, n_magnons: int) -> list[Solution]:
    """All C(N, M) solutions with M ≤ N/2 magnons, by rising energy.

    Raises
    ------
    SolverError
        If the set is incomplete. The message has the count.
    TooLargeError
        If the sector has more than 100,000 states, or they would not fit in memory.
    """
    n_states = completeness.checked_size(h, n_magnons, most=_MOST_STATES, seconds_each=_SECONDS_PER_STATE)
    if n_magnons == 0:
        return [Solution(Roots(np.empty(0), "momenta", h.delta))]
    found = KnownSolutions(1e-7, lambda one, other: _are_same(h, one.roots, other.roots))
    pace = paths.Pace(lambda delta: _ANGLE, 0.02 / paths.span(h))
    with progress.task("eigenstates", n_states):
        for seed in range(_MOST_ROUTES):
            waves, path = _route(h, seed)
            for chosen in combinations(waves, n_magnons):
                solution = paths.solution_along(h, np.array(chosen), [path], pace)
                if solution is not None and found.add(_fingerprint(solution.roots), solution)[1]:
                    progress.advance(1)
                if len(found.solutions) == n_states:
                    return completeness.checked_and_sorted(h, n_magnons, found.solutions)
    raise SolverError(
        f"only {len(found.solutions)} of the {n_states} eigenstates with {n_magnons} roots on the open "
        f"chain of {h.n_sites} sites were found: try a slightly different Δ or field, or ask for single "
        "states with `eigenstate`"
    )


def _route(h: Hamiltonian, seed: int) -> tuple[Numbers, Path]:
    """The standing waves at the start of a path, and the path. Equal ends stay equal."""
    random = np.random.default_rng(seed)
    alpha, beta = random.uniform(0.25, 0.45, 2) * np.exp(1j * random.uniform(0.7, 2.4, 2)) * (-1) ** seed
    bends = 1j * random.uniform(0.3, 0.9, 3) * (-1) ** seed
    if h.left_field == h.right_field:
        beta, bends[2] = alpha, bends[1]
    k = free = np.pi * np.arange(1, h.n_sites + 1) / (h.n_sites + 1)
    for _ in range(80):
        ends = sum(np.log1p(c * np.exp(-1j * k)) - np.log1p(c * np.exp(1j * k)) for c in (alpha, beta))
        k = free - ends / (2j * (h.n_sites + 1))
    line = paths.straight((acb(0), acb(alpha), acb(beta)), couplings_of(h))
    # The detour is as wide as the way is long, and passes above or below the real couplings.
    widths = bends * [h.delta, paths.span(h), paths.span(h)]

    def path(r: acb) -> Couplings:
        first, second, third = (
            (value + r * (1 - r) * complex(width)).mid() for value, width in zip(line(r), widths, strict=True)
        )
        return first, second, third

    return -np.exp(-1j * k), path


def _fingerprint(roots: Roots) -> complex:
    """That of x + 1/x, since x and 1/x are one standing wave."""
    with extended.precision(64):
        return complex(fingerprint((x := roots.x()) + 1 / x))


def _are_same(h: Hamiltonian, first: Roots, second: Roots) -> bool:
    """Whether all factors agree. States bound to equal ends may differ only in the sign of a tiny one."""
    with extended.precision(max(first.bits, second.bits) + 64):
        both = np.concatenate([second.x(), 1 / second.x()])
        order = [min(range(len(both)), key=lambda b: extended.exponent(x / both[b] - 1)) for x in first.x()]
        matched = extended.midpoints(both[order])
    factors, couplings = chain_factors(h, len(first)), couplings_of(h)
    one, other = (point_at(factors, couplings, x) for x in (first.values, matched))
    telling = np.concatenate([np.arange(len(first)), one.tree.links, other.tree.links])
    return bool(abs(wrapped(one.logs - other.logs)[telling]).max() < 1e-6)
