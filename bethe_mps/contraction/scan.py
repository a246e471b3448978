"""A measurement at every site, in a fixed number of sweeps and bounded memory.

The environments that travel with the operators need, at each site, the plain one from the other end, and
those are made in the opposite order. A short scan keeps them all. A long one keeps checkpoints and remakes
the environments between two of them: d levels of checkpoints hold about d · n^(1/d) environments and cost d
sweeps.
"""

import math
from collections.abc import Sequence

import numpy as np

from .. import memory, progress
from ..tensors.sectors import FEWER_MAGNONS
from .transfer import Environments, Move, Transfer, Values

# Beyond this size, writing environments to memory costs more than making them twice.
_KEEP_ALL_BYTES = 2**26


def plan(n_steps: int, environment_bytes: int, n_travelling: int) -> list[int]:
    """For each level, the number of sites between its environments. The last is 1."""
    budget = memory.available() if n_steps * environment_bytes > 2**22 else math.inf
    held = math.inf
    for depth in range(1 if n_steps * environment_bytes <= _KEEP_ALL_BYTES else 2, n_steps.bit_length() + 2):
        width = max(2, math.ceil(n_steps ** (1 / depth) - 1e-9))
        spans = [width**level for level in reversed(range(depth)) if width**level < max(n_steps, 2)]
        held = math.ceil(n_steps / spans[0]) + (len(spans) - 1) * (width - 1) + 3 * n_travelling + 2
        if held * environment_bytes <= budget:
            break
    memory.require(held * environment_bytes, f"a scan over {n_steps} sites", FEWER_MAGNONS)
    return spans


def scan(transfer: Transfer, start: Environments, stop: int, moves: Sequence[Move], task: str) -> Values:
    """values[site, move] for the sites from `start` up to bond `stop`, in the order of travel."""
    direction, n_steps = start.direction, abs(stop - start.bond)
    values = np.zeros((n_steps, len(moves)), dtype=complex)
    if not n_steps:
        return values
    spans = plan(n_steps, transfer.environment_bytes, len({move.target for move in moves} - {None}))

    def descend(current: Environments, opposite: Environments, level: int) -> Environments:
        if spans[level] == 1:
            trail, done = transfer.trail(opposite, current.bond + direction), abs(current.bond - start.bond)
            current, found = transfer.measure(current, opposite.bond, moves, trail)
            values[done : done + len(found)] = found
            return current
        checkpoints = [opposite]
        for bond in range(current.bond, opposite.bond, direction * spans[level])[:0:-1]:
            checkpoints.append(transfer.carry(checkpoints[-1], bond))
        while checkpoints:
            current = descend(current, checkpoints.pop(), level + 1)
        return current

    beyond = transfer.n_sites - stop if direction > 0 else stop
    with progress.task(task, beyond + (len(spans) + 1) * n_steps):
        descend(start, transfer.plain(-direction, stop), 0)
    return values
