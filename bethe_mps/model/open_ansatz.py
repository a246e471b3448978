"""The wavefunction of an open chain, in the form of `model.ansatz`.

Each magnon is a standing wave, so it is placed in one of two ways: moving right, with z = x_a, or moving
left, with z = 1/x_a. With β = Δ − h_R, the orbital is z^j and

    σ_aa = ± (1 − β z) z^−N,        σ_ba = s(x_b, z) s(1/x_b, z) / z,  times −1 for b < a.

A magnon still to come enters through both of its directions alike. So the bond need not hold them, and has
2^M states. The wavefunction meets the condition of the right end for any roots; that of the left end gives
the Bethe equations. It is that of Alcaraz, Barber, Batchelor, Baxter and Quispel, J. Phys. A 20, 6397 (1987).
"""

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from ..errors import InputError, ZeroStateError
from ..runtime.caching import cached_property
from . import extended
from .ansatz import Ansatz, order_signs
from .extended import Balls
from .hamiltonian import Hamiltonian
from .roots import Roots
from .scattering import has_tiny_amplitude, is_slater, resolved, xxz_amplitudes


class _Reflected(Roots):
    """The M roots, and then their reflections."""

    def x(self) -> Balls:
        x = super().x()
        return np.concatenate([x, 1 / x])

    @cached_property
    def momenta(self) -> NDArray[np.inexact]:
        momenta = Roots(self.values, self.variable, self.delta, self.convention).momenta
        return np.concatenate([momenta, -momenta])


class OpenAnsatz(Ansatz):
    """The wavefunction of `roots` on an open chain."""

    def __init__(self, roots: Roots, hamiltonian: Hamiltonian) -> None:
        if roots.scattering is not None:
            raise InputError(
                "an open chain's reflections fit the XXZ scattering amplitude alone: leave out scattering"
            )
        super().__init__(roots, hamiltonian.n_sites)
        self._hamiltonian = hamiltonian
        self._both = _Reflected(roots.values, roots.variable, roots.delta, roots.convention)

    @property
    def is_homogeneous_ring(self) -> bool:
        return False

    @property
    def has_tiny_factor(self) -> bool:
        return has_tiny_amplitude(self._both)

    def with_roots(self, roots: Roots) -> "OpenAnsatz":
        return OpenAnsatz(roots, self._hamiltonian)

    def plane_waves(self) -> Balls:
        return self._both.x().reshape(2, self.n_magnons)

    @cached_property
    def is_slater(self) -> bool:
        """Whether Δ = 0 and p_a ± p_b = π. The pair factors, one of which is zero, are left out."""
        return is_slater(self._both)

    def scattering(self) -> Balls:
        """s(z, z') for the 2M plane waves, those that move right first."""
        return xxz_amplitudes(self._both)

    def own_factors(self) -> Balls:
        beta = lambda: acb(self._hamiltonian.delta) - acb(self._hamiltonian.right_field)  # noqa: E731
        reflections = resolved(lambda: 1 - beta() * self.plane_waves(), self.roots.bits)
        with extended.precision(ctx.prec + 2 * self.n_sites.bit_length() + 16):
            return np.array([[1], [-1]], dtype=object) * reflections * self.plane_waves() ** -self.n_sites

    def pair_factors(self) -> Balls:
        n_magnons = self.n_magnons
        factors = np.full((2, n_magnons, n_magnons), acb(1))
        if not self.is_slater:
            with extended.precision(ctx.prec + 16):
                s = self.scattering().reshape(2, n_magnons, 2, n_magnons)
                factors = (s[0] * s[1] / self.plane_waves()).transpose(1, 0, 2)
        factors = factors * order_signs(n_magnons)
        factors[:, range(n_magnons), range(n_magnons)] = self.own_factors()
        return factors

    def frame(self, bond: int) -> NDArray[np.complex128]:
        return np.ones(2**self.n_magnons, dtype=complex)


def refuse_reflections(roots: Roots) -> None:
    """Refuse a root that is, within its rounding, the reflection of itself or of another."""
    with extended.precision(roots.bits + 128):
        x = roots.x()
        slack, rounded = abs(roots.nudged().x() / x - 1), extended.to_complex(x)
        with np.errstate(all="ignore"):
            suspects = np.argwhere(np.triu(abs(np.outer(rounded, rounded) - 1) < 1e-9))
        for a, b in suspects:
            if not abs(x[a] * x[b] - 1) > (slack[a] + slack[b]) / 4:
                first, second = f"{roots.variable}[{a}]", f"{roots.variable}[{b}]"
                cause = f"{first} has p = 0 or π" if a == b else f"{first} and {second} have opposite momenta"
                raise ZeroStateError(
                    f"the wavefunction is zero: {cause}, and on an open chain p and −p are one standing "
                    "wave. Give distinct momenta between 0 and π"
                )
