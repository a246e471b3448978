"""Two-point functions of any operators, from three curves.

An operator is  A = a I + b n + c σ⁺ + d σ⁻.  In a state of definite magnon number, and for i ≠ j,

    ⟨A_i B_j⟩ − ⟨A_i⟩⟨B_j⟩ = b b' (⟨n_i n_j⟩ − ⟨n_i⟩⟨n_j⟩) + c d' G_ij + d c' G_ij*,      G_ij = ⟨σ⁺_i σ⁻_j⟩.

In an eigenstate of the ring these depend on the distance r = j − i alone, and G(N − r) = e^{−iφ} G(r)*. So
half of one curve gives all of them.
"""

import cmath
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..model import operator_sums
from ..model.operator_sums import LOWERING, NUMBER, RAISING, Sum
from ..model.operators import Matrix
from ..runtime import memory, progress
from ..tensors.sectors import Indices
from .engine import Engine, Floats, Pair
from .transfer import Values

Curve = NDArray[Any]

# A sum takes its terms from a curve if it has more distances than this, and one in so many of the curve's.
_FEW_DISTANCES, _SPARSEST = 5, 10
_FACTORS: dict[Pair, list[Any]] = {
    "density": [(NUMBER, NUMBER)],
    "hopping": [(RAISING, LOWERING), (LOWERING, RAISING)],
}


class Stretches(Protocol):
    """Values on some of the sites, by whatever way is quickest."""

    def densities_at(self, sites: Indices) -> Floats:
        """⟨n_j⟩ on these sites."""

    def pairs(self, pair: Pair, site: int, last: int) -> Curve:
        """As `Engine.pairs`."""


def _mean(operator: Matrix, density: Any) -> Any:
    return operator[0, 0] + (operator[1, 1] - operator[0, 0]) * density


def _combined(first: Matrix, second: Matrix, curve: Callable[[Pair], Curve]) -> Any:
    """The part of a correlator that comes from the curves. Only those that count are asked for."""
    total: Any = 0j
    if weight := (first[1, 1] - first[0, 0]) * (second[1, 1] - second[0, 0]):
        total = weight * curve("density")
    forward, backward = first[0, 1] * second[1, 0], first[1, 0] * second[0, 1]
    if forward or backward:
        hopping = curve("hopping")
        total = total + forward * hopping + backward * hopping.conj()
    return total


def _assembled(
    first: Matrix,
    second: Matrix,
    densities: Floats,
    origin: int,
    raw: Callable[[Pair], Curve],
    connected: bool,
) -> Values:
    """⟨A B⟩ from the densities and the two correlators on some sites. A acts at the index `origin`."""
    here = densities[origin]
    products = _mean(first, here) * _mean(second, densities)
    if connected:
        values = _combined(first, second, lambda pair: raw(pair) - (pair == "density") * here * densities)
    else:
        # ⟨n⟩⟨n⟩ is never subtracted and added again, which would lose a dilute state's tiny ⟨n n⟩.
        rest = first[0, 0] * _mean(second, densities) + (first[1, 1] - first[0, 0]) * here * second[0, 0]
        values = _combined(first, second, raw) + rest
    values = values + np.zeros(len(densities), dtype=complex)
    values[origin] = _mean(first @ second, here) - connected * products[origin]
    return values


