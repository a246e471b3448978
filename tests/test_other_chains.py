"""Wavefunctions of open and of inhomogeneous chains, against dense vectors."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.monodromy import b_product
from tests.oracles.open_chain import open_hamiltonian, open_state

MOMENTA = [0.7 + 0.1j, 2.1, 1.3 - 0.3j, 2.8]
RAPIDITIES = [0.3 + 0.1j, -0.5, 0.9 - 0.2j, 0.05]


def open_chain(n_sites, delta, fields=(0.4, -0.9)):
    return bm.XXZChain(n_sites, delta, boundary="open", left_field=fields[0], right_field=fields[1])


def shifts_of(n_sites, seed=0):
    return np.random.default_rng(seed).normal(size=(n_sites, 2)) @ [0.3, 0.05j]


def in_phase(vector, like):
    overlap = np.vdot(vector, like)
    return vector * overlap / abs(overlap)


def close(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found, expected, atol=tolerance, rtol=0)


def check_observables(state, vector, matrix):
    n_sites = state.n_sites
    close(state.to_dense(), vector)
    sites = np.arange(state.n_magnons) + np.arange(state.n_magnons) // 2
    close(state.amplitude(sites.tolist()), vector[sum(1 << (n_sites - 1 - j) for j in sites)])
    string = {0: "X", 2: "Z", n_sites - 1: "Y"}
    close(state.expectation(string), dense.expectation(vector, string))
    for pair in ("ZZ", "+-"):
        close(state.correlation(*pair, site=2), dense.correlation(vector, *pair, 2))
    close(state.reduced_density_matrix([3, 0]), dense.reduced_density_matrix(vector, [3, 0]))
    close(state.entropy(3), dense.entropy(vector, 3))
    energy = np.vdot(vector, matrix @ vector).real
    close([state.energy, state.bond_energies().sum()], energy)
    close(state.energy_variance(), np.linalg.norm(matrix @ vector - energy * vector) ** 2, 1e-10)
    close(state.to_quimb(symmetric=False).to_dense().ravel(), vector)
    circuit = state.circuit()
    assert max(len(gate.qubits) for gate in circuit.gates) <= state.n_magnons + 1
    close(Statevector(circuit.to_qiskit()).reverse_qargs().data, vector)


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(6, 1), (7, 2), (8, 3), (7, 4)])
@pytest.mark.parametrize("delta", [-1.4, 0, 0.6, 1])
def test_open_wavefunctions(n_sites, n_magnons, delta):
    state = open_chain(n_sites, delta).wavefunction(momenta=MOMENTA[:n_magnons])
    vector = open_state(n_sites, MOMENTA[:n_magnons], delta, -0.9)
    norm = np.linalg.norm(vector)
    close(state.log_norm, np.log(norm))
    check_observables(state, vector / norm, open_hamiltonian(n_sites, delta, 0.4, -0.9))
    uniform = state.to_quimb("cba", symmetric=False)
    close(uniform.to_dense().ravel(), vector / norm, 1e-9)
    assert state.to_quimb().max_bond() <= 2**n_magnons


def test_the_site_independent_tensor_has_three_states_for_each_magnon():
    mps = open_chain(12, 0.6).wavefunction(momenta=MOMENTA[:3]).to_quimb("cba", symmetric=False)
    assert mps.max_bond() == 27
    assert np.array_equal(mps[4].data, mps[7].data)


@pytest.mark.parametrize("delta", [0, 0.6, -1.4])
def test_any_momenta_solve_the_eigenproblem_away_from_the_left_end(delta):
    chain = open_chain(9, delta)
    vector = chain.wavefunction(momenta=MOMENTA).to_dense()
    energy = 8 * delta - 0.5 + 4 * (np.cos(MOMENTA) - delta).sum()
    empty, occupied = (open_hamiltonian(9, delta, 0.4, -0.9) @ vector - energy * vector).reshape(2, -1)
    assert abs(empty).max() < 1e-12 < 1e-2 < abs(occupied).max()


@pytest.mark.parametrize(
    "momenta",
    [[1, 1 + 1e-8, 2], [1e-7, 2], [np.pi - 1e-9], [1, -1 + 1e-7], [0.4 + 5j, 2 - 4j], [3j, 1, 1e-5j]],
    ids=str,
)
@pytest.mark.parametrize("delta", [0, 0.6])
def test_open_waves_that_nearly_cancel_or_grow_fast(momenta, delta):
    state = open_chain(8, delta).wavefunction(momenta=momenta)
    vector = dense.normalised(open_state(8, momenta, delta, -0.9))
    check_observables(state, vector, open_hamiltonian(8, delta, 0.4, -0.9))


def test_free_open_chains_reach_half_filling():
    n_sites, levels = 60, np.arange(25, 55)  # Some pairs have p_a + p_b = π.
    momenta = np.pi * levels / (n_sites + 1)
    state = open_chain(n_sites, 0, (0, 0)).wavefunction(momenta=momenta)
    waves = np.sin(np.outer(np.arange(1, n_sites + 1), momenta))
    close(state.profile("N"), 2 * (waves**2).sum(axis=1) / (n_sites + 1))
    close([state.energy, state.energy_variance()], [4 * np.cos(momenta).sum(), 0])
    assert len(state.circuit().gates) <= 30 * 30


def test_a_long_open_wavefunction_keeps_its_magnons():
    state = open_chain(3000, 0.5).wavefunction(momenta=[0.4 + 0.3j, 1.9, 3.0 - 0.01j])
    assert state.route == "Λ, sparse"
    close([state.profile("N").sum(), state.bond_energies().sum()], [3, state.energy], 1e-9)


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(6, 1), (7, 2), (8, 3), (9, 4)])
@pytest.mark.parametrize("delta", [-1.4, -1, -0.3, 0, 0.6, 1, 2])
def test_inhomogeneous_wavefunctions_are_products_of_b_operators(n_sites, n_magnons, delta):
    shifts, roots = shifts_of(n_sites), RAPIDITIES[:n_magnons]
    state = bm.XXZChain(n_sites, delta).wavefunction(rapidities=roots, inhomogeneities=shifts)
    vector = in_phase(b_product(roots, shifts, delta), state.to_dense())
    check_observables(state, vector, hamiltonian(n_sites, delta))
    for tensor in ("cba", "aba"):
        close(state.to_quimb(tensor, symmetric=False).to_dense().ravel(), vector, 1e-9)
    sites = list(range(1, 2 * n_magnons, 2))
    close(state.amplitude(sites, method="lattice"), state.amplitude(sites))


def test_the_inhomogeneous_lattice_is_the_product_of_b_operators():
    state = bm.XXZChain(5, 0.6).wavefunction(rapidities=RAPIDITIES[:2], inhomogeneities=shifts_of(5))
    found = dense.normalised(state.to_lattice().to_dense([f"k{j}" for j in range(5)]).ravel())
    close(found, in_phase(b_product(RAPIDITIES[:2], shifts_of(5), 0.6), found))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6), st.integers(4, 9), st.integers(0, 3), st.sampled_from([-2, 0, 0.3, 1, 1.5]))
def test_random_inhomogeneous_states(seed, n_sites, n_magnons, delta):
    roots, shifts = 3 * shifts_of(n_magnons, seed + 1), shifts_of(n_sites, seed)
    state = bm.XXZChain(n_sites, delta).wavefunction(rapidities=roots, inhomogeneities=shifts)
    close(state.correlation("X", "Y"), dense.correlation(b_product(roots, shifts, delta), "X", "Y", 0), 1e-10)


def test_close_rapidities_on_an_inhomogeneous_chain():
    roots, shifts = [0.3, 0.3 + 1e-9, -0.4j], shifts_of(8)
    state = bm.XXZChain(8, 0.6).wavefunction(rapidities=roots, inhomogeneities=shifts)
    close(state.correlation("Z", "Z"), dense.correlation(b_product(roots, shifts, 0.6), "Z", "Z", 0))


def test_zero_shifts_and_the_other_convention():
    chain, scale = bm.XXZChain(900, 0.6), -2 / np.arccos(0.6)
    plain = chain.wavefunction(momenta=[0.4, 2 + 0.1j])
    unshifted = chain.wavefunction(momenta=[0.4, 2 + 0.1j], inhomogeneities=np.zeros(900))
    close([unshifted.overlap(plain), unshifted.log_norm], [1, plain.log_norm])
    roots, shifts = np.array(RAPIDITIES[:2]), shifts_of(900)
    first = chain.wavefunction(rapidities=roots, inhomogeneities=shifts)
    second = chain.wavefunction(rapidities=scale * roots, inhomogeneities=scale * shifts, convention="abc")
    close(first.overlap(second), 1)


@pytest.mark.parametrize("shifts", [None, shifts_of(9), np.arange(9) / 7])
def test_files_and_pickles_restore_the_state(tmp_path, shifts):
    chain = open_chain(9, 0.6) if shifts is None else bm.XXZChain(9, 0.6)
    state = chain.wavefunction(momenta=MOMENTA[:2], inhomogeneities=shifts)
    state.save(tmp_path / "state.json")
    for copy in (bm.load(tmp_path / "state.json"), pickle.loads(pickle.dumps(state))):
        assert copy.chain == chain
        assert np.array_equal(copy.inhomogeneities, shifts)
        assert np.array_equal(copy.to_dense(), state.to_dense())


RING, LINE = bm.XXZChain(4, 1), open_chain(4, 0.5)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bm.XXZChain(4, 1, left_field=1), "no ends"),
        (lambda: bm.XXZChain(4, 1, boundary="open", twist=1), "no closing bond"),
        (lambda: bm.XXZChain(4, 1, boundary="open", right_field=np.nan), "right_field"),
        (lambda: LINE.wavefunction(momenta=[1, np.pi]), "p = 0 or π"),
        (lambda: LINE.wavefunction(momenta=[0]), "p = 0 or π"),
        (lambda: LINE.wavefunction(momenta=[1, -1]), "opposite momenta"),
        (lambda: LINE.wavefunction(momenta=[1], scattering=lambda a, b: 1), "leave out scattering"),
        (lambda: LINE.wavefunction(momenta=[1], inhomogeneities=[0] * 4), "of a ring"),
        (lambda: LINE.wavefunction(momenta=[1]).total_momentum, "no total momentum"),
        (lambda: LINE.wavefunction(momenta=[1]).to_quimb("aba"), "'cba' or 'canonical'"),
        (lambda: LINE.wavefunction(momenta=[1]).to_lattice(), "'cba' or 'canonical'"),
        (lambda: open_chain(10**10, 0.5).wavefunction(momenta=[1, 2]).log_norm, "shorter chain"),
        (lambda: RING.wavefunction(momenta=[1], inhomogeneities=[0] * 3), "each of the 4 sites"),
        (lambda: RING.wavefunction(momenta=[1], inhomogeneities=[0, 0, np.inf, 0]), r"inhomogeneities\[2\]"),
        (lambda: RING.wavefunction(rapidities=[1], inhomogeneities=[0, 1 - 0.5j, 0, 0]).energy, "on site 1"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(bm.BetheError, match=cause):
        call()
