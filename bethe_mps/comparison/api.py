"""`compare`: check the arguments, run the circuit or read the counts, and judge the outcome."""

import math
import reprlib
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..circuit import Circuit
from ..compressed import CompressedState
from ..errors import InputError
from ..files.counts import BIT_ORDERS, read_counts
from ..model import operator_names
from ..model import sites as checked
from ..model.operators import NAMED, Matrix, Operator, as_matrix
from ..runtime import arguments
from .network import QuimbRun
from .programs import Program, Reference, read_programs
from .results import CircuitComparison, CountsComparison
from .statevector import QiskitRun
from .statistics import BASES, Estimate, covariance, estimate, outcome_values, post_selected, share_outside

_ACCURACY = 1e-10
_LARGEST_STATE_VECTOR = 16
_SIGNIFICANCE = 1e-3
# The infidelity that a thousand approximations by Qiskit's transpiler, of 1e-9 each, can add up to.
_TRANSPILER_LOSS = 1e-6


class _Correlator(NamedTuple):
    first: Matrix
    second: Matrix
    site: int
    names: tuple[str, str]
    connected: bool


def _correlator(operators: Any, site: int, connected: bool) -> _Correlator:
    if isinstance(operators, str) and len(operators) > 2:
        operators = operator_names.split(operators) or operators
    if not isinstance(operators, Sequence) or len(operators) != 2:
        raise InputError(
            f"operators must be a pair, such as 'ZZ' or ('+', '-'), not {reprlib.repr(operators)}"
        )
    a, b = operators
    names = (a if isinstance(a, str) else "A", b if isinstance(b, str) else "B")
    return _Correlator(as_matrix(a), as_matrix(b), site, names, arguments.truth(connected, "connected"))


def _refuse_unused(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} does not apply when comparing {kind}: leave it out")


def compare(
    state: Reference,
    circuit: Any = None,
    *,
    counts: Any = None,
    operators: str | tuple[Operator, Operator] | None = None,
    site: int = 0,
    connected: bool = False,
    fidelity: float | None = None,
    simulator: str | None = None,
    qubits: Sequence[int] | None = None,
    tolerance: float | None = None,
    bit_order: str | None = None,
    basis: str | None = None,
    post_select: bool = False,
) -> CircuitComparison | CountsComparison:
    """Compare a state with a circuit that Qiskit or quimb runs, or with measured counts.

    Parameters
    ----------
    state
        The exact state, or a compressed one, which then stands for it.
    circuit
        A `bm.Circuit`, a Qiskit `QuantumCircuit`, a quimb `Circuit`, or OpenQASM as text or a path. By
        default it is ``state.circuit()``. Barriers and final measurements are ignored.
    counts
        Measurements to compare in place of a circuit: a mapping of outcomes to numbers of shots, a list or
        array of shots, the result of a Qiskit sampler or backend, or a JSON file.
    operators
        A and B of the correlator ⟨A_site B_j⟩. By default both are Z, or the Pauli matrix of `basis`.
    site
        The site on which A acts.
    connected
        Whether to subtract ⟨A_site⟩⟨B_j⟩. Each side subtracts its own.
    fidelity
        Without a `circuit`, run ``state.circuit(fidelity=fidelity)``. With one, the least fidelity at which
        it agrees.
    simulator
        What runs a circuit: "qiskit" or "quimb". The default is Qiskit up to 16 qubits, and quimb beyond
        that or if Qiskit is not installed.
    qubits
        The qubit that holds each site at the end of a circuit. By default site j is on qubit j, unless the
        circuit has a transpiler's layout or physical qubits.
    tolerance
        The largest 1 − fidelity at which a circuit agrees with the state. The default is 1e-10, to which
        a `bm.Circuit` adds the infidelity that it states.
    bit_order
        How to read the outcomes in `counts`. With "little", site 0 is the rightmost bit, as in Qiskit. With
        "big", it is the leftmost. The default is "little", but "big" for rows of bits such as ``sample()``.
    basis
        The Pauli matrix that `counts` measured on every site, "Z" by default. Bit 0 stands for +1.
    post_select
        Whether to use only the shots in `counts` that have the state's number of magnons.

    Returns
    -------
    CircuitComparison or CountsComparison
        A disagreement raises no error. Check the attribute `agrees` of the result.
    """
    if not isinstance(state, Reference):
        raise InputError(f"state must be a BetheState, not {type(state).__name__}")
    post_select = arguments.truth(post_select, "post_select")
    measured = arguments.choice("Z" if basis is None else basis, "basis", BASES)
    correlator = _correlator(
        2 * measured if operators is None else operators, checked.site(site, state.n_sites), connected
    )
    if counts is not None:
        _refuse_unused(
            "counts",
            circuit=circuit,
            simulator=simulator,
            qubits=qubits,
            tolerance=tolerance,
            fidelity=fidelity,
        )
        if bit_order is not None:
            arguments.choice(bit_order, "bit_order", BIT_ORDERS)
        return _with_counts(state, counts, correlator, bit_order, measured, post_select=post_select)
    _refuse_unused("a circuit", bit_order=bit_order, basis=basis, post_select=post_select or None)
    if simulator is not None:
        arguments.choice(simulator, "simulator", ("qiskit", "quimb"))
    if tolerance is not None:
        if fidelity is not None:
            raise InputError("fidelity and tolerance both say when a circuit agrees: give only one")
        tolerance = arguments.real(tolerance, "tolerance")
        if not 0 < tolerance < 1:
            raise InputError(f"tolerance = {tolerance} is out of range: it must lie between 0 and 1")
    if circuit is None:
        circuit, fidelity = state.circuit(fidelity=fidelity), None
    tolerance = tolerance or 1 - _least_fidelity(circuit, fidelity) + _ACCURACY
    return _with_circuit(state, circuit, correlator, simulator, qubits, tolerance)


