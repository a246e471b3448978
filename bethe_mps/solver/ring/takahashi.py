"""The Bethe–Takahashi equations, which label states by quantum numbers and place their ideal strings.

A *kind* is a length n and a line of centres: the real rapidities or, for |Δ| < 1, those with Im λ = π/2. A
centre is given by the κ = π − p that one magnon would have at its real part. With g = (1 − Δ)/(1 + Δ),

    N θ_t(κ_a, 0) − Σ_b Θ_tu(κ_a, κ_b) + n φ = 2π I_a,      Θ = θ_{|n−m|} + 2 θ_{|n−m|+2} + … + θ_{n+m},
    θ_j = 2 arctan(c_j Y / X),
    Y = sin((κ_a − κ_b)/2),      X = cos(κ_a/2) cos(κ_b/2) − g sin(κ_a/2) sin(κ_b/2).

For Δ = cos γ, T_j = tan(jγ/2) / tan(γ/2) is rational in Δ. Then c_j is 1/T_j between centres on one line, and
−g T_j between the two lines, where a constant π is left out. Δ is above −1. Labels are the integers 2I.
"""

import math
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...runtime.elimination import eliminate
from ...runtime.jit import compiled
from ..phases import Floats

Integers = NDArray[np.int64]

# A phase with a larger c is a step of 2π, and is left out.
_STEEPEST = 1e9
# How far a centre may pass the end of its line, where a real root goes on along the other.
_BEYOND = 0.01
_MOST_STEPS = 40
_LONGEST_STEP = 0.4
# In units of the spacing of levels. Convergence is quadratic, and the true equations are solved afterwards.
_LAST_STEP = 2e-3


class Kinds(NamedTuple):
    """The kinds of string that one Δ allows. The last index of a phase's tables runs over its terms θ_j.

    In `slopes`, `counts` and `shifts`, a last partner stands for a site of the chain.
    """

    g: float
    lengths: Integers
    is_outer: NDArray[np.bool_]
    #: Whether only a full sea can bind the kind, and then only near the ends of its line.
    is_marginal: NDArray[np.bool_]
    #: T_j as a numerator and a denominator, for j = 0, 1, …
    tangents: Floats
    slopes: Floats
    counts: Floats
    #: How many times π has been left out of the phase.
    shifts: Integers


def kinds_of(delta: float, longest: int) -> Kinds:
    """The strings of up to `longest` roots that Takahashi and Suzuki's condition admits, by length.

    Pairs are admitted on both lines, since a full sea can bind a pair that the vacuum would not.
    """
    g = (1 - delta) / (1 + delta)
    tangents = [(0.0, 1.0)]
    for _ in range(2 * longest):
        above, below = tangents[-1][0] + tangents[-1][1], tangents[-1][1] - g * tangents[-1][0]
        tangents.append((above / math.hypot(above, below), below / math.hypot(above, below)))
    if delta < 1:
        sines = [math.sin(j * math.acos(delta)) / math.sqrt(1 - delta**2) for j in range(longest)]
        is_bound = {
            (n, sign < 0): all(sign * sines[j] * sines[n - j] > 1e-9 for j in range(1, n))
            for n, sign in product(range(1, longest + 1), (1, -1))
        }
    else:
        is_bound = {(n, False): True for n in range(1, longest + 1)}
    kinds = [kind for kind in is_bound if is_bound[kind] or kind[0] == 2]
    slopes, counts = np.zeros((2, len(kinds), len(kinds) + 1, longest + 1))
    shifts = np.zeros(slopes.shape[:2], dtype=np.int64)
    for (t, (n, outer)), (u, (m, other)) in product(enumerate(kinds), enumerate([*kinds, (0, False)])):
        for term, j in enumerate(j for j in range(n + m, abs(n - m) - 1, -2) if j):
            count = 1 if j in (n + m, abs(n - m)) else 2
            above, below = tangents[j][::-1] if outer == other else (-g * tangents[j][0], tangents[j][1])
            is_step = abs(above) > _STEEPEST * abs(below)
            # Each factor of the equations is −exp(−iθ_j), and its sign counts as a π too.
            shifts[t, u] += count * (1 + (outer != other) + is_step)
            if not is_step:
                slopes[t, u, term], counts[t, u, term] = above / below, count
    lengths, is_outer = map(np.array, zip(*kinds, strict=True))
    is_marginal = is_outer & ~np.array([is_bound[kind] for kind in kinds])
    return Kinds(g, lengths, is_outer, is_marginal, np.array(tangents), slopes, counts, shifts)


def label_limits(kinds: Kinds, n_sites: int, content: Integers) -> tuple[Floats, Integers]:
    """For each kind among `content` strings, the 2I at the end of its line (at φ = 0), and its parity."""
    partners = np.column_stack(
        [np.eye(len(content), dtype=np.int64) - content, np.full(len(content), n_sites)]
    )
    ends = 2 * np.arctan2(kinds.slopes, math.sqrt(max(0.0, kinds.g))) / np.pi
    return ((kinds.counts * ends).sum(axis=2) * partners).sum(axis=1), (kinds.shifts * partners).sum(
        axis=1
    ) % 2


