"""The library against the machine: bandwidth, cores, memory, and growth with N and M."""

import math
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from statistics import fmean
from subprocess import PIPE, Popen
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import bethe_mps as bm
from bethe_mps.contraction.transfer import LEFTWARDS, RIGHTWARDS
from bethe_mps.state import contraction_of

from . import probe, reference, solvers
from .harness import (
    CORES,
    DELTA,
    Result,
    Row,
    Timed,
    best_time,
    count,
    duration,
    figure,
    ground_state,
    require_agreement,
    size,
    warm_time,
    zz_curve,
)


def _copy_seconds(n_entries: int) -> float:
    """A copy between two complex arrays that are in memory already, whole or shared among the cores."""
    source, target = np.ones((2, n_entries), dtype=complex)
    parts = np.array_split(target, CORES), np.array_split(source, CORES)
    with ThreadPoolExecutor(CORES) as pool:
        shared = best_time(lambda: list(pool.map(np.copyto, *parts)), repeats=20)
    return min(shared.seconds, best_time(lambda: np.copyto(target, source), repeats=20).seconds)


def step(*, quick: bool) -> Result:
    """One transfer step, against a copy of the environment."""
    n_magnons, n_steps = (6, 8) if quick else (12, 32)
    n_sites, stop = 2 * n_magnons + n_steps, n_magnons + n_steps
    transfer, norm_squared = ground_state(n_sites, n_magnons)._engine.double_layer
    start = transfer.plain(RIGHTWARDS, n_magnons)
    carried = warm_time(lambda: transfer.carry(start, stop))
    closed = transfer.close(carried.answer, transfer.plain(LEFTWARDS, stop))
    error = require_agreement([[1]], closed / norm_squared)
    n_entries = math.comb(2 * n_magnons, n_magnons)
    ours, copy = carried.seconds / n_steps, _copy_seconds(n_entries)
    job = f"one transfer step at M = {n_magnons}, against copying the environment"
    return Result(
        [Row(job, f"{duration(ours)} against {duration(copy)}", ours / copy, "× the time", at_most=5)],
        f"The mean of {n_steps} steps in the bulk, where every sector is live, making their tensors "
        f"included. The environment that they give closes to the norm within {error:.0e}. The copy is of "
        f"16 C(2M, M) bytes, {figure(16e-6 * n_entries)} MB, into a target that is in memory already.",
    )