def _least_fidelity(circuit: Any, asked: float | None) -> float:
    """The fidelity that was asked for, or else the one that the circuit states."""
    if asked is None:
        return circuit.fidelity if isinstance(circuit, Circuit) else 1.0
    if not 0 < arguments.real(asked, "fidelity") <= 1:
        raise InputError(f"fidelity = {asked} is out of range: it must be above 0 and at most 1")
    return float(asked)


def _truncation_notes(state: Reference) -> list[str]:
    if not isinstance(state, CompressedState):
        return []
    return [f"The reference is not exact: it is a compressed state, whose error is {state.error:.2g}."]


def _default_simulator(n_qubits: int) -> str:
    return "qiskit" if n_qubits <= _LARGEST_STATE_VECTOR and find_spec("qiskit") else "quimb"


def _with_circuit(
    state: Reference,
    circuit: Any,
    correlator: _Correlator,
    simulator: str | None,
    qubits: Sequence[int] | None,
    tolerance: float,
) -> CircuitComparison:
    is_ours = isinstance(circuit, Circuit)
    if is_ours:
        simulator = simulator or _default_simulator(state.n_sites)
        circuit = circuit.to_qiskit() if simulator == "qiskit" else circuit.to_quimb()
    program, *others = read_programs(circuit, state.n_sites, qubits)
    result = _judge(state, program, correlator, simulator, tolerance, is_ours=is_ours)
    for other in others if not result.agrees else ():
        with suppress(InputError):  # Read in this way, the circuit may leave a spare qubit excited.
            second = _judge(state, other, correlator, simulator, tolerance, is_ours=is_ours)
            result = max(result, second, key=lambda found: found.fidelity)
    return result


