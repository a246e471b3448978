"""The end of a path that settles in doubles: a regular solution with a well-conditioned Jacobian.

Its digits come from iterative refinement. Only the errors of the equations are computed in balls, and the
Jacobian is inverted once, in doubles.
"""

import math

import numpy as np
from flint import acb

from ...model import extended
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ..solution import Solution
from . import homotopy, tracker
from .extended_tracker import RESULT_BITS, SETTLED
from .homotopy import Numbers
from .tracker import Point

# The digits that each step must gain. A Jacobian that gives fewer is left to Newton's method in balls.
_LEAST_GAIN = 24
# The errors must stay within the range of doubles.
_MOST_BITS = 900
_SPARE_BITS = 64
# A path that has not yet settled goes on in doubles, by so many stretches of this length in ln ε.
_MOST_STRETCHES, _STRETCH = 6, 2.5


def regular_end(h: Hamiltonian, phase: float, point: Point, tolerance: float) -> Solution | None:
    """The solution to which the path through `point` leads, or None if it is not plainly regular."""
    for _ in range(_MOST_STRETCHES):
        if (found := tracker.settled(h.n_sites, phase, point, SETTLED * tolerance)) is not None:
            return _refined(h, point, *found)
        delta, log_offset = point.where
        point = tracker.follow(h.n_sites, phase, point, (delta, log_offset - _STRETCH), tolerance)
        if point.where[1] == log_offset:
            break
    return None


def _refined(h: Hamiltonian, point: Point, z: Numbers, jacobian: Numbers) -> Solution | None:
    """The solution with all its digits, from its unknowns in doubles and the small pairs of `point`."""
    m = math.isqrt(len(z))
    entries = np.flatnonzero(point.places >= 0)
    logs, rough = z[entries], np.exp(z[:m])
    # A level at zero energy is sorted by its last digits. Those of `finish` give it the released order.
    if abs(h.vacuum_energy + (2 * (rough + 1 / rough) - 4 * h.delta).sum()) < 1e-9:
        return None
    # Whether a state with an infinite rapidity counts as a limit is for `finish` to say.
    if abs(h.delta) == 1 and abs(rough - h.delta).min() < 1e-9:
        return None
    gap = (abs(rough[:, None] / rough - 1) + np.eye(m)).min()
    depth = 2 * abs(logs[:m].real).max() - logs[m:].real.min(initial=0) - math.log(gap)
    if (bits := RESULT_BITS + math.ceil(depth / math.log(2))) > _MOST_BITS:
        return None
    try:
        inverse = np.linalg.inv(jacobian)
    except np.linalg.LinAlgError:
        return None
    pairs = [divmod(entry - m, m) for entry in entries[m:].tolist()]
    with extended.precision(bits + _SPARE_BITS):
        values = [acb(value) for value in np.exp(logs).tolist()]
        shift, side = 2 * acb(h.delta), acb(0, h.twist).exp() * (-1) ** (m - 1)
        allowed = 2.0**-_LEAST_GAIN
        while True:
            step = inverse @ np.array(_errors(h.n_sites, shift, side, values, pairs))
            if not (moved := homotopy.length(h.n_sites, rough, step)) < allowed:
                return None
            values = [
                (value - value * change).mid() for value, change in zip(values, step.tolist(), strict=True)
            ]
            if moved < 2.0**-bits:
                break
            allowed = max(moved * 2.0**-_LEAST_GAIN, 2.0**-bits)
    # Roots are taken to be right to their last digit.
    with extended.precision(bits + _LEAST_GAIN):
        return Solution(Roots(extended.balls((+value).mid() for value in values[:m]), "x", h.delta))


def _errors(
    n_sites: int, shift: acb, side: acb, values: list[acb], pairs: list[tuple[int, int]]
) -> list[complex]:
    """The errors of the equations of `homotopy`, to first order. `values` are x, and s_ab for the `pairs`."""
    x, one = values[: len(values) - len(pairs)], acb(1)
    shifted = [value - shift for value in x]
    s = [
        [first * second + one if a != b else one for b, second in enumerate(x)]
        for a, first in enumerate(shifted)
    ]
    definitions = []
    for (a, b), held in zip(pairs, values[len(x) :], strict=True):
        definitions.append(complex(s[a][b] - held))
        s[a][b] = held
    return [
        complex(math.prod(row, start=value**n_sites) / math.prod(column, start=side) - one)
        for value, row, column in zip(x, s, zip(*s, strict=True), strict=True)
    ] + definitions
