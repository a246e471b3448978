"""`bethe-mps solve`: the roots and the energy of a state."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from . import terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray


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
) -> None:
    """Find the Bethe roots and the energy of a state.

    An eigenstate needs no contraction, so any filling is within reach. Momenta and rapidities are taken as
    they are given: the Bethe residual says how far they are from a solution.

    \b
    For example:
      bethe-mps solve --sites 1000 --magnons 500 --delta 1 --output roots.csv
      bethe-mps solve --sites 20 --delta 0.5 --quantum-numbers -3/2 -1/2 1/2 5/2
    """
    with terminal.progress_bars():
        report = _report(options, all_checks=all_checks)
    destinations.deliver(report)


def _report(options: StateOptions, *, all_checks: bool) -> Report:
    state = options.state()

    import numpy as np

    from .. import checks

    summary = options.describe(state) | {
        "energy_per_site": state.energy / state.n_sites,
        "total_momentum": state.total_momentum,
        "convention": options.convention,
        "spin_flipped": state.is_flipped,
    }
    if not state.is_eigenstate:
        summary["bethe_residual"] = checks.bethe_residual(state)
    columns: dict[str, NDArray[Any]] = {"root": np.arange(len(state.momenta))}
    if state.quantum_numbers is not None:
        columns["quantum_number"] = np.asarray(state.quantum_numbers)
    columns |= {"momentum": state.momenta, "rapidity": state.to_rapidities(convention=options.convention)}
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
        axes.plot(momenta.real, momenta.imag, "o")
        axes.set(xlabel="Re $p$", ylabel="Im $p$")
