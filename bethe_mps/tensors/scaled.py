"""Λ in the rotating frame of `model.ansatz`, scaled so that nothing overflows.

Bond j gives each subset S a binary exponent e_j[S]: that of the largest single term in the wavefunction of S
on the sites from j on. Dividing by it is a gauge transform, exact in floating point, after which no entry of
any tensor exceeds about 1, whatever the momenta and the length of the chain.

A site's tensor is kept sparse:

    stay[S]       S → S, an empty site; a power of two
    hop[S, a]     S → S∖a, magnon a is placed
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import ZeroStateError
from ..model.ansatz import Ansatz
from ..model.extended import ZERO_EXPONENT
from ..runtime import memory
from ..runtime.caching import cached_property
from ..runtime.jit import compiled, compiled_in_place
from .blocks import SiteTensor, regauged
from .sectors import require_tables, sectors

Array = NDArray[Any]

_VANISHING = ZERO_EXPONENT // 2
# Weights smaller than 2^−_FLUSH are dropped: they are 10^−150 of the largest term.
_FLUSH = 500
_POWERS_OF_TWO = np.concatenate([[0.0], np.ldexp(1.0, np.arange(1 - _FLUSH, _FLUSH + 1))])
# Orbitals that grow by less than e^this along the chain share one set of exponents.
_STEADY_GROWTH = 20.0
_CHUNK = 2**14


@compiled
def power_of_two(exponent: int) -> float:
    """2^exponent, flushed to zero when negligible."""
    return _POWERS_OF_TWO[min(max(exponent + _FLUSH, 0), 2 * _FLUSH)]


@compiled_in_place
def _largest_terms(exponents: Array, edge_exponents: Array, orbital_exponents: Array) -> None:
    """Fill `exponents[j]` from `exponents[j + 1]`, for every site of `orbital_exponents`."""
    n_subsets, n_channels, n_magnons = edge_exponents.shape
    for j in range(len(orbital_exponents) - 1, -1, -1):
        for subset in range(n_subsets):
            largest = exponents[j + 1, subset]
            for a in range(n_magnons):
                if subset >> a & 1:
                    for c in range(n_channels):
                        term = edge_exponents[subset, c, a] + orbital_exponents[j, c, a]
                        term += exponents[j + 1, subset ^ (1 << a)]
                        largest = term if term > largest else largest
            exponents[j, subset] = largest if largest > _VANISHING else ZERO_EXPONENT


@compiled
def _fill_stays(stay: Array, sites: Array, subsets: Array, exponents: Array) -> None:
    """Fill stay[j, k] for the sites and the subsets listed."""
    for j, site in enumerate(sites):
        for k, subset in enumerate(subsets):
            if exponents[site, subset] > _VANISHING:
                stay[j, k] = power_of_two(exponents[site + 1, subset] - exponents[site, subset])


@compiled
def _fill_hops(
    hop: Array,
    sites: Array,
    links: tuple[Array, Array],
    exponents: Array,
    edges: tuple[Array, Array],
    orbitals: tuple[Array, Array],
) -> None:
    """Fill hop[j, k] for the sites and the pairs of S and a listed."""
    for j, site in enumerate(sites):
        for k in range(hop.shape[1]):
            subset, a, weight = links[0][k], links[1][k], 0j
            if subset >> a & 1 and exponents[site, subset] > _VANISHING:
                shift = exponents[site + 1, subset ^ (1 << a)] - exponents[site, subset]
                for c in range(edges[0].shape[1]):
                    size = power_of_two(edges[1][subset, c, a] + orbitals[1][j, c, a] + shift)
                    weight += edges[0][subset, c, a] * orbitals[0][j, c, a] * size
            hop[j, k] = weight


@compiled_in_place
def _fill_steady_hops(hop: Array, links: Any, constants: Array, orbitals: Array, factors: Array) -> None:
    """As `_fill_hops`, where only the orbital depends on the site. `factors` is room for one row."""
    subsets, magnons = links
    for c in range(len(constants)):
        for k in range(len(factors)):
            factors[k] = constants[c, subsets[k], magnons[k]]
        for j in range(len(hop)):
            for k in range(len(factors)):
                # Numba's own complex product takes longer to compile than all the rest.
                a, b = factors[k], orbitals[j, c, magnons[k]]
                weight = complex(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)
                hop[j, k] = hop[j, k] + weight if c else weight


class ScaledLambda:
    """The network of the scaled Λ. The product of its tensors is `Bwf` / exp(`log_scale`)."""

    def __init__(self, ansatz: Ansatz) -> None:
        require_tables(ansatz.n_magnons, 64)
        self.ansatz, self.n_sites, self.n_magnons = ansatz, ansatz.n_sites, ansatz.n_magnons
        self.is_steady = ansatz.growth < _STEADY_GROWTH
        self._exponents = self._steady_exponents() if self.is_steady else self._running_exponents()
        if self._exponents[0, -1] < _VANISHING:
            raise ZeroStateError(
                "the wavefunction is zero: every order of the magnons meets a vanishing scattering "
                "amplitude. Change the roots"
            )
        self.log_scale = float(self._exponents[0, -1]) * math.log(2)

    def _from_the_end(self, n_bonds: int) -> Array:
        exponents = np.full((n_bonds, 2**self.n_magnons), ZERO_EXPONENT)
        exponents[-1, 0] = 0
        return exponents

    def _steady_exponents(self) -> Array:
        edge_exponents = self.ansatz.edge_weights[1]
        exponents = self._from_the_end(self.n_magnons + 1)
        orbital_exponents = np.zeros((self.n_magnons, *edge_exponents.shape[1:]), dtype=np.int64)
        _largest_terms(exponents, edge_exponents, orbital_exponents)
        return exponents[:1].copy()

    def _running_exponents(self) -> Array:
        work = f"scaling {self.n_magnons} magnons of complex momenta on {self.n_sites} sites"
        memory.require(8 * self.n_sites * 2**self.n_magnons, work, "use fewer sites or fewer magnons")
        exponents = self._from_the_end(self.n_sites + 1)
        for start in reversed(range(0, self.n_sites, _CHUNK)):
            sites = np.arange(start, min(start + _CHUNK, self.n_sites))
            _largest_terms(exponents[start:], self.ansatz.edge_weights[1], self.ansatz.orbitals(sites)[1])
        return exponents

    def exponents(self, bond: int | Array) -> Array:
        """e[S] on a bond, or on several; `ZERO_EXPONENT` where the wavefunction of S has no term."""
        return self._exponents[0 if self.is_steady else bond]

    @cached_property
    def _steady_constants(self) -> Array:
        """hop[c, S, a] over its orbital."""
        (mantissas, exponents), scales = self.ansatz.edge_weights, self._exponents[0]
        subsets, bits = np.arange(len(scales))[:, None], 1 << np.arange(self.n_magnons)
        counts = (subsets & bits > 0) & (scales[subsets] > _VANISHING)
        shifts = np.where(counts, scales[subsets ^ bits] - scales[subsets], ZERO_EXPONENT)
        sizes = _POWERS_OF_TWO[np.clip(exponents + shifts[:, None] + _FLUSH, 0, 2 * _FLUSH)]
        return np.ascontiguousarray((mantissas * sizes).transpose(1, 0, 2))

    def stays(self, sites: Array, subsets: Array) -> Array:
        """stay[j, k] for S = `subsets[k]`, on `sites[j]`."""
        stay = np.zeros((len(sites), len(subsets)))
        if self.is_steady:
            stay[:] = self._exponents[0, subsets] > _VANISHING
        else:
            _fill_stays(stay, sites, subsets, self._exponents)
        return stay

    def hops(self, sites: Array, subsets: Array, magnons: Array, *, bound: bool = False) -> Array:
        """hop[j, k] for S = `subsets[k]` and a = `magnons[k]`, both 32-bit; zero unless a is in S.

        With `bound`, the ways of placing a magnon add up in magnitude.
        """
        taken: Any = (lambda numbers: abs(numbers) + 0j) if bound else np.asarray
        hop, links = np.empty((len(sites), len(subsets)), dtype=complex), (subsets, magnons)
        orbitals = self.ansatz.orbitals(sites)
        if self.is_steady:
            waves = orbitals[0] * np.ldexp(1.0, orbitals[1].clip(-_FLUSH, _FLUSH))
            unsigned, room = (
                (subsets.view(np.uint32), magnons.view(np.uint32)),
                np.empty(len(subsets), complex),
            )
            _fill_steady_hops(hop, unsigned, taken(self._steady_constants), taken(waves), room)
        else:
            edges, orbitals = ((taken(part), power) for part, power in (self.ansatz.edge_weights, orbitals))
            _fill_hops(hop, sites, links, self._exponents, edges, orbitals)
        return hop

    def sparse(self, start: int, stop: int) -> tuple[Array, Array]:
        """stay[j, S] and hop[j, S, a] for the sites from `start` to `stop` − 1."""
        sites, shape = np.arange(start, stop), (2**self.n_magnons, self.n_magnons)
        hop = self.hops(sites, *np.indices(shape, dtype=np.int32).reshape(2, math.prod(shape)))
        return self.stays(sites, np.arange(shape[0])), hop.reshape(len(hop), *shape)

    def site(self, site: int) -> SiteTensor:
        """Dense blocks, which differ from the paper's Λ by positive diagonal scalings alone."""
        stay, hop = self.sparse(site, site + 1)
        return regauged(from_sparse(stay[0], hop[0]), self.ansatz.frame(site), self.ansatz.frame(site + 1))


def from_sparse(stay: Array, hop: Array) -> SiteTensor:
    """The dense blocks of stay[S] and hop[S, a], in doubles or in balls."""
    tables = sectors(hop.shape[1])
    blocks = {}
    for r, states in enumerate(tables.states):
        blocks[0, r] = np.diag(stay[states].astype(hop.dtype))
        if r:
            blocks[1, r] = np.zeros((len(tables.states[r - 1]), len(states)), dtype=hop.dtype)
            columns = np.arange(len(states))[:, None]
            blocks[1, r][tables.without[r], columns] = hop[states[:, None], tables.members[r]]
    return SiteTensor(blocks)
