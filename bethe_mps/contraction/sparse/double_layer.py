"""The double layer of two scaled Λ networks, contracted by the sparse kernel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...runtime import memory, progress, sharing
from ...runtime.caching import cached_property
from ...tensors.scaled import ScaledLambda
from ...tensors.sectors import FEWER_MAGNONS, block_entries
from ..transfer import (
    IDENTITY,
    PLAIN,
    RIGHTWARDS,
    Charges,
    Environments,
    Move,
    Transfer,
    Values,
    crossed_sites,
)
from . import layout, work_queue
from .kernel import Array, Layer, Program, Run, live_sectors, steps
from .tiles import SIDE, TILE

#: Called with a run's sites in rising order, and for each the diagonal that it starts from.
Observer = Callable[[range, Array], None]

# A run of sites ends when its tensors reach this size, or its moves have passed over this much memory.
# Between runs, progress is reported and Ctrl-C is heard.
_RUN_TENSOR_BYTES, _RUN_WORK_BYTES = 2**21, 2**29
# Smaller environments are not worth sharing among threads.
_SHARED_FROM_BYTES = 2**19
_NOTHING, _NOWHERE = np.empty(0), np.empty(0, dtype=np.int64)
_governor = sharing.Governor()


@dataclass(frozen=True)
class _Trail:
    """Row k of `bank` is the plain environment k sites away from `first_bond`."""

    first_bond: int
    bank: Array


def require_environments(n_magnons: int, count: int) -> None:
    """Refuse, before anything is built, a contraction that holds `count` environments and would not fit."""
    size = 16 * block_entries(n_magnons) * count
    memory.require(size, f"contracting a state of {n_magnons} magnons", FEWER_MAGNONS)


class SparseTransfer(Transfer):
    """An environment is a flat array, as `layout` describes.

    Blocks that the ends cannot reach hold rubbish.
    """

    def __init__(self, ket: ScaledLambda, bra: ScaledLambda) -> None:
        self.ket, self.bra, self.n_sites = ket, bra, ket.n_sites
        self._magnons = ket.n_magnons, bra.n_magnons
        charges = range(-bra.n_magnons, ket.n_magnons + 1)
        self._size = max(self._offsets(charge)[-1] for charge in charges)
        self.environment_bytes = 8 * self._size

    def _offsets(self, charge: int) -> tuple[int, ...]:
        return layout.block_offsets(*self._magnons, charge)

    def _bank(self, count: int, others: int = 0) -> Array:
        """Room for `count` environments, if it is there beside `others` that the same work holds."""
        work = f"holding {count + others} environments of {max(self._magnons)} magnons"
        memory.require((count + others) * self.environment_bytes, work, FEWER_MAGNONS)
        return layout.aligned(count, self._size)

    @cached_property
    def _scratch_size(self) -> int:
        return TILE * max(layout.tile_counts(self._magnons[0])) * max(layout.tile_counts(self._magnons[1]))

    def edge(self, direction: int) -> Environments:
        r, bra_sector = self._magnons if direction == RIGHTWARDS else (0, 0)
        bank, start = self._bank(1), self._offsets(r - bra_sector)[r]
        bank[0, start : start + TILE] = np.arange(TILE) == 0
        bond = 0 if direction == RIGHTWARDS else self.n_sites
        return Environments(bond, direction, {PLAIN: r - bra_sector}, bank, self.ket is self.bra)

    def close(self, first: Environments, second: Environments) -> Values:
        table = np.zeros((len(first.charges), len(second.charges)), dtype=complex)
        charges = [np.array(list(side.charges.values())) for side in (first, second)]
        for charge in sorted({*first.charges.values()} & {*second.charges.values()}):
            low, high = live_sectors(self.n_sites, *self._magnons, first.bond, charge)
            rows, columns = (np.flatnonzero(side == charge) for side in charges)
            offsets = self._offsets(charge)
            start, stop = (offsets[low], offsets[high + 1]) if low <= high else (0, 0)
            piece = TILE * (1 + 2**9 // (len(rows) + len(columns)))
            for at in range(start, stop, piece):
                here = slice(at, min(at + piece, stop))
                table[np.ix_(rows, columns)] += (
                    _complex(first.data[rows, here]) @ _complex(second.data[columns, here]).T
                )
        return table

    def trail(self, opposite: Environments, stop: int, capacity: int, spent: _Trail | None = None) -> _Trail:
        count = abs(stop - opposite.bond) + 1
        bank = self._bank(capacity) if spent is None else spent.bank
        bank[0] = opposite.data[0]
        places = self._size * np.arange(count)
        self._travel(
            opposite, stop, IDENTITY, opposite.charges, bank, bank, lambda k: (places[k], places[k + 1])
        )
        return _Trail(opposite.bond, bank)

    def observe(self, start: Environments, stop: int, observer: Observer) -> Environments:
        """As `carry` with no operator, showing each run of sites to `observer`."""
        return self._repeat(start, stop, IDENTITY, start.charges, None, observer)[0]

    def _repeat(
        self,
        start: Environments,
        stop: int,
        moves: Sequence[Move],
        charges: Charges,
        trail: _Trail | None,
        observer: Observer | None = None,
    ) -> tuple[Environments, Values]:
        n_steps = abs(stop - start.bond)
        swings = n_steps > 1 and len(moves) > 1
        bank = self._bank(len(charges), len(start.charges) * (4 if swings else 1))
        middle = start.bond + start.direction
        hermitian = start.is_hermitian and all(_keeps_hermitian(move) for move in moves)
        travel = partial(self._travel, moves=moves, charges=charges, trail=trail, observer=observer)
        values = [travel(start, middle, source=start.data, target=bank, places=lambda k: (0 * k, 0 * k))]
        if n_steps > 1:
            current = Environments(middle, start.direction, charges, bank, hermitian)
            if not swings:
                values.append(
                    travel(current, stop, source=bank, target=bank, places=lambda k: (0 * k, 0 * k))
                )
            else:
                # Several environments feed one another, so they swing between two halves of one bank.
                half, swing = bank.size, self._bank(2 * len(charges)).reshape(2, *bank.shape)
                swing[0] = bank
                places = lambda k: (k % 2 * half, (k + 1) % 2 * half)  # noqa: E731
                values.append(travel(current, stop, source=swing, target=swing, places=places))
                bank[...] = swing[(n_steps - 1) % 2]
        return Environments(stop, start.direction, charges, bank, hermitian), np.concatenate(values)

    def _program(
        self, start: Environments, moves: Sequence[Move], charges: Charges, measuring: bool
    ) -> Program:
        source_slots, target_slots = (
            {name: k for k, name in enumerate(names)} for names in (start.charges, charges)
        )
        integers, factors, sources, targets, closers = [], [], [], [], []
        written = set()
        for move in moves:
            charge, (ket_bit, bra_bit) = start.charges[move.source], move.bits
            writing = 0 if move.target is None else 2 if move.target in written else 1
            written.add(move.target)
            integers.append((charge, ket_bit, bra_bit, writing, measuring and move.measured))
            factors.append((move.operator[0, 0], move.operator[bra_bit, ket_bit]))
            closers.append(self._offsets(move.charge_after(charge, start.direction)))
            sources.append(np.add(self._offsets(charge), self._size * source_slots[move.source]))
            targets.append(np.add(closers[-1], self._size * target_slots.get(move.target, 0)))
        return Program(
            np.array(integers), np.array(factors, dtype=complex), *map(np.array, (sources, targets, closers))
        )

    def _bytes_to_share(self, bonds: Array) -> int:
        """About the size of the live blocks on all these bonds, or 0 if they are too small for threads."""
        if self.environment_bytes < _SHARED_FROM_BYTES:
            return 0
        n_magnons = max(self._magnons)
        offsets = np.array(layout.block_offsets(n_magnons, n_magnons, 0))
        low, high = np.maximum(0, n_magnons - bonds), np.minimum(n_magnons, self.n_sites - bonds)
        total = 8 * int((offsets[high + 1] - offsets[low]).sum())
        return total if total >= _SHARED_FROM_BYTES * len(bonds) else 0

    def _travel(
        self,
        start: Environments,
        stop: int,
        moves: Sequence[Move],
        charges: Charges,
        source: Array,
        target: Array,
        places: Callable[[Array], tuple[Array, Array]],
        trail: _Trail | None = None,
        observer: Observer | None = None,
    ) -> Values:
        """Run the kernel. Step k reads `source` and writes `target` from the two offsets `places(k)`."""
        sites, direction = crossed_sites(start, stop), start.direction
        values = np.zeros((0 if trail is None else len(sites), len(moves)), dtype=complex)
        if not moves:
            return values
        program = self._program(start, moves, charges, trail is not None)
        hermitian = start.is_hermitian and all(_keeps_hermitian(move) for move in moves)
        n_magnons = max(self._magnons)
        tensor_bytes = 8 * (n_magnons + 1) * (2**n_magnons + SIDE * n_magnons)
        length = 1 + min(
            _RUN_TENSOR_BYTES // tensor_bytes, _RUN_WORK_BYTES // (len(moves) * self.environment_bytes)
        )
        kind = self._magnons, direction, hermitian, source is target, program.integers.tobytes()
        # The scratch array is taken for the call, so that calls from two of the user's threads do not share
        # it.
        scratch = self.__dict__.pop("_scratch", None)
        scratch = layout.aligned(self._scratch_size) if scratch is None else scratch
        banks = source.ravel(), target.ravel(), _NOTHING if trail is None else trail.bank.ravel(), scratch
        noted = _NOWHERE if observer is None else layout.diagonal_places(n_magnons)
        for done in range(0, len(sites), length):
            part = sites[done : done + length]
            rising, count = part[::direction], np.arange(done, done + len(part))
            listed = np.arange(rising.start, rising.stop)
            ket = _layer(self.ket, listed, direction)
            bra = ket if self.bra is self.ket else _layer(self.bra, listed, direction)
            bonds = start.bond + direction * (count + 1)
            closes = self._size * abs(bonds - (0 if trail is None else trail.first_bond))
            order = np.arange(len(part))[::direction].copy()
            run = Run(
                self.n_sites,
                start.bond + direction * done,
                direction,
                hermitian,
                order,
                *places(count),
                closes,
            )
            n_panels = 0 if trail is None else ket.pattern.n_tiles.max()
            sums, notes = (
                np.zeros((len(part), len(moves), n_panels), dtype=complex),
                np.empty((len(part), len(noted))),
            )
            work = partial(steps, run, program, ket, bra, banks, sums, (noted, notes), work_queue.counters())
            if amount := self._bytes_to_share(bonds):
                _governor.run(work, kind, amount)
            else:
                work(False)
            if trail is not None:
                values[count] = sums.sum(axis=2)
            if observer is not None:
                observer(rising, notes[::direction])
            progress.advance(len(part))
        self.__dict__["_scratch"] = scratch
        return values


def _keeps_hermitian(move: Move) -> bool:
    return move.bits == (1, 1) and not move.operator.imag.any()


def _layer(network: ScaledLambda, sites: Array, direction: int) -> Layer:
    pattern = layout.links(network.n_magnons, direction)
    stay = network.stays(sites, pattern.subsets)
    hop = network.hops(sites, pattern.link_subsets, pattern.link_magnons)
    return Layer(pattern, stay, hop, network.is_steady)


def _complex(rows: Array) -> Values:
    parts = rows.reshape(len(rows), -1, 2, SIDE)
    return (parts[:, :, 0] + 1j * parts[:, :, 1]).reshape(len(rows), -1)
