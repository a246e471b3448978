"""Users' approximate roots as values of x, and how far each may be from the solution that it stands for."""

import cmath
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import acb

from ..errors import InputError
from ..model import extended
from ..model.extended import Balls
from ..model.hamiltonian import Hamiltonian
from ..model.inputs import given_roots, refuse_overfull
from ..model.roots import Roots
from .phases import Floats
from .solution import Solution

#: How far a root may move by default, and how far a member of an ideal string may.
NEAR, NEAR_IN_STRING = 0.02, 0.05
#: ln |x| that stands for a pole.
POLE = 200.0
#: A momentum whose imaginary part is below this may be a rounded real one.
NEARLY_REAL = 2e-3
# Stands for an infinite rapidity.
_HUGE = 1e40
_BITS = 384

#: One way to look for a solution near approximate values of x.
Method = Callable[[Hamiltonian, Balls], Solution | None]


@dataclass(frozen=True, eq=False)
class ApproximateRoots:
    """Approximate roots.

    Attributes
    ----------
    x
        Exact, finite and not zero.
    rounding
        The change of each momentum when its given number changes in the last digit.
    """

    x: Balls
    rounding: Floats

    @property
    def momenta(self) -> np.ndarray:
        """p_a in complex doubles."""
        return -1j * np.log(extended.to_complex(self.x))

    def allowance(self, h: Hamiltonian, *, floor: float) -> Floats:
        """How far each root may move: a real one by its rounding or by `floor`, whichever is more."""
        x = extended.to_complex(self.x)
        allowed = np.minimum(NEAR, np.maximum(self.rounding, floor))
        bound = np.flatnonzero(abs(self.momenta.imag) > NEARLY_REAL)
        allowed[bound] = NEAR
        for a in bound:
            in_string = abs(1 / x + x[a] - 2 * h.delta) < NEAR * (abs(x[a]) + abs(1 / x))
            if in_string.any():
                allowed[a] = allowed[in_string] = NEAR_IN_STRING
        return allowed


def distances(delta: float, x: np.ndarray, y: np.ndarray) -> Floats:
    """|p − p′| for doubles x and y, broadcast.

    Near x = 0 and ∞, where p diverges, x and 1/x take its place.
    """
    with np.errstate(all="ignore"):
        near_poles = 2 * max(1, abs(delta)) * np.fmin(abs(x - y), abs(1 / x - 1 / y))
        return np.fmin(abs(np.log(x / y)), near_poles)


def rounded_x(momenta: np.ndarray) -> np.ndarray:
    """x in doubles, with the poles cut off."""
    return np.exp(1j * momenta.real - np.clip(momenta.imag, -POLE, POLE))


def checked_values(h: Hamiltonian, values: Any, variable: str, convention: str) -> np.ndarray:
    """A user's roots as doubles or balls, with a huge number in place of each infinity."""
    is_flat = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.ndim == 1)
    if is_flat:
        values = [_finite(item, variable, h.delta) for item in values]
    momenta, rapidities = (values, None) if variable == "momenta" else (None, values)
    roots = given_roots(momenta, rapidities, h.delta, convention)
    refuse_overfull(roots, h.n_sites)
    return roots.values


def _finite(item: Any, variable: str, delta: float) -> Any:
    if isinstance(item, numbers.Rational) or not isinstance(item, numbers.Complex):
        return item
    value = complex(item)
    if variable == "momenta" and math.isinf(value.imag):
        return complex(0, math.copysign(POLE, value.imag))
    if variable == "rapidities" and abs(delta) == 1 and cmath.isinf(value):
        return _HUGE
    if variable == "rapidities" and math.isinf(value.real):
        if abs(delta) > 1:
            raise InputError(f"at Δ = {delta} rapidities are periodic, so none is infinite: give finite ones")
        return math.copysign(_HUGE, value.real)
    return item


def last_digit(values: np.ndarray) -> float:
    """A unit in the last decimal place, of the real part that has the fewest; zero counts as exact."""
    parts = [part for part in extended.to_complex(values).real.tolist() if 1e-12 < abs(part) < 1e6]
    places = (next((n for n in range(12) if abs(round(part, n) - part) < 1e-14), 12) for part in parts)
    # A number's trailing zeros cannot be seen, so among many the median tells how they were rounded.
    counts = sorted(places) or [12]
    return 10.0 ** -counts[0 if len(counts) <= 4 else len(counts) // 2]


def approximate_roots(
    h: Hamiltonian, values: np.ndarray, variable: Any, convention: str, digit: float
) -> ApproximateRoots:
    """The roots that checked values stand for, if those are uncertain by `digit`."""
    bits = _BITS + Roots(values, variable, h.delta).bits
    with extended.precision(bits):
        x, moved = (
            extended.balls(map(_off_poles, Roots(shifted, variable, h.delta, convention).x()))
            for shifted in (values, extended.balls(values) + digit)
        )
    return ApproximateRoots(x, distances(h.delta, extended.to_complex(x), extended.to_complex(moved)))


def _off_poles(x: acb) -> acb:
    size = extended.log2_abs(x) * math.log(2) if x.is_finite() else math.inf
    return x.mid() if abs(size) < POLE else acb(math.exp(math.copysign(POLE, size)))