def _judge(
    state: Reference,
    program: Program,
    correlator: _Correlator,
    simulator: str | None,
    tolerance: float,
    *,
    is_ours: bool,
) -> CircuitComparison:
    first, second, site, names, connected = correlator
    simulator = simulator or _default_simulator(program.n_wires)
    run = QiskitRun(program) if simulator == "qiskit" else QuimbRun(program)
    fidelity, reversed_fidelity = (min(1.0, float(value)) for value in run.fidelities(state))
    exact = state.correlation(first, second, site=site, connected=connected)
    simulated = run.correlation(first, second, site)
    # States with this infidelity differ by at most 2 ‖A‖ ‖B‖ √(1 − F) in any correlator.
    allowed = 2 * np.linalg.norm(first, 2) * np.linalg.norm(second, 2) * math.sqrt(tolerance)
    if connected:
        mean = run.correlation(first, NAMED["I"], site)[site]
        simulated = simulated - mean * run.correlation(NAMED["I"], second, site)
        allowed *= 3  # Each of the two means may be off as well.
    agrees = bool(1 - fidelity <= tolerance and abs(simulated - exact).max() <= allowed)
    notes = [*program.notes, *_truncation_notes(state)]
    if not agrees and 1 - reversed_fidelity < (1 - fidelity) / 4:
        notes.append(f"With the qubits in reverse order the fidelity is {reversed_fidelity:.10g}.")
    elif not agrees and not is_ours and 1 - fidelity < _TRANSPILER_LOSS:
        notes.append(
            "Qiskit's default transpilation is only good to about 1e-9 for each pair of qubits that it "
            "resynthesises, so a right circuit can miss by this much. If this one was transpiled, "
            f"use optimization_level=1, or a tolerance of {_TRANSPILER_LOSS:g}."
        )
    elif not agrees and program.is_transpiled:
        notes.append(
            "A layout records only the last transpilation, and OpenQASM records none: if that applies, list "
            "the qubit that holds each site. The transpiler may also drop phases just before a measurement."
        )
    return CircuitComparison(
        operators=names,
        site=site,
        exact=exact,
        agrees=agrees,
        notes=tuple(notes),
        connected=connected,
        simulated=simulated if exact.dtype.kind == "c" else simulated.real.copy(),
        fidelity=fidelity,
        tolerance=tolerance,
        simulator=simulator,
    )


def _with_counts(
    state: Reference,
    counts: Any,
    correlator: _Correlator,
    bit_order: str | None,
    basis: str,
    *,
    post_select: bool,
) -> CountsComparison:
    first, second, site, names, connected = correlator
    values = outcome_values(first, basis), outcome_values(second, basis)
    if post_select and basis != "Z":
        raise InputError(f"shots in the {basis} basis do not show the number of magnons: do not post-select")
    shots = read_counts(counts, state.n_sites, bit_order)
    n_shots = int(shots.counts.sum())
    outside = share_outside(shots, state.n_magnons) if basis == "Z" else None
    if post_select:
        shots = post_selected(shots, state.n_magnons)
    exact = state.correlation(first, second, site=site, connected=connected).real
    # About the exact means, the connected correlator is the plain mean of a value that each shot gives.
    means = np.array(
        [state.profile(op).real if connected else np.zeros_like(exact) for op in (first, second)]
    )

    def centred(means: np.ndarray) -> Estimate:
        return estimate(shots, values[0] - means[0, site], values[1][:, None] - means[1], site)

    found = centred(means)
    measured, errors = covariance(shots, *values, site) if connected else (found.mean, found.error)
    p_value = found.p_value(exact)
    n_outside = 0 if post_select else round((outside or 0) * n_shots)
    uses_outside = n_outside > 0

    notes = [f"{n_outside} shots lie outside the magnon sector: post-selection drops them."] * uses_outside
    mirrored = state.correlation(first, second, site=state.n_sites - 1 - site, connected=connected).real[::-1]
    if abs(mirrored - exact).max() < 2 * _ACCURACY:
        notes.append("This curve is the same in either bit order, so it cannot reveal a wrong one.")
    elif (
        p_value < _SIGNIFICANCE
        and centred(means[:, ::-1]).tail_exponent(mirrored) < found.tail_exponent(exact) / 4
    ):
        notes.append("The counts fit far better in the other bit order.")
    return CountsComparison(
        operators=names,
        site=site,
        exact=exact,
        agrees=p_value >= _SIGNIFICANCE and not uses_outside,
        notes=(*notes, *shots.notes, *_truncation_notes(state)),
        connected=connected,
        measured=measured,
        errors=errors,
        n_shots=n_shots,
        n_used=found.n_shots,
        share_outside=outside,
        p_value=p_value,
        basis=basis,
        bit_order=shots.bit_order,
        post_selected=post_select,
    )
