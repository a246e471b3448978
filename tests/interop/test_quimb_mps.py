"""The exported MPS is the state, and quimb's own methods work on it as the manual says."""

import numpy as np
import pytest
import quimb.tensor as qtn
import symmray as sr
from scipy.linalg import expm

from bethe_mps import TooLargeError
from bethe_mps.interop.quimb_mps import to_mps
from bethe_mps.tensors import lambda_tensor
from bethe_mps.tensors.blocks import Flipped, Uniform
from bethe_mps.tensors.canonical import CanonicalForm
from bethe_mps.tensors.gauges import bethe_network
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian
from tests.oracles.wavefunction import dense_state
from tests.tensors.support import MOMENTA, ansatz_of, assert_close, route_of

STATE = 7, MOMENTA[:3], 0.6
VECTOR = dense.normalised(dense_state(*STATE))
X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1.0, -1.0])


def network_of(tensor, *state):
    route = route_of(*state)
    if tensor == "canonical":
        return CanonicalForm(route.network)
    return bethe_network(ansatz_of(*state), tensor, route.log_norm)


def vector_of(mps):
    data = mps.contract(optimize="greedy", preserve_tensor=True).transpose(*mps.site_inds).data
    if isinstance(data, np.ndarray):
        return data.ravel()
    vector = np.zeros((2,) * mps.L, dtype=complex)
    for spins, block in data.blocks.items():
        vector[spins] = block.item()
    return vector.ravel()


@pytest.fixture(params=[False, True], ids=["dense", "symmetric"])
def symmetric(request):
    return request.param


@pytest.fixture
def mps(symmetric):
    return to_mps(network_of("canonical", *STATE), symmetric=symmetric)


@pytest.fixture
def dense_mps():
    return to_mps(network_of("canonical", *STATE), symmetric=False)


@pytest.fixture
def z(symmetric):
    index = sr.BlockIndex({0: 1, 1: 1})
    blocks = {(0, 0): np.array([[1 + 0j]]), (1, 1): np.array([[-1 + 0j]])}
    return sr.U1Array([index, index.conj()], charge=0, blocks=blocks) if symmetric else Z


@pytest.mark.parametrize("tensor", ["cba", "aba", "canonical"])
@pytest.mark.parametrize(("n_sites", "n_magnons"), [(2, 1), (4, 0), (3, 3), (7, 3), (6, 4)])
def test_every_gauge_is_the_same_vector(tensor, symmetric, n_sites, n_magnons):
    state = n_sites, MOMENTA[:n_magnons], 0.6
    expected, network = dense.normalised(dense_state(*state)), network_of(tensor, *state)
    for source, vector in ((network, expected), (Flipped(network), expected[::-1])):
        mps = to_mps(source, symmetric=symmetric)
        assert isinstance(mps, qtn.MatrixProductState)
        assert_close(vector_of(mps), vector)
        for array in mps.arrays if symmetric else ():
            array.check()


def test_arrays_are_the_callers_own(symmetric):
    network = network_of("cba", *STATE)
    for array in to_mps(network, symmetric=symmetric).arrays:
        for block in array.blocks.values() if symmetric else [array]:
            block[...] = 0
    assert_close(vector_of(to_mps(network, symmetric=symmetric)), VECTOR)


def test_long_chain_is_normalised(symmetric):
    state = 100, [2.9, 3.1, 3.4], 0.5
    canonical, cba = (to_mps(network_of(name, *state), symmetric=symmetric) for name in ("canonical", "cba"))
    assert canonical.max_bond() == 8
    assert_close(canonical.overlap(cba, optimize="greedy"), 1)


def test_too_large_is_refused_at_once(symmetric):
    with pytest.raises(TooLargeError, match="quimb MPS"):
        to_mps(Uniform(lambda_tensor(MOMENTA, 0.5), 10**12, 5), symmetric=symmetric)


def test_norm_overlap_and_amplitude(mps):
    assert_close([mps.norm(), mps.H @ mps, mps.overlap(mps)], 1)
    assert_close([mps.amplitude("1010010"), mps.amplitude("1010011")], [VECTOR[0b1010010], 0])


def test_compression_and_canonical_forms(mps):
    assert_close(vector_of(mps.left_canonicalize()), VECTOR)
    assert_close(vector_of(mps.right_canonicalize()), VECTOR)
    assert_close(vector_of(mps.canonicalize(3, cur_orthog=None)), VECTOR)
    mps.compress(cutoff=1e-20)
    assert mps.bond_sizes() == [2, 4, 8, 8, 4, 2]
    assert_close(vector_of(mps), VECTOR)


def test_expectation_values(mps, z):
    z_1, z_4, both = (dense.expectation(VECTOR, ops) for ops in ({1: Z}, {4: Z}, {1: Z, 4: Z}))
    assert_close([mps.H @ mps.gate(z, 1), mps.local_expectation_exact(z, (1,))], z_1)
    assert_close(mps.correlation(z, 1, 4), both - z_1 * z_4)


def test_dense_mps_is_right_canonical(dense_mps):
    for array in dense_mps.arrays[1:]:
        rows = array.reshape(len(array), -1)
        assert_close(rows @ rows.conj().T, np.eye(len(rows)))


def test_observables_are_those_of_the_vector(mps):
    assert_close(mps.to_dense().ravel(), VECTOR)
    assert_close(vector_of(mps.canonicalize(3)), VECTOR)
    assert_close(mps.entropy(3) * np.log(2), dense.entropy(VECTOR, 3))
    assert_close(mps.schmidt_values(3), dense.schmidt_values(VECTOR, 3) ** 2)
    assert_close(2 * mps.magnetization(2), dense.expectation(VECTOR, {2: Z}))
    hopping = mps.compute_local_expectation({(2, 3): np.kron(X, Y)})
    assert_close(hopping, dense.expectation(VECTOR, {2: X, 3: Y}))
    for spins, probability in mps.sample(10, seed=1):
        assert sum(spins) == 3
        assert_close(probability, abs(VECTOR.reshape((2,) * 7)[tuple(spins)]) ** 2)


def test_time_evolution(mps):
    bond = np.kron(X, X) + np.kron(Y, Y) + 0.6 * np.kron(Z, Z)
    tebd = qtn.TEBD(mps, qtn.LocalHam1D(7, bond), split_opts={"cutoff": 1e-24}, progbar=False)
    tebd.update_to(0.1, dt=0.025, order=4)
    ring = hamiltonian(7, 0.6).toarray()
    closing = sum(w * np.kron(np.kron(o, np.eye(32)), o) for w, o in ((1, X), (1, Y), (0.6, Z)))
    assert_close(tebd.pt.to_dense().ravel(), expm(-0.1j * (ring - closing)) @ VECTOR, 1e-7)
