"""What a job records, and how it times and checks its work."""

import math
import platform
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

import bethe_mps as bm
from bethe_mps.runtime.threads import usable_cores

DELTA = 0.5
#: An exact peer that differs from the library by more than this has not done the same job.
AGREEMENT = 1e-10
CORES = usable_cores()

# Work is not repeated once it has taken this many seconds in all.
_ENOUGH_SECONDS = 3.0
_PACKAGES = ("numpy", "scipy", "numba", "quimb", "physics-tenpy", "quspin")


class DisagreementError(Exception):
    """A peer or a reference has another answer than the library."""


@dataclass(frozen=True)
class Row:
    """One line of the table.

    Attributes
    ----------
    measured
        The raw figures, for people.
    reached, unit
        The figure that is judged. `unit` follows it directly.
    at_least, at_most
        The target, if there is one.
    headline
        Whether the README repeats the row.
    """

    job: str
    measured: str
    reached: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    headline: bool = False

    @property
    def meets_target(self) -> bool | None:
        """None if there is no target."""
        if self.at_least is not None:
            return self.reached >= self.at_least
        return None if self.at_most is None else self.reached <= self.at_most


@dataclass(frozen=True)
class Result:
    """A job's rows, how they were measured and checked, and the points that are plotted."""

    rows: list[Row]
    method: str
    points: list[dict[str, Any]] = field(default_factory=list)


class Timed(NamedTuple):
    """The shortest wall time of some work, and what the work returned."""

    seconds: float
    answer: Any


def ground_state(n_sites: int, n_magnons: int) -> bm.BetheState:
    """A newly solved state, with nothing cached in it."""
    return bm.XXZChain(n_sites, DELTA).ground_state(n_magnons=n_magnons)


def zz_curve(n_sites: int, n_magnons: int) -> Any:
    """The standard job: solve for the ground state, and find ⟨Z_0 Z_r⟩ for every r."""
    return ground_state(n_sites, n_magnons).correlation("Z", "Z")


def best_time(work: Callable[[], Any], *, repeats: int = 5) -> Timed:
    """The best of several runs, or of fewer if they are long."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < _ENOUGH_SECONDS:
        answer = None  # Two answers at once would count towards the peak of memory.
        start = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - start)
    return Timed(min(times), answer)


def warm_time(work: Callable[[], Any]) -> Timed:
    """`best_time`, after a run that compiles or loads the kernels."""
    work()
    return best_time(work)


def best_peer_time(work: Callable[[], Any], *, repeats: int = 3) -> Timed:
    """`best_time` with BLAS and OpenMP on one core or on all, whichever is faster."""
    best = Timed(math.inf, None)
    for n_threads in sorted({1, CORES}):
        with threadpool_limits(n_threads):
            best = min(best, best_time(work, repeats=repeats), key=lambda timed: timed.seconds)
    return best


def require_agreement(ours: ArrayLike, theirs: ArrayLike, *, within: float = AGREEMENT) -> float:
    """The largest difference between two answers of one shape, which must not exceed `within`."""
    if np.shape(ours) != np.shape(theirs):
        raise DisagreementError(f"the answer's shape {np.shape(theirs)} differs from ours, {np.shape(ours)}")
    difference = float(np.abs(np.subtract(ours, theirs)).max())
    if not difference <= within:
        raise DisagreementError(f"the answer differs from ours by {difference:.1e}, more than {within:.0e}")
    return difference


def figure(value: float) -> str:
    """Three significant digits, with no exponent unless the value is tiny."""
    if 0 < abs(value) < 1e-3:
        return f"{value:.1e}"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 1000 else f"{rounded:g}"


def duration(seconds: float) -> str:
    """A time for people."""
    return f"{figure(1000 * seconds)} ms" if seconds < 0.9995 else f"{figure(seconds)} s"


def count(number: int) -> str:
    """An integer for people: large powers of ten are written as such."""
    exponent = round(math.log10(number))
    return f"10^{exponent}" if exponent > 3 and number == 10**exponent else str(number)


def size(n_sites: int, n_magnons: int) -> str:
    """The name of a sector."""
    return f"N = {count(n_sites)}, M = {n_magnons}"


def speedup(
    job: str, ours: float, theirs: float, *, at_least: float | None = None, headline: bool = False
) -> Row:
    """The row of a race against a peer."""
    measured = f"{duration(ours)} against {duration(theirs)}"
    return Row(job, measured, theirs / ours, "× faster", at_least=at_least, headline=headline)


def _processor() -> str:
    with suppress(OSError, KeyError):
        lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
        facts = {name.strip(): value.strip() for name, _, value in lines}
        return f"{facts['model name']} (family {facts['cpu family']}, model {facts['model']})"
    return platform.processor() or platform.machine()


def machine() -> str:
    """The hardware and the versions that the times depend on."""
    versions = [f"Python {platform.python_version()}"]
    for name in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions.append(f"{name} {version(name)}")
    return (
        f"{_processor()}, {CORES} cores, {psutil.virtual_memory().total / 1e9:.0f} GB, "
        f"{platform.system()} {platform.machine()}; {', '.join(versions)}"
    )
