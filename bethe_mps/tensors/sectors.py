"""Charge sectors and their ordering (`eq:Table1`).

A bond state is a subset of the M magnons, written as the integer in which magnon a is bit a. Sector r holds
the subsets of r magnons, in increasing order of that integer.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..runtime import arguments, memory

Indices = NDArray[np.int64]

#: What a refusal of an exponentially large job advises.
FEWER_MAGNONS = (
    "the cost is exponential in the number of magnons, so use fewer, or truncate with "
    "state.compressed(max_bond=…) or the option --max-bond"
)


class Sectors:
    """The tables of all 2^M bond states.

    Attributes
    ----------
    states
        For each sector, its subsets in order.
    rank
        For each subset, its position in its sector.
    members
        For each sector r, the magnons of its subsets in increasing order, shape (C(M, r), r).
    without
        For each sector, the position in the sector below of each subset less each of its members.
    """

    def __init__(self, n_magnons: int) -> None:
        subsets = np.arange(2**n_magnons)
        self.states = [np.flatnonzero(np.bitwise_count(subsets) == r) for r in range(n_magnons + 1)]
        self.rank = np.empty_like(subsets)
        self.members: list[Indices] = []
        self.without: list[Indices] = []
        for r, states in enumerate(self.states):
            self.rank[states] = np.arange(len(states))
            members = np.nonzero((states[:, None] >> np.arange(n_magnons)) & 1)[1].reshape(len(states), r)
            self.members.append(members)
            self.without.append(self.rank[states[:, None] ^ (1 << members)])


@lru_cache(maxsize=16)
def sectors(n_magnons: int) -> Sectors:
    """The shared tables for M magnons. Callers must not write to them."""
    require_tables(n_magnons, 16)
    return Sectors(n_magnons)


def require_tables(n_magnons: int, bytes_per_entry: int) -> None:
    """Refuse tables of M · 2^M entries that would not fit."""
    size = bytes_per_entry * n_magnons * 2**n_magnons
    memory.require(size, f"a table of the 2^{n_magnons} bond states of {n_magnons} magnons", FEWER_MAGNONS)


def block_entries(n_magnons: int) -> int:
    """The entries in one square block for each sector: C(2M, M), or a power of two just above for large M."""
    return math.comb(2 * n_magnons, n_magnons) if n_magnons < 1000 else 4**n_magnons


def reachable(n_sites: int, n_magnons: int, bond: int) -> range:
    """The sectors that both ends of the chain can reach on the bond with `bond` sites to its left."""
    return range(max(0, n_magnons - bond), min(n_magnons, n_sites - bond) + 1)


def bethe_bond(n_sites: int, n_magnons: int, bond: int) -> dict[int, int]:
    """The size of each reachable sector on a bond of a Bethe state's right-canonical form."""
    return {
        r: min(math.comb(n_magnons, r), math.comb(n_sites - bond, r))
        for r in reachable(n_sites, n_magnons, bond)
    }


def sector_states(n_qubits: int, charge: int) -> Indices:
    """The basis of one sector, in the order of the paper's `eq:Table1`.

    Parameters
    ----------
    n_qubits
        The number of qubits, or of magnons on a bond.
    charge
        How many of them are in the state 1.

    Returns
    -------
    ndarray
        The integers χ = Σ_a i_a 2^a, in increasing order.
    """
    n_qubits = arguments.integer(n_qubits, "n_qubits", 0)
    return sectors(n_qubits).states[arguments.integer(charge, "charge", 0, n_qubits)].copy()
