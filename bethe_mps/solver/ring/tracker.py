"""Follow a solution of the Bethe equations in doubles, as Δ and the twist move through complex values.

A waypoint is (Δ, ln ε), at which the twist is φ + ε. Paths are straight from one waypoint to the next.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...runtime.jit import compiled
from ..linear import solve_two
from .homotopy import Numbers, Places, choose_pairs, length, linearise, predict

Waypoint = tuple[complex, complex]

_CONVERGED = 1e-5
_MOST_CORRECTIONS = 5
_MOST_STEPS = 20_000
# So many failures that outweigh the successes mean that rounding has taken over.
_MOST_FAILURES = 12


@dataclass(frozen=True, eq=False)
class Point:
    """A solution at one waypoint, in the unknowns of `homotopy`, as doubles or as balls."""

    z: Numbers
    places: Places
    where: Waypoint


def free_point(momenta: NDArray[np.complex128], log_offset: complex) -> Point:
    """The start of a path: free magnons, at Δ = 0."""
    n_roots = len(momenta)
    z = np.concatenate([1j * momenta, np.zeros(n_roots**2)])
    return Point(z, np.concatenate([np.arange(n_roots), np.full(n_roots**2, -1)]), (0j, log_offset))


def follow(n_sites: int, phase: float, point: Point, goal: Waypoint, tolerance: float) -> Point:
    """The solution at `goal`, or at the last place on the way to it that doubles can resolve.

    `phase` is φ + π(M − 1), and `tolerance` the largest error of a prediction, as `homotopy.length` has it.
    """
    z, places = point.z.copy(), point.places.copy()
    start, span = np.array(point.where), np.array(goal) - np.array(point.where)
    done = _follow(n_sites, phase, z, places, start, span, tolerance)
    return Point(z, places, goal if done == 1 else tuple((start + done * span).tolist()))


def settled(n_sites: int, phase: float, point: Point, most_speed: float) -> tuple[Numbers, Numbers] | None:
    """The unknowns at ε = 0 and their Jacobian, if ε dz/dε is below `most_speed` and Newton's method ends."""
    z, places, (delta, log_offset) = point.z.copy(), point.places, point.where
    span = np.array([0, 1], complex)
    _, velocity, speed = _correct(n_sites, phase, z, places, delta, cmath.exp(log_offset), span, 0.1)
    if not speed < most_speed:
        return None
    z -= velocity
    # The second run takes the error down to rounding.
    for _ in range(2):
        if not _correct(n_sites, phase, z, places, delta, 0j, span, 0.1)[0] < math.inf:
            return None
    size = places.max() + 1
    system = np.zeros((size, size + 2), complex)
    linearise(n_sites, delta, np.exp(z[: math.isqrt(len(z))]), z, places, system)
    return z, system[:, :size]


@compiled
def _correct(
    n_sites: int,
    phase: float,
    z: Numbers,
    places: Places,
    delta: complex,
    offset: complex,
    span: Numbers,
    tolerance: float,
) -> tuple[float, Numbers, float]:
    """Newton's method in place: the first step's length (inf on failure), the velocity and its length."""
    n_roots = int(np.sqrt(len(z)))
    velocity = np.zeros(len(z), np.complex128)
    x = np.empty(n_roots, np.complex128)
    size = max(places) + 1
    first, allowed = 0.0, tolerance
    for iteration in range(_MOST_CORRECTIONS):
        for a in range(n_roots):
            x[a] = np.exp(z[a])
        system = np.zeros((size, size + 2), np.complex128)
        linearise(n_sites, delta, x, z, places, system)
        for row in range(size):
            system[row, size + 1] *= span[0]
        for a in range(n_roots):
            error = system[a, size] - 1j * (phase + offset)
            system[a, size] = error - 2j * np.pi * np.rint(error.imag / (2 * np.pi))
            system[a, size + 1] -= 1j * offset * span[1]
        solve_two(system)
        moved = length(n_sites, x, system[:, size])
        if not moved < allowed:
            break
        for entry in range(len(z)):
            if places[entry] >= 0:
                z[entry] -= system[places[entry], size]
                velocity[entry] = -system[places[entry], size + 1]
        if iteration == 0:
            first = moved
        if moved < _CONVERGED:
            return first, velocity, length(n_sites, x, system[:, size + 1])
        allowed = 0.3 * moved
    return np.inf, velocity, np.inf


@compiled
def _follow(
    n_sites: int, phase: float, z: Numbers, places: Places, start: Numbers, span: Numbers, tolerance: float
) -> float:
    """Move z along the segment, in place, and return the fraction of it that was covered."""
    n_roots = int(np.sqrt(len(z)))
    x = np.empty(n_roots, np.complex128)
    velocity = earlier = np.zeros(len(z), np.complex128)
    done, step, last_step, n_failures = 0.0, 0.0, 1.0, 0.0
    for _ in range(_MOST_STEPS):
        reached = min(1.0, done + step)
        step = reached - done
        delta, offset = start[0] + reached * span[0], np.exp(start[1] + reached * span[1])
        trial = predict(z, velocity, earlier, last_step, step)
        error, found, speed = _correct(n_sites, phase, trial, places, delta, offset, span, tolerance)
        if not error < tolerance:
            step, n_failures = step / 2, n_failures + 1
            if n_failures > _MOST_FAILURES or step == 0:
                break
            continue
        for entry in range(len(z)):
            z[entry] = trial[entry]
        for a in range(n_roots):
            x[a] = np.exp(z[a])
        choose_pairs(delta, x, z, places)
        if reached == 1:
            return 1.0
        done, earlier, velocity, n_failures = reached, velocity, found, max(0.0, n_failures - 0.5)
        if step == 0:
            step = min(0.1, tolerance / (speed + 1e-9))
        else:
            last_step, step = step, step * min(2.0, (0.2 * tolerance / (error + 1e-12)) ** (1 / 3))
    return done
