"""`CompressedState`: an eigenstate as a truncated MPS, for fillings at which 2^M is out of reach."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .circuit import Circuit
from .compression.build import build, has_exact_string, measured, require_memory, untruncated
from .compression.checks import probes
from .compression.engine import TruncatedEngine
from .contraction.engine import Engine, Floats
from .contraction.transfer import Values
from .errors import InputError, PrecisionError
from .files import compressed_file
from .files.compressed_file import Contents
from .interop import quimb_mps
from .line_circuit import DEFAULT_SECONDS
from .model import sites as checked
from .model.roots import Roots
from .observables import State
from .runtime import arguments
from .runtime.caching import cached_property
from .solver.definition import Definition

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

DEFAULT_TOLERANCE = 1e-3
# No bond dimension brings an error much below this.
_ROUNDING = 1e-12


class CompressedState(State):
    """An eigenstate, truncated to a bond dimension. `BetheState.compressed` and `load` make these.

    Every result is that of the truncated MPS itself: no symmetry of the exact state is assumed. The global
    phase is arbitrary.
    """

    _engine: TruncatedEngine
    #: None for a state from release 0.1.0, which kept only `_exact_energy` and `_mismatch`.
    _roots: Roots | None = None

    def __init__(self, contents: Contents) -> None:
        chain: Any = contents.chain
        engine, exact = TruncatedEngine(contents.sites), contents.exact
        super().__init__(chain, engine, is_flipped=contents.is_flipped, is_uniform=False)
        if isinstance(exact, Definition):
            self._roots, self._exact_energy = exact.roots, exact.energy
            self._labels = exact.is_limit, exact.quantum_numbers
        else:
            self._exact_energy, self._mismatch = exact

    def __repr__(self) -> str:
        return f"<CompressedState: {self.n_magnons} magnons at bond {self.bond_dimension} on {self._chain!r}>"

    @property
    def bond_dimension(self) -> int:
        """The largest bond dimension. It is below `max_bond` if the state needs no more."""
        return max(self._engine.bonds)

    @cached_property
    def _mismatch(self) -> float:
        assert self._roots is not None
        checks = probes(self._hamiltonian, self._roots)
        return measured(list(self._engine.sites), checks, self.bond_dimension).mismatch

    @cached_property
    def _variance(self) -> float:
        return super().energy_variance()

    def energy_variance(self) -> float:
        """⟨H²⟩ − ⟨H⟩² of the truncated state, by contraction. It is measured only once."""
        return self._variance

    @cached_property
    def _bond_energies(self) -> Floats:
        return super().bond_energies()

    def bond_energies(self) -> Floats:
        """⟨XX + YY + Δ ZZ⟩ on each bond, as for any state."""
        return self._bond_energies.copy()

    @cached_property
    def _errors(self) -> dict[str, float]:
        """Each measured figure that is zero for the exact eigenstate."""
        errors = {
            "⟨(H − E)²⟩": self.energy_variance() + (self.energy - self._exact_energy) ** 2,
            "N times the error of the transfer matrix": self.n_sites * self._mismatch,
        }
        if not self._chain.is_open:
            bonds = self.bond_energies() - self._exact_energy / self.n_sites
            spins = self.profile("Z") - (1 - 2 * self.n_magnons / self.n_sites)
            errors |= {"the error of a bond's energy": abs(bonds).max(), "the error of ⟨Z⟩": abs(spins).max()}
        return errors

    @property
    def error(self) -> float:
        """The smallest `tolerance` that admits this state: the largest of its measured errors.

        A state from a file measures them again when it is first asked.
        """
        return float(np.max(list(self._errors.values())))

    def amplitudes(self, configurations: ArrayLike) -> Values:
        """As `amplitude`, for each row of an integer array of shape (K, M)."""
        return self._amplitudes(configurations, normalized=True)

    def amplitude(self, sites: Sequence[int]) -> complex:
        """The amplitude of the configuration with magnons on `sites`. Its error is absolute, not relative."""
        return complex(self.amplitudes([checked.distinct_sites(sites, self.n_sites)])[0])

    def circuit(
        self,
        *,
        synthesis: str = "cosine-sine",
        matchgates: bool = True,
        fidelity: float | None = None,
        seed: int = 0,
        time_limit: float = DEFAULT_SECONDS,
    ) -> Circuit:
        """A circuit on a line, as for any state, whose `fidelity` is that with this truncated state.

        It is refused without a `fidelity`, since the paper's gates need the exact bond of 2^M.
        """
        if fidelity is None:
            raise InputError(
                "a compressed state has no circuit that is exact: give a fidelity, such as fidelity=0.99, or "
                "call `circuit` on the state that it came from"
            )
        return super().circuit(
            synthesis=synthesis, matchgates=matchgates, fidelity=fidelity, seed=seed, time_limit=time_limit
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tensors and the roots to a binary file, from which `load` restores the state exactly."""
        exact: Definition | tuple[float, float]
        if self._roots is None:
            exact = self._exact_energy, self._mismatch
        else:
            exact = Definition(self._chain, self._roots, True, self._is_flipped, *self._labels)
        compressed_file.write(Contents(self._chain, self._is_flipped, self._engine.sites, exact), path)

    def to_quimb(self, *, symmetric: bool = True) -> "MatrixProductState":
        """The normalised, right-canonical state as a quimb `MatrixProductState`.

        Parameters
        ----------
        symmetric
            Whether the arrays are symmray U(1) arrays, or dense ones.
        """
        return quimb_mps.to_mps(self._network(), symmetric=symmetric)


