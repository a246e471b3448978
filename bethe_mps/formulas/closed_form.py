"""The two-point functions of a ring's eigenstate in closed form, with a bra that is twisted by β = 2α.

Λ's transfer matrix is triangular. Once the bra's roots y differ from the ket's x it has no Jordan blocks, and
its powers are sums over a subset S of the x and a subset T of the y, with complements C and D. Write H(S|T)
for the determinant of `subset_determinants` with the factor ±e^α, H for that of all roots with e^β, X_S and
Y_T for products of roots, w(S|T) = X_S / Y_T, and

    c = ± e^{α|S|} Π s(x_C, x_S) Π s(y_T, y_D) / H,

with the signs of the two shuffles. Then, for 0 < r < N and as β tends to 0,

    ⟨n_0 n_r⟩ = e^{−α(1 + (M−2) r/N)} Σ c H(S|T) H(C|D) (w(S|T) − 1) (w(C|D) − 1) w(C|D)^r / (e^α − 1)²,
    ⟨σ⁻_0 σ⁺_r⟩ = e^{−α(M−1) r/N} Σ c H(S|T) H(1/D | 1/C) X_C^{|C|−2} Y_D^{|D|−2} w(C|D)^r.

The first sum has 0 < |S| = |T| < M, and the second |T| = |S| + 1. Since w^r is a factor of the ket times one
of the bra, the sum at many r is a matrix product.
"""

import cmath
import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import PrecisionError
from ..solver.phases import Floats
from ..solver.ring.deviations import Complexes, Ring
from .subset_determinants import Tables, determinants

Subsets = NDArray[np.int64]

# The subsets of the ket in one part of the work, and those of the bra in one tile of it.
_PART, _TILE = 256, 256
_MOST_STEPS = 20


class Ket(NamedTuple):
    """Real roots x_a = `centre` · exp(i `angles`_a), and the differences of their angles to all digits."""

    ring: Ring
    centre: complex
    angles: Floats
    differences: Floats


class Twisted(NamedTuple):
    """A ket and its twisted bra: ln y − ln x, the tables of both determinants, and 1/H."""

    ket: Ket
    beta: complex
    moves: Complexes
    tables: Tables
    inverse_tables: Tables
    scale: complex


def _s(ring: Ring, first: Complexes, second: Complexes) -> Complexes:
    return ring.constant + (ring.product * first[:, None] - ring.second) * second


def _mutual(ring: Ring, x: Complexes) -> Complexes:
    table = _s(ring, x, x)
    np.fill_diagonal(table, 1)
    return table


def _moves(ring: Ring, x: Complexes, beta: complex) -> Complexes:
    """Solve N ln(y_a/x_a) + Σ_b ln[S(y_a, y_b) / S(x_a, x_b)] + β = 0, where S_ab = s_ab / s_ba."""
    moves, before = np.zeros(len(x), dtype=complex), _mutual(ring, x)
    for _ in range(_MOST_STEPS):
        y = x * np.exp(moves)
        s = _mutual(ring, y)
        jacobian = 1 - ring.constant / s - ring.product * np.outer(y, y) / s.T
        np.fill_diagonal(jacobian, 0)
        np.fill_diagonal(jacobian, ring.n_sites - jacobian.sum(axis=0))
        mismatch = ring.n_sites * moves + np.log(s * before.T / (s.T * before)).sum(axis=1) + beta
        if not np.isfinite(jacobian).all() or not np.linalg.slogdet(jacobian)[0]:
            break
        moves -= (step := np.linalg.solve(jacobian, mismatch))
        if ring.n_sites * abs(step).max() < 1e-10:
            return moves
    raise PrecisionError("the roots of this state cannot be followed to a complex twist: move Δ a little")


def _tables(ring: Ring, x: Complexes, y: Complexes, apart: Complexes, factor: complex) -> Tables:
    """`apart` is x_b − y_a. Each column of H is divided by N, which keeps determinants of order 1."""
    onto, from_, mutual = _s(ring, x, y), _s(ring, y, x).T, _mutual(ring, x)
    parts = (
        mutual.T / mutual,
        onto,
        from_,
        1 / (ring.n_sites * apart * onto),
        1 / (ring.n_sites * apart * from_),
    )
    return Tables._make([complex(factor), *map(np.ascontiguousarray, parts), 1 / y])


