"""Locks across a fork. Only the forking thread lives on, so a lock that another holds is never released."""

import os
from collections.abc import Callable
from typing import Any


def in_child(repair: Callable[[], None]) -> None:
    """Call `repair` first thing in every forked process."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


def wait_for(lock: Any) -> None:
    """Make every fork wait until no other thread holds `lock`. Locks named later are taken first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
