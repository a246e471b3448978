"""Each stable route against the permutation sum in 150 digits."""

import cmath

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps import PrecisionError, ZeroStateError
from bethe_mps.tensors.balanced import balance
from bethe_mps.tensors.canonical import CanonicalForm
from bethe_mps.tensors.confluent import confluent_network
from bethe_mps.tensors.exact import largest_probe
from bethe_mps.tensors.scaled import ScaledLambda
from bethe_mps.tensors.stable_gauge import Route, cancellation, gamma_network
from tests.oracles.wavefunction import permutation_sum
from tests.tensors.support import (
    MOMENTA,
    amplitude,
    amplitudes,
    ansatz_of,
    assert_close,
    exact_state,
    route_of,
    tensors_of,
)

GAPS = [1e-4, 1e-8, 1e-12]


def assert_exact(route, momenta, delta, scattering=None):
    expected, log_norm = exact_state(route.network.n_sites, momenta, delta, scattering)
    assert_close(amplitudes(tensors_of(CanonicalForm(route.network)), len(momenta)), expected, 1e-11)
    assert_close(route.log_norm, log_norm, 1e-11)


def free(x_a, x_b):
    return 1


@pytest.mark.parametrize(
    ("n_sites", "momenta"),
    [
        (6, []),
        (4, MOMENTA[:4]),
        (7, MOMENTA[:3]),
        (8, [1 + 4j, 2 - 5j, 0.3]),
        (9, [1 + 300j, 2 - 200j, 0.3 - 90j]),
        (40, [0.4 - 0.24j, 2 + 0.25j]),
        (40, [0.4 - 0.26j, 2 + 0.25j]),
    ],
)
def test_separated_momenta_take_lambda(n_sites, momenta):
    route = route_of(n_sites, momenta, 0.6)
    assert route.name == "Λ, QR"
    assert_exact(route, momenta, 0.6)


@pytest.mark.parametrize("gap", GAPS)
@pytest.mark.parametrize("delta", [0.5, -1.0, 2.0])
def test_close_momenta_take_gamma(gap, delta):
    momenta = [1 + 0.1j, 2.5, 1 + gap + 0.1j, 1 - gap + 0.1j]
    route = route_of(7, momenta, delta)
    assert route.name == "Γ, QR"
    assert_exact(route, momenta, delta)


def test_gamma_route_holds_where_y_vanishes():
    momenta = [0.0, 1.0, 1.0 + 1e-9]
    route = route_of(7, momenta, 1.0)
    assert route.name == "Γ, QR"
    assert_exact(route, momenta, 1.0)


@pytest.mark.parametrize("gap", GAPS)
def test_close_and_growing_momenta_take_extended_precision(gap):
    momenta = [1 + 9j, 2 - 25j, 1 + gap + 9j, 1 + (9 + gap) * 1j]
    route = route_of(7, momenta, 0.5)
    assert route.name == "extended precision"
    assert_exact(route, momenta, 0.5)


@pytest.mark.parametrize("gap", [0.9, *GAPS])
def test_vanishing_pair_of_free_fermions_gives_the_slater_determinant(gap):
    momenta = [0.4, np.pi - 0.4, 0.4 + gap, 0.4 - gap]
    route = route_of(7, momenta, 0.0)
    assert route.name == ("Λ, QR" if gap == 0.9 else "Γ, QR")
    assert_exact(route, momenta, 0.0, free)


def test_every_route_gives_the_same_canonical_tensors():
    """The gauges are triangular with a positive diagonal, so QR gives the paper's gates from each."""
    ansatz = ansatz_of(8, [0.4, 2 + 0.1j, 0.5, 0.33 - 0.1j], 0.6)
    scaled = ScaledLambda(ansatz)
    expected = CanonicalForm(scaled)
    balanced = balance(scaled, largest_probe(ansatz, from_user=True))[:2]
    for network, log_scale in (gamma_network(ansatz), confluent_network(ansatz), balanced):
        form = CanonicalForm(network)
        assert_close(log_scale + np.log(form.norm), scaled.log_scale + np.log(expected.norm), 1e-11)
        for site in range(8):
            assert_close(form.site(site).to_dense(), expected.site(site).to_dense(), 1e-9)


