"""The route to a one-site operator between two eigenstates of one ring with real roots, at any filling."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..formulas import form_factor
from ..model.operators import NAMED, Matrix
from ..solver.definition import Definition
from .choice import Route, Task

if TYPE_CHECKING:
    from .state import Routes

# Beyond this, doubles no longer tell the levels of momentum apart with a wide margin.
_MOST_SITES = 10**7


class FormFactors(Route):
    """This state is the bra. Of two states on either side of half filling, one must be its own flip."""

    may_decline = True

    def __init__(self, state: Definition) -> None:
        self._state = state

    def _parities(self, ket: Definition) -> tuple[int | None, int | None]:
        """For the bra and the ket, the sign of the flip that brings both into one frame."""
        bra = self._state
        return form_factor.flip_parity(bra.chain, bra.roots), form_factor.flip_parity(ket.chain, ket.roots)

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        if task != "element" or len(arguments[0]) > 1:
            return None
        bra, ket = self._state, arguments[1].state
        chain, n_roots = bra.chain, len(bra.roots)
        applies = (
            bra.has_real_solution
            and ket.has_real_solution
            and chain == ket.chain
            and chain.delta != 0
            and chain.n_sites <= _MOST_SITES
            and abs(n_roots - len(ket.roots)) <= 1
            and (bra.is_flipped == ket.is_flipped or any(self._parities(ket)))
        )
        # The constant is the time to load the compiled determinant.
        return 0.2 + 3e-9 * n_roots**3 if applies else None

    def element(self, string: Mapping[int, Matrix], other: "Routes") -> complex:
        bra, ket, sign = self._state, other.state, 1
        ((site, operator),) = string.items() or [(0, NAMED["I"])]
        if bra.is_flipped != ket.is_flipped:
            of_bra, of_ket = self._parities(ket)
            sign, operator = (of_ket, operator) if of_ket else (of_bra or 0, operator[::-1, ::-1])
        return sign * form_factor.element(bra.hamiltonian, bra.roots, site, operator, ket.roots)
