"""Matrix product states made of U(1) blocks.

          i                 The sector r of a bond counts the magnons to its right. A site in the
          │                 state i takes sector r on its left to r − i on its right, by a matrix
    r ──► T ──► r − i       whose columns are the left bond: ψ = T^{i_{N−1}} … T^{i_0}.

The two end bonds have one state each, in the sectors M and 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..runtime import memory
from .sectors import FEWER_MAGNONS, reachable, sectors

Block = NDArray[Any]


@dataclass(frozen=True, eq=False)
class SiteTensor:
    """The tensor of one site of a matrix product state, held as blocks that conserve the magnons.

    Attributes
    ----------
    blocks
        `blocks[i, r]` is the paper's T^(i,r), for the site in the state i and r magnons on its left bond.
        Its rows are the bond states of r − i magnons and its columns those of r magnons, each in the order of
        `sector_states`. A block that is absent is zero.
    """

    blocks: dict[tuple[int, int], Block]

    def to_dense(self) -> Block:
        """The array T[i, outgoing, incoming], whose bond indices are the integers χ of the bond states."""
        n_magnons = max(r for _, r in self.blocks)
        memory.require(32 * 4**n_magnons, f"a dense tensor of bond 2^{n_magnons}", FEWER_MAGNONS)
        states = sectors(n_magnons).states
        dense = np.zeros((2, 2**n_magnons, 2**n_magnons), dtype=complex)
        for (i, r), block in self.blocks.items():
            dense[i][np.ix_(states[r - i][: block.shape[0]], states[r][: block.shape[1]])] = block
        return dense


def regauged(tensor: SiteTensor, incoming: Block, outgoing: Block) -> SiteTensor:
    """diag(outgoing) · T · diag(incoming)⁻¹, for two arrays over the subsets of magnons.

    A block that is smaller than its sectors holds their first states.
    """
    states = sectors(len(incoming).bit_length() - 1).states
    return SiteTensor(
        {
            (i, r): outgoing[states[r - i][: len(block)], None]
            * block
            * (1 / incoming[states[r][: block.shape[1]]])
            for (i, r), block in tensor.blocks.items()
        }
    )


class Network(Protocol):
    """A matrix product state that gives its tensors one at a time."""

    @property
    def n_sites(self) -> int: ...

    @property
    def n_magnons(self) -> int: ...

    def site(self, site: int) -> SiteTensor: ...


def live_blocks(network: Network, site: int) -> dict[tuple[int, int], Block]:
    """The blocks of a site that some configuration of the whole chain passes through."""
    left, right = (reachable(network.n_sites, network.n_magnons, bond) for bond in (site, site + 1))
    return {
        (i, r): block for (i, r), block in network.site(site).blocks.items() if r in left and r - i in right
    }


@dataclass(frozen=True, eq=False)
class Stored:
    """A network whose tensors are all in memory."""

    tensors: Sequence[SiteTensor]
    n_magnons: int

    @property
    def n_sites(self) -> int:
        return len(self.tensors)

    def site(self, site: int) -> SiteTensor:
        return self.tensors[site]


@dataclass(frozen=True, eq=False)
class Uniform:
    """A network with the same tensor on every site, or on all that follow the tensors `first`."""

    tensor: SiteTensor
    n_sites: int
    n_magnons: int
    first: Sequence[SiteTensor] = ()

    def site(self, site: int) -> SiteTensor:
        return self.first[site] if site < len(self.first) else self.tensor


class Mirrored:
    """A network read from right to left, so that one direction of each sweep serves for both."""

    def __init__(self, network: Network) -> None:
        self.original, self.n_sites, self.n_magnons = network, network.n_sites, network.n_magnons

    def site(self, site: int) -> SiteTensor:
        blocks = self.original.site(self.n_sites - 1 - site).blocks
        return SiteTensor({(i, self.n_magnons - r + i): block.T for (i, r), block in blocks.items()})


class Flipped:
    """A network with every spin reversed."""

    def __init__(self, network: Network) -> None:
        self.original, self.n_sites = network, network.n_sites
        self.n_magnons = network.n_sites - network.n_magnons

    def site(self, site: int) -> SiteTensor:
        blocks = live_blocks(self.original, site)
        return SiteTensor({(1 - i, self.n_sites - site - r): block for (i, r), block in blocks.items()})
