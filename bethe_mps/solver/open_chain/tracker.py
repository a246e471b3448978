"""Follow a solution in compiled doubles, along a path whose couplings are quadratic in r.

The unknowns are the ln x_a, and the logarithm of each small factor of the equations, which adds its
definition as an equation. So no small factor is the result of a subtraction. `places` holds the row and
column of each factor in the linear system, or −1 where it is no unknown.
"""

import cmath
import math

import numpy as np
from flint import acb

from ...model import extended
from ...runtime.jit import compiled_in_place
from ..factors import Factors, Indices, Numbers, Point, wrapped
from ..linear import solve_two
from .paths import PATH_BITS, Path

# The largest small factor, against its terms.
_SMALL = 0.1
# The most that a step, and then its correction, may change the logarithm of a factor or of an x^2N.
_REACH, _TOLERANCE = 0.4, 0.05
_CONVERGED = 1e-6
_MOST_CORRECTIONS = 5
_MOST_STEPS = 50_000
_MOST_FAILURES = 12
# A path that has not ended by this r is taken to have a singular end.
_NEAREST = 1e-7


class Tracker:
    """Follows any number of solutions along one path."""

    def __init__(self, factors: Factors, path: Path) -> None:
        self._factors, self.path = factors, path
        with extended.precision(128):
            end, middle, start = (factors.coefficients(path(acb(r)), in_balls=False).T for r in (0, 0.5, 1))
        bend = 2 * (start + end) - 4 * middle
        self._polynomials = np.ascontiguousarray([end, start - end - bend, bend])
        self._start = start.T

    def follow(self, x: Numbers, goal: float) -> Point | None:
        """The solution at r = `goal`, from its roots at r = 1. None if doubles lose the path."""
        f = self._factors
        logs = np.log(f.terms(self._start, np.append(x, 1))[0])
        size = len(logs)
        layout = np.array([f.first, f.second, *f.powers, np.arange(size)], dtype=np.intp)
        work, room = np.ones((6, size), complex), np.empty((size, size + 2), complex)
        if not _follow(f.n_roots, self._polynomials, layout, logs, goal, work, room):
            return None
        with extended.precision(PATH_BITS):
            return Point(f, self.path(acb(goal)), wrapped(logs), np.exp(logs))


@compiled_in_place
def _size(value: complex) -> float:
    return abs(value.real) + abs(value.imag)


@compiled_in_place
def _linearise(
    m: int, c: Numbers, layout: Indices, z: Numbers, r: float, work: Numbers, system: Numbers
) -> None:
    """Fill in the Jacobian, the errors and their derivatives in r.

    For each factor that is no unknown, z gets its logarithm, and `work` the slopes of that by the logarithms
    of its two roots and by r.
    """
    size, x = len(system), work[3]
    for row in range(size):
        for column in range(size + 2):
            system[row, column] = 0
    for a in range(m):
        x[a] = cmath.exp(z[a])
        system[a, a], system[a, size] = layout[2, a], layout[2, a] * z[a]
    for i in range(m, len(z)):
        a, b, place = layout[0, i], layout[1, i], layout[4, i]
        value = by_a = by_b = by_r = 0j
        for term in range(4):
            monomial = (x[a] if term & 1 else 1 + 0j) * (x[b] if term & 2 else 1 + 0j)
            part = (c[0, i, term] + r * (c[1, i, term] + r * c[2, i, term])) * monomial
            value, by_a, by_b = value + part, by_a + (term & 1) * part, by_b + (term >> 1) * part
            by_r += (c[1, i, term] + 2 * r * c[2, i, term]) * monomial
        # A factor of one root has no second, and no slope by it.
        b = b if b < m else a
        if place < 0:
            inverse = value.conjugate() * (1 / (value.real**2 + value.imag**2))
            z[i], by_a, by_b, by_r = cmath.log(value), by_a * inverse, by_b * inverse, by_r * inverse
            work[0, i], work[1, i], work[2, i] = by_a, by_b, by_r
        else:
            held = cmath.exp(z[i])
            system[place, a] += by_a
            system[place, b] += by_b
            system[place, place], system[place, size], system[place, size + 1] = -held, value - held, by_r
        for row, power in ((a, layout[2, i]), (b, layout[3, i])):
            system[row, size] += power * z[i]
            if place < 0:
                system[row, a] += power * by_a
                system[row, b] += power * by_b
                system[row, size + 1] += power * by_r
            else:
                system[row, place] += power
    for a in range(m):
        system[a, size] -= 2j * math.pi * np.rint(system[a, size].imag / math.tau)


