"""Independent samples of a right-canonical network, drawn site by site.

With v the unit vector that the outcomes so far leave on a bond, the next site gives i with probability ‖T^i
v‖². Samples that agree so far share one v, and a binomial draw divides them between the two outcomes. All the
vectors of a sector advance by one matrix product.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime import memory, progress
from ..tensors.blocks import Block, Network
from ..tensors.canonical import bond_sizes, pending_bytes
from ..tensors.sectors import Indices

_MEND = "draw fewer samples at a time"
# Samples are drawn in batches whose vectors have about this many entries.
_BATCH_ENTRIES = 2**22


class _Branches(NamedTuple):
    """The distinct histories in one sector. Each has a vector, and `counts` samples from `first` on."""

    vectors: Block
    first: Indices
    counts: Indices

    def samples(self) -> Indices:
        """The numbers of all the samples."""
        ends = np.cumsum(self.counts)
        return np.repeat(self.first + self.counts - ends, self.counts) + np.arange(ends[-1])


def require_samples(n_sites: int, n_samples: int, beside: int = 0) -> None:
    """Refuse an array of samples that would not fit `beside` so many bytes."""
    memory.require(n_samples * n_sites + beside, f"drawing {n_samples} samples of {n_sites} sites", _MEND)


def _divide(
    branches: _Branches, blocks: dict[int, Block], generator: np.random.Generator
) -> Iterator[tuple[int, _Branches]]:
    """Each outcome of one site that some sample takes, with the branches that take it."""
    vectors = {i: branches.vectors @ block.T for i, block in blocks.items()}
    weights = {i: np.einsum("ka,ka->k", v.view(float), v.view(float)) for i, v in vectors.items()}
    if len(blocks) == 2:
        ones = generator.binomial(branches.counts, weights[1] / (weights[0] + weights[1]))
    else:
        ones = branches.counts * (1 in blocks)
    for i, first, counts in ((0, branches.first + ones, branches.counts - ones), (1, branches.first, ones)):
        taken = np.flatnonzero(counts)
        if len(taken):
            kept = vectors[i].take(taken, axis=0)
            kept.view(float)[...] *= (1 / np.sqrt(weights[i][taken]))[:, None]
            yield i, _Branches(kept, first[taken], counts[taken])


def sample(network: Network, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
    """Measure every site of a normalised right-canonical network: (n_samples, N) outcomes, 1 for a magnon."""
    n_sites = network.n_sites
    widest = max(bond_sizes(network, n_sites // 2).values())
    # The batches do not depend on the free memory, so a seed gives the same samples everywhere.
    batch = max(_BATCH_ENTRIES // widest, 4 * widest)
    beside = pending_bytes(network) + 16 * min(n_samples, batch)
    require_samples(n_sites, n_samples, beside)
    outcomes = np.zeros((n_samples, n_sites), dtype=np.int8)
    starts = range(0, n_samples, batch)
    for number, start in enumerate(starts):
        for done in _draw(network, outcomes[start : start + batch], generator, outcomes.nbytes + beside):
            progress.report("sampling", number * n_sites + done, len(starts) * n_sites)
    return outcomes


def _draw(
    network: Network, outcomes: NDArray[np.int8], generator: np.random.Generator, held: int
) -> Iterator[int]:
    """Fill `outcomes`, which are zeros, yielding the number of sites done. `held` bytes are in use."""
    n_samples, n_sites = outcomes.shape
    # The division sorts the samples by their histories, so they are dealt to the rows at random.
    rows = generator.permutation(n_samples)
    live = {
        network.n_magnons: _Branches(np.ones((1, 1), dtype=complex), np.array([0]), np.array([n_samples]))
    }
    for site in range(n_sites):
        live.pop(0, None)
        if not live:
            yield n_sites
            return
        blocks = network.site(site).blocks
        entries = sum(len(live[r].counts) * len(block) for (_, r), block in blocks.items() if r in live)
        memory.require(40 * entries, f"drawing {n_samples} samples at once", _MEND, held=held)
        following = defaultdict(list)
        for r, branches in live.items():
            for i, taken in _divide(
                branches, {i: blocks[i, r] for i in (0, 1) if (i, r) in blocks}, generator
            ):
                following[r - i].append(taken)
                if i:
                    outcomes[rows[taken.samples()], site] = 1
        live = {
            r: _Branches(*map(np.concatenate, zip(*parts, strict=True))) for r, parts in following.items()
        }
        yield site + 1
