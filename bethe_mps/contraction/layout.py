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

from ..tensors.sectors import Indices, sectors
from .tiles import ROW, SIDE, TILE
from .transfer import RIGHTWARDS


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
        For each sector, where its part of `links` starts.
    links
        For each sector, tile and term: 8 offsets of rows in a panel, then 8 offsets of weights in a site's
        `hop`, both in doubles. Padding points to a weight that is always zero.
    """

    n_tiles: Indices
    first_row: Indices
    subsets: Indices
    n_terms: Indices
    first_link: Indices
    links: NDArray[np.int32]


@lru_cache(maxsize=64)
def tile_counts(n_magnons: int) -> tuple[int, ...]:
    """For each sector, its padded states over 8."""
    return tuple(-(-math.comb(n_magnons, r) // SIDE) for r in range(n_magnons + 1))


def _padded(table: Indices) -> Indices:
    return np.pad(table, [(0, -len(table) % SIDE)] + [(0, 0)] * (table.ndim - 1))


@lru_cache(maxsize=16)
def links(n_magnons: int, direction: int) -> Links:
    """The shared pattern for M magnons."""
    tables, parts = sectors(n_magnons), []
    n_tiles = np.array(tile_counts(n_magnons))
    for r, states in enumerate(tables.states):
        if direction == RIGHTWARDS:
            magnons = tables.members[n_magnons - r][::-1]
            before = larger = states[:, None] | (1 << magnons)
        else:
            magnons, larger = tables.members[r], states[:, None]
            before = larger ^ (1 << magnons)
        part = _padded(np.stack([ROW * tables.rank[before], 2 * (larger * n_magnons + magnons)], axis=2))
        parts.append(part.reshape(n_tiles[r], SIDE, magnons.shape[1], 2).transpose(0, 2, 3, 1))
    return Links(
        n_tiles,
        SIDE * (np.cumsum(n_tiles) - n_tiles),
        np.concatenate([_padded(states) for states in tables.states]),
        np.array([part.shape[1] for part in parts]),
        np.cumsum([0, *(part.size for part in parts[:-1])]),
        np.concatenate([part.ravel() for part in parts]).astype(np.int32),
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
