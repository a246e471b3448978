"""Synthesised circuits, simulated here, against the permutation sum and the ground states of H."""

from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from benchmarks import cnots
from bethe_mps.circuits.operations import Cnot
from bethe_mps.circuits.synthesis.prepare import synthesise
from bethe_mps.circuits.synthesis.sequences import n_cnots
from bethe_mps.circuits.synthesis.templates import Template
from bethe_mps.runtime import progress
from bethe_mps.tensors.blocks import SiteTensor, Uniform
from tests.oracles.dense import normalised
from tests.oracles.hamiltonian import hamiltonian, sector_energies
from tests.oracles.wavefunction import dense_state, permutation_sum

CNOT = np.eye(4)[[0, 1, 3, 2]].reshape(2, 2, 2, 2)
MOMENTA = [0.4 + 0.1j, 1.3 - 0.05j, 2.2, -0.9 + 0.02j, -2.0, 2.9 - 0.1j]


def act(tensor, op, axis_of):
    gate, axes = (CNOT, [*map(axis_of, op)]) if isinstance(op, Cnot) else (op.matrix, [axis_of(op.qubit)])
    inputs = list(range(len(axes), 2 * len(axes)))
    return np.moveaxis(np.tensordot(gate, tensor, (inputs, axes)), range(len(axes)), axes)


def prepared(operations, n_qubits):
    tensor = np.eye(1, 2**n_qubits).reshape((2,) * n_qubits)
    for op in operations:
        tensor = act(tensor, op, int)
    return tensor.ravel()


def amplitude(operations, n_qubits, magnons):
    """One amplitude of a long circuit. A qubit is held only from its first gate to its last CNOT."""
    last = {qubit: k for k, op in enumerate(operations) if isinstance(op, Cnot) for qubit in op}
    bras = [np.eye(2)[int(qubit in magnons)] for qubit in range(n_qubits)]
    for k, op in reversed(list(enumerate(operations))):
        if not isinstance(op, Cnot) and k > last[op.qubit]:
            bras[op.qubit] = bras[op.qubit] @ op.matrix
    tensor, held = np.ones(()), []
    for k, op in enumerate(operations):
        qubits = list(op) if isinstance(op, Cnot) else [op.qubit]
        if k > last[qubits[0]]:
            continue
        for qubit in (qubit for qubit in qubits if qubit not in held):
            tensor = np.multiply.outer(tensor, [1, 0])
            held.append(qubit)
        tensor = act(tensor, op, held.index)
        for qubit in (qubit for qubit in qubits if k == last[qubit]):
            tensor = np.tensordot(tensor, bras[qubit], (held.index(qubit), 0))
            held.remove(qubit)
    return complex(tensor)


def wavefunction(n_sites, momenta, delta=0.5):
    return bm.XXZChain(n_sites, delta).wavefunction(momenta=momenta)._network()


def assert_prepares(operations, n_sites, momenta, delta=0.5):
    exact = normalised(dense_state(n_sites, momenta, delta))
    assert np.linalg.norm(prepared(operations, n_sites) - exact) < 1e-11


