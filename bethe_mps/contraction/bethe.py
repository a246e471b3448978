"""The contraction of a Bethe wavefunction, by the cheapest route that is accurate for its roots."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from ..model import extended
from ..model.ansatz import Ansatz
from ..model.hamiltonian import Hamiltonian
from ..model.operators import Matrix
from ..tensors import canonical
from ..tensors.exact import largest_probe
from ..tensors.scaled import ScaledLambda
from ..tensors.sectors import Indices, block_entries
from ..tensors.stable_gauge import ROUNDING, TOLERANCE, Route, stable_route
from . import costs, operator_strings, vector
from .amplitudes.evaluate import amplitudes, divided
from .dense import DenseTransfer
from .engine import Engine, Floats
from .long_ring.geometric_sums import GeometricSums, string_seconds
from .sparse.cancellation import Survey, survey
from .sparse.double_layer import SparseTransfer, require_environments
from .transfer import Transfer, Values

# The sweeps that the energy's variance is worth.
_VARIANCE_SWEEPS = 100


class BetheEngine(Engine):
    """Nothing is built until it is asked for. `from_user` says that the roots may be rounded ones."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool) -> None:
        self.ansatz, self._from_user = ansatz, from_user
        self.n_sites, self.n_magnons = ansatz.n_sites, ansatz.n_magnons

    @cached_property
    def _is_long(self) -> bool:
        """Whether geometric sums apply, and give a two-point function sooner than the three sweeps for it."""
        return (
            self.ansatz.is_homogeneous_ring
            and self.n_sites >= costs.SHORTEST_LONG_CHAIN
            and self.n_magnons <= costs.MOST_MAGNONS
            and costs.geometric_sums(self.n_magnons, 4, 2) < 3 * costs.sweep(self.n_sites, self.n_magnons)
        )

    @cached_property
    def _sums(self) -> GeometricSums:
        return GeometricSums(self.ansatz, from_user=self._from_user)

    def _sums_serve(self, sites: Sequence[int], bra: "BetheEngine") -> bool:
        """Whether operators on these sites are left to geometric sums. Very many are cheaper to sweep."""
        n_magnons = max(self.n_magnons, bra.n_magnons)
        return (
            (self if self.n_magnons >= bra.n_magnons else bra)._is_long
            and self.ansatz.is_homogeneous_ring
            and bra.ansatz.is_homogeneous_ring
            and string_seconds(n_magnons, self.n_sites, sites)
            < max(costs.BRIEF_SECONDS, 3 * costs.sweep(self.n_sites, n_magnons))
        )

    def _require_sweep(self, seconds: Callable[[int, int], float], count: int) -> None:
        """On a long chain, refuse `count` sweeps of the given cost if they would take many hours."""
        if self.n_sites >= costs.SHORTEST_LONG_CHAIN and self.n_magnons <= costs.MOST_MAGNONS:
            single = "`expectation` for single values, which needs no sweep, or " if self._is_long else ""
            costs.require(
                count * seconds(self.n_sites, self.n_magnons),
                f"sweeping all {self.n_sites} sites",
                f"use {single}a shorter chain",
            )

    @cached_property
    def scaled(self) -> ScaledLambda:
        """Λ, scaled so that nothing overflows."""
        scaled = ScaledLambda(self.ansatz)
        if self._from_user and self.ansatz.has_tiny_factor:
            largest_probe(self.ansatz, from_user=True)
        return scaled

    @cached_property
    def _survey(self) -> tuple[SparseTransfer, Survey]:
        self._require_sweep(costs.sweep, 3)
        require_environments(self.n_magnons, 4)
        transfer = SparseTransfer(self.scaled, self.scaled)
        return transfer, survey(transfer)

    @property
    def _sparse(self) -> tuple[SparseTransfer, float] | None:
        """The sparse double layer and its squared norm, if it is accurate."""
        transfer, found = self._survey
        accurate = ROUNDING * math.sqrt(self.n_sites) * found.cancellation <= TOLERANCE
        return (transfer, found.norm_squared) if accurate else None

    @cached_property
    def _stable(self) -> Route:
        """A network that QR sweeps can take."""
        if self._sparse is None:
            self._require_sweep(costs.qr_sweep, 3)
            return stable_route(
                self.scaled, from_user=self._from_user, sparse_kappa=self._survey[1].cancellation
            )
        return Route("Λ, sparse", self.scaled, self.scaled.log_scale, math.sqrt(self._sparse[1]))

    @property
    def route(self) -> str:
        """The name of the route to single values."""
        return GeometricSums.NAME if self._is_long else self.curve_route

    @property
    def curve_route(self) -> str:
        """The name of the route to results that cover every site."""
        return self._stable.name

    @property
    def log_norm(self) -> float:
        """ln ‖Bwf‖."""
        if not self._is_long:
            return self._stable.log_norm
        with extended.precision(128):
            return float(self._sums.norm.log())

    @property
    def block_entries(self) -> int:
        return block_entries(self.n_magnons)

    @cached_property
    def canonical(self) -> canonical.CanonicalForm:  # type: ignore[override]
        self._require_sweep(costs.qr_sweep, 2)
        canonical.require_sweep(self.n_magnons)
        return canonical.CanonicalForm(self._stable.network)

    @cached_property
    def double_layer(self) -> tuple[Transfer, float]:  # type: ignore[override]
        return self._sparse or (DenseTransfer(self.canonical, self.canonical, self.block_entries), 1.0)

    def to_dense(self) -> Values:
        if self._sparse is not None or not vector.suits_balls(self.ansatz):
            return super().to_dense()
        if self._from_user:
            largest_probe(self.ansatz, from_user=True)
        return vector.in_balls(self.ansatz)

    def schmidt_values(self, cut: int) -> Floats:
        if self._is_long:
            return self._sums.schmidt_values(cut)
        canonical.require_sweep(self.n_magnons)
        return canonical.schmidt_values(self._stable.network, cut)

    def amplitudes(self, configurations: Indices, *, normalized: bool) -> Values:
        if self._is_long:
            if not normalized and self.ansatz.has_tiny_factor:
                largest_probe(self.ansatz, from_user=self._from_user)
            return divided(self.ansatz, configurations, self._sums.norm if normalized else None)
        if not normalized:
            return amplitudes(self.scaled, configurations, log_norm=None)
        route = self._stable
        return amplitudes(self.scaled, configurations, log_norm=route.log_scale, norm=route.norm)

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        if self._sums_serve(list(operators), self):
            return self._sums.element(operators, self._sums)
        return super().expectation(operators)

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        if self._is_long:
            # Either route carries this many environments, but a sweep does so on part of the chain only.
            n_held, span = 4 ** ((len(sites) + 1) // 2), max(sites, default=0) - min(sites, default=0)
            swept = costs.sweep(self.n_sites, self.n_magnons) * (3 + n_held * span / self.n_sites)
            if n_held * string_seconds(self.n_magnons, self.n_sites, sites) < max(costs.BRIEF_SECONDS, swept):
                return self._sums.density_matrix(sites)
        return super().density_matrix(sites)

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        if self._is_long and power == 1:
            return self._sums.excitation_energy(hamiltonian) - shift
        self._require_sweep(costs.sweep, _VARIANCE_SWEEPS)
        return super().energy_moment(hamiltonian, power, shift)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: "BetheEngine") -> complex | None:
        """⟨bra| Π O_j |self⟩ by geometric sums or the sparse kernel, or None if neither serves both states.

        By Cauchy and Schwarz, the cancellation between two states is at most the larger of their own.
        """
        if self._sums_serve(list(operators), bra):
            return self._sums.element(operators, bra._sums)
        if self._sparse is None or bra._sparse is None:
            return None
        value = operator_strings.string(SparseTransfer(self.scaled, bra.scaled), operators)
        return value / (np.sqrt(self._sparse[1]) * np.sqrt(bra._sparse[1]))