class Correlators:
    """`ring_twist` is φ for a state with the symmetry of a ring's eigenstate, and None for any other."""

    #: What gives the curve of a ring's eigenstate, if not the engine.
    source: Stretches | None = None

    def __init__(self, engine: Engine, ring_twist: float | None) -> None:
        self._engine, self._twist, self._n_sites = engine, ring_twist, engine.n_sites
        self._by_distance: dict[Pair, Curve] = {}

    @property
    def is_uniform(self) -> bool:
        """Whether the state has the symmetry of a ring's eigenstate."""
        return self._twist is not None

    def require_curves(self) -> None:
        """Refuse a chain whose curves would not fit."""
        memory.require(
            100 * self._n_sites, f"a curve of {self._n_sites} sites", "use `expectation` for single sites"
        )

    def _densities(self) -> Floats:
        self.require_curves()
        if self._twist is None:
            return self._engine.densities
        return np.full(self._n_sites, self._engine.n_magnons / self._n_sites)

    def _rightwards(self, pair: Pair, site: int) -> Curve:
        """The correlator of `site` with each site to its right."""
        if self._twist is None:
            return self._engine.pairs(pair, site, self._n_sites - 1)
        return self._half_and_mirror(pair, self._twist)[: self._n_sites - 1 - site]

    def _half_and_mirror(self, pair: Pair, twist: float) -> Curve:
        """The correlator of a ring's eigenstate at the distances 1 … N − 1."""
        if pair not in self._by_distance:
            near = (self.source or self._engine).pairs(pair, 0, self._n_sites // 2)
            far = near[: (self._n_sites - 1) // 2][::-1].conj()
            self._by_distance[pair] = np.concatenate(
                [near, far if pair == "density" else far / cmath.exp(1j * twist)]
            )
        return self._by_distance[pair]

    def _leftwards(self, pair: Pair, site: int) -> Curve:
        if self._twist is None:
            return self._engine.pairs(pair, site, 0)
        return self._rightwards(pair, self._n_sites - 1 - site).conj()

    def profile(self, operator: Matrix) -> Values:
        """⟨O_j⟩ for every j, always by contraction."""
        self.require_curves()
        return _mean(operator, self._engine.densities)

    def correlation(self, first: Matrix, second: Matrix, site: int, *, connected: bool) -> Values:
        """⟨A_site B_j⟩ for every j."""

        def curve(pair: Pair) -> Curve:
            return np.concatenate([self._leftwards(pair, site)[::-1], [0], self._rightwards(pair, site)])

        return _assembled(first, second, self._densities(), site, curve, connected)

    def _onwards(self, pair: Pair, site: int, count: int, source: Stretches) -> Curve:
        """The correlator of `site` with each of the next `count` sites, round the ring."""
        n_before_end = min(count, self._n_sites - 1 - site)
        if self._twist is None:
            values = source.pairs(pair, site, site + n_before_end)
            if count > n_before_end:
                wrapped = source.pairs(pair, site, 0)[::-1]
                values = np.concatenate([values, wrapped[: count - n_before_end]])
            return values
        if pair in self._by_distance or count >= self._n_sites // 2:
            values = self._half_and_mirror(pair, self._twist)[:count]
        else:
            values = source.pairs(pair, 0, count)
        if pair == "density":
            return values
        return np.concatenate([values[:n_before_end], values[n_before_end:] * cmath.exp(1j * self._twist)])

    def nearby(
        self, first: Matrix, second: Matrix, site: int, count: int, source: Stretches, *, connected: bool
    ) -> Values:
        """⟨A_site B_j⟩ for j = `site` and the next `count` sites, which are fewer than N."""
        memory.require(100 * count, f"a curve of {count + 1} sites", "lower `max_distance`")
        if self._twist is None:
            densities = source.densities_at((site + np.arange(count + 1)) % self._n_sites)
        else:
            densities = np.full(count + 1, self._engine.n_magnons / self._n_sites)

        def curve(pair: Pair) -> Curve:
            return np.concatenate([[0], self._onwards(pair, site, count, source) if count else []])

        return _assembled(first, second, densities, 0, curve, connected)

    def reduced(self, terms: Sum, source: Stretches) -> tuple[complex, Sum]:
        """The part of a sum that a ring's symmetry and its curves give, and the terms that are left."""
        if self._twist is None:
            terms = dict(terms)
            return terms.pop((), 0j), terms
        terms = operator_sums.translated(terms, self._n_sites, self._twist)
        value = terms.pop((), 0j) + terms.pop(((0, NUMBER),), 0) * self._engine.n_magnons / self._n_sites
        for pair, factors in _FACTORS.items():
            found = [p for p in terms if len(p) == 2 and (p[0][1], p[1][1]) in factors]
            distances = {product[1][0] for product in found}
            if len(distances) > _FEW_DISTANCES and max(distances) <= _SPARSEST * len(distances):
                curve = self._onwards(pair, 0, max(distances), source)
                for product in found:
                    entry = curve[product[1][0] - 1]
                    value += terms.pop(product) * (entry.conjugate() if product[0][1] == LOWERING else entry)
        return value, terms

    def _summed(self, pair: Pair, densities: Floats) -> Curve:
        """For r = 1 … N − 1, the sum over i of the connected correlator of i and i + r."""
        if self._twist is not None:
            offset = densities[0] ** 2 if pair == "density" else 0
            return (self._rightwards(pair, 0) - offset) * np.arange(self._n_sites - 1, 0, -1)
        total = np.zeros(self._n_sites - 1, dtype=complex)
        for site in range(self._n_sites - 1):
            offset = densities[site] * densities[site + 1 :] if pair == "density" else 0
            total[: self._n_sites - 1 - site] += self._rightwards(pair, site) - offset
            progress.report("structure factor", site + 1, self._n_sites - 1)
        return total

    def structure_factor(self, first: Matrix, second: Matrix, *, connected: bool) -> Values:
        """(1/N) Σ_ij e^{iq(j − i)} ⟨A_i B_j⟩ at q = 2πk/N."""
        densities = self._densities()

        def curve(pair: Pair) -> Curve:
            # At these q, going left by r is going right by N − r.
            summed = self._summed(pair, densities)
            return summed + summed[::-1].conj()

        means = _mean(first, densities), _mean(second, densities)
        by_distance = np.zeros(self._n_sites, dtype=complex)
        by_distance[1:] = _combined(first, second, curve)
        by_distance[0] = (_mean(first @ second, densities) - means[0] * means[1]).sum()
        values = np.fft.ifft(by_distance)
        return values if connected else values + np.fft.fft(means[0]) * np.fft.ifft(means[1])
