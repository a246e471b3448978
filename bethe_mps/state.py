"""`BetheState`: a wavefunction or an eigenstate, given by its roots."""

import cmath
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial, reduce
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .compressed import DEFAULT_TOLERANCE, CompressedState, compress
from .contraction.engine import Floats
from .contraction.transfer import Values
from .errors import InputError, PrecisionError
from .files.state_file import save_state
from .interop import lattice, quimb_mps
from .model import extended
from .model import sites as checked
from .model.operator_sums import Sum
from .model.operators import Matrix, Operator
from .model.roots import Roots
from .observables import State
from .routes.choice import Route
from .routes.closed_form import ClosedForm
from .routes.engine import BetheEngine
from .routes.gaudin import GaudinMatrix
from .routes.short_distance import alternatives
from .routes.state import Routes
from .routes.stretches import QuickestStretches
from .runtime import arguments
from .runtime.caching import cached_property
from .solver.definition import Definition
from .solver.description import kind_of_roots
from .tensors.gauges import bethe_network

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState, TensorNetwork

    from .chain import XXZChain

_LABELS = ("is_eigenstate", "is_flipped", "is_limit", "quantum_numbers")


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
        self._roots, self._is_eigenstate, self._quantum_numbers = roots, is_eigenstate, quantum_numbers
        self._chain, self._is_flipped, self._is_limit, self._shifts = chain, is_flipped, is_limit, shifts
        self._routes = Routes(definition_of(self))
        is_uniform = is_eigenstate and not chain.is_open
        super().__init__(chain, self._routes.engine, is_flipped=is_flipped, is_uniform=is_uniform)
        self._correlators.source = self._stretches

    def _facts(self) -> dict[str, str]:
        """What the roots tell at once. The energy of a wavefunction would need a contraction."""
        facts = {}
        if self._is_eigenstate:
            with suppress(PrecisionError):
                facts["energy"] = f"{round(self.energy, 12) + 0.0:.12g}"
            if not self._chain.is_open:
                facts["momentum"] = f"{round(self.total_momentum, 12) + 0.0:.6g}"
        return facts | {"roots": kind_of_roots(definition_of(self))}

    @property
    def _title(self) -> str:
        kind = "eigenstate" if self._is_eigenstate else "wavefunction"
        return f"{kind} of {self.n_magnons} magnons on {self._chain!r}"

    def __repr__(self) -> str:
        facts = (value if name == "roots" else f"{name} {value}" for name, value in self._facts().items())
        return f"<BetheState: {self._title}; {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        facts = self._facts()
        for name, values in (
            ("quantum numbers", self._quantum_numbers),
            ("momenta", definition_of(self).shown_momenta),
        ):
            if values is not None and len(values):
                facts[name] = np.array2string(values, precision=6, threshold=12, separator=", ")
        cell = '<td style="text-align: left">'
        rows = "".join(f"<tr><th>{name}</th>{cell}{escape(value)}</td></tr>" for name, value in facts.items())
        return f"<p><b>BetheState</b>: {escape(self._title)}</p><table>{rows}</table>"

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
        """The quantum numbers of an eigenstate's roots, in their order, if all are real; otherwise None."""
        return None if self._quantum_numbers is None else self._quantum_numbers.copy()

    @property
    def momenta(self) -> NDArray[np.inexact]:
        """p_a, rounded to doubles: a real array if all are real."""
        return self._roots.momenta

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
        return definition_of(self).excitation_energy

    @property
    def energy(self) -> float:
        """⟨H⟩: from the roots for an eigenstate, and by contraction for a wavefunction."""
        return definition_of(self).energy if self._is_eigenstate else super().energy

    @property
    def route(self) -> str:
        """The name of the route by which the state is contracted.

        The library picks it to keep its accuracy. On a long chain it is the route of single values. What
        the Gaudin matrix gives is not contracted at all.
        """
        return self._engine.route

    @property
    def _response(self) -> Route | None:
        """The route by the Gaudin matrix. Setting it to None leaves its work to the others."""
        return self._routes.formulas[GaudinMatrix]

    @_response.setter
    def _response(self, route: Route | None) -> None:
        self._routes.formulas[GaudinMatrix] = route

    @property
    def log_norm(self) -> float:
        """ln ‖Ψ‖ of the paper's unnormalised wavefunction `Bwf`.

        For a ring's eigenstate with real roots it comes from the Gaudin matrix, at any filling.
        """
        return self._routes.serve("log_norm")

    def _density_matrix(self, sites: list[int]) -> Matrix:
        return self._routes.serve("density_matrix", sites)

    @property
    def _stretches(self) -> QuickestStretches:
        return QuickestStretches(self._routes)

    @property
    def _alternatives(self) -> str:
        return alternatives(definition_of(self))

    def _expectation(self, string: Mapping[int, Matrix]) -> complex:
        return self._routes.serve("expectation", string)

    def _expectation_sum(self, terms: Sum) -> complex:
        return self._routes.expectation_sum(terms)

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

    def _routed_element(self, operators: Mapping[int, Operator], ket: State) -> complex | None:
        if ket is self:
            return self._expectation(self._string(operators))
        return (
            self._routes.serve("element", self._string(operators), ket._routes)
            if isinstance(ket, BetheState)
            else None
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state to a small JSON file, from which `load` restores it exactly."""
        save_state(definition_of(self), path)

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
        return compress(definition_of(self), self._engine, max_bond=max_bond, tolerance=tolerance)

    def to_lattice(self, configuration: Sequence[int] | None = None) -> "TensorNetwork":
        """The N × M lattice of R matrices of the roots, as an unnormalised quimb `TensorNetwork`.

        With the sites of the magnons it is closed, and otherwise the legs k0, k1, … are open.
        """
        return lattice.lattice(
            self._engine.ansatz, None if configuration is None else self._held_sites(configuration)
        )


# The rest of the package reaches a state's parts through these. They are not public.


def definition_of(state: BetheState) -> Definition:
    """The plain data that define a state."""
    labels = {name: getattr(state, name) for name in _LABELS}
    return Definition(state.chain, state._roots, shifts=state._shifts, **labels)


def state_of(definition: Definition) -> BetheState:
    """The state of these data, whose chain is an `XXZChain`."""
    return BetheState(**vars(definition))


def contraction_of(state: BetheState) -> BetheEngine:
    """The contraction of the wavefunction of a state's roots, which uses no formula."""
    return state._engine


def has_closed_form(state: BetheState) -> bool:
    """Whether the state has taken a curve from the closed form."""
    route = state._routes.formulas[ClosedForm]
    return isinstance(route, ClosedForm) and bool(route.curves)


def curve_route(state: BetheState) -> str:
    """The name of the route that has given the state's curves."""
    return ClosedForm.name if has_closed_form(state) else state._engine.curve_route


def curve_seconds(state: BetheState) -> float:
    """The rough time of an exact curve, by the quickest route."""
    return state._routes.seconds("pairs", "density", 0, state.n_sites // 2)


def neighbour_expectation(state: BetheState, operators: Mapping[int, Operator]) -> complex:
    """`expectation` on one site or two neighbours, through their density matrix, which no curve gives."""
    string = state._string(operators)
    return complex(np.trace(state._density_matrix(list(string)) @ reduce(np.kron, string.values())))


def contracted_expectation(state: BetheState, operators: Mapping[int, Operator]) -> complex:
    """`expectation` by contraction, also where a formula would serve."""
    return state._engine.expectation(state._string(operators))


def contracted_element(bra: BetheState, operators: Mapping[int, Operator], ket: BetheState) -> complex:
    """`matrix_element` by contraction, also where a determinant would serve."""
    value = bra._routes.contraction.element(bra._string(operators), ket._routes)
    return bra._canonical_element(operators, ket) if value is None else complex(value)
