"""Rapidity conventions: the maps between λ and x = exp(ip).

The standard convention is x = ± f(λ + ia/2) / f(λ − ia/2), with

    |Δ| < 1    f = sinh    a = γ, Δ = cos γ
    |Δ| = 1    f(λ) = λ    a = 1
    |Δ| > 1    f = sin     a = η, |Δ| = cosh η

and the minus sign for Δ ≤ −1. The Bethe-circuit papers' rapidity, "abc", is −2λ/a.
"""

import math

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..runtime import arguments
from . import extended
from .extended import Balls

CONVENTIONS = ("standard", "abc")
#: A part of a root that is below this is taken for the rounding of extended precision, and shown as zero.
NOISE = 1e-30


def anisotropy_angle(delta: float) -> arb:
    """The parameter a: γ, 1 or η, at the working precision."""
    if abs(delta) == 1:
        return arb(1)
    return arb(delta).acos() if abs(delta) < 1 else arb(abs(delta)).acosh()


def x_from_rapidity(rapidity: acb, delta: float, convention: str = "standard") -> acb:
    """x at the working precision. It is not finite at the pole λ = ia/2."""
    angle = anisotropy_angle(delta)
    if convention == "abc":
        rapidity = -rapidity * angle / 2
    above, below = rapidity + acb(0, angle / 2), rapidity - acb(0, angle / 2)
    if abs(delta) < 1:
        return above.sinh() / below.sinh()
    ratio = above / below if abs(delta) == 1 else above.sin() / below.sin()
    return ratio if delta > 0 else -ratio


def rapidities_from_momenta(
    momenta: NDArray[np.inexact], delta: float, convention: str = "standard"
) -> NDArray[np.inexact]:
    """Rapidities in doubles: a real array if all are real, with `inf` for a root at infinity."""
    arguments.choice(convention, "convention", CONVENTIONS)
    angle = 1.0 if abs(delta) == 1 else np.arccos(delta) if abs(delta) < 1 else np.arccosh(abs(delta))
    shifted = momenta - np.pi if delta <= -1 else momenta
    with np.errstate(divide="ignore", invalid="ignore"):
        tangent = np.tan(shifted / 2)
        cotangent = np.divide(1, tangent, out=np.full_like(tangent, np.inf), where=tangent != 0)
        if abs(delta) == 1:
            values = cotangent.real / 2 + 1j * (cotangent.imag / 2)
        elif abs(delta) < 1:
            values = np.arctanh(
                np.tan(angle / 2) * cotangent.real + 1j * (np.tan(angle / 2) * cotangent.imag)
            )
        else:
            values = np.arctan(
                np.tanh(angle / 2) * cotangent.real + 1j * (np.tanh(angle / 2) * cotangent.imag)
            )
    return _in_convention(values, angle, convention)


def _in_convention(values: NDArray[np.inexact], angle: float, convention: str) -> NDArray[np.inexact]:
    scale = -2 / angle if convention == "abc" else 1.0
    return scale * values.real + 1j * (scale * values.imag) if values.imag.any() else scale * values.real


def _rapidity(x: acb, delta: float, resolution: arb) -> complex:
    """The standard λ. An x within `resolution` of a root at infinity is taken to be there."""
    x = -x if delta <= -1 else x
    if abs(delta) == 1:
        return math.inf if abs(x.mid() - 1) <= resolution else complex(acb(0, 0.5) * (x + 1) / (x - 1))
    cosine = arb(delta if abs(delta) < 1 else abs(delta))
    slanted = acb(0, 1) * acb((1 - cosine) / (1 + cosine)).sqrt() * (x + 1)
    ratio = ((x - 1 + slanted) / (x - 1 - slanted)).mid()
    with extended.precision(128):
        value = complex(ratio.log()) / 2
    # The two edges of the strip of rapidities are one line: take the upper.
    value = complex(value.real, math.pi / 2) if value.imag == -math.pi / 2 else value
    return value if abs(delta) < 1 else complex(value.imag, -value.real)


def rapidities_from_x(x: Balls, delta: float, convention: str, bits: int) -> NDArray[np.inexact]:
    """As `rapidities_from_momenta`, from x at the working precision, for roots that are held to `bits`.

    Far along the real axis a rapidity depends on digits of x that doubles do not have.
    """
    arguments.choice(convention, "convention", CONVENTIONS)
    resolution = arb((1, 16 - bits)) if bits > 128 else arb(0)
    values = np.array([_rapidity(value, delta, resolution) for value in x], dtype=complex)
    values.imag[abs(values.imag) < NOISE * np.maximum(1, abs(values))] = 0
    values.real[abs(values.real) < NOISE] = 0
    return _in_convention(values, float(anisotropy_angle(delta)), convention)
