"""The Bethe equations with the true deviations of strings, linearised in doubles and compiled.

Neighbours in a string are *linked*: their ε_j = s(x_j, x_{j+1}) may be far below the rounding of the roots.
Let B_a = x_a^N e^{−iφ} Π_b (−s_ab / s_ba) with the links left out. The equations of a string of n roots are

    s(x_j, x_{j+1}) = 1 / (B_1 ⋯ B_j)   for j < n,          B_1 ⋯ B_n = 1.

The right side gives ε_j to a relative accuracy, and nothing is divided by it. The determinant of these
equations' Jacobian in ln x is Gaudin's times Π ε_j, so the squared norm is that times the s_ab that are
not links.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...runtime.elimination import eliminate
from ...runtime.jit import compiled, inlined

Complexes = NDArray[np.complex128]
Links = NDArray[np.bool_]


class Ring(NamedTuple):
    """A ring whose s(a, b) is `constant` + `product` · ab − `second` · b."""

    n_sites: int
    twist: float
    constant: float
    product: float
    second: float


def ring_of(n_sites: int, delta: float, twist: float, x: Complexes) -> Ring:
    """Normalised results do not notice a factor in s, and at Δ = 0 they are those of s = 1.

    The factor makes the |s_ab| of the real roots `x` about 1, so that sums of logarithms keep their digits.
    """
    twist, scale = cmath.phase(cmath.exp(1j * twist)), max(1.0, abs(delta))
    if delta == 0:
        return Ring(n_sites, twist, 1.0, 0.0, 0.0)
    sizes = abs((1 + x[:, None] * x) / scale - 2 * (delta / scale) * x)
    scale *= math.exp(np.log(sizes.clip(1e-3)).mean()) if len(x) > 1 else 1
    return Ring(n_sites, twist, 1 / scale, 1 / scale, 2 * (delta / scale))


@inlined
def amplitude(ring: Ring, a: complex, b: complex) -> complex:
    """s(a, b)."""
    inner = complex(ring.product * a.real - ring.second, ring.product * a.imag) * b
    return complex(ring.constant + inner.real, inner.imag)


@inlined
def reciprocal(z: complex) -> complex:
    """1/z, which is NaN and not an exception at z = 0."""
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@compiled
def amplitudes(ring: Ring, first: Complexes, second: Complexes, swapped: bool) -> Complexes:
    """The table of s(first_a, second_b), or of s(second_b, first_a)."""
    table = np.empty((len(first), len(second)), dtype=np.complex128)
    for a in range(len(first)):
        row, root = table[a], first[a]
        for b in range(len(second)):
            row[b] = amplitude(ring, second[b], root) if swapped else amplitude(ring, root, second[b])
    return table


@compiled
def log_products(table: Complexes) -> Complexes:
    """The logarithm of the product of each column."""
    products, logarithms = np.ones(table.shape[1], np.complex128), np.zeros(table.shape[1], np.complex128)
    for a in range(len(table)):
        row = table[a]
        for b in range(len(row)):
            products[b] *= row[b]
        if a % 8 == 7 or a == len(table) - 1:
            for b in range(len(row)):
                if a == len(table) - 1 or not 1e-100 < abs(products[b].real) + abs(products[b].imag) < 1e100:
                    logarithms[b] += complex(math.log(abs(products[b])), cmath.phase(products[b]))
                    products[b] = 1
    return logarithms


@compiled
def mutual_amplitudes(ring: Ring, x: Complexes, linked: Links) -> tuple[Complexes, Complexes]:
    """s_ab and its transpose, with 1 on the diagonal and for each link. `linked[a]` joins a to a + 1."""
    table, transposed = amplitudes(ring, x, x, False), amplitudes(ring, x, x, True)
    for a in range(len(x)):
        table[a, a] = transposed[a, a] = 1
        if linked[a]:
            table[a, a + 1] = transposed[a + 1, a] = 1
    return table, transposed


@compiled
def linearise(ring: Ring, x: Complexes, linked: Links, links: Complexes, step: Complexes) -> float:
    """ln ‖Ψ‖² at `x`. It also fills in the ε_j, and Newton's `step`, which is to be taken off ln x."""
    n = len(x)
    forward, backward = mutual_amplitudes(ring, x, linked)
    incoming, outgoing = log_products(forward), log_products(backward)
    table: Any = np.empty((n, n + 1), np.complex128)
    sums = np.zeros(n, np.complex128)
    for a in range(n):
        row, scaled = table[a], ring.product * x[a]
        for b in range(n):
            row[b] = (
                1 - ring.constant * reciprocal(forward[a, b]) - scaled * x[b] * reciprocal(backward[a, b])
            )
        row[a] = 0
        if linked[a]:
            row[a + 1] = -scaled * x[a + 1] * reciprocal(backward[a, a + 1])
        if a and linked[a - 1]:
            row[a - 1] = 1 - ring.constant * reciprocal(forward[a, a - 1])
        for b in range(n):
            sums[b] += row[b]
    log_squared_norm = 0.0
    for a in range(n):
        log_squared_norm += incoming[a].real
        table[a, a] = ring.n_sites - sums[a]
        power = ring.n_sites * complex(math.log(abs(x[a])), cmath.phase(x[a]))
        table[a, n] = power + outgoing[a] - incoming[a] + 1j * (math.pi * ((n - 1) % 2) - ring.twist)
        if a and linked[a - 1]:
            for b in range(n + 1):
                table[a, b] += table[a - 1, b]
    for a in range(n):
        total = table[a, n]
        if linked[a]:
            links[a] = cmath.exp(-total)
            for b in range(n):
                table[a, b] *= links[a]
            table[a, a] += ring.product * x[a] * x[a + 1]
            table[a, a + 1] += amplitude(ring, x[a], x[a + 1]) - ring.constant
            table[a, n] = amplitude(ring, x[a], x[a + 1]) - links[a]
        else:
            links[a] = 1
            table[a, n] = total - 1j * math.tau * np.rint(total.imag / math.tau)
    log_squared_norm += eliminate(table).real
    for a in range(n):
        step[a] = table[a, n]
    return log_squared_norm
