"""`BetheState`: a wavefunction or an eigenstate, given by its roots."""

import cmath
import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .compressed import DEFAULT_TOLERANCE, CompressedState, compress
from .contraction.bethe import BetheEngine
from .contraction.engine import Floats
from .contraction.free.engine import FreeEngine, is_free
from .contraction.transfer import Values
from .errors import InputError, PrecisionError, TooLargeError
from .formulas.hellmann_feynman import Response
from .interop import lattice, quimb_mps
from .model import extended
from .model import sites as checked
from .model.ansatz import Ansatz
from .model.hamiltonian import Hamiltonian
from .model.inhomogeneous import InhomogeneousAnsatz
from .model.open_ansatz import OpenAnsatz
from .model.operators import NAMED, Matrix, Operator
from .model.roots import Roots
from .observables import State
from .runtime import arguments
from .solver import equations
from .tensors.gauges import bethe_network

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState, TensorNetwork

    from .chain import XXZChain

_LABELS = ("is_eigenstate", "is_flipped", "is_limit", "quantum_numbers")
# A limit is held so near the chain that a singular pair's |Im p| lies beyond this.
_INFINITE_DECAY = 20.0

_Result = TypeVar("_Result")


def _formula_or_contraction(formula: Callable[[], _Result], contraction: Callable[[], _Result]) -> _Result:
    """Contract where the formula is ill-conditioned. If that is out of reach, its refusal stands."""
    try:
        return formula()
    except PrecisionError as refusal:
        try:
            return contraction()
        except TooLargeError:
            raise refusal from None


def _ansatz(hamiltonian: Hamiltonian, roots: Roots, shifts: Roots | None) -> Ansatz:
    if not hamiltonian.is_open:
        return Ansatz(roots, hamiltonian.n_sites) if shifts is None else InhomogeneousAnsatz(roots, shifts)
    if shifts is not None:
        raise InputError(
            "inhomogeneities belong to the wavefunctions of a ring: choose the boundary 'periodic'"
        )
    return OpenAnsatz(roots, hamiltonian)


