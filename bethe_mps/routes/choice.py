"""What a route is, and the rule that chooses among routes: the quickest that can serve."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Literal

from ..errors import BetheError, PrecisionError, TooLargeError

#: Each task has the arguments and the result of the member of `BetheEngine` that bears its name.
#: Only "element" is not there: it takes operators as they act on this bra, and the `Routes` of a ket.
Task = Literal[
    "amplitudes",
    "densities",
    "density_matrix",
    "element",
    "energy_moment",
    "entropies",
    "expectation",
    "expectation_sum",
    "log_norm",
    "neighbours",
    "pairs",
    "sample",
    "schmidt_values",
    "sparse_element",
]


class Route(ABC):
    """One way to compute some of a state's results. It has a member for each task that it serves."""

    #: Whether the route measures its own error, and leaves the task to the next one by `PrecisionError`.
    #: It does the same by `TooLargeError`.
    may_decline = False

    @abstractmethod
    def seconds(self, task: Task, *arguments: Any) -> float | None:
        """The rough time that the task would take, or None if this route cannot serve it."""


def ranked(routes: Iterable[Route], task: Task, *arguments: Any) -> list[Route]:
    """The routes that can serve a task, quickest first. Routes of equal cost keep their order."""
    times = {route: time for route in routes if (time := route.seconds(task, *arguments)) is not None}
    return sorted(times, key=times.__getitem__)


def serve(routes: Iterable[Route], task: Task, *arguments: Any) -> Any:
    """The result of the quickest route that does not decline.

    If a route declines and the next is out of reach, the reason for declining is what the user is told.
    """
    refusal: BetheError | None = None
    for route in ranked(routes, task, *arguments):
        try:
            member = getattr(route, task)
            return member(*arguments) if callable(member) else member
        except PrecisionError as error:
            if not route.may_decline:
                raise
            refusal = refusal or error
        except TooLargeError as error:
            refusal = refusal or error
            if not route.may_decline:
                break
    assert refusal is not None, "the sweep serves every task"
    raise refusal from None
