"""Progress of long sweeps. The library never prints: a caller may listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listen(listener: Listener) -> Iterator[None]:
    """Call `listener(task, done, total)` as work inside the block advances."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, done: int, total: int) -> None:
    """Tell the listener, if there is one, that `done` of the `total` steps of `task` are finished."""
    listener = _listener.get()
    if listener is not None:
        listener(task, done, total)


@dataclass
class _Task:
    name: str
    total: int
    done: int = 0


_task: ContextVar[_Task | None] = ContextVar("task", default=None)


@contextmanager
def task(name: str, total: int) -> Iterator[None]:
    """Count the calls of `advance` inside the block as a task of about `total` steps."""
    token = _task.set(_Task(name, total))
    try:
        yield
    finally:
        _task.reset(token)
    report(name, total, total)


def advance(steps: int) -> None:
    """Add to the finished steps of the innermost `task`, if there is one."""
    if (current := _task.get()) is not None:
        current.done += steps
        report(current.name, min(current.done, current.total - 1), current.total)
