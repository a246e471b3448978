"""How much memory a calculation may take, and the refusal of work that needs more."""

import math
from pathlib import Path

import psutil

from .errors import TooLargeError

# Asking the system costs more than work this small.
_ALWAYS_FITS = 2**22
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def _container_headroom() -> float:
    """Bytes left under the limit of a Linux control group, version 2 or 1."""
    for limit, usage in (
        ("memory.max", "memory.current"),
        ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes"),
    ):
        try:
            return int((_CGROUP_ROOT / limit).read_text()) - int((_CGROUP_ROOT / usage).read_text())
        except (OSError, ValueError):
            continue
    return math.inf


def available() -> int:
    """Bytes that a calculation may allocate now."""
    return int(0.9 * min(psutil.virtual_memory().available, _container_headroom()))


def describe(n_bytes: float) -> str:
    """A size for people, such as '3.2 GB'. Takes integers beyond the range of floats."""
    if n_bytes >= 1e18:
        return f"10^{math.log10(n_bytes):.0f} bytes"
    power = min(5, int(math.log10(max(n_bytes, 1))) // 3)
    return f"{n_bytes / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def require(n_bytes: float, work: str, mend: str) -> None:
    """Raise `TooLargeError` unless `n_bytes` are available for `work`."""
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := available()):
        raise TooLargeError(
            f"{work} needs about {describe(n_bytes)}, and {describe(free)} is available: {mend}"
        )
