"""`bethe-mps dynamics`: the poles and weights of the dynamical structure factor."""

from functools import partial
from typing import Annotated, Any

from typer import Option

from ..errors import InputError
from ..runtime import arguments
from . import parsing, terminal
from .correlate import operator_pair
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

_ENDINGS = {
    "max_states": "A larger --max-states may find more.",
    "max_contracted": "A larger --max-contracted may find more.",
    "time_limit": "A larger --time-limit may find more.",
    "interrupt": "The search was interrupted.",
    "scheduler": "The Dask cluster failed before the search was done.",
    "no states left": "The search knows no further state to try.",
}


def dynamics(
    options: StateOptions,
    operators: Annotated[
        str, Option(metavar="AB", help="ZZ, +-, -+ or XX, for <A_r(t) B_0>. B acts first.")
    ] = "ZZ",
    q_index: Annotated[
        int | None, Option(metavar="K", help="List and draw only q = 2πK/N: a curve, in place of the map.")
    ] = None,
    width: Annotated[
        str | None,
        Option(metavar="NUMBER", help="The standard deviation of the Gaussian that --plot gives each pole."),
    ] = None,
    tolerance: Annotated[
        str,
        Option(
            metavar="NUMBER",
            help="Stop once only this fraction of the sum rule is missing at any q, or with many magnons, "
            "over all q together.",
        ),
    ] = "1e-4",
    max_states: Annotated[
        int, Option(metavar="COUNT", help="The most states to weigh by determinants.")
    ] = 200_000,
    max_contracted: Annotated[int, Option(metavar="COUNT", help="The most states to contract.")] = 1000,
    time_limit: Annotated[
        str | None, Option(metavar="SECONDS", help="Stop searching after this time, and keep what was found.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Weigh the states on the Dask cluster of this scheduler.")
    ] = None,
    *,
    destinations: Destinations,
) -> None:
    """Compute the dynamical structure factor S(q, ω).

    It takes an eigenstate of a ring, at any filling if its roots are real. Each row is the exact pole of one
    eigenstate, and the summary says how much of the sum rule the rows carry. Ctrl-C keeps the poles found.

    \b
    For example:
      bethe-mps dynamics -N 100 -M 4 --delta 0.5 --output poles.csv --plot map.png
      bethe-mps dynamics -N 60 -M 3 --delta 1 --q-index 15 --width 0.2 --plot line.png
      bethe-mps dynamics -N 100 -M 50 --delta 1 --operators XX --tolerance 0.01 --plot spinons.png
    """
    limits = {
        "operators": "".join(operator_pair(operators)),
        "time_limit": None if time_limit is None else parsing.real(time_limit, "--time-limit"),
        "scheduler": scheduler,
        "tolerance": parsing.real(tolerance, "--tolerance"),
        "max_states": arguments.integer(max_states, "--max-states", 0),
        "max_contracted": arguments.integer(max_contracted, "--max-contracted", 0),
    }
    if width is not None and not destinations.plot:
        raise InputError("--width broadens the poles in a plot: give --plot too")
    with terminal.progress_bars():
        report = _report(options, q_index, None if width is None else parsing.real(width, "--width"), limits)
    destinations.deliver(report)
    summary, is_by_q = report.summary, "least_coverage" in report.summary
    missing = 1 - summary["least_coverage" if is_by_q else "total_coverage"]
    if summary["stopped_by"] != "tolerance" and missing > 1e-10:
        terminal.say(
            f"\n{'At one q' if is_by_q else 'Over all q'} the poles lack {missing:.2g} of the sum rule. "
            + _ENDINGS[summary["stopped_by"]],
            "yellow",
        )
    if summary["stopped_by"] == "interrupt":
        raise KeyboardInterrupt


def _report(
    options: StateOptions, q_index: int | None, width: float | None, limits: dict[str, Any]
) -> Report:
    import numpy as np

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
        "operators": result.operators,
        "poles": int(rows.sum()),
        "bound_states": int(result.is_bound[rows].sum()),
        "total_coverage": result.total_coverage,
        "missing_weight": result.missing_weight,
        "stopped_by": result.stopped_by,
    }
    details: dict[str, Any] = {}
    if q_index is not None:
        summary["q_index"] = q_index
    if np.isfinite(result.static).all():
        details |= {"static_structure_factor": result.static, "coverage": result.coverage}
        summary["least_coverage"] = float(result.coverage.min())
        if q_index is not None:
            summary["coverage_at_q"] = float(result.coverage[q_index])
    if np.isfinite(result.first_moment_coverage).any():
        details["first_moment_coverage"] = result.first_moment_coverage

    def draw(axes: Any) -> None:
        result.plot(axes, width=width, q_index=q_index)

    return Report(
        title=f"Poles of S^{result.operators.lower()}(q, ω)",
        summary=summary,
        columns={
            "q_index": result.q_indices[rows],
            "q": result.momenta[rows],
            "frequency": result.frequencies[rows],
            "weight": result.weights[rows],
            "bound": result.is_bound[rows],
        },
        checks=[*checks.of_roots(state), *checks_of(result)],
        draw=draw,
        details=details,
        draw_beside=partial(plot.draw_missing, result),
    )
