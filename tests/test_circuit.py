"""Every export of a circuit, run in a simulator that is not ours, prepares the state."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from qiskit import qasm2, qasm3
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Statevector
from scipy.stats import unitary_group

import bethe_mps as bm
from bethe_mps.interop.angles import euler_angles
from tests.oracles.wavefunction import dense_state

STATES = {
    "complex": lambda: bm.XXZChain(7, 0.7).wavefunction(momenta=[0.4 + 0.1j, 1.7, -2.1 - 0.2j]),
    "full wavefunction": lambda: bm.XXZChain(3, 0.7).wavefunction(momenta=[0.4 + 0.1j, 1.7, -2.1]),
    "two sites": lambda: bm.XXZChain(2, 0.7).wavefunction(momenta=[0.4 + 0.1j]),
    "flipped": lambda: bm.XXZChain(6, 0.5, twist=0.4).ground_state(4),
    "empty": lambda: bm.XXZChain(3, 0.5).ground_state(0),
    "full": lambda: bm.XXZChain(3, 0.5).ground_state(3),
    "free": lambda: bm.XXZChain(7, 0).wavefunction(momenta=[0.4 + 0.1j, 1.7, -2.1]),
    "free flipped": lambda: bm.XXZChain(6, 0, twist=0.4).ground_state(4),
    "free empty": lambda: bm.XXZChain(3, 0).ground_state(0),
    "free full": lambda: bm.XXZChain(3, 0).wavefunction(momenta=[0.4 + 0.1j, 1.7, -2.1]),
}


def run(circuit):
    return Statevector(circuit).reverse_qargs().data


@pytest.fixture(scope="module", params=STATES)
def prepared(request):
    state = STATES[request.param]()
    return state.circuit(), state.to_dense()


@pytest.mark.parametrize("decompose", [False, True])
def test_qiskit_and_quimb_prepare_the_state_with_its_phase(prepared, decompose):
    circuit, expected = prepared
    assert abs(run(circuit.to_qiskit(decompose=decompose)) - expected).max() < 1e-10
    vector = circuit.to_quimb(decompose=decompose).psi.to_dense(optimize="greedy")
    assert abs(np.ravel(vector) - expected).max() < 1e-10


def test_openqasm_loads_back(prepared):
    circuit, expected = prepared
    assert abs(run(qasm3.loads(circuit.to_qasm())) - expected).max() < 1e-10
    found = run(qasm2.loads(circuit.to_qasm(version=2), strict=True))
    assert abs(found * np.vdot(found, expected) - expected).max() < 1e-10


def test_resources_are_those_that_qiskit_counts(prepared):
    exported, resources = prepared[0].to_qiskit(decompose=True), prepared[0].resources()
    assert set(exported.count_ops()) <= {"cx", "u", "x"}
    assert (resources.qubits, resources.depth) == (exported.num_qubits, exported.depth())
    assert resources.cnots == exported.count_ops().get("cx", 0) == exported.size() - resources.one_qubit_gates
    assert resources.cnot_depth == exported.depth(lambda instruction: instruction.name == "cx")


def test_the_drawing_has_every_gate(prepared):
    circuit = prepared[0]
    axes = circuit.draw(Figure().add_subplot())
    labels = [text.get_text() for text in axes.texts]
    assert labels.count("X") == len(circuit.filled) + circuit.is_flipped * circuit.n_qubits
    assert len(labels) - labels.count("X") == len(circuit.gates)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(2, 7), st.integers(1, 4), st.floats(0.1, 2), st.integers(0, 99))
def test_gates_prepare_the_permutation_sum(n_sites, n_magnons, delta, seed):
    rng, n_magnons = np.random.default_rng(seed), min(n_magnons, n_sites)
    momenta = 1.5 * rng.permutation(n_magnons) + rng.uniform(0, 1, n_magnons) * (1 + 0.3j)
    expected = dense_state(n_sites, momenta, delta)
    found = run(bm.XXZChain(n_sites, delta).wavefunction(momenta=momenta).circuit().to_qiskit())
    assert abs(found - expected / np.linalg.norm(expected)).max() < 1e-10


def test_a_flipped_circuit_prepares_the_up_spins_first():
    circuit = STATES["flipped"]().circuit()
    assert circuit.is_flipped
    assert circuit.filled == (0, 1)
    assert [step.name for step in circuit.to_qiskit()] == ["x"] * 2 + ["unitary"] * 5 + ["x"] * 6


def test_free_states_take_matchgates_unless_told_otherwise():
    state = STATES["free"]()
    circuit, staircase = state.circuit(), state.circuit(matchgates=False)
    assert circuit.method == "matchgates"
    assert [(gate.index, gate.qubits) for gate in circuit.gates] == circuit.layout
    assert {len(gate.qubits) for gate in circuit.gates} == {2}
    assert [len(gate.qubits) for gate in staircase.gates] == [4, 4, 4, 4, 3, 2]
    assert abs(run(staircase.to_qiskit()) - run(circuit.to_qiskit())).max() < 1e-10


def test_a_free_circuit_reaches_half_filling():
    state = bm.XXZChain(80, 0).ground_state(41)
    circuit = state.circuit()
    assert state.sample(3, seed=1).sum(axis=1).tolist() == [41] * 3
    assert 0 < len(circuit.gates) <= 39 * 41
    assert circuit.resources().cnots == circuit.to_qasm().count("cx ") == 2 * len(circuit.gates)


@pytest.mark.parametrize(("version", "load"), [(2, qasm2.loads), (3, qasm3.loads)])
def test_site_j_is_measured_into_bit_j(version, load):
    loaded = load(STATES["flipped"]().circuit().to_qasm(version=version, measure=True))
    pairs = [[loaded.find_bit(bit).index for bit in (*step.qubits, *step.clbits)] for step in loaded[-6:]]
    assert pairs == [[j, j] for j in range(6)]


@pytest.mark.parametrize(
    "matrix",
    [
        -np.eye(2),
        np.diag([1, -1]),
        np.array([[0, -1j], [1j, 0]]),
        np.array([[1e-17j, 1], [-1, 1e-17]]),
        *unitary_group.rvs(2, size=4, random_state=1),
    ],
)
def test_angles_give_the_matrix_back(matrix):
    angles = euler_angles(matrix)
    assert abs(np.exp(1j * angles.u_phase) * UGate(*angles[:3]).to_matrix() - matrix).max() < 1e-14


def test_bad_arguments_are_refused():
    state = STATES["complex"]()
    with pytest.raises(bm.InputError, match="synthesis must be one of"):
        state.circuit(synthesis="best")
    with pytest.raises(bm.InputError, match="version = 4"):
        state.circuit().to_qasm(version=4)


@pytest.mark.parametrize("call", ["to_qiskit", "to_quimb", "to_qasm", "resources"])
def test_too_many_magnons_are_refused_when_gates_are_needed(call):
    circuit = bm.XXZChain(100, 0.5).ground_state(40).circuit()
    assert len(circuit.layout) == 99
    with pytest.raises(bm.TooLargeError, match="needs about"):
        getattr(circuit, call)()


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    with pytest.raises(bm.BetheError, match=r"pip install 'bethe-mps\[qiskit\]'"):
        STATES["complex"]().circuit().to_qiskit()
