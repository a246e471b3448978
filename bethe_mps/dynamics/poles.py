"""The poles that one operator B has given so far, and what they leave of its sum rule.

B is Z − ⟨Z⟩, σ⁻ or σ⁺, and its *charge* is the number of magnons that it adds: 0, 1 or −1. A state n has the
weight N |⟨n| B_0 |ψ⟩|², and has gained the momentum Q = (2πk + charge · φ)/N. Then

    ⟨B†_r(t) B_0⟩ = (1/N) Σ_n weight_n exp(i Q_n r − i ω_n t).
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..contraction.transfer import Values
from ..solver.approximate_roots import rounded_x
from ..solver.phases import Floats
from ..solver.solution import KnownSolutions, fingerprint
from ..state import BetheState, contracted_element, definition_of
from .search import Batch

#: The name of B for each charge.
OPERATORS = {0: "Z", 1: "-", -1: "+"}
# A part of the sum rule this small is rounding.
_NOTHING = 1e-13
# So is a weight this small: the square of a matrix element that a symmetry forbids.
_FORBIDDEN = 1e-24
# How near the fingerprints of one state's roots must be, if one solver gave both.
_SAME_MARK = 1e-10
#: Repeated roots of a limit differ from real ones by far less than this.
COMPLEX = 1e-6


def in_space(by_momentum: NDArray[Any], shift: float) -> Values:
    """(1/N) Σ_k f_k exp(i (2πk/N + shift) r) for r = 0 … N − 1, along the last axis."""
    return np.fft.ifft(by_momentum) * np.exp(1j * shift * np.arange(by_momentum.shape[-1]))


class Poles:
    """If `static` is known, `tolerance` is the fraction of it that may be left missing at each q."""

    def __init__(
        self, state: BetheState, charge: int, static: Floats | None = None, tolerance: float = 0.0
    ) -> None:
        self.state, self.charge, self.static, self.tolerance = state, charge, static, tolerance
        n_sites, n_down, n_up = state.n_sites, state.n_magnons, state.n_sites - state.n_magnons
        #: The number of roots that B adds.
        self.change = -charge if state.is_flipped else charge
        self.shift = shift_of(state, charge)
        #: The weight of all states together, N ⟨B† B⟩.
        self.total = {0: 4 * n_down * n_up / n_sites, 1: n_up, -1: n_down}[charge]
        self.carried, self.count = np.zeros(n_sites), 0
        # The fingerprints of the poles from determinants, and of those from contraction.
        self._weighed: list[Values] = []
        self._contracted = KnownSolutions(_SAME_MARK)
        self._energy = definition_of(state).excitation_energy
        self._parts: list[list[NDArray[Any]]] = []
        self._offered = KnownSolutions(_SAME_MARK)
        self.add([], [], [], is_bound=False)

    def add(self, indices: ArrayLike, frequencies: ArrayLike, weights: ArrayLike, *, is_bound: Any) -> None:
        """Record poles at the q of these indices k."""
        k, weights = np.asarray(indices, dtype=np.int64), np.asarray(weights, dtype=float)
        columns = k, np.asarray(frequencies, dtype=float), weights, np.full(len(k), is_bound, dtype=bool)
        self._parts.append([column[~(abs(weights) <= _FORBIDDEN)] for column in columns])
        self.count += len(k)
        np.add.at(self.carried, k, weights)

    def add_batch(self, batch: Batch) -> None:
        """Record the poles of a search, except any that were contracted."""
        is_new = np.ones(len(batch.marks), dtype=bool)
        for mark in self._contracted.solutions:
            is_new &= abs(batch.marks - mark) >= COMPLEX
        self._weighed.append(batch.marks)
        columns = (column[is_new] for column in (batch.q_indices, batch.frequencies, batch.weights))
        self.add(*columns, is_bound=batch.is_bound[is_new])

    def replace(self, other: "Poles") -> None:
        """Hold the poles of another list in place of these."""
        self._parts, self.carried, self.count = other._parts, other.carried, other.count

    def index_of(self, other: BetheState) -> int:
        """The k of the momentum that another eigenstate has gained."""
        n_sites, gained = self.state.n_sites, other.total_momentum - self.state.total_momentum
        return round((gained - self.shift) * n_sites / math.tau) % n_sites

    def may_weigh(self, other: BetheState) -> bool:
        """False where the conservation of the magnon number leaves another eigenstate no weight."""
        return bool(self.charge or self.index_of(other))

    def contracted_weight(self, other: BetheState) -> float:
        """N |⟨other| B_0 |state⟩|², for an orthogonal state. Z acts as −2n there, which keeps more digits."""
        operator, factor = (OPERATORS[self.charge], 1) if self.charge else ("N", 4)
        return factor * self.state.n_sites * abs(contracted_element(other, {0: operator}, self.state)) ** 2

    def contract(self, other: BetheState) -> float:
        """Record the pole of an eigenstate, unless it is there, and return its share of `static` at its q."""
        assert self.static is not None
        index, weight, mark = self.index_of(other), self.contracted_weight(other), _mark(other)
        is_weighed = any(abs(marks - mark).min(initial=1) < COMPLEX for marks in self._weighed)
        if not is_weighed and self._contracted.add(mark, mark)[1]:
            frequency = definition_of(other).excitation_energy - self._energy
            self.add(
                [index], [frequency], [weight], is_bound=abs(other.momenta.imag).max(initial=0) > COMPLEX
            )
        return float(weight / max(self.static[index], _NOTHING))

    def admit(self, other: BetheState) -> bool:
        """Whether a state has not been offered before. It is remembered."""
        return self._offered.add(_mark(other))[1]

    @property
    def missing(self) -> float:
        """The weight not yet found, divided by N. It bounds the error of the correlator."""
        return float(self.total - self.carried.sum()) / self.state.n_sites

    @property
    def is_wanting(self) -> NDArray[np.bool_]:
        """For each q, whether more than the tolerance is missing, or may be."""
        if self.static is None:
            return np.full(self.state.n_sites, self.missing > _NOTHING)
        return self.static - self.carried > self.tolerance * self.static + _NOTHING

    @property
    def excess(self) -> float:
        """The weight beyond the sum rule: at the worst q if `static` is known, and otherwise on one site."""
        return float(np.max(-self.missing if self.static is None else self.carried - self.static, initial=0))

    def columns(self) -> list[NDArray[Any]]:
        """Indices, frequencies, weights and whether the state is bound."""
        return [np.concatenate(column) for column in zip(*self._parts, strict=True)]


def shift_of(state: BetheState, charge: int) -> float:
    """Q − 2πk/N."""
    return charge * cmath.phase(cmath.exp(1j * state.chain.twist)) / state.n_sites


def _mark(state: BetheState) -> complex:
    return complex(fingerprint(rounded_x(state.momenta)))