@compiled_in_place
def _correct(
    m: int, c: Numbers, layout: Indices, z: Numbers, r: float, work: Numbers, system: Numbers
) -> tuple[float, float]:
    """Newton's method in place: the first step's length (inf on failure), and that of dz/dr in `work[2]`."""
    size, first, allowed = len(system), 0.0, _TOLERANCE
    for _ in range(_MOST_CORRECTIONS):
        _linearise(m, c, layout, z, r, work, system)
        solve_two(system)
        moved = speed = total = 0.0
        for i in range(len(z)):
            a, b, place = layout[0, i], layout[1, i] % m, layout[4, i]
            if place < 0:
                step = work[0, i] * system[a, size] + work[1, i] * system[b, size]
                work[2, i] -= work[0, i] * system[a, size + 1] + work[1, i] * system[b, size + 1]
            else:
                step, work[2, i] = system[place, size], -system[place, size + 1]
            z[i] -= step
            weight = layout[2, i] if i < m else 1
            moved, speed = max(moved, weight * _size(step)), max(speed, weight * _size(work[2, i]))
            total += _size(z[i]) + _size(work[2, i])
        if not (moved < allowed and total < math.inf):
            break
        first, allowed = max(first, moved), 0.3 * moved
        if moved < _CONVERGED:
            return first, speed
    return math.inf, math.inf


@compiled_in_place
def _choose_unknowns(m: int, c: Numbers, layout: Indices, z: Numbers, r: float, x: Numbers) -> int:
    """Update the places, and return the size of the linear system."""
    size = m
    for i in range(m, len(z)):
        terms = 0.0
        for term in range(4):
            monomial = (x[layout[0, i]] if term & 1 else 1 + 0j) * (x[layout[1, i]] if term & 2 else 1 + 0j)
            terms += _size((c[0, i, term] + r * (c[1, i, term] + r * c[2, i, term])) * monomial)
        is_small = layout[2, i] != 0 and math.exp(z[i].real) < _SMALL * terms
        layout[4, i] = size if is_small else -1
        size += is_small
    return size


@compiled_in_place
def _follow(
    m: int, c: Numbers, layout: Indices, z: Numbers, goal: float, work: Numbers, room: Numbers
) -> bool:
    """Move z from r = 1 to `goal`, in place. `layout` has rows of roots, of powers and of places."""
    trial, velocity = work[4], work[5]
    for a in range(m):
        work[3, a] = cmath.exp(z[a])
    r, step, n_failures = 1.0, 0.0, 0.0
    size = _choose_unknowns(m, c, layout, z, r, work[3])
    for _ in range(_MOST_STEPS):
        reached = max(goal, r - step)
        for i in range(len(z)):
            trial[i] = z[i] + (reached - r) * velocity[i]
        error, speed = _correct(m, c, layout, trial, reached, work, room[:size, : size + 2])
        if not error < _TOLERANCE:
            step, n_failures = (r - reached) / 2, n_failures + 1
            if n_failures > _MOST_FAILURES:
                break
            continue
        for i in range(len(z)):
            z[i], velocity[i] = trial[i], work[2, i]
        if reached == goal or reached < _NEAREST:
            return reached == goal
        growth = min(2.0, math.sqrt(0.3 * _TOLERANCE / (error + 1e-12)))
        step = min(step * growth if step else 0.01, _REACH / (speed + 1e-9))
        r, n_failures = reached, max(0.0, n_failures - 0.5)
        size = _choose_unknowns(m, c, layout, z, r, work[3])
    return False
