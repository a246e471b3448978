"""A network of U(1) blocks as a quimb `MatrixProductState`.

Each array has the legs (left, right, physical), less the outer bond at either end. A bond lists the sectors
that some configuration passes through, by increasing charge; the charge counts the magnons to its right.
"""

from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from ..runtime import memory
from ..tensors.blocks import Block, Network, live_blocks
from ..tensors.canonical import bond_sizes, pending_bytes

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

Blocks = dict[tuple[int, int], Block]
#: The dimension of each sector of a bond, by increasing charge.
Bond = dict[int, int]

# A longer chain is sized from its middle site alone.
_SIZED_WHOLE = 64
# What the Python objects round the numbers take.
_SITE_BYTES, _BLOCK_BYTES = 2500, 500


def _bond(before: Blocks, after: Blocks) -> Bond:
    """The bond between two sites."""
    sizes = {r - i: block.shape[0] for (i, r), block in before.items()}
    sizes |= {r: block.shape[1] for (_, r), block in after.items()}
    return dict(sorted(sizes.items()))


def _site_bytes(left: Bond, right: Bond, *, symmetric: bool) -> int:
    """The memory of the array between two bonds."""
    if not symmetric:
        return 32 * sum(left.values()) * sum(right.values()) + _SITE_BYTES
    blocks = [size * right[r - i] for r, size in left.items() for i in (0, 1) if r - i in right]
    return 16 * sum(blocks) + 2 * _SITE_BYTES + _BLOCK_BYTES * len(blocks)


def _require_memory(network: Network, *, symmetric: bool) -> None:
    n_sites = network.n_sites
    sites = range(n_sites) if n_sites <= _SIZED_WHOLE else [n_sites // 2]
    size = sum(
        _site_bytes(bond_sizes(network, site), bond_sizes(network, site + 1), symmetric=symmetric)
        for site in sites
    )
    memory.require(
        size * n_sites // len(sites) + pending_bytes(network),
        f"a {'symmetric' if symmetric else 'dense'} quimb MPS of {n_sites} sites",
        "use fewer sites or magnons" + ("" if symmetric else ", or symmetric=True"),
    )


def slices(bond: Bond) -> dict[int, slice]:
    """Where each sector lies on the dense leg."""
    return {r: slice(end - bond[r], end) for r, end in zip(bond, accumulate(bond.values()), strict=True)}


def _dense_array(blocks: Blocks, left: Bond, right: Bond, legs: list[int]) -> Block:
    array = np.zeros((sum(left.values()), sum(right.values()), 2), dtype=complex)
    rows, columns = slices(left), slices(right)
    for (i, r), block in blocks.items():
        array[rows[r], columns[r - i], i] = block.T
    return array.reshape([array.shape[leg] for leg in legs])


def _symmetric_array(blocks: Blocks, left: Bond, right: Bond, legs: list[int]) -> Any:
    import symmray as sr

    indices = [sr.BlockIndex(left, dual=True), sr.BlockIndex(right), sr.BlockIndex({0: 1, 1: 1})]
    arrays = {}
    for (i, r), block in blocks.items():
        charges, shape = (r, r - i, i), (*block.T.shape, 1)
        array = np.array(block.T, dtype=complex, order="C")
        arrays[tuple(charges[leg] for leg in legs)] = array.reshape([shape[leg] for leg in legs])
    # The first site has no left leg, so it carries the charge of the whole state.
    return sr.U1Array([indices[leg] for leg in legs], charge=0 if 0 in legs else max(left), blocks=arrays)


def to_mps(network: Network, *, symmetric: bool) -> "MatrixProductState":
    """The same vector as a quimb MPS that shares no memory with `network`.

    Parameters
    ----------
    network
        A normalised network.
    symmetric
        Whether the arrays are symmray `U1Array`s or NumPy arrays.
    """
    _require_memory(network, symmetric=symmetric)
    from quimb.tensor import MatrixProductState

    from .quimb_blocks.mps import SymmetricMPS

    n_sites = network.n_sites
    make = _symmetric_array if symmetric else _dense_array
    arrays, blocks = [], live_blocks(network, 0)
    left = _bond({}, blocks)
    for site in range(n_sites):
        following = live_blocks(network, site + 1) if site + 1 < n_sites else {}
        right = _bond(blocks, following)
        legs = [leg for leg, present in enumerate((site > 0, site < n_sites - 1, True)) if present]
        arrays.append(make(blocks, left, right, legs))
        blocks, left = following, right
    return (SymmetricMPS if symmetric else MatrixProductState)(arrays, shape="lrp")
