"""The route for the free magnons of Δ = 0, whose cost is polynomial in N and M."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..contraction.free import wick
from ..errors import TooLargeError
from ..model.ansatz import Ansatz
from ..model.operator_sums import strings
from ..model.operators import Matrix
from ..runtime import memory
from .choice import Route, Task
from .long_ring import element_seconds

if TYPE_CHECKING:
    from .engine import BetheEngine

# The Pfaffians that one string of operators may take.
_MAX_TERMS = 2**16
# Determinants have an absolute accuracy, and a long chain's values are tiny. Geometric sums give them a
# relative one, and up to this many magnons are quick. So they are left such values,
_FEW_MAGNONS = 6
# unless a string would take them longer than this,
_DILUTE_SECONDS = 10.0
# or a density matrix has more sites than this.
_FEW_SITES = 4
# Waves with no closed form for their overlaps are tabulated in ball arithmetic. Beyond this many entries, the
# tensors of a few magnons are quicker.
_TABULATED_ENTRIES = 10**5


def is_free(ansatz: Ansatz) -> bool:
    """Whether determinants are the way to contract a wavefunction."""
    tabulated = ansatz.n_sites * ansatz.n_magnons <= _TABULATED_ENTRIES or ansatz.n_magnons > _FEW_MAGNONS
    is_determinant = ansatz.roots.delta == 0 and ansatz.roots.scattering is None
    return is_determinant and (ansatz.is_homogeneous_ring or tabulated)


def _is_dilute(engine: "BetheEngine") -> bool:
    return engine.n_magnons <= _FEW_MAGNONS and engine.is_long


class Determinants(Route):
    """Its members are those of `Slater`. Only long strings take a time that is worth counting."""

    name = "determinants"

    def __init__(self, engine: "BetheEngine") -> None:
        self._engine = engine

    def __getattr__(self, task: str) -> Any:
        return getattr(self._engine.slater, task)

    def sparse_element(self, operators: Mapping[int, Matrix], bra: "BetheEngine") -> complex:
        return self._engine.slater.element(operators, bra.slater)

    def seconds(self, task: Task, *arguments: Any) -> float | None:
        engine = self._engine
        if not engine.is_free:
            return None
        if task in ("expectation", "sparse_element"):
            return self._string_seconds(arguments[0], arguments[1] if arguments[1:] else engine)
        if task == "expectation_sum":
            times = [self._string_seconds(string, engine) for _, string in strings(arguments[0])]
            return None if None in times else sum(filter(None, times))
        needs_table = task in ("sample", "densities", "neighbours", "pairs", "energy_moment")
        if needs_table and engine.block_entries < engine.n_sites and not engine.slater.waves.fits:
            return None  # The tensors take less memory than a table of the orbitals.
        is_tiny = (
            (task == "amplitudes" and arguments[1])
            or (task == "density_matrix" and len(arguments[0]) <= _FEW_SITES)
            or (task == "energy_moment" and arguments[1] == 1)
        )
        return None if is_tiny and _is_dilute(engine) else 0.0

    def _string_seconds(self, operators: Mapping[int, Matrix], bra: "BetheEngine") -> float | None:
        ket = self._engine
        if not bra.is_free:
            return None
        n_terms, size = wick.string_cost(bra.slater.waves, ket.slater.waves, operators)
        if ket._sums_serve(list(operators), bra):
            is_quick = (element_seconds(ket, list(operators), bra) or 0) < _DILUTE_SECONDS
            if is_quick and _is_dilute(ket) and _is_dilute(bra):
                return None
        elif n_terms > _MAX_TERMS and 64 * max(ket.block_entries, bra.block_entries) > memory.available():
            raise TooLargeError(
                f"{n_terms.bit_length()} operators have both diagonal and off-diagonal entries, and each "
                f"doubles the work: use at most {_MAX_TERMS.bit_length()} such, or fewer magnons"
            )
        return n_terms * (1e-9 * size**3 + 1e-3) if n_terms <= _MAX_TERMS else None
