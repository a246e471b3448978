"""Newton's method for complex roots, at a precision that it raises by itself.

The equations are ln(x_a^N e^{−iφ} Π_b (−s_ab / s_ba)) = 0 modulo 2πi, in the coordinates of `links`. Those of
a string are summed, from each root outwards: the sum over the whole string is free of the tiny amplitudes and
fixes its centre, and each other sum holds one tiny amplitude, which it fixes by a factor at each step.
"""

import math
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb

from ..model import extended
from ..model.extended import Balls
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..runtime import memory
from . import links as linking
from .links import Link

_SPARE_BITS = 160
_BYTES_PER_PAIR = 4000
_MOST_STEPS = 60
# Steps longer than this choose the links afresh. Shorter ones must shrink quadratically, or nearly.
_SETTLED = -20
_MOST_SLOW_STEPS = 8
_LONGEST_STEP = 0.5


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
    if not _is_usable(x):
        return None
    memory.require(_BYTES_PER_PAIR * len(x) ** 2, f"refining {len(x)} complex roots", "use fewer magnons")
    extra = extended.ball(extra_twist)
    least = _SPARE_BITS + more_bits + 2 * h.n_sites.bit_length()
    if extra != 0:
        least += 2 * max(0, -extended.exponent(extra))
    with extended.precision(2 * least + max(value.bits() for value in x)):
        links = linking.find_links(h.delta, x)
        given = linking.coordinates_of(h.delta, x, links)
    with extended.precision(4 * least):
        z = _start(h, x, given, links, extra, pinned)
    found = None if z is None else _iterate(h, z, links, extra, least, pinned)
    return None if found is None else _exact_roots(h, *found)


def _is_usable(values: Balls) -> bool:
    return all(value.is_finite() and value != 0 for value in values)


def _amplitudes(h: Hamiltonian, x: Balls, z: Balls, links: list[Link]) -> Balls:
    # At Δ = 0 the amplitudes cancel from the equations, even where they vanish.
    s = linking.amplitudes(h.delta, x) if h.delta else np.full((len(x), len(x)), acb(1))
    for link in links:
        s[link.a, link.b] = z[link.child]
    return s


def _mismatch(h: Hamiltonian, x: Balls, s: Balls, links: list[Link], extra: acb) -> Balls:
    """The logarithms of the summed equations, each on its principal branch."""
    constant = (acb(0, -1) * (extra + h.twist)).exp() * (-1) ** (len(x) - 1)
    factors = extended.balls(value**h.n_sites for value in x) * s.prod(axis=1) / s.prod(axis=0) * constant
    for link in reversed(links):
        factors[link.parent] *= factors[link.child]
    return extended.balls(factor.mid().log() if factor.is_finite() else factor for factor in factors)


def _start(
    h: Hamiltonian, x: Balls, z: Balls, links: list[Link], extra: acb, pinned: int | None
) -> Balls | None:
    """Coordinates in which each link that is far off has the amplitude that its own equation predicts."""
    if not links:
        return z
    terms = linking.term_sizes(h.delta, x)
    for link in links:
        if z[link.child] == 0:
            z[link.child] = acb(2) ** -64
    s = _amplitudes(h, x, z, links)
    errors = _mismatch(h, x, s, links, extra)
    if not all(error.is_finite() for error in errors):
        return None
    for link in links:
        if abs(errors[link.child]) > 1:
            predicted = z[link.child] * (errors[link.child] * (-1 if link.child == link.a else 1)).exp()
            largest = min(terms[link.a, link.b], extended.log2_abs(s[link.b, link.a])) - 3
            excess = max(0, extended.log2_abs(predicted) - largest)
            z[link.child] = (predicted * arb(2) ** -excess).mid()
    # Each string keeps its total momentum, which selects the solution.
    heads = sorted(set(range(len(x))) - {link.child for link in links} - {linking.head_of(pinned, links)})
    for _ in range(3):
        moved = linking.roots_of(h.delta, z, links)
        if not _is_usable(moved):
            return None
        drift = linking.subtree_sums(np.log(moved / x), links)
        slopes = linking.subtree_sums(linking.root_slopes(moved, z, links), links)
        for head in heads:
            if abs(shift := drift[head] / slopes[head, head]) < _LONGEST_STEP:
                z[head] = (z[head] * (-shift).exp()).mid()
    return z


