"""Other ways to read roots that fail the Bethe equations. They are reported, and never adopted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.rapidities import anisotropy_angle
from ..runtime import arguments
from . import equations
from .approximate_roots import ApproximateRoots, approximate_roots, checked_values, last_digit
from .nearest import search
from .ring import limits

# What a root given with all its digits may be off by.
_FLOOR = 1e-7

# The description, the chain, the values, their variable, their convention, and the scale of their last digit.
Reading = tuple[str, Hamiltonian, np.ndarray, str, str, float]


def other_reading(h: Hamiltonian, values: Any, variable: str, convention: str = "standard") -> str | None:
    """A clause that says in which other readings the values solve the Bethe equations, to the digits given.

    None if there is no such reading, or if they solve the equations as they stand.

    Parameters
    ----------
    variable, convention
        How the values were meant: "momenta" or "rapidities", and "standard" or "abc".
    """
    arguments.choice(variable, "variable", ("momenta", "rapidities"))
    checked = checked_values(h, values, variable, convention)
    digit = last_digit(checked)
    if len(checked) == 0 or _passes(h, approximate_roots(h, checked, variable, convention, digit)):
        return None
    readings = _readings(h, extended.to_complex(checked), variable, convention)
    passing = [
        description
        for description, chain, read, read_as, read_in, scale in readings
        if _passes(chain, approximate_roots(chain, read, read_as, read_in, digit * scale))
    ]
    return f"they would solve the Bethe equations {', or '.join(passing)}" if passing else None


def _readings(h: Hamiltonian, values: np.ndarray, variable: str, convention: str) -> Iterator[Reading]:
    if variable == "rapidities":
        yield "as momenta", h, values, "momenta", convention, 1
    for other in ("standard", "abc"):
        if variable == "momenta" or other != convention:
            yield f'as rapidities in the "{other}" convention', h, values, "rapidities", other, 1
    if values.all():
        yield "as x = exp(ip): give the momenta −i ln x", h, -1j * np.log(values), "momenta", convention, 1
    if variable == "momenta":
        yield "with each p replaced by π − p", h, np.pi - values, variable, convention, 1
        yield "in units of π", h, np.pi * values, variable, convention, np.pi
    else:
        for name, factor in _scales(h.delta).items():
            yield f'as "standard" rapidities once {name}', h, values * factor, variable, "standard", factor
    if h.delta != 0:
        yield f"at the opposite Δ = {-h.delta}", replace(h, delta=-h.delta), values, variable, convention, 1
    if h.twist != 0:
        yield f"at the opposite twist {-h.twist}", replace(h, twist=-h.twist), values, variable, convention, 1
    if h.left_field or h.right_field:
        reversed_ = replace(h, left_field=-h.left_field, right_field=-h.right_field)
        yield (
            "at the opposite fields, as roots of the up spins do",
            reversed_,
            values,
            variable,
            convention,
            1,
        )
    if h.is_open:
        ring = Hamiltonian(h.n_sites, h.delta)
        yield "on the ring", ring, values, variable, convention, 1


def _scales(delta: float) -> dict[str, float]:
    scales = {"multiplied by 2": 2.0, "divided by 2": 0.5}
    if abs(delta) != 1:
        name, angle = "γ" if abs(delta) < 1 else "η", float(anisotropy_angle(delta))
        scales |= {f"multiplied by {name}": angle, f"divided by {name}": 1 / angle}
        scales |= {f"multiplied by {name}/2": angle / 2}
    return scales


def _passes(h: Hamiltonian, guess: ApproximateRoots) -> bool:
    """Whether a solution lies within the digits given, and those are enough for that to mean something."""
    allowed, momenta = guess.allowance(h, floor=_FLOOR), guess.momenta
    is_real = abs(momenta.imag).max() < _FLOOR
    if is_real and allowed.min() * h.n_sites * (1 + h.is_open) > np.pi:
        return False
    x = extended.to_complex(guess.x)
    if h.is_open:
        # The ends' phases turn fast near p = 0 and π, so only roots away from there are tested quickly.
        is_plain = is_real and abs(np.sin(momenta.real)).min() > 10 * allowed.max()
        if is_plain and equations.momentum_error(h, np.pi - momenta.real) > 2 * allowed.max():
            return False
    elif limits.singular_pair(h, x) is None and not limits.infinite_roots(h, x)[1]:
        # Two quick tests spare most readings the search.
        total = h.n_sites * momenta.sum() - len(x) * h.twist
        if math.hypot(math.remainder(total.real, math.tau), total.imag) > h.n_sites * allowed.sum():
            return False
        if is_real and len(x) > 1 and equations.momentum_error(h, np.pi - momenta.real) > 2 * allowed.max():
            return False
    return bool((search(h, guess.x, thorough=False).distances <= allowed).all())
