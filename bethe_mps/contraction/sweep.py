"""A Bethe wavefunction swept along the chain, in the cheapest gauge that is accurate for its roots."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np

from ..model.ansatz import Ansatz
from ..model.hamiltonian import Hamiltonian
from ..model.operator_sums import Sum
from ..model.operators import Matrix
from ..runtime import durations
from ..runtime.caching import cached_property
from ..runtime.threads import single_threaded_blas
from ..tensors import canonical
from ..tensors.exact import largest_probe
from ..tensors.scaled import ScaledLambda
from ..tensors.sectors import Indices, block_entries
from ..tensors.stable_gauge import ROUNDING, TOLERANCE, Route, qr_error, stable_route
from . import all_cuts, operator_strings, operator_sums, renyi, vector
from .amplitudes.evaluate import amplitudes
from .dense import DenseTransfer
from .engine import Engine, Floats
from .sparse.cancellation import Norm, survey
from .sparse.double_layer import SparseTransfer, require_environments
from .transfer import Transfer, Values

# The sweeps that the energy's variance is worth.
_VARIANCE_SWEEPS = 100
# Shorter chains are always swept, since one sweep for the norm then serves their curves too.
_SHORTEST_LONG_CHAIN = 20_000
# More magnons than this are beyond the memory of any machine in ball arithmetic.
_MOST_MAGNONS = 16


def may_be_long(n_sites: int, n_magnons: int) -> bool:
    """Whether it is time, and not memory, that limits a sweep."""
    return n_sites >= _SHORTEST_LONG_CHAIN and n_magnons <= _MOST_MAGNONS


def qr_sweep_seconds(n_sites: int, n_magnons: int) -> float:
    """The rough time of one sweep of QR factorisations."""
    return n_sites * (3e-5 * (n_magnons + 1) + 1.2e-10 * block_entries(min(n_magnons, 100)) ** 1.5)


def sweep_seconds(n_sites: int, n_magnons: int) -> float:
    """The rough time of a sweep of the double layer, by the sparse kernel unless rounding rules that out."""
    if ROUNDING * math.sqrt(n_sites) > TOLERANCE:
        return qr_sweep_seconds(n_sites, n_magnons)
    per_site = (n_magnons + 1) * (1.5e-7 + 2.5e-10 * block_entries(min(n_magnons, 100)))
    # The kernel is called anew at each of about √N checkpoints.
    return n_sites * per_site + 3e-4 * math.sqrt(n_sites)


def sum_seconds(n_sites: int, n_magnons: int, terms: Sum) -> float:
    """The rough time of a sum of strings, beyond that of the sweeps for the norm."""
    n_steps, n_stops = operator_sums.work(terms)
    return (2 + n_steps / n_sites) * sweep_seconds(n_sites, n_magnons) + 5e-4 * n_stops


class SweepEngine(Engine):
    """Nothing is built until it is asked for. `from_user` says that the roots may be rounded ones."""

    def __init__(self, ansatz: Ansatz, *, from_user: bool) -> None:
        self.ansatz, self.from_user = ansatz, from_user
        self.n_sites, self.n_magnons = ansatz.n_sites, ansatz.n_magnons

    @property
    def _instead_of_sweeping(self) -> str:
        return "use a shorter chain"

    def _require_sweep(self, seconds: Callable[[int, int], float], count: int) -> None:
        """On a long chain, refuse `count` sweeps of the given cost if they would take many hours."""
        if may_be_long(self.n_sites, self.n_magnons):
            total = count * seconds(self.n_sites, self.n_magnons)
            durations.require(total, f"sweeping all {self.n_sites} sites", self._instead_of_sweeping)

    @cached_property
    def scaled(self) -> ScaledLambda:
        """Λ, scaled so that nothing overflows."""
        scaled = ScaledLambda(self.ansatz)
        if self.from_user and self.ansatz.has_tiny_factor:
            largest_probe(self.ansatz, from_user=True)
        return scaled

    @cached_property
    def _survey(self) -> tuple[SparseTransfer, Norm]:
        self._require_sweep(sweep_seconds, 3)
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
            self._require_sweep(qr_sweep_seconds, 3)
            return stable_route(
                self.scaled, from_user=self.from_user, sparse_kappa=self._survey[1].cancellation
            )
        error = qr_error(self.n_sites, self._survey[1].cancellation)
        return Route("Λ, sparse", self.scaled, self.scaled.log_scale, math.sqrt(self._sparse[1]), error)

    @property
    def name(self) -> str:
        """The name of the gauge that is swept."""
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
        self._require_sweep(qr_sweep_seconds, 2)
        canonical.require_sweep(self.n_magnons)
        return canonical.CanonicalForm(self._stable.network)

    @cached_property
    def double_layer(self) -> tuple[Transfer, float]:  # type: ignore[override]
        return self._sparse or (DenseTransfer(self.canonical, self.canonical, self.block_entries), 1.0)

    def to_dense(self) -> Values:
        if self._sparse is not None or not vector.suits_balls(self.ansatz):
            return super().to_dense()
        if self.from_user:
            largest_probe(self.ansatz, from_user=True)
        return vector.in_balls(self.ansatz)

    def schmidt_values(self, cut: int) -> Floats:
        canonical.require_sweep(self.n_magnons)
        return canonical.schmidt_values(self._stable.network, cut)

    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        canonical.require_sweep(self.n_magnons)
        self._require_sweep(qr_sweep_seconds, 1 + 4 * len(cuts) // self.n_sites)
        route = self._stable
        spectra = (renyi.Spectrum(s[None], route.error) for s in all_cuts.schmidt_values(route.network, cuts))
        with single_threaded_blas(self.n_magnons):
            return renyi.entropies(spectra, cuts, order)

    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        if not normalized:
            return amplitudes(self.scaled, configurations, log_norm=None)
        route = self._stable
        return amplitudes(self.scaled, configurations, log_norm=route.log_scale, norm=route.norm)

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        self._require_sweep(sweep_seconds, _VARIANCE_SWEEPS)
        return super().energy_moment(hamiltonian, power, shift)

    def expectation_sum(self, terms: Sum) -> complex:
        require_environments(self.n_magnons, 4)
        seconds = sum_seconds(self.n_sites, self.n_magnons, terms)
        durations.require(seconds, f"a sum of {len(terms)} strings", "use fewer terms, sites or magnons")
        return super().expectation_sum(terms)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: "SweepEngine") -> complex | None:
        """⟨bra| Π O_j |self⟩ by the sparse kernel, or None if that is not accurate for both states.

        By Cauchy and Schwarz, the cancellation between two states is at most the larger of their own.
        """
        if self._sparse is None or bra._sparse is None:
            return None
        value = operator_strings.string(SparseTransfer(self.scaled, bra.scaled), operators)
        return value / (np.sqrt(self._sparse[1]) * np.sqrt(bra._sparse[1]))
