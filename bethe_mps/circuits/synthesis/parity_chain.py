"""A U(1) network regrouped by the parity of its sectors, with each bond cut down to its Schmidt support."""

from dataclasses import dataclass

import numpy as np

from ...runtime.caching import cached_property
from ...tensors.blocks import Network, live_blocks
from .sequences import Array

# Schmidt values below this are rounding errors.
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, eq=False)
class ParityChain:
    """A normalised matrix product state, left-canonical but for the norm and phase in its last site.

    Attributes
    ----------
    tensors
        `tensors[site][i, p]` takes the states of parity p on the left bond, its columns, to those of parity
        p ⊕ i on the right bond.
    parity
        That of the number of magnons, and so of the first bond.
    """

    tensors: list[dict[tuple[int, int], Array]]
    parity: int

    @cached_property
    def n_register(self) -> int:
        """The qubits that hold any bond: one for the parity, and the rest for the states of that parity."""
        return 1 + (max(len(block) for site in self.tensors for block in site.values()) - 1).bit_length()

    def extend(self, site: int, right: list[Array]) -> list[Array]:
        """Take the vectors of the bond states, as columns by parity, from the right of `site` to its left."""
        return [np.concatenate([right[p ^ i] @ self.tensors[site][i, p] for i in (0, 1)]) for p in (0, 1)]


def parity_chain(network: Network) -> ParityChain:
    """Sweep a right-canonical network from the left, with a singular value decomposition in each sector."""
    centre = {network.n_magnons: np.ones((1, 1), dtype=complex)}
    tensors = []
    for site in range(network.n_sites):
        pieces: dict[int, dict[int, Array]] = {}
        for (i, r), block in sorted(live_blocks(network, site).items()):
            if r in centre and block.size:
                pieces.setdefault(r - i, {})[i] = block @ centre[r]
        following: dict[int, Array] = {}
        blocks: dict[tuple[int, int], Array] = {}
        for r, parts in pieces.items():
            u, values, vh = np.linalg.svd(np.hstack(list(parts.values())), full_matrices=False)
            if rank := int((values > _NEGLIGIBLE).sum()):
                following[r] = u[:, :rank] * values[:rank]
                rows = vh[:rank] if site + 1 < network.n_sites else following[r] @ vh
                split = np.split(rows, np.cumsum([part.shape[1] for part in parts.values()])[:-1], axis=1)
                blocks |= {(i, r + i): block for i, block in zip(parts, split, strict=True)}
        tensors.append(_regrouped(blocks, centre, following))
        centre = following
    return ParityChain(tensors, network.n_magnons % 2)


def _places(centre: dict[int, Array]) -> tuple[dict[int, slice], list[int]]:
    """Where each sector of a bond lies among the states of its parity, and the number of those states."""
    places, sizes = {}, [0, 0]
    for r, matrix in sorted(centre.items()):
        places[r] = slice(sizes[r % 2], sizes[r % 2] + matrix.shape[1])
        sizes[r % 2] += matrix.shape[1]
    return places, sizes


def _regrouped(
    blocks: dict[tuple[int, int], Array], left: dict[int, Array], right: dict[int, Array]
) -> dict[tuple[int, int], Array]:
    (columns, widths), (rows, heights) = _places(left), _places(right)
    tensor = {(i, p): np.zeros((heights[p ^ i], widths[p]), dtype=complex) for i in (0, 1) for p in (0, 1)}
    for (i, r), block in blocks.items():
        tensor[i, r % 2][rows[r - i], columns[r]] = block
    return tensor