class BetheState(State):
    """A Bethe state.

    `XXZChain` makes these; making one is cheap, and heavy parts are computed when asked for.
    """

    _engine: BetheEngine

    def __init__(
        self,
        chain: "XXZChain",
        roots: Roots,
        *,
        is_eigenstate: bool,
        is_flipped: bool = False,
        quantum_numbers: Floats | None = None,
        is_limit: bool = False,
        shifts: Roots | None = None,
    ) -> None:
        ansatz = _ansatz(chain._flipped() if is_flipped else chain, roots, shifts)
        engine = (FreeEngine if is_free(ansatz) else BetheEngine)(ansatz, from_user=not is_eigenstate)
        super().__init__(chain, engine, is_flipped=is_flipped, is_uniform=is_eigenstate and not chain.is_open)
        self._roots, self._is_eigenstate, self._quantum_numbers = roots, is_eigenstate, quantum_numbers
        self._is_limit, self._shifts = is_limit, shifts

    def __repr__(self) -> str:
        kind = "eigenstate" if self._is_eigenstate else "wavefunction"
        return f"<BetheState: {kind} of {self.n_magnons} magnons on {self._chain!r}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle what defines the state, and nothing that was computed from it."""
        labels: dict[str, Any] = {name: getattr(self, name) for name in _LABELS}
        return partial(type(self), **labels, shifts=self._shifts), (self._chain, self._roots)

    @property
    def is_eigenstate(self) -> bool:
        """Whether the roots were found by solving the Bethe equations."""
        return self._is_eigenstate

    @property
    def is_limit(self) -> bool:
        """Whether the state is a limit of Bethe states, as singular solutions and SU(2) descendants are.

        Its roots are then those at a twist, or on an open chain a left field, so near the chain's that the
        state is the limit to rounding.
        """
        return self._is_limit

    @property
    def is_flipped(self) -> bool:
        """Whether the roots are those of the N − M up spins, as for eigenstates with M > N/2."""
        return self._is_flipped

    @property
    def quantum_numbers(self) -> Floats | None:
        """The quantum numbers of the roots, if the state was made from them."""
        return None if self._quantum_numbers is None else self._quantum_numbers.copy()

    @property
    def momenta(self) -> NDArray[np.inexact]:
        """p_a, rounded to doubles: a real array if all are real."""
        return self._roots.momenta

    @property
    def _shown_momenta(self) -> NDArray[Any]:
        """The momenta for tables and plots, with Im p = ±∞ for a singular pair."""
        values: NDArray[Any] = self.momenta.copy()
        if self._is_limit and values.dtype.kind == "c":
            values.imag[abs(values.imag) > _INFINITE_DECAY] *= math.inf
        return values

    @property
    def rapidities(self) -> NDArray[np.inexact]:
        """λ_a in the standard convention."""
        return self.to_rapidities()

    @property
    def inhomogeneities(self) -> NDArray[np.inexact] | None:
        """The spectral shift of each site as it was given, in doubles, or None for a homogeneous chain."""
        if self._shifts is None:
            return None
        values = extended.to_complex(self._shifts.values)
        return values if values.imag.any() else values.real

    def to_rapidities(self, *, convention: str = "standard") -> NDArray[np.inexact]:
        """λ_a in the "standard" or the "abc" convention."""
        return self._roots.rapidities(convention)

    @property
    def total_momentum(self) -> float:
        """The P in [0, 2π) for which moving every magnon one site to the right multiplies Ψ by exp(iP).

        It is the real part of Σ p_a, plus the twist if the state `is_flipped`.
        """
        if self._chain.is_open:
            raise InputError(
                "an open chain conserves no total momentum: use `momenta` for its standing waves"
            )
        twist = cmath.phase(cmath.exp(1j * self._chain.twist)) if self._is_flipped else 0.0
        total = (self._roots.total_momentum + twist) % math.tau
        return 0.0 if min(total, math.tau - total) < 4e-15 * max(1, len(self._roots)) else total

    @cached_property
    def _excitation_energy(self) -> float:
        if not self._is_eigenstate:
            return self._engine.energy_moment(self._hamiltonian, 1)
        return equations.excitation_energy(self._hamiltonian, self._roots)

    @property
    def energy(self) -> float:
        """⟨H⟩: from the roots for an eigenstate, and by contraction for a wavefunction."""
        return equations.energy(self._hamiltonian, self._roots) if self._is_eigenstate else super().energy

    @property
    def route(self) -> str:
        """The name of the route by which the state is contracted.

        The library picks it to keep its accuracy. On a long chain it is the route of single values. What
        the Gaudin matrix gives is not contracted at all.
        """
        return self._engine.route

    @property
    def _has_real_solution(self) -> bool:
        """Whether the roots are real, and solve the Bethe equations of a ring at its own twist."""
        is_regular = self._is_eigenstate and not self._is_limit and not self._chain.is_open
        return is_regular and np.isrealobj(self.momenta)

    @cached_property
    def _response(self) -> Response | None:
        """The Gaudin matrix, where it applies. At Δ = 0 the engine's determinants are as quick."""
        applies = self._has_real_solution and self._chain.delta != 0 and len(self._roots) > 0
        return Response(self._hamiltonian, self._roots) if applies else None

    @property
    def log_norm(self) -> float:
        """ln ‖Ψ‖ of the paper's unnormalised wavefunction `Bwf`.

        For a ring's eigenstate with real roots it comes from the Gaudin matrix, at any filling.
        """
        if (response := self._response) is None:
            return self._engine.log_norm
        return _formula_or_contraction(lambda: response.log_norm, lambda: self._engine.log_norm)

    def _density_matrix(self, sites: list[int]) -> Matrix:
        contraction = partial(super()._density_matrix, sites)
        if self._response is None or not self._response.covers(sites):
            return contraction()
        return _formula_or_contraction(partial(self._response.density_matrix, sites), contraction)

    def _expectation(self, string: Mapping[int, Matrix]) -> complex:
        if self._response is None or not self._response.covers(list(string)):
            return super()._expectation(string)
        return complex(np.trace(self._density_matrix(list(string)) @ reduce(np.kron, string.values())))

    def amplitudes(self, configurations: ArrayLike, *, normalized: bool = True) -> Values:
        """As `amplitude`, for each row of an integer array of shape (K, M)."""
        return self._amplitudes(configurations, normalized=normalized)

    def amplitude(
        self, sites: Sequence[int], *, normalized: bool = True, method: str = "coordinate"
    ) -> complex:
        """The amplitude of the configuration with magnons on `sites`.

        Parameters
        ----------
        sites
            M different sites, in any order.
        normalized
            If false, the result is the permutation sum `Bwf` itself.
        method
            "coordinate" sums over the subsets of magnons. "lattice" contracts the N × M lattice of R
            matrices, which is slower and shares no arithmetic with it.
        """
        if arguments.choice(method, "method", ("coordinate", "lattice")) == "coordinate":
            return complex(
                self.amplitudes([checked.distinct_sites(sites, self.n_sites)], normalized=normalized)[0]
            )
        value = lattice.lattice_amplitude(self._engine.ansatz, self._held_sites(sites))
        if not normalized:
            return value
        if abs(self.log_norm) > 700:
            raise PrecisionError("the norm is beyond the range of doubles: use method='coordinate'")
        return value * math.exp(-self.log_norm)

    def _held_sites(self, sites: Sequence[int]) -> list[int]:
        rows = checked.configurations(
            [checked.distinct_sites(sites, self.n_sites)], self.n_sites, self.n_magnons
        )
        return list((checked.complements(rows, self.n_sites) if self._is_flipped else rows)[0])

    def _element(self, operators: Mapping[int, Operator], ket: State) -> complex:
        """As for any state. Between free states of which one is held flipped, the flip joins the string."""
        if ket is self:
            return self._expectation(self._string(operators))
        if (
            isinstance(ket, BetheState)
            and isinstance(ket._engine, FreeEngine)
            and isinstance(self._engine, FreeEngine)
            and ket._is_flipped != self._is_flipped
            and ket.n_sites == self.n_sites
            and abs(ket.n_magnons - self.n_magnons) <= len(string := self._string(operators))
        ):
            flipped = {site: string.get(site, NAMED["I"]) @ NAMED["X"] for site in range(self.n_sites)}
            if (value := ket._engine.sparse_element(flipped, self._engine)) is not None:
                return complex(value)
        return super()._element(operators, ket)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state to a small JSON file, from which `load` restores it exactly."""
        from .files.state_file import save_state

        save_state(self, path)

    def to_quimb(self, tensor: str = "canonical", *, symmetric: bool = True) -> "MatrixProductState":
        """The normalised state as a quimb `MatrixProductState`.

        Parameters
        ----------
        tensor
            "canonical" for the right-canonical form, "cba" for Λ on every site, or "aba" for Γ. The last two
            are refused where their products would lose digits. On an open chain "cba" has a bond of 3^M.
        symmetric
            Whether the arrays are symmray U(1) arrays, or dense ones.
        """
        kind: Any = arguments.choice(tensor, "tensor", ("canonical", "cba", "aba"))
        network = (
            None if kind == "canonical" else bethe_network(self._engine.ansatz, kind, self._engine.log_norm)
        )
        return quimb_mps.to_mps(self._network(network), symmetric=symmetric)

    def compressed(self, *, max_bond: int, tolerance: float = DEFAULT_TOLERANCE) -> CompressedState:
        """This eigenstate as a truncated U(1) MPS, for fillings at which 2^M is out of reach.

        Parameters
        ----------
        max_bond
            The most states on a bond. From 2^M on, nothing is truncated.
        tolerance
            The largest `CompressedState.error` to accept. It bounds each of these, as measured on the result:
            ⟨(H − E)²⟩, where E is the energy of the roots; N |⟨t⟩/Λ − 1| for three transfer matrices t, whose
            eigenvalues Λ come from the roots; and, on a ring, the error of every bond's energy and of every
            ⟨Z_j⟩. It does not change the result.

        Raises
        ------
        PrecisionError
            If the result is beyond the tolerance. The message gives the figure reached.
        """
        return compress(self, max_bond=max_bond, tolerance=tolerance)

    def to_lattice(self, configuration: Sequence[int] | None = None) -> "TensorNetwork":
        """The N × M lattice of R matrices of the roots, as an unnormalised quimb `TensorNetwork`.

        With the sites of the magnons it is closed, and otherwise the legs k0, k1, … are open.
        """
        return lattice.lattice(
            self._engine.ansatz, None if configuration is None else self._held_sites(configuration)
        )