def twisted(ket: Ket, beta: complex, *, is_density: bool) -> Twisted:
    """Follow the roots to the twist β."""
    ring, x = ket.ring, ket.centre * np.exp(1j * ket.angles)
    moves = _moves(ring, x, beta)
    y, factor = x * np.exp(moves), cmath.exp(beta / 2) * (1 if is_density else -1)
    apart = y * np.expm1(1j * ket.differences - moves)
    t = _tables(ring, x, y, apart, factor)
    onto = cmath.exp(beta) * (t.ratios * t.onto).prod(axis=1, keepdims=True)
    whole = np.linalg.det(onto * t.f - t.from_.prod(axis=1, keepdims=True) * t.g)
    return Twisted(
        ket, beta, moves, t, _tables(ring, 1 / y, 1 / x, apart.T / np.outer(y, x), factor), 1 / whole
    )


@lru_cache(maxsize=64)
def _subsets(n_roots: int, size: int) -> tuple[Subsets, Subsets]:
    """The subsets of one size, in an order that begins with those that hold root 0, and their complements."""
    listed = (list(combinations(range(n_roots), count)) for count in (size, n_roots - size))
    subsets, others = (
        np.array(rows, dtype=np.int64).reshape(len(rows), -1 if rows[0] else 0) for rows in listed
    )
    return subsets, others[::-1].copy()


def parts(n_roots: int, *, is_density: bool) -> list[tuple[int, int, int]]:
    """The size and the range of the ket's subsets in each part of the sum, the longest parts first.

    A term of the density shares its determinants with that of the complements, so half of them are listed.
    """
    found = []
    for size in range(1, n_roots // 2 + 1) if is_density else range(n_roots):
        count = math.comb(n_roots, size) // (2 if is_density and 2 * size == n_roots else 1)
        step = -(-count // -(-count // _PART))
        found += [(size, start, min(count, start + step)) for start in range(0, count, step)]
    return sorted(found, key=lambda part: (part[1] - part[2]) * math.comb(n_roots, part[0]))


def _factors(
    amplitudes: Complexes, first: Subsets, second: Subsets, powers: Complexes, rest: Subsets
) -> Complexes:
    """For each subset and distance, Π s(first, second) Π_rest powers, with the sign of the shuffle."""
    signs = 1 - 2 * ((rest.sum(axis=1) - math.comb(rest.shape[1], 2)) % 2)
    table = np.empty((len(rest), powers.shape[1]), dtype=complex)
    table[:] = (signs * amplitudes[first[:, :, None], second[:, None, :]].prod(axis=(1, 2)))[:, None]
    for roots in rest.T:
        table *= powers[roots]
    return table


def summed(bra: Twisted, distances: Floats, is_density: bool, size: int, start: int, stop: int) -> Complexes:
    """One part of the sum at these distances. That of σ⁻σ⁺ lacks a factor `centre`^r."""
    (ring, centre, angles, _), alpha = bra.ket, bra.beta / 2
    n_roots, logs_x, logs_y = len(angles), 1j * angles, 1j * angles + bra.moves
    x, y = centre * np.exp(logs_x), centre * np.exp(logs_y)
    of_x, of_y = _s(ring, x, x), _s(ring, y, y)
    ket_powers, bra_powers = np.exp(np.outer(logs_x, distances)), np.exp(-np.outer(logs_y, distances))
    s, c = (subsets[start:stop] for subsets in _subsets(n_roots, size))
    left = _factors(of_x, c, s, ket_powers, c) * cmath.exp(alpha * size)
    if is_density:
        left = np.hstack([left, _factors(of_x, s, c, ket_powers, s) * cmath.exp(alpha * (n_roots - size))])
    else:
        left *= (x[c].prod(axis=1) ** (c.shape[1] - 2))[:, None]
    total = np.zeros(left.shape, dtype=complex)
    bras, others = _subsets(n_roots, size + (not is_density))
    for first in range(0, len(bras), _TILE):
        t, d = bras[first : first + _TILE], others[first : first + _TILE]
        terms, right = determinants(bra.tables, s, t), _factors(of_y, t, d, bra_powers, d)
        if is_density:
            terms *= determinants(bra.tables, c, d)
            for kets, rows in (s, t), (c, d):
                terms *= np.expm1(logs_x[kets].sum(axis=1))[:, None] - np.expm1(logs_y[rows].sum(axis=1))
            right = np.hstack([right, _factors(of_y, d, t, bra_powers, t)])
        else:
            terms *= determinants(bra.inverse_tables, d, c).T
            right *= (y[d].prod(axis=1) ** (d.shape[1] - 2))[:, None]
        total += terms @ right
    values = (left * total).sum(axis=0).reshape(-1, len(distances)).sum(axis=0) * bra.scale
    along = distances / ring.n_sites
    if is_density:
        return values * np.exp(-alpha * (1 + (n_roots - 2) * along) - logs_y.sum()) / np.expm1(alpha) ** 2
    return values * np.exp(-alpha * (n_roots - 1) * along) / ring.n_sites
