"""A measurement at every site, in a fixed number of sweeps and bounded memory.

The environments that travel with the operators need, at each site, the plain one from the other end, and
those are made in the opposite order. A short scan keeps them all. A long one keeps checkpoints and remakes
the environments between two of them: d levels of checkpoints hold about d · n^(1/d) environments and cost d
sweeps.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..runtime import memory, progress
from ..tensors.sectors import FEWER_MAGNONS
from .transfer import Environments, Move, Transfer, Values

# Beyond this size, writing environments to memory costs more than making them twice.
_KEEP_ALL_BYTES = 2**25
# However much memory is free, a scan takes another level rather than exceed both of these.
_MODEST_BYTES, _MODEST_COUNT = 24 * 10**8, 32


def spacings(n_steps: int, depth: int) -> list[int]:
    """The sites between the environments of each of `depth` levels: falling powers of two, the last 1."""
    n_bits = (n_steps - 1).bit_length()
    spans = {2 ** ((n_bits * level + depth // 2) // depth) for level in range(depth)}
    return sorted({span for span in spans if span < n_steps} | {1}, reverse=True)


def plan(n_steps: int, environment_bytes: int, moves: Sequence[Move]) -> list[int]:
    """The `spacings` with the fewest levels that fit in memory."""
    n_travelling = 3 if len(moves) == 1 else 5 * len({move.target for move in moves} - {None})
    budget = min(memory.available(), max(_MODEST_BYTES, _MODEST_COUNT * environment_bytes))
    first = 1 if n_steps * environment_bytes <= _KEEP_ALL_BYTES else 2
    for depth in range(first, n_steps.bit_length() + 2):
        spans = spacings(n_steps, depth)
        kept = sum(math.ceil(outer / inner) - 1 for outer, inner in pairwise([n_steps, *spans]))
        held = kept + n_travelling + 3
        if held * environment_bytes <= budget:
            break
    memory.require(held * environment_bytes, "contracting this curve", FEWER_MAGNONS)
    return spans


def scan(transfer: Transfer, start: Environments, stop: int, moves: Sequence[Move], task: str) -> Values:
    """values[site, move] for the sites from `start` up to bond `stop`, in the order of travel."""
    direction, n_steps = start.direction, abs(stop - start.bond)
    values = np.zeros((n_steps, len(moves)), dtype=complex)
    if not n_steps:
        return values
    spans = plan(n_steps, transfer.environment_bytes, moves)
    trail = None

    def descend(current: Environments, opposite: Environments, level: int) -> Environments:
        nonlocal trail
        if (span := spans[level]) == 1:
            trail = transfer.trail(opposite, current.bond + direction, [n_steps, *spans][-2], trail)
            done = abs(current.bond - start.bond)
            current, found = transfer.measure(current, opposite.bond, moves, trail)
            values[done : done + len(found)] = found
            return current
        # Checkpoints lie on multiples of the span, as the transfer's landmarks do.
        checkpoints, (low, high) = [opposite], sorted((current.bond, opposite.bond))
        for bond in range(low - low % span + span, high, span)[::-direction]:
            checkpoints.append(transfer.plain(-direction, bond, checkpoints[-1]))
        while checkpoints:
            current = descend(current, checkpoints.pop(), level + 1)
        return current

    beyond = transfer.n_sites - stop if direction > 0 else stop
    with progress.task(task, beyond + (len(spans) + 1) * n_steps):
        try:
            descend(start, transfer.plain(-direction, stop), 0)
        finally:
            trail = None  # `descend` refers to itself, so it outlives this call until a collection.
    return values
