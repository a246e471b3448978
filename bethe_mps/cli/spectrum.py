"""`bethe-mps spectrum`: every eigenstate of a sector, or the lowest ones."""

import math
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..runtime import arguments, progress
from . import root_display, terminal
from .destinations import Destinations
from .report import Report
from .state_options import ChainOptions, describe_sector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..checks import Check
    from ..state import BetheState

_MOST_ROOTS_SHOWN = 4


def spectrum(
    options: ChainOptions,
    magnons: Annotated[int, Option("--magnons", "-M", metavar="M", help="Number of down spins.")],
    lowest: Annotated[
        int | None, Option(metavar="K", help="List only the K lowest states, which reaches long rings.")
    ] = None,
    show: Annotated[Literal["momenta", "rapidities"], Option(help="How roots are given.")] = "momenta",
    convention: Annotated[Literal["standard", "abc"], Option(help="Of the rapidities shown.")] = "standard",
    all_checks: Annotated[
        bool, Option("--all-checks", help="Also run the self-checks that contract each state.")
    ] = False,
    *,
    destinations: Destinations,
) -> None:
    """List the eigenstates of a sector: all, or the lowest.

    Each row has the energy, the momentum and the roots of one state. --plot draws energy against momentum (on
    an open chain, in order), beside the roots in the complex plane.

    \b
    For example:
      bethe-mps spectrum -N 12 -M 2 --delta 1 --output levels.csv --plot levels.png
      bethe-mps spectrum -N 100 -M 50 --delta 1 --lowest 3
    """
    with terminal.progress_bars():
        chain = options.chain()
        n_magnons = arguments.integer(magnons, "--magnons", 0, chain.n_sites)
        if lowest is None:
            states = chain.eigenstates(n_magnons)
        else:
            states = chain.lowest_states(arguments.integer(lowest, "--lowest", 1), n_magnons)
        shown = convention if show == "rapidities" else None
        report = _report(states, shown, all_checks=all_checks, is_whole=lowest is None)
    destinations.deliver(report)


def _report(
    states: list["BetheState"], convention: str | None, *, all_checks: bool, is_whole: bool
) -> Report:
    """The report, with rapidities in `convention`, or with momenta if that is None."""
    import numpy as np

    from .. import checks
    from ..solver.description import kind_of_roots
    from ..state import definition_of

    first = states[0]
    if convention is None:
        name, symbol, roots = "p", "p", np.array([definition_of(state).shown_momenta for state in states])
    else:
        name, symbol = "lambda", r"\lambda"
        roots = np.array([root_display.rapidities(state, convention) for state in states])
    columns = {
        "state": np.arange(len(states)),
        "energy": np.array([state.energy for state in states]),
        **({} if first.chain.is_open else {"total_momentum": np.array([s.total_momentum for s in states])}),
        "limit": np.array([state.is_limit for state in states]),
    }
    summary = {
        "state": "spectrum" if is_whole else "lowest levels",
        **describe_sector(first),
        "states": len(states),
        "limits": int(columns["limit"].sum()),
        "spin_flipped": first.is_flipped,
    }
    worst: dict[str, Check] = {}
    for done, state in enumerate(states, 1):
        for check in checks.of_state(state) if all_checks else checks.of_roots(state):
            if check.name not in worst or (
                worst[check.name].passed and not check.error <= worst[check.name].error
            ):
                worst[check.name] = check
        progress.report("checking states", done, len(states))
    brief = None
    if not is_whole and roots.shape[1] > _MOST_ROOTS_SHOWN:
        brief = columns | {"roots": np.array([kind_of_roots(definition_of(state)) for state in states])}
    return Report(
        title=("Eigenstates" if is_whole else "Lowest eigenstates")
        + ", with the roots of the up spins" * first.is_flipped,
        summary=summary if convention is None else summary | {"convention": convention},
        columns=columns | {f"{name}{index}": column for index, column in enumerate(roots.T)},
        checks=[*worst.values(), *(_sum_rules(first, columns["energy"]) if is_whole else [])],
        draw=partial(_draw_levels, columns),
        draw_beside=partial(
            root_display.draw, roots.ravel(), symbol, colours=np.repeat(columns["energy"], roots.shape[1])
        ),
        brief=brief,
    )


def _draw_levels(columns: dict[str, "NDArray[Any]"], axes: "Axes") -> None:
    momentum = columns.get("total_momentum", columns["state"])
    energy, is_limit = columns["energy"], columns["limit"]
    size = 24 if len(energy) < 400 else 6
    axes.scatter(momentum, energy, c=energy, s=size, linewidths=0)
    if is_limit.any():
        axes.scatter(
            momentum[is_limit], energy[is_limit], s=3 * size, fc="none", ec="crimson", linewidths=0.7
        )
    note = "   (circled: limits of Bethe states)" if is_limit.any() else ""
    axes.set(xlabel=f"number of the state{note}", ylabel="energy $E$")
    if "total_momentum" in columns:
        root_display.mark_momenta(axes)
        axes.set(xlabel=f"total momentum $P${note}")


def _sum_rules(state: "BetheState", energies: "NDArray[Any]") -> list["Check"]:
    """The count and the mean of the levels, which a missing or repeated state would spoil."""
    from ..checks import TOLERANCE, Check

    chain, n, m, delta = state.chain, state.n_sites, state.n_magnons, state.chain.delta
    # Only ZZ and Z have a trace, and a bond's spins differ in a fraction 2M(N − M)/N(N − 1) of the sector.
    mean = delta * (1 - 4 * m * (n - m) / (n * (n - 1))) * chain.n_bonds / n
    mean += (chain.left_field + chain.right_field) * (1 - 2 * m / n) / n
    return [
        Check("number of states against C(N, M)", float(abs(len(energies) - math.comb(n, m)))),
        Check(
            "mean energy against the trace, per site",
            float(abs(energies.mean() / n - mean)),
            TOLERANCE * max(1.0, abs(delta)),
        ),
    ]
