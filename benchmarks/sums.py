"""Sums over states: the share of the sum rule that they reach, and the bounded curve against DMRG."""

import json
import sys
import time
from typing import Any, NamedTuple

import numpy as np

import bethe_mps as bm
from bethe_mps.dynamics.summation import bytes_per_state
from bethe_mps.runtime import memory

from . import probe, solvers
from .harness import Result, Row, best_time, duration, figure, require_agreement, size

_MOST_GIGABYTES = 4.0
_EXACT_DISTANCE = 4


class _Case(NamedTuple):
    n_sites: int
    n_magnons: int
    delta: float
    operators: str
    share: float
    time_limit: float

    @property
    def name(self) -> str:
        return f"S^{self.operators.lower()}, {size(self.n_sites, self.n_magnons)}, Δ = {self.delta:g}"


_TABLE = [
    _Case(100, 50, 1, "ZZ", 0.995, 600),
    *(_Case(100, 50, delta, pair, 0.99, 600) for delta in (0.5, 2) for pair in ("ZZ", "XX")),
    *(_Case(100, 25, delta, pair, 0.99, 600) for delta in (0.5, 1) for pair in ("ZZ", "XX")),
    _Case(200, 100, 1, "ZZ", 0.98, 1800),
]


def _summed(case: _Case, max_states: int | None = None) -> Any:
    """By default, as many states as half of the memory holds."""
    state = bm.XXZChain(case.n_sites, case.delta).ground_state(case.n_magnons)
    return bm.dynamical_structure_factor(
        state,
        operators=case.operators,
        tolerance=1 - case.share,
        max_states=max_states or memory.available() // 2 // bytes_per_state(state),
        max_contracted=0,
        time_limit=case.time_limit,
    )


def _warm_up() -> None:
    _summed(_Case(40, 20, 1, "ZZ", 0.9, 600), 1000)


def _in_new_process(case: _Case, max_states: int | None = None) -> dict[str, Any]:
    _warm_up()  # The new process then finds the kernels on disk.
    found = json.loads(probe.python("-m", __spec__.name, json.dumps([case, max_states])))
    print(f"\n  {case.name}: {found}", end=" ", file=sys.stderr, flush=True)
    return found


def _cost(found: dict[str, Any]) -> str:
    return f"{duration(found['seconds'])}, {found['n_poles']:,} poles, {figure(found['gigabytes'])} GB"


def sum_rules(*, quick: bool) -> Result:
    """Each structure factor until it has its share of the on-site sum rule, or its time is up."""
    cases = [_Case(40, 20, 1, "ZZ", 0.99, 10), _Case(60, 16, 0.5, "XX", 0.9, 10)] if quick else _TABLE
    results = {case: _in_new_process(case) for case in cases}
    rows = [
        Row(
            case.name,
            _cost(found),
            100 * found["share"],
            "% of the sum rule",
            at_least=100 * case.share,
            headline=case.delta == 1 and 2 * case.n_magnons == case.n_sites,
        )
        for case, found in results.items()
    ]
    job, peak = "the largest peak memory of these sums", max(each["gigabytes"] for each in results.values())
    return Result(
        [*rows, Row(job, "one run each", peak, " GB", at_most=_MOST_GIGABYTES)],
        "Each row runs once, in a new process, from solving the ground state until the poles carry the "
        "share of the on-site sum rule that it asks for, or until its time is up: ten minutes at N = 100, "
        "and thirty at N = 200. The memory is the peak resident set. The library's self-checks refuse a sum "
        "that exceeds the sum rule of the weight or of the first moment.",
    )


