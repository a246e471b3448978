"""Newton's method on the ring, whose equations are x_a^N e^{−iφ} Π_b (−s_ab / s_ba) = 1.

The links are the amplitudes s_ab between neighbours in a string, and x for one root of each string, its head.
The couplings are Δ, the twist and an exact addition to it.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb

from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import memory
from ..factors import Factors, Indices, Numbers, Point, Tree, point_at
from ..newton import System, converged, wanted_bits
from ..phases import Floats

_BYTES_PER_PAIR = 4000
_LONGEST_STEP = 0.5
# ln of the largest s_ab, against its own terms, s_ba and x_a − x_b, that makes a link.
_LINKED = -1.7 * math.log(2)


class _RingFactors(Factors):
    def table(self, *couplings: Any) -> list[list[Any]]:
        """The kinds x_a, the constant, x_a − x_b, s_ab and s_ba."""
        delta, twist, extra = couplings
        constant, shift = np.exp(-1j * (twist + extra)) * (-1) ** (self.n_roots - 1), -2 * delta
        return [[0, 1, 0, 0], [constant, 0, 0, 0], [0, 1, -1, 0], [1, 0, shift, 1], [1, shift, 0, 1]]

    def link_costs(self, point: Point) -> tuple[Indices, Floats]:
        """The x_a, and the smallest amplitudes."""
        m, delta, logs = self.n_roots, float(point.couplings[0].real), point.logs.real
        # The head is the root that moves most with the string's rapidity, so errors shrink along the links.
        costs = np.full(len(logs), np.inf)
        log_x = np.clip(logs[:m], -700, 700) + 1j * point.logs[:m].imag
        costs[:m] = _LINKED + 1 / (2 + np.log1p(abs(np.cosh(log_x) - delta)))
        if delta != 0:
            gaps, *both = logs[2 * m :].reshape(3, -1)
            amplitudes, pairs = np.array(both), self.kinds > 2
            # At large |Δ| only x_a − x_b tells neighbours from other outer members of a string.
            rivals = np.minimum(amplitudes[::-1], gaps - math.log(max(1, 2 * abs(delta) - 1)))
            smallness = np.maximum(point.sizes[pairs], (amplitudes - rivals).ravel())
            costs[pairs] = np.where(smallness < _LINKED, smallness, np.inf)
        useful = np.flatnonzero(costs < np.inf)
        return useful, np.array([costs[useful]] * 2)

    def cancellation(self, point: Point) -> float:
        sizes = point.sizes.copy()
        sizes[point.tree.links] = 0
        return float(-sizes.min()) if point.values[sizes.argmin()] != 0 else math.inf

    def damping(self, point: Point, step: Numbers, change: Numbers) -> float:
        return _LONGEST_STEP / max(float(abs(change).max()), _LONGEST_STEP)


@lru_cache(maxsize=8)
def _factors_of(n_sites: int, m: int, *, is_free: bool) -> Factors:
    """At Δ = 0 the amplitudes cancel from the equations, even where they vanish."""
    powers, n_paired = np.array([[n_sites, 1, 0, 1, -1], [0, 0, 0, -1, 1]]), 1 if is_free else 3
    a, b = np.triu_indices(m, 1)
    kinds = np.repeat(np.arange(2 + n_paired), [m, m] + [len(a)] * n_paired)
    first = np.concatenate([np.arange(m)] * 2 + [a] * n_paired)
    second = np.concatenate([np.full(2 * m, m)] + [b] * n_paired)
    return _RingFactors(n_sites, m, kinds, first, second, powers[:, kinds])


@np.errstate(all="ignore")
def refined(
    h: Hamiltonian, x: Balls, *, extra_twist: Any = 0, pinned: int | None = None, more_bits: int = 0
) -> Roots | None:
    """The regular solution of the Bethe equations to which Newton's method leads from `x`.

    Parameters
    ----------
    x
        Approximate x_a = exp(ip_a): finite, distinct and not zero. Strings may be ideal, with s_ab = 0.
    extra_twist
        A float or a flint number of any smallness, which is added to the twist exactly.
    pinned
        The index of a root that stays where it is. The equation for its string's centre is then left out.
    more_bits
        Further digits, for a Jacobian that is nearly singular.

    Returns
    -------
    Roots or None
        Exact values of x in the order given, with every s_ab and x_a − x_b right to 160 bits or more. None if
        the method fails, or leads to equal roots or a singular Jacobian. The caller judges how far they
        moved.
    """
    x = extended.midpoints(extended.balls(x))
    if len(x) == 0:
        return Roots(np.empty(0), "momenta", h.delta)
    if not all(value.is_finite() and value != 0 for value in x):
        return None
    memory.require(_BYTES_PER_PAIR * len(x) ** 2, f"refining {len(x)} complex roots", "use fewer magnons")
    factors, extra = _factors_of(h.n_sites, len(x), is_free=h.delta == 0), extended.ball(extra_twist)
    if extra != 0:
        more_bits += 2 * max(0, -extended.exponent(extra))
    least = wanted_bits(factors) + more_bits
    point = point_at(factors, (acb(h.delta), acb(h.twist), extra), x, 2 * least)
    if (start := _start(point, x, pinned, 4 * least)) is None:
        return None
    found = converged(*start, n_long_steps=56, more_bits=more_bits, pinned=pinned, most_lost=4 * least)
    return None if found is None else _exact_roots(h, *found, least)


def _string_sums(values: Balls, tree: Tree) -> Balls:
    """For each root, the sum of the values (or rows) of itself and of all the roots that follow from it."""
    sums = values.copy()
    for child, parent in zip(tree.children[::-1], tree.parents[::-1], strict=True):
        if parent < len(sums):
            sums[parent] = sums[parent] + sums[child]
    return sums


def _start(point: Point, x: Balls, pinned: int | None, bits: int) -> tuple[Point, Balls] | None:
    """A point and its coordinates, with each link that is far off at the amplitude its equation predicts."""
    f, tree, m = point.factors, point.tree, len(x)
    with extended.precision(bits):
        z = point.coordinates()
        if (tree.parents == m).all():
            return point, z
        system = System(point, point.couplings, bits)
        errors, _, _, by_links = system.linearised(z)
        errors, n_pairs = _string_sums(errors, tree), m * (m - 1) // 2
        for i, (link, child) in enumerate(zip(tree.links, tree.children, strict=True)):
            if link >= m and abs(errors[child]) > 1:
                z[i] -= errors[child] * int(by_links[child, i])
                reverse = link + (n_pairs if f.kinds[link] == 3 else -n_pairs)
                largest = min(point.log_terms[:, link].real.max(), point.logs[reverse].real) - math.log(8)
                z[i] = (z[i] - max(0, float(z[i].real) - largest)).mid()
        # Each string keeps its total momentum, which selects the solution.
        free = [
            i
            for i in np.flatnonzero(tree.parents == m).tolist()
            if pinned is None or tree.links[i] != tree.heads[pinned]
        ]
        for _ in range(3):
            drift = _string_sums(np.log(system.roots(z)[:m] / x), tree)
            slopes = _string_sums(system.root_slopes(z), tree)
            for i, head in zip(free, tree.links[free], strict=True):
                if abs(shift := drift[head] / slopes[head, i]) < _LONGEST_STEP:
                    z[i] = (z[i] - shift).mid()
        point = system.point(z)
        return (point, point.coordinates()) if np.isfinite(point.logs).all() else None


def _exact_roots(h: Hamiltonian, point: Point, z: Balls, least: int) -> Roots:
    """Values of x that are long enough to carry each link's amplitude to over `least` digits of its own."""
    f, links = point.factors, point.tree.links
    depth = math.ceil(-point.logs[links[links >= len(z)]].real.min(initial=0) / math.log(2))
    memory.require(8 * len(z) ** 2 * depth, f"roots of {depth} binary digits", "use a shorter chain")
    with extended.precision(bits := least + 2 * math.ceil(point.lost_bits) + 128):
        values = extended.midpoints(np.exp(z))
    with extended.precision(bits + depth):
        # The twist is in no link, and its phase would be slow at this precision.
        x = f.roots(f.coefficients((point.couplings[0], acb(0), acb(0)), in_balls=True), point.tree, values)
        return Roots(x[:-1], "x", h.delta)
