"""Progress of long sweeps. The library never prints: a caller may listen."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_on_compiling: ContextVar[Callable[[bool], None] | None] = ContextVar("on_compiling", default=None)


@contextmanager
def listen(listener: Listener, *, compiling: Callable[[bool], None] | None = None) -> Iterator[None]:
    """Call `listener(task, done, total)` as work inside the block advances.

    `compiling` is called with True when a kernel that was not on disk starts to compile, and False after it.
    """
    tokens = _listener.set(listener), _on_compiling.set(compiling)
    try:
        yield
    finally:
        _listener.reset(tokens[0])
        _on_compiling.reset(tokens[1])


@contextmanager
def compilation() -> Iterator[None]:
    """Tell the listener that the block compiles a kernel. The kernels that it calls count as part of it."""
    tell = _on_compiling.get() or (lambda _: None)
    token = _on_compiling.set(None)
    try:
        tell(True)
        yield
    finally:
        _on_compiling.reset(token)
        tell(False)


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
