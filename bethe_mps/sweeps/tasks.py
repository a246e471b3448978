"""What passes between a sweep and its workers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from .quantities import Quantity

#: In place of the number of a state, in the row that says why a whole sector failed.
WHOLE_SECTOR = -1


@dataclass(frozen=True)
class Task:
    """One of three jobs: measure a ground state, solve a whole sector, or measure some of its states.

    Attributes
    ----------
    point
        Its number in the plan.
    states
        By their numbers in the sector: the packed states to measure, or {0: None} for the ground state. If
        there are none, the sector is to be solved.
    basis
        The `Outcome.basis` of the sector that they come from.
    n_lowest
        How many of the sector's states are to be solved, if not all.
    """

    point: int
    coordinates: dict[str, Any]
    quantities: Sequence[Quantity]
    states: dict[int, bytes | None] = field(default_factory=dict)
    basis: str = ""
    n_lowest: int | None = None


class Row(NamedTuple):
    """The values that a state gave, and why any others are missing.

    `needs_memory` is true if it failed, and might succeed with more memory.
    """

    state: int
    cells: dict[str, float | bool]
    error: str = ""
    needs_memory: bool = False


class Outcome(NamedTuple):
    """Rows, or else the packed states of a sector and a name for their roots and order."""

    rows: Sequence[Row] = ()
    states: Sequence[bytes] = ()
    basis: str = ""


def failure(task: Task, error: str, *, needs_memory: bool) -> Outcome:
    """The outcome of a task that gave nothing."""
    return Outcome([Row(state, {}, error, needs_memory) for state in task.states or [WHOLE_SECTOR]])


class Pool(Protocol):
    """Somewhere that tasks run."""

    @property
    def capacity(self) -> int:
        """How many tasks to keep submitted."""

    def submit(self, task: Task) -> None:
        """Start a task, or queue it."""

    def finished(self) -> tuple[Task, Outcome]:
        """Wait for any submitted task."""

    def close(self) -> None:
        """Stop all work at once."""
