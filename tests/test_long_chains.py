"""Chains far beyond dense vectors: identities that hold at any size, and sums in mpmath."""

import math

import mpmath
import numpy as np
import pytest

import bethe_mps as bm
from tests.oracles.wavefunction import permutation_sum, permutation_sums

N_SITES, N_MAGNONS, DELTA = 1000, 8, 0.5
QUANTUM_NUMBERS = {
    "ground": np.arange(8) - 3.5,
    "excited": [-140.5, -31.5, -2.5, -1.5, 0.5, 7.5, 60.5, 201.5],
}


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10, equal_nan=False)


@pytest.fixture(scope="module", params=QUANTUM_NUMBERS)
def state(request):
    chain = bm.XXZChain(N_SITES, DELTA)
    if request.param == "ground":
        return chain.ground_state(n_magnons=N_MAGNONS)
    return chain.eigenstate(quantum_numbers=QUANTUM_NUMBERS[request.param])


def scattering_and_jacobian(momenta):
    """s_ab, the Jacobian in p of the phase of x_a^N Π_b s_ab/s_ba, and the derivative of that phase in Δ."""
    x = np.exp(1j * momenta)
    x_a, x_b, off_diagonal = x[:, None], x[None, :], 1 - np.eye(len(x))
    s = 1 + x_a * x_b - 2 * DELTA * x_b
    by_other = (x_b * (x_a - 2 * DELTA) / s - x_a * x_b / s.T).real * off_diagonal
    by_own = (x_a * x_b / s - x_a * (x_b - 2 * DELTA) / s.T).real * off_diagonal
    by_delta = (2 * x_a / s.T - 2 * x_b / s).imag.sum(axis=1)
    return s, by_other + np.diag(N_SITES + by_own.sum(axis=1)), by_delta


def test_density_is_uniform(state):
    assert_close(state.profile("N"), N_MAGNONS / N_SITES)


def test_sum_rule_and_reflection(state):
    curve = state.correlation("N", "N")
    assert_close(curve.sum(), N_MAGNONS**2 / N_SITES)
    assert_close(curve[1:], curve[:0:-1])


def test_neighbour_correlation_is_the_slope_of_the_energy(state):
    _, jacobian, by_delta = scattering_and_jacobian(state.momenta)
    slope = N_SITES - 4 * N_MAGNONS + 4 * np.sin(state.momenta) @ np.linalg.solve(jacobian, by_delta)
    assert_close(state.correlation("Z", "Z", site=400)[[399, 401]], slope / N_SITES)


def test_energy_from_correlators_equals_that_from_roots(state):
    energy = N_SITES * DELTA + 4 * (np.cos(state.momenta) - DELTA).sum()
    assert_close(state.energy, energy)
    assert_close(state.bond_energies(), energy / N_SITES)
    assert_close(
        2 * state.correlation("X", "X")[1] + DELTA * state.expectation({0: "Z", 1: "Z"}), energy / N_SITES
    )


def test_gaudin_norm(state):
    s, jacobian, _ = scattering_and_jacobian(state.momenta)
    pairs = s[np.tril_indices(N_MAGNONS, -1)]
    expected = np.linalg.slogdet(jacobian)[1] / 2 + np.log(abs(pairs)).sum()
    assert_close([state.log_norm, state._engine.log_norm], expected)


def test_amplitudes_are_covariant_under_translation(state):
    sites = np.array([3, 130, 131, 377, 502, 640, 811, 999])
    here, moved = state.amplitudes([sites, np.sort((sites + 1) % N_SITES)])
    assert moved / here == pytest.approx(np.exp(1j * state.momenta.sum()), abs=1e-9)


def test_free_fermions_follow_wicks_theorem():
    state = bm.XXZChain(600, 0.0).eigenstate(quantum_numbers=[-100.5, -0.5, 100.5, 199.5])
    propagator = np.exp(1j * np.outer(np.arange(600), state.momenta)).sum(axis=1) / 600
    assert_close(state.correlation("N", "N", connected=True)[1:], -(abs(propagator[1:]) ** 2))


def test_half_filling_is_solved_without_tensors():
    energy = bm.XXZChain(1000, 1.0).ground_state(n_magnons=500).energy
    # Hulthén's energy, with the leading correction of conformal field theory.
    assert energy / 1000 == pytest.approx(1 - 4 * math.log(2) - math.pi**2 / 3e6, abs=1e-8)


def test_a_million_sites():
    state = bm.XXZChain(10**6, 0.5).eigenstate(quantum_numbers=[-70_000, 1, 250_000])
    sites = [17, 400_000, 999_999]
    expected = complex(permutation_sum(state.momenta, 0.5, sites, digits=40))
    assert state.amplitude(sites, normalized=False) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("decay", [2.0, -2.0])
def test_one_decaying_magnon(decay):
    state = bm.XXZChain(3000, 0.5).wavefunction(momenta=[0.4 + 1j * decay])
    weights = np.exp(-4.0 * np.arange(3000)) * (1 - math.exp(-4))
    assert_close(state.profile("N"), weights if decay > 0 else weights[::-1])
    assert_close(state.log_norm, max(0, -decay) * 2999 - math.log(weights[0]) / 2)
    assert_close(abs(state.amplitude([0 if decay > 0 else 2999])) ** 2, weights[0])


def test_magnons_bound_to_opposite_ends_do_not_overflow():
    """Each magnon stays within a few sites of its end, so the sum over those sites is the whole state."""
    n_sites, momenta = 2000, [0.3 + 1.5j, 1.2 - 1.4j, -2.0 + 2.2j]
    state = bm.XXZChain(n_sites, 0.8).wavefunction(momenta=momenta)
    rows = [(a, b, c) for b in range(22) for a in range(b) for c in range(n_sites - 22, n_sites)]
    with mpmath.workdps(30):
        values = permutation_sums(momenta, 0.8, rows, digits=30)
        norm = mpmath.sqrt(sum(abs(value) ** 2 for value in values))
        expected, log_norm = (values / norm).astype(complex), float(mpmath.log(norm))
    assert_close(state.log_norm, log_norm)
    assert_close(state.amplitudes(rows), expected)
    rows, weights = np.array(rows), np.repeat(abs(expected) ** 2, 3)
    assert_close(state.profile("N"), np.bincount(rows.ravel(), weights))
    assert_close(
        state.correlation("N", "N"), np.bincount(rows.ravel(), weights * np.repeat(rows[:, 0] == 0, 3))
    )
    assert_close(state.entropy(1000), 0)
    assert (state.sample(20, seed=0)[:, :1000].sum(axis=1) == 2).all()
    with pytest.raises(bm.PrecisionError, match="range of doubles"):
        state.amplitude([0, 1, n_sites - 1], normalized=False)


def test_close_momenta_on_a_long_chain():
    n_sites, momenta = 150, [0.7, 0.7 + 1e-8]
    state = bm.XXZChain(n_sites, 0.5).wavefunction(momenta=momenta)
    rows = np.transpose(np.triu_indices(n_sites, 1))
    values = permutation_sums(momenta, 0.5, rows.tolist(), digits=30).astype(complex)
    pairs = np.zeros((n_sites, n_sites), dtype=complex)
    pairs[*rows.T] = pairs[*rows.T[::-1]] = values / np.linalg.norm(values)
    assert_close(state.log_norm, math.log(np.linalg.norm(values)))
    assert_close(state.correlation("-", "+", site=40), pairs[40].conj() @ pairs)
