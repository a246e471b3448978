"""The normalised state in the gauges of Λ and Γ."""

import numpy as np
import pytest

from bethe_mps import InputError, PrecisionError
from bethe_mps.tensors import gamma_tensor, lambda_tensor
from bethe_mps.tensors.gauges import bethe_network
from tests.tensors.support import (
    MOMENTA,
    amplitudes,
    ansatz_of,
    assert_close,
    exact_state,
    route_of,
    tensors_of,
)


def network_of(tensor, *state):
    return bethe_network(ansatz_of(*state), tensor, route_of(*state).log_norm)


@pytest.mark.parametrize(("tensor", "bare"), [("cba", lambda_tensor), ("aba", gamma_tensor)])
@pytest.mark.parametrize(("n_sites", "n_magnons", "delta"), [(4, 0, 1), (7, 3, -0.4), (8, 4, 2), (3, 3, 0.5)])
def test_is_the_papers_tensor_and_the_normalised_state(tensor, bare, n_sites, n_magnons, delta):
    momenta = MOMENTA[:n_magnons]
    tensors = tensors_of(network_of(tensor, n_sites, momenta, delta))
    assert_close(amplitudes(tensors, n_magnons), exact_state(n_sites, momenta, delta)[0])
    assert_close(tensors[1].to_dense() / tensors[1].blocks[0, 0], bare(momenta, delta).to_dense(), 1e-11)


def test_close_momenta_are_held_by_gamma_alone():
    state = 7, [1.0, 1 + 1e-8, 2.0], 0.5
    assert_close(amplitudes(tensors_of(network_of("aba", *state)), 3), exact_state(*state)[0])
    with pytest.raises(PrecisionError, match=r"cancel.*canonical"):
        network_of("cba", *state)


def test_slater_determinant_is_held_by_lambda_alone():
    state = 7, [0.4, np.pi - 0.4, 2.0], 0.0
    expected = exact_state(*state, lambda x_a, x_b: 1)[0]
    assert_close(amplitudes(tensors_of(network_of("cba", *state)), 3), expected)
    with pytest.raises(PrecisionError, match=r"Δ = 0.*canonical"):
        network_of("aba", *state)


def test_users_scattering_is_held_by_lambda_alone():
    state = 6, MOMENTA[:3], 0.0, lambda x_a, x_b: 2 + x_a
    assert_close(amplitudes(tensors_of(network_of("cba", *state)), 3), exact_state(*state)[0])
    with pytest.raises(InputError, match="your own scattering"):
        network_of("aba", *state)


@pytest.mark.parametrize("tensor", ["cba", "aba"])
def test_norm_beyond_the_range_of_doubles_is_spread_over_the_sites(tensor):
    state = 30, [1 - 30j, 2 + 0.1j], 0.5
    assert_close(amplitudes(tensors_of(network_of(tensor, *state)), 2), exact_state(*state)[0], 1e-11)


@pytest.mark.parametrize(
    ("tensor", "state"),
    [
        ("cba", (4, [1 - 400j, 2 - 400j], 0.5)),
        ("aba", (4, [1 - 400j, 2 - 400j], 0.5)),
        # The growing magnon must come first, so the bond state that holds it alone grows unchecked.
        ("cba", (100, [1 - 9j, 2 + 9j], 0.5, lambda x_a, x_b: int(abs(x_a) < 1))),
    ],
)
def test_overflow_is_refused(tensor, state):
    with pytest.raises(PrecisionError, match=r"range of doubles.*canonical"):
        network_of(tensor, *state)


def test_vanishing_y_is_refused():
    with pytest.raises(PrecisionError, match=r"y_a.*canonical"):
        network_of("aba", 6, [0.0, 1.0], 1.0)