@pytest.mark.parametrize(
    ("n_sites", "n_magnons"), [(n, m) for n in range(2, 8) for m in range(min(n, 6) + 1)] + [(9, 4), (11, 3)]
)
def test_wavefunction_with_its_phase(n_sites, n_magnons):
    momenta = MOMENTA[:n_magnons]
    assert_prepares(synthesise(wavefunction(n_sites, momenta)), n_sites, momenta)


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(3, 0), (5, 1), (4, 2), (9, 2), (8, 3), (7, 5), (9, 4)])
def test_fit_is_exact_and_cheaper(n_sites, n_magnons):
    momenta = MOMENTA[:n_magnons]
    network = wavefunction(n_sites, momenta)
    operations = synthesise(network, "fit")
    assert_prepares(operations, n_sites, momenta)
    assert n_cnots(operations) <= n_cnots(synthesise(network)) - (n_magnons > 1)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    n_sites=st.integers(4, 9),
    decays=st.lists(st.floats(-3, 3), min_size=1, max_size=3),
    delta=st.floats(-2, 2),
    method=st.sampled_from(["cosine-sine", "fit"]),
)
def test_localised_states_with_tiny_schmidt_values(n_sites, decays, delta, method):
    momenta = [p.real + 1j * decay for p, decay in zip(MOMENTA, decays, strict=False)]
    exact = normalised(dense_state(n_sites, momenta, delta, digits=40).astype(complex))
    operations = synthesise(wavefunction(n_sites, momenta, delta), method)
    assert np.linalg.norm(prepared(operations, n_sites) - exact) < 1e-10


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(6, 6), (7, 5), (10, 5), (12, 6)])
def test_ground_state(n_sites, n_magnons):
    operations = synthesise(bm.XXZChain(n_sites, 0.5).ground_state(n_magnons)._network())
    vector, energy = prepared(operations, n_sites), sector_energies(n_sites, n_magnons, 0.5)[0]
    assert np.linalg.norm(hamiltonian(n_sites, 0.5) @ vector - energy * vector) < 1e-10
    assert np.linalg.norm(vector) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "method", "most"),
    [
        (300, 1, "cosine-sine", 597),
        (20, 2, "cosine-sine", 120),
        (20, 3, "cosine-sine", 440),
        (50, 4, "cosine-sine", 5200),
        (20, 2, "fit", 95),
        (20, 3, "fit", 300),
    ],
)
def test_long_chain(n_sites, n_magnons, method, most):
    state = bm.XXZChain(n_sites, 0.5).ground_state(n_magnons)
    operations = synthesise(state._network(), method)
    assert n_cnots(operations) <= most
    magnons = [1, n_sites // 3, n_sites // 2, n_sites - 2][:n_magnons]
    exact = permutation_sum(state.momenta, 0.5, magnons) * np.exp(-state.log_norm)
    assert amplitude(operations, n_sites, magnons) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("n_sites", [2, 3, 4, 5, 6])
def test_never_costlier_than_state_preparation(n_sites):
    chain = bm.XXZChain(n_sites, 0.5)
    for n_magnons in range(n_sites + 1):
        for state in (chain.ground_state(n_magnons), chain.wavefunction(momenta=MOMENTA[:n_magnons])):
            assert n_cnots(synthesise(state._network())) <= cnots.state_preparation(state.to_dense())


def test_fit_that_never_converges_gives_the_cosine_sine_form(monkeypatch):
    monkeypatch.setattr(Template, "fit", lambda *_: None)
    network = wavefunction(8, MOMENTA[:3])
    operations = synthesise(network, "fit")
    assert_prepares(operations, 8, MOMENTA[:3])
    assert n_cnots(operations) == n_cnots(synthesise(network))


def test_fit_that_claims_too_much_is_not_used(monkeypatch):
    fit = Template.fit
    monkeypatch.setattr(Template, "fit", lambda self, inputs, *rest: fit(self, inputs + 1e-8, *rest))
    assert_prepares(synthesise(wavefunction(7, MOMENTA[:2]), "fit"), 7, MOMENTA[:2])


def test_results_repeat_and_neighbouring_gates_are_merged():
    first, second = (synthesise(wavefunction(7, MOMENTA[:2]), "fit") for _ in range(2))
    after_gate = set()
    for op, twin in zip(first, second, strict=True):
        assert all(map(np.array_equal, op, twin))
        if isinstance(op, Cnot):
            after_gate -= set(op)
        else:
            assert op.qubit not in after_gate
            after_gate.add(op.qubit)


def test_progress_is_reported():
    network, reports = wavefunction(9, MOMENTA[:2]), []
    with progress.listen(lambda *report: reports.append(report)):
        synthesise(network, "fit")
    assert [done for task, done, _ in reports if task == "Fitting the gates"] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "method", "message"),
    [(10**6, 8, "cosine-sine", r"about [\d,]+ CNOTs"), (3000, 5, "fit", r"about \d+ hours")],
)
def test_hopeless_size_is_refused_from_the_shapes_alone(n_sites, n_magnons, method, message):
    blocks = {
        (i, r): np.full((comb(n_magnons, r - i), comb(n_magnons, r)), np.nan)
        for i in (0, 1)
        for r in range(i, n_magnons + 1)
    }
    with pytest.raises(bm.TooLargeError, match=message):
        synthesise(Uniform(SiteTensor(blocks), n_sites, n_magnons), method)


def test_unknown_method():
    with pytest.raises(bm.InputError, match="'cosine-sine', 'fit'"):
        synthesise(wavefunction(4, MOMENTA[:1]), "best")


@pytest.mark.parametrize("case", cnots.QUICK)
def test_benchmark_runs(case):
    counts = cnots.measure(case)
    assert counts.meets_target
    assert f"| {counts.default} | {counts.fit} |" in cnots.table([counts])
