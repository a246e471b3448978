"""Operators on a few chosen sites: expectation values of their products, and reduced density matrices."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ..model.operators import NAMED, Matrix, by_charge
from ..runtime import memory, progress
from .transfer import LEFTWARDS, RIGHTWARDS, Environments, Move, Transfer


def _kept(environments: Environments) -> list[Move]:
    return [Move(name, name, NAMED["I"]) for name in environments.charges]


def string(transfer: Transfer, operators: Mapping[int, Matrix]) -> complex:
    """⟨bra| Π O_j |ket⟩ of the networks as they stand. One environment is carried for each charge."""
    parts = {site: by_charge(operators[site]) for site in sorted(operators)}
    if not all(parts.values()):
        return 0j
    # The range of the charge that the operators still to come can add.
    least, most = (sum(extreme(part) for part in parts.values()) for extreme in (min, max))
    with progress.task("expectation", transfer.n_sites):
        current = transfer.edge(RIGHTWARDS)
        for site, part in parts.items():
            least, most = least - min(part), most - max(part)
            moves = [
                Move(name, charge + added, matrix)
                for name, charge in current.charges.items()
                for added, matrix in part.items()
                if least <= -(charge + added) <= most
            ]
            if not moves:
                return 0j
            current = transfer.carry(transfer.carry(current, site, _kept(current)), site + 1, moves)
        return complex(transfer.close(current, transfer.plain(LEFTWARDS, current.bond)).sum())


def _opened(transfer: Transfer, direction: int, sites: Sequence[int], stop: int) -> Environments:
    """The environments from one end to `stop`, named by the ket's and the bra's spins on `sites`."""
    current = transfer.edge(direction)
    for site in sites:
        current = transfer.carry(current, site + (direction == LEFTWARDS), _kept(current))
        moves = [
            Move(name, (*name, ket, bra), np.outer(NAMED["I"][bra], NAMED["I"][ket]))  # type: ignore[misc]
            for name, ket, bra in product(current.charges, (0, 1), (0, 1))
        ]
        current = transfer.carry(current, current.bond + direction, moves)
    return transfer.carry(current, stop, _kept(current))


def require_density_matrix(n_open: int, environment_bytes: int) -> None:
    """Refuse a density matrix of `n_open` sites that would not fit."""
    opened = 4 ** (n_open // 2) + 4 ** ((n_open + 1) // 2)
    size = 48 * 4**n_open + (opened * 4 // 3 + 8) * environment_bytes
    memory.require(size, f"the density matrix of {n_open} sites", "choose fewer sites, or use fewer magnons")


def density_matrix(transfer: Transfer, sites: Sequence[int]) -> Matrix:
    """The unnormalised reduced density matrix, the first of `sites` being the most significant bit.

    Half of the sites are opened from each end, so k sites take 2 · 2^k environments.
    """
    ordered, half = sorted(sites), (len(sites) + 1) // 2
    bond = ordered[half - 1] + 1 if sites else 0
    with progress.task("density matrix", transfer.n_sites):
        left = _opened(transfer, RIGHTWARDS, ordered[:half], bond)
        right = _opened(transfer, LEFTWARDS, ordered[half:][::-1], bond)
    axes = [2 * (ordered[:half] + ordered[half:][::-1]).index(site) for site in sites]
    table = transfer.close(left, right).reshape((2, 2) * len(sites))
    return table.transpose(axes + [axis + 1 for axis in axes]).reshape(2 ** len(sites), -1)
