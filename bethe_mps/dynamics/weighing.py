"""The compiled loop of a sum over states: from quantum numbers to true roots, and from those to a weight."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..formulas.slavnov import log_element
from ..runtime.jit import compiled
from ..solver.phases import EPSILON, Floats
from ..solver.ring.deviations import Complexes, Links, Ring, linearise
from ..solver.ring.takahashi import Integers, Kinds, ideal_roots, solve_centres

_MOST_STEPS = 16
_LONGEST_STEP = 0.2
# A step of Newton's method is mere rounding if it is this short, or if it follows one of the second length.
_ROUNDING, _LAST_STEP = 1e-14, 1e-9
# Equal roots solve the equations too, and give no state. This is in units of 1/N.
_LEAST_GAP = 1e-5
# A pair beyond this |x| is singular, and a string that does not keep within it has run away.
_LARGEST = 1e8


class Source(NamedTuple):
    """The state that the operator acts on, whose roots are real."""

    ring: Ring
    kinds: Kinds
    x: Complexes
    log_squared_norm: float


@compiled
def _move(x: Complexes, step: Complexes, factor: float) -> None:
    for a in range(len(x)):
        x[a] *= cmath.exp(-factor * step[a])


@compiled
def _refine(ring: Ring, x: Complexes, linked: Links, links: Complexes, step: Complexes) -> float:
    """Solve the true equations from ideal strings. The result is that of `linearise`, or NaN."""
    previous = math.inf
    for _ in range(_MOST_STEPS):
        log_squared_norm, longest = linearise(ring, x, linked, links, step), 0.0
        for a in range(len(x)):
            if not (math.isfinite(abs(step[a])) and 1 / _LARGEST < abs(x[a]) < _LARGEST):
                return math.nan
            longest = max(longest, abs(step[a]))
        if longest < _ROUNDING or max(longest, previous) < _LAST_STEP:
            return log_squared_norm
        previous = longest
        _move(x, step, 1 / max(1.0, longest / _LONGEST_STEP))
    return math.nan


@compiled
def _is_state(ring: Ring, x: Complexes, in_string: Links) -> bool:
    """Whether the roots are distinct, and those outside strings are real."""
    for a in range(len(x)):
        if not in_string[a] and abs(abs(x[a]) - 1) > 1e-10:
            return False
        for b in range(a):
            apart = x[a] - x[b]
            if (abs(apart.real) + abs(apart.imag)) * ring.n_sites < _LEAST_GAP:
                return False
    return True


@compiled
def weigh(
    source: Source, kind: Integers, targets: Floats, centres: Floats, x: Complexes, out: Floats
) -> None:
    """Solve each row of `targets` from its row of `centres`, which is kept only if it fails to converge.

    It fills in the roots `x`, and in `out` the value N |⟨n| O_0 |source⟩|² twice: at the roots, and after a
    further step and a nudge, which sample the effect of rounding. The roots are NaN where there is no state.
    """
    ring, count, index = source.ring, x.shape[1], 0
    linked, in_string = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    for t in kind:
        length = source.kinds.lengths[t]
        linked[index : index + length - 1], in_string[index : index + length] = True, length > 1
        index += length
    links, step = np.empty(count, np.complex128), np.empty(count, np.complex128)
    real, ones = np.zeros(len(source.x), np.bool_), np.ones(len(source.x), np.complex128)
    for row in range(len(targets)):
        roots, found, log_squared_norm = x[row], centres[row].copy(), math.nan
        is_placed = solve_centres(source.kinds, ring.n_sites, kind, targets[row], found, 1.0)
        if not is_placed and len(kind) and kind[-1]:
            # Near the end of its line, the equation of a string may slope away from its solution.
            # Where it is flat, a sea that has not quite settled misleads it.
            for a in range(len(found)):
                found[a] = centres[row, a] * (0.5 if kind[a] else 1.0)
            is_placed = solve_centres(source.kinds, ring.n_sites, kind, targets[row], found, 1e-4)
        if is_placed:
            for a in range(len(found)):
                centres[row, a] = found[a]
            ideal_roots(source.kinds, kind, found, roots)
            log_squared_norm = _refine(ring, roots, linked, links, step)
        if not (math.isfinite(log_squared_norm) and _is_state(ring, roots, in_string)):
            roots[:], out[row, :] = math.nan, math.nan
            continue
        for sample in range(2):
            if sample:
                for a in range(count):
                    step[a] += 2j * EPSILON * math.sin(2.4 * a * a + 1)
                _move(roots, step, 1.0)
                log_squared_norm = linearise(ring, roots, linked, links, step)
            if count < len(source.x):
                element = log_element(ring, roots, linked, links, source.x, real)
            else:
                element = log_element(ring, source.x, real, ones, roots, in_string)
            out[row, sample] = ring.n_sites * math.exp(
                2 * element.real - log_squared_norm - source.log_squared_norm
            )


def weighed(
    source: Source, kind: Integers, targets: Floats, centres: Floats
) -> tuple[Floats, Complexes, Floats]:
    """`weigh` as a function that any worker can run: the centres, the roots and the two values."""
    centres, out = centres.astype(float), np.empty((len(targets), 2))
    x = np.empty((len(targets), source.kinds.lengths[kind].sum()), dtype=complex)
    weigh(source, kind, targets, centres, x, out)
    return centres, x, out


def twisted(source: Source, extra: float) -> Source:
    """The source on a ring with a slightly larger twist."""
    ring, x = source.ring._replace(twist=source.ring.twist + extra), source.x.copy()
    log_squared_norm = _refine(ring, x, np.zeros(len(x), dtype=bool), np.empty_like(x), np.empty_like(x))
    return Source(ring, source.kinds, x, log_squared_norm)
