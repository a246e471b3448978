"""The last stretch of a path, in extended precision: the twist φ + ε, as ε falls to zero.

On a regular solution ε dz/dε dies away, and Newton's method finishes at ε = 0. On any other some x_a, s_ab or
x_a − x_b goes as a power of ε, and the path stops at a real ε so small that the state, which is analytic in
ε, has reached its limit.
"""

import math
from dataclasses import dataclass

import numpy as np
from flint import acb, acb_mat, arb

from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ..solution import Solution
from . import homotopy
from .homotopy import Places
from .tracker import Point, Waypoint

#: The binary digits to which every x_a, x_a − x_b and s_ab of a result is right.
RESULT_BITS = 170
_FREE_CORRECTIONS = 8
_MOST_CORRECTIONS = 26
_MOST_STEPS = 400
_MOST_FAILURES = 12
_SHORTEST_STEP = 1e-3
# The least relative distance of two roots at which doubles still measure its change.
_RESOLVED = 1e-10
#: ε dz/dε, against the tolerance, below which a solution looks regular.
SETTLED = 0.05


@dataclass(frozen=True, eq=False)
class _Corrected:
    """Where Newton's method ended: z, dz/d ln ε and its length, and the length of the longest step."""

    z: Balls
    velocity: Balls
    speed: float
    error: float


def _last_log_offset(h: Hamiltonian, n_roots: int) -> float:
    """ln ε of a limit, which must lie far below the splittings of levels.

    A rounded root of unity or twist splits them by 1e-16, and a large anisotropy by powers of 1/Δ.
    """
    is_round = h.twist == 0 and (2 * h.delta).is_integer()
    return (-45.0 if is_round else -80.0) - 2 * n_roots * math.log(max(1, abs(h.delta) / 3))


@np.errstate(all="ignore")
def _log_length(h: Hamiltonian, x: Balls, step: Balls) -> float:
    """log₂ of the length of a step, which may be too short for doubles."""
    rough, short = extended.to_complex(x), extended.to_complex(step)
    gaps = abs(rough[:, None] - rough) / abs(rough) + np.eye(len(x))
    if gaps.min() > _RESOLVED and 1e-100 < abs(short).max() < 1e100:
        return math.log2(homotopy.length(h.n_sites, rough, short) + 1e-300)
    unit = max(-(2**30), *(extended.exponent(value) for value in step))
    return float(unit + math.log2(homotopy.length.py_func(h.n_sites, x, step * arb((1, -unit))) + 1e-300))


def _damped_step(jacobian: acb_mat, errors: acb_mat) -> Balls:
    """The Levenberg-Marquardt step, which leaves alone the directions that are softer than the errors."""
    adjoint = jacobian.conjugate().transpose()
    normal, damping = adjoint * jacobian, (errors.conjugate().transpose() * errors)[0, 0]
    for row in range(normal.nrows()):
        normal[row, row] += damping
    return np.array(normal.solve(adjoint * errors, nonstop=True, algorithm="approx").entries())


def _depth(log_offset: complex, log_roots: Balls) -> float:
    """The binary orders of ε, or of the most extreme x if that has more: how soft the equations may be."""
    return max(1, -log_offset.real, *(abs(float(value.real)) for value in log_roots)) / math.log(2)


def _correct(
    h: Hamiltonian,
    z: Balls,
    places: Places,
    offset: acb,
    tolerance: float,
    bits: float,
    delta: acb | None = None,
) -> _Corrected | None:
    """Newton's method, until a step is below 2^−bits. None unless it stays near and contracts.

    If `delta` is given, it stands for the chain's own, and the velocity is dz/dΔ.
    """
    n_roots, size, active = math.isqrt(len(z)), int(places.max()) + 1, places >= 0
    half_turn = acb(0, arb.pi())
    right_side = acb(0, 1) * (offset + h.twist) + half_turn * (n_roots - 1)
    z, velocity = z.copy(), np.full(len(z), acb(0))
    sides = acb_mat(size, 2)
    lengths: list[float] = []
    longest = 0.0
    for _ in range(_MOST_CORRECTIONS):
        x = np.exp(z[:n_roots])
        system = np.full((size, size + 2), acb(0))
        homotopy.linearise.py_func(h.n_sites, acb(h.delta) if delta is None else delta, x, z, places, system)
        for row, error in enumerate(system[:, size]):
            if not error.is_finite():
                return None
            if row < n_roots:
                error -= right_side
                error -= 2 * half_turn * (error / (2 * half_turn) + 0.5).real.mid().floor()
                sides[row, 1] = acb(0, 1) * offset
            if delta is not None:
                sides[row, 1] = -system[row, size + 1]
            sides[row, 0] = error
        jacobian = acb_mat(system[:, :size].tolist()).mid()
        solved = jacobian.solve(sides, nonstop=True, algorithm="approx")
        step, tangent = np.array(solved.entries()).reshape(size, 2).T
        moved = taken = _log_length(h, x, step)
        # Near a singular twist the first steps only find the valley in which the solution lies.
        if not moved < (max(lengths[-2:]) - 1.7 if len(lengths) > _FREE_CORRECTIONS else math.inf):
            return None
        lengths.append(moved)
        if moved > math.log2(tolerance) - 5:
            step = _damped_step(jacobian, acb_mat(size, 1, sides.entries()[::2]).mid())
            taken = _log_length(h, x, step)
        if not taken < math.log2(tolerance):
            return None
        z[active], longest = extended.midpoints(z[active] - step), max(longest, 2**taken)
        if moved < -bits:
            velocity[active] = extended.midpoints(tangent)
            return _Corrected(z, velocity, 2 ** min(1000, _log_length(h, x, tangent)), longest)
    return None


