"""`bethe-mps circuit`: the circuit of a state, as OpenQASM, a count of resources and a picture."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..errors import InputError
from ..files import atomic, text
from ..runtime import arguments
from . import terminal, truncation
from .destinations import Destinations
from .report import Report
from .search_options import SearchOptions
from .state_options import StateOptions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..checks import Check
    from ..circuit import Circuit


def circuit(
    options: StateOptions,
    qasm: Annotated[Path | None, Option(metavar="FILE", help="Write the circuit as OpenQASM.")] = None,
    qasm_version: Annotated[int, Option(metavar="2|3", help="Only version 3 keeps the global phase.")] = 3,
    measure: Annotated[bool, Option("--measure", help="End the OpenQASM by measuring every qubit.")] = False,
    basis: Annotated[
        Literal["X", "Y", "Z", "XY", "YX"] | None,
        Option(help="Measure in this basis. XY and YX, for a twist, have the second on the last site."),
    ] = None,
    coupling: Annotated[
        Path | None,
        Option(
            metavar="line|FILE",
            help="Count after routing onto a line, or onto the pairs of qubits that a JSON file lists.",
        ),
    ] = None,
    synthesis: Annotated[
        Literal["cosine-sine", "fit"],
        Option(help="How gates become CNOTs. 'fit' is slower, and finds fewer."),
    ] = "cosine-sine",
    *,
    search: SearchOptions,
    destinations: Destinations,
) -> None:
    """Make the circuit that prepares a state, and count its CNOTs.

    Site j is qubit j. The CNOTs grow in proportion to N, and about fourfold with each magnon. At Δ = 0 there
    are at most 2M(N - M). --fidelity gives a far shorter, approximate circuit on a line. --plot draws the
    staircase of gates.

    \b
    For example:
      bethe-mps circuit -N 12 -M 3 --delta 0.5 --qasm ground.qasm --plot staircase.png
      bethe-mps circuit -N 12 -M 3 --delta 0.5 --fidelity 0.99 --basis X --qasm x.qasm
    """
    arguments.integer(qasm_version, "--qasm-version", 2, 3)
    if qasm is None and (measure or basis):
        flag = "--measure" if measure else "--basis"
        raise InputError(f"{flag} changes only the OpenQASM: name its file with --qasm")
    pairs = None if coupling is None else _coupling(coupling)
    keywords = search.keywords()
    with terminal.progress_bars():
        state = options.any_state()

        from .. import checks
        from ..state import BetheState

        target = search.target(state)
        prepared = search.circuit(target, synthesis=synthesis, **keywords)
        cost = {"coupling": str(coupling or "all pairs")} | asdict(prepared.resources(coupling=pairs))
        passed = checks.of_state(target) if isinstance(target, BetheState) else truncation.of_roots(state)
        report = _report(options.describe(state) | search.describe(target), prepared, cost, passed)
        if qasm is not None and all(check.passed for check in report.checks):
            with atomic.replacing(qasm) as stream:
                stream.write(prepared.to_qasm(version=qasm_version, measure=basis or measure).encode())
    destinations.deliver(report)
    if qasm is not None:
        terminal.say(f"\nWrote OpenQASM {qasm_version} to {str(qasm)!r}")


def _coupling(path: Path) -> str | list[Any]:
    if str(path) == "line":
        return "line"
    try:
        pairs = json.loads(text.read_text(path, "coupling"))
    except InputError as error:
        raise InputError(f"--coupling takes 'line' or a file, and {error}") from None
    except (ValueError, RecursionError):
        pairs = None
    if not isinstance(pairs, list):
        raise InputError(
            f"{text.file_name(path, 'coupling')} must list pairs in JSON, as in [[0, 1], [1, 2]]"
        )
    return pairs


def _report(
    description: dict[str, Any], prepared: "Circuit", cost: dict[str, Any], passed: list["Check"]
) -> Report:
    import numpy as np

    rows = np.array([(k, qubits[0], qubits[-1]) for k, qubits in prepared.layout], dtype=int).reshape(-1, 3)

    def draw(axes: "Axes") -> None:
        prepared.draw(axes)

    return Report(
        title="Gates, in order of application",
        summary=description
        | {"spin_flipped": prepared.is_flipped, "gates": len(rows), "method": prepared.method}
        | {"fidelity": prepared.fidelity}
        | cost,
        columns=dict(zip(("k", "first_site", "last_site"), rows.T, strict=True)),
        checks=passed,
        draw=draw,
    )
