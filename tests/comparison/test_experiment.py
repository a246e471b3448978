"""Measurements in a basis, the energy from their counts, and connected correlators."""

import json
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector

import bethe_mps as bm
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.open_chain import open_hamiltonian

# The rows are the eigenvectors of +1 and −1, as bras.
BRAS = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}
TWISTED = ("X", "Y", "Z", "XY", "YX")


def probabilities(vector, basis):
    """Of each outcome, with site 0 the most significant bit."""
    letters = basis[0] * (len(vector).bit_length() - 2) + basis[-1]
    return abs(reduce(np.kron, [BRAS[letter] for letter in letters]) @ vector) ** 2


def drawn(chances, n_shots, rng):
    return {outcome: n for outcome, n in enumerate(rng.multinomial(n_shots, chances).tolist()) if n}


def noiseless(vector, basis):
    return dict(enumerate(np.rint(1e14 * probabilities(vector, basis)).astype(int).tolist()))


@pytest.mark.parametrize("basis", [*TWISTED, True])
def test_every_export_measures_in_the_basis(basis):
    state = bm.XXZChain(5, 0.7).wavefunction(momenta=[0.4 + 0.3j, -1.3])
    circuit, expected = state.circuit(), probabilities(state.to_dense(), "Z" if basis is True else basis)
    exports = [circuit.to_qiskit(measure=basis, decompose=decompose) for decompose in (False, True)]
    exports.append(qasm2.loads(circuit.to_qasm(version=2, measure=basis)))
    exports += [qasm3.loads(circuit.to_qasm(measure=basis))] if basis == "YX" else []
    for export in exports:
        reads = [(*i.qubits, *i.clbits) for i in export.data if i.name == "measure"]
        assert reads == list(zip(export.qubits, export.clbits, strict=True))
        vector = Statevector(export.remove_final_measurements(inplace=False)).reverse_qargs()
        np.testing.assert_allclose(vector.probabilities(), expected, atol=1e-12)


@pytest.mark.parametrize("measure", ["x", "XX", "", ["X"], 0.5])
def test_an_unknown_basis_is_refused(measure):
    circuit = bm.XXZChain(4, 0.5).ground_state(1).circuit()
    for export in (circuit.to_qiskit, circuit.to_qasm):
        with pytest.raises(bm.InputError, match="measure must be one of"):
            export(measure=measure)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.floats(-2, 2), st.sampled_from([None, 0, np.pi, 0.7, -2.1]), st.integers(0, 99))
def test_the_energy_is_that_of_any_state(n_sites, delta, twist, seed):
    vector = np.random.default_rng(seed).normal(size=(2**n_sites, 2)) @ [1, 1j]
    vector /= np.linalg.norm(vector)
    if twist is None:
        chain = bm.XXZChain(n_sites, delta, boundary="open", left_field=0.3, right_field=-1.1)
        matrix = open_hamiltonian(n_sites, delta, 0.3, -1.1)
    else:
        chain, matrix = bm.XXZChain(n_sites, delta, twist=twist), hamiltonian(n_sites, delta, twist)
    counts = {basis: noiseless(vector, basis) for basis in (TWISTED if twist in (0.7, -2.1) else "XYZ")}
    energy = bm.measured_energy(chain, counts, bit_order="big")
    assert energy.value == pytest.approx(np.vdot(vector, matrix @ vector).real, abs=1e-10)


def assert_standard_normal(scores):
    """Each share is within 3.5 standard deviations of a binomial's, for 400 or more scores."""
    assert np.mean(np.abs(scores) < 1) == pytest.approx(0.683, abs=0.082)
    assert np.mean(np.abs(scores) < 2) == pytest.approx(0.954, abs=0.037)
    assert np.std(scores) == pytest.approx(1, abs=0.125)


