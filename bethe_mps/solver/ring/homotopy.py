"""The Bethe equations in a form that can be followed through strings, for doubles and balls alike.

The unknowns z are the M values ln x_a, and ln s_ab for each *small pair*, whose amplitude is lost in the
rounding of its own terms. Each small pair adds its definition as an equation:

    N ln x_a + Σ_b (ln s_ab − ln s_ba) = iφ + iπ(M − 1)   modulo 2πi,
    1 + x_a x_b − 2Δ x_b = exp(ln s_ab).

So an exponentially small amplitude is never the result of a subtraction. The pairs may form closed loops, as
in the complete strings at a root of unity. ln s_ab is entry M + aM + b of z, and `places` holds the row and
column of each entry in the linear system, or −1 where the pair is not small.

Each function is compiled for doubles, and its `py_func` serves for object arrays of balls.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime.jit import compiled

Numbers = NDArray[Any]
Places = NDArray[np.int64]

# The largest |s_ab| of a small pair, against its terms.
_SMALL = 0.1
# A sea of more roots than this has so many such pairs that they would make the linear system slow.
_FEW_ROOTS = 12


@compiled
def choose_pairs(delta: Any, x: Numbers, z: Numbers, places: Places) -> int:
    """Update which pairs are small, in place, and return the size of the linear system."""
    size = n_roots = len(x)
    # Near Δ = −1 every amplitude of a sea is of the order of 1 + Δ.
    small = _SMALL if n_roots <= _FEW_ROOTS else _SMALL**2 * min(1.0, abs(complex(1 + delta)))
    for a in range(n_roots):
        for b in range(n_roots):
            entry = n_roots + a * n_roots + b
            s = 1 + (x[a] - 2 * delta) * x[b]
            terms = 1 + (abs(x[a]) + 2 * abs(delta)) * abs(x[b])
            if a == b or abs(complex(s / terms)) > small:
                places[entry] = -1
                continue
            if places[entry] < 0:
                z[entry] = np.log(s)
            places[entry] = size
            size += 1
    return size


@compiled
def linearise(n_sites: int, delta: Any, x: Numbers, z: Numbers, places: Places, system: Numbers) -> None:
    """Add to `system` the Jacobian, then a column of left sides, then one of their derivatives in Δ."""
    n_roots, size = len(x), len(system)
    ratios = x.copy()
    for a in range(n_roots):
        ratios[a] = 1
    for a in range(n_roots):
        system[a, a] += n_sites
        system[a, size] += n_sites * z[a]
        for b in range(n_roots):
            if a == b:
                continue
            entry = n_roots + a * n_roots + b
            by_a, by_delta, row = x[a] * x[b], -2 * x[b], places[entry]
            by_b = by_a + delta * by_delta
            if row < 0:
                s = 1 + by_b
                inverse = 1 / s
                ratios[a] *= s
                ratios[b] *= inverse
                for column, slope in (
                    (a, by_a * inverse),
                    (b, by_b * inverse),
                    (size + 1, by_delta * inverse),
                ):
                    system[a, column] += slope
                    system[b, column] -= slope
            else:
                s = np.exp(z[entry])
                system[a, row] += 1
                system[b, row] -= 1
                system[a, size] += z[entry]
                system[b, size] -= z[entry]
                system[row, a] += by_a
                system[row, b] += by_b
                system[row, row] -= s
                system[row, size] += 1 + by_b - s
                system[row, size + 1] += by_delta
    for a in range(n_roots):
        system[a, size] += np.log(ratios[a])


@compiled
def length(n_sites: int, x: Numbers, step: Numbers) -> float:
    """The largest relative change that a step makes in an x_a^N, an x_a − x_b or a small amplitude."""
    longest = total = 0.0
    for a in range(len(step)):
        change = abs(complex(step[a])) * (n_sites if a < len(x) else 1)
        longest, total = max(longest, change), total + change
    for a in range(len(x)):
        for b in range(a):
            change = abs(complex((x[a] * step[a] - x[b] * step[b]) / (x[a] - x[b])))
            longest, total = max(longest, change), total + change
    return longest if total < np.inf else np.inf


@compiled
def predict(z: Numbers, velocity: Numbers, earlier: Numbers, last_step: float, step: float) -> Numbers:
    """Extrapolate each unknown as if its velocity were an exponential, as it is near a singular twist."""
    predicted = z.copy()
    for entry in range(len(z)):
        if velocity[entry] == 0:
            continue
        change = velocity[entry] * step
        if earlier[entry] != 0:
            growth = np.log(velocity[entry] / earlier[entry]) * (step / last_step)
            rough = complex(growth)
            if abs(rough) > 1e-6 and rough.real < 2:
                change *= (np.exp(growth) - 1) / growth
        predicted[entry] += change
    return predicted
