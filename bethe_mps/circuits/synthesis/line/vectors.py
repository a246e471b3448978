"""Overlaps for which a gate turns pairs of entries of one vector: a small sector, or a set of orbitals."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Protocol

import numpy as np

from ....runtime.jit import compiled_in_place
from ..sequences import Array, adjoint
from .plan import Integers, Plan, Reals, gate_entries

#: From the entries of the gates to the overlap, and the derivatives of its logarithm by the entries.
Evaluation = Callable[[Array], tuple[complex, Array]]

#: Keeps the logarithm of an overlap finite.
TINY = 1e-150
# The most entries of all the derivatives of a ket.
_MOST_TANGENTS = 2_000_000
# The step of the central differences, which only precondition the fit.
_STEP = 1e-5


class Overlap(Protocol):
    """⟨target|circuit⟩ as a function of the gates."""

    #: Whether it serves gates with a φ.
    interacts: bool

    def seconds(self, plan: Plan) -> float:
        """An estimate of the time of one evaluation, which is infinite if it is out of reach."""

    def bound(self, plan: Plan) -> Evaluation:
        """The evaluation for gates in the places of the plan's."""

    def metric(self, plan: Plan) -> tuple[Reals | None, float]:
        """The Gauss–Newton Hessian of the loss in the free angles, if it is cheap, and its seconds."""


@compiled_in_place
def _forwards(ket: Array, bonds: Integers, entries: Array, pairs: Integers, doubles: Integers) -> None:
    for g in range(len(bonds)):
        bond, a, b, c, corner = bonds[g], entries[g, 0], entries[g, 1], entries[g, 2], entries[g, 4]
        for k in range(pairs.shape[1]):
            i, j = pairs[bond, k, 0], pairs[bond, k, 1]
            ket[i], ket[j] = a * ket[i] + b * ket[j], c * ket[i] + a * ket[j]
        if corner != 1:
            for k in range(doubles.shape[1]):
                ket[doubles[bond, k]] *= corner


@compiled_in_place
def _backwards(
    ket: Array, bra: Array, bonds: Integers, entries: Array, pairs: Integers, doubles: Integers, slopes: Array
) -> None:
    """Undo the gates on the ket, and take them into the bra. The two equal entries share one slope."""
    for g in range(len(bonds) - 1, -1, -1):
        bond, a, b, c, corner = bonds[g], entries[g, 0], entries[g, 1], entries[g, 2], entries[g, 4]
        diagonal = upper = lower = both = 0j
        for k in range(pairs.shape[1]):
            i, j = pairs[bond, k, 0], pairs[bond, k, 1]
            u = a.conjugate() * ket[i] + c.conjugate() * ket[j]
            v = b.conjugate() * ket[i] + a.conjugate() * ket[j]
            p, q = bra[i], bra[j]
            diagonal += p * u + q * v
            upper += p * v
            lower += q * u
            ket[i], ket[j], bra[i], bra[j] = u, v, a * p + c * q, b * p + a * q
        for k in range(doubles.shape[1]):
            i = doubles[bond, k]
            ket[i] *= corner.conjugate()
            both += bra[i] * ket[i]
            bra[i] *= corner
        slopes[g, 0], slopes[g, 1], slopes[g, 2], slopes[g, 3], slopes[g, 4] = diagonal, upper, lower, 0, both


@compiled_in_place
def _tangents(
    ket: Array,
    bonds: Integers,
    entries: Array,
    pairs: Integers,
    doubles: Integers,
    firsts: Integers,
    changes: Array,
    tangents: Reals,
) -> None:
    """As `_forwards`, with the ket's derivative by each angle: tangents[entry, real or imaginary, angle].

    The angles of gate g start at `firsts[g]`, and `changes` are the derivatives of the entries by them.
    """
    for g in range(len(bonds)):
        bond, a, b, c, corner = bonds[g], entries[g, 0], entries[g, 1], entries[g, 2], entries[g, 4]
        for k in range(pairs.shape[1]):
            i, j = pairs[bond, k, 0], pairs[bond, k, 1]
            u, v = ket[i], ket[j]
            u_re, u_im, v_re, v_im = tangents[i, 0], tangents[i, 1], tangents[j, 0], tangents[j, 1]
            for n in range(firsts[g]):
                p, q = complex(u_re[n], u_im[n]), complex(v_re[n], v_im[n])
                p, q = a * p + b * q, c * p + a * q
                u_re[n], u_im[n], v_re[n], v_im[n] = p.real, p.imag, q.real, q.imag
            for n in range(firsts[g], firsts[g + 1]):
                p, q = changes[n, 0] * u + changes[n, 1] * v, changes[n, 2] * u + changes[n, 3] * v
                u_re[n], u_im[n], v_re[n], v_im[n] = p.real, p.imag, q.real, q.imag
            ket[i], ket[j] = a * u + b * v, c * u + a * v
        for k in range(doubles.shape[1]):
            i = doubles[bond, k]
            u_re, u_im = tangents[i, 0], tangents[i, 1]
            for n in range(firsts[g]):
                p = corner * complex(u_re[n], u_im[n])
                u_re[n], u_im[n] = p.real, p.imag
            for n in range(firsts[g], firsts[g + 1]):
                p = changes[n, 4] * ket[i]
                u_re[n], u_im[n] = p.real, p.imag
            ket[i] *= corner


