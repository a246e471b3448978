"""What every solver returns, and a table of the solutions that a search has already found."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..model.roots import Roots
from .phases import Floats

# A point of the plane that no symmetry singles out.
_PROBE = 0.3719 + 0.2243j


@dataclass(frozen=True, eq=False)
class Solution:
    """Roots that solve the Bethe equations, with all the digits that their state needs.

    Attributes
    ----------
    quantum_numbers
        Those of the roots, where they have them.
    is_limit
        Whether the state is a limit of Bethe states, as a singular solution or an SU(2) descendant is. The
        roots then solve the equations at a twist, or a left field, so near the chain's that their state is
        the limit to rounding.
    """

    roots: Roots
    quantum_numbers: Floats | None = None
    is_limit: bool = False


def fingerprint(x: Any) -> Any:
    """For each row of roots, a number that depends on their set but not on their order."""
    return (1 / (x - _PROBE)).sum(axis=-1)


class KnownSolutions:
    """Distinct solutions, in the order in which they were first seen.

    Two are the same if their fingerprints lie within `tolerance`, and `are_same`, where given, confirms it.
    """

    def __init__(self, tolerance: float, are_same: Callable[[Any, Any], bool] | None = None) -> None:
        self.solutions: list[Any] = []
        self._tolerance, self._are_same = tolerance, are_same
        self._cells: dict[int, list[tuple[complex, int]]] = defaultdict(list)

    def add(self, mark: complex, solution: Any = None) -> tuple[int, bool]:
        """The index of the solution with this fingerprint, and whether it is new. A new one is kept."""
        cell = round(mark.real / self._tolerance)
        for key in cell - 1, cell, cell + 1:
            for other, index in self._cells.get(key, ()):
                if abs(other - mark) <= self._tolerance and (
                    self._are_same is None or self._are_same(solution, self.solutions[index])
                ):
                    return index, False
        self._cells[cell].append((mark, len(self.solutions)))
        self.solutions.append(solution)
        return len(self.solutions) - 1, True
