"""The standard job in a process of its own, whose peak memory is then that of the job."""

import json
import os
import resource
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .harness import best_time, require_agreement, zz_curve

_ROOT = Path(__file__).parents[1]


class Cost(NamedTuple):
    """The job's time, the process's peak resident memory, and the error of the curve's sum rule."""

    n_sites: int
    n_magnons: int
    seconds: float
    gigabytes: float
    error: float


def python(*arguments: object, **variables: str) -> str:
    """What a new Python process prints."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, cwd=_ROOT, env=os.environ | variables, text=True)


def _warm_up(n_magnons: int) -> None:
    zz_curve(40, min(n_magnons, 8))
    zz_curve(600, min(n_magnons, 9))


@cache
def cost(n_sites: int, n_magnons: int) -> Cost:
    """Run the job in a new process, once for each size. The mean of its curve must be (1 − 2M/N)²."""
    _warm_up(n_magnons)  # The new process then finds the kernels on disk, and needs no compiler.
    seconds, peak, mean = json.loads(python("-m", __spec__.name, n_sites, n_magnons))
    error = require_agreement(mean, (1 - 2 * n_magnons / n_sites) ** 2)
    return Cost(n_sites, n_magnons, seconds, peak / 1e9, error)


def process_seconds(n_sites: int, n_magnons: int, **variables: str) -> float:
    """The wall time of a whole script that does the job once, with some environment variables added."""
    script = f"import bethe_mps as bm; bm.XXZChain({n_sites}, 0.5).ground_state({n_magnons})"
    start = time.perf_counter()
    python("-c", script + ".correlation('Z', 'Z')", **variables)
    return time.perf_counter() - start


def peak_bytes() -> int:
    """The peak resident memory of this process."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, `ru_maxrss` starts from the size of the parent process.
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def main() -> None:
    n_sites, n_magnons = map(int, sys.argv[1:])
    _warm_up(n_magnons)
    seconds, mean = best_time(lambda: zz_curve(n_sites, n_magnons).mean(), repeats=3)
    print(json.dumps([seconds, peak_bytes(), mean]))


if __name__ == "__main__":
    main()
