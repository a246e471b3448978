import cmath
import math
from itertools import combinations

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps import PrecisionError
from bethe_mps.contraction.amplitudes.evaluate import amplitudes
from bethe_mps.model import extended
from bethe_mps.model.ansatz import Ansatz
from bethe_mps.model.inputs import given_roots
from bethe_mps.runtime import progress
from bethe_mps.tensors.scaled import ScaledLambda
from tests.oracles.wavefunction import permutation_sums

MOMENTA = [0.3 + 0.2j, 1.1, -2.0 - 0.35j, 2.6 + 0.1j, -0.7]


def network(n_sites, momenta, delta=0.5, scattering=None, kind=Ansatz):
    return ScaledLambda(kind(given_roots(momenta, None, delta, "standard", scattering), n_sites))


def every_configuration(n_sites, n_magnons):
    return np.array(list(combinations(range(n_sites), n_magnons)), dtype=np.int64)


def reference(momenta, delta, configurations, scattering=None, digits=40):
    return permutation_sums(momenta, delta, configurations.tolist(), scattering, digits).astype(complex)


def assert_is_permutation_sum(n_sites, momenta, delta, configurations, scattering=None, digits=40):
    found = amplitudes(network(n_sites, momenta, delta, scattering), configurations, log_norm=None)
    np.testing.assert_allclose(
        found, reference(momenta, delta, configurations, scattering, digits), rtol=1e-12
    )


@pytest.mark.parametrize("n_magnons", range(6))
@pytest.mark.parametrize("delta", [-1.7, 0.5])
def test_unnormalised_amplitudes_are_the_permutation_sum(n_magnons, delta):
    assert_is_permutation_sum(7, MOMENTA[:n_magnons], delta, every_configuration(7, n_magnons))


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-8, 1e-13])
def test_close_momenta_keep_their_digits(gap):
    momenta = [0.7, 0.7 + gap, 0.7 + 2.5 * gap, -1.9]
    assert_is_permutation_sum(30, momenta, 0.5, every_configuration(30, 4)[::701], digits=90)


@pytest.mark.parametrize("gap", [0.5, 1e-12])
def test_normalised_amplitudes(gap):
    momenta, configurations = [0.7, 0.7 + gap, 0.7 - gap, 2 + 0.3j], every_configuration(8, 4)
    expected = reference(momenta, 1.0, configurations, digits=80)
    norm = np.linalg.norm(expected)
    found = amplitudes(network(8, momenta, 1.0), configurations, log_norm=math.log(norm))
    np.testing.assert_allclose(found, expected / norm, rtol=1e-12, atol=1e-13)


def test_no_error_builds_up_along_a_million_sites():
    configurations = np.array([[0, 1, 2], [5, 524_288, 999_999], [999_997, 999_998, 999_999]])
    assert_is_permutation_sum(10**6, [0.3, 1.7 + 1e-6j, -2.9], 0.5, configurations)


def test_orbitals_outside_the_range_of_doubles_may_have_a_product_inside():
    configurations = np.array([[2990, 2995], [1500, 1600]])
    assert_is_permutation_sum(3000, [0.4 + 1j, 0.4 - 1j], 0.5, configurations)


def test_norm_given_in_two_parts_loses_no_digits():
    n_sites, momentum = 200_000, 0.4 - 30j
    scaled = network(n_sites, [momentum])
    with mpmath.workdps(40):
        x = mpmath.expj(momentum)
        norm = mpmath.sqrt((abs(x) ** (2 * n_sites) - 1) / (abs(x) ** 2 - 1))
        expected, scaled_norm = (
            complex(x ** (n_sites - 1) / norm),
            norm / 2 ** mpmath.mpf(int(scaled.exponents(0)[-1])),
        )
    found = amplitudes(
        scaled, np.array([[n_sites - 1], [0]]), log_norm=scaled.log_scale, norm=float(scaled_norm)
    )
    np.testing.assert_allclose(found, [expected, 0], rtol=1e-13)


@pytest.mark.parametrize("momentum", [0.4 + 1j, 0.4 - 1j])
def test_unnormalised_amplitude_beyond_doubles_is_refused(momentum):
    with pytest.raises(PrecisionError, match=r"10\^-?434.*use the normalised"):
        amplitudes(network(2000, [momentum]), np.array([[3], [999]]), log_norm=None)


def test_terms_that_cancel_exactly_give_zero():
    def scattering(x_a, x_b):
        return x_b

    # Ψ = x_1^(n_0 + 1) x_2^(n_1) − (1 ↔ 2), which vanishes for neighbours.
    scaled = network(6, [0.4, 1.3], scattering=scattering)
    found = amplitudes(scaled, np.array([[2, 3], [2, 4]]), log_norm=None)
    assert found[0] == 0
    assert found[1] == pytest.approx(reference([0.4, 1.3], 0, np.array([[2, 4]]), scattering)[0], rel=1e-12)


def test_vanishing_scattering_amplitude():
    def scattering(x_a, x_b):
        return 0 if x_a.real > 0.9 and x_b.real < 0 else 2

    assert_is_permutation_sum(6, [0.1, 1.0, 2.9], 0.0, every_configuration(6, 3), scattering)


def test_scattering_in_doubles_serves_until_terms_cancel():
    def scattering(x_a, x_b):
        return cmath.exp(x_a - 0.5 * x_b)

    configurations = np.array([[0, 3, 7], [1, 2, 8]])
    assert_is_permutation_sum(9, MOMENTA[:3], 0.0, configurations, scattering)
    with pytest.raises(PrecisionError, match="plain arithmetic"):
        amplitudes(network(9, [1, 1 + 1e-8, 2], 0.0, scattering), configurations, log_norm=None)


def test_channels_are_summed():
    class StandingWaves(Ansatz):
        def pair_factors(self):
            return np.concatenate([super().pair_factors()] * 2)

        def plane_waves(self):
            return np.array([self.roots.x(), extended.balls(1 / x for x in self.roots.x())])

    momenta, configurations = np.array(MOMENTA[:3]), every_configuration(6, 3)
    scaled = network(6, momenta, scattering=lambda x_a, x_b: 1, kind=StandingWaves)
    expected = np.linalg.det(2 * np.cos(configurations[:, :, None] * momenta))
    np.testing.assert_allclose(amplitudes(scaled, configurations, log_norm=None), expected, atol=1e-12)


def test_many_rows_go_in_chunks():
    configurations, reports = every_configuration(50, 3), []
    with progress.listen(lambda task, done, total: reports.append(done)):
        found = amplitudes(network(50, [0.3, 1.2, -2.2]), configurations, log_norm=None)
    assert len(reports) > 1
    assert reports[-1] == len(configurations)
    np.testing.assert_allclose(
        found, permutation_sums([0.3, 1.2, -2.2], 0.5, configurations.tolist()), atol=1e-11
    )


def test_no_rows():
    assert amplitudes(network(5, [0.3, 1.2]), np.empty((0, 2), dtype=np.int64), log_norm=0.0).shape == (0,)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 4), st.integers(4, 300), st.floats(-3, 3), st.integers(0, 2**32))
def test_random_wavefunctions(n_magnons, n_sites, delta, seed):
    generator = np.random.default_rng(seed)
    spread = 10 ** generator.uniform(-9, 0)
    momenta = 1 + spread * (generator.uniform(-3, 3, n_magnons) + 0.2j * generator.normal(size=n_magnons))
    rows = np.sort([generator.choice(n_sites, n_magnons, replace=False) for _ in range(3)])
    assert_is_permutation_sum(n_sites, momenta, delta, rows, digits=100)