def _polished(h: Hamiltonian, z: Balls, places: Places, log_offset: float | None, spare: int) -> Roots | None:
    """Exact values of x, long enough to carry each amplitude, at the twist φ + ε or (for None) at φ."""
    n_roots = math.isqrt(len(z))
    with extended.precision(128 + spare):
        x = np.exp(z[:n_roots])
        gaps = [extended.exponent(x[a] / x[b] - 1) for a in range(n_roots) for b in range(a)]
    largest = max(abs(float(value.real)) for value in z[:n_roots])
    smallest = min([0, *(float(value.real) for value in z[n_roots:][places[n_roots:] >= 0])])
    bits = RESULT_BITS + math.ceil((2 * largest - smallest) / math.log(2)) - max(-spare, min([0, *gaps]))
    with extended.precision(bits + spare):
        offset = acb(0) if log_offset is None else acb(log_offset).exp().mid()
        # The error that is left is the square of the last step, times the condition of the equations.
        found = _correct(h, z, places, offset, 0.1, (bits + spare / 2) / 2)
        return None if found is None else Roots(extended.midpoints(np.exp(found.z[:n_roots])), "x", h.delta)


def carry(h: Hamiltonian, point: Point, goal: Waypoint, tolerance: float) -> Point | None:
    """Take a path on to `goal`, which has the same twist, where it is too ill-conditioned for doubles."""
    n_roots, span = math.isqrt(len(point.z)), goal[0] - point.where[0]
    z, places = extended.balls(point.z), point.places.copy()
    velocity = earlier = np.full(len(z), acb(0))
    left, step, last_step = 1.0, 0.0, 1.0
    for _ in range(_MOST_STEPS):
        step, depth = min(step, left), _depth(goal[1], z[:n_roots])
        with extended.precision(192 + int(4 * depth)):
            delta = (goal[0] - acb(span) * (left - step)).mid()
            trial = extended.midpoints(homotopy.predict.py_func(z, velocity, earlier, last_step, step))
            found = _correct(h, trial, places, acb(goal[1]).exp().mid(), tolerance, 30 + 2 * depth, delta)
            if found is None:
                if (step := step / 2) < 1e-12:
                    return None
                continue
            z, earlier, velocity = found.z, velocity, found.velocity * span
            homotopy.choose_pairs.py_func(delta, np.exp(z[:n_roots]), z, places)
        if (left := left - step) == 0:
            return Point(extended.to_complex(z), places, goal)
        if step == 0:
            step = tolerance / (1 + found.speed * abs(span))
        else:
            last_step, step = step, step * _growth(found, tolerance)
    return None


def _growth(found: _Corrected, tolerance: float) -> float:
    """The factor on the step that would bring the next prediction's error to a fifth of the tolerance."""
    return float(min(3.0, (0.2 * tolerance / (found.error + 1e-12)) ** (1 / 3)))


def finish(h: Hamiltonian, point: Point, tolerance: float) -> Solution | None:
    """The solution to which the path through `point`, at the chain's own Δ, leads. None if it is lost."""
    n_roots = math.isqrt(len(point.z))
    last = _last_log_offset(h, n_roots)
    z, places = extended.balls(point.z), point.places.copy()
    velocity = earlier = np.full(len(z), acb(0))
    # ln ε runs along a straight line to the real axis, and `left` is the distance to go.
    left = abs(point.where[1] - last)
    direction = (last - point.where[1]) / left
    step, last_step, n_failures, tried_speed = 0.0, 1.0, 0.0, math.inf
    for _ in range(_MOST_STEPS):
        step = min(step, left)
        log_offset = last - (left - step) * direction
        depth = _depth(log_offset, (z + velocity * (direction * step))[:n_roots])
        spare = 64 + int((4 + 2 * max(0, n_failures - 2)) * depth)
        with extended.precision(64 + spare + int(6 * step)):
            trial = extended.midpoints(
                homotopy.predict.py_func(z, velocity * direction, earlier, last_step, step)
            )
            offset = (last - (arb(left) - step) * acb(direction)).exp().mid()
            # The velocity comes from the last iterate but one, through equations that magnify its error.
            found = _correct(h, trial, places, offset, tolerance, spare / 3 - 10 + 2 * step)
            if found is None:
                step, n_failures = step / 2, min(n_failures + 1, _MOST_FAILURES)
                # Where ε passes the rounding of a root of unity, a path gains ground between many failures.
                if n_failures == _MOST_FAILURES and step < _SHORTEST_STEP:
                    return None
                continue
            z, earlier, velocity = found.z, velocity * direction, found.velocity
            homotopy.choose_pairs.py_func(acb(h.delta), np.exp(z[:n_roots]), z, places)
            at_zero = extended.midpoints(z - velocity)
        if found.speed < min(SETTLED * tolerance, tried_speed / 100):
            tried_speed = found.speed
            if (roots := _polished(h, at_zero, places, None, spare)) is not None:
                return Solution(roots)
        if step == left:
            roots = _polished(h, z, places, last, spare)
            return None if roots is None else Solution(roots, is_limit=True)
        left, n_failures = left - step, max(0.0, n_failures - 1)
        if step == 0:
            step = tolerance
        else:
            # Steps lie on a coarse grid, so that `left` is exact.
            last_step, step = step, math.ceil(step * _growth(found, tolerance) * 2**30) / 2**30
    return None
