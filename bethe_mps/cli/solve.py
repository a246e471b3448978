"""`bethe-mps solve`: the roots and the energy of a state."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import root_display, terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

    from ..state import BetheState


def solve(
    options: StateOptions,
    destinations: Destinations,
    all_checks: Annotated[
        bool,
        Option(
            "--all-checks",
            help="Also run the self-checks that contract the state, at a cost exponential in M.",
        ),
    ] = False,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the state, with every digit, for --state to load.")
    ] = None,
) -> None:
    """Find the Bethe roots and the energy of a state.

    An eigenstate needs no contraction, so any filling is within reach. Momenta and rapidities are taken as
    they are given, unless you pass --polish: the Bethe residual says how far they are from a solution.

    \b
    For example:
      bethe-mps solve --sites 1000 --magnons 500 --delta 1 --output roots.csv
      bethe-mps solve --sites 20 --delta 0.5 --quantum-numbers -3/2 -1/2 1/2 5/2
    """
    with terminal.progress_bars():
        state = options.state()
        report = _report(options, state, all_checks=all_checks)
        residual = report.summary.get("bethe_residual")
        verdict = None if residual is None else _verdict(options, state, residual)
        if save is not None and all(check.passed for check in report.checks):
            state.save(save)
    destinations.deliver(report)
    if verdict is not None:
        terminal.say(f"\n{verdict}", "yellow")
    if save is not None:
        terminal.say(f"\nSaved the state to {str(save)!r}")


def _verdict(options: StateOptions, state: "BetheState", residual: float) -> str:
    """Whether the roots of a wavefunction solve the Bethe equations, and if not, how else they might."""
    from ..checks import TOLERANCE
    from ..solver.other_conventions import other_reading

    if residual <= TOLERANCE:
        return "These roots solve the Bethe equations. With --polish they are treated as an eigenstate."
    verdict = (
        f"As given, these roots are NOT a solution of the Bethe equations: the residual is {residual:.2g}."
    )
    for variable, values in options.given_roots.items():
        if reading := other_reading(state.chain, values, variable, options.rapidity_convention):
            return f"{verdict}\nBut {reading}."
    return f"{verdict}\nIf they are rounded, --polish finds the eigenstate near them."


def _report(options: StateOptions, state: "BetheState", *, all_checks: bool) -> Report:
    import numpy as np

    from .. import checks
    from ..solver.phases import MAX_EXTENDED
    from ..state import definition_of

    summary = options.describe(state) | {
        "energy_per_site": state.energy / state.n_sites,
        **({} if state.chain.is_open else {"total_momentum": state.total_momentum}),
        "convention": options.rapidity_convention,
        "spin_flipped": state.is_flipped,
        "limit": state.is_limit,
    }
    # The Bethe equations of the homogeneous chain say nothing of an inhomogeneous one.
    if not state.is_eigenstate and state.inhomogeneities is None:
        summary["bethe_residual"] = checks.bethe_residual(state)
    columns: dict[str, NDArray[Any]] = {"root": np.arange(len(state.momenta))}
    numbers = {} if state.quantum_numbers is None else {"quantum_number": state.quantum_numbers}
    roots = {
        "momentum": definition_of(state).shown_momenta,
        "rapidity": root_display.rapidities(state, options.rapidity_convention),
    }
    # Programs read the roots of a few polished magnons from the second column.
    are_last = (options.polish or options.strings) and len(state.momenta) <= MAX_EXTENDED
    columns |= (roots | numbers) if are_last else (numbers | roots)
    return Report(
        title=f"Roots of the {len(state.momenta)} up spins" if state.is_flipped else "Roots",
        summary=summary,
        columns=columns,
        checks=checks.of_state(state) if all_checks or not state.is_eigenstate else checks.of_roots(state),
        draw=partial(_draw, columns),
    )


def _draw(columns: dict[str, "NDArray[Any]"], axes: "Axes") -> None:
    momenta = columns["momentum"]
    if "quantum_number" in columns and momenta.dtype.kind != "c":
        axes.plot(columns["quantum_number"], momenta, ".")
        axes.set(xlabel="quantum number $I$", ylabel="momentum $p$")
    else:
        root_display.draw(momenta, "p", axes)