def _swept_curve(n_sites: int, n_magnons: int) -> Any:
    """Solve for the ground state, and find ⟨n_0 n_r⟩ as far as half way by the sweep."""
    return contraction_of(ground_state(n_sites, n_magnons)).pairs("density", 0, n_sites // 2)


def _on_threads(n_threads: int, work: Callable[[], Timed]) -> Timed:
    with mock.patch.dict(os.environ, BETHE_MPS_THREADS=str(n_threads)), threadpool_limits(n_threads):
        return work()


@contextmanager
def _busy_processes(number: int) -> Iterator[None]:
    """Each spins for as long as this process lives, or until the block ends."""
    script = f"import os\nprint(flush=True)\nwhile os.getppid() == {os.getpid()}: sum(range(10**5))"
    with ExitStack() as stack:
        for _ in range(number):
            process = stack.enter_context(Popen([sys.executable, "-c", script], stdout=PIPE))
            stack.callback(process.kill)
            assert process.stdout is not None
            process.stdout.readline()
        yield


def threads(*, quick: bool) -> Result:
    """The sweep on two threads against one, with two cores free and with only one."""
    rows, errors, n_turns = [], [], 2 if quick else 7
    for sector in [(30, 9)] if quick else [(200, 10), (64, 12)]:
        work = partial(_swept_curve, *sector)
        _swept_curve(2 * sector[1] + 2, sector[1])
        one, two = (_on_threads(n, partial(best_time, work)) for n in (1, 2))
        errors.append(require_agreement(one.answer, two.answer))
        measured = f"{duration(two.seconds)} against {duration(one.seconds)}"
        job = f"{size(*sector)}, the sweep on two cores against one"
        rows.append(Row(job, measured, one.seconds / two.seconds, "× faster", at_least=1.6))

        with _busy_processes(max(1, CORES - 1)):
            turns = [_on_threads(n, partial(best_time, work, repeats=1)) for n in (1, 2) * n_turns]
        errors += [require_agreement(one.answer, turn.answer) for turn in turns]
        alone, shared = (fmean(turn.seconds for turn in turns[first::2]) for first in (0, 1))
        job = f"{size(*sector)}, two threads against one beside a busy process"
        measured = f"{duration(shared)} against {duration(alone)}"
        rows.append(Row(job, measured, shared / alone, "× the time", at_most=1.2))
    return Result(
        rows,
        "The job is ⟨n_0 n_r⟩ up to r = N/2 by the sweep, and `BETHE_MPS_THREADS` is 2, or 1. For the busy "
        "rows, other processes spin on every core but one, and each time is the mean of "
        f"{n_turns} runs, taken in turns. The curves differ by {max(errors):.0g}.",
    )


def memory(*, quick: bool) -> Result:
    """The peak memory of the largest jobs, and the growth of the time with N."""
    limits = {(10**4, 4): 1} if quick else {(1000, 12): 3, (64, 14): 12, (10**6, 4): 1}
    costs = [probe.cost(*sector) for sector in limits]
    rows = [
        Row(
            f"{size(*cost[:2])}, peak memory",
            f"in {duration(cost.seconds)}",
            cost.gigabytes,
            " GB",
            at_most=limit,
            headline=True,
        )
        for cost, limit in zip(costs, limits.values(), strict=True)
    ]
    long = costs[-1]
    short = probe.cost(long.n_sites // 10, long.n_magnons)
    job = f"{size(*long[:2])}, against N = {count(short.n_sites)}"
    measured = f"{duration(long.seconds)} against {duration(short.seconds)}"
    return Result(
        [*rows, Row(job, measured, long.seconds / short.seconds, "× the time", at_most=12)],
        "Each size runs in a new process. The memory is its peak resident set, Python and the libraries "
        "included. Each curve meets the sum rule Σ_r ⟨Z_0 Z_r⟩ / N = (1 − 2M/N)² within "
        f"{max(cost.error for cost in costs):.0e}.",
    )


def expectation(*, quick: bool) -> Result:
    """One expectation value on ever longer rings."""
    n_magnons, powers = (2, range(2, 5)) if quick else (5, range(3, 10))
    first, middle, last = (10 ** powers[k] for k in (0, len(powers) // 2, -1))

    def work(n_sites: int) -> complex:
        return ground_state(n_sites, n_magnons).expectation({0: "N", n_sites // 3: "N"})

    runs = {10**power: warm_time(partial(work, 10**power)) for power in powers}
    errors = {}
    for n_sites in (first, middle, last):
        momenta = ground_state(n_sites, n_magnons).momenta.tolist()
        exact = reference.expectation(n_sites, DELTA, momenta, {0: "N", n_sites // 3: "N"})
        errors[n_sites] = max(2.0**-53, require_agreement(runs[n_sites].answer / exact, 1, within=1e-6))
    job, long, short = f"one `expectation`, {size(last, n_magnons)}", runs[last], runs[middle]
    measured = f"{duration(long.seconds)} against {duration(short.seconds)}"
    return Result(
        [
            Row(
                f"{job}, against N = {count(middle)}",
                measured,
                long.seconds / short.seconds,
                "× the time",
                at_most=2,
            ),
            Row(
                f"{job}, relative error",
                f"in {duration(long.seconds)}",
                errors[last],
                "",
                at_most=1e-6,
                headline=True,
            ),
        ],
        "The value is ⟨n_0 n_r⟩ at r = N/3, which is of the order of 1/N². A cost in log N gives a ratio of "
        f"{math.log(last, middle):.2g}, and one in N gives {last // middle}. The reference polishes the "
        "roots and squares the transfer matrix in mpmath with 50 digits, and shares no code with the "
        f"library. The largest relative error at N = {', '.join(map(count, errors))} is "
        f"{max(errors.values()):.0e}. No error is given as less than the rounding of a double.",
        [{"n_sites": n, "n_magnons": n_magnons, "seconds": run.seconds} for n, run in runs.items()],
    )


def cold(*, quick: bool) -> Result:
    """What the first call costs."""
    sector = (20, 4) if quick else (100, 6)
    zz_curve(*sector)
    times = {"kernels cached on disk": probe.process_seconds(*sector)}
    if not quick:
        with tempfile.TemporaryDirectory() as empty:
            times["kernels not yet compiled"] = probe.process_seconds(*sector, NUMBA_CACHE_DIR=empty)
    return Result(
        [
            Row(f"{size(*sector)}, a whole script, {how}", "one run", time, " s")
            for how, time in times.items()
        ],
        "The time from starting Python to its exit. The kernels are compiled once for an installation.",
    )


def against_sites(*, quick: bool) -> Result:
    """Time and memory against N."""
    powers = {4: (3, 4)} if quick else {4: (2, 3, 4, 5, 6), 8: (2, 3, 4)}
    points = [probe.cost(10**power, m)._asdict() for m in powers for power in powers[m]]
    return Result([], "Each point is a new process, measured and checked as for `memory`.", points)


def against_magnons(*, quick: bool) -> Result:
    """Time and memory against M."""
    points = [probe.cost(64, m)._asdict() for m in ((4, 8) if quick else (2, 4, 6, 8, 10, 12, 14))]
    return Result([], "Each point is a new process, measured and checked as for `memory`.", points)


def crossover(*, quick: bool) -> Result:
    """The curve against DMRG of modest accuracy, up to half filling."""
    n_sites, fillings = (12, (3, 6)) if quick else (32, (4, 8, 10, 12, 14, 16))
    tolerance, budget, errors = 1e-4, "12 GB", []
    points: list[dict[str, Any]] = []
    zz_curve(40, 9)
    for n_magnons in fillings:
        exact = ground_state(n_sites, n_magnons).energy
        run = solvers.dmrg(n_sites, n_magnons, DELTA, exact=exact, tolerance=tolerance, try_threads=False)
        try:
            with bm.memory_limit(budget):
                seconds, curve = best_time(partial(zz_curve, n_sites, n_magnons), repeats=3)
            errors.append(require_agreement(curve, run.curve, within=math.sqrt(tolerance)))
        except bm.TooLargeError:
            seconds = None
        points.append({"n_sites": n_sites, "n_magnons": n_magnons, "seconds": seconds, "dmrg": run.seconds})
    last = [point for point in points if point["seconds"] is not None][-1]
    job = f"{size(n_sites, last['n_magnons'])}, against DMRG converged to 1e-4"
    measured = f"{duration(last['seconds'])} against {duration(last['dmrg'])}"
    return Result(
        [Row(job, measured, last["seconds"] / last["dmrg"], "× the time")],
        "DMRG runs as for `dmrg`, on one BLAS thread, but stops within 1e-4 of the exact energy. Its curves "
        f"agree with ours to {max(errors):.0e}, where ours fit in a budget of {budget}.",
        points,
    )
