"""The observables that every state offers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .circuit import Circuit, MatchgateCircuit
from .circuits.synthesis.prepare import METHODS
from .contraction import operator_strings, renyi, sampling, vector
from .contraction.correlators import Correlators, Stretches
from .contraction.dense import DenseTransfer
from .contraction.energy import bond_energies
from .contraction.engine import Engine, Floats
from .contraction.transfer import Values
from .errors import InputError, TooLargeError
from .interop import tenpy_mps
from .line_circuit import DEFAULT_SECONDS, line_circuit
from .model import operator_sums
from .model import sites as checked
from .model.hamiltonian import Hamiltonian, flipped
from .model.operator_sums import Sum
from .model.operators import Matrix, Operator, as_matrix, is_hermitian
from .runtime import arguments, memory
from .runtime.caching import cached_property
from .runtime.cluster import spread_over
from .tensors.blocks import Flipped, Network

if TYPE_CHECKING:
    from qiskit.quantum_info import SparsePauliOp
    from tenpy.networks.mps import MPS

    from .chain import XXZChain


class State:
    """A normalised state of a chain, with a definite number of magnons. It is immutable.

    Results are real for Hermitian operators, and complex otherwise. An operator is one of "I", "X", "Y", "Z",
    "N", "+" and "-", one of the spin-½ operators "Sx", "Sy", "Sz", "S+" and "S-", or any 2×2 array.
    """

    def __init__(self, chain: "XXZChain", engine: Engine, *, is_flipped: bool, is_uniform: bool) -> None:
        self._chain, self._engine, self._is_flipped = chain, engine, is_flipped
        self._hamiltonian: Hamiltonian = flipped(chain) if is_flipped else chain
        self._correlators = Correlators(engine, self._hamiltonian.twist if is_uniform else None)

    @property
    def chain(self) -> "XXZChain":
        """The chain that the state lives on."""
        return self._chain

    @property
    def n_sites(self) -> int:
        """N, the number of sites."""
        return self._chain.n_sites

    @property
    def n_magnons(self) -> int:
        """M, the number of down spins."""
        return self.n_sites - self._engine.n_magnons if self._is_flipped else self._engine.n_magnons

    def _held(self, matrix: Matrix) -> Matrix:
        """An operator as it acts on the state that the engine holds."""
        return matrix[::-1, ::-1] if self._is_flipped else matrix

    def _string(self, operators: Mapping[int, Operator]) -> dict[int, Matrix]:
        return {
            site: self._held(matrix)
            for site, matrix in checked.operator_string(operators, self.n_sites).items()
        }

    def _network(self, network: Network | None = None) -> Network:
        """A network of the engine's state, by default the canonical one, as a network of this state."""
        network = self._engine.canonical if network is None else network
        return Flipped(network) if self._is_flipped else network

    @cached_property
    def _excitation_energy(self) -> float:
        """⟨H⟩, less the energy of the held state's vacuum."""
        return self._engine.energy_moment(self._hamiltonian, 1)

    @property
    def energy(self) -> float:
        """The mean energy ⟨H⟩."""
        return self._hamiltonian.vacuum_energy + self._excitation_energy

    def energy_variance(self) -> float:
        """⟨H²⟩ − ⟨H⟩², always by contraction. It takes about a hundred times the work of the norm."""
        return max(0.0, self._engine.energy_moment(self._hamiltonian, 2, self._excitation_energy))

    def bond_energies(self) -> Floats:
        """⟨XX + YY + Δ ZZ⟩ on each bond, always by contraction. They add up to ⟨H⟩.

        The last bond of a ring closes it. The first and the last of an open chain include the fields.
        """
        self._correlators.require_curves()
        engine = self._engine
        with self._naming_alternatives():
            densities, neighbours = engine.densities, engine.neighbours()
        return bond_energies(self._hamiltonian, densities, *neighbours, engine.expectation)

    def _amplitudes(self, configurations: ArrayLike, *, normalized: bool) -> Values:
        rows = checked.configurations(configurations, self.n_sites, self.n_magnons)
        rows = checked.complements(rows, self.n_sites) if self._is_flipped else rows
        return self._engine.amplitudes(rows, normalized)

    def to_dense(self) -> Values:
        """The normalised vector of 2^N amplitudes. Site 0 is the most significant bit."""
        vector.require_dense(self.n_sites)
        values = self._engine.to_dense()
        return values[::-1] if self._is_flipped else values

    def to_tenpy(self) -> "MPS":
        """The normalised state as a finite TeNPy `MPS` that conserves Sz, with the same phase.

        Its sites are `SpinHalfSite(conserve="Sz")`, and it is in the canonical form B, with the Schmidt
        values of every bond. It needs the extra `tenpy`.
        """
        return tenpy_mps.to_mps(self._network())

    def _expectation(self, string: Mapping[int, Matrix]) -> complex:
        """For operators as they act on the held state."""
        return self._engine.expectation(string)

    def _expectation_sum(self, terms: Sum) -> complex:
        """For operators as they act on the held state."""
        return self._engine.expectation_sum(terms)

    def _density_matrix(self, sites: list[int]) -> Matrix:
        """That of the held state."""
        return self._engine.density_matrix(sites)

    @property
    def _stretches(self) -> Stretches:
        """What gives the held state's values on some of the sites."""
        return self._engine

    @property
    def _alternatives(self) -> str:
        """What formulas offer for this state where contraction is out of reach, if anything."""
        return ""

    @contextmanager
    def _naming_alternatives(self) -> Iterator[None]:
        try:
            yield
        except TooLargeError as error:
            if not self._alternatives:
                raise
            raise TooLargeError(f"{error}. {self._alternatives}") from None

    def expectation(self, operators: Mapping[int, Operator]) -> float | complex:
        """⟨Π_j O_j⟩, for a mapping of sites to operators such as ``{0: "X", 3: "Z", 9: "X"}``."""
        string = self._string(operators)
        with self._naming_alternatives():
            value = complex(self._expectation(string))
        return value.real if all(map(is_hermitian, string.values())) else value

    def expectation_sum(
        self, terms: "Iterable[tuple[complex, Mapping[int, Operator]]] | SparsePauliOp"
    ) -> float | complex:
        """⟨Σ c Π_j O_j⟩, with the work shared among the terms.

        Parameters
        ----------
        terms
            Pairs of a coefficient and a mapping as for `expectation`, such as
            ``[(0.5, {0: "X", 1: "Y"}), (2, {3: "Sz"})]``. Or a Qiskit `SparsePauliOp` on N qubits, in which
            qubit j is site j.

        Returns
        -------
        float or complex
            Real if the sum is Hermitian, even where its terms are not.
        """
        given = operator_sums.read(terms, self.n_sites)
        held = operator_sums.conserving(operator_sums.flipped(given) if self._is_flipped else given)
        with self._naming_alternatives():
            value, rest = self._correlators.reduced(held, self._stretches)
            value = complex(value + (self._expectation_sum(rest) if rest else 0))
        return value.real if operator_sums.is_hermitian(given) else value

    def profile(self, operator: Operator) -> NDArray[Any]:
        """⟨O_j⟩ for every site j."""
        matrix = self._held(as_matrix(operator))
        with self._naming_alternatives():
            values = self._correlators.profile(matrix)
        return values.real.copy() if is_hermitian(matrix) else values

    def correlation(
        self,
        first: Operator,
        second: Operator,
        *,
        site: int = 0,
        connected: bool = False,
        max_distance: int | None = None,
        scheduler: Any = None,
    ) -> NDArray[Any]:
        """⟨A_site B_j⟩ for every site j, with the product AB at j = `site`.

        Parameters
        ----------
        first, second
            A and B.
        site
            Where A acts.
        connected
            Subtract ⟨A_site⟩⟨B_j⟩.
        max_distance
            Give only j = `site`, `site` + 1, …, `site` + `max_distance`, going on round a ring. Up to a
            distance of 5, an eigenstate of a ring with real roots gives these at any filling.
        scheduler
            The address of a Dask scheduler, or a Dask client or cluster. Its threads then share the work, if
            the curve has a closed form.

        Returns
        -------
        ndarray
            Shape (N,), or (`max_distance` + 1,). Real if A, B and AB are Hermitian.
        """
        a, b = self._held(as_matrix(first)), self._held(as_matrix(second))
        site = checked.site(site, self.n_sites)
        with self._naming_alternatives(), spread_over(scheduler):
            if max_distance is None:
                values = self._correlators.correlation(a, b, site, connected=connected)
            else:
                count = self._distance(max_distance, site)
                values = self._correlators.nearby(a, b, site, count, self._stretches, connected=connected)
        return values.real.copy() if all(map(is_hermitian, (a, b, a @ b))) else values

    def _distance(self, max_distance: int, site: int) -> int:
        distance = arguments.integer(max_distance, "max_distance", 0, self.n_sites - 1)
        if self._chain.is_open and site + distance >= self.n_sites:
            raise InputError(
                f"max_distance={distance} from site {site} runs off the end of the open chain: use at most "
                f"{self.n_sites - 1 - site}, or an earlier site"
            )
        return distance

    def structure_factor(self, first: Operator, second: Operator, *, connected: bool = False) -> NDArray[Any]:
        """S(q) = (1/N) Σ_ij e^{iq(j − i)} ⟨A_i B_j⟩ at q = 2πk/N, for k = 0 … N − 1.

        It is real if B = A†. An eigenstate of the ring needs one curve for it, and any other state N curves.
        """
        a, b = self._held(as_matrix(first)), self._held(as_matrix(second))
        with self._naming_alternatives():
            values = self._correlators.structure_factor(a, b, connected=connected)
        return values.real.copy() if np.array_equal(a, b.conj().T) else values

    def reduced_density_matrix(self, sites: Sequence[int]) -> Values:
        """The density matrix of some sites. The first site given is the most significant bit."""
        with self._naming_alternatives():
            return self._held(self._density_matrix(checked.distinct_sites(sites, self.n_sites))).copy()

    def schmidt_values(self, cut: int) -> Floats:
        """The Schmidt values between the first `cut` sites and the rest, largest first.

        Their squares sum to 1.
        """
        return self._engine.schmidt_values(arguments.integer(cut, "cut", 0, self.n_sites))

    def entropy(self, cut: int, *, order: float = 1) -> float:
        """The entanglement entropy of the first `cut` sites, with the natural logarithm.

        Parameters
        ----------
        cut
            From 0 to N.
        order
            α in the Rényi entropy ln(tr ρ^α) / (1 − α): any positive number, or `math.inf`. The default is
            von Neumann's entropy.

        Raises
        ------
        PrecisionError
            If an order below 1 would magnify the rounding of tiny Schmidt values beyond the library's
            accuracy. The message gives an order that works.
        """
        return float(entropies_at(self, [arguments.integer(cut, "cut", 0, self.n_sites)], order)[0])

    def entropies(self, *, order: float = 1) -> Floats:
        """`entropy` at the cuts 1 … N − 1, in one pass along the chain."""
        size, work = 120 * self.n_sites, f"the entropies of {self.n_sites - 1} cuts"
        memory.require(size, work, "use `entropy` for single cuts")
        return entropies_at(self, range(1, self.n_sites), order)

    def sample(self, n_samples: int, *, seed: int | np.random.Generator | None = None) -> NDArray[np.int8]:
        """Independent measurements of every spin: shape (n_samples, N), with 1 for a magnon."""
        n_samples = arguments.integer(n_samples, "n_samples", 0)
        if seed is not None and not isinstance(seed, np.random.Generator):
            seed = arguments.integer(seed, "seed", 0)
        sampling.require_samples(self.n_sites, n_samples)
        samples = self._engine.sample(n_samples, np.random.default_rng(seed))
        if self._is_flipped:
            samples ^= 1
        return samples

    def circuit(
        self,
        *,
        synthesis: str = "cosine-sine",
        matchgates: bool = True,
        fidelity: float | None = None,
        seed: int = 0,
        time_limit: float = DEFAULT_SECONDS,
    ) -> Circuit:
        """The circuit that prepares this state from |0…0⟩, with no ancillas and no measurements.

        Parameters
        ----------
        synthesis
            How the paper's gates become CNOTs: "cosine-sine", or "fit", which takes longer and finds fewer.
        matchgates
            At Δ = 0, whether to use two-qubit gates, which need no synthesis and cost polynomial time. If
            false, the gates are the paper's P_k there too.
        fidelity
            A number between 0 and 1. The result is then the cheapest circuit found, of gates between
            neighbours on a line, whose measured `Circuit.fidelity` is at least this. Every gate conserves the
            number of magnons. `synthesis` and `matchgates` do not apply.
        seed
            Seeds the search for that circuit.
        time_limit
            The seconds that the search may take. It ends sooner once it stops finding savings. Preparing the
            state counts, but is not interrupted, and nor is the final measurement.

        Raises
        ------
        PrecisionError
            If the search does not reach the fidelity. The message gives the best that it found.
        """
        synthesis = arguments.choice(synthesis, "synthesis", METHODS)
        if fidelity is not None:
            if synthesis != "cosine-sine" or not matchgates:
                raise InputError(
                    "synthesis and matchgates choose among the exact circuits: leave them out, or leave out "
                    "the fidelity"
                )
            return line_circuit(self._engine, self._is_flipped, fidelity, seed, time_limit)
        kind = MatchgateCircuit if matchgates and self._engine.is_free else Circuit
        remake = partial(self.circuit, synthesis=synthesis, matchgates=matchgates)
        return kind(self._engine, is_flipped=self._is_flipped, synthesis=synthesis, remake=remake)

    def _routed_element(self, operators: Mapping[int, Operator], ket: "State") -> complex | None:
        """The matrix element, if there is a quicker way to it than through the two canonical forms."""
        return None

    def _element(self, operators: Mapping[int, Operator], ket: "State") -> complex:
        if not isinstance(ket, State):
            raise InputError(f"the other state must be a BetheState, not {type(ket).__name__}")
        if ket.n_sites != self.n_sites:
            raise InputError(
                f"the states have {self.n_sites} and {ket.n_sites} sites: they need the same number"
            )
        string = checked.operator_string(operators, self.n_sites)
        if abs(self.n_magnons - ket.n_magnons) > len(string):
            return 0j
        value = self._routed_element(operators, ket)
        return self._canonical_element(string, ket) if value is None else complex(value)

    def _canonical_element(self, operators: Mapping[int, Operator], ket: "State") -> complex:
        string = checked.operator_string(operators, self.n_sites)
        entries = max(ket._engine.block_entries, self._engine.block_entries)
        return operator_strings.string(DenseTransfer(ket._network(), self._network(), entries), string)

    def matrix_element(self, operators: Mapping[int, Operator], other: "State") -> complex:
        """⟨self| Π_j O_j |other⟩ of the normalised states, for operators as in `expectation`.

        The two need the same number of sites. Their magnon numbers, and their chains, may differ.
        """
        return complex(self._element(operators, other))

    def overlap(self, other: "State") -> complex:
        """⟨self|other⟩ of the normalised states."""
        return self.matrix_element({}, other)


def entropies_at(state: State, cuts: Sequence[int], order: float) -> Floats:
    """The entropies of any cuts from 0 to N, in one pass. This is not public."""
    order, places = renyi.checked_order(order), np.array(cuts, dtype=np.int64)
    if state._correlators.is_uniform:
        # Turning the ring takes the first sites to the last, whose entropy is that of the others.
        places = np.minimum(places, state.n_sites - places)
    distinct, positions = np.unique(places, return_inverse=True)
    values, inside = np.zeros(len(distinct)), (distinct > 0) & (distinct < state.n_sites)
    if inside.any():
        values[inside] = state._engine.entropies(distinct[inside].tolist(), order)
    return values[positions]
