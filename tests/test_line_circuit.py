"""A circuit fitted to a fidelity has that fidelity in simulators that are not ours."""

import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import bethe_mps as bm
from bethe_mps.circuits import Cnot
from bethe_mps.circuits.synthesis.line import find, network
from bethe_mps.runtime import progress

MOMENTA = [0.4 + 0.1j, 1.7, -2.1 - 0.2j]
STATES = {
    "complex": lambda: bm.XXZChain(6, 0.7).wavefunction(momenta=MOMENTA),
    "flipped": lambda: bm.XXZChain(7, 0.8, twist=0.9).ground_state(4),
    "open": lambda: bm.XXZChain(6, 1, boundary="open", left_field=0.3).ground_state(3),
    "compressed": lambda: bm.XXZChain(7, 0.5, twist=0.4).ground_state(3).compressed(max_bond=6, tolerance=9),
    "free": lambda: bm.XXZChain(7, 0).wavefunction(momenta=MOMENTA),
    "free flipped": lambda: bm.XXZChain(7, 0, twist=0.4).ground_state(5),
    "two sites": lambda: bm.XXZChain(2, 0.7).wavefunction(momenta=MOMENTA[:1]),
    "one hole": lambda: bm.XXZChain(4, 0.7).wavefunction(momenta=MOMENTA),
    "full wavefunction": lambda: bm.XXZChain(3, 0.7).wavefunction(momenta=MOMENTA),
    "empty": lambda: bm.XXZChain(3, 0.5).ground_state(0),
    "full": lambda: bm.XXZChain(3, 0).ground_state(3),
}


def run(circuit):
    return Statevector(circuit).reverse_qargs().data


@pytest.fixture(autouse=True, scope="module")
def _short_searches():
    """A small part of the default work, with all of the time, so that a busy machine changes nothing."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(find, "_PLANNED", 2e-4)
        yield


@pytest.fixture(scope="module", params=STATES)
def prepared(request):
    state = STATES[request.param]()
    return state.circuit(fidelity=0.99), state.to_dense()


def test_every_export_has_the_stated_fidelity_and_phase(prepared):
    circuit, expected = prepared
    assert 0.99 <= circuit.fidelity <= 1
    vectors = [run(circuit.to_qiskit(decompose=decompose)) for decompose in (False, True)]
    vectors.append(np.ravel(circuit.to_quimb().psi.to_dense(optimize="greedy")))
    for vector in vectors:
        assert np.vdot(expected, vector) == pytest.approx(circuit.fidelity**0.5, abs=1e-11)
        assert abs(vector - vectors[0]).max() < 1e-11
    loaded = run(qasm2.loads(circuit.to_qasm(version=2)))
    assert abs(np.vdot(expected, loaded)) ** 2 == pytest.approx(circuit.fidelity, abs=1e-11)


def test_the_gates_join_neighbours(prepared):
    circuit, _ = prepared
    cnots = [op for op in circuit.operations() if isinstance(op, Cnot)]
    assert all(abs(control - target) == 1 for control, target in cnots)
    assert circuit.resources().cnots == len(cnots) <= 3 * len(circuit.gates)
    assert circuit.layout == [(gate.index, gate.qubits) for gate in circuit.gates]


def test_a_circuit_is_seeded_reported_drawn_and_pickled():
    state, reports = STATES["flipped"](), []
    with progress.listen(lambda *report: reports.append(report)):
        circuit = state.circuit(fidelity=0.99, seed=3)
    done = [done / total for task, done, total in reports if task == "circuit search"]
    assert len(done) > 5
    assert done == sorted(done)
    assert done[-1] == 1
    assert state.circuit(fidelity=0.99, seed=3).to_qasm() == circuit.to_qasm()
    copy = pickle.loads(pickle.dumps(circuit))
    assert (copy.to_qasm(), copy.fidelity, copy.method) == (circuit.to_qasm(), circuit.fidelity, "line")
    assert "4 magnons" in repr(copy)
    boxes = circuit.draw(Figure().subplots()).collections[1:]
    assert sum(len(each.get_paths()) for each in boxes) == len(circuit.gates) + 3 + 7
    assert state.circuit().fidelity == 1


@pytest.mark.parametrize("n_magnons", [2, 3])
def test_the_network_serves_where_the_sector_is_too_large(monkeypatch, n_magnons):
    monkeypatch.setattr(find, "_MOST_AMPLITUDES", 0)
    monkeypatch.setattr(find, "_PLANNED", 1.2e-3)
    monkeypatch.delattr(find, "SectorOverlap")
    state = bm.XXZChain(6, 1, twist=0.5).ground_state(n_magnons)
    circuit = state.circuit(fidelity=0.97)
    overlap = np.vdot(state.to_dense(), run(circuit.to_qiskit(decompose=True)))
    assert 0.97 <= circuit.fidelity == pytest.approx(abs(overlap) ** 2, abs=1e-11)


def test_matchgates_serve_where_the_network_is_too_large(monkeypatch):
    monkeypatch.setattr(find, "_MOST_AMPLITUDES", 0)
    monkeypatch.setattr(network.NetworkOverlap, "seconds", lambda *_: np.inf)
    monkeypatch.delattr(network.NetworkOverlap, "bound")
    state = bm.XXZChain(9, 0.3, twist=0.5).ground_state(2)
    circuit = state.circuit(fidelity=0.98)
    assert (
        0.98
        <= circuit.fidelity
        == pytest.approx(abs(np.vdot(state.to_dense(), run(circuit.to_qiskit()))) ** 2)
    )


def test_free_fermions_at_half_filling_need_fewer_gates_than_the_staircase():
    state = bm.XXZChain(40, 0, twist=0.3).ground_state(20)
    circuit = state.circuit(fidelity=0.99)
    assert circuit.fidelity >= 0.99
    assert circuit.resources().cnots < 0.6 * 2 * 20 * 20


def test_a_fidelity_out_of_reach_is_refused_with_the_best_figure():
    with pytest.raises(bm.PrecisionError, match=r"short of 0\.999999999.*time_limit") as refusal:
        bm.XXZChain(12, 1).ground_state(6).circuit(fidelity=0.999999999, time_limit=100)
    assert 0.8 < float(re.search(r"fidelity of ([\d.]+),", str(refusal.value))[1]) < 0.999999999


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fidelity": 1}, "leave it out"),
        ({"fidelity": 0}, "above 0"),
        ({"fidelity": "0.9"}, "real number"),
        ({"fidelity": np.nan}, "real number"),
        ({"fidelity": 0.9, "seed": -1}, "seed"),
        ({"fidelity": 0.9, "time_limit": 0}, "time_limit"),
        ({"fidelity": 0.9, "synthesis": "fit"}, "exact circuits"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bm.InputError, match=message):
        STATES["open"]().circuit(**options)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "time_limit"), [(60, 30, 300), (24, 12, 2), (10**5, 2, 300)]
)
def test_too_much_work_is_refused_at_once(n_sites, n_magnons, time_limit):
    state = bm.XXZChain(n_sites, 0.5).ground_state(n_magnons)
    with pytest.raises(bm.TooLargeError, match=r"about .*compressed"):
        state.circuit(fidelity=0.9, time_limit=time_limit)
