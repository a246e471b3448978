"""The roots that define a Bethe wavefunction.

The numbers that a `Roots` holds are taken as exact. From them, x_a = exp(ip_a) and the scattering amplitudes
s_ab = 1 + x_a x_b − 2Δ x_b are computed in ball arithmetic to any accuracy, and only then rounded, each by
itself. So an s_ab that is exponentially small keeps all its digits.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from flint import acb
from numpy.typing import NDArray

from . import extended
from .extended import Balls
from .rapidities import x_from_rapidity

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
                momenta = extended.to_complex(extended.balls(-acb(0, 1) * x.mid().log() for x in self.x()))
            imaginary = np.where(abs(momenta.imag) < 1e-30, 0, momenta.imag)
            momenta = momenta.real % (2 * np.pi) + 1j * imaginary
        momenta = np.array(momenta if momenta.imag.any() else momenta.real)
        momenta.setflags(write=False)
        return momenta
