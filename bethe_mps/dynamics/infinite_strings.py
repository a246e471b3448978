"""States with a string at infinity, which occur where Δ is the cosine of a rational multiple of π.

Their roots coincide, so the determinants cannot take them. A small twist of the right sign draws the string
in, and roots and weights are analytic in that twist. So they are extrapolated from a few twists to none.
"""

import numpy as np

from ..solver.phases import Floats
from ..solver.ring.deviations import Complexes
from ..solver.ring.takahashi import Integers
from .weighing import Source, twisted, weighed

# Chebyshev's nodes, largest first. The nearest singularity lies at a twist of order 1.
_TWISTS = 0.04 * np.cos(np.pi * (np.arange(7) + 0.5) / 14) ** 2
_ROOT_ERROR = 1e-11


def _at_zero(nodes: Floats) -> Floats:
    """The weights that give the value at 0 of the polynomial through these nodes."""
    return np.array([np.prod(1 / (1 - node / nodes[nodes != node])) for node in nodes])


def weighed_anywhere(
    source: Source, kind: Integers, targets: Floats, centres: Floats, sides: Integers
) -> tuple[Floats, Complexes, Floats]:
    """As `weighed`, where `sides` marks strings at ±∞. The two values of such a row differ by its error."""
    is_infinite = np.repeat(sides != 0, source.kinds.lengths[kind], axis=1)
    sides = np.sign(sides.sum(axis=1))
    results = weighed(source, kind, np.where(sides[:, None], np.nan, targets), centres)
    for side in set(sides.tolist()) - {0}:
        rows, samples = sides == side, []
        placed = centres[rows]
        for twist in side * _TWISTS:
            shifted = targets[rows] - twist * source.kinds.lengths[kind]
            placed, x, values = weighed(twisted(source, twist), kind, shifted, placed)
            # The roots of the string part as a root of the twist, but their mean is analytic.
            means = x.mean(axis=1, where=is_infinite[rows], keepdims=True)
            x = np.where(is_infinite[rows], means, x)
            samples.append(np.column_stack([x, values[:, 1], np.abs(np.diff(values))]))
        rough = np.tensordot(_at_zero(_TWISTS[1:]), samples[1:], 1)
        best = np.tensordot(_at_zero(_TWISTS), samples, 1)
        is_steady = abs(best - rough)[:, :-2].max(axis=1) < _ROOT_ERROR
        # Strings that go to different infinities have a mean that is no root.
        is_steady &= (abs(abs(best[:, :-2]) - 1) * is_infinite[rows]).max(axis=1) < _ROOT_ERROR
        error = abs(best - rough)[:, -2] + abs(_at_zero(_TWISTS)) @ np.real(samples)[:, :, -1]
        weights = np.maximum(0, best[:, -2].real)
        results[0][rows] = placed
        results[1][rows] = np.where(is_steady[:, None], best[:, :-2], np.nan)
        results[2][rows] = np.column_stack([weights + error, weights])
    return results
