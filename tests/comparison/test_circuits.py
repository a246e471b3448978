import numpy as np
import pytest
import quimb.tensor as qtn
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap

import bethe_mps as bm
from bethe_mps.comparison import compare
from tests.oracles import dense

SIMULATORS = pytest.mark.parametrize("simulator", ["qiskit", "quimb"])
MOMENTA = [0.4 + 0.2j, -1.3, 2.1 - 0.1j, 0.9]


def lopsided(n_sites=5, n_magnons=2):
    return bm.XXZChain(n_sites=n_sites, delta=0.7).wavefunction(momenta=MOMENTA[:n_magnons])


def prepared(state):
    """A circuit of standard gates that Qiskit alone has made."""
    circuit = QuantumCircuit(state.n_sites)
    circuit.prepare_state(Statevector(state.to_dense()).reverse_qargs())
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)


@SIMULATORS
@pytest.mark.parametrize(("n_sites", "n_magnons"), [(2, 1), (6, 3), (7, 2), (9, 4)])
def test_our_circuit_agrees(simulator, n_sites, n_magnons):
    state = lopsided(n_sites, n_magnons)
    result = compare(state, simulator=simulator, operators="+-", site=1)
    assert result.agrees
    assert result.fidelity == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(result.simulated, dense.correlation(state.to_dense(), "+", "-", 1), atol=1e-12)


@SIMULATORS
@pytest.mark.parametrize(("delta", "n_magnons"), [(0.5, 0), (0.5, 5), (0.5, 7), (0.0, 3)])
def test_empty_flipped_and_free_states(simulator, delta, n_magnons):
    state = bm.XXZChain(n_sites=7, delta=delta, twist=0.3).ground_state(n_magnons=n_magnons)
    result = compare(state, state.circuit(), simulator=simulator, operators="XY", site=6)
    assert result.agrees
    assert result.largest_difference < 1e-12


@SIMULATORS
@settings(max_examples=12, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), site=st.integers(0, 4))
def test_any_circuit_gives_its_own_fidelity_and_curve(simulator, seed, site):
    circuit = random_circuit(5, 5, max_operands=3, seed=seed)
    first, second = np.random.default_rng(seed).normal(size=(2, 2, 2, 2)) @ [1, 1j]
    state, vector = lopsided(), Statevector(circuit).reverse_qargs().data
    result = compare(state, circuit, simulator=simulator, operators=(first, second), site=site)
    assert not result
    assert result.fidelity == pytest.approx(abs(np.vdot(state.to_dense(), vector)) ** 2, abs=1e-12)
    np.testing.assert_allclose(result.simulated, dense.correlation(vector, first, second, site), atol=1e-11)


def test_two_hundred_sites():
    result = compare(bm.XXZChain(n_sites=200, delta=0.5).ground_state(n_magnons=4), operators="XX", site=70)
    assert (result.simulator, result.agrees) == ("quimb", True)
    assert result.largest_difference < 1e-11


@pytest.mark.parametrize("n_sites", [7, 30])
def test_one_wrong_gate_is_noticed(n_sites):
    state = bm.XXZChain(n_sites=n_sites, delta=0.5).ground_state(n_magnons=2)
    circuit = state.circuit().to_qiskit()
    wrong = circuit.copy_empty_like()
    for position, instruction in enumerate(circuit.data):
        wrong.append(instruction)
        if position == 4:
            wrong.ry(1e-3, instruction.qubits[1])
    result = compare(state, wrong)
    assert not result.agrees
    assert 1 - result.fidelity == pytest.approx(np.sin(5e-4) ** 2, rel=1e-5)
    assert compare(state, wrong, tolerance=1e-6).agrees


@pytest.mark.parametrize("n_sites", [6, 60])
def test_reversed_qubits_are_noticed_and_named(n_sites):
    state = lopsided(n_sites)
    circuit = state.circuit().to_qiskit().reverse_bits()
    result = compare(state, circuit, operators="IN")
    assert not result.agrees
    assert "reverse order the fidelity is 1." in repr(result)
    np.testing.assert_allclose(result.simulated, result.exact[::-1], atol=1e-11)
    assert compare(state, circuit, qubits=range(n_sites)[::-1]).agrees


@pytest.mark.parametrize("dumps", [qasm2.dumps, qasm3.dumps])
def test_openqasm_as_text_and_file(dumps, tmp_path):
    state = lopsided(4)
    circuit = prepared(state)
    circuit.measure_all()
    (tmp_path / "c.qasm").write_text("// Δ = 0.7\n" + dumps(circuit), encoding="utf-16")
    assert compare(state, dumps(circuit)).agrees
    assert compare(state, str(tmp_path / "c.qasm")).agrees


@SIMULATORS
def test_layouts_are_honoured(simulator):
    state = lopsided(4)
    circuit = prepared(state)
    circuit.measure_all()
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(40),
        initial_layout=[7, 2, 5, 3],
        basis_gates=["rz", "sx", "cz"],
        optimization_level=1,
        seed_transpiler=1,
    )
    assert compare(state, routed, simulator=simulator).agrees
    qubits = routed.layout.final_index_layout()
    with pytest.raises(bm.InputError, match=f"these qubits are {','.join(map(str, qubits))}"):
        compare(state, qasm2.dumps(routed))
    assert compare(state, qasm2.dumps(routed), qubits=qubits, simulator=simulator).agrees
    with pytest.raises(bm.InputError, match="spare qubit"):
        compare(state, routed, qubits=[*qubits[:3], 39], simulator=simulator)


