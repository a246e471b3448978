"""Bad input is refused with one line that names the cause."""

import cmath
import math

import numpy as np
import pytest

import bethe_mps as bm

CHAIN = bm.XXZChain(8, 0.5)


def assert_refused(call, error, cause):
    with pytest.raises(error, match=cause) as caught:
        call()
    assert isinstance(caught.value, bm.BetheError)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: bm.XXZChain(0, 0.5), "n_sites"),
        (lambda: bm.XXZChain(8.5, 0.5), "n_sites"),
        (lambda: bm.XXZChain(8, math.nan), "delta"),
        (lambda: bm.XXZChain(8, 0.5j), "delta"),
        (lambda: bm.XXZChain(8, 0.5, twist=math.inf), "twist"),
        (lambda: bm.XXZChain(8, 0.5, boundary="ring"), "boundary"),
        (lambda: CHAIN.ground_state(n_magnons=9), "n_magnons"),
        (lambda: CHAIN.ground_state(n_magnons=-1), "n_magnons"),
        (lambda: CHAIN.ground_state(n_magnons=2.5), "n_magnons"),
        (lambda: CHAIN.eigenstate(quantum_numbers=[0.5, 0.5]), "repeated"),
        (lambda: CHAIN.eigenstate(quantum_numbers=[0, 1]), "half-odd"),
        (lambda: CHAIN.eigenstate(quantum_numbers=[0.5, math.nan]), "finite"),
        (lambda: CHAIN.eigenstate(quantum_numbers=[0.5, 40.5]), "out of range"),
        (lambda: CHAIN.wavefunction(), "momenta or rapidities"),
        (lambda: CHAIN.wavefunction(momenta=[1], rapidities=[1]), "momenta or rapidities"),
        (lambda: CHAIN.wavefunction(momenta=[1, math.nan]), "finite"),
        (lambda: CHAIN.wavefunction(rapidities=[math.nan]), "finite"),
        (lambda: CHAIN.wavefunction(momenta=0.3), "sequence"),
        (lambda: CHAIN.wavefunction(momenta=["0.3"]), "number"),
        (lambda: CHAIN.wavefunction(momenta=np.ones((2, 2))), "number"),
        (lambda: CHAIN.wavefunction(momenta=0.5 * np.arange(9)), "sites"),
        (lambda: CHAIN.wavefunction(rapidities=[0.1], convention="other"), "convention"),
        (lambda: bm.XXZChain(8, 1.0).wavefunction(rapidities=[0.5j, 0.2]), "singular"),
        (lambda: CHAIN.wavefunction(momenta=[1, 2], scattering=3), "scattering"),
        (lambda: CHAIN.wavefunction(momenta=[1, 2], scattering=lambda a, b: math.nan).log_norm, "NaN"),
        (lambda: CHAIN.wavefunction(momenta=[1, 2], scattering=lambda a: a).log_norm, "scattering"),
    ],
)
def test_bad_chains_and_roots(call, cause):
    assert_refused(call, ValueError, cause)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda state: state.amplitude([0, 8]), "range"),
        (lambda state: state.amplitude([-1, 2]), "range"),
        (lambda state: state.amplitude([2, 2]), "repeat|distinct|twice|differ"),
        (lambda state: state.amplitude([1, 2, 3]), "magnons"),
        (lambda state: state.amplitude([0.5, 2]), "integer"),
        (lambda state: state.amplitude([0, 2], method="guess"), "method"),
        (lambda state: state.amplitudes([[0, 1], [2]]), "configurations|sites"),
        (lambda state: state.amplitudes([[0, 1], [2, math.nan]]), "integer"),
        (lambda state: state.expectation({8: "Z"}), "range"),
        (lambda state: state.expectation({-1: "Z"}), "range"),
        (lambda state: state.expectation({0: "Q"}), "not an operator"),
        (lambda state: state.expectation({0: np.eye(3)}), "2×2"),
        (lambda state: state.expectation({0: [[math.nan, 0], [0, 1]]}), "finite"),
        (lambda state: state.expectation("ZZ"), "site"),
        (lambda state: state.profile("Z\nZ"), "not an operator"),
        (lambda state: state.correlation("Z", "Z", site=8), "range"),
        (lambda state: state.correlation("Z", "Z", site=1.5), "integer"),
        (lambda state: state.structure_factor("Z", None), "not an operator"),
        (lambda state: state.reduced_density_matrix([0, 8]), "range"),
        (lambda state: state.reduced_density_matrix([1, 1]), "repeat|distinct|twice|differ"),
        (lambda state: state.schmidt_values(9), "cut"),
        (lambda state: state.entropy(-1), "cut"),
        (lambda state: state.sample(-1), "n_samples"),
        (lambda state: state.sample(2.5), "n_samples"),
        (lambda state: state.sample(2, seed="one"), "seed"),
        (lambda state: state.overlap(np.ones(256)), "BetheState"),
        (lambda state: state.overlap(bm.XXZChain(9, 0.5).ground_state(n_magnons=2)), "sites"),
        (lambda state: state.to_quimb(tensor="other"), "tensor"),
    ],
)
def test_bad_questions(call, cause):
    state = CHAIN.wavefunction(momenta=[0.3, 1.4 + 0.1j])
    assert_refused(lambda: call(state), ValueError, cause)


