"""The jobs that are timed. Each gives one row, at its full size or at a `quick` one that only tries it."""

from collections.abc import Callable
from typing import Any

import numpy as np

import bethe_mps as bm

from . import peers
from .harness import Row, best_peer_time, best_time, require_agreement


def _ground_state(n_sites: int, n_magnons: int) -> bm.BetheState:
    return bm.XXZChain(n_sites, 0.5).ground_state(n_magnons=n_magnons)


def _canonical_mps(n_sites: int, n_magnons: int, *, symmetric: bool) -> Any:
    return _ground_state(n_sites, n_magnons).to_quimb(tensor="canonical", symmetric=symmetric)


def zz_curve(*, quick: bool) -> Row:
    """The whole ⟨Z_0 Z_r⟩ of a ground state, against an environment sweep over its dense canonical MPS."""
    n_sites, n_magnons = (40, 5) if quick else (200, 10)
    small = (30, 4) if quick else (60, 6)
    difference = require_agreement(
        _ground_state(*small).correlation("Z", "Z"),
        peers.zz_curve(peers.site_arrays(_canonical_mps(*small, symmetric=False), range(small[0]))),
    )
    ours = best_time(lambda: _ground_state(n_sites, n_magnons).correlation("Z", "Z"))

    # The whole dense MPS would take gigabytes, so only the sites that are timed are made dense.
    mps = _canonical_mps(n_sites, n_magnons, symmetric=True)
    bulk = peers.site_arrays(mps, range(n_sites // 2, n_sites // 2 + 4))
    bond = len(bulk[0])
    # A step costs the same for any environment without subnormal numbers.
    environment = np.random.default_rng(0).normal(size=(bond, 2 * bond)).view(complex)
    step = best_peer_time(lambda: [peers.zz_step(environment, tensor) for tensor in bulk]) / len(bulk)
    bonds = np.array([1, *mps.bond_sizes(), 1], dtype=float)
    n_steps = (bonds[:-1] * bonds[1:] * (bonds[:-1] + bonds[1:])).sum() / (2 * bond**3)
    return Row(
        job=f"ZZ curve, N = {n_sites}, M = {n_magnons}, Δ = 0.5",
        ours=ours,
        peer=f"environment sweep, dense MPS of bond {bond}",
        theirs=step * n_steps,
        target=None if quick else 100,
        method=(
            "best of three, after compilation. Our time includes solving for the roots; the peer is given "
            f"the right-canonical MPS for free. The peer is timed on {len(bulk)} bulk sites and scaled by "
            f"operation count to the whole chain ({n_steps:.0f} bulk steps). Run whole at N = {small[0]}, "
            f"M = {small[1]}, it agrees with us to {difference:.0e}. Its BLAS runs on all cores or on "
            "one, whichever is faster."
        ),
    )


JOBS: dict[str, Callable[..., Row]] = {"zz-curve": zz_curve}
