"""The memory that the machine, a container and the limits of the process leave free."""

import math
import sys
from pathlib import Path
from typing import NamedTuple

import psutil

from .control_groups import MEMBERSHIP, MOUNT, folders, text


class _Names(NamedTuple):
    """The files of a Linux control group, and the prefix in `memory.stat` that includes its children."""

    controller: str
    limits: tuple[str, ...]
    usage: str
    prefix: str


_VERSION_1 = _Names("memory", ("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_")
# Above `memory.high` a process is not killed, but it is slowed almost to a halt.
_VERSION_2 = _Names("", ("memory.max", "memory.high"), "memory.current", "")
# Version 1 writes "no limit" as a number near 2^63.
_NO_LIMIT = 2**60


def _group_headroom(folder: Path, names: _Names) -> float:
    """Cached files count towards a group's usage, but the kernel drops them to make room."""
    settings = (text(folder / name) for name in names.limits)
    limit = min((int(setting) for setting in settings if setting.isdecimal()), default=math.inf)
    if limit > _NO_LIMIT:
        return math.inf
    usage = text(folder / names.usage)
    entries = (line.partition(" ") for line in text(folder / "memory.stat").splitlines())
    caches = (f"{names.prefix}inactive_file", f"{names.prefix}active_file")
    cached = sum(int(value) for key, _, value in entries if key in caches and value.isdecimal())
    return limit - max(0, (int(usage) if usage.isdecimal() else 0) - cached)


def container_headroom(mount: Path = MOUNT, membership: Path = MEMBERSHIP) -> float:
    """Bytes left under the tightest limit of the control groups, of version 1 or 2, that hold the process."""
    amounts = (
        _group_headroom(folder, names)
        for names in (_VERSION_2, _VERSION_1)
        for folder in folders(names.controller, mount, membership)
    )
    return min(amounts, default=math.inf)


def address_space_headroom() -> float:
    """Bytes left under `ulimit -v`, which only Linux enforces."""
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit - psutil.Process().memory_info().vms


def headroom() -> float:
    """Bytes that the process can still take."""
    return max(0, min(psutil.virtual_memory().available, container_headroom(), address_space_headroom()))
