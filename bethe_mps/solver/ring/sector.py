"""Every eigenstate of a sector, by continuation from the free magnons of Δ = 0.

At a generic complex twist φ + ε the Bethe equations have exactly C(N, M) solutions with distinct roots, and
none is singular. Each is followed from Δ = 0 through complex Δ to the chain's own, and then ε is removed.
"""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from flint import acb, arb

from ...errors import SolverError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import progress
from .. import completeness
from ..solution import KnownSolutions, Solution, fingerprint
from . import extended_tracker, tracker
from .regular_end import regular_end
from .tracker import Point, Waypoint

_MOST_STATES = 10**6
_SECONDS_PER_STATE = 0.01
_MOST_ROUTES = 9
# Routes that differ only in their detour share their last stretch, which is most of the work.
_DETOURS_PER_TWIST = 3
_TOLERANCES = (0.3, 0.03)
#: ln |ε| at which doubles hand over to extended precision.
HANDOVER = -11.0

_Ends = dict[tuple[Waypoint, float, complex], Solution | None]


def sector_solutions(h: Hamiltonian, n_magnons: int) -> list[Solution]:
    """All C(N, M) solutions with M ≤ N/2 magnons, by rising energy.

    Raises
    ------
    SolverError
        If the set is incomplete. The message has the count.
    TooLargeError
        If the sector has more than a million states, or they would not fit in memory.
    """
    n_states = completeness.checked_size(h, n_magnons, most=_MOST_STATES, seconds_each=_SECONDS_PER_STATE)
    with progress.task("eigenstates", n_states):
        if h.delta == 0 or n_magnons <= 1:
            solutions = list(_free_solutions(h, n_magnons))
        else:
            solutions = _interacting_solutions(h, n_magnons, n_states)
    return completeness.checked_and_sorted(h, n_magnons, solutions)


def _free_solutions(h: Hamiltonian, n_magnons: int) -> Iterator[Solution]:
    """Magnons that do not scatter: p = π − (2πI − φ)/N."""
    numbers = np.arange(h.n_sites) - h.n_sites // 2 + (h.n_sites - n_magnons + 1) % 2 / 2
    with extended.precision(256 + max(0, math.frexp(h.twist)[1])):
        momenta = extended.balls(
            acb(arb.pi() - (2 * arb.pi() * number - h.twist) / h.n_sites).mid() for number in numbers.tolist()
        )
    for chosen in map(list, combinations(range(h.n_sites), n_magnons)):
        progress.advance(1)
        yield Solution(Roots(momenta[chosen], "momenta", h.delta), numbers[chosen].astype(float))


def _route(delta: float, seed: int) -> list[Waypoint]:
    """Waypoints that keep away from real Δ and real twists, where solutions meet or turn singular."""
    family = seed // _DETOURS_PER_TWIST
    random = np.random.default_rng(family)
    log_offset = complex(random.uniform(0, 0.4), random.uniform(0.7, 1.2) * (-1) ** family)
    detour = delta * complex(0.5, random.uniform(0.15, 0.35, seed + 1)[-1] * (-1) ** seed)
    handover = complex(HANDOVER, log_offset.imag)
    return [(0j, log_offset), (detour, log_offset), (complex(delta), log_offset), (complex(delta), handover)]


def _interacting_solutions(h: Hamiltonian, n_magnons: int, n_states: int) -> list[Solution]:
    """The distinct solutions on as many routes as it takes. Each route pairs starts with ends differently."""
    phase = math.atan2(math.sin(h.twist), math.cos(h.twist)) + math.pi * (n_magnons - 1)
    found = KnownSolutions(1e-8, are_same)
    ends: _Ends = {}
    for seed in range(_MOST_ROUTES):
        route = _route(h.delta, seed)
        momenta = (2 * np.pi * np.arange(h.n_sites) + phase + np.exp(route[0][1])) / h.n_sites
        pending = list(combinations(range(h.n_sites), n_magnons))
        owners: dict[int, tuple[int, ...]] = {}
        for tolerance in _TOLERANCES:
            doubtful = set()
            for chosen in pending:
                start = tracker.free_point(momenta[list(chosen)], route[0][1])
                if (solution := _followed(h, phase, start, route, tolerance, ends)) is None:
                    doubtful.add(chosen)
                    continue
                with extended.precision(64):
                    index, is_new = found.add(complex(fingerprint(solution.roots.values)), solution)
                if is_new:
                    progress.advance(1)
                # Of two paths with one end, either may have jumped.
                if (owner := owners.setdefault(index, chosen)) != chosen:
                    doubtful |= {owner, chosen}
                if len(found.solutions) == n_states:
                    return found.solutions
            pending = sorted(doubtful)
    raise SolverError(
        f"only {len(found.solutions)} of the {n_states} eigenstates with {n_magnons} roots on {h.n_sites} "
        "sites were found: try a slightly different Δ or twist, or ask for single states with `eigenstate`"
    )


def are_same(first: Solution, second: Solution) -> bool:
    """Whether two ends of paths have the same roots, to all their digits."""
    bits, others = extended_tracker.RESULT_BITS, second.roots.values
    with extended.precision(2 * bits):
        return all(any(extended.exponent(x / y - 1) < 30 - bits for y in others) for x in first.roots.values)


def _followed(
    h: Hamiltonian, phase: float, point: Point, route: list[Waypoint], tolerance: float, ends: _Ends
) -> Solution | None:
    """The solution at the end of one path. `ends` remembers where each start of a last stretch has led."""
    for goal in route[1:-1]:
        if (point := tracker.follow(h.n_sites, phase, point, goal, tolerance)).where != goal:
            if (carried := extended_tracker.carry(h, point, goal, tolerance)) is None:
                return None
            point = carried
    x = np.exp(point.z[: math.isqrt(len(point.z))])
    key = (point.where, tolerance, complex(np.round(fingerprint(x), 7)))
    if key not in ends:
        point = tracker.follow(h.n_sites, phase, point, route[-1], tolerance)
        ends[key] = path_end(h, phase, point, tolerance)
    return ends[key]


def path_end(h: Hamiltonian, phase: float, point: Point, tolerance: float) -> Solution | None:
    """The solution to which a point at the chain's Δ and a small ε leads, or None if the path is lost."""
    return regular_end(h, phase, point, tolerance) or extended_tracker.finish(h, point, tolerance)
