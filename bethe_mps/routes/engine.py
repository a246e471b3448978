"""`BetheEngine`: a wavefunction whose every result goes by the quickest contraction that serves it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..contraction.engine import Floats, Pair
from ..contraction.free.slater import Slater
from ..contraction.long_ring.geometric_sums import GeometricSums
from ..contraction.sweep import SweepEngine
from ..contraction.transfer import Values
from ..model.ansatz import Ansatz
from ..model.hamiltonian import Hamiltonian
from ..model.operator_sums import Sum
from ..model.operators import Matrix
from ..runtime.caching import cached_property
from ..tensors.sectors import Indices
from . import long_ring
from .choice import Route, Task, ranked, serve
from .sweep import string_sweep_seconds
from .table import CONTRACTIONS


class BetheEngine(SweepEngine):
    """It keeps what the routes have built, and no route of its own is a formula, so it can check those."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool, is_free: bool = False) -> None:
        super().__init__(ansatz, from_user=from_user)
        self.is_free, self._is_long = is_free, long_ring.is_long(ansatz)

    @property
    def routes(self) -> list[Route]:
        """They are made anew each time, so that no cycle of references keeps the tensors alive."""
        return [route(self) for route in CONTRACTIONS]

    @property
    def swept(self) -> Any:
        """This wavefunction with the members of `SweepEngine`."""
        return super()

    @cached_property
    def slater(self) -> Slater:
        """This wavefunction as a determinant, if it `is_free`."""
        return Slater(self.ansatz)

    @cached_property
    def geometric_sums(self) -> GeometricSums:
        """Distinct plane waves always have a determinant, so no rounding of free roots can fake one."""
        return GeometricSums(self.ansatz, from_user=self.from_user and not self.is_free)

    @property
    def is_long(self) -> bool:
        """Whether single values are left to geometric sums."""
        return self._is_long

    def _sums_serve(self, sites: Sequence[int], bra: "BetheEngine") -> bool:
        """Whether operators on these sites are quicker by geometric sums. Very many are quicker to sweep."""
        seconds, n_magnons = long_ring.element_seconds(self, sites, bra), max(self.n_magnons, bra.n_magnons)
        return seconds is not None and seconds < string_sweep_seconds(
            self.n_sites, n_magnons, 0, is_long=True
        )

    @property
    def _instead_of_sweeping(self) -> str:
        single = "`expectation` for single values, which needs no sweep, or " if self._is_long else ""
        return f"use {single}a shorter chain"

    def _name(self, task: Task, *arguments: Any) -> str:
        return ranked(self.routes, task, *arguments)[0].name  # type: ignore[attr-defined]

    @property
    def route(self) -> str:
        """The name of the route to single values."""
        return self._name("amplitudes", None, True)

    @property
    def curve_route(self) -> str:
        """The name of the route to results that cover every site."""
        return self._name("densities")

    @property
    def orbitals(self) -> Matrix:
        """The N × M isometry of a state that `is_free`."""
        return self.slater.orbitals

    @property
    def log_norm(self) -> float:
        return serve(self.routes, "log_norm")

    @cached_property
    def densities(self) -> Floats:
        return serve(self.routes, "densities")

    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        return serve(self.routes, "amplitudes", configurations, normalized)

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        return serve(self.routes, "density_matrix", sites)

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        return serve(self.routes, "energy_moment", hamiltonian, power, shift)

    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        return serve(self.routes, "entropies", cuts, order)

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        return serve(self.routes, "expectation", operators)

    def expectation_sum(self, terms: Sum) -> complex:
        return serve(self.routes, "expectation_sum", terms)

    def neighbours(self) -> tuple[Floats, Values]:
        return serve(self.routes, "neighbours")

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        return serve(self.routes, "pairs", pair, site, last)

    def sample(self, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
        return serve(self.routes, "sample", n_samples, generator)

    def schmidt_values(self, cut: int) -> Floats:
        return serve(self.routes, "schmidt_values", cut)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: SweepEngine) -> complex | None:
        return serve(self.routes, "sparse_element", operators, bra)
