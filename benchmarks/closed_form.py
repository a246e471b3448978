"""Whole curves in closed form: against our own sweep, against N, and on two cores."""

import os
from functools import partial
from unittest import mock

from bethe_mps.state import contraction_of

from . import probe
from .harness import (
    Result,
    Row,
    best_time,
    count,
    duration,
    ground_state,
    require_agreement,
    size,
    speedup,
    warm_time,
    zz_curve,
)


def closed_form(*, quick: bool) -> Result:
    """The curves of twelve magnons, and the largest job."""
    n_sites, n_magnons, long, most = (600, 9, 10**4, 10) if quick else (1000, 12, 10**6, 16)
    name, half, rows, errors = size(n_sites, n_magnons), n_sites // 2, [], []
    contraction_of(ground_state(40, 9)).pairs("hopping", 0, 20)
    for label, pair, operators in (("ZZ", "density", "NN"), ("XX", "hopping", "+-")):
        ours = warm_time(lambda both=operators: ground_state(n_sites, n_magnons).correlation(*both))
        swept = best_time(
            lambda pair=pair: contraction_of(ground_state(n_sites, n_magnons)).pairs(pair, 0, half), repeats=1
        )
        errors.append(require_agreement(ours.answer[1 : half + 1], swept.answer))
        job = f"{name}, {label} in closed form, against our sweep"
        rows.append(speedup(job, ours.seconds, swept.seconds, at_least=15))
    short, longer = (best_time(partial(zz_curve, n, n_magnons)).seconds for n in (n_sites, long))
    job = f"{size(long, n_magnons)}, against N = {count(n_sites)}"
    measured = f"{duration(longer)} against {duration(short)}"
    rows.append(Row(job, measured, longer / short, "× the time", at_most=3, headline=True))
    with mock.patch.dict(os.environ, BETHE_MPS_THREADS="1"):
        alone = best_time(partial(zz_curve, n_sites, n_magnons)).seconds
    rows.append(speedup(f"{name}, in closed form, two cores against one", short, alone, at_least=1.7))
    cost = probe.cost(n_sites, most)
    job = f"{size(n_sites, most)}, peak memory"
    rows.append(Row(job, f"in {duration(cost.seconds)}", cost.gigabytes, " GB", at_most=1, headline=True))
    return Result(
        rows,
        "The sweep also solves for the state, and covers half of the ring. Its ⟨n_0 n_r⟩ and ⟨σ⁺_0 σ⁻_r⟩ "
        f"agree with the closed form to {max(errors):.0e}. The largest job is measured as for `memory`, and "
        f"meets the sum rule within {cost.error:.0e}.",
    )