def _step(
    h: Hamiltonian, x: Balls, z: Balls, links: list[Link], extra: acb, pinned: int | None
) -> tuple[Balls, float] | None:
    """Newton's step in ln z, and the largest change of a ln x that it predicts."""
    s = _amplitudes(h, x, z, links)
    inverse = 1 / s if h.delta else s * 0
    by_first, by_second = np.outer(x, x) * inverse, (s - 1) * inverse
    np.fill_diagonal(by_first, acb(0))
    for link in links:
        by_first[link.a, link.b] = by_second[link.a, link.b] = acb(0)
    by_roots = by_second - by_first.T
    np.fill_diagonal(by_roots, by_first.sum(axis=1) - by_second.sum(axis=0) + h.n_sites)
    slopes = acb_mat(linking.root_slopes(x, z, links).tolist())
    jacobian = acb_mat(linking.subtree_sums(by_roots, links).tolist()) * slopes
    for link in links:
        jacobian[link.child, link.child] += 1 if link.child == link.a else -1
    errors = _mismatch(h, x, s, links, extra)
    if (head := linking.head_of(pinned, links)) is not None:
        errors[head] = acb(0)
        for column in range(len(x)):
            jacobian[head, column] = slopes[pinned, column]
    if not all(value.is_finite() for value in [*errors, *jacobian.entries()]):
        return None
    step = jacobian.mid().solve(acb_mat(len(x), 1, list(-errors)).mid(), nonstop=True, algorithm="approx")
    change = float(abs(extended.to_complex(extended.balls((slopes * step).entries()))).max())
    return (extended.balls(step.entries()), change) if math.isfinite(change) else None


def _lost_bits(h: Hamiltonian, x: Balls, z: Balls, links: list[Link]) -> float:
    """The digits that cancel in the amplitudes which are not links, and in the differences of the roots."""
    size = linking.sizes(x)
    gaps = linking.sizes(x[:, None] - x) - size
    np.fill_diagonal(gaps, 0)
    cancelled = linking.term_sizes(h.delta, x) - linking.sizes(_amplitudes(h, x, z, links))
    for link in links:
        cancelled[link.a, link.b] = 0
    return float(max(0, -gaps.min(), cancelled.max(), abs(size).max()))


def _iterate(
    h: Hamiltonian, z: Balls, links: list[Link], extra: acb, least: int, pinned: int | None
) -> tuple[Balls, list[Link], int] | None:
    """The converged coordinates, their links, and the bits to which they are right."""
    bits, last, n_slow = least + 64, math.inf, 0
    for _ in range(_MOST_STEPS):
        with extended.precision(2 * bits):
            x = linking.roots_of(h.delta, z, links)
            if not _is_usable(x):
                return None
            if last > _SETTLED and (fresh := _relinked(h, x, z, links)) is not None:
                z, links = fresh
            # Roots that run together gain ever more lost bits: they are a spurious solution.
            if not (lost := _lost_bits(h, x, z, links)) < 4 * least:
                return None
            if (needed := least + 2 * math.ceil(lost)) > bits:
                bits = needed + 64
                continue
            if (found := _step(h, x, z, links, extra, pinned)) is None:
                return None
            step, change = found
            length = float(linking.sizes(step).max())
            z = _advanced(z, step * (_LONGEST_STEP / max(change, _LONGEST_STEP)))
            if length < -bits:
                return z, links, bits
        n_slow += _SETTLED > length > last - 4
        if n_slow > _MOST_SLOW_STEPS or length > 64:
            return None
        last = length
    return None


def _advanced(z: Balls, step: Balls) -> Balls:
    return extended.balls((value * change.mid().exp()).mid() for value, change in zip(z, step, strict=True))


def _relinked(h: Hamiltonian, x: Balls, z: Balls, links: list[Link]) -> tuple[Balls, list[Link]] | None:
    """Coordinates for the links that the roots now have, or None if those are the same."""
    fresh = linking.find_links(h.delta, x)
    held = {(link.a, link.b): z[link.child] for link in links}
    if {(link.a, link.b) for link in fresh} == held.keys():
        return None
    z = linking.coordinates_of(h.delta, x, fresh)
    for link in fresh:
        z[link.child] = held.get((link.a, link.b), z[link.child])
    return z, fresh


def _exact_roots(h: Hamiltonian, z: Balls, links: list[Link], bits: int) -> Roots:
    """Values of x that are long enough to carry each link's amplitude to `bits` digits of its own."""
    depth = math.ceil(max([0, *(-extended.log2_abs(z[link.child]) for link in links)]))
    memory.require(8 * len(z) ** 2 * depth, f"roots of {depth} binary digits", "use a shorter chain")
    with extended.precision(bits + depth + 64):
        x = linking.roots_of(h.delta, z, links)
        return Roots(extended.balls((+value).mid() for value in x), "x", h.delta)
