"""The route to single values on a very long ring: geometric sums, whose cost does not grow with N."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from ..contraction import renyi
from ..contraction.amplitudes.evaluate import divided
from ..contraction.engine import Floats
from ..contraction.long_ring import costs
from ..contraction.long_ring.geometric_sums import GeometricSums
from ..contraction.sweep import may_be_long, sweep_seconds
from ..contraction.transfer import Values
from ..model import extended
from ..model.ansatz import Ansatz
from ..model.hamiltonian import Hamiltonian
from ..model.operator_sums import Sum, strings
from ..model.operators import Matrix
from ..runtime import durations
from ..tensors.exact import largest_probe
from ..tensors.sectors import Indices
from ..tensors.stable_gauge import ROUNDING, TOLERANCE
from .choice import Route, Task

if TYPE_CHECKING:
    from .engine import BetheEngine


def is_long(ansatz: Ansatz) -> bool:
    """Whether geometric sums apply, and give a two-point function sooner than the three sweeps for it."""
    n_sites, n_magnons = ansatz.n_sites, ansatz.n_magnons
    return (
        ansatz.is_homogeneous_ring
        and may_be_long(n_sites, n_magnons)
        and costs.geometric_sums(n_magnons, 4, 2) < 3 * sweep_seconds(n_sites, n_magnons)
    )


def element_seconds(ket: "BetheEngine", sites: Sequence[int], bra: "BetheEngine") -> float | None:
    """The time for operators on these sites between two states, if geometric sums serve the pair."""
    larger = ket if ket.n_magnons >= bra.n_magnons else bra
    if not larger.is_long or not (ket.ansatz.is_homogeneous_ring and bra.ansatz.is_homogeneous_ring):
        return None
    return costs.string_seconds(larger.n_magnons, ket.n_sites, sites)


class LongRing(Route):
    """Its values have a relative accuracy, however small they are."""

    name = "geometric sums"

    def __init__(self, engine: "BetheEngine") -> None:
        self._engine = engine

    @property
    def _sums(self) -> GeometricSums:
        return self._engine.geometric_sums

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        engine = self._engine
        if task in ("expectation", "sparse_element"):
            return element_seconds(engine, list(arguments[0]), arguments[1] if arguments[1:] else engine)
        if not engine.is_long:
            return None
        if task == "expectation_sum":
            return self._sum_seconds(arguments[0])
        if task == "entropies":
            return len(arguments[0]) * costs.geometric_sums(engine.n_magnons, 3, 0)
        if task == "density_matrix":
            return costs.density_matrix_seconds(engine.n_magnons, engine.n_sites, arguments[0])
        is_mean_energy = task == "energy_moment" and arguments[1] == 1
        if is_mean_energy or task in ("log_norm", "amplitudes", "schmidt_values"):
            return costs.geometric_sums(engine.n_magnons, 3, 0)
        return None

    def _sum_seconds(self, terms: Sum) -> float:
        n_magnons, n_sites = self._engine.n_magnons, self._engine.n_sites
        return sum(costs.string_seconds(n_magnons, n_sites, [j for j, _ in product]) for product in terms)

    @property
    def log_norm(self) -> float:
        with extended.precision(128):
            return float(self._sums.norm.log())

    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        ansatz = self._engine.ansatz
        if not normalized and ansatz.has_tiny_factor:
            largest_probe(ansatz, from_user=self._engine.from_user)
        return divided(ansatz, configurations, self._sums.norm if normalized else None)

    def schmidt_values(self, cut: int) -> Floats:
        return self._sums.schmidt_values(cut)

    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        work = f"the entropies of {len(cuts)} cuts"
        durations.require(self.seconds("entropies", cuts) or 0, work, "use `entropy` for single cuts")
        error = ROUNDING if self._engine.ansatz.is_exact else TOLERANCE
        spectra = (renyi.Spectrum(self.schmidt_values(cut)[None], error) for cut in cuts)
        return renyi.entropies(spectra, cuts, order)

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        return self._sums.element(operators, self._sums)

    def expectation_sum(self, terms: Sum) -> complex:
        durations.require(self._sum_seconds(terms), f"a sum of {len(terms)} strings", "use fewer terms")
        return sum((weight * self.expectation(string) for weight, string in strings(terms)), 0j)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: "BetheEngine") -> complex:
        return self._sums.element(operators, bra.geometric_sums)

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        return self._sums.density_matrix(sites)

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1], shift: float) -> float:
        return self._sums.excitation_energy(hamiltonian) - shift
