"""The contraction of a Bethe wavefunction, by the cheapest route that is accurate for its roots."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ..model.ansatz import Ansatz
from ..model.operators import Matrix
from ..model.scattering import has_tiny_amplitude
from ..tensors import canonical
from ..tensors.exact import largest_probe
from ..tensors.routes import ROUNDING, TOLERANCE, Route, stable_route
from ..tensors.scaled import ScaledLambda
from ..tensors.sectors import Indices, block_entries
from . import strings, vector
from .amplitudes import amplitudes
from .dense import DenseTransfer
from .engine import Engine, Floats
from .sparse import SparseTransfer, require_environments
from .survey import Survey, survey
from .transfer import Transfer, Values


class BetheEngine(Engine):
    """Nothing is built until it is asked for. `from_user` says that the roots may be rounded ones."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool) -> None:
        self.ansatz, self._from_user = ansatz, from_user
        self.n_sites, self.n_magnons = ansatz.n_sites, ansatz.n_magnons

    @cached_property
    def scaled(self) -> ScaledLambda:
        """Λ, scaled so that nothing overflows."""
        scaled = ScaledLambda(self.ansatz)
        if self._from_user and has_tiny_amplitude(self.ansatz.roots):
            largest_probe(self.ansatz, from_user=True)
        return scaled

    @cached_property
    def _survey(self) -> tuple[SparseTransfer, Survey]:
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
            return stable_route(self.scaled, from_user=self._from_user, surveyed=self._survey[1].cancellation)
        return Route("Λ, sparse", self.scaled, self.scaled.log_scale, math.sqrt(self._sparse[1]))

    @property
    def route(self) -> str:
        """The name of the route."""
        return self._stable.name

    @property
    def log_norm(self) -> float:
        """ln ‖Bwf‖."""
        return self._stable.log_norm

    @property
    def block_entries(self) -> int:
        return block_entries(self.n_magnons)

    @cached_property
    def canonical(self) -> canonical.CanonicalForm:  # type: ignore[override]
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
        canonical.require_sweep(self.n_magnons)
        return canonical.schmidt_values(self._stable.network, cut)

    def amplitudes(self, configurations: Indices, *, normalized: bool) -> Values:
        if not normalized:
            return amplitudes(self.scaled, configurations, log_norm=None)
        route = self._stable
        return amplitudes(self.scaled, configurations, log_norm=route.log_scale, norm=route.norm)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: "BetheEngine") -> complex | None:
        """⟨bra| Π O_j |self⟩ by the sparse kernel, or None unless it is accurate for both states.

        By Cauchy and Schwarz, the cancellation between two states is at most the larger of their own.
        """
        if self._sparse is None or bra._sparse is None:
            return None
        value = strings.string(SparseTransfer(self.scaled, bra.scaled), operators)
        return value / (np.sqrt(self._sparse[1]) * np.sqrt(bra._sparse[1]))
