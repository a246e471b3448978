"""The poles found so far, and what they leave of the sum rule at each q = 2πk/N."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..solver.approximate_roots import rounded_x
from ..solver.phases import Floats
from ..solver.solution import KnownSolutions, fingerprint
from ..state import BetheState, definition_of

# A part of the sum rule this small is rounding.
_NOTHING = 1e-13
# So is a weight this small: the square of a matrix element that a symmetry forbids.
_FORBIDDEN = 1e-24
# How near the fingerprints of one state's roots must be.
_SAME_MARK = 1e-10
# Repeated roots of a limit differ from real ones by far less than this.
COMPLEX = 1e-6


class Poles:
    """`tolerance` is the fraction of `static` that may be left missing at each q."""

    def __init__(self, state: BetheState, static: Floats, tolerance: float) -> None:
        self.state, self.static, self.tolerance = state, static, tolerance
        self._energy = definition_of(state).excitation_energy
        self.carried = np.zeros(len(static))
        #: The largest error of a determinant's weight, among those that were also contracted.
        self.determinant_error: float | None = None
        self._parts: list[list[NDArray[Any]]] = []
        self._known = KnownSolutions(_SAME_MARK)
        self.add([], [], [], is_bound=False)

    def add(self, indices: ArrayLike, frequencies: ArrayLike, weights: ArrayLike, *, is_bound: bool) -> None:
        """Record poles at the q of these indices k."""
        k, weights = np.asarray(indices, dtype=np.int64), np.asarray(weights, dtype=float)
        columns = k, np.asarray(frequencies, dtype=float), weights, np.full(len(k), is_bound)
        self._parts.append([column[weights > _FORBIDDEN] for column in columns])
        np.add.at(self.carried, k, weights)

    def index_of(self, other: BetheState) -> int:
        """The k of the momentum that another eigenstate has gained."""
        n_sites = len(self.static)
        return round((other.total_momentum - self.state.total_momentum) * n_sites / math.tau) % n_sites

    def contracted_weight(self, other: BetheState) -> float:
        """N |⟨other| Z_0 |state⟩|², for an orthogonal state."""
        return 4 * len(self.static) * abs(other.matrix_element({0: "N"}, self.state)) ** 2

    def contract(self, other: BetheState) -> float:
        """Record the pole of an eigenstate with another momentum, and return its `shares`."""
        index, weight = self.index_of(other), self.contracted_weight(other)
        frequency = definition_of(other).excitation_energy - self._energy
        self.add([index], [frequency], [weight], is_bound=bool(abs(other.momenta.imag).max() > COMPLEX))
        return float(self.shares(index, weight))

    def admit(self, momenta: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether each row holds roots not met before, in any order. They are remembered."""
        marks = fingerprint(rounded_x(momenta)).tolist()
        return np.array([self._known.add(mark)[1] for mark in marks], dtype=bool)

    def shares(self, indices: Any, weights: Any) -> Any:
        """Weights as fractions of the sum rule at their q."""
        return weights / np.maximum(self.static[indices], _NOTHING)

    @property
    def is_wanting(self) -> NDArray[np.bool_]:
        """For each q, whether more than the tolerance is missing."""
        return self.static - self.carried > self.tolerance * self.static + _NOTHING

    def columns(self) -> list[NDArray[Any]]:
        """Indices, frequencies, weights and whether the state is bound: by q, and then by frequency."""
        columns = [np.concatenate(column) for column in zip(*self._parts, strict=True)]
        order = np.lexsort((columns[1], columns[0]))
        return [column[order] for column in columns]
