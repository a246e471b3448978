"""What a state is, in a few words. Everything here is read off the roots, with no solving or contraction."""

import math
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ..model import extended
from ..model.roots import Roots
from .approximate_roots import rounded_x
from .definition import Definition
from .factors import logarithms

# The largest |s_ab / s_ba| between neighbours in a string: an ideal pair has 0, and two real roots have 1.
_LINKED = 0.25
# Among more roots than this, the complex ones are only counted.
_MOST_ROOTS = 200


def _are_infinite(state: Definition, x: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """Which rapidities are at infinity. In a limit, n of them stop short by the n-th root of its twist."""
    delta = state.chain.delta
    if not 0 < abs(delta) <= 1:
        return np.zeros(len(x), dtype=bool)
    near = 1e-2 if state.is_limit and abs(delta) < 1 else 1e-9
    ends = np.exp([1j * math.acos(delta), -1j * math.acos(delta)])
    return abs(x[:, None] - ends).min(axis=1) * state.chain.n_sites < near


def _strings(roots: Roots, chosen: NDArray[np.intp]) -> list[list[int]]:
    """The chains of the chosen roots that small amplitudes link, the tightest links first."""
    # The outer members of a long string differ only by powers of 1/Δ.
    with extended.precision(128 + math.ceil(4 * len(roots) * math.log2(1 + 2 * abs(roots.delta)))):
        x = extended.balls((+value).mid() for value in roots.x()[chosen])
        s = extended.midpoints((1 + (x[:, None] - 2 * roots.delta) * x).ravel())
    with np.errstate(all="ignore"):
        logs = logarithms(s).real.reshape(len(x), len(x))
        ratios = logs - logs.T
    links = np.argwhere(ratios < math.log(_LINKED))
    chains = {a: [a] for a in chosen.tolist()}
    for a, b in chosen[links[np.argsort(ratios[tuple(links.T)])]].tolist():
        if chains[a] is not chains[b] and chains[a][-1] == a and chains[b][0] == b:
            joined = chains[a] + chains[b]
            chains |= dict.fromkeys(joined, joined)
    return [chain for a, chain in chains.items() if chain[0] == a and len(chain) > 1]


def kind_of_roots(state: Definition) -> str:
    """Such as "46 real roots, 1 string of length 2 and 2 roots at infinity"."""
    momenta = state.shown_momenta
    is_singular = np.isinf(momenta.imag)
    is_infinite = _are_infinite(state, rounded_x(momenta))
    is_loose, strings = ~is_singular & ~is_infinite, []
    if state.is_eigenstate and momenta[is_loose].imag.any() and len(momenta) <= _MOST_ROOTS:
        strings = _strings(state.roots, np.flatnonzero(is_loose))
    is_loose[[a for string in strings for a in string]] = False
    n_complex, n_singular = np.count_nonzero(momenta[is_loose].imag), is_singular.sum()
    counts = {"real root{}": is_loose.sum() - n_complex}
    counts |= {f"string{{}} of length {n}": count for n, count in sorted(Counter(map(len, strings)).items())}
    counts |= {
        "complex root{}": n_complex,
        "singular root{}": n_singular % 2,
        "singular pair{}": n_singular // 2,
        "root{} at infinity": is_infinite.sum(),
    }
    parts = [f"{count} {name.format('s' if count > 1 else '')}" for name, count in counts.items() if count]
    *others, last = parts or ["no roots"]
    return (f"{', '.join(others)} and {last}" if others else last) + " of the up spins" * state.is_flipped
