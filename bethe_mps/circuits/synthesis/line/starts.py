"""The circuits that a search starts from."""

import cmath
import math

import numpy as np

from ..sequences import Array, adjoint
from .plan import Plan, Reals, gate_entries


def _nearly_pure_mode(rows: Array, error: float) -> tuple[Array, bool]:
    """A mode on as few of the first rows as leave it within `error` of empty or full, and if it is full."""
    for size in range(1, len(rows) + 1):
        values, vectors = np.linalg.eigh(rows[:size] @ adjoint(rows[:size]))
        if min(values[0], 1 - values[-1]) <= error:
            break
    is_full = bool(1 - values[-1] < values[0])
    return vectors[:, -1 if is_full else 0].copy(), is_full


def determinant_plan(orbitals: Array, error: float) -> Plan:
    """Matchgates for a Slater determinant, which lose about `error` of the fidelity on each site.

    They are found backwards, from both ends in turn: rotations bring a mode that is nearly empty or full to
    the end site, which is then left alone (Fishman and White). With no error these are the M(N − M) gates of
    the paper's staircase, folded so that the magnons start in the middle.
    """
    matrix, (n_sites, n_left) = orbitals.copy(), orbitals.shape
    sites, filled, bonds, angles = range(n_sites), [], [], []
    while 0 < n_left < len(sites):
        block = list(sites[: min(n_left, len(sites) - n_left) + 1])
        mode, is_full = _nearly_pure_mode(matrix[block], error)
        for k in reversed(range(1, len(mode))):
            kept, moved = mode[k - 1 : k + 1]
            turn = cmath.phase(moved) - cmath.phase(kept) - math.pi / 2
            is_leftwards = block[k] > block[k - 1]
            hop = cmath.rect(math.atan2(abs(moved), abs(kept)), -turn if is_leftwards else turn)
            angles.append((hop.real, hop.imag, 0.0))
            bonds.append(left := min(block[k - 1 : k + 1]))
            inverse = adjoint(gate_entries(np.array(angles[-1:]), 0.0)[0, :4].reshape(2, 2))
            matrix[[left + 1, left]] = inverse @ matrix[[left + 1, left]]
            mode[k - 1] = cmath.rect(math.hypot(abs(kept), abs(moved)), cmath.phase(kept))
        if is_full:
            filled.append(sites[0])
            n_left -= 1
        sites = sites[:0:-1]
    return Plan(
        n_sites,
        tuple(sorted([*filled, *sites] if n_left else filled)),
        np.array(bonds[::-1], dtype=np.int64),
        np.array(angles[::-1]).reshape(-1, 3),
        np.zeros(len(bonds), dtype=bool),
    )


def brick_wall(densities: Reals, n_layers: int, interacts: bool, rng: np.random.Generator) -> Plan:
    """Layers of weak random gates, after magnons that are spread as the state's `densities` are."""
    n_sites, n_magnons = len(densities), round(densities.sum())
    offset = rng.uniform(0.3, 0.7)
    filled = np.flatnonzero(np.diff(np.floor(np.cumsum([offset, *np.clip(densities, 0, 1)]))))
    if len(filled) != n_magnons:
        filled = np.sort(np.argsort(-densities)[:n_magnons])
    bonds = np.concatenate([np.arange(layer % 2, n_sites - 1, 2) for layer in range(n_layers)])
    angles = rng.normal(scale=0.2, size=(len(bonds), 3)) * [1, 1, interacts]
    plan = Plan(n_sites, tuple(filled.tolist()), bonds, angles, np.full(len(bonds), interacts))
    return plan.taken(np.flatnonzero(plan.costs))
