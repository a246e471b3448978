"""A few dozen nodes in place of M roots, for the legs of the multiple sum.

A leg meets the others only through smooth functions of its root. Gaussian elimination with complete pivoting,
on samples of those functions, picks the nodes and tells how to interpolate from them to every root. It is
written out because LAPACK has no long doubles.
"""

import math
from typing import Any

import numpy as np

from . import multiple_sum
from .multiple_sum import Complexes

SAMPLES = 400
# Single terms have a pole at x = 2Δ, which cancels in their sum. Roots this near to it are never nodes,
_NEAR_POLE = 0.1
# and points on a circle round it take their place.
_DETOUR = 0.15 * np.exp(2j * np.pi * (np.arange(32) + 0.25) / 32)
_DETOUR_NODES = 10


def expected_count(delta: float, x: Complexes) -> int:
    """Roughly the nodes of a ground state. As Δ nears −1, the poles of 1/s close in on the roots."""
    narrowing = math.pi / 2 / math.acos(-delta) if -1 < delta < 0 else 1.0
    detour = _DETOUR_NODES if (abs(x - 2 * delta) < _NEAR_POLE).any() else 0
    return min(len(x), round(7 * narrowing * math.log(len(x) + 1))) + detour


def _samples(delta: float, points: Complexes, n_sites: int, generator: np.random.Generator) -> Complexes:
    """Rows of functions that a leg meets: its own factor, times one for each other leg."""
    # Where the points are sparse or s(x, x) is small, each is unlike its neighbours and is drawn more often.
    own = abs(1 + (points - 2 * delta) * points).astype(float)
    chances = 1 / np.maximum(own, 1e-3 * own.max()) + 1e-300
    chances = (chances / chances.sum() + 1 / len(points)) / 2
    sites = generator.integers(n_sites, size=(SAMPLES, 1))
    samples: Any = np.where(generator.random((SAMPLES, 1)) < 0.5, points, 2 * delta - points) ** sites
    for _ in range(n_sites - 1):
        partners = generator.choice(len(points), SAMPLES, p=chances)
        kinds = generator.random((SAMPLES, 1))
        before = multiple_sum.inverse_amplitudes(delta, points[partners], points)
        after = multiple_sum.inverse_amplitudes(delta, points, points[partners]).T
        residue = (2 * delta - 1 / points) ** generator.integers(n_sites // 2 + 1, size=(SAMPLES, 1)) / points
        factors = np.where(kinds < 0.4, before, np.where(kinds < 0.8, after, residue))
        # Two legs never share a root, so a pole there does not count.
        poles = np.flatnonzero(own[partners] < 1e-8)
        factors[poles, partners[poles]] = 0
        samples = samples * factors
    sizes = abs(samples).max(axis=1, keepdims=True)
    samples /= np.where(sizes == 0, 1, sizes)
    return samples


def compressed(
    delta: float, x: Complexes, rows: Complexes, *, tolerance: float, most: int, seed: int
) -> tuple[Complexes, Complexes] | None:
    """Nodes and rows that give the same sums as the roots and theirs, or None if `most` nodes are too few."""
    is_near = abs(x - 2 * delta) < _NEAR_POLE
    detour = 2 * delta + _DETOUR if is_near.any() else _DETOUR[:0]
    points = np.concatenate([x[is_near], x[~is_near], detour])
    original = rows
    rows = np.concatenate([rows[is_near], rows[~is_near], np.zeros((len(detour), rows.shape[1]))])
    n_barred, eliminated = int(is_near.sum()), []
    kept: list[int] = []
    rest = _samples(delta, points, rows.shape[1], np.random.default_rng(seed))
    if not np.isfinite(rest).all():
        raise np.linalg.LinAlgError("a scattering amplitude vanishes")
    while (sizes := abs(rest[:, n_barred:].astype(complex, copy=False))).max() > tolerance:
        if len(kept) == min(most, SAMPLES // 2):
            # The samples no longer span the functions with certainty, so only the roots themselves will do.
            return (x, original) if len(x) <= most and not n_barred else None
        sample, point = np.unravel_index(sizes.argmax(), sizes.shape)
        kept.append(int(point) + n_barred)
        eliminated.append(rest[sample] / rest[sample, kept[-1]])
        rest -= np.outer(rest[:, kept[-1]], eliminated[-1])
        rest[:, kept[-1]] = 0
    upper, dropped = np.array(eliminated), np.setdiff1d(np.arange(len(points)), kept)
    gained = upper[:, dropped] @ rows[dropped]
    for place in reversed(range(len(kept))):
        gained[place] -= upper[place, kept[place + 1 :]] @ gained[place + 1 :]
    return points[kept], rows[kept] + gained
