"""Bound states from their string content: the length n and the approximate total momentum K of each string.

With Δ = (q + 1/q)/2, the ideal string is

    x_j = (q w_j − 1)/(w_j − q),      w_j = w q^{n+1−2j},      w = (qⁿ e^{iK} − 1)/(e^{iK} − qⁿ),

for j = 1 … n. It is bound if |x_1 ⋯ x_j| > 1 for every j < n, which at |Δ| ≥ 1 holds for almost every K.
"""

import math
import reprlib
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np
from flint import acb

from ...errors import InputError, SolverError
from ...model import extended
from ...model.extended import Balls
from ...model.hamiltonian import Hamiltonian
from ...runtime import arguments
from ..nearest import search
from ..solution import Solution

String = tuple[int, float]

_BITS = 384
# Moves q off ±1, and K off the values at which the formula has a pole.
_NUDGE = 2.0**-100
# Where the search starts from, in level spacings 2π/N about the momenta asked for, and how far it may end.
_OFFSETS = (0.3, -0.3, 0.6, -0.6)
_MOST_SPACINGS = 1.0
_GRID = 720


def string_solution(h: Hamiltonian, content: object) -> Solution:
    """The solution with these strings whose momenta are nearest to those asked for.

    Parameters
    ----------
    content
        A mapping from each length to the total momenta of its strings. The roots come in that order.

    Raises
    ------
    SolverError
        If a string is not bound at its momentum, or no such solution lies within 2π/N of the momenta.
    """
    strings = _checked(h, content)
    for length, momentum in strings:
        _require_bound(h.delta, length, momentum)
    best, least = None, _MOST_SPACINGS
    for start in _starts(h, strings):
        x = extended.balls(root for string in start for root in ideal_string(h.delta, *string))
        found = search(h, x, thorough=start is strings).solution
        if found is not None and (miss := _miss(h, strings, found)) < least:
            best, least = found, miss
        if least <= 0.5:
            break
    if best is None:
        raise SolverError(
            f"no solution with these strings was found within 2π/N of their momenta at N = {h.n_sites}, "
            f"Δ = {h.delta}: a string that is as wide as the ring dissolves, and two of one length cannot "
            "share a level; use other momenta, or a longer chain"
        )
    return best


def ideal_string(delta: float, length: int, momentum: float) -> Balls:
    """x_1 … x_n, from the largest to the smallest, with s_{j,j+1} = 0."""
    with extended.precision(_BITS):
        total = (acb(0, 1) * (acb(momentum) + _NUDGE**0.5)).exp()
        if length == 1:
            return extended.balls([total.mid()])
        cosine = acb(delta) * (1 + acb(_NUDGE) ** 2)
        q = cosine + (cosine**2 - 1).sqrt()
        centre = (q**length * total - 1) / (total - q**length)
        members = (centre * q ** (length - 1 - 2 * j) for j in range(length))
        return extended.balls(((q * w - 1) / (w - q)).mid() for w in members)


def _checked(h: Hamiltonian, content: Any) -> list[String]:
    if not isinstance(content, Mapping):
        raise InputError(
            f"strings must map each length to total momenta, as in {{2: [1.0]}}, not {reprlib.repr(content)}"
        )
    strings = []
    for key, momenta in content.items():
        length = arguments.integer(key, "a string's length", 1, h.n_sites)
        is_list = np.iterable(momenta) and not isinstance(momenta, str | bytes)
        for momentum in momenta if is_list else [momenta]:
            strings.append((length, arguments.real(momentum, "a string's total momentum") % math.tau))
    if (n_magnons := sum(length for length, _ in strings)) > h.n_sites // 2:
        raise InputError(
            f"these strings hold {n_magnons} magnons, more than half of the {h.n_sites} sites: give fewer, "
            "or the strings of the up spins with flipped=True"
        )
    return strings


def bound_string(delta: float, length: int, momentum: float) -> Balls | None:
    """The ideal string, if it is bound."""
    string = ideal_string(delta, length, momentum)
    return string if (np.cumsum([extended.log2_abs(x) for x in string])[:-1] > 1e-12).all() else None


def _is_bound(delta: float, length: int, momentum: float) -> bool:
    return bound_string(delta, length, momentum) is not None


def _require_bound(delta: float, length: int, momentum: float) -> None:
    if length == 1:
        return
    is_complete = abs(delta) < 1 and abs(math.sin(length * math.acos(delta))) < 1e-12
    if not is_complete and _is_bound(delta, length, momentum):
        return
    grid = (np.arange(_GRID) + 0.5) * math.tau / _GRID
    runs = (list(run) for bound, run in groupby(grid, lambda k: _is_bound(delta, length, k)) if bound)
    half = math.pi / _GRID
    ranges = [] if is_complete else [f"{abs(run[0] - half):.2f} < K < {run[-1] + half:.2f}" for run in runs]
    if not ranges:
        raise SolverError(f"at Δ = {delta} no string of length {length} is bound: use another length or Δ")
    raise SolverError(
        f"at Δ = {delta} a string of length {length} is not bound at total momentum K = {momentum:.6g}: "
        f"it needs {' or '.join(ranges)}"
    )


def _starts(h: Hamiltonian, strings: list[String]) -> Iterator[list[String]]:
    """The momenta to start from. An even string at K = π holds the singular pair, and is tried as such."""
    spacing = math.tau / h.n_sites
    yield strings
    snapped = [(n, math.pi if n % 2 == 0 and abs(k - math.pi) < spacing else k) for n, k in strings]
    if snapped != strings:
        yield snapped
    for offset in _OFFSETS:
        yield [(n, k + offset * spacing * (-1) ** index) for index, (n, k) in enumerate(strings)]


def _miss(h: Hamiltonian, strings: list[String], solution: Solution) -> float:
    """The largest error of a string's momentum in level spacings: infinite if the content is another."""
    ends = np.cumsum([length for length, _ in strings], dtype=int)
    worst = 0.0
    for (length, wanted), momenta in zip(strings, np.split(solution.roots.momenta, ends), strict=False):
        total = momenta.sum()
        if (abs(momenta.imag) > 1e-9).sum() < length - length % 2 or (length == 1 and abs(total.imag) > 1e-9):
            return math.inf
        worst = max(worst, abs(math.remainder(total.real - wanted, math.tau)), abs(total.imag))
    return worst * h.n_sites / math.tau
