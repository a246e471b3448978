"""`Routes`: all the ways to one Bethe state's results, formulas and contractions together."""

from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from ..errors import PrecisionError, TooLargeError
from ..model.operator_sums import Sum, as_string
from ..model.operators import NAMED, Matrix
from ..runtime.caching import cached_property
from ..solver.definition import Definition
from .choice import Route, Task, ranked, serve
from .determinants import is_free
from .engine import BetheEngine
from .table import FORMULAS


class _Contraction(Route):
    """The quickest contraction, as one route."""

    def __init__(self, engine: BetheEngine, *, is_flipped: bool) -> None:
        self._engine, self._is_flipped = engine, is_flipped

    def __getattr__(self, task: str) -> Any:
        return getattr(self._engine, task)

    def element(self, string: Mapping[int, Matrix], ket: "Routes") -> complex | None:
        """None if it needs the canonical forms of both states."""
        if self._is_flipped != ket.state.is_flipped:
            if not (self._engine.is_free and ket.engine.is_free):
                return None
            # Between determinants, the flip of every spin can join the string.
            sites = range(self._engine.n_sites)
            string = {site: string.get(site, NAMED["I"]) @ NAMED["X"] for site in sites}
        return ket.engine.sparse_element(string, self._engine)

    def seconds(self, task: Task, *arguments: Any) -> float:
        if task == "element":
            task, arguments = "sparse_element", (arguments[0], arguments[1].engine)
        times = (route.seconds(task, *arguments) for route in self._engine.routes)
        return min(time for time in times if time is not None)


class Routes:
    """Operators act on the state that the roots describe, which may be the spin-flipped one."""

    def __init__(self, state: Definition) -> None:
        self.state, ansatz = state, state.ansatz()
        self.engine = BetheEngine(ansatz, from_user=not state.is_eigenstate, is_free=is_free(ansatz))

    @cached_property
    def formulas(self) -> dict[type, Route | None]:
        """Each formula by its class. It keeps what it has computed."""
        return {formula: formula(self.state) for formula in FORMULAS}

    @property
    def contraction(self) -> _Contraction:
        """The route that uses no formula."""
        return _Contraction(self.engine, is_flipped=self.state.is_flipped)

    @property
    def _all(self) -> list[Route]:
        return [*filter(None, self.formulas.values()), self.contraction]

    def seconds(self, task: Task, *arguments: Any) -> float:
        """The rough time of the quickest route."""
        return min(time for route in self._all if (time := route.seconds(task, *arguments)) is not None)

    def serve(self, task: Task, *arguments: Any) -> Any:
        """The result of the quickest route."""
        return serve(self._all, task, *arguments)

    def expectation_sum(self, terms: Sum) -> complex:
        """Formulas take the strings that they serve best, and one contraction takes all the others."""
        if not self.state.is_eigenstate or self.state.chain.is_open or self.engine.is_free:
            return self.engine.expectation_sum(terms)
        total, others, refusal = 0j, {}, None
        # The widest window comes first, since it holds all the narrower ones.
        for product in sorted(terms, key=lambda product: product[0][0] - product[-1][0]):
            string = as_string(product)
            routes = ranked(self._all, "expectation", string)
            if formulas := list(takewhile(lambda route: not isinstance(route, _Contraction), routes)):
                try:
                    total += terms[product] * serve(formulas, "expectation", string)
                    continue
                except (PrecisionError, TooLargeError) as error:
                    refusal = refusal or error
            others[product] = terms[product]
        try:
            return total + (self.engine.expectation_sum(others) if others else 0)
        except TooLargeError as error:
            raise refusal or error from None
