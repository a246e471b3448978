"""`bethe-mps compare`: a state against its circuit in another simulator, or against measured counts."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from ..errors import BetheError, InputError
from ..runtime import arguments
from . import parsing, terminal
from .correlate import operator_pair
from .destinations import Destinations
from .report import Report
from .search_options import SearchOptions
from .state_options import StateOptions

if TYPE_CHECKING:
    from ..comparison import CircuitComparison, CountsComparison


def _qubits(text: str) -> list[int]:
    entries = parsing.items(text, "--qubits")
    if not all(entry.isdecimal() and len(entry) < 10 for entry in entries):
        raise InputError("--qubits takes numbers of qubits separated by commas, such as 2,0,1")
    return list(map(int, entries))


def compare(
    options: StateOptions,
    circuit: Annotated[
        Path | None,
        Option(metavar="FILE", help="Run this OpenQASM 2 or 3 file, not the state's own circuit."),
    ] = None,
    decompose: Annotated[
        bool, Option("--decompose", help="Run the state's circuit as CNOTs and one-qubit gates.")
    ] = False,
    counts: Annotated[
        Path | None, Option(metavar="FILE", help="Read measured counts from this JSON file, and run nothing.")
    ] = None,
    operators: Annotated[
        str | None,
        Option(metavar="AB", help="Two operators, as for correlate. By default ZZ, or as --basis says."),
    ] = None,
    site: Annotated[int, Option(metavar="I", help="The site i of the first operator, counted from 0.")] = 0,
    connected: Annotated[bool, Option("--connected", help="Subtract <A_i><B_j>.")] = False,
    simulator: Annotated[
        Literal["qiskit", "quimb"] | None, Option(help="By default Qiskit up to 16 qubits, and quimb beyond.")
    ] = None,
    qubits: Annotated[
        str | None, Option(metavar="Q,Q,...", help="The qubit of --circuit on which each site ends.")
    ] = None,
    tolerance: Annotated[
        str | None, Option(metavar="NUMBER", help="The largest 1 - fidelity that agrees. By default 1e-10.")
    ] = None,
    bit_order: Annotated[
        Literal["little", "big"] | None,
        Option(help="Of counts. By default site 0 is the rightmost bit of a string, as in Qiskit."),
    ] = None,
    basis: Annotated[
        Literal["X", "Y", "Z"] | None, Option(help="In which every site was measured. By default Z.")
    ] = None,
    post_select: Annotated[
        bool, Option("--post-select", help="Use only the shots that have M magnons.")
    ] = False,
    *,
    search: SearchOptions,
    destinations: Destinations,
) -> None:
    """Compare a state with a simulated circuit or measured counts.

    A circuit that prepares another state ends with exit status 1, after its comparison is shown and written.
    Counts end with 0 whatever their verdict, since hardware is noisy. With --fidelity, the approximate
    circuit is run and judged by the fidelity that it states, and a --circuit agrees if it reaches F.

    \b
    For example:
      bethe-mps compare -N 200 -M 4 --delta 0.5 --plot circuit.png
      bethe-mps compare -N 8 -M 2 --delta 0.5 --counts counts.json --post-select
    """
    if (circuit is not None) + decompose + (counts is not None) > 1:
        raise InputError("give only one of --circuit, --decompose and --counts")
    keywords = search.keywords()
    is_own = circuit is None and counts is None
    if not is_own and keywords.keys() - {"fidelity"}:
        raise InputError("--seed and --time-limit apply only to the state's own circuit: leave them out")
    settings: dict[str, Any] = {
        "operators": None if operators is None else operator_pair(operators),
        "connected": connected,
        "simulator": simulator,
        "qubits": None if qubits is None else _qubits(qubits),
        "tolerance": None if tolerance is None else parsing.real(tolerance, "--tolerance"),
        "bit_order": bit_order,
        "basis": basis,
        "post_select": post_select,
    }
    with terminal.progress_bars():
        state = options.any_state()
        settings["site"] = arguments.integer(site, "--site", 0, state.n_sites - 1)

        from .. import comparison

        target = search.target(state)
        source: Any = circuit
        fidelity = keywords.get("fidelity")
        if is_own:
            source = search.circuit(target, **keywords)
            fidelity = source.fidelity if tolerance is None else None
            source = source.to_qiskit(decompose=True) if decompose else source
        result = comparison.compare(target, source, counts=counts, fidelity=fidelity, **settings)
        report = _report(options.describe(state) | search.describe(target), result)
    destinations.deliver(report)
    _give_verdict(result, is_approximate=search.fidelity is not None)


def _report(description: dict[str, Any], result: "CircuitComparison | CountsComparison") -> Report:
    import numpy as np

    from ..comparison import CircuitComparison

    columns = {"site": np.arange(len(result.exact)), "exact": result.exact}
    if isinstance(result, CircuitComparison):
        columns["circuit"] = result.simulated
    else:
        columns |= {"measured": result.measured, "error": result.errors}

    def draw(axes: Any) -> None:
        result.plot(axes)

    return Report(
        title=result.formula,
        summary=description | result.summary(),
        columns=columns,
        checks=[],
        draw=draw,
        details={"notes": np.array(result.notes)},
    )


def _give_verdict(result: "CircuitComparison | CountsComparison", *, is_approximate: bool) -> None:
    from ..comparison import CircuitComparison

    if isinstance(result, CircuitComparison):
        if not result.agrees:
            raise BetheError(
                f"the circuit does not prepare this state: 1 - fidelity is {1 - result.fidelity:.3g}, where "
                f"{result.tolerance:.3g} is allowed, "
                f"and the curves differ by {result.largest_difference:.3g}. "
                + (" ".join(result.notes) or "Check its gates, and the options that choose the state.")
            )
        reached = f" with a fidelity of {result.fidelity:.10g}" * is_approximate
        terminal.say(f"\nThe circuit prepares this state{reached}.", "green")
    elif result.agrees:
        terminal.say("\nThe counts agree with this curve, within shot noise.", "green")
    else:
        terminal.say("\nThe counts DISAGREE with the state by more than shot noise.", "bold red")
    for note in result.notes:
        terminal.say(note)
