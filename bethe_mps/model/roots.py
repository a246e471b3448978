"""The roots that define a Bethe wavefunction.

The numbers that a `Roots` holds are taken as exact. From them, x_a = exp(ip_a) and the scattering amplitudes
s_ab = 1 + x_a x_b − 2Δ x_b are computed in ball arithmetic to any accuracy, and only then rounded, each by
itself. So an s_ab that is exponentially small keeps all its digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..runtime.caching import cached_property
from . import extended
from .extended import Balls
from .rapidities import NOISE, rapidities_from_momenta, rapidities_from_x, x_from_rapidity

Variable = Literal["momenta", "rapidities", "x"]
Scattering = Callable[[Any, Any], Any]


@dataclass(frozen=True, eq=False)
class Roots:
    """M roots, as exact values of one variable.

    Attributes
    ----------
    values
        Doubles, or an object array of balls of radius zero where doubles are not enough.
    variable
        What the values are.
    delta
        The anisotropy.
    convention
        The convention of rapidities.
    scattering
        A user's amplitude f(x_a, x_b), in place of the XXZ one.
    """

    values: NDArray[Any]
    variable: Variable
    delta: float
    convention: str = "standard"
    scattering: Scattering | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __reduce__(self) -> tuple[Any, ...]:
        """Balls cannot be pickled, so they travel as integers."""
        values: Any = self.values
        if values.dtype == object:
            values = [[tuple(map(int, part.mid().man_exp())) for part in (z.real, z.imag)] for z in values]
        return _unpickled, (values, self.variable, self.delta, self.convention, self.scattering)

    @cached_property
    def bits(self) -> int:
        """The binary digits that the longest of the values holds."""
        return max([53, *(value.bits() for value in self.values)]) if self.values.dtype == object else 53

    def x(self) -> Balls:
        """x_a at the working precision."""
        values = extended.balls(self.values)
        if self.variable == "momenta":
            return extended.balls((acb(0, 1) * p).exp() for p in values)
        if self.variable == "rapidities":
            return extended.balls(x_from_rapidity(value, self.delta, self.convention) for value in values)
        return values

    def nudged(self) -> "Roots":
        """These roots, each moved by a few units in its last digit: a probe of what their rounding hides."""
        with extended.precision(self.bits + 64):
            unit = acb(2) ** (2 - self.bits)
            moved = (
                (value * (1 + unit * acb(1j * (2.4 * index + 0.7)).exp())).mid()
                for index, value in enumerate(extended.balls(self.values))
            )
            return replace(self, values=extended.balls(moved))

    @cached_property
    def momenta(self) -> NDArray[np.inexact]:
        """p_a in doubles: a real array if all are real."""
        if self.variable == "momenta":
            momenta = extended.to_complex(self.values) if self.values.dtype == object else self.values
        else:
            with extended.precision(self.bits + 128):
                x = self.x()
            with extended.precision(128):
                momenta = extended.to_complex(extended.balls(-acb(0, 1) * value.mid().log() for value in x))
            imaginary = np.where(abs(momenta.imag) < NOISE, 0, momenta.imag)
            # A tiny negative angle rounds to 2π the first time.
            momenta = momenta.real % (2 * np.pi) % (2 * np.pi) + 1j * imaginary
        momenta = np.array(momenta if momenta.imag.any() else momenta.real)
        momenta.setflags(write=False)
        return momenta

    @property
    def _are_double_momenta(self) -> bool:
        return self.variable == "momenta" and self.values.dtype != object

    def rapidities(self, convention: str = "standard") -> NDArray[np.inexact]:
        """λ_a, rounded from the exact roots: a real array if all are real."""
        if self._are_double_momenta:
            return rapidities_from_momenta(self.momenta, self.delta, convention)
        with extended.precision(self.bits + 128):
            return rapidities_from_x(self.x(), self.delta, convention, self.bits)

    @property
    def total_momentum(self) -> float:
        """The argument of Π x_a, modulo 2π."""
        if self._are_double_momenta and abs(self.values.real).max(initial=0) <= math.tau:
            return math.fsum(self.values.real)
        with extended.precision(self.bits + 128):
            total = math.prod(self.x(), start=acb(1))
        with extended.precision(64):
            return float(total.mid().arg())


def _unpickled(values: Any, *others: Any) -> Roots:
    if isinstance(values, list):
        with extended.precision(64 + max((m.bit_length() for parts in values for m, _ in parts), default=0)):
            values = extended.balls(acb(*map(arb, parts)) for parts in values)
    return Roots(values, *others)
