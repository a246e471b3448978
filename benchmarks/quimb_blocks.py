"""What the U(1) blocks save inside quimb, against the same calls on the dense MPS."""

from functools import partial
from typing import Any

import numpy as np

from .harness import Result, Row, best_peer_time, figure, ground_state, require_agreement, size, speedup

_DELTA_AFTER, _TIME_STEP = -0.5, 0.05


def _evolved(mps: Any, max_bond: int) -> Any:
    import quimb.tensor as qtn

    hamiltonian = qtn.ham_1d_heis(mps.L, j=(4.0, 4.0, 4.0 * _DELTA_AFTER))
    options = {"max_bond": max_bond, "cutoff": 0.0}
    evolution = qtn.TEBD(mps, hamiltonian, dt=_TIME_STEP, split_opts=options, progbar=False)
    evolution.step(order=2)
    return evolution.pt


def _compressed(mps: Any, max_bond: int) -> Any:
    mps = mps.copy()
    mps.compress(max_bond=max_bond, cutoff=0.0)
    return mps


def _megabytes(mps: Any) -> float:
    blocks = (a.blocks.values() if hasattr(a, "blocks") else [a] for a in mps.arrays)
    return sum(block.nbytes for site in blocks for block in site) / 1e6


def quimb_blocks(*, quick: bool) -> Result:
    """One step of TEBD, and `compress`, on both forms of the MPS."""
    n_sites, n_magnons = (10, 3) if quick else (32, 8)
    state, name, bond = ground_state(n_sites, n_magnons), size(n_sites, n_magnons), 2**n_magnons
    blocks, dense = state.to_quimb(), state.to_quimb(symmetric=False)
    _evolved(ground_state(4, 2).to_quimb(symmetric=False), 2)  # quimb compiles its SVD on the first call.
    rows, errors = [], []
    for label, work in (
        ("a step of TEBD", partial(_evolved, max_bond=bond)),
        ("`compress`", partial(_compressed, max_bond=bond // 2)),
    ):
        ours, theirs = (best_peer_time(partial(work, mps), repeats=2) for mps in (blocks, dense))
        weights = [
            np.pad(w := t.answer.schmidt_values(n_sites // 2), (0, bond - len(w))) for t in (ours, theirs)
        ]
        errors.append(require_agreement(*weights))
        rows.append(
            speedup(f"{name}, {label} in quimb, U(1) blocks against dense", ours.seconds, theirs.seconds)
        )
    small, large = _megabytes(blocks), _megabytes(dense)
    measured = f"{figure(small)} MB against {figure(large)} MB"
    rows.append(
        Row(f"{name}, the quimb MPS, U(1) blocks against dense", measured, large / small, "× smaller")
    )
    return Result(
        rows,
        f"The step is of second order, after a quench to Δ = {_DELTA_AFTER}, at a bond dimension of {bond}. "
        f"`compress` halves the bond dimension. Each form runs on one core or on all, whichever is faster, "
        f"and their Schmidt weights at the middle agree to {max(errors):.0e}.",
    )
