"""Truncated products of creation operators.

The B operators commute but are far from unitary, so those still to come amplify what a truncation has lost.
Two choices keep that small.

The order. A root b multiplies a magnon at x by |s(x, x_b) / (x − x_b)|. `levelled_order` always takes the
root at which the product of these over the remaining roots is largest, so no mode is left much favoured.
`outward_order` fills the sea from its centre, which entangles less.

The metric. Each B interlaces the magnons with one more, so a magnon on site j has about
(j + 1)_n (N − j)_n futures under n more of them, in rising factorials. Those near the ends count for little.
The partial product is therefore held, and truncated, with each magnon weighted by a power of that number.
The next row takes the weight off again, and none is left after the last. An open chain counts as the left
half of a chain of 2N sites, under 2n rows.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..model.hamiltonian import Hamiltonian
from . import rows
from .sandwich import Row, Site, mirrored
from .truncation import applied

Waves = NDArray[np.complex128]


def outward_order(x: Waves) -> Waves:
    """From the centre of the sea, at p = π or p = 0, to its edges."""
    cosines = np.cos(np.angle(x))
    return x[np.argsort(cosines if cosines.sum() <= 0 else -cosines, kind="stable")]


def levelled_order(chain: Hamiltonian, x: Waves) -> Waves:
    """A Leja order, for the growth that the remaining roots cause."""
    growth = np.zeros((len(x), len(x)))
    for other in (x, 1 / x) if chain.is_open else (x,):
        above, below = 1 + x[:, None] * (other - 2 * chain.delta), x[:, None] - other
        growth += np.log((abs(above) + 1e-3) / (abs(below) + 1e-3))
    np.fill_diagonal(growth, 0)
    remaining, order = list(range(len(x))), []
    while remaining:
        order.append(remaining.pop(int(np.argmax(growth[np.ix_(remaining, remaining)].sum(axis=1)))))
    return x[order]


def _log_futures(chain: Hamiltonian, n_remaining: int) -> NDArray[np.float64]:
    length, n_lines = (count * (1 + chain.is_open) for count in (chain.n_sites, n_remaining))
    rising = np.array([math.lgamma(j + n_lines) - math.lgamma(j) for j in range(1, length + 1)])
    futures = (rising + rising[::-1])[: chain.n_sites]
    return futures - futures.max()


def bethe_rows(chain: Hamiltonian, x: Waves, power: float) -> Iterator[Row]:
    """The B operators in the order of `x`, with the weights of the metric between them."""
    logs = (power * _log_futures(chain, n_remaining) for n_remaining in range(len(x), -1, -1))
    for wave, (before, after) in zip(x, pairwise(logs), strict=True):
        row = rows.creation(chain, wave)
        factors = np.exp(after[:, None, None] * [[0], [1]] - before[:, None, None] * [0, 1])
        yield Row([tensor * factor for tensor, factor in zip(row.weights, factors, strict=True)], row.charges)


def free_rows(chain: Hamiltonian, x: Waves) -> Iterator[Row]:
    """Fermions in the plane waves `x`; on an open chain, in the standing waves that fit its right end."""
    for wave in outward_order(x):
        orbital = wave ** (np.arange(chain.n_sites) - chain.n_sites / 2)
        if chain.is_open:
            beta, distances = -chain.right_field, np.arange(chain.n_sites) - chain.n_sites
            orbital = (1 - beta * wave) * wave**distances - (1 - beta / wave) * wave**-distances
        yield rows.fermion(orbital / abs(orbital).max())


def product(factors: Iterable[Row], n_sites: int, max_bond: int) -> list[Site]:
    """The rows applied in turn to the state with no magnon. It is normalised and right-canonical."""
    sites: Sequence[Site] = [{(0, 0): np.ones((1, 1))}] * n_sites
    for row in factors:
        sites = applied(row.mirrored(), sites, max_bond)
    return mirrored(sites)