def on_a_line(circuit, n_qubits, layout):
    options = {"basis_gates": ["rz", "sx", "cz"], "optimization_level": 1, "seed_transpiler": 3}
    return transpile(circuit, coupling_map=CouplingMap.from_line(n_qubits), initial_layout=layout, **options)


@pytest.mark.parametrize("n_qubits", [4, 6])
def test_measurements_place_the_sites_where_the_layout_is_lost(n_qubits):
    state = lopsided(4)
    circuit = prepared(state)
    circuit.measure_all()
    once = on_a_line(circuit, n_qubits, [2, 0, 3, 1])
    twice = on_a_line(once, n_qubits, [1, 3, 2, 0, 4, 5][:n_qubits])
    text = qasm3.dumps(once)
    assert "$0" in text
    assert compare(state, once).notes == ()
    for lost in (twice, text, qasm3.loads(text)):
        result = compare(state, lost)
        assert result.fidelity == pytest.approx(1, abs=1e-12)
        assert "taken from the measurements" in result.notes[-1]
    other = bm.XXZChain(n_sites=4, delta=0.2).ground_state(n_magnons=2)
    assert not compare(other, twice).agrees


def test_a_right_layout_outweighs_shuffled_measurements():
    state = lopsided(4)
    circuit = QuantumCircuit(4, 4).compose(prepared(state))
    circuit.measure(range(4), [1, 0, 3, 2])
    result = compare(state, on_a_line(circuit, 4, [2, 0, 3, 1]))
    assert result.agrees
    assert "bit j may not hold site j" in result.notes[0]


def test_physical_qubits_without_measurements_need_a_list():
    state = lopsided(4)
    routed = on_a_line(prepared(state), 4, [2, 0, 3, 1])
    assert "list the qubit" in compare(state, qasm3.dumps(routed)).notes[0]
    assert compare(state, qasm3.dumps(routed), qubits=routed.layout.final_index_layout()).agrees


@pytest.mark.parametrize(("angle", "is_named"), [(0, False), (1e-4, True), (0.1, False)])
def test_a_miss_as_small_as_the_transpilers_is_named(angle, is_named):
    state = lopsided(4)
    circuit = prepared(state)
    circuit.ry(angle, 1)
    assert any("1e-9" in note for note in compare(state, circuit).notes) == is_named


def test_initialize_is_a_circuit_too():
    state, circuit = lopsided(4), QuantumCircuit(4)
    circuit.initialize(Statevector(state.to_dense()).reverse_qargs())
    assert compare(state, circuit).agrees


@SIMULATORS
def test_a_users_quimb_circuit(simulator):
    state, circuit = lopsided(4), qtn.Circuit(4)
    circuit.h(0)
    circuit.u3(0.3, 0.5, 0.7, 2)
    circuit.apply_gate("RY", params=[0.8], qubits=[3], controls=[2])
    circuit.cx(0, 1)
    circuit.swap(1, 3)
    circuit.fsim(0.4, 0.2, 2, 0)
    vector = np.asarray(circuit.to_dense()).ravel()
    result = compare(state, circuit, simulator=simulator, operators="YX", site=2)
    assert result.fidelity == pytest.approx(abs(np.vdot(state.to_dense(), vector)) ** 2, abs=1e-12)
    np.testing.assert_allclose(result.simulated, dense.correlation(vector, "Y", "X", 2), atol=1e-12)


def edited(*edits):
    circuit = QuantumCircuit(5, 5)
    for name, *arguments in edits:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"circuit": QuantumCircuit(4)}, "4 qubits, but the chain has 5"),
        ({"circuit": edited(("measure", 1, 1), ("x", 1))}, "after it is measured"),
        ({"circuit": edited(("h", 1), ("reset", 1))}, "'reset' is not a unitary"),
        ({"circuit": edited(("rx", Parameter("t"), 0))}, "unbound"),
        ({"circuit": "OPENQASM 2.0; nonsense;"}, "cannot read the circuit"),
        ({"circuit": "OPENQASM 3.0; qubit[;"}, "OpenQASM: line 1"),
        ({"circuit": "missing.qasm"}, "cannot read the circuit file"),
        ({"circuit": {"00011": 3}}, "counts="),
        ({"circuit": qtn.Circuit(psi0=qtn.MPS_computational_state("11000"))}, "start from"),
        ({"circuit": qtn.CircuitMPS.from_gates([("H", 0), ("CX", 0, 4)])}, "keep its gates apart"),
        ({"qubits": [0, 1, 2, 3, 3]}, "5 different"),
        ({"post_select": True}, "does not apply"),
        ({"simulator": "aer"}, "simulator must be"),
        ({"tolerance": -1}, "out of range"),
        ({"operators": "ZZZ"}, "a pair"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(bm.InputError, match=cause):
        compare(lopsided(), **options)


@SIMULATORS
def test_a_circuit_out_of_reach_is_refused_with_the_estimate(simulator):
    circuit = QuantumCircuit(80)
    for start in range(39, -1, -1):  # The wiring of a matchgate circuit at half filling.
        for qubit in range(start, start + 40):
            circuit.iswap(qubit, qubit + 1)
    with pytest.raises(bm.TooLargeError, match=r"needs about 10\^"):
        compare(lopsided(80, 1), circuit, simulator=simulator)


def test_the_result_is_frozen_and_draws_both_curves():
    result = compare(lopsided(), edited(("x", 1), ("x", 2)), operators="IN")
    with pytest.raises(ValueError, match="read-only"):
        result.simulated[0] = 1
    axes = result.plot(Figure().add_subplot())
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], [result.exact, [0, 1, 1, 0, 0]])
    assert "DISAGREES" in axes.get_legend().get_texts()[1].get_text()