def measured_errors(state: CompressedState) -> dict[str, float]:
    """By name, each measured figure of which `error` is the largest."""
    return dict(state._errors)


def _refusal(result: CompressedState, max_bond: int, tolerance: float, roots: Roots) -> PrecisionError:
    name = max(result._errors, key=result._errors.__getitem__)
    if result.error < _ROUNDING or max_bond >= 2 ** len(roots):
        advice = "that is rounding, not truncation, so raise the tolerance"
    elif has_exact_string(roots):
        advice = f"a tight string loses digits here, so raise max_bond to 2^{len(roots)}, or do not compress"
    else:
        advice = f"raise max_bond to {2 * max_bond} or more" + ", or raise the tolerance" * (
            result.error < 0.1
        )
    return PrecisionError(
        f"at max_bond = {max_bond}, {name} is {result.error:.2g}, beyond the tolerance of {tolerance:g} "
        f"(the energy variance is {result.energy_variance():.2g}, and ⟨H⟩ is "
        f"{abs(result.energy - result._exact_energy):.2g} from the energy of the roots): {advice}"
    )


def compress(state: Definition, exact: Engine, *, max_bond: int, tolerance: float) -> CompressedState:
    """Build the state of `BetheState.compressed`, and measure its errors."""
    max_bond, tolerance = arguments.integer(max_bond, "max_bond", 1), arguments.real(tolerance, "tolerance")
    if tolerance <= 0:
        raise InputError(f"tolerance must be positive, not {tolerance:g}")
    if not state.is_eigenstate:
        raise InputError(
            "only an eigenstate can be compressed, since its eigenvalues are what verifies the truncation: "
            "solve for the roots with `chain.eigenstate(momenta=...)`, or use the wavefunction uncompressed"
        )
    chain, roots = state.hamiltonian, state.roots
    require_memory(chain.n_sites, len(roots), max_bond)
    if max_bond >= 2 ** len(roots):
        sites, mismatch = untruncated(chain, roots, exact.canonical)
    elif state.is_limit and has_exact_string(roots):
        raise PrecisionError(
            "the roots hold a singular pair or an exact string, whose product of B operators is zero: give "
            f"the chain a twist or a field, move Δ, or raise max_bond to 2^{len(roots)}"
        )
    else:
        sites, mismatch = build(chain, roots, state.quantum_numbers, max_bond)
    result = CompressedState(Contents(state.chain, state.is_flipped, sites, state))
    result._mismatch = mismatch
    if not result.error <= tolerance:
        raise _refusal(result, max_bond, tolerance, roots)
    return result
