"""Given roots whose state is a limit: a singular pair x = 0, ∞, and rapidities at infinity.

Each is solved at the twist φ + ε, where it is a regular solution.

    singular pair         the small root is x = t ∝ ε, and its partner 2Δ − 1/t
    Δ = ±1, n infinite    λ_j = z_j / ε, with z_j the zeros of y:  z y″ + (z − N + 2(M − n)) y′ = n y
    |Δ| < 1, n infinite   x_j = e^{±iγ} (1 + t e^{2πij/n}), with tⁿ ∝ ε

To find t, one root is pinned and the other equations are solved. What remains is the total momentum,
(Π x_a)^N = e^{iM(φ+ε)}, whose error is linear in tⁿ. Unless it vanishes with t and ε there is no eigenstate.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from flint import acb, acb_poly, arb

from ...errors import SolverError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...model.roots import Roots
from ..approximate_roots import NEAR
from ..solution import Solution
from .refine import refined

# An error of the total momentum's equation that the rounding of Δ and of the twist can explain, per site.
_ROUNDING = 1e-13


def singular_pair(h: Hamiltonian, x: np.ndarray) -> tuple[int, int] | None:
    """The indices of a root near x = 0 and of one near x = ∞, if there are both."""
    size = abs(x)
    small, large = int(size.argmin()), int(size.argmax())
    return (small, large) if max(size[small], 1 / size[large]) * max(1, abs(h.delta)) < NEAR else None


def infinite_roots(h: Hamiltonian, x: np.ndarray) -> tuple[int, list[int]]:
    """The side, ±1, that has more rapidities at infinity, and their indices. A lone one counts at Δ = ±1."""
    if abs(h.delta) > 1 or h.delta == 0:
        return 1, []
    near = min(NEAR, 1 / h.n_sites)
    sides = {
        side: np.flatnonzero(abs(x - np.exp(1j * side * math.acos(h.delta))) < near).tolist()
        for side in (1, -1)
    }
    side = max(sides, key=lambda side: len(sides[side]))
    return side, sides[side] if len(sides[side]) > (abs(h.delta) < 1) else []


def limit_solution(h: Hamiltonian, x: Balls) -> Solution | None:
    """The limit that these roots stand for: None if they suggest none, or if Newton's method fails.

    Raises
    ------
    SolverError
        If the limit is known not to be an eigenstate.
    """
    rounded = extended.to_complex(x)
    pair, (side, infinite) = singular_pair(h, rounded), infinite_roots(h, rounded)
    if pair is None and not infinite:
        return None
    is_ring = bool(infinite) and abs(h.delta) < 1 and pair is None
    order = len(infinite) if is_ring else 1
    is_limit = True
    depth = 56 + 3 * h.n_sites.bit_length()
    with extended.precision(16 * depth * order):
        small = acb(2) ** -depth
        twist = small**order
        if infinite and abs(h.delta) == 1:
            x = _with_descendants(h, x, infinite, twist)
            # A small twist of the chain's own already makes these roots finite.
            is_limit = pair is not None or abs(_isotropic_flux(h)) < _ROUNDING * h.n_sites
        if pair is not None:
            roots = _singular(h, x, pair, small)
        elif is_ring:
            roots = _ring(h, x, side, infinite, small)
        else:
            roots = refined(h, x, extra_twist=twist)
    return None if roots is None else Solution(roots, is_limit=is_limit)


def _isotropic_flux(h: Hamiltonian) -> arb:
    """How far the twist is from the one that keeps SU(2) at Δ = ±1."""
    return (acb(0, h.twist).exp() * int(h.delta) ** (h.n_sites % 2)).arg()


def _with_descendants(h: Hamiltonian, x: Balls, infinite: list[int], extra: acb) -> Balls:
    """The roots, with those at infinity where a small twist puts them."""
    n, room = len(infinite), h.n_sites - 2 * (len(x) - len(infinite))
    flux = _isotropic_flux(h)
    if abs(flux) > NEAR:
        raise SolverError(
            f"roots at infinity need the SU(2) symmetry, which N = {h.n_sites}, Δ = {h.delta} and "
            f"twist = {h.twist} do not have"
        )
    if n > room:
        raise SolverError(
            f"the wavefunction vanishes: {len(x) - n} finite roots on {h.n_sites} sites allow at most "
            f"{max(room, 0)} at infinity, not {n}"
        )
    coefficients = [acb(1)]
    for k in reversed(range(n)):
        coefficients.insert(0, coefficients[0] * (k + 1) * (k - room) / (n - k))
    x = x.copy()
    for index, zero in zip(infinite, acb_poly(coefficients).roots(tol=1e-30), strict=True):
        rapidity = zero.mid() / (flux + extra)
        x[index] = (h.delta * (rapidity + 0.5j) / (rapidity - 0.5j)).mid()
    return x


def _singular(h: Hamiltonian, x: Balls, pair: tuple[int, int], small: acb) -> Roots | None:
    if h.delta == 0:
        raise SolverError("at Δ = 0 all momenta are real, and there is no singular pair")

    def placed(others: Balls, t: acb) -> Balls:
        x = others.copy()
        x[pair[0]], x[pair[1]] = t, 2 * acb(h.delta) - 1 / t
        return x

    return _balanced(h, x, placed, pinned=pair[0], small=small)


def _ring(h: Hamiltonian, x: Balls, side: int, infinite: list[int], small: acb) -> Roots | None:
    n, centre = len(infinite), acb(0, side * arb(h.delta).acos()).exp()
    needed = centre ** (h.n_sites - 2 * (len(x) - n))
    flux = (acb(0, h.twist).exp() / needed).arg().mid()
    if abs(flux) > _ROUNDING * h.n_sites:
        raise SolverError(f"these roots at infinity need the twist {float(needed.arg()):.15g} (mod 2π)")

    def placed(others: Balls, t: acb) -> Balls:
        x = others.copy()
        x[infinite] = [centre * (1 + t * (acb(2 * j) / n).exp_pi_i()) for j in range(n)]
        return x

    return _balanced(h, x, placed, pinned=infinite[0], small=small, order=n, flux=flux)


def _balanced(
    h: Hamiltonian,
    x: Balls,
    placed: Callable[[Balls, acb], Balls],
    *,
    pinned: int,
    small: acb,
    order: int = 1,
    flux: Any = 0,
) -> Roots | None:
    """The solution among the roots `placed(x, t)` at the twist φ − flux + small^order."""
    twist = (small**order - flux).mid()
    solve = partial(refined, h, extra_twist=twist, more_bits=-2 * order * extended.exponent(small))
    errors, trials = [], []
    for t in (small**4, small):
        if (roots := solve(placed(x, t), pinned=pinned)) is None:
            return None
        x = extended.balls((+value).mid() for value in roots.values)
        trials.append(roots)
        errors.append((x.prod() ** h.n_sites * (acb(0, -len(x)) * (twist + h.twist)).exp()).mid().log())
        if (error := abs(complex(errors[0]))) > _ROUNDING * h.n_sites:
            raise SolverError(
                "the singular solution is unphysical: its total momentum P misses N P = M φ (mod 2π) by "
                f"{error:.2g}, so it is no eigenstate"
            )
    t = small * (errors[0] / (errors[0] - errors[1])).mid().root(order)
    if abs(t) < abs(small) ** 3:
        # At half filling a pair can stay singular at every twist. The first trial is then the limit.
        return trials[0]
    start = solve(placed(x, t), pinned=pinned)
    return None if start is None else solve(start.values)
