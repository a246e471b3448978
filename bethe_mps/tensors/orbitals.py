"""Orthonormal orbitals of free magnons: the one-magnon sector of the canonical form.

With every s_ab = 1, `Bwf` is a minor of the N × M matrix V[j, a] = x_a^j. Its QR factorisation is Q = V T,
where T⁻¹ is the Cholesky factor of the overlaps

    G_ab = Σ_j z^j = (z^N − 1)/(z − 1),        z = x_a* x_b.

V may be as ill-conditioned as it likes: G is evaluated in ball arithmetic, and unless it is close to diagonal
so is T, with as many digits as it takes to prove T† G T = 1. Nothing here grows with N but the rows that are
asked for. The waves of open and inhomogeneous chains are summed site by site instead.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import acb, arb, ctx

from ..errors import ZeroStateError
from ..model import extended
from ..model.ansatz import Ansatz
from ..model.extended import Balls
from ..runtime import memory, progress
from ..runtime.caching import cached_property
from .blocks import Block
from .sectors import Indices

# Doubles serve if the overlaps of the normalised plane waves have no eigenvalue below this.
_WELL_CONDITIONED = 0.02
# The distance from orthonormality that ball arithmetic has to prove.
_PROVED = 2.0**-60
# Plane waves are dependent if this many bits for each, beyond the roots' own, cannot tell them apart.
_ZERO_BITS = 4096
# Up to this many sites for each magnon, sums over the rows are cheaper than closed forms in ball arithmetic.
_SITES_PER_MAGNON = 256
# The bytes that an entry of Q takes, with the arrays that are made from it.
_ENTRY_BYTES = 64


class _Basis(NamedTuple):
    """T = diag(1/`lengths`) · `mixing`, which is in doubles or in balls, and the bits that it needs."""

    lengths: Balls
    mixing: Block
    bits: int


def _inverse_cholesky(gram: Balls) -> Balls:
    """An exact upper-triangular T of positive diagonal for which T† G T is nearly 1."""
    if len(gram) == 1:
        return extended.midpoints(np.array([[acb(abs(gram[0, 0].real.mid()).rsqrt())]]))
    half = len(gram) // 2
    first = _inverse_cholesky(gram[:half, :half])
    coupling = extended.product(first.conj().T, gram[:half, half:])
    second = _inverse_cholesky(gram[half:, half:] - extended.product(coupling.conj().T, coupling))
    corner = extended.midpoints(-extended.product(first, coupling, second))
    return np.block([[first, corner], [np.full(corner.T.shape, acb(0)), second]])


def _wave_overlaps(bra: Ansatz, ket: Ansatz, edges: Sequence[int], weights: Sequence[int]) -> Balls:
    """Σ_j w_j z^j at the working precision, where w_j is `weights[i]` from `edges[i]` up to the next edge."""
    bits, site_bits = ctx.prec, ket.n_sites.bit_length()
    if not (bra.is_homogeneous_ring and ket.is_homogeneous_ring):
        size = (edges[-1] - edges[0]) * (bra.n_magnons + ket.n_magnons) * (600 + bits)
        memory.require(size, f"a table of the orbitals on {ket.n_sites} sites", "use fewer sites or magnons")
        sites = np.arange(edges[0], edges[-1])
        kets = ket.one_magnon_waves(sites)
        bras = kets if bra is ket else bra.one_magnon_waves(sites)
        return extended.product(bras.conj().T * np.repeat(weights, np.diff(edges)).astype(object), kets)
    sites, steps = np.array(edges), -np.diff([0, *weights, 0]).astype(object)
    with extended.precision(2 * (bits + site_bits)):
        gaps = np.outer(bra.roots.x().conj(), ket.roots.x()) - 1
        sums = (
            extended.product(
                bra.exact_orbitals(sites)[:, 0].conj().T * steps, ket.exact_orbitals(sites)[:, 0]
            )
            / gaps
        )
        # Where z is too near 1 to divide by z − 1, every power of it is 1 to the working precision.
        level = acb(arb(int(np.diff(sites) @ np.array(weights)), arb((1, site_bits + 2 - bits))))
        near = arb((1, -bits - site_bits))
        sums.flat[[index for index, gap in enumerate(gaps.flat) if gap.abs_upper() < near]] = level
    return sums


def _all_within(errors: Balls, bound: float) -> bool:
    return all(error.abs_upper() < bound for error in errors.flat)


class Orbitals:
    """The isometry Q of the plane waves of `ansatz`, with V = Q R and R upper triangular of positive
    diagonal.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        self.ansatz, self.n_sites, self.n_magnons = ansatz, ansatz.n_sites, ansatz.n_magnons

    def _attempt(self, bits: int) -> _Basis | None:
        from scipy.linalg import cholesky, eigvalsh, solve_triangular

        gram = _wave_overlaps(self.ansatz, self.ansatz, [0, self.n_sites], [1])
        lengths = extended.balls(entry.real.sqrt().mid() for entry in gram.diagonal())
        gram = gram / np.outer(lengths, lengths)
        if not all(entry.rad() < _PROVED for entry in gram.flat):
            return None
        rounded, identity = extended.to_complex(gram), np.eye(self.n_magnons, dtype=int)
        if eigvalsh(rounded)[0] > _WELL_CONDITIONED:
            return _Basis(lengths, solve_triangular(cholesky(rounded), identity), bits)
        mixing = _inverse_cholesky(gram)
        errors = extended.product(mixing.conj().T, gram, mixing) - identity.astype(object)
        return _Basis(lengths, mixing, bits) if _all_within(errors, _PROVED) else None

    @cached_property
    def _basis(self) -> _Basis:
        bits = 128
        if self.n_magnons == 0:
            return _Basis(extended.balls([]), np.zeros((0, 0), dtype=complex), bits)
        while bits <= self.n_magnons * (_ZERO_BITS + 4 * self.ansatz.roots.bits):
            work = f"the overlaps of {self.n_magnons} orbitals at {bits} bits"
            memory.require(self.n_magnons**2 * (600 + 2 * bits), work, "use fewer magnons")
            with extended.precision(bits):
                if (basis := self._attempt(bits)) is not None:
                    return basis
            bits *= 2
        raise ZeroStateError(
            "the wavefunction is zero: two roots give the same plane wave. Change one of them"
        )

    @property
    def _in_doubles(self) -> bool:
        return bool(self._basis.mixing.dtype != object)

    @cached_property
    def _coefficients(self) -> Balls:
        """T."""
        lengths, mixing, bits = self._basis
        with extended.precision(bits):
            return extended.balls(mixing.flat).reshape(mixing.shape) / lengths[:, None]

    @cached_property
    def volume(self) -> acb:
        """det R, the norm of the state whose amplitudes are the minors of V."""
        lengths, mixing, _ = self._basis
        with extended.precision(128):
            return math.prod(lengths / extended.balls(mixing.diagonal()), start=acb(1))

    @cached_property
    def rounding(self) -> float:
        """The error of one of `rows`, relative to its length."""
        loss = np.linalg.norm(self._basis.mixing, 2) if self._in_doubles and self.n_magnons else 1
        return float(np.finfo(float).eps * loss * math.sqrt(self.n_sites.bit_length()))

    def rows(self, sites: Indices) -> Block:
        """Q on some sites."""
        lengths, mixing, bits = self._basis
        if not len(sites) or not self.n_magnons:
            return np.zeros((len(sites), self.n_magnons), dtype=complex)
        with extended.precision(bits):
            if not self._in_doubles:
                waves = self.ansatz.one_magnon_waves(sites)
                return extended.to_complex(extended.product(waves, self._coefficients))
            if not self.ansatz.is_homogeneous_ring:
                return extended.to_complex(self.ansatz.one_magnon_waves(sites) / lengths) @ mixing
            scales, shifts = extended.split(1 / lengths)
        mantissas, exponents = self.ansatz.orbitals(sites)
        sizes = np.ldexp(scales.real, np.maximum(exponents[:, 0] + shifts, -2000).astype(np.intc))
        return (mantissas[:, 0] * sizes) @ mixing

    @cached_property
    def matrix(self) -> Block:
        """All of Q.

        On a window of L sites, Q is the orbitals of a chain of L sites times an M × M matrix of norm at most
        1. So a long chain takes only about √N rows in ball arithmetic.
        """
        n_sites, n_magnons = self.n_sites, self.n_magnons
        work = f"a table of {n_magnons} orbitals on {n_sites} sites"
        memory.require(_ENTRY_BYTES * n_sites * n_magnons, work, "use `expectation` for single sites")
        span = 2 * math.isqrt(n_sites * n_magnons)
        if n_magnons == 0 or n_sites < max(1024, 4 * span) or not self.ansatz.is_homogeneous_ring:
            matrix = self.rows(np.arange(n_sites))
        else:
            matrix = self._by_windows(Orbitals(Ansatz(self.ansatz.roots, span)))
        matrix.setflags(write=False)
        return matrix

    def _by_windows(self, window: "Orbitals") -> Block:
        span, basis = window.n_sites, window.rows(np.arange(window.n_sites))
        matrix = np.empty((self.n_sites, self.n_magnons), dtype=complex)
        starts, bits = [*range(0, self.n_sites - span, span), self.n_sites - span], self._bits_with(window)
        with extended.precision(bits):
            gram = _wave_overlaps(window.ansatz, window.ansatz, [0, span], [1])
            factor = extended.product(window._coefficients.conj().T, gram)
            for start, shift in zip(starts, self.ansatz.exact_orbitals(np.array(starts)), strict=True):
                matrix[start : start + span] = basis @ extended.to_complex(
                    extended.product(factor * shift, self._coefficients)
                )
                progress.report("orbitals", start + span, self.n_sites)
        return matrix

    def _bits_with(self, other: "Orbitals") -> int:
        return self._basis.bits + other._basis.bits

    @cached_property
    def fits(self) -> bool:
        """Whether there is memory for `matrix`."""
        return _ENTRY_BYTES * self.n_sites * self.n_magnons <= memory.available()

    @property
    def is_small(self) -> bool:
        """Whether `matrix` is the cheapest way to sums over the sites."""
        is_short = self.n_sites <= _SITES_PER_MAGNON * self.n_magnons
        return (is_short or not self.ansatz.is_homogeneous_ring) and self.fits

    def _exact_overlaps(self, bra: "Orbitals", edges: Sequence[int], weights: Sequence[int]) -> Balls:
        gram = _wave_overlaps(bra.ansatz, self.ansatz, edges, weights)
        return extended.product(bra._coefficients.conj().T, gram, self._coefficients)

    def overlaps(self, bra: "Orbitals", edges: Sequence[int], weights: Sequence[int]) -> Block:
        """Q_bra† diag(w) Q, where w is `weights[i]` from `edges[i]` up to the next edge, and 0 outside."""
        if not (self.n_magnons and bra.n_magnons):
            return np.zeros((bra.n_magnons, self.n_magnons), dtype=complex)
        if self.is_small and bra.is_small:
            span = slice(edges[0], edges[-1])
            return (bra.matrix[span].conj().T * np.repeat(weights, np.diff(edges))) @ self.matrix[span]
        with extended.precision(self._bits_with(bra)):
            return extended.to_complex(self._exact_overlaps(bra, edges, weights))

    def singular_values(self, start: int, stop: int) -> Block:
        """The M singular values of the rows from `start` up to `stop`, largest first."""
        if not self.n_magnons:
            return np.zeros(0)
        if self.is_small:
            factor = self.matrix[start:stop]
        else:
            # Rounding the overlaps would leave their square roots only half of the digits.
            with extended.precision(2 * self._bits_with(self)):
                gram = self._exact_overlaps(self, [start, stop], [1]) + np.diag(
                    [acb(2) ** -110] * self.n_magnons
                )
                factor = extended.to_complex(extended.product(_inverse_cholesky(gram).conj().T, gram))
        values = np.linalg.svd(factor, compute_uv=False)
        return np.pad(values, (0, self.n_magnons - len(values)))
