"""`Bwf` for many configurations at once, in double-double arithmetic.

With the magnons on the sites n_0 < … < n_{M−1}, and in the notation of `model.ansatz`,

    f(∅) = 1,        f(S) = Σ_{a∈S} Σ_c  Π_{b∈S} σ_cba · φ_ca(n_{M−|S|}) · f(S∖a)

and f of the full set is `Bwf`. That is M · 2^(M−1) steps whatever N is. Every f(S) carries the binary
exponent of its largest term, so nothing overflows. The same recursion on squared magnitudes gives Σ |term|²,
the measure of how much has cancelled. Configurations are the innermost loop, which the compiler turns into
vector instructions.
"""

from typing import NamedTuple

import numpy as np

from ...model import extended
from ...model.ansatz import Ansatz
from ...model.extended import ZERO_EXPONENT
from ...runtime.jit import compiled
from ...tensors.scaled import power_of_two
from ...tensors.sectors import Indices, require_tables
from . import double_double
from .double_double import Array, Wide, add, imaginary_product, read, real_product

# Configurations advance together in groups of this many. Being a constant, it tells the compiler that the
# rows of a work array do not overlap.
_LANES = 16
# The rows of a work array: the four parts of a number, then its Σ |term|².
_RE, _RE_LOW, _IM, _IM_LOW, _SQUARES, _ROWS = (row * _LANES for row in range(6))


class Sums(NamedTuple):
    """`Bwf` is `values` · 2^`exponents`. On the same scale, `terms` is √Σ |term|²."""

    values: Array
    terms: Array
    exponents: Indices


@compiled
def _add_terms(total: Array, edge: double_double.Parts, orbital: Array, rest: Array, scale: Array) -> None:
    """total += edge · orbital · rest · scale, in every lane."""
    edge_square = edge[0] ** 2 + edge[2] ** 2
    for k in range(_LANES):
        size = scale[k]
        wave = orbital[_RE + k], orbital[_RE_LOW + k], orbital[_IM + k], orbital[_IM_LOW + k]
        tail = rest[_RE + k] * size, rest[_RE_LOW + k] * size, rest[_IM + k] * size, rest[_IM_LOW + k] * size
        weight = real_product(edge, wave) + imaginary_product(edge, wave)
        total[_RE + k], total[_RE_LOW + k] = add(
            total[_RE + k], total[_RE_LOW + k], *real_product(weight, tail)
        )
        total[_IM + k], total[_IM_LOW + k] = add(
            total[_IM + k], total[_IM_LOW + k], *imaginary_product(weight, tail)
        )
        total[_SQUARES + k] += edge_square * (wave[0] ** 2 + wave[2] ** 2) * size**2 * rest[_SQUARES + k]


@compiled
def _recurse(partial: Array, exponents: Array, edges: Wide, waves: Array, wave_exponents: Array) -> None:
    """Fill f(S) and its exponent for every non-empty S. `waves[r − 1]` serves the sets of r magnons."""
    edge_parts, edge_exponents = edges
    n_subsets, n_channels, n_magnons = edge_exponents.shape
    scale, largest = np.empty(_LANES), np.empty(_LANES, dtype=np.int64)
    for subset in range(1, n_subsets):
        level = -1
        for a in range(n_magnons):
            level += subset >> a & 1
        largest[:] = ZERO_EXPONENT
        for a in range(n_magnons):
            for c in range(n_channels * (subset >> a & 1)):
                edge, rest = edge_exponents[subset, c, a], subset ^ (1 << a)
                for k in range(_LANES):
                    largest[k] = max(largest[k], edge + wave_exponents[level, c, a, k] + exponents[rest, k])
        for k in range(_LANES):
            exponents[subset, k] = largest[k]
        partial[subset] = 0.0
        for a in range(n_magnons):
            for c in range(n_channels * (subset >> a & 1)):
                edge, rest = edge_exponents[subset, c, a], subset ^ (1 << a)
                for k in range(_LANES):
                    scale[k] = power_of_two(
                        edge + wave_exponents[level, c, a, k] + exponents[rest, k] - largest[k]
                    )
                _add_terms(
                    partial[subset], read(edge_parts, subset, c, a), waves[level, c, a], partial[rest], scale
                )


@compiled
def _sums(edges: Wide, orbitals: Wide, positions: Array) -> tuple[Array, Array, Array]:
    """The fields of `Sums`, for configurations given as rows of the table `orbitals`."""
    n_subsets, n_channels, n_magnons = edges[1].shape
    n_rows = len(positions)
    values, terms, scales = np.empty(n_rows, np.complex128), np.empty(n_rows), np.empty(n_rows, np.int64)
    partial, exponents = np.zeros((n_subsets, _ROWS)), np.zeros((n_subsets, _LANES), np.int64)
    partial[0, _RE:_RE_LOW] = partial[0, _SQUARES:] = 1.0
    waves = np.zeros((n_magnons, n_channels, n_magnons, _SQUARES))
    wave_exponents = np.zeros((n_magnons, n_channels, n_magnons, _LANES), np.int64)
    for start in range(0, n_rows, _LANES):
        n_lanes = min(_LANES, n_rows - start)
        for k in range(n_lanes):
            for level in range(n_magnons):
                row = positions[start + k, n_magnons - 1 - level]
                for c in range(n_channels):
                    for a in range(n_magnons):
                        wave_exponents[level, c, a, k] = orbitals[1][row, c, a]
                        for part in range(4):
                            waves[level, c, a, part * _LANES + k] = orbitals[0][row, c, a, part]
        _recurse(partial, exponents, edges, waves, wave_exponents)
        for k in range(n_lanes):
            values[start + k] = complex(partial[-1, _RE + k], partial[-1, _IM + k])
            terms[start + k], scales[start + k] = np.sqrt(partial[-1, _SQUARES + k]), exponents[-1, k]
    return values, terms, scales


class SubsetSums:
    """The tables of one wavefunction. Calling it with rows of increasing sites gives their `Sums`."""

    def __init__(self, ansatz: Ansatz) -> None:
        require_tables(ansatz.n_magnons, 160)
        n_bits = ansatz.n_sites.bit_length()
        with extended.precision(160 + 2 * n_bits):
            pairs = double_double.from_balls(np.ascontiguousarray(ansatz.pair_factors().transpose(1, 0, 2)))
            listed = 2 ** np.arange(n_bits) if ansatz.has_plane_waves else np.arange(ansatz.n_sites)
            self._listed = double_double.from_balls(ansatz.exact_orbitals(listed))
        self._are_powers = ansatz.has_plane_waves
        self._edges = double_double.subset_products(*pairs, np.arange(2**ansatz.n_magnons))
        n_channels, n_magnons = pairs[1].shape[1:]
        n_operations = n_magnons * (n_magnons * n_channels + n_bits + 2)
        # Σ |term| is at most √(number of terms) times `Sums.terms`.
        root_n_terms = np.sqrt(n_channels * np.arange(1, n_magnons + 1)).prod()
        #: A bound on the error of a value before its last rounding, as a multiple of `Sums.terms`.
        self.error = float(double_double.ROUNDING * n_operations * root_n_terms)

    def __call__(self, configurations: Indices) -> Sums:
        if not self._are_powers:
            return Sums(*_sums(self._edges, self._listed, np.ascontiguousarray(configurations)))
        sites, positions = np.unique(configurations, return_inverse=True)
        orbitals = double_double.subset_products(*self._listed, sites)
        return Sums(*_sums(self._edges, orbitals, positions.reshape(configurations.shape)))
