"""Locks across a fork. Only the forking thread lives on, so a lock that another holds is never released."""

import os
import sys
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any


def in_child(repair: Callable[[], None]) -> None:
    """Call `repair` first thing in every forked process."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=repair)


def wait_for(lock: Any) -> None:
    """Make every fork wait until no other thread holds `lock`. Locks named later are taken first."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)


def _unlock_cached_properties() -> None:
    """Python 3.11 computes a cached property under a lock that all the instances of its class share."""
    package = __name__.partition(".")[0]
    modules = [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == package]
    for kind in {value for module in modules for value in vars(module).values() if isinstance(value, type)}:
        for member in vars(kind).values():
            if isinstance(member, cached_property):
                member.lock = threading.RLock()  # type: ignore[attr-defined]


if sys.version_info < (3, 12):
    in_child(_unlock_cached_properties)
