"""A network of U(1) blocks as a quimb `MatrixProductState`.

Each array has the legs (left, right, physical), less the outer bond at either end. A bond lists the sectors
that some configuration passes through, by increasing charge; the charge counts the magnons to its right.
"""

from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import memory
from ..tensors.blocks import Block, Network, live_blocks

if TYPE_CHECKING:
    from quimb.tensor import MatrixProductState

Blocks = dict[tuple[int, int], Block]
#: The dimension of each sector of a bond, by increasing charge.
Bond = dict[int, int]

# A longer chain is sized from its middle site alone.
_SIZED_WHOLE = 64
# What the Python objects round the numbers take.
_SITE_BYTES, _BLOCK_BYTES = 3000, 600


def _bond(before: Blocks, after: Blocks) -> Bond:
    """The bond between two sites."""
    sizes = {r - i: block.shape[0] for (i, r), block in before.items()}
    sizes |= {r: block.shape[1] for (_, r), block in after.items()}
    return dict(sorted(sizes.items()))


def _site_bytes(blocks: Blocks, *, symmetric: bool) -> int:
    """The memory of one site's blocks and of the array made from them."""
    entries = sum(block.size for block in blocks.values())
    dense = 2 * sum(_bond({}, blocks).values()) * sum(_bond(blocks, {}).values())
    return 16 * (entries + (entries if symmetric else dense)) + _SITE_BYTES + _BLOCK_BYTES * len(blocks)


def _require_memory(network: Network, *, symmetric: bool) -> None:
    n_sites = network.n_sites
    sites = range(n_sites) if n_sites <= _SIZED_WHOLE else [n_sites // 2]
    size = sum(_site_bytes(live_blocks(network, site), symmetric=symmetric) for site in sites)
    memory.require(
        size * n_sites // len(sites),
        f"a {'symmetric' if symmetric else 'dense'} quimb MPS of {n_sites} sites",
        "use fewer sites or magnons" + ("" if symmetric else ", or symmetric=True"),
    )


def _slices(bond: Bond) -> dict[int, slice]:
    return {r: slice(end - bond[r], end) for r, end in zip(bond, accumulate(bond.values()), strict=True)}


def _dense_array(blocks: Blocks, left: Bond, right: Bond, legs: list[int]) -> Block:
    array = np.zeros((sum(left.values()), sum(right.values()), 2), dtype=complex)
    rows, columns = _slices(left), _slices(right)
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

    n_sites = network.n_sites
    sites = [live_blocks(network, site) for site in range(n_sites)]
    bonds = list(map(_bond, [{}, *sites], [*sites, {}]))
    make = _symmetric_array if symmetric else _dense_array
    arrays = []
    for site, blocks in enumerate(sites):
        legs = [leg for leg, present in enumerate((site > 0, site < n_sites - 1, True)) if present]
        arrays.append(make(blocks, bonds[site], bonds[site + 1], legs))
    return MatrixProductState(arrays, shape="lrp")
