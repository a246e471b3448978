"""Every eigenstate of a sector of the open chain, by continuation from free magnons between complex ends.

At Δ = 0 any M of the N standing waves make a solution. Complex α and β keep all of them regular, and each is
followed through complex couplings to the chain's own.
"""

import math
from collections import deque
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
from .refine import exact_roots
from .tracker import Tracker

_MOST_ROUTES = 6
_SECONDS_PER_STATE = 0.02
_MOST_STATES = 10**5
# The routes are complex themselves, so they need no angle to speak of.
_ANGLE = 1e-9
# The values of −ln r at which doubles may hand over a path that they cannot finish.
_HANDOVERS = (7.0, 4.0, 2.0)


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
            tracker = Tracker(chain_factors(h, n_magnons), path)
            # Doubles try each start first. Of two with one end either may have jumped, so both walk.
            pending = deque((np.array(chosen), True) for chosen in combinations(waves, n_magnons))
            owners: dict[int, Numbers] = {}
            while pending:
                x, is_quick = pending.popleft()
                solution = _quick_end(h, tracker, x) if is_quick else None
                is_quick = solution is not None
                if (solution := solution or paths.solution_along(h, x, [path], pace)) is None:
                    continue
                index, is_new = found.add(_fingerprint(solution.roots), solution)
                if is_new:
                    progress.advance(1)
                if len(found.solutions) == n_states:
                    return completeness.checked_and_sorted(h, n_magnons, found.solutions)
                if (rival := owners.pop(index, None)) is not None:
                    pending.append((rival, False))
                if is_quick and (rival is not None or (seed == 0 and not is_new)):
                    pending.append((x, False))
                elif is_quick:
                    owners[index] = x
    raise SolverError(
        f"only {len(found.solutions)} of the {n_states} eigenstates with {n_magnons} roots on the open "
        f"chain of {h.n_sites} sites were found: try a slightly different Δ or field, or ask for single "
        "states with `eigenstate`"
    )


def _quick_end(h: Hamiltonian, tracker: Tracker, x: Numbers) -> Solution | None:
    """The end of a path that doubles follow all the way, or so far that only its last stretch is walked."""
    if (point := tracker.follow(x, 0.0)) is not None and (roots := exact_roots(point, h.delta)) is not None:
        return Solution(roots)
    for start in _HANDOVERS:
        if (point := tracker.follow(x, math.exp(-start))) is not None:
            f, tree = point.factors, point.tree
            with extended.precision(point.ball_bits + math.ceil(-point.sizes.min() / math.log(2))):
                c = f.coefficients(point.couplings, in_balls=True)
                x = f.roots(c, tree, np.exp(extended.balls(point.logs[tree.links])))[:-1]
            return paths.solution_along(h, x, [tracker.path], paths.Pace(lambda delta: _ANGLE, 0.1), start)
    return None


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
