"""What every normalised state can compute, given its double layer and its canonical form."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ..model.hamiltonian import Hamiltonian
from ..model.operator_sums import Sum
from ..model.operators import NAMED, Matrix
from ..runtime import progress
from ..runtime.caching import cached_property
from ..tensors.blocks import Network
from ..tensors.sectors import Indices
from . import energy, operator_strings, operator_sums, sampling, vector
from .scan import plan, scan
from .transfer import IDENTITY, LEFTWARDS, PLAIN, RIGHTWARDS, Move, Transfer, Values

Floats = NDArray[np.float64]
#: The two correlators that all others are made of: ⟨n_i n_j⟩ and ⟨σ⁺_i σ⁻_j⟩.
Pair = Literal["density", "hopping"]
PAIR_OPERATORS = {"density": (NAMED["N"], NAMED["N"]), "hopping": (NAMED["+"], NAMED["-"])}

_OPENED = "opened"


class Engine(ABC):
    """A state of definite magnon number. Arguments are already checked, and results are normalised."""

    n_sites: int
    n_magnons: int
    #: Whether the state is held as a Slater determinant.
    is_free = False

    @property
    @abstractmethod
    def double_layer(self) -> tuple[Transfer, float]:
        """The state with itself, and the squared norm of that network."""

    @property
    @abstractmethod
    def canonical(self) -> Network:
        """The normalised right-canonical form."""

    @property
    @abstractmethod
    def block_entries(self) -> int:
        """A bound on the entries of one square block for each sector of a bond of `canonical`."""

    @abstractmethod
    def schmidt_values(self, cut: int) -> Floats:
        """Largest first."""

    @abstractmethod
    def entropies(self, cuts: Sequence[int], order: float) -> Floats:
        """The Rényi entropies of some rising cuts, none of which is an end of the chain."""

    @abstractmethod
    def amplitudes(self, configurations: Indices, normalized: bool) -> Values:
        """For rows of increasing sites."""

    def to_dense(self) -> Values:
        """All 2^N amplitudes."""
        return vector.to_dense(self.canonical)

    def sample(self, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
        """Independent measurements of every site, with 1 for a magnon."""
        return sampling.sample(self.canonical, n_samples, generator)

    def expectation(self, operators: Mapping[int, Matrix]) -> complex:
        """⟨Π O_j⟩."""
        transfer, norm_squared = self.double_layer
        return operator_strings.string(transfer, operators) / norm_squared

    def expectation_sum(self, terms: Sum) -> complex:
        """⟨Σ c Π O_j⟩, as one matrix product operator."""
        transfer, norm_squared = self.double_layer
        return operator_sums.total(transfer, terms) / norm_squared

    def density_matrix(self, sites: Sequence[int]) -> Matrix:
        """The reduced density matrix, the first of `sites` being the most significant bit."""
        operator_strings.require_density_matrix(len(sites), 16 * self.block_entries)
        transfer, norm_squared = self.double_layer
        return operator_strings.density_matrix(transfer, sites) / norm_squared

    def _layer_for_scan(self, n_steps: int, moves: Sequence[Move]) -> tuple[Transfer, float]:
        """`double_layer`, which takes a sweep to make, unless the scan that follows would not fit."""
        plan(n_steps, 16 * self.block_entries, moves)
        return self.double_layer

    def _everywhere(self, moves: Sequence[Move], task: str) -> Values:
        transfer, norm_squared = self._layer_for_scan(self.n_sites, moves)
        return scan(transfer, transfer.edge(RIGHTWARDS), self.n_sites, moves, task) / norm_squared

    @cached_property
    def densities(self) -> Floats:
        """⟨n_j⟩ for every j."""
        return self._everywhere([IDENTITY[0]._replace(measured=True)], "densities")[:, 0].real

    def densities_at(self, sites: Indices) -> Floats:
        """⟨n_j⟩ on these sites."""
        return self.densities[sites]

    def neighbours(self) -> tuple[Floats, Values]:
        """⟨n_j n_{j+1}⟩ and ⟨σ⁺_j σ⁻_{j+1}⟩ for j < N − 1."""
        moves = [Move(name, None, second, measured=True) for name, (_, second) in PAIR_OPERATORS.items()]
        moves += [Move(PLAIN, name, first) for name, (first, _) in PAIR_OPERATORS.items()]
        values = self._everywhere([*moves, *IDENTITY], "bond energies")
        return values[1:, 0].real, values[1:, 1]

    def pairs(self, pair: Pair, site: int, last: int) -> NDArray[Any]:
        """The correlator between `site` and each other site as far as `last`, nearest first."""
        if site == last:
            return np.zeros(0)
        first, second = PAIR_OPERATORS[pair]
        onward = Move(_OPENED, _OPENED, NAMED["I"], measured=pair == "density")
        moves = [onward] if pair == "density" else [Move(_OPENED, None, second, measured=True), onward]
        transfer, norm_squared = self._layer_for_scan(abs(last - site), moves)
        direction = RIGHTWARDS if last > site else LEFTWARDS
        before = transfer.plain(direction, site + (direction == LEFTWARDS))
        start = transfer.carry(before, before.bond + direction, [Move(PLAIN, _OPENED, first)])
        del before
        values = scan(transfer, start, last + (direction == RIGHTWARDS), moves, "correlator")[:, 0]
        return (values.real if pair == "density" else values) / norm_squared

    def energy_moment(self, hamiltonian: Hamiltonian, power: Literal[1, 2], shift: float = 0.0) -> float:
        """⟨(H − `vacuum_energy` − `shift`)^power⟩."""
        transfer, norm_squared = self.double_layer
        current = transfer.edge(RIGHTWARDS)
        with progress.task("energy" if power == 1 else "energy variance", self.n_sites):
            for stop in (1, self.n_sites - 1, self.n_sites):
                moves = energy.moves_at(hamiltonian, current.bond, shift)
                current = transfer.carry(current, stop, moves if power == 1 else energy.squared(moves))
        return float(transfer.close(current, transfer.edge(LEFTWARDS)).sum().real) / norm_squared
