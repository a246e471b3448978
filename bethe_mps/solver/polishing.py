"""Polishing of approximate roots into the solution that they stand for."""

import math
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..runtime import arguments
from .approximate_roots import (
    POLE,
    ApproximateRoots,
    approximate_roots,
    checked_values,
    distances,
    last_digit,
    rounded_x,
)
from .nearest import Search, search
from .other_conventions import other_reading
from .phases import Floats
from .ring import added_pair, limits
from .solution import Solution

# The part of the spacing, 2π/N or on an open chain π/N, within which a real root singles out one solution.
_CLEARLY_NEAREST = 0.1


def polished_solution(
    h: Hamiltonian, values: Any, variable: str, convention: str, max_distance: float | None = None
) -> Solution:
    """The solution within `max_distance` of these "momenta" or "rapidities", in their order.

    Raises
    ------
    SolverError
        If there is none. The message says how far the nearest one found is, and names any other reading in
        which the values are a solution.
    """
    if max_distance is not None and arguments.real(max_distance, "max_distance") <= 0:
        raise InputError(f"max_distance must be positive, not {max_distance}")
    checked = checked_values(h, values, variable, convention)
    guess = approximate_roots(h, checked, variable, convention, last_digit(checked))
    allowed = guess.allowance(h, floor=_CLEARLY_NEAREST * (math.pi if h.is_open else math.tau) / h.n_sites)
    if (moved := added_pair.making_room(h, guess.x, allowed)) is not None:
        joined = search(h, moved)
        if joined.solution is not None and joined.cause is None and (joined.distances <= allowed).all():
            before, after = extended.to_complex(guess.x), rounded_x(joined.solution.roots.momenta)
            if distances(h.delta, before, after).max() <= (max_distance or math.inf):
                return joined.solution
    if max_distance is not None:
        allowed[:] = max_distance
    found = search(h, guess.x)
    # An exact pole asks for the singular solution itself, however near a regular one may be.
    is_refused = found.cause is not None and abs(guess.momenta.imag).max() > POLE / 8
    if found.solution is not None and (found.distances <= allowed).all() and not is_refused:
        return found.solution
    ends = f"open ends with fields {h.left_field} and {h.right_field}" if h.is_open else f"twist = {h.twist}"
    message = f"these {variable} are not a solution at N = {h.n_sites}, Δ = {h.delta}, {ends}: " + _cause(
        h, guess, found, allowed, variable
    )
    reading = other_reading(h, checked, variable, convention)
    raise SolverError(message if reading is None else f"{message}; {reading}")


def _cause(h: Hamiltonian, guess: ApproximateRoots, found: Search, allowed: Floats, variable: str) -> str:
    if found.cause is not None:
        return found.cause
    x = extended.to_complex(guess.x)
    infinite = [] if h.is_open else limits.infinite_roots(h, x)[1]
    for a in range(len(x)):
        if a not in infinite and len(equal := np.flatnonzero(abs(x[:a] / x[a] - 1) < 1e-14)):
            return f"{variable}[{equal[0]}] and {variable}[{a}] are equal roots, so the wavefunction vanishes"
        if h.is_open and len(opposite := np.flatnonzero(abs(x[: a + 1] * x[a] - 1) < 1e-14)):
            pair = f"{variable}[{opposite[0]}] and {variable}[{a}] have opposite momenta"
            fault = pair if opposite[0] < a else f"{variable}[{a}] has p = 0 or π"
            return f"{fault}, and p and −p are one standing wave; give distinct momenta between 0 and π"
    if found.solution is None:
        advice = "check them, or give more digits"
        if 2 * len(x) > h.n_sites:
            advice = "give the N − M roots of the up spins, with flipped=True"
        return (
            f"none with distinct roots and a wavefunction that does not vanish was found near them; {advice}"
        )
    worst = int((found.distances / allowed).argmax())
    return (
        f"the nearest one found moves {variable}[{worst}] by {found.distances[worst]:.2g} in momentum, where "
        f"{allowed[worst]:.2g} is allowed; check them, or raise max_distance"
    )