@compiled
def counting(kinds: Kinds, n_sites: int, kind: Integers, centres: Floats, table: Floats) -> None:
    """Fill an n × (n + 1) table with the Jacobian of the left sides, less nφ, and then with those sides."""
    n, g, site = len(centres), kinds.g, len(kinds.lengths)
    sines, cosines = np.zeros(n + 1), np.ones(n + 1)
    for a in range(n):
        sines[a], cosines[a] = math.sin(centres[a] / 2), math.cos(centres[a] / 2)
    table[:, :] = 0
    for a in range(n):
        own = cosines[a] ** 2 - g * sines[a] ** 2
        for b in range(a + 1, n + 1):
            t, u, apart, n_terms = kind[a], site, centres[a], 1
            if b < n:
                u, apart = kind[b], centres[a] - centres[b]
                n_terms = min(kinds.lengths[t], kinds.lengths[u]) + 1
            y = sines[a] * cosines[b] - cosines[a] * sines[b]
            x = cosines[a] * cosines[b] - g * sines[a] * sines[b]
            phase = slope = 0.0
            for term in range(n_terms):
                count, c = kinds.counts[t, u, term], kinds.slopes[t, u, term]
                if count > 0:
                    angle = 2 * (math.atan(c * y / x) if x > 0 else math.atan2(c * y, x))
                    if g <= 0:
                        angle += math.tau * np.rint((apart - angle) / math.tau)
                    phase += count * angle
                    slope += count * c / (x * x + (c * y) ** 2)
            if b == n:
                table[a, a] += n_sites * slope
                table[a, n] += n_sites * phase
            else:
                table[a, b], table[b, a] = slope * own, slope * (cosines[b] ** 2 - g * sines[b] ** 2)
                table[a, a] -= table[b, a]
                table[b, b] -= table[a, b]
                table[a, n] -= phase
                table[b, n] += phase


@compiled
def solve_centres(
    kinds: Kinds, n_sites: int, kind: Integers, targets: Floats, centres: Floats, settled: float
) -> bool:
    """Move `centres` to where the left sides are `targets` = 2π I − nφ, and say whether that succeeded.

    A full sea cancels the term in N for every other kind, whose equations then have long flat stretches. So
    those kinds wait while the squared mismatch of the sea is above `settled`, and steps that turn back
    are halved.
    """
    n, end = len(centres), 2 * math.atan(kinds.g**-0.5) + _BEYOND if kinds.g > 0 else math.inf
    table, previous, radius, n_stuck = np.empty((n, n + 1)), np.zeros(n), _LONGEST_STEP, 0
    for _ in range(_MOST_STEPS):
        counting(kinds, n_sites, kind, centres, table)
        of_sea = longest = onward = 0.0
        for a in range(n):
            table[a, n] -= targets[a]
            of_sea += table[a, n] ** 2 * (kind[a] == 0)
        for a in range(n):
            if of_sea > settled and kind[a]:
                table[a, :] = 0
                table[a, a] = 1
        if not math.isfinite(eliminate(table).real + of_sea):
            return False
        for a in range(n):
            longest, onward = max(longest, abs(table[a, n])), onward + table[a, n] * previous[a]
        if longest > radius:
            radius = radius / 2 if onward < 0 else min(_LONGEST_STEP, 1.3 * radius)
        for a in range(n):
            if of_sea <= settled or not kind[a]:
                previous[a] = table[a, n] / max(1.0, longest / radius)
                centres[a] -= previous[a]
                if abs(centres[a]) > end:
                    centres[a], n_stuck = math.copysign(end, centres[a]), n_stuck + 1
        if of_sea <= settled and longest * n_sites < math.tau * _LAST_STEP:
            return True
        if n_stuck > 3:
            return False
    return False


@compiled
def ideal_roots(kinds: Kinds, kind: Integers, centres: Floats, x: NDArray[Any]) -> None:
    """Fill `x` with the roots of each string in turn, so that s(x_j, x_{j+1}) = 0 within a string."""
    index = 0
    for a in range(len(centres)):
        sine, cosine, length = math.sin(centres[a] / 2), math.cos(centres[a] / 2), kinds.lengths[kind[a]]
        if kinds.is_outer[kind[a]]:
            sine, cosine = cosine, kinds.g * sine
        for height in range(length - 1, -length, -2):
            above, below = np.sign(height) * kinds.tangents[abs(height), 0], kinds.tangents[abs(height), 1]
            top, bottom = (
                complex(sine * below, cosine * above),
                complex(cosine * below, kinds.g * sine * above),
            )
            x[index] = (top + 1j * bottom) / (top - 1j * bottom) if top != 1j * bottom else math.nan
            index += 1


def centres_of(kinds: Kinds, k: Floats) -> tuple[Integers, Floats]:
    """The kinds and the centres of real roots k = π − p."""
    tangents = np.tan(k / 2)
    is_outer = kinds.g * tangents**2 > 1
    tangents[is_outer] = 1 / (kinds.g * tangents[is_outer])
    return is_outer.astype(np.int64), 2 * np.arctan(tangents)
