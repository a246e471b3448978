"""Linux control groups, through which containers and batch systems limit memory and processor time."""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

MOUNT, MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def text(path: Path) -> str:
    """What a file holds, or nothing if it cannot be read."""
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def folders(controller: str, mount: Path, membership: Path) -> Iterator[Path]:
    """The group that holds the process, and all its ancestors, for a controller of version 1, or "" for 2.

    A container may see its own group at the top of the mount, so the top is always among them.
    """
    tops, path = {controller}, "/"
    for line in text(membership).splitlines():
        controllers, _, place = line.partition(":")[2].partition(":")
        if controller in controllers.split(","):
            tops, path = {controller, controllers}, place
    group = PurePosixPath(path.lstrip("/"))
    if ".." not in group.parts:
        yield from (mount / top / ancestor for top in tops for ancestor in (group, *group.parents))


def _cores(quota: str, period: str) -> float:
    """No limit is written as "max" or as −1."""
    is_limit = quota.isdecimal() and period.isdecimal() and int(period) > 0
    return int(quota) / int(period) if is_limit else math.inf


def cpu_quota(mount: Path, membership: Path) -> float:
    """The cores' worth of time that the tightest of the groups allows."""
    limits = [text(folder / "cpu.max").partition(" ")[::2] for folder in folders("", mount, membership)]
    limits += [
        (text(folder / "cpu.cfs_quota_us"), text(folder / "cpu.cfs_period_us"))
        for folder in folders("cpu", mount, membership)
    ]
    return min((_cores(*limit) for limit in limits), default=math.inf)