@pytest.mark.parametrize(
    "roots",
    [
        {"momenta": [0.3, 1.0, 0.3]},
        {"momenta": [0.3, 0.3 + 2 * math.pi]},
        {"rapidities": [0.2, 0.2]},
        {"momenta": [0.3, 1.0], "scattering": lambda x_a, x_b: 0},
    ],
)
@pytest.mark.parametrize(
    "question",
    [
        lambda state: state.log_norm,
        lambda state: state.to_dense(),
        lambda state: state.profile("Z"),
        lambda state: state.amplitude(range(state.n_magnons)),
    ],
)
def test_zero_wavefunctions(roots, question):
    assert_refused(lambda: question(CHAIN.wavefunction(**roots)), bm.ZeroStateError, "zero")


def test_wavefunction_whose_terms_all_cancel():
    # On two sites Ψ = s_21 x_2 − s_12 x_1, which s_ab = x_b makes zero.
    def ask():
        return (
            bm.XXZChain(2, 0.5).wavefunction(momenta=[0.3, 1.0], scattering=lambda x_a, x_b: x_b).to_dense()
        )

    assert_refused(ask, bm.ZeroStateError, "zero")


def test_cancellation_beyond_a_scattering_function_in_doubles():
    def ask():
        momenta = [1, 1 + 1e-8, 1 - 1e-8]
        return CHAIN.wavefunction(momenta=momenta, scattering=lambda a, b: cmath.exp(a - b)).profile("N")

    assert_refused(ask, bm.PrecisionError, "scattering")


def test_roots_that_are_not_real_are_refused():
    assert_refused(lambda: bm.XXZChain(12, 0.9).eigenstate(quantum_numbers=[3, 4, 5]), bm.SolverError, "real")


@pytest.mark.parametrize(
    ("n_magnons", "question"),
    [
        (30, lambda state: state.correlation("Z", "Z")),
        (30, lambda state: state.chain.wavefunction(momenta=state.momenta).log_norm),
        (30, lambda state: state.amplitude(range(30), normalized=False)),
        (30, lambda state: state.entropy(50)),
        (30, lambda state: state.sample(1)),
        (30, lambda state: state.overlap(state.chain.wavefunction(momenta=0.1 * np.arange(30)))),
        (30, lambda state: state.to_quimb()),
        (22, lambda state: state.correlation("Z", "Z")),
        (12, lambda state: state.to_dense()),
        (2, lambda state: state.reduced_density_matrix(range(40))),
        (2, lambda state: state.sample(10**13)),
    ],
)
def test_work_too_large_for_memory(n_magnons, question):
    state = bm.XXZChain(100, 0.5).ground_state(n_magnons=n_magnons)
    assert_refused(lambda: question(state), bm.TooLargeError, "needs about")
