"""The Schmidt values of many bonds of a network, in a fixed number of QR sweeps and bounded memory.

Each bond needs the triangular factors of both its sides, which are made in opposite orders. As in `scan`,
those from the right are all kept if they fit, and are otherwise made again from checkpoints.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..runtime import memory
from ..tensors import canonical
from ..tensors.blocks import Block, Mirrored, Network
from ..tensors.canonical import Factors
from .scan import spacings

# However much memory is free, the pass takes another level rather than exceed both of these.
_MODEST_BYTES, _MODEST_COUNT = 2**28, 24


def _plan(n_cuts: int, n_magnons: int) -> list[int]:
    """The `spacings` with the fewest levels that fit in memory."""
    modest = max(_MODEST_BYTES, canonical.sweep_bytes(n_magnons, _MODEST_COUNT))
    for depth in range(1, n_cuts.bit_length() + 2):
        spans = spacings(n_cuts, depth)
        held = 1 + 2 * (n_cuts > 1)
        held += sum(math.ceil(outer / inner) - 1 for outer, inner in pairwise([n_cuts, *spans]))
        if canonical.sweep_bytes(n_magnons, held) <= min(modest, memory.available()):
            break
    canonical.require_sweep(n_magnons, held)
    return spans


def _on_bonds(network: Network, factors: Factors, origin: int, bonds: Sequence[int]) -> Iterator[Factors]:
    """The factors on some falling bonds, from those on the bond `origin`."""
    wanted = iter(bonds)
    bond = next(wanted)
    if bond == origin:
        yield factors
        bond = next(wanted, -1)
    steps = canonical.carried(network, factors, origin, bonds[-1])
    del factors
    for site, found in steps:
        if site == bond:
            yield found
            bond = next(wanted, -1)


def _rising(network: Network, cuts: Sequence[int], last: Factors, spans: list[int]) -> Iterator[Factors]:
    """The factors from the right on each cut in turn, given those on the last."""
    span = spans[0]
    marks = list(_on_bonds(network, last, cuts[-1], [cuts[-1], *cuts[span - 1 : -1 : span][::-1]]))
    for start in range(0, len(cuts), span):
        if span == 1:
            yield marks.pop()
        else:
            yield from _rising(network, cuts[start : start + span], marks.pop(), spans[1:])


def schmidt_values(network: Network, cuts: Sequence[int]) -> Iterator[Block]:
    """The normalised values on each of some rising bonds, largest first."""
    n_sites, spans = network.n_sites, _plan(len(cuts), network.n_magnons)
    rights = _rising(network, cuts, canonical.factors_at(network, cuts[-1]), spans)
    lefts = _on_bonds(Mirrored(network), canonical.end_factors(), n_sites, [n_sites - cut for cut in cuts])
    for _ in cuts:
        yield canonical.across(next(lefts), next(rights), network.n_magnons)
