"""The route to whole curves and to two-point values of a ring's eigenstate with real roots."""

import cmath
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..contraction.engine import Pair
from ..contraction.sweep import sweep_seconds
from ..errors import PrecisionError
from ..formulas import whole_curve
from ..formulas.closed_form import Ket
from ..model.operators import Matrix
from ..runtime import durations
from ..runtime.caching import cached_property
from ..solver.definition import Definition
from .choice import Route, Task
from .long_ring import is_long

# A sweep is never estimated at less than this, though a small one takes milliseconds. So is this route.
_OVERHEAD = 0.1
# Single values of a dilute ring may be tiny. Geometric sums give them a relative accuracy, worth this.
_DILUTE_SECONDS = 10.0
# The terms cancel more as the ring fills. With fewer sites for each magnon, the work would be in vain.
_LEAST_SPACING = 3
_MOST_ROOTS = 24


def _weights(operators: Mapping[int, Matrix]) -> dict[Pair, Any]:
    """The coefficients of ⟨n n⟩, and of ⟨σ⁺σ⁻⟩ and its conjugate, in a product of two operators."""
    a, b = (operators[site] for site in sorted(operators))
    weights: dict[Pair, Any] = {
        "density": ((a[1, 1] - a[0, 0]) * (b[1, 1] - b[0, 0]), 0),
        "hopping": (a[0, 1] * b[1, 0], a[1, 0] * b[0, 1]),
    }
    return {pair: both for pair, both in weights.items() if any(both)}


class ClosedForm(Route):
    """It keeps each curve, so further values cost nothing. Δ = 0 is left to determinants."""

    name = "closed form"
    may_decline = True

    def __init__(self, state: Definition) -> None:
        self._state, self._n_sites = state, state.chain.n_sites
        #: The curves that it has given so far.
        self.curves: dict[Pair, whole_curve.Curve] = {}
        self._failed: set[Pair] = set()

    @cached_property
    def _ket(self) -> Ket:
        return whole_curve.ket_of(self._state.hamiltonian, self._state.roots)

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        state = self._state
        if task == "pairs":
            needed, is_whole = [arguments[0]], abs(arguments[2] - arguments[1]) >= self._n_sites // 2
        elif task == "expectation" and len(arguments[0]) == 2:
            needed, is_whole = list(_weights(arguments[0])), False
        else:
            return None
        applies = 2 <= len(state.roots) <= min(_MOST_ROOTS, self._n_sites // _LEAST_SPACING)
        if not (applies and state.has_real_solution and state.chain.delta) or self._failed & set(needed):
            return None
        if 3 * sweep_seconds(self._n_sites, len(state.roots)) < _OVERHEAD:
            return None
        time = sum(
            _OVERHEAD + whole_curve.seconds(self._ket, is_density=pair == "density")
            for pair in needed
            if pair not in self.curves
        )
        if time > durations.MOST_SECONDS:
            return None
        return max(time, _DILUTE_SECONDS if not is_whole and is_long(state.ansatz()) else 1e-3)

    def _at(self, pair: Pair, distances: NDArray[np.int64]) -> NDArray[Any]:
        """⟨n_0 n_r⟩ or ⟨σ⁺_0 σ⁻_r⟩. The far half of the ring mirrors the near half."""
        if pair not in self.curves:
            try:
                self.curves[pair] = whole_curve.curve(self._ket, is_density=pair == "density")
            except PrecisionError:
                self._failed.add(pair)
                raise
        values = self.curves[pair].at(np.minimum(distances, self._n_sites - distances))
        if pair == "density":
            return values.real
        turn = cmath.exp(-1j * self._state.hamiltonian.twist)
        return np.where(distances > self._n_sites // 2, turn * values, values.conj())

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        values = self._at(pair, np.arange(1, abs(last - site) + 1))
        return values if last > site else values.conj()

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        (first, a), (second, b) = sorted(operators.items(), key=lambda item: item[0])
        filling = len(self._state.roots) / self._n_sites
        value = a[0, 0] * b[0, 0] + filling * (a[0, 0] * (b[1, 1] - b[0, 0]) + b[0, 0] * (a[1, 1] - a[0, 0]))
        for pair, (direct, conjugate) in _weights(operators).items():
            (found,) = self._at(pair, np.array([second - first]))
            value += direct * found + conjugate * found.conjugate()
        return complex(value)
