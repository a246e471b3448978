"""The sparse transfer step, compiled.

One move adds  c₀ Λ⁰ E Λ⁰† + c₁ Λ^i E Λ^i'†  to its target. The second term takes two passes over a block.
Each multiplies by a sparse tensor from the left, by gathering rows, and takes the adjoint tile by tile:

    W = (Λ^i E)†,        E' = (Λ^i' W)†.

The first term is a scaling, done as the second pass writes. Of a Hermitian E' one triangle is computed, and
mirrored. A magnon's removal lowers a subset's number, so that triangle needs little more than one of W.
Sectors are taken in an order that lets the target be the source. A step costs O(M · C(2M, M)) and has no
matrix product.
"""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ...runtime.jit import compiled_in_place, inlined
from . import tiles
from .layout import Links
from .tiles import SIDE, TILE
from .work_queue import DRAWN, FINISHED, increment, wait_for

Array = NDArray[Any]

# A thread's task is about this many tiles.
_TASK_TILES = 64
# Blocks of fewer tiles stay in the cache, and fetching ahead only costs instructions.
_PREFETCH_FROM_TILES = 1500


class Layer(NamedTuple):
    """The ket or the bra on a run of sites: stay[site, padded state] and hop[site, link].

    In a steady layer, every stay that counts is 1.
    """

    pattern: Links
    stay: Array
    hop: Array
    is_steady: bool


class Program(NamedTuple):
    """The moves, each a row of every array.

    Attributes
    ----------
    integers
        The source's charge, the ket's and the bra's bit, whether the target is written (1) or added to (2) or
        neither (0), and whether the move is measured.
    factors
        c₀ and c₁.
    sources, targets, closers
        Where each block starts, from the start of a bond's environments or of the one that closes them.
    """

    integers: Array
    factors: Array
    sources: Array
    targets: Array
    closers: Array


class Run(NamedTuple):
    """A run of sites.

    Attributes
    ----------
    sites
        For each step, its row in the layers.
    reads, writes, closes
        For each step, where the environments before it, those after it, and the closing one start.
    """

    n_sites: int
    first_bond: int
    direction: int
    is_hermitian: bool
    sites: Array
    reads: Array
    writes: Array
    closes: Array


@inlined
def live_sectors(n_sites: int, ket_magnons: int, bra_magnons: int, bond: int, charge: int) -> tuple[int, int]:
    """The first and the last of the ket's sectors for which both ends of the chain can reach a block."""
    low = max(0, ket_magnons - bond, charge, bra_magnons - bond + charge)
    return low, min(ket_magnons, n_sites - bond, bra_magnons + charge, n_sites - bond + charge)


@inlined
def _applied(layer: Any, site: int, bit: int, array: Array, panel: int, tile: int) -> Any:
    """One tile of Λ^bit times a panel."""
    links, first_link, n_terms, stay, first_stay, hop, _ = layer
    if not bit:
        return tiles.scale_rows(tiles.load(array, panel + TILE * tile), stay, first_stay + SIDE * tile)
    return tiles.gather(array, panel, links, first_link + SIDE * tile * n_terms, n_terms, hop, site)


@inlined
def _sector(layer: Layer, site: int, r: int) -> Any:
    pattern = layer.pattern
    first_stay = site * layer.stay.shape[1] + pattern.first_row[r]
    return (
        pattern.rows,
        pattern.first_link[r],
        pattern.n_terms[r],
        layer.stay,
        first_stay,
        layer.hop,
        pattern.n_tiles[r],
    )


