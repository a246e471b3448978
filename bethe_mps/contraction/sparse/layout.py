"""Where the sparse kernel finds things.

Each sector's bond states are padded to a multiple of 8. A block E[ket, bra] is stored as panels of 8 bra
states, one after the other; a panel is a column of tiles, with a row for each ket state. Blocks follow in the
order of the ket's sector. A sparse tensor then acts on whole rows of one panel, which fits in the cache.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...tensors.sectors import Indices, sectors
from ..transfer import RIGHTWARDS
from .tiles import ROW, SIDE, TILE


class Links(NamedTuple):
    """The pattern of Λ¹ in one direction of travel.

    Attributes
    ----------
    n_tiles
        For each sector, its padded states over 8.
    first_row
        For each sector, where its padded states start among those of all sectors.
    subsets
        For each padded state its subset, or 0 for padding.
    n_terms
        For each sector, the number of states on the bond before that lead to one of its states.
    first_link
        For each sector, where its links start. They are ordered by tile, term, and row of the tile.
    rows
        For each link, the offset in a panel of the row that it reads, in doubles.
    link_subsets, link_magnons
        For each link, the S and a of its weight hop[S, a]. Padding has the empty set, so a weight of zero.
    horizons
        For each tile of padded states, the tile of the bond before that is furthest back among those read by
        it and by the tiles ahead of it. Ahead is towards higher states for rightward travel, else lower.
    """

    n_tiles: Indices
    first_row: Indices
    subsets: Indices
    n_terms: Indices
    first_link: Indices
    rows: NDArray[np.int32]
    link_subsets: NDArray[np.int32]
    link_magnons: NDArray[np.int32]
    horizons: Indices


@lru_cache(maxsize=64)
def tile_counts(n_magnons: int) -> tuple[int, ...]:
    """For each sector, its padded states over 8."""
    return tuple(-(-math.comb(n_magnons, r) // SIDE) for r in range(n_magnons + 1))


def _padded(table: Indices, mode: Any = "constant") -> Indices:
    return np.pad(table, [(0, -len(table) % SIDE)] + [(0, 0)] * (table.ndim - 1), mode)


@lru_cache(maxsize=16)
def links(n_magnons: int, direction: int) -> Links:
    """The shared pattern for M magnons."""
    tables, parts, horizons = sectors(n_magnons), [], []
    n_tiles = np.array(tile_counts(n_magnons))
    for r, states in enumerate(tables.states):
        if direction == RIGHTWARDS:
            magnons = tables.members[n_magnons - r][::-1]
            before = larger = states[:, None] | (1 << magnons)
        else:
            magnons, larger = tables.members[r], states[:, None]
            before = larger ^ (1 << magnons)
        ranks = _padded(tables.rank[before], "edge")
        part = np.stack(np.broadcast_arrays(ROW * ranks, _padded(larger), _padded(magnons)), axis=2)
        backmost = (direction * (ranks // SIDE)).reshape(n_tiles[r], -1).min(axis=1, initial=2**n_magnons)
        horizons.append(direction * np.minimum.accumulate(backmost[::-direction])[::-direction])
        parts.append(part.reshape(n_tiles[r], SIDE, magnons.shape[1], 3).transpose(3, 0, 2, 1))
    rows, link_subsets, link_magnons = (
        np.concatenate([p[k].ravel() for p in parts]).astype(np.int32) for k in range(3)
    )
    return Links(
        n_tiles,
        SIDE * (np.cumsum(n_tiles) - n_tiles),
        np.concatenate([_padded(states) for states in tables.states]),
        np.array([part.shape[2] for part in parts]),
        np.cumsum([0, *(part[0].size for part in parts[:-1])]),
        rows,
        link_subsets,
        link_magnons,
        np.concatenate(horizons),
    )


@lru_cache(maxsize=1024)
def block_offsets(ket_magnons: int, bra_magnons: int, charge: int) -> tuple[int, ...]:
    """Where the block of each sector of the ket starts, in doubles; and last, the size of the environment."""
    offsets, bra = [0], tile_counts(bra_magnons)
    for r, n_tiles in enumerate(tile_counts(ket_magnons)):
        offsets.append(
            offsets[-1] + (TILE * n_tiles * bra[r - charge] if 0 <= r - charge <= bra_magnons else 0)
        )
    return tuple(offsets)


@lru_cache(maxsize=16)
def diagonal_places(n_magnons: int) -> Indices:
    """For each subset S, where the real part of E[S, S] lies in an environment of charge 0."""
    rank, r = sectors(n_magnons).rank, np.bitwise_count(np.arange(2**n_magnons))
    blocks, n_tiles = np.array(block_offsets(n_magnons, n_magnons, 0))[r], np.array(tile_counts(n_magnons))[r]
    return blocks + TILE * n_tiles * (rank // SIDE) + ROW * rank + rank % SIDE


def aligned(*shape: int) -> NDArray[Any]:
    """Uninitialised doubles that start on a cache line."""
    raw = np.empty(math.prod(shape) + SIDE)
    skip = -raw.ctypes.data // 8 % SIDE
    return raw[skip : skip + math.prod(shape)].reshape(shape)
