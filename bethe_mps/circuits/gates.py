"""The gates P_k of the Algebraic Bethe Circuit, from the right-canonical form (`ansatz`).

              ┌─────┐
    site j  ──┤     ├── final        Gate P_k starts at site j = N − 1 − k and covers min(k, M) + 1 sites.
    j + 1   ──┤ P_k ├──              The bond enters on its first qubits and leaves on its last ones,
    j + M |0⟩─┤     ├──              magnon a of the bond being the a-th of those qubits.
              └─────┘

A long gate (k ≥ M) is fixed only where its last input is |0⟩. Its other columns complete each U(1) sector to
a unitary.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, overload

import numpy as np

from ..errors import InputError
from ..runtime import arguments, memory
from ..runtime.threads import single_threaded_blas
from ..tensors.blocks import Block, Network, SiteTensor
from ..tensors.canonical import pending_bytes
from ..tensors.sectors import FEWER_MAGNONS, Indices, block_entries, sectors
from .completion import completed


@lru_cache(maxsize=16)
def _big_endian(n_qubits: int) -> list[Indices]:
    """For each sector, where its states lie in a matrix whose first qubit is the most significant bit."""
    return [(1 << (n_qubits - 1 - members)).sum(axis=1) for members in sectors(n_qubits).members]


@dataclass(frozen=True, eq=False)
class Gate:
    """A unitary on neighbouring qubits that conserves the number of magnons.

    Attributes
    ----------
    index
        The k of the paper's gate P_k. For a matchgate, it is the k of the gate that its layer replaces.
        In a circuit fitted to a fidelity, it is the number of the gate's layer, from 1.
    qubits
        The sites that it acts on, in increasing order.
    blocks
        `blocks[r]` is the unitary on the states with r qubits in |1⟩. Its rows and columns are in the order
        of `sector_states`, where the first qubit is bit 0.
    """

    index: int
    qubits: tuple[int, ...]
    blocks: tuple[Block, ...] = field(repr=False)

    @classmethod
    def from_matrix(cls, index: int, first: int, matrix: Block) -> "Gate":
        """The gate on the sites from `first` on, for a big-endian matrix that conserves the magnons."""
        width = len(matrix).bit_length() - 1
        blocks = tuple(matrix[np.ix_(places, places)] for places in _big_endian(width))
        for block in blocks:
            block.setflags(write=False)
        return cls(index, tuple(range(first, first + width)), blocks)

    @property
    def matrix(self) -> Block:
        """The dense unitary. The first of `qubits` is the most significant bit."""
        width = len(self.qubits)
        memory.require(16 * 4**width, f"the dense matrix of a gate on {width} qubits", "use gate.blocks")
        matrix = np.zeros((2**width, 2**width), dtype=complex)
        for places, block in zip(_big_endian(width), self.blocks, strict=True):
            matrix[np.ix_(places, places)] = block
        return matrix

    def component(self, i: int, r: int) -> Block:
        """The rows of `blocks[r]` in which the first qubit ends as `i`.

        This is the paper's P_k^(i,r) (`Pni`). For a long gate that is its first C(M, r) columns, and the rest
        are the completion.
        """
        i, r = arguments.integer(i, "i", 0, 1), arguments.integer(r, "r", 0, len(self.qubits))
        return self.blocks[r][sectors(len(self.qubits)).states[r] & 1 == i]


@lru_cache(maxsize=16)
def _rows_by_spin(width: int) -> list[tuple[Indices, Indices]]:
    """For each sector, the rows in which the first qubit is 0, and those in which it is 1."""
    return [(np.flatnonzero(~states & 1), np.flatnonzero(states & 1)) for states in sectors(width).states]


def _sector(tensor: SiteTensor, width: int, r: int) -> Block:
    """One sector of the gate on `width` qubits that applies a site's tensor."""
    rows = _rows_by_spin(width)[r]
    parts = {i: tensor.blocks[i, r] for i in (0, 1) if (i, r) in tensor.blocks}
    if any(len(part) > len(rows[i]) for i, part in parts.items()):
        raise InputError(
            "the bonds of this state do not fit on M qubits, so it has no Bethe circuit: "
            "take the circuit of the exact state"
        )
    return completed(parts, rows)


def gate_qubits(n_sites: int, n_magnons: int, index: int) -> tuple[int, ...]:
    """The sites that P_k covers."""
    first = n_sites - 1 - index
    return tuple(range(first, first + min(index, n_magnons) + 1))


def require_gates(n_magnons: int, beside: int = 0) -> None:
    """Refuse gates whose blocks would not fit `beside` so many bytes. A loop holds two gates at a time."""
    memory.require(
        36 * block_entries(n_magnons + 1) + beside, f"a gate of {n_magnons} magnons", FEWER_MAGNONS
    )


class LazyGates(Sequence[Gate]):
    """Gates that are made when they are asked for."""

    @abstractmethod
    def _gate(self, position: int, /) -> Gate:
        """The gate at a position that is in range and not negative."""

    @overload
    def __getitem__(self, position: int) -> Gate: ...

    @overload
    def __getitem__(self, position: slice) -> Sequence[Gate]: ...

    def __getitem__(self, position: int | slice) -> Gate | Sequence[Gate]:
        if isinstance(position, slice):
            return [self._gate(each) for each in range(len(self))[position]]
        return self._gate(range(len(self))[position])


class Staircase(LazyGates):
    """P_{N−1}, …, P_1 of a normalised right-canonical network. Each is made when asked for, and not kept."""

    def __init__(self, network: Network) -> None:
        require_gates(network.n_magnons, pending_bytes(network))
        self._network = network

    def __repr__(self) -> str:
        return f"<the {len(self)} gates of {self._network.n_magnons} magnons>"

    def __len__(self) -> int:
        return self._network.n_sites - 1

    def __reduce__(self) -> tuple[Any, ...]:
        """The network holds balls, which cannot be pickled, so the gates travel as a list."""
        size = 32 * len(self) * block_entries(self._network.n_magnons + 1)
        memory.require(size, "a copy of every gate", "pickle the circuit instead")
        return list, (self[:],)

    def _tensor(self, site: int) -> SiteTensor:
        """The last site has no gate: its tensor is a phase for each spin, which P_1 takes."""
        tensor = self._network.site(site)
        if site < len(self) - 1:
            return tensor
        last = self._network.site(site + 1).blocks
        return SiteTensor({(i, r): last[r - i, r - i] @ block for (i, r), block in tensor.blocks.items()})

    def _gate(self, site: int) -> Gate:
        index, n_magnons = len(self) - site, self._network.n_magnons
        qubits, tensor = gate_qubits(self._network.n_sites, n_magnons, index), self._tensor(site)
        with single_threaded_blas(n_magnons):
            blocks = tuple(_sector(tensor, len(qubits), r) for r in range(len(qubits) + 1))
        return Gate(index, qubits, blocks)
