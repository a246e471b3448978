"""The coordinate Bethe wavefunction, in the form that every contraction takes it.

Magnons are placed from left to right. With S the set still to be placed, putting magnon a ∈ S on site j has
the weight

    Σ_c  φ_ca(j) · Π_{b∈S} σ_cba

and an empty site has weight 1. The orbital is φ_a(j) = x_a^j. The pair factor σ_ba is s_ba, times −1 for b <
a, and σ_aa = 1. This is the paper's Λ in a frame that rotates with the magnons: the sum over all orders of
placing is `Bwf`. The index c counts the ways in which one magnon can be placed; the ring has one.
Subclasses give other orbitals and factors, for open and for inhomogeneous chains.
"""

from typing import Any

import numpy as np
from flint import acb, ctx
from numpy.typing import NDArray

from ..runtime.caching import cached_property
from . import extended
from .extended import Balls
from .roots import Roots
from .scattering import UserScattering, default_amplitudes, has_tiny_amplitude

#: Mantissas and binary exponents.
Scaled = tuple[NDArray[np.complex128], NDArray[np.int64]]

# Sites are written in base 2^_DIGIT_BITS to look up powers of x.
_DIGIT_BITS = 10


def subset_products(factors: NDArray[Any], combine: np.ufunc = np.multiply) -> NDArray[Any]:
    """Row S of the result combines the rows `factors[b]` over the bits b of S."""
    table = np.full((2 ** len(factors), *factors.shape[1:]), combine.identity, dtype=factors.dtype)
    for bit, factor in enumerate(factors):
        table[2**bit : 2 ** (bit + 1)] = combine(table[: 2**bit], factor)
    return table


def order_signs(n_magnons: int) -> NDArray[Any]:
    """[b, a] is −1 for b < a and 1 otherwise, as Python's integers, which multiply balls exactly."""
    return (1 - 2 * np.tri(n_magnons, k=-1, dtype=int).T).astype(object)


def _normalised(mantissas: NDArray[np.complex128], exponents: NDArray[np.int64]) -> Scaled:
    shift = np.frexp(abs(mantissas))[1]
    exponents = np.where(mantissas == 0, extended.ZERO_EXPONENT, exponents + shift)
    return mantissas * np.ldexp(1.0, -shift), exponents


class Ansatz:
    """The wavefunction of `roots` on `n_sites` sites."""

    def __init__(self, roots: Roots, n_sites: int) -> None:
        self.roots, self.n_sites, self.n_magnons = roots, n_sites, len(roots)
        self._user = None if roots.scattering is None else UserScattering(roots.scattering, roots)

    @property
    def is_exact(self) -> bool:
        """Whether the scattering amplitudes are known beyond double precision."""
        return self._user is None or self._user.is_exact

    @property
    def is_homogeneous_ring(self) -> bool:
        """Whether each magnon is one plane wave, so that every site has the same tensor."""
        return True

    @property
    def has_plane_waves(self) -> bool:
        """Whether the orbitals are the powers of `plane_waves`."""
        return True

    @property
    def has_tiny_factor(self) -> bool:
        """Whether some pair factor is no more than the rounding of the roots could make it."""
        return has_tiny_amplitude(self.roots)

    @cached_property
    def growth(self) -> float:
        """The natural logarithm of the range that products of orbitals span along the chain."""
        return float(abs(self.roots.momenta.imag).sum() * self.n_sites)

    def with_roots(self, roots: Roots) -> "Ansatz":
        """The same kind of wavefunction for other roots."""
        return type(self)(roots, self.n_sites)

    def scattering(self) -> Balls:
        """s[a, b] at the working precision, with 1 on the diagonal."""
        return default_amplitudes(self.roots) if self._user is None else self._user.amplitudes()

    def pair_factors(self) -> Balls:
        """σ[c, b, a] at the working precision."""
        return (self.scattering() * order_signs(self.n_magnons))[None]

    def own_factors(self) -> Balls:
        """σ[c, a, a] at the working precision."""
        return np.full((1, self.n_magnons), acb(1))

    def one_magnon_waves(self, sites: NDArray[np.int64]) -> Balls:
        """[site, a] is the wavefunction of magnon a alone, at the working precision."""
        orbitals = self.exact_orbitals(sites)
        return orbitals[:, 0] if self.is_homogeneous_ring else (orbitals * self.own_factors()).sum(axis=1)

    def site_weights(self) -> tuple[Balls, Balls]:
        """x_aj and y_aj / y_a at the working precision, by [j, a]. Sites that are alike share one row."""
        return self.roots.x()[None], np.full((1, self.n_magnons), acb(1))

    def plane_waves(self) -> Balls:
        """The number x[c, a] whose powers are the orbitals, at the working precision."""
        return self.roots.x()[None]

    def exact_orbitals(self, sites: NDArray[np.int64]) -> Balls:
        """φ[site, c, a] at the working precision."""
        with extended.precision(ctx.prec + 2 * self.n_sites.bit_length()):
            return self.plane_waves() ** sites.astype(object)[:, None, None]

    @cached_property
    def edge_weights(self) -> Scaled:
        """Π_{b∈S} σ_cba in doubles, indexed by [S, c, a]."""
        with extended.precision(64):
            mantissas, exponents = extended.split(self.pair_factors().transpose(1, 0, 2))
        return _normalised(subset_products(mantissas), subset_products(exponents, np.add))

    @cached_property
    def _powers(self) -> list[Scaled]:
        """For each digit of a site's number, the powers of x that its values stand for."""
        n_bits = self.n_sites.bit_length()
        with extended.precision(64 + 2 * n_bits):
            squares = [self.plane_waves()]
            for _ in range(n_bits - 1):
                squares.append(squares[-1] ** 2)
            mantissas, exponents = extended.split(np.array(squares))
        digits = (slice(low, low + _DIGIT_BITS) for low in range(0, n_bits, _DIGIT_BITS))
        return [(subset_products(mantissas[d]), subset_products(exponents[d], np.add)) for d in digits]

    def orbitals(self, sites: NDArray[np.int64]) -> Scaled:
        """φ[site, c, a] in doubles. Each is a product of log N roundings: no error builds up with j."""
        mantissas, exponents = 1, 0
        for place, (digit_mantissas, digit_exponents) in enumerate(self._powers):
            digits = (sites >> (place * _DIGIT_BITS)) % 2**_DIGIT_BITS
            mantissas, exponents = mantissas * digit_mantissas[digits], exponents + digit_exponents[digits]
        return _normalised(np.asarray(mantissas), np.asarray(exponents))

    def frame(self, bond: int) -> NDArray[np.complex128]:
        """The phase, for each bond state, by which the rotating frame is ahead of the paper's."""
        mantissas = self.orbitals(np.array([bond]))[0][0, 0]
        return subset_products(mantissas / abs(mantissas))