def two_spinons(*, quick: bool) -> Result:
    """Every state with two holes in the sea of the Heisenberg ring."""
    n_sites = 40 if quick else 500
    case, half = _Case(n_sites, n_sites // 2, 1, "XX", 1, 1800), n_sites // 2
    # Two holes lie among N/2 + 1 places. No pair of them has q = 0, so every one has weight.
    expected = (half + 1) * half // 2
    # Only one of each mirror pair is solved, but other states fill up the first and the last batches.
    n_tries = expected * 3 // 4 + 1000
    found = _in_new_process(case, n_tries)
    return Result(
        [
            Row(
                f"{case.name}, two-spinon poles",
                _cost(found),
                100 * found["n_real"] / expected,
                "% of them",
                100,
            ),
            Row(
                f"{case.name}, peak memory",
                duration(found["seconds"]),
                found["gigabytes"],
                " GB",
                None,
                _MOST_GIGABYTES,
            ),
        ],
        f"A new process tries {n_tries:,} states with no tolerance. It finds {found['n_real']:,} poles with "
        f"real roots, of the {expected:,} two-spinon states. They carry "
        f"{found['real_share']:.2%} of the sum rule, and all the poles found carry {found['share']:.2%}.",
    )


def bounded(*, quick: bool) -> Result:
    """The Heisenberg ring's curve with its bound, against what DMRG reaches in a set time."""
    # The sites, our tolerance, DMRG's bond and seconds, and the seconds of the reference.
    sizes = [(32, 1e-2, 32, 2, 3)] if quick else [(64, 1e-2, 256, 30, 15), (200, 2e-2, 128, 60, 70)]
    rows, notes = [], []
    _warm_up()
    for n_sites, tolerance, bond, seconds, reference_seconds in sizes:
        chain, half = bm.XXZChain(n_sites, 1.0), n_sites // 2
        state = chain.ground_state(half)
        near = state.correlation("Z", "Z", max_distance=_EXACT_DISTANCE)
        ours = best_time(
            lambda chain=chain, half=half, tolerance=tolerance: bm.bounded_correlation(
                chain.ground_state(half), "Z", "Z", tolerance=tolerance, time_limit=20 if quick else 900
            ),
            repeats=1,
        )
        long_sum = _summed(_Case(n_sites, half, 1, "ZZ", 1 - 1e-6, reference_seconds))
        reference = np.concatenate([near, long_sum.correlation([0])[0, len(near) : half + 1].real])
        bound = float(ours.answer.errors.max())
        within = bound + long_sum.missing_weight
        our_error = require_agreement(ours.answer.values[: half + 1], reference, within=within)
        run = solvers.dmrg(
            n_sites,
            half,
            1.0,
            exact=state.energy,
            tolerance=1e-8,
            try_threads=False,
            max_bond=bond,
            time_limit=seconds,
        )
        their_errors, name = abs(run.curve[: half + 1] - reference), f"{size(n_sites, half)}, Δ = 1"
        rows += [
            Row(f"{name}, error of a curve bounded by {bound:.2g}", duration(ours.seconds), our_error, ""),
            Row(f"{name}, error of DMRG at bond {run.bond}", duration(run.seconds), their_errors.max(), ""),
        ]
        notes.append(
            f"At N = {n_sites} the reference lacks {long_sum.missing_weight:.1e} of the weight. DMRG makes "
            f"{run.n_sweeps} sweeps, and for r ≤ 4 it is off by {their_errors[: len(near)].max():.1e}."
        )
    return Result(
        rows,
        "The error is the largest difference in ⟨Z_0 Z_r⟩ from a reference, which is exact for r ≤ 4 and a "
        "longer sum beyond. The weight that the reference lacks bounds its own error, so a difference below "
        "that weight is an estimate. DMRG runs as for `dmrg`, on one BLAS thread, with its bond and its time "
        f"limited. {' '.join(notes)}",
    )


def main() -> None:
    case, max_states = json.loads(sys.argv[1])
    _warm_up()
    start = time.perf_counter()
    result = _summed(_Case(*case), max_states)
    is_real = ~result.is_bound & (result.q_indices != 0)
    found = {
        "seconds": time.perf_counter() - start,
        "gigabytes": probe.peak_bytes() / 1e9,
        "share": result.total_coverage,
        "n_poles": len(result.weights),
        "n_real": int(is_real.sum()),
        "real_share": result.weights[is_real].sum() / result.total_weight,
        "stopped_by": result.stopped_by,
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main()
