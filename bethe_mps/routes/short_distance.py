"""The route to any sites within a short window of a ring's eigenstate, at any filling."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..contraction.engine import PAIR_OPERATORS, Pair
from ..formulas import short_distance
from ..formulas.short_distance import MOST_SITES, Window
from ..model.operators import Matrix
from ..model.sites import shortest_stretch
from ..runtime import durations
from ..runtime.caching import cached_property
from ..solver.definition import Definition
from .choice import Route, Task
from .long_ring import is_long

# A sweep is never estimated at less than this, though a small one takes milliseconds. The sum gets the same.
_OVERHEAD = 0.11


def _applies(state: Definition) -> bool:
    """Δ = 0 is left to determinants."""
    is_regular = state.is_eigenstate and not state.is_limit and not state.chain.is_open
    return is_regular and state.chain.delta != 0 and len(state.roots) > 0


def alternatives(state: Definition) -> str:
    """A sentence for a refusal to contract a state that the formulas serve, and nothing for any other."""
    if not (_applies(state) and state.has_real_solution):
        return ""
    return (
        f"At any filling, this state gives exact values within {MOST_SITES} neighbouring sites, by "
        "`expectation`, `reduced_density_matrix` or as in `correlation(..., max_distance=4)`, and "
        "`bm.bounded_correlation` gives a curve with error bounds"
    )


class MultipleSum(Route):
    """It keeps each window that it has summed, and takes shorter ones from it."""

    may_decline = True

    def __init__(self, state: Definition) -> None:
        self._state, self._n_sites = state, state.chain.n_sites
        self._windows: dict[int, Window] = {}

    @cached_property
    def _serves(self) -> bool:
        state = self._state
        return _applies(state) and (state.has_real_solution or short_distance.has_loose_strings(state.roots))

    @cached_property
    def _is_dilute(self) -> bool:
        return is_long(self._state.ansatz())

    def _length(self, task: Task, *arguments: Any) -> int:
        """The sites of the window that a task needs, or 0 if it is not a task for a window."""
        if task == "pairs":
            return abs(arguments[2] - arguments[1]) + 1
        if task in ("expectation", "density_matrix") and 0 < len(arguments[0]) <= MOST_SITES:
            return shortest_stretch(list(arguments[0]), self._n_sites)[1]
        return 0

    def _kept(self, length: int) -> int | None:
        """The length of the shortest accurate window at hand that has at least `length` sites."""
        return min(
            (n for n, window in self._windows.items() if n >= length and window.is_accurate), default=None
        )

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        if not 2 <= (length := self._length(task, *arguments)) <= MOST_SITES or not self._serves:
            return None
        if self._is_dilute:
            # The values are tiny, and only geometric sums give them a relative accuracy. So they go first.
            return durations.MOST_SECONDS
        return 1e-4 if self._kept(length) else _OVERHEAD + short_distance.seconds(self._state.roots, length)

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        first, length = shortest_stretch(sites, self._n_sites)
        n = self._kept(length) or length
        if n not in self._windows:
            self._windows[n] = short_distance.measured(self._state.hamiltonian, self._state.roots, n)
        window: Any = short_distance.accepted(self._windows[n], n).reshape((2,) * (2 * n))
        places = [(site - first) % self._n_sites for site in sites]
        columns = [place + n if place in places else place for place in range(n)]
        matrix = np.einsum(window, [*range(n), *columns], [*places, *(place + n for place in places)])
        # A magnon that has crossed the closing bond carries the twist.
        turn = np.exp(-1j * self._state.hamiltonian.twist)
        phases = reduce(np.kron, (np.array([1, turn if site < first else 1]) for site in sites))
        return matrix.reshape(len(phases), -1) * np.outer(phases, phases.conj())

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        return complex(np.trace(self.density_matrix(list(operators)) @ reduce(np.kron, operators.values())))

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        first, second = PAIR_OPERATORS[pair]
        farthest_first = range(last, site, 1 if last < site else -1)
        values = np.array([self.expectation({site: first, other: second}) for other in farthest_first])[::-1]
        return values.real if pair == "density" else values
