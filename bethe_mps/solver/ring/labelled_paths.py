"""Single eigenstates of a long ring, followed from the free magnons that have given quantum numbers.

The paths are those of `sector`, but they stay near real Δ and real twists. A large imaginary twist would drag
a string through the sea, and would mix low labels with high ones. All routes of one attempt meet at the same
complex twist φ + ε, where states that are degenerate at φ are well apart.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import SolverError
from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ..real import quantum_numbers as numbering
from ..solution import KnownSolutions, Solution, fingerprint
from . import extended_tracker, tracker
from .homotopy import Numbers
from .sector import HANDOVER, are_same, path_end
from .tracker import Point, Waypoint

Label = tuple[float, ...]

#: Each attempt has its own meeting point.
MOST_ATTEMPTS = 3
# One for each route of an attempt.
_TOLERANCES = (0.3, 0.1, 0.1, 0.03, 0.1, 0.03, 0.1, 0.03)
# A path that stops short starts again with fresh steps, so many times.
_MOST_RESTARTS = 3


@dataclass(frozen=True)
class Level:
    """A state that the search has met.

    Attributes
    ----------
    energy, error
        Its energy above that of magnons with p = π, and a bound on the error of that.
    labels
        The quantum numbers of the free states that lead to it.
    solve
        Gives that energy exactly, and the roots with all their digits.
    """

    energy: float
    error: float
    labels: list[Label]
    solve: Callable[[], tuple[float, Solution]]


def seconds(n_magnons: int, n_labels: int) -> float:
    """The rough time of so many paths, and of one limit in extended precision."""
    return n_labels * 0.05 * (n_magnons / 50) ** 3 + 9 * (n_magnons / 50) ** 3.5


def _are_near(first: Point, second: Point) -> bool:
    x, y = (np.exp(point.z[: math.isqrt(len(point.z))]) for point in (first, second))
    gaps = np.sort(abs(x[:, None] / x - 1), axis=1)[:, 1].clip(1e-5, 1)
    return bool((abs(x[:, None] / y - 1).min(axis=1) < 1e-4 * gaps).all())


class Paths:
    """It gives each label a state of its own.

    A path may be lost, or may jump onto another. A label then tries further routes, and may take the state of
    another label that can reach a free one. So as many distinct states are found as labels are asked for.
    """

    def __init__(self, h: Hamiltonian, attempt: int) -> None:
        self._h, random = h, np.random.default_rng(attempt)
        offsets = [0.14 * cmath.exp(1j * (0.8 - 1.4 * attempt))]
        offsets += [
            offsets[0] * random.uniform(0.6, 2) * cmath.exp(0.5j * random.uniform(-1, 1))
            for _ in _TOLERANCES[3:]
        ]
        # A large Δ is approached in strides that grow with it.
        sizes = [h.delta / 2 / 8**n for n in range(math.ceil(math.log(max(h.delta, 4) / 2, 8)))][::-1]
        self._routes: list[list[Waypoint]] = []
        for index, offset in enumerate([offsets[0], *offsets, offsets[0]]):
            detour = complex(1, random.uniform(0.03, 0.08) * (-1) ** index)
            deltas = [0j, *(size * detour for size in sizes), complex(h.delta)]
            stops = [(delta, cmath.log(offset)) for delta in deltas]
            self._routes.append(stops + [(complex(h.delta), cmath.log(offsets[0]))] * (offset != offsets[0]))
        self._known, self._solved = KnownSolutions(1e-6, _are_near), KnownSolutions(1e-8, are_same)
        self._ends: dict[tuple[Label, int], int | None] = {}
        self._labels: dict[int, list[Label]] = {}
        self._owners: dict[int, Label] = {}

    def _phase(self, n_magnons: int) -> float:
        return cmath.phase(cmath.exp(1j * self._h.twist)) + math.pi * (n_magnons - 1)

    def _follow(self, point: Point, goal: Waypoint, tolerance: float) -> Point:
        phase = self._phase(math.isqrt(len(point.z)))
        for _ in range(_MOST_RESTARTS):
            before, point = point.where, tracker.follow(self._h.n_sites, phase, point, goal, tolerance)
            if point.where in (goal, before):
                break
        return point

    def _end(self, label: Label, route: int) -> int | None:
        """The index of the state to which a route takes a label, or None if the path is lost."""
        if (label, route) not in self._ends:
            (_, log_offset), *stops = self._routes[route]
            targets = numbering.targets(self._h, np.array(label))
            momenta: Numbers = np.pi - (targets - cmath.exp(log_offset)) / self._h.n_sites
            point, self._ends[label, route] = tracker.free_point(momenta, log_offset), None
            for goal in stops:
                point = self._follow(point, goal, _TOLERANCES[route])
                # The last route goes on in extended precision where doubles give out.
                if route == len(self._routes) - 1 and point.where != goal and point.where[1] == goal[1]:
                    point = extended_tracker.carry(self._h, point, goal, 0.3) or point
                if point.where != goal:
                    return None
            index, _ = self._known.add(complex(fingerprint(np.exp(point.z[: len(label)]))), point)
            self._ends[label, route] = index
            self._labels.setdefault(index, []).append(label)
        return self._ends[label, route]

    def _place(self, label: Label, visited: set[int]) -> int | None:
        """Find the label a state, and return the one that had no owner until now."""
        for route in range(len(self._routes)):
            if (end := self._end(label, route)) is not None and end not in visited:
                visited.add(end)
                if (
                    new := self._place(self._owners[end], visited) if end in self._owners else end
                ) is not None:
                    self._owners[end] = label
                    return new
        return None

    def level(self, label: Label) -> Level:
        """A state that no earlier call has given."""
        if (index := self._place(label, set())) is None:
            raise SolverError("every route loses a path")
        met = self._known.solutions[index]
        near = self._follow(
            met, (met.where[0], complex(met.where[1].real + HANDOVER + 2, met.where[1].imag)), 0.3
        )
        terms = 8 * np.cosh(near.z[: len(label)] / 2) ** 2
        # Spread evenly over the bonds, a twist ε changes H by at most 4Mε/N.
        error = 6 * len(label) / self._h.n_sites * math.exp(near.where[1].real) + 1e-9 * abs(terms).sum()
        energy = float(terms.sum().real)
        return Level(energy, error, self._labels[index], partial(self._solve, met, near, energy, error))

    def _solve(self, met: Point, near: Point, rough: float, error: float) -> tuple[float, Solution]:
        h, phase = self._h, self._phase(math.isqrt(len(met.z)))
        for tolerance in 0.3, 0.03:
            point = near if tolerance == 0.3 else self._follow(met, near.where, tolerance)
            if (solution := path_end(h, phase, point, tolerance)) is None:
                continue
            with extended.precision(2 * solution.roots.bits):
                x = solution.roots.x()
                energy, mark = float((2 * (2 + x + 1 / x)).sum().real), complex(fingerprint(x))
            if abs(energy - rough) <= error and self._solved.add(mark, solution)[1]:
                return energy, solution
        raise SolverError("a path is lost as the twist is removed")
