"""Exact correlators at short distance on a half-filled ring."""

from functools import partial
from typing import Any

import numpy as np

import bethe_mps as bm

from .harness import Result, Row, duration, require_agreement, size, warm_time

# ⟨Z_0 Z_r⟩ of the infinite chain at Δ = 1 for r = 1 … 4, from the closed forms in ln 2 and ζ.
INFINITE_CHAIN = 4 * np.array([-0.1477157268533, 0.0606797699564, -0.0502486272572, 0.0346527769827])


def _curve(n_sites: int) -> Any:
    return bm.XXZChain(n_sites, 1.0).ground_state(n_sites // 2).correlation("Z", "Z", max_distance=4)[1:]


def half_filling(*, quick: bool) -> Result:
    """⟨Z_0 Z_r⟩ for r ≤ 4, from the chain's parameters."""
    n_sites = 40 if quick else 1000
    run = warm_time(partial(_curve, n_sites))
    extrapolated = (4 * run.answer - _curve(n_sites // 2)) / 3
    error = require_agreement(extrapolated, INFINITE_CHAIN, within=1 / n_sites**2)
    job = f"⟨Z_0 Z_r⟩ for r ≤ 4, {size(n_sites, n_sites // 2)}"
    return Result(
        [Row(job, duration(run.seconds), run.seconds, "s", at_most=10)],
        "The state is the ground state at Δ = 1, and the time includes solving for its roots. Extrapolated "
        f"in 1/N² from N = {n_sites // 2} and {n_sites}, the values are within {error:.0e} of the closed "
        "forms for the infinite chain.",
    )
