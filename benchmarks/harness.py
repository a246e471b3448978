"""Timing, and the table of results."""

import math
import os
import platform
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_info, threadpool_limits

#: A peer that differs from the library by more than this has not done the same job.
AGREEMENT = 1e-10


@dataclass(frozen=True)
class Row:
    """One job done by the library and by a peer, with their times in seconds.

    Attributes
    ----------
    target
        The least acceptable ratio of the peer's time to ours, if there is one.
    method
        How the two were timed and compared.
    """

    job: str
    ours: float
    peer: str
    theirs: float
    target: float | None
    method: str

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours

    @property
    def meets_target(self) -> bool:
        return self.target is None or self.ratio >= self.target


def best_time(work: Callable[[], Any], *, repeats: int = 3) -> float:
    """The shortest wall time of several runs."""
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def best_peer_time(work: Callable[[], Any], *, repeats: int = 3) -> float:
    """`best_time` with BLAS on one core or on all, whichever is faster: threads slow small products down."""
    with threadpool_limits(1, user_api="blas"):
        single = best_time(work, repeats=repeats)
    return min(single, best_time(work, repeats=repeats))


def require_agreement(ours: ArrayLike, theirs: ArrayLike) -> float:
    """The largest difference between two answers, which must be within `AGREEMENT`."""
    difference = float(np.abs(np.subtract(ours, theirs)).max())
    if not difference <= AGREEMENT:
        raise AssertionError(f"the peer's answer differs from the library's by {difference:.1e}")
    return difference


def machine() -> str:
    """The hardware and the versions that the times depend on."""
    threads = max(
        (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1
    )
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "numba", "quimb"))
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, BLAS threads: {threads}; "
        f"Python {platform.python_version()}, {packages}"
    )


def table(rows: Iterable[Row]) -> str:
    """A Markdown table, followed by the method of each row."""
    lines = ["| job | bethe-mps | peer | peer's time | ratio | target |", "| --- " * 6 + "|"]
    methods = []
    for row in rows:
        target = "" if row.target is None else f"{row.target:g}×: {'met' if row.meets_target else 'MISSED'}"
        cells = (row.job, f"{row.ours:.3g} s", row.peer, f"{row.theirs:.3g} s", f"{row.ratio:.1f}×", target)
        lines.append(f"| {' | '.join(cells)} |")
        methods.append(f"- {row.job}: {row.method}")
    return "\n".join([*lines, "", *methods])
