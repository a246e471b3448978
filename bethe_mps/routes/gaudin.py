"""The route to the norm and to neighbouring spins of a ring's eigenstate with real roots, at any filling."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..formulas.hellmann_feynman import Response
from ..model.operators import Matrix
from ..solver.definition import Definition
from .choice import Route, Task


class GaudinMatrix(Response, Route):
    """Its cost of M³ is below that of any contraction. At Δ = 0 determinants are as quick."""

    may_decline = True

    def __init__(self, state: Definition) -> None:
        super().__init__(state.hamiltonian, state.roots)
        self._applies = state.has_real_solution and state.chain.delta != 0 and len(state.roots) > 0

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        is_local = task in ("expectation", "density_matrix") and self.covers(list(arguments[0]))
        return 0.0 if self._applies and (is_local or task == "log_norm") else None

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        return complex(np.trace(self.density_matrix(list(operators)) @ reduce(np.kron, operators.values())))
