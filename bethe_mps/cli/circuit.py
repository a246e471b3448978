"""`bethe-mps circuit`: the circuit of a state, as OpenQASM, a count of resources and a picture."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from ..errors import InputError
from ..files import atomic
from ..runtime import arguments
from . import terminal
from .destinations import Destinations
from .report import Report
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..circuit import Circuit
    from ..state import BetheState


def circuit(
    options: StateOptions,
    qasm: Annotated[Path | None, Option(metavar="FILE", help="Write the circuit as OpenQASM.")] = None,
    qasm_version: Annotated[int, Option(metavar="2|3", help="Only version 3 keeps the global phase.")] = 3,
    measure: Annotated[bool, Option("--measure", help="End the OpenQASM by measuring every qubit.")] = False,
    synthesis: Annotated[
        Literal["cosine-sine", "fit"],
        Option(help="How gates become CNOTs. 'fit' is slower, and finds fewer."),
    ] = "cosine-sine",
    *,
    destinations: Destinations,
) -> None:
    """Make the circuit that prepares a state, and count its CNOTs.

    Site j is qubit j. The CNOTs grow in proportion to N, and about fourfold with each magnon. At Δ = 0 there
    are at most 2M(N - M). --plot draws the staircase of gates.

    \b
    For example:
      bethe-mps circuit -N 12 -M 3 --delta 0.5 --qasm ground.qasm --plot staircase.png
    """
    arguments.integer(qasm_version, "--qasm-version", 2, 3)
    if qasm is None and measure:
        raise InputError("--measure changes only the OpenQASM: name its file with --qasm")
    with terminal.progress_bars():
        state = options.state()
        prepared = state.circuit(synthesis=synthesis)
        report = _report(options, state, prepared)
        if qasm is not None and all(check.passed for check in report.checks):
            with atomic.replacing(qasm) as stream:
                stream.write(prepared.to_qasm(version=qasm_version, measure=measure).encode())
    destinations.deliver(report)
    if qasm is not None:
        terminal.say(f"\nWrote OpenQASM {qasm_version} to {str(qasm)!r}")


def _report(options: StateOptions, state: "BetheState", prepared: "Circuit") -> Report:
    import numpy as np

    from .. import checks

    resources = prepared.resources()
    rows = np.array([(k, qubits[0], qubits[-1]) for k, qubits in prepared.layout], dtype=int).reshape(-1, 3)

    def draw(axes: "Axes") -> None:
        prepared.draw(axes)

    return Report(
        title="Gates, in order of application",
        summary=options.describe(state)
        | {"spin_flipped": prepared.is_flipped, "gates": len(rows), "method": prepared.method}
        | asdict(resources),
        columns=dict(zip(("k", "first_site", "last_site"), rows.T, strict=True)),
        checks=checks.of_state(state),
        draw=draw,
    )
