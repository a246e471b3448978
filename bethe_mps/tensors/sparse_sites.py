"""The sites of a network as a QR sweep takes them: Λ's without their dense blocks."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from .blocks import Block, Mirrored, Network, SiteTensor
from .householder import Entries
from .scaled import ScaledLambda
from .sectors import Indices, sectors

# Sites are made together, up to this many entries and this many sites.
_CHUNK_ENTRIES, _CHUNK_SITES = 2**14, 32


class _Pattern:
    """Where Λ¹ is not zero. Each list has one item for each sector, and the entries follow in that order."""

    def __init__(self, n_magnons: int) -> None:
        tables = sectors(n_magnons)
        self.keys = {(i, r) for i in (0, 1) for r in range(i, n_magnons + 1)}
        self.states = tables.states
        self.rows = [without.ravel() for without in tables.without]
        self.columns = [np.arange(len(states)).repeat(r) for r, states in enumerate(tables.states)]
        self.starts = np.cumsum([0, *map(len, self.rows)]).tolist()
        self.subsets = np.concatenate([states.repeat(r) for r, states in enumerate(tables.states)])
        self.magnons: Indices = np.concatenate([members.ravel() for members in tables.members])


_pattern = lru_cache(maxsize=4)(_Pattern)


class SparseSite:
    """The numbers of `ScaledLambda.site`, or of its mirror image.

    Attributes
    ----------
    keys
        The (i, r) of its blocks.
    """

    def __init__(self, pattern: _Pattern, stay: Block, hop: Block, is_mirrored: bool) -> None:
        self._pattern, self._stay, self._hop, self._is_mirrored = pattern, stay, hop, is_mirrored
        self.keys = pattern.keys

    def sector(self, r: int) -> tuple[Block, Entries]:
        """The diagonal of T^(0,r), and the entries of T^(1,r)."""
        pattern, n_sectors = self._pattern, len(self._pattern.states)
        # Sector 0 has no entries in either direction.
        staying, hopping = (n_sectors - 1 - r, -r % n_sectors) if self._is_mirrored else (r, r)
        rows, columns = pattern.rows[hopping], pattern.columns[hopping]
        values = self._hop[pattern.starts[hopping] : pattern.starts[hopping + 1]]
        entries = (columns, rows, values) if self._is_mirrored else (rows, columns, values)
        return self._stay[pattern.states[staying]], entries


def _sparse_sites(network: ScaledLambda, start: int, stop: int, is_mirrored: bool) -> list[SparseSite]:
    pattern = _pattern(network.n_magnons)
    stay, hop = network.sparse(start, stop)
    frames = np.array([network.ansatz.frame(bond) for bond in range(start, stop + 1)])
    incoming, outgoing = 1 / frames[:-1], frames[1:]
    subsets, magnons = pattern.subsets, pattern.magnons
    hop = outgoing[:, subsets ^ (1 << magnons)] * hop[:, subsets, magnons] * incoming[:, subsets]
    return [
        SparseSite(pattern, diagonal, entries, is_mirrored)
        for diagonal, entries in zip(outgoing * stay * incoming, np.ascontiguousarray(hop), strict=True)
    ]


def leftwards(network: Network, start: int, stop: int) -> Iterator[tuple[int, SiteTensor | SparseSite]]:
    """The sites from `stop` − 1 down to `start`, with their tensors."""
    original = network.original if isinstance(network, Mirrored) else network
    if not isinstance(original, ScaledLambda):
        yield from ((site, network.site(site)) for site in reversed(range(start, stop)))
        return
    chunk = min(_CHUNK_SITES, 1 + _CHUNK_ENTRIES // ((network.n_magnons + 1) << network.n_magnons))
    for high in range(stop, start, -chunk):
        low = max(start, high - chunk)
        if original is network:
            tensors = _sparse_sites(original, low, high, False)[::-1]
        else:
            tensors = _sparse_sites(original, network.n_sites - high, network.n_sites - low, True)
        yield from zip(reversed(range(low, high)), tensors, strict=True)