@compiled_in_place
def steps(
    run: Run,
    program: Program,
    ket: Layer,
    bra: Layer,
    banks: tuple[Array, Array, Array, Array],
    sums: Array,
    diagonals: tuple[Array, Array],
    counters: Array,
    shared: bool,
) -> None:
    """Take a run of steps.

    Any number of threads may make this call at once, with `shared` and the same arguments.

    `banks` hold the sources, the targets, the closing environments and W. What measured moves find is added
    to sums[step, move, panel], so that the order of the final sum does not depend on the threads. `diagonals`
    is a list of places in the source, perhaps empty, and a table in which to note what they hold before each
    step.
    """
    (source, target, closer, scratch), (places, notes), integers = banks, diagonals, program.integers
    ket_magnons, bra_magnons = len(ket.pattern.n_tiles) - 1, len(bra.pattern.n_tiles) - 1
    ticket, first_ticket = increment(counters, DRAWN), 0
    for step in range(len(run.sites)):
        site, bond = run.sites[step], run.first_bond + step * run.direction
        ket_site, bra_site = site * ket.hop.shape[1], site * bra.hop.shape[1]
        if len(places):
            if ticket == first_ticket:
                wait_for(counters, FINISHED, first_ticket * shared)
                for index in range(len(places)):
                    notes[step, index] = source[run.reads[step] + places[index]]
                ticket = _next_ticket(counters, ticket, shared)
            first_ticket += 1
        for move in range(len(integers)):
            charge, ket_bit, bra_bit = integers[move, 0], integers[move, 1], integers[move, 2]
            writing, measured = integers[move, 3], integers[move, 4]
            stay_factor, hop_factor = program.factors[move, 0], program.factors[move, 1]
            after = charge - run.direction * (ket_bit - bra_bit)
            was_low, was_high = live_sectors(run.n_sites, ket_magnons, bra_magnons, bond, charge)
            low, high = live_sectors(run.n_sites, ket_magnons, bra_magnons, bond + run.direction, after)
            for count in range(high - low + 1):
                r = low + count if run.direction > 0 else high - count
                origin = r + run.direction * ket_bit
                stays = stay_factor != 0 and was_low <= r <= was_high
                hops = (hop_factor != 0 or measured != 0) and was_low <= origin <= was_high
                kets, bras = _sector(ket, site, r), _sector(bra, site, r - after)
                n_kets, n_bras = kets[-1], bras[-1]
                old_kets = ket.pattern.n_tiles[origin] if hops else 0
                old_bras = bra.pattern.n_tiles[origin - charge] if hops else 0
                is_large = n_kets * n_bras > _PREFETCH_FROM_TILES
                horizons, first_tile = ket.pattern.horizons, ket.pattern.first_row[r] // SIDE

                span = 1 + _TASK_TILES // n_kets
                last_ticket = first_ticket + (old_bras + span - 1) // span
                while ticket < last_ticket:
                    wait_for(counters, FINISHED, first_ticket * shared)
                    block = run.reads[step] + program.sources[move, origin]
                    first = (ticket - first_ticket) * span
                    for panel in range(first, min(first + span, old_bras)):
                        rows = block + TILE * old_kets * panel
                        for k in range(n_kets):
                            if run.is_hermitian and run.direction * (panel - horizons[first_tile + k]) < 0:
                                continue
                            at = TILE * (k * old_bras + panel)
                            if is_large:
                                tiles.prefetch(source, rows + TILE * (old_kets + k))
                                tiles.prefetch(scratch, at + TILE * old_bras)
                            tiles.store(
                                scratch, at, tiles.adjoint(_applied(kets, ket_site, ket_bit, source, rows, k))
                            )
                    ticket = _next_ticket(counters, ticket, shared)
                first_ticket = last_ticket

                read = run.reads[step] + program.sources[move, r]
                write = run.writes[step] + program.targets[move, r]
                close = run.closes[step] + program.closers[move, r]
                span, stride = 1 + _TASK_TILES // n_bras, TILE if run.is_hermitian else TILE * n_kets
                last_ticket = first_ticket + (n_kets + span - 1) // span
                while ticket < last_ticket:
                    wait_for(counters, FINISHED, first_ticket * shared)
                    first = (ticket - first_ticket) * span
                    for k in range(first, min(first + span, n_kets)):
                        found, rows = 0j, TILE * old_bras * k
                        begin = k if run.is_hermitian and run.direction > 0 else 0
                        for b in range(begin, k + 1 if run.is_hermitian and run.direction < 0 else n_bras):
                            is_mirrored = run.is_hermitian and b != k
                            mirror = write + TILE * (b * n_bras + k)
                            at = stride * b + TILE * k * (n_bras if run.is_hermitian else 1)
                            if is_large:
                                tiles.prefetch(target, write + at + 2 * stride)
                                tiles.prefetch(scratch, rows + TILE * (old_bras + b))
                                if is_mirrored:
                                    tiles.prefetch(target, mirror + TILE * n_bras)
                            tile = tiles.zero()
                            if hops:
                                tile = _applied(bras, bra_site, bra_bit, scratch, rows, b)
                                if not run.is_hermitian:
                                    tile = tiles.adjoint(tile)
                                if measured:
                                    tiles.prefetch(closer, close + at + 2 * stride)
                                    term = tiles.dot(tile, tiles.load(closer, close + at))
                                    found += 2 * term.real if is_mirrored else term
                                if hop_factor != 1:
                                    tile = tiles.add_scaled(tiles.zero(), hop_factor, tile)
                            if stays:
                                kept = tiles.load(source, read + at)
                                if not (ket.is_steady and bra.is_steady):
                                    row, column = (b, k) if run.is_hermitian else (k, b)
                                    kept = tiles.scale_rows(kept, ket.stay, kets[4] + SIDE * row)
                                    kept = tiles.scale_columns(kept, bra.stay, bras[4] + SIDE * column)
                                if stay_factor == 1:
                                    tile = tiles.add(tile, kept)
                                else:
                                    tile = tiles.add_scaled(tile, stay_factor, kept)
                            if writing == 2:
                                tile = tiles.add(tile, tiles.load(target, write + at))
                            if writing:
                                tiles.store(target, write + at, tile)
                                if is_mirrored:
                                    tiles.store(target, mirror, tiles.adjoint(tile))
                        if measured:
                            sums[step, move, k] += found
                    ticket = _next_ticket(counters, ticket, shared)
                first_ticket = last_ticket
    wait_for(counters, FINISHED, first_ticket * shared)


@inlined
def _next_ticket(counters: Array, ticket: int, shared: bool) -> int:
    if not shared:
        return ticket + 1
    increment(counters, FINISHED)
    return increment(counters, DRAWN)
