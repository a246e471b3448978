"""Bound states by their string content: against diagonalisation, and by identities on long chains."""

import math

import numpy as np
import pytest

import bethe_mps as bm
from tests.solver.test_polishing import assert_is_eigenstate, assert_round_trip


@pytest.mark.parametrize(
    ("n_sites", "delta", "twist", "strings"),
    [
        (12, 1, 0, {2: 2.0}),
        (12, 1, 0, {2: 3.0}),
        (11, 1, 0.4, {3: 2.5, 1: 4.0}),
        (11, 2.5, 0.4, {2: [0.5, 3.5]}),
        (12, 2.5, 0, {4: 1.0}),
        (12, 2.5, 0, {4: 3.1}),
        (11, -2, 0, {3: 1.0, 1: [2.0]}),
        (10, -1, 1.0, {1: 1.0, 2: 2.5}),
        (11, 0.5, 0.3, {2: 2.9}),
        (12, 0.8, 0, {3: 2.7}),
        (11, -0.8, 0.2, {3: 0.3}),
    ],
)
def test_small_rings_against_the_hamiltonian(n_sites, delta, twist, strings):
    state = bm.XXZChain(n_sites, delta, twist=twist).eigenstate(strings=strings)
    assert np.iscomplexobj(state.momenta)
    assert state.n_magnons == sum(length * np.size(momenta) for length, momenta in strings.items())
    assert_is_eigenstate(state)
    assert_round_trip(state)


@pytest.mark.parametrize("n_sites", [200, 1000, 5000])
@pytest.mark.parametrize(
    ("delta", "strings"),
    [(1, {2: np.pi / 2}), (-2, {3: 1.0}), (0.6, {2: 2.6, 1: 1.5}), (1.5, {3: 2.0, 1: 4.0})],
)
def test_long_rings_are_uniform_and_have_unitary_gates(n_sites, delta, strings):
    state = bm.XXZChain(n_sites, delta).eigenstate(strings=strings)
    assert abs(state.profile("N") - state.n_magnons / n_sites).max() < 1e-9
    gates = state.circuit().gates
    for gate in [*gates[:: n_sites // 50], *gates[-5:]]:
        assert abs(gate.matrix.conj().T @ gate.matrix - np.eye(len(gate.matrix))).max() < 1e-10


@pytest.mark.parametrize("length", [2, 3, 6])
def test_the_dispersion_of_a_string(length):
    n_sites, eta = 301, 0.9
    state = bm.XXZChain(n_sites, math.cosh(eta), twist=0.5).eigenstate(strings={length: 2.0})
    total = state.total_momentum
    assert abs(total - 2.0) <= np.pi / n_sites
    gap = 4 * math.sinh(eta) * (math.cosh(length * eta) - math.cos(total)) / math.sinh(length * eta)
    assert state.energy == pytest.approx(n_sites * math.cosh(eta) - gap, abs=1e-10)


@pytest.mark.parametrize(
    ("delta", "strings", "error", "message"),
    [
        (0.5, {2: 1.0}, bm.SolverError, r"2\.09 < K < 4\.19"),
        (0, {2: 3.0}, bm.SolverError, "no string of length 2"),
        (0.5, {3: 3.0}, bm.SolverError, "no string of length 3"),
        (1, {2: 0.05}, bm.SolverError, "dissolves"),
        (1, [2, 1.0], bm.InputError, "must map"),
        (1, {0: 1.0}, bm.InputError, "length"),
        (1, {2: 1j}, bm.InputError, "real number"),
        (1, {6: [1, 2]}, bm.InputError, "more than half"),
    ],
)
def test_refusals(delta, strings, error, message):
    with pytest.raises(error, match=message):
        bm.XXZChain(20, delta).eigenstate(strings=strings)
