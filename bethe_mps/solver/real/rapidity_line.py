"""The line of real rapidities for Δ > −1, on which the scattering phase depends only on a difference.

    k(λ) = 2 arctan(a T(λ)),      θ_ab = 2 arctan(b T(λ_a − λ_b)).

    Δ = cos γ:    T = tanh,   a = cot(γ/2),    b = cot γ
    Δ = 1:        T(λ) = λ,   a = 2,           b = 1
    Δ = cosh η:   T = tan,    a = coth(η/2),   b = coth η,   on the continuous branch

For |Δ| < 1 the line holds only |k| < π − γ. The other real momenta lie beyond infinity, at λ + iπ/2, where
tanh turns into coth.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..phases import Floats

Flags = NDArray[np.bool_] | bool


class RapidityLine:
    """k, θ and their slopes as functions of the real part of the rapidity; `beyond` adds iπ/2 to it."""

    def __init__(self, delta: float) -> None:
        self.delta = delta
        if delta == 1:
            self._a, self._b, self._scale, self.width = 2.0, 1.0, 1.0, 1.0
            return
        plus, minus = math.sqrt(1 + delta), math.sqrt(abs(1 - delta))
        self._a, self._b = plus / minus, delta / plus / minus
        self._scale = math.acos(delta) if delta < 1 else math.acosh(delta)
        #: θ is analytic within this distance of the line.
        self.width = min(1.0, math.acos(abs(delta)) if delta < 1 else self._scale)

    def _angle(self, factor: float, rapidity: Floats, beyond: Flags) -> Floats:
        if self.delta == 1:
            return 2 * np.arctan(factor * rapidity)
        if self.delta > 1:
            turns = np.rint(rapidity / np.pi)
            within = rapidity - np.pi * turns
            return 2 * np.arctan2(factor * np.sin(within), np.cos(within)) + 2 * np.pi * turns
        tanh = np.tanh(rapidity)
        if not np.any(beyond):
            return 2 * np.arctan(factor * tanh)
        with np.errstate(divide="ignore"):
            return 2 * np.arctan(factor * np.where(beyond, 1 / tanh, tanh))

    def _slope(self, factor: float, rapidity: Floats, beyond: Flags) -> Floats:
        if self.delta == 1:
            return 2 * factor / (1 + (factor * rapidity) ** 2)
        if self.delta > 1:
            return 2 * factor / (np.cos(rapidity) ** 2 + (factor * np.sin(rapidity)) ** 2)
        square = np.sinh(np.clip(rapidity, -200, 200)) ** 2
        return 2 * factor / (1 + (1 + factor**2) * np.where(beyond, -1 - square, square))

    def k(self, rapidity: Floats, beyond: Flags = False) -> Floats:
        """k = π − p."""
        return self._angle(self._a, rapidity, beyond)

    def k_slope(self, rapidity: Floats, beyond: Flags = False) -> Floats:
        """dk/dλ."""
        return self._slope(self._a, rapidity, beyond)

    def phase(self, difference: Floats, beyond: Flags = False) -> Floats:
        """θ of two rapidities; `beyond` where just one of them is."""
        return self._angle(self._b, difference, beyond)

    def phase_slope(self, difference: Floats, beyond: Flags = False) -> Floats:
        """dθ/dλ."""
        return self._slope(self._b, difference, beyond)

    def half_filled(self, angle: Floats) -> Floats:
        """Roughly the rapidity at which the infinite half-filled chain has 2πI/N = `angle`, within ±π/2."""
        rapidity = self._scale / np.pi * np.arcsinh(np.tan(angle))
        return np.clip(rapidity, -abs(angle), abs(angle)) if self.delta > 1 else rapidity
