"""The lattice of R matrices against the permutation sum."""

from itertools import combinations

import numpy as np
import pytest

from bethe_mps import InputError, PrecisionError, TooLargeError
from bethe_mps.interop.lattice import lattice, lattice_amplitude
from tests.oracles.wavefunction import dense_state, permutation_sum, permutation_sums
from tests.tensors.support import MOMENTA, ansatz_of, assert_close

SHAPES = [(3, 0, 0.5), (2, 1, 1.0), (5, 2, -1.7), (6, 3, 0.0), (4, 4, 0.6), (6, 5, 2.0)]


def state_factor(momenta, delta):
    x = np.exp(1j * np.array(momenta))
    return np.sqrt(1 + x**2 - 2 * delta * x).prod() / np.prod([b - a for a, b in combinations(x, 2)])


@pytest.mark.parametrize(("n_sites", "n_magnons", "delta"), SHAPES)
def test_open_and_closed_lattices(n_sites, n_magnons, delta):
    momenta, sites = MOMENTA[:n_magnons], range(n_sites - n_magnons, n_sites)
    ansatz = ansatz_of(n_sites, momenta, delta)
    expected = dense_state(n_sites, momenta, delta) * state_factor(momenta, delta)
    network, tolerance = lattice(ansatz), 1e-12 * abs(expected).max()
    assert network.num_tensors == n_sites * max(n_magnons, 1)
    vector = network.to_dense([f"k{site}" for site in range(n_sites)], optimize="greedy").ravel()
    assert_close(vector, expected, tolerance)
    assert_close(lattice(ansatz, sites).contract(optimize="greedy"), expected[2**n_magnons - 1], tolerance)


def test_tags_pick_out_one_matrix():
    assert lattice(ansatz_of(5, MOMENTA[:3], 0.5))["I2", "M1"].shape == (2, 2, 2, 2)


@pytest.mark.parametrize(("n_sites", "n_magnons", "delta"), SHAPES)
def test_amplitudes_are_the_permutation_sum(n_sites, n_magnons, delta):
    ansatz = ansatz_of(n_sites, MOMENTA[:n_magnons], delta)
    configurations = list(combinations(range(n_sites), n_magnons))
    expected = permutation_sums(MOMENTA[:n_magnons], delta, configurations, digits=30).astype(complex)
    assert_close([lattice_amplitude(ansatz, sites) for sites in configurations] / expected, 1)


@pytest.mark.parametrize(
    ("n_sites", "momenta", "sites"),
    [
        (300, [3.0, 3.1, 3.2, 3.35], [5, 90, 200, 299]),
        (9, [1.0, 1 + 1e-12, 1 - 1e-12], [0, 3, 8]),
        (40, [1 - 3j, 2 + 2j], [7, 30]),
    ],
)
def test_long_close_and_growing(n_sites, momenta, sites):
    expected = complex(permutation_sum(momenta, 0.5, sites, digits=100))
    assert_close(lattice_amplitude(ansatz_of(n_sites, momenta, 0.5), sites) / expected, 1, 1e-11)


def test_node_of_the_wavefunction():
    assert abs(lattice_amplitude(ansatz_of(8, [0.3, 0.3 + np.pi / 2], 0.0), [1, 5])) < 1e-14


@pytest.mark.parametrize(
    ("state", "sites", "error", "cause"),
    [
        ((6, [0.0, 1.0], 1.0), [0, 1], PrecisionError, "y_a"),
        ((6, [0.4, np.pi - 0.4], 0.0), [0, 1], PrecisionError, "Δ = 0"),
        ((6, [0.4, 1.0], 0.0, lambda a, b: 1), [0, 1], InputError, "your own scattering"),
        ((6, [0.4, 1.0], 0.5), [0, 6], InputError, "out of range"),
        ((6, [0.4, 1.0], 0.5), [1, 1], InputError, "2 distinct sites"),
        ((6, [0.4, 1.0], 0.5), [1], InputError, "2 distinct sites"),
        ((6, [0.4], 0.5), 3, InputError, "distinct sites"),
        ((10**12, np.arange(50) / 10 + 0.1, 0.5), range(50), TooLargeError, "needs about"),
    ],
)
@pytest.mark.parametrize("call", [lattice, lattice_amplitude])
def test_refusals(call, state, sites, error, cause):
    with pytest.raises(error, match=cause):
        call(ansatz_of(*state), sites)


@pytest.mark.parametrize(
    ("state", "sites", "cause"),
    [
        ((6, [0.4, np.pi - 0.4 + 1e-11], 0.0), [0, 3], "cancel"),
        ((900, [1 - 2j], 0.5), [899], "range of doubles"),
        ((10**9, [1.0], 0.5), [10**8], "add up"),
    ],
)
def test_inaccurate_amplitudes_are_refused(state, sites, cause):
    with pytest.raises(PrecisionError, match=cause):
        lattice_amplitude(ansatz_of(*state), sites)