@pytest.mark.parametrize(
    ("chain", "bases"),
    [
        # Here the ZZ bonds dominate, and their correlations change the error severalfold.
        (bm.XXZChain(6, 6.0), "XYZ"),
        (bm.XXZChain(5, 0.5, twist=1.1), TWISTED),
        (bm.XXZChain(5, -0.4, boundary="open", left_field=0.8), "XYZ"),
    ],
)
def test_the_error_bar_covers_the_energy_as_often_as_it_should(chain, bases):
    state, rng = chain.ground_state(2), np.random.default_rng(5)
    chances = {basis: probabilities(state.to_dense(), basis) for basis in bases}
    scores = []
    for _ in range(400):
        counts = {basis: drawn(each, 500, rng) for basis, each in chances.items()}
        energy = bm.measured_energy(chain, counts, bit_order="big")
        scores.append((energy.value - state.energy) / energy.error)
    assert_standard_normal(scores)


def test_a_samplers_results_and_files_are_read(tmp_path):
    state = bm.XXZChain(5, 0.5, boundary="open", left_field=1.5).ground_state(3)
    circuits = [state.circuit().to_qiskit(measure=basis) for basis in "XYZ"]
    x, y, z = StatevectorSampler(seed=np.random.default_rng(1)).run(circuits, shots=2000).result()
    (tmp_path / "y.json").write_text(json.dumps(y.data.meas.get_counts()))
    energy = bm.measured_energy(state.chain, {"X": x, "Y": tmp_path / "y.json", "Z": z.data.meas})
    assert abs(energy.value - state.energy) < 4 * energy.error < 0.4


def test_shots_that_stand_for_both_x_and_y_count_once():
    shots = {"000": 30, "010": 70}
    energy = bm.measured_energy(
        bm.XXZChain(3, 0.0), {"X": shots, "Y": dict(reversed(shots.items())), "Z": shots}
    )
    assert energy.error == pytest.approx(2 * energy.parts["X"].error)
    assert "identical" in repr(energy)


def test_post_selection_touches_only_z():
    counts = {"X": {"000": 9}, "Y": {"011": 8}, "Z": {"001": 6, "000": 2}}
    chain = bm.XXZChain(3, 0.5)
    energy = bm.measured_energy(chain, counts, n_magnons=1, post_select=True)
    assert (energy.value, energy.share_outside) == (3 - 1 - 0.5, 0.25)
    assert [part.n_shots for part in energy.parts.values()] == [9, 8, 6]
    assert all(part.error > 0 for part in energy.parts.values())
    assert bm.measured_energy(chain, counts, n_magnons=1).value == 3 - 1 + 0


@pytest.mark.parametrize(
    ("twist", "changes", "options", "cause"),
    [
        (0.3, {}, {}, "twisted ring .* measured in XY and in YX"),
        (0, {"XY": {"001": 4}}, {}, "only a twisted ring"),
        (0, {"x": {"001": 4}}, {}, "each key of counts"),
        (0, {"Y": {"01": 4}}, {}, "in the Y basis, .* 2 bits"),
        (0, {"X": {"001": 1}}, {}, "in the X basis, .* two shots"),
        (0, {}, {"post_select": True}, "number of magnons"),
        (0, {}, {"post_select": True, "n_magnons": 2}, "rejects all 4"),
        (0, {}, {"post_select": 1, "n_magnons": 1}, "True or False"),
        (0, {}, {"bit_order": "left"}, "bit_order"),
    ],
)
def test_refusals_of_the_energy(twist, changes, options, cause):
    counts = {basis: {"001": 4} for basis in "XYZ"} | changes
    with pytest.raises(bm.InputError, match=cause):
        bm.measured_energy(bm.XXZChain(3, 0.5, twist=twist), counts, **options)


@pytest.fixture(scope="module")
def lopsided():
    """A state, its chances in the Z basis, and its ⟨Z_1 n_j⟩ − ⟨Z_1⟩⟨n_j⟩."""
    state = bm.XXZChain(5, 0.7).wavefunction(momenta=[0.4 + 0.2j, -1.3])
    chances, bits = abs(state.to_dense()) ** 2, np.array(list(np.ndindex((2,) * 5)))
    z = 1 - 2 * bits[:, 1]
    return state, chances, (chances * z) @ bits - (chances @ z) * (chances @ bits)


