"""The memory that the machine, a container and the limits of the process leave free."""

import math
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil


class _Names(NamedTuple):
    """The files of a Linux control group, and the prefix in `memory.stat` that includes its children."""

    limit: str
    usage: str
    prefix: str


_VERSION_1 = _Names("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = _Names("memory.max", "memory.current", "")
# Version 1 writes "no limit" as a number near 2^63.
_NO_LIMIT = 2**60


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _groups(mount: Path, membership: Path) -> Iterator[tuple[Path, _Names]]:
    """The folder of each group that holds the process, and of all its ancestors.

    A container may see its own group at the top of the mount, so the top is always among them.
    """
    paths = {"": "/", "memory": "/"}
    for line in _text(membership).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        paths.update(dict.fromkeys(controllers.split(","), path))
    for controller, names in (("", _VERSION_2), ("memory", _VERSION_1)):
        group = PurePosixPath(paths[controller].lstrip("/"))
        if ".." not in group.parts:
            yield from ((mount / controller / ancestor, names) for ancestor in (group, *group.parents))


def _group_headroom(folder: Path, names: _Names) -> float:
    """Cached files count towards a group's usage, but the kernel drops them to make room."""
    limit = _text(folder / names.limit).strip()
    if not limit.isdecimal() or int(limit) > _NO_LIMIT:
        return math.inf
    usage = _text(folder / names.usage).strip()
    entries = (line.partition(" ") for line in _text(folder / "memory.stat").splitlines())
    caches = (f"{names.prefix}inactive_file", f"{names.prefix}active_file")
    cached = sum(int(value) for key, _, value in entries if key in caches and value.isdecimal())
    return int(limit) - max(0, (int(usage) if usage.isdecimal() else 0) - cached)


def container_headroom(
    mount: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> float:
    """Bytes left under the tightest limit of the control groups, of version 1 or 2, that hold the process."""
    return min((_group_headroom(*group) for group in _groups(mount, membership)), default=math.inf)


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
