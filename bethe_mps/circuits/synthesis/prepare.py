"""The preparation of a U(1) matrix product state in CNOTs and one-qubit gates, with no ancilla.

The circuit is found backwards, as one that returns the state to |0…0⟩:

    sites      0 … m−1     m … N−m−1      N−m … N−1
               head        ◄── cleared    register

The last m qubits hold the bond. The sites left of them are cleared one at a time, each leaving a change of
basis of the register for the next to absorb. The head and the register are then a small dense state.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import TooLargeError
from ...runtime import arguments, memory, progress
from ...runtime.threads import single_threaded_blas
from ...tensors.blocks import Network
from ...tensors.canonical import bond_sizes
from ...tensors.sectors import bethe_bond
from ..operations import Cnot, OneQubit, Operation
from .cosine_sine import Cleared, clear_site, clear_state, site_cost, state_cost
from .fit import SECONDS_PER_SITE, fit_site, fit_state
from .parity_chain import ParityChain, parity_chain
from .sequences import IDENTITY, Array, X, adjoint, inverse, merged, n_cnots

METHODS = ("cosine-sine", "fit")

_MOST_CNOTS = 2_000_000
_BYTES_PER_CNOT = 2000
_MOST_HOURS = 2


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
        If the circuit would have millions of CNOTs, or the fit would take hours.
    """
    arguments.choice(method, "method", METHODS)
    middle = bond_sizes(network, network.n_sites // 2)
    _require(network.n_sites, _middle_register(network.n_sites, middle), method)
    with single_threaded_blas():
        chain = parity_chain(network)
        if all(sum(block.size for block in tensor.values()) == 1 for tensor in chain.tensors):
            return _basis_state(chain)
        _require(network.n_sites, chain.n_register, method)
        n_head = _head_size(network.n_sites, chain.n_register)
        clearing = _clear(chain, n_head, clear_site, clear_state, "Synthesising the circuit")
        if method == "fit" and chain.n_register in SECONDS_PER_SITE:
            fitted = _clear(chain, chain.n_register, fit_site, fit_state, "Fitting the gates")
            clearing = min(clearing, fitted, key=n_cnots)
    return merged(inverse(clearing))


def _cost(n_sites: int, n_register: int, n_head: int) -> int:
    """The CNOTs of the cosine-sine form."""
    n_dense = n_head + n_register - 1
    return n_dense + state_cost(n_dense) + (n_sites - n_dense - 1) * site_cost(n_register)


def _head_size(n_sites: int, n_register: int) -> int:
    """How many sites are cheaper as a part of the dense state than cleared one at a time."""
    sizes = range(1, min(n_sites - n_register, 2 * n_register) + 1)
    return min(sizes, key=lambda size: _cost(n_sites, n_register, size), default=0)


def _middle_register(n_sites: int, sizes: dict[int, int]) -> int:
    """The qubits that the middle bond needs at most, from the size of each of its sectors."""
    largest = max(sum(size for r, size in sizes.items() if r % 2 == p) for p in (0, 1))
    return max(1, min(n_sites // 2, 1 + (largest - 1).bit_length()))


def require_synthesis(n_sites: int, n_magnons: int, method: str) -> None:
    """Refuse the circuit of a Bethe state that would be too large, before anything is contracted."""
    _require(n_sites, _middle_register(n_sites, bethe_bond(n_sites, n_magnons, n_sites // 2)), method)


def _require(n_sites: int, n_register: int, method: str) -> None:
    count = _cost(n_sites, n_register, _head_size(n_sites, n_register))
    advice = (
        "use fewer magnons or sites, keep the gates as multi-qubit unitaries, "
        "or give a fidelity for an approximate circuit"
    )
    if count > _MOST_CNOTS:
        raise TooLargeError(
            f"the circuit would have about {count:,} CNOTs, and the limit is {_MOST_CNOTS:,}: {advice}"
        )
    memory.require(_BYTES_PER_CNOT * count, f"a circuit of {count:,} CNOTs", advice)
    hours = (n_sites - 2 * n_register) * SECONDS_PER_SITE.get(n_register, 0) / 3600
    if method == "fit" and hours > _MOST_HOURS:
        raise TooLargeError(
            f"fitting the gates would take about {hours:.0f} hours: "
            f"use 'cosine-sine', which gives about {count:,} CNOTs"
        )


def _basis_state(chain: ParityChain) -> list[Operation]:
    entries = [
        (i, block.item()) for tensor in chain.tensors for (i, _), block in tensor.items() if block.size
    ]
    phase = np.exp(1j * np.angle(math.prod(value for _, value in entries)))
    flips = [OneQubit(site, X) for site, (i, _) in enumerate(entries) if i]
    return merged([OneQubit(0, phase * IDENTITY), *flips])


def _clear(
    chain: ParityChain,
    n_head: int,
    one_site: Callable[[Array, int, Sequence[int]], Cleared],
    dense_state: Callable[[Array, Sequence[int]], list[Operation]],
    task: str,
) -> list[Operation]:
    """Operations that take the state to |0…0⟩."""
    n_sites, n_register = len(chain.tensors), chain.n_register
    register, half = range(n_sites - n_register, n_sites), 2 ** (n_register - 1)
    # Column α of bond[p] is the vector that the bond state (p, α) stands for, less the parity qubit.
    bond = [np.ones((1, 1), dtype=complex), np.ones((1, 0), dtype=complex)]
    for site in reversed(register):
        bond = chain.extend(site, bond)
    bond = [vectors[:half] + vectors[half:] for vectors in bond]
    operations: list[Operation] = [Cnot(qubit, register[0]) for qubit in register[1:]]
    with progress.task(task, register[0] - n_head + 1):
        for site in reversed(range(n_head, register[0])):
            stacked = chain.extend(site, bond)
            frames = np.array([np.linalg.qr(vectors, mode="complete")[0] for vectors in stacked])
            step = one_site(frames, site, register)
            bond = [step.gauge[p] @ adjoint(frames[p, :, :half]) @ stacked[p] for p in (0, 1)]
            operations += step.operations
            progress.advance(1)
        for site in reversed(range(n_head)):
            bond = chain.extend(site, bond)
        operations += [Cnot(site, register[0]) for site in range(n_head)]
        operations += [OneQubit(register[0], X)] * chain.parity
        return operations + dense_state(bond[chain.parity][:, 0], [*range(n_head), *register[1:]])
