"""`bethe-mps dynamics`: the poles and weights of the dynamical structure factor."""

from functools import partial
from typing import Annotated, Any

from typer import Option

from ..errors import InputError
from ..runtime import arguments
from . import parsing, terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions


def dynamics(
    options: StateOptions,
    q_index: Annotated[
        int | None, Option(metavar="K", help="List and draw only q = 2πK/N: a curve, in place of the map.")
    ] = None,
    width: Annotated[
        str | None,
        Option(metavar="NUMBER", help="The standard deviation of the Gaussian that --plot gives each pole."),
    ] = None,
    tolerance: Annotated[
        str,
        Option(metavar="NUMBER", help="Stop once only this fraction of the sum rule is missing at any q."),
    ] = "1e-4",
    max_states: Annotated[int, Option(metavar="COUNT", help="The most sets of real roots to try.")] = 200_000,
    max_contracted: Annotated[int, Option(metavar="COUNT", help="The most bound states to try.")] = 1000,
    *,
    destinations: Destinations,
) -> None:
    """Compute the dynamical structure factor S^zz(q, ω).

    It takes an eigenstate of a ring with a few magnons. Each row is the exact pole of one eigenstate, and the
    summary says how much of the sum rule, the static structure factor, the rows carry.

    \b
    For example:
      bethe-mps dynamics -N 100 -M 4 --delta 0.5 --output poles.csv --plot map.png
      bethe-mps dynamics -N 60 -M 3 --delta 1 --q-index 15 --width 0.2 --plot line.png
    """
    limits = {
        "tolerance": parsing.real(tolerance, "--tolerance"),
        "max_states": arguments.integer(max_states, "--max-states", 0),
        "max_contracted": arguments.integer(max_contracted, "--max-contracted", 0),
    }
    if width is not None and not destinations.plot:
        raise InputError("--width broadens the poles in a plot: give --plot too")
    with terminal.progress_bars():
        report = _report(options, q_index, None if width is None else parsing.real(width, "--width"), limits)
    destinations.deliver(report)
    if (missing := 1 - report.summary["least_coverage"]) > limits["tolerance"] + 1e-10:
        terminal.say(
            f"\nAt one q the poles lack {missing:.2g} of the sum rule, more than --tolerance. "
            "Larger --max-states and --max-contracted may find more.",
            "yellow",
        )


def _report(
    options: StateOptions, q_index: int | None, width: float | None, limits: dict[str, Any]
) -> Report:
    from .. import checks
    from ..dynamics import dynamical_structure_factor, plot
    from ..dynamics.result import checked_width, checks_of

    width = None if width is None else checked_width(width)
    state = options.state()
    if q_index is not None:
        arguments.integer(q_index, "--q-index", 0, state.n_sites - 1)
    result = dynamical_structure_factor(state, **limits)
    rows = result.q_indices >= 0 if q_index is None else result.q_indices == q_index
    summary = options.describe(state) | {
        "poles": int(rows.sum()),
        "bound_states": int(result.is_bound[rows].sum()),
        "total_coverage": result.total_coverage,
        "least_coverage": float(result.coverage.min()),
    }
    if q_index is not None:
        summary |= {"q_index": q_index, "coverage_at_q": float(result.coverage[q_index])}

    def draw(axes: Any) -> None:
        result.plot(axes, width=width, q_index=q_index)

    return Report(
        title="Poles of S^zz(q, ω)",
        summary=summary,
        columns={
            "q_index": result.q_indices[rows],
            "q": result.q[result.q_indices[rows]],
            "frequency": result.frequencies[rows],
            "weight": result.weights[rows],
            "bound": result.is_bound[rows],
        },
        checks=[*checks.of_roots(state), *checks_of(result)],
        draw=draw,
        details={"static_structure_factor": result.static, "coverage": result.coverage},
        draw_beside=partial(plot.draw_missing, result),
    )
