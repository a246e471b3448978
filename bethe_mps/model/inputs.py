"""Users' momenta and rapidities, checked and turned into `Roots`."""

import numbers
import reprlib
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from ..errors import InputError, ZeroStateError
from ..runtime import arguments
from . import extended
from .rapidities import CONVENTIONS
from .roots import Roots, Scattering, Variable

# |Im p| beyond this puts x = exp(ip) outside the range of doubles.
_LARGEST_DECAY = 700.0


def _is_finite_number(item: Any) -> bool:
    if isinstance(item, bool) or not isinstance(item, numbers.Complex | acb | arb):
        return False
    try:
        return bool(np.isfinite(complex(item)))
    except OverflowError:
        return False


def _values(given: Any, name: str) -> NDArray[Any]:
    """Doubles, or exact balls if any of the numbers is an mpmath or flint one."""
    # The order of the roots fixes the sign of the wavefunction, so a set will not do.
    if isinstance(given, str | bytes | dict | set | frozenset) or not np.iterable(given):
        raise InputError(f"{name} must be a sequence of numbers, not {reprlib.repr(given)}")
    items = list(given)
    for index, item in enumerate(items):
        if not _is_finite_number(item):
            raise InputError(f"{name}[{index}] must be a finite number, not {reprlib.repr(item)}")
    if any(isinstance(item, acb | arb) or type(item).__module__.startswith("mpmath") for item in items):
        return extended.balls(extended.ball(item).mid() for item in items)
    return np.array(items, dtype=complex)


def given_roots(
    momenta: Any, rapidities: Any, delta: float, convention: str, scattering: Scattering | None = None
) -> Roots:
    """The roots given by exactly one of `momenta` and `rapidities`."""
    if (momenta is None) == (rapidities is None):
        raise InputError("give either momenta or rapidities")
    arguments.choice(convention, "convention", CONVENTIONS)
    if scattering is not None and not callable(scattering):
        raise InputError(f"scattering must be a function f(x_a, x_b), not {reprlib.repr(scattering)}")
    variable: Variable = "momenta" if rapidities is None else "rapidities"
    values = _values(momenta if rapidities is None else rapidities, variable)
    return Roots(values, variable, delta, convention, scattering)


def refuse_overfull(roots: Roots, n_sites: int) -> None:
    """Refuse more magnons than sites."""
    if len(roots) > n_sites:
        raise InputError(f"{len(roots)} magnons do not fit on {n_sites} sites: give at most {n_sites} roots")


def given_shifts(inhomogeneities: Any, n_sites: int, delta: float, convention: str) -> Roots:
    """One spectral shift for each site, held as rapidities."""
    values = _values(inhomogeneities, "inhomogeneities")
    if len(values) != n_sites:
        raise InputError(
            f"inhomogeneities has {len(values)} numbers: give one for each of the {n_sites} sites"
        )
    return Roots(values, "rapidities", delta, convention)


def refuse_degenerate(roots: Roots) -> None:
    """Refuse roots whose x is 0 or infinite, and roots that coincide within their rounding."""
    with extended.precision(roots.bits + 128):
        x = roots.x()
        for index, value in enumerate(x):
            if not value.is_finite() or abs(extended.log2_abs(value)) * np.log(2) > _LARGEST_DECAY:
                raise InputError(
                    f"{roots.variable}[{index}] is singular: its x = exp(ip) is zero or infinite. "
                    f"Move it so that |Im p| < {_LARGEST_DECAY:.0f}"
                )
        # Two momenta that differ by 2π are the same, though their doubles never differ by exactly that.
        slack = [abs(moved - value) for moved, value in zip(roots.nudged().x(), x, strict=True)]
        rounded = extended.to_complex(x)
        for a in range(len(x)):
            for b in np.flatnonzero(abs(rounded[:a] - rounded[a]) <= 1e-9 * abs(rounded[a])):
                if not abs(x[a] - x[b]) > (slack[a] + slack[b]) / 4:
                    raise ZeroStateError(
                        f"the wavefunction is zero: {roots.variable}[{b}] and {roots.variable}[{a}] give the "
                        "same x = exp(ip), and it is antisymmetric in them. Give distinct roots"
                    )