@pytest.mark.parametrize("gap", GAPS)
def test_divided_differences_of_interleaved_clusters(gap):
    momenta = [1.0, -2 + 0.1j, 1 + gap, -2 + (0.1 + gap) * 1j, 1 - gap + 2 * np.pi]
    network, log_scale = confluent_network(ansatz_of(6, momenta, 0.5))
    assert_exact(Route("", network, log_scale, cancellation(network)[1]), momenta, 0.5)


def test_long_chain_with_one_close_pair_needs_no_extended_sweep():
    momenta = [0.8, 0.8 + 1e-8, 0.86, 0.93, -2.8, -2.7]
    route = route_of(200, momenta, 0.5)
    assert route.name == "divided differences, QR"
    sites = [3, 40, 41, 120, 170, 199]
    expected = permutation_sum(momenta, 0.5, sites, digits=60) * mpmath.exp(-route.log_scale)
    assert_close(amplitude(tensors_of(route.network), sites) / complex(expected), 1)


def test_bound_state_keeps_its_tiny_amplitude():
    """The two-string of Δ = 1, whose s_ab ≈ 1e-30 multiplies terms of 1e30, given in 80 digits."""
    with mpmath.workdps(80):
        x_a = mpmath.expj(mpmath.pi / 4) / mpmath.sqrt(2)
        momenta = [-1j * mpmath.log(x_a), -1j * mpmath.log(1 / (2 - x_a) + mpmath.mpf("1e-30"))]
    route = route_of(200, momenta, 1.0)
    tensors = tensors_of(route.network)
    for sites in ([0, 1], [0, 199], [90, 110], [198, 199]):
        expected = permutation_sum(momenta, 1.0, sites, digits=120) * mpmath.exp(-route.log_scale)
        assert_close(amplitude(tensors, sites) / complex(expected), 1)


@pytest.mark.parametrize("gap", [0.7, *GAPS])
def test_users_scattering_in_plain_arithmetic(gap):
    def scattering(x_a, x_b):
        return x_a - 0.3j * x_b**2 + 1 / (3 + x_b)

    momenta = [1.0, 1 + gap, 1 - gap + gap * 1j]
    assert_exact(route_of(7, momenta, 0.0, scattering), momenta, 0.0, scattering)


def test_users_scattering_in_doubles_is_refused_only_where_it_cancels():
    def scattering(x_a, x_b):
        return cmath.exp(x_a) + x_b

    assert_exact(route_of(7, MOMENTA[:3], 0.0, scattering), MOMENTA[:3], 0.0, lambda a, b: mpmath.exp(a) + b)
    with pytest.raises(PrecisionError, match="only doubles"):
        route_of(7, [1.0, 1 + 1e-9], 0.0, scattering)


def exact_three_string():
    """At Δ = 1/2 the map x_a → x_b that makes s_ab vanish has period three."""
    x = [cmath.exp(0.4j)]
    for _ in range(2):
        x.append(1 / (1 - x[-1]))
    return [-1j * cmath.log(value) for value in x]


@pytest.mark.parametrize(
    ("n_sites", "momenta", "delta", "scattering"),
    [
        (6, [0.3, 1.0], 0.5, lambda x_a, x_b: 0),
        (6, exact_three_string(), 0.5, None),
        (2, [0.3, 1.0], 0.5, lambda x_a, x_b: x_b),
    ],
)
def test_zero_wavefunction_is_refused(n_sites, momenta, delta, scattering):
    with pytest.raises(ZeroStateError, match="wavefunction is zero"):
        route_of(n_sites, momenta, delta, scattering)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(
    n_sites=st.integers(3, 7),
    delta=st.floats(-3, 3).filter(lambda delta: abs(delta) > 1e-3),
    decay=st.sampled_from([0, 0.3, 4, 30]),
    log_gap=st.floats(-12, 0),
    seed=st.integers(0, 10**6),
)
def test_random_momenta(n_sites, delta, decay, log_gap, seed):
    generator = np.random.default_rng(seed)
    momenta = generator.uniform(-3, 3, 3) + 1j * decay * generator.normal(size=3)
    momenta[2] = momenta[0] + 10**log_gap
    assert_exact(route_of(n_sites, momenta, delta), momenta, delta)
