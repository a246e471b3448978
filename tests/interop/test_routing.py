import sys

import pytest
from qiskit import transpile
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap

import bethe_mps as bm


@pytest.fixture(scope="module")
def circuit():
    return bm.XXZChain(7, 0.5, twist=0.3).ground_state(3).circuit()


@pytest.mark.parametrize("seed", [0, 7])
def test_a_line_costs_what_qiskit_makes_of_it(circuit, seed):
    line = CouplingMap.from_line(7)
    options = {"basis_gates": ["cx", "u"], "optimization_level": 3, "seed_transpiler": seed}
    routed = transpile(circuit.to_qiskit(decompose=True), coupling_map=line, **options)
    found = circuit.resources(coupling="line", seed=seed)
    assert found == circuit.resources(coupling=line, seed=seed)
    assert (found.qubits, found.cnots, found.depth) == (7, routed.count_ops()["cx"], routed.depth())
    assert found.cnot_depth == routed.depth(lambda instruction: instruction.name == "cx")
    assert found.cnots > circuit.resources().cnots


def test_a_backend_counts_as_its_couplings(circuit):
    graph = CouplingMap.from_heavy_hex(3)
    backend = GenericBackendV2(19, ["cz", "rz", "sx", "x"], coupling_map=graph, seed=1)
    found = circuit.resources(coupling=backend)
    assert found == circuit.resources(coupling=list(backend.coupling_map))
    assert found.cnots > circuit.resources().cnots
    assert 7 <= found.qubits < 19
    assert circuit.resources(coupling=BasicSimulator()) == circuit.resources()


def test_a_circuit_on_a_line_needs_no_qiskit(circuit, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    monkeypatch.setitem(sys.modules, "qiskit.transpiler", None)
    free = bm.XXZChain(7, 0.0).ground_state(3).circuit()
    assert free.resources(coupling="line") == free.resources()
    with pytest.raises(bm.BetheError, match="pip install"):
        circuit.resources(coupling="line")


@pytest.mark.parametrize(
    ("coupling", "cause"),
    [
        ("ring", "must be 'line'"),
        ([], "must be 'line'"),
        ([(0, 0)], "two different"),
        ([(0, 1, 2)], "two different"),
        ([(0, -1)], "out of range"),
        (CouplingMap(), "only 0"),
        (CouplingMap.from_line(6), "only 6"),
        ([(j, j + 1) for j in range(9) if j != 4], "only 5"),
    ],
)
def test_a_bad_coupling_is_refused(circuit, coupling, cause):
    with pytest.raises(bm.InputError, match=cause):
        circuit.resources(coupling=coupling)
