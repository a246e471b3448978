"""Newton's method on the open chain, in doubles where they suffice and otherwise in balls."""

import math

import numpy as np

from ...errors import TooLargeError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ...runtime import memory
from ..factors import DEEP, DOUBLE, Numbers, Point, logarithms, point_at
from ..newton import converged, wanted_bits
from .factors import chain_factors, couplings_of

#: More roots than this are never iterated in balls.
MOST_IN_BALLS = 64
# Doubles serve while no more bits than this cancel.
_MOST_LOST = 18
_MOST_BITS = 2**27


def working_bits(point: Point, *, in_balls: bool) -> int:
    """A precision at which the equations keep some ten digits."""
    in_doubles = (point.lost_bits < _MOST_LOST and not in_balls) or point.factors.n_roots > MOST_IN_BALLS
    return DOUBLE if in_doubles else point.ball_bits


@np.errstate(all="ignore")
def refined(h: Hamiltonian, x: Balls) -> Roots | None:
    """The regular solution to which damped steps lead from at most 64 approximate roots, or None."""
    return exact_roots(point_at(chain_factors(h, len(x)), couplings_of(h), x), h.delta, n_long_steps=50)


def exact_roots(point: Point, delta: float, *, n_long_steps: int = 0) -> Roots | None:
    """The regular solution at a point, with every factor right to 160 bits; None if there is none.

    More than 64 roots keep the accuracy of doubles in each link.
    """
    f, wanted = point.factors, wanted_bits(point.factors)
    if n_long_steps == 0:
        _checked_depth(point)
    in_balls = f.n_roots <= MOST_IN_BALLS
    if not in_balls and point.lost_bits > _MOST_LOST:
        return None
    found = converged(point, point.logs[point.tree.links], n_long_steps=n_long_steps, in_balls=in_balls)
    if found is None:
        return None
    point, z, depth = found[0], extended.balls(found[1]), _checked_depth(found[0])
    with extended.precision(bits := wanted + 2 * math.ceil(point.lost_bits) + 64):
        values = np.exp(z)
    with extended.precision(bits + depth):
        c = f.coefficients(point.couplings, in_balls=True)
        x = f.roots(c, point.tree, values)
        error = 2.0 ** (60 - wanted) if in_balls else 1e-9
        nudges = extended.balls(error * np.exp(2.4j * np.arange(1, f.n_roots + 1)))
        if not _is_determined(point, c, x, f.roots(c, point.tree, values * (1 + nudges))):
            return None
        return Roots(_representatives(x[:-1]), "x", delta)


def _is_determined(point: Point, c: Numbers, x: Balls, nudged: Balls) -> bool:
    """Whether the small factors survive the error of the links. One that does not is a spurious zero."""
    small = np.flatnonzero(point.sizes < DEEP * 2)
    before, after = (point.factors.terms(c, roots, small)[0] for roots in (x, nudged))
    return all(abs(one - other) * 1000 < abs(one) for one, other in zip(before, after, strict=True))


def _checked_depth(point: Point) -> int:
    """The further bits that x needs to carry the smallest factor, if there is room for them."""
    n_roots = point.factors.n_roots
    depth = math.ceil(-point.sizes.min() / math.log(2) + abs(point.logs[:n_roots].real).max() * 3)
    if n_roots * depth > _MOST_BITS:
        raise TooLargeError(
            f"these {n_roots} bound roots need {depth:.3g} binary digits each, and the limit is 2^27 in all: "
            "use a shorter chain, or fewer magnons"
        )
    memory.require(n_roots**2 * depth, f"roots of {depth} binary digits", "use a shorter chain")
    return depth


def _representatives(x: Balls) -> Balls:
    """Of x and 1/x, the one with 0 < Re p < π, or on the real axis the one with |x| < 1."""
    logs = logarithms(x)
    is_real = np.array([abs(value.imag) < abs(value.real) * 1e-40 for value in x])
    is_kept = np.where(is_real, [abs(value).mid() < 1 for value in x], logs.imag > 0)
    return extended.balls(
        (value if keep else 1 / value).mid() for value, keep in zip(x, is_kept, strict=True)
    )