@pytest.mark.parametrize("simulator", ["qiskit", "quimb"])
def test_connected_correlator_of_a_circuit(lopsided, simulator):
    state, _, expected = lopsided
    result = bm.compare(state, operators="ZN", site=1, connected=True, simulator=simulator)
    assert result.agrees
    assert result.formula == "<Z_1 N_j> - <Z_1><N_j>"
    np.testing.assert_allclose([result.exact, result.simulated], [expected] * 2, atol=1e-11)


def test_connected_error_bars_cover_as_often_as_they_should(lopsided):
    state, chances, expected = lopsided
    rng, options = np.random.default_rng(2), {"operators": "ZN", "site": 1, "connected": True}
    results = [
        bm.compare(state, counts=drawn(chances, 1000, rng), bit_order="big", **options) for _ in range(400)
    ]
    assert all(results)
    for scores in np.transpose([(result.measured - expected) / result.errors for result in results]):
        assert_standard_normal(scores)
    mirrored = bm.compare(state, counts=drawn(chances, 100_000, rng), **options)
    assert not mirrored
    assert "other bit order" in mirrored.notes[0]


def test_the_connected_estimate_is_the_sample_covariance(lopsided):
    shots = lopsided[0].sample(12, seed=3)
    result = bm.compare(lopsided[0], counts=shots, site=2, connected=True)
    np.testing.assert_allclose(result.measured, np.cov(1 - 2 * shots.T)[2], atol=1e-14)
    assert result.errors.min() > 0
    with pytest.raises(bm.InputError, match="two shots"):
        bm.compare(lopsided[0], counts=shots[:1], connected=True)


@pytest.mark.parametrize("simulator", ["qiskit", "quimb"])
def test_an_approximate_circuit_is_judged_by_its_stated_fidelity(approximate, simulator):
    state, circuit = approximate
    result = bm.compare(state, circuit, connected=True, simulator=simulator)
    assert result.agrees
    assert 0.9 <= result.fidelity < 0.9999
    assert [result.fidelity, 1 - result.tolerance] == pytest.approx([circuit.fidelity] * 2, abs=1e-9)
    assert not bm.compare(state, circuit, tolerance=1e-10, simulator=simulator)
    assert not bm.compare(bm.XXZChain(5, 1.7, twist=0.4).ground_state(2), circuit, simulator=simulator)


def test_a_fidelity_finds_a_circuit_or_judges_the_given_one(approximate):
    state, circuit = approximate
    assert bm.compare(state, fidelity=0.9).tolerance == bm.compare(state, circuit).tolerance
    export = circuit.to_qasm(version=2)
    assert [bool(bm.compare(state, export, fidelity=f)) for f in (0.9, 0.9999, None)] == [True, False, False]
    for options in ({"counts": {"00011": 3}}, {"tolerance": 0.1}):
        with pytest.raises(bm.InputError, match="fidelity"):
            bm.compare(state, fidelity=0.9, **options)
    with pytest.raises(bm.InputError, match="out of range"):
        bm.compare(state, export, fidelity=99)


@pytest.fixture(scope="module")
def approximate():
    state = bm.XXZChain(5, 1.5, twist=0.4).ground_state(2)
    return state, state.circuit(fidelity=0.9)


def test_light_cones_as_wide_as_a_long_chain_are_no_obstacle():
    """One magnon starts on the last site and is handed down the chain, and then a share of it back up."""
    n_sites, momentum = 40, 0.3
    state = bm.XXZChain(n_sites, 0.5).wavefunction(momenta=[momentum])
    circuit = QuantumCircuit(n_sites)
    circuit.x(n_sites - 1)
    for j in reversed(range(n_sites - 1)):
        circuit.swap(j + 1, j)
    for j in range(n_sites - 1):
        circuit.cry(2 * np.arccos((n_sites - j) ** -0.5), j, j + 1)
        circuit.cx(j + 1, j)
    for j in range(n_sites):
        circuit.p(momentum * j, j)
    result = bm.compare(state, circuit, operators="+-", site=3)
    assert result.agrees
    waves = np.exp(1j * momentum * (3 - np.arange(n_sites))) / n_sites
    np.testing.assert_allclose(np.delete(result.simulated, 3), np.delete(waves, 3), atol=1e-12)
