"""The scattering amplitudes s_ab of a set of roots, to any accuracy."""

from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
from flint import acb, ctx

from ..errors import InputError
from . import extended
from .extended import Balls
from .roots import Roots, Scattering

# An amplitude that this many digits beyond the roots' own cannot tell from zero is zero.
_ZERO_BITS = 2048
# At Δ = 0 a pair with |s_ab| below this has p_a + p_b = π within the rounding of momenta up to 2π.
_FREE_PAIR = 1e-14


def _table(function: Callable[[Any, Any], Any], x: Any) -> Balls:
    """function(x_a, x_b) off the diagonal, and 1 on it."""
    entries = (1 if a == b else function(x[a], x[b]) for a in range(len(x)) for b in range(len(x)))
    return extended.balls(entries).reshape(len(x), len(x))


def resolved(compute: Callable[[], Balls], exact_bits: int) -> Balls:
    """`compute()`, each entry with the working precision as its relative accuracy, or exactly zero.

    `exact_bits` is the length of the numbers that it starts from.
    """
    wanted = ctx.prec
    extra = 64
    while True:
        with extended.precision(wanted + extra):
            table = compute()
        unresolved = [index for index, s in enumerate(table.flat) if s.rel_accuracy_bits() < wanted]
        if not unresolved:
            return table
        if extra > exact_bits + _ZERO_BITS:
            for index in unresolved:
                if table.flat[index].contains(0):
                    table.flat[index] = acb(0)
            return table
        extra *= 2


def xxz_amplitudes(roots: Roots) -> Balls:
    """s_ab = 1 + x_a x_b − 2Δ x_b, each with the working precision as its relative accuracy."""
    return resolved(
        lambda: _table(lambda x_a, x_b: 1 + x_a * x_b - 2 * acb(roots.delta) * x_b, roots.x()), roots.bits
    )


def has_tiny_amplitude(roots: Roots) -> bool:
    """Whether some XXZ amplitude is within the rounding of the terms that make it up."""
    x = np.exp(1j * roots.momenta / 2)
    with np.errstate(all="ignore"):
        terms = np.array([1 / np.outer(x, x), np.outer(x, x), -2 * roots.delta * np.outer(1 / x, x)])
        tiny = abs(terms.sum(axis=0)) < 1e-12 * abs(terms).sum(axis=0)
    return bool((tiny & ~np.eye(len(x), dtype=bool)).any())


class UserScattering:
    """A user's amplitude f(x_a, x_b).

    A function written in plain arithmetic also works on mpmath's numbers, and then gives all the digits that
    are asked for (`is_exact`). Any other is evaluated in doubles.
    """

    def __init__(self, function: Scattering, roots: Roots) -> None:
        self._function, self._roots = function, roots
        with extended.precision(roots.bits + 64):
            x = extended.to_complex(roots.x()).tolist()
        try:
            self._doubles = _table(lambda x_a, x_b: complex(function(x_a, x_b)), x)
        except Exception as error:
            raise InputError(f"scattering(x_a, x_b) must return a number, but it raised {error!r}") from error
        if not all(s.is_finite() for s in self._doubles.flat):
            raise InputError(
                "scattering(x_a, x_b) returned NaN or infinity: it must be finite at these roots"
            )
        self.is_exact = self._keeps_digits()

    def _extended(self, shift: float = 0.0) -> Balls:
        with mpmath.workprec(ctx.prec):
            x = [mpmath.mpc(value.real.mid(), value.imag.mid()) for value in self._roots.x()]
            moved = [value * (1 + mpmath.mpf(shift) * (1 + 0.37 * a)) for a, value in enumerate(x)]
            return _table(self._function, moved)

    def _keeps_digits(self) -> bool:
        """Whether the slope over a step far below double precision equals that over an ordinary step."""
        with extended.precision(320):
            try:
                here = self._extended()
                coarse, fine = (
                    extended.to_complex((self._extended(step) - here) / step)
                    for step in (2.0**-44, 2.0**-120)
                )
                ordinary = extended.to_complex((self._extended(2.0**-20) - here) * 2.0**20)
            except Exception:
                return False
        scale = abs(ordinary).max(initial=0)
        return bool(np.allclose(fine, coarse, rtol=0, atol=1e-8 * scale) and (fine.any() or scale == 0))

    def amplitudes(self) -> Balls:
        """The table s[a, b]."""
        if not self.is_exact:
            return self._doubles.copy()
        with extended.precision(ctx.prec + self._roots.bits + 64):
            table = self._extended()
        # The radius stands for the rounding inside the function.
        return table * (1 + acb(0).union(acb(2) ** -ctx.prec))


def is_slater(roots: Roots) -> bool:
    """Whether Δ = 0 and an XXZ amplitude vanishes. `Bwf` is then zero, and all s_ab = 1 takes its place."""
    if roots.delta != 0 or roots.scattering is not None:
        return False
    rounding = _FREE_PAIR * max(1, np.abs(roots.momenta).max(initial=0) / (2 * np.pi))
    with extended.precision(64):
        return any(abs(complex(s)) < min(rounding, 1e-10) for s in xxz_amplitudes(roots).flat)


def default_amplitudes(roots: Roots) -> Balls:
    """The XXZ amplitudes; or all 1 where Δ = 0 and one vanishes, which leaves the Slater determinant."""
    return np.full((len(roots), len(roots)), acb(1)) if is_slater(roots) else xxz_amplitudes(roots)
