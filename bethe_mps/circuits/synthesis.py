"""The preparation of a U(1) matrix product state in CNOTs and one-qubit gates, with no ancilla.

The circuit is found backwards, as one that returns the state to |0…0⟩:

    sites      0 … m−1     m … N−m−1      N−m … N−1
               head        ◄── cleared    register

The last m qubits hold the bond. The sites left of them are cleared one at a time, each leaving a change of
basis of the register for the next to absorb. The head and the register are then a small dense state.
"""

import math
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from .. import arguments, memory, progress
from ..errors import TooLargeError
from ..tensors.blocks import Network
from .cosine_sine import Cleared, clear_site, clear_state, site_cost, state_cost
from .operations import Cnot, OneQubit, Operation
from .parity_chain import ParityChain, parity_chain
from .sequences import IDENTITY, Array, X, adjoint, inverse, merged

Method = Literal["cosine-sine", "fit"]
METHODS = ("cosine-sine", "fit")

_MOST_CNOTS = 2_000_000
_BYTES_PER_CNOT = 2000
_TASK = "Synthesising the circuit"


def synthesise(network: Network, method: str = "cosine-sine") -> list[Operation]:
    """The operations that prepare a state from |0…0⟩, global phase included.

    Parameters
    ----------
    network
        A normalised, right-canonical state. Its site j is qubit j.
    method
        "cosine-sine" decomposes each site by linear algebra. "fit" takes longer, and replaces each site's
        gates by fewer where a numerical fit reaches the same accuracy.

    Raises
    ------
    TooLargeError
        If the circuit would have millions of CNOTs.
    """
    arguments.choice(method, "method", METHODS)
    chain = parity_chain(network)
    if all(sum(block.size for block in tensor.values()) == 1 for tensor in chain.tensors):
        return _basis_state(chain)
    _require(network.n_sites, chain.n_register)
    return merged(inverse(_clear(chain, clear_site)))


def _cost(n_sites: int, n_register: int, n_head: int) -> int:
    """The CNOTs of the cosine-sine form."""
    n_dense = n_head + n_register - 1
    return n_dense + state_cost(n_dense) + (n_sites - n_dense - 1) * site_cost(n_register)


def _head_size(n_sites: int, n_register: int, cost_of_site: int) -> int:
    """How many sites are cheaper as a part of the dense state than cleared one at a time."""
    sizes = range(1, min(n_sites - n_register, 2 * n_register) + 1)
    return min(sizes, key=lambda size: state_cost(size + n_register - 1) + size * (1 - cost_of_site))


def _require(n_sites: int, n_register: int) -> None:
    count = _cost(n_sites, n_register, _head_size(n_sites, n_register, site_cost(n_register)))
    mend = "use fewer magnons or sites, or keep the gates as multi-qubit unitaries"
    if count > _MOST_CNOTS:
        raise TooLargeError(
            f"the circuit would have about {count:.1e} CNOTs, above {_MOST_CNOTS:.0e}: {mend}"
        )
    memory.require(_BYTES_PER_CNOT * count, f"a circuit of {count} CNOTs", mend)


def _basis_state(chain: ParityChain) -> list[Operation]:
    entries = [
        (i, block.item()) for tensor in chain.tensors for (i, _), block in tensor.items() if block.size
    ]
    phase = np.exp(1j * np.angle(math.prod(value for _, value in entries)))
    flips = [OneQubit(site, X) for site, (i, _) in enumerate(entries) if i]
    return merged([OneQubit(0, phase * IDENTITY), *flips])


def _clear(chain: ParityChain, clear: Callable[[Array, int, Sequence[int]], Cleared]) -> list[Operation]:
    """Operations that take the state to |0…0⟩."""
    n_sites, n_register = len(chain.tensors), chain.n_register
    register, half = range(n_sites - n_register, n_sites), 2 ** (n_register - 1)
    n_head = _head_size(n_sites, n_register, site_cost(n_register))
    # Column α of bond[p] is the vector that the bond state (p, α) stands for, less the parity qubit.
    bond = [np.ones((1, 1), dtype=complex), np.ones((1, 0), dtype=complex)]
    for site in reversed(register):
        bond = chain.extend(site, bond)
    bond = [vectors[:half] + vectors[half:] for vectors in bond]
    operations: list[Operation] = [Cnot(qubit, register[0]) for qubit in register[1:]]
    with progress.task(_TASK, register[0] - n_head + 1):
        for site in reversed(range(n_head, register[0])):
            stacked = chain.extend(site, bond)
            frames = np.array([np.linalg.qr(vectors, mode="complete")[0] for vectors in stacked])
            step = clear(frames, site, register)
            bond = [step.gauge[p] @ adjoint(frames[p, :, :half]) @ stacked[p] for p in (0, 1)]
            operations += step.operations
            progress.advance(1)
        for site in reversed(range(n_head)):
            bond = chain.extend(site, bond)
        operations += [Cnot(site, register[0]) for site in range(n_head)]
        operations += [OneQubit(register[0], X)] * chain.parity
        return operations + clear_state(bond[chain.parity][:, 0], [*range(n_head), *register[1:]])