class _Pairs:
    """For each bond, `_pairs` holds the places of |01⟩ and |10⟩, and `_doubles` those of |11⟩."""

    _pairs: Integers
    _doubles: Integers
    _bra: Array

    def _start(self, filled: tuple[int, ...]) -> Array:
        raise NotImplementedError

    def _closed(self, ket: Array) -> tuple[complex, Array]:
        """The overlap, and the derivative of its logarithm by the ket."""
        raise NotImplementedError

    def seconds(self, plan: Plan) -> float:
        return 2e-5 + len(plan.bonds) * (1e-7 + 7e-9 * self._pairs.shape[1] + 3e-9 * self._doubles.shape[1])

    def bound(self, plan: Plan) -> Evaluation:
        start = self._start(plan.filled)

        def evaluate(entries: Array) -> tuple[complex, Array]:
            ket, slopes = start.copy(), np.empty_like(entries)
            _forwards(ket, plan.bonds, entries, self._pairs, self._doubles)
            overlap, bra = self._closed(ket)
            _backwards(ket, bra, plan.bonds, entries, self._pairs, self._doubles, slopes)
            return overlap, slopes

        return evaluate

    def metric(self, plan: Plan) -> tuple[Reals | None, float]:
        free, ket = plan.free, self._start(plan.filled)
        if not 0 < len(ket) * len(free) <= _MOST_TANGENTS:
            return None, 0.0
        angles, shifts = plan.angles[free // 3], _STEP * np.eye(3)[free % 3]
        changes = gate_entries(angles + shifts, plan.density) - gate_entries(angles - shifts, plan.density)
        firsts = np.searchsorted(free, 3 * np.arange(len(plan.bonds) + 1))
        tangents = np.zeros((len(ket), 2, len(free)))
        _tangents(
            ket, plan.bonds, plan.entries, self._pairs, self._doubles, firsts, changes / (2 * _STEP), tangents
        )
        # What moves the ket within itself, or the orbitals among themselves, changes only the phase.
        columns = ket.reshape(len(self._bra), -1)
        inside = adjoint(columns) @ (tangents[:, 0] + 1j * tangents[:, 1]).reshape(len(columns), -1)
        inside, whole = inside.reshape(-1, len(free)), tangents.reshape(-1, len(free))
        seconds = (4e-11 * len(free) + 6e-9) * len(free) * (len(ket) + len(free))
        seconds += 3e-4 + 0.04 * len(free) * (_Pairs.seconds(self, plan) - 2e-5)
        return 2 * (whole.T @ whole - (adjoint(inside) @ inside).real), seconds


class SectorOverlap(_Pairs):
    """With a state whose `amplitudes` are all held, in the colexicographic order of the configurations."""

    interacts = True

    def __init__(self, n_sites: int, n_magnons: int, amplitudes: Callable[[Integers], Array]) -> None:
        rows = np.array(sorted(combinations(range(n_sites), n_magnons), key=lambda row: row[::-1]))
        self._bra = amplitudes(rows).conj()
        occupied = np.zeros((n_sites, len(rows)), dtype=bool)
        occupied[rows, np.arange(len(rows))[:, None]] = True
        left, right = occupied[:-1], occupied[1:]
        # A hop across one bond keeps the order of the configurations.
        sides = [np.nonzero(side)[1].reshape(n_sites - 1, -1) for side in (right & ~left, left & ~right)]
        self._pairs = np.stack(sides, axis=-1).astype(np.uint32)
        self._doubles = np.nonzero(left & right)[1].reshape(n_sites - 1, -1).astype(np.uint32)

    def _start(self, filled: tuple[int, ...]) -> Array:
        ket = np.zeros_like(self._bra)
        ket[sum(math.comb(site, a + 1) for a, site in enumerate(filled))] = 1
        return ket

    def _closed(self, ket: Array) -> tuple[complex, Array]:
        overlap = complex(self._bra @ ket) + TINY
        return overlap, self._bra * (1 / overlap)


class SlaterOverlap(_Pairs):
    """With the determinant of N × M orthonormal orbitals. Gates with no φ act on the circuit's orbitals."""

    interacts = False

    def __init__(self, orbitals: Array) -> None:
        self._bra = orbitals.conj()
        places = np.arange(orbitals.size, dtype=np.uint32).reshape(orbitals.shape)
        self._pairs = np.stack([places[1:], places[:-1]], axis=-1)
        self._doubles = np.empty((len(orbitals) - 1, 0), dtype=np.uint32)

    def seconds(self, plan: Plan) -> float:
        return super().seconds(plan) + 3e-5 + 1e-9 * self._bra.size * self._bra.shape[1]

    def _start(self, filled: tuple[int, ...]) -> Array:
        ket = np.zeros(self._bra.shape, dtype=complex)
        ket[list(filled), range(len(filled))] = 1
        return ket.ravel()

    def _closed(self, ket: Array) -> tuple[complex, Array]:
        products = self._bra.T @ ket.reshape(self._bra.shape)
        overlap = complex(np.linalg.det(products))
        if abs(overlap) < TINY:
            return TINY, np.zeros_like(ket)
        return overlap, (self._bra @ np.linalg.inv(products).T).ravel()
