"""The double layer of any two networks of U(1) blocks, contracted by matrix products."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..runtime import memory, progress
from ..runtime.threads import single_threaded_blas
from ..tensors.blocks import Block, Network, live_blocks
from .transfer import PLAIN, RIGHTWARDS, Charges, Environments, Move, Transfer, Values, crossed_sites

#: E[ket, bra] for each of the ket's sectors. Absent blocks are zero.
Blocks = dict[int, Block]
#: For each spin and each sector behind a site, the sector ahead and the matrix that leads there.
Directed = dict[tuple[int, int], tuple[int, Block]]


def _directed(network: Network, site: int, direction: int) -> Directed:
    blocks = live_blocks(network, site).items()
    if direction == RIGHTWARDS:
        return {(i, r): (r - i, block) for (i, r), block in blocks}
    return {(i, r - i): (r, block.T) for (i, r), block in blocks}


def _crossed(blocks: Blocks, charge: int, ket: Directed, adjoint: Directed, bits: tuple[int, int]) -> Blocks:
    pairs = (
        (ket.get((bits[0], r)), block, adjoint.get((bits[1], r - charge))) for r, block in blocks.items()
    )
    return {upper[0]: upper[1] @ block @ lower[1] for upper, block, lower in pairs if upper and lower}


def _closed(first: Blocks, second: Blocks) -> complex:
    return complex(np.sum([block.ravel() @ second[r].ravel() for r, block in first.items() if r in second]))


class DenseTransfer(Transfer):
    """`block_entries` is the most entries that the blocks of one environment have."""

    def __init__(self, ket: Network, bra: Network, block_entries: int) -> None:
        self.ket, self.bra, self.n_sites = ket, bra, ket.n_sites
        self.environment_bytes = 16 * block_entries + 2000

    def edge(self, direction: int) -> Environments:
        r, bra_sector = (self.ket.n_magnons, self.bra.n_magnons) if direction == RIGHTWARDS else (0, 0)
        bond = 0 if direction == RIGHTWARDS else self.n_sites
        return Environments(
            bond, direction, {PLAIN: r - bra_sector}, [{r: np.ones((1, 1))}], self.ket is self.bra
        )

    def close(self, first: Environments, second: Environments) -> Values:
        table = np.zeros((len(first.charges), len(second.charges)), dtype=complex)
        groups: list[dict[tuple[int, int], list[int]]] = [{}, {}]
        for group, side in zip(groups, (first, second), strict=True):
            for index, (charge, blocks) in enumerate(zip(side.charges.values(), side.data, strict=True)):
                for r in blocks:
                    group.setdefault((charge, r), []).append(index)
        for key in sorted(groups[0].keys() & groups[1].keys()):
            rows, columns = (
                np.array([side.data[index][key[1]].ravel() for index in group[key]])
                for group, side in zip(groups, (first, second), strict=True)
            )
            table[np.ix_(groups[0][key], groups[1][key])] += rows @ columns.T
        return table

    def trail(
        self, opposite: Environments, stop: int, capacity: int, spent: object = None
    ) -> dict[int, Blocks]:
        trail = {opposite.bond: opposite.data[0]}
        while opposite.bond != stop:
            opposite = self.carry(opposite, opposite.bond + opposite.direction)
            trail[opposite.bond] = opposite.data[0]
        return trail

    def _repeat(
        self,
        start: Environments,
        stop: int,
        moves: Sequence[Move],
        charges: Charges,
        trail: dict[int, Blocks] | None,
    ) -> tuple[Environments, Values]:
        count = 2 * len(charges) + 6
        memory.require(count * self.environment_bytes, f"holding {count} environments", "use a smaller state")
        sites, direction = crossed_sites(start, stop), start.direction
        values = np.zeros((0 if trail is None else len(sites), len(moves)), dtype=complex)
        sources: dict[Hashable, Blocks] = dict(zip(start.charges, start.data, strict=True))
        with single_threaded_blas(self.environment_bytes.bit_length() // 2 - 1):
            for step, site in enumerate(sites):
                ket = _directed(self.ket, site, direction)
                bra = ket if self.bra is self.ket else _directed(self.bra, site, direction)
                adjoint = {key: (r, block.conj().T) for key, (r, block) in bra.items()}
                targets: dict[Hashable, Blocks] = {name: {} for name in charges}
                for index, move in enumerate(moves):
                    for bits in ((0, 0), move.bits):
                        factor = move.operator[bits[::-1]]
                        measured = trail is not None and move.measured and bits != (0, 0)
                        if not (factor or measured):
                            continue
                        crossed = _crossed(
                            sources[move.source], start.charges[move.source], ket, adjoint, bits
                        )
                        if trail is not None and measured:
                            values[step, index] = _closed(crossed, trail[start.bond + direction * (step + 1)])
                        if move.target is not None:
                            target = targets[move.target]
                            target.update(
                                {r: target.get(r, 0) + factor * block for r, block in crossed.items()}
                            )
                sources = targets
                progress.advance(1)
        return Environments(stop, direction, charges, list(sources.values()), False), values
