"""One-site matrix elements between eigenstates of one ring, as a single determinant at a cost of M³.

For k roots x, and k or k + 1 roots y, Slavnov's matrix has the columns

    H_ab = α_b f_a(x_b) − β_b g_a(x_b),
    f_a(z) = 1 / ((z − y_a) s(z, y_a)),      g_a(z) = 1 / ((z − y_a) s(y_a, z)),
    α_b = ± Π_{c≠b} [s(x_c, x_b) / s(x_b, x_c)] Π_c s(x_b, y_c),      β_b = Π_c s(y_c, x_b).

Up to a phase, and for the paper's `Bwf` (Kitanine, Maillet and Terras, math-ph/9807020):

    ⟨y| σ⁻_0 |x⟩ = det H, with the sign − and a last column 1/y_a,
    ⟨y| n_0 |x⟩ = det[H_ab + Π_{c≠b} s(x_c, x_b) / y_a], with the sign +, if the total momenta differ.

Strings among the y need no care. Within a string of x, one α holds 1/ε and the columns cancel to order ε.
But g_a(x_{j+1}) = −f_a(z_j) / x_{j+1}², where z_j = 2Δ − 1/x_{j+1} lies within ε_j of x_j. So subtracting
each column from the next leaves α_j [f(x_j) + ε_j r_j], where r_j is a sum of divided differences of f, and
the ε_j cancel from the product of the α_j. For n_0 the x must be real.
"""

import cmath
import math

import numpy as np

from ..runtime.elimination import eliminate
from ..runtime.jit import compiled
from ..solver.ring.deviations import (
    Complexes,
    Links,
    Ring,
    amplitude,
    amplitudes,
    log_products,
    mutual_amplitudes,
    reciprocal,
)

# Real roots of the two states that lie within this part of 1/N cancel in H.
_NEAR = 0.1


@compiled
def _near_entry(ring: Ring, x: complex, y: Complexes, a: int) -> complex:
    """H_ab / α_b for x = x_b beside y_a. Its numerator vanishes at y_a, so it is a divided difference."""
    angle, apart = cmath.phase(x * y[a].conjugate()), x - y[a]
    ratio = math.sin(ring.n_sites * angle / 2) / math.sin(angle / 2) if angle else float(ring.n_sites)
    slope = ratio * cmath.exp(0.5j * (ring.n_sites - 1) * angle) * y[a].conjugate()
    for c in range(len(y)):
        if c != a:
            onto = amplitude(ring, y[a], y[c])
            change = ring.product * y[c] * amplitude(ring, y[c], y[a]) - onto * (
                ring.product * y[c] - ring.second
            )
            change *= reciprocal(onto * amplitude(ring, y[c], x))
            slope += change + apart * slope * change
    return slope * reciprocal((1 + apart * slope) * amplitude(ring, x, y[a]))


@compiled
def log_element(
    ring: Ring, x: Complexes, linked: Links, links: Complexes, y: Complexes, in_y: Links
) -> complex:
    """ln of the determinant. `linked` and `links` are those of x, and `in_y` says which y are in strings."""
    k, n = len(x), len(y)
    forward, backward = mutual_amplitudes(ring, x, linked)
    incoming, outgoing = log_products(forward), log_products(backward)
    onto, log_betas = log_products(amplitudes(ring, y, x, True)), log_products(amplitudes(ring, y, x, False))
    # The table is the transpose of H, with each α taken out.
    table, rest, total = np.empty((n, n), np.complex128), np.empty(n, np.complex128), 0j
    for b in range(k):
        log_alpha = incoming[b] - outgoing[b] + onto[b] + 1j * math.pi * (n - k)
        total += log_alpha
        row, root, ratio = table[b], x[b], cmath.exp(log_betas[b] - log_alpha)
        if b and linked[b - 1]:
            inverse, before = reciprocal(root), x[b - 1]
            moved = before - links[b - 1] * inverse / ring.product
            for a in range(n):
                there = amplitude(ring, moved, y[a])
                slope = (there + (before - y[a]) * ring.product * y[a]) * reciprocal(
                    (before - y[a]) * amplitude(ring, before, y[a]) * (moved - y[a]) * there
                )
                rest[a] = ratio * inverse * inverse * (slope * inverse / ring.product - rest[a])
        else:
            for a in range(n):
                rest[a] = -ratio * reciprocal((root - y[a]) * amplitude(ring, y[a], root))
        for a in range(n):
            row[a] = reciprocal((root - y[a]) * amplitude(ring, root, y[a])) + links[b] * rest[a]
        if not (linked[b] or (b and linked[b - 1])):
            for a in range(n):
                apart = root - y[a]
                if (abs(apart.real) + abs(apart.imag)) * ring.n_sites < _NEAR and not in_y[a]:
                    row[a] = _near_entry(ring, root, y, a)
        if n == k:
            extra = cmath.exp(incoming[b] - log_alpha)
            for a in range(n):
                row[a] += extra * reciprocal(y[a])
    if n > k:
        for a in range(n):
            table[k, a] = reciprocal(y[a])
    return total + eliminate(table)
