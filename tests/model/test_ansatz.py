"""Orbitals and scattering amplitudes keep their digits at any magnitude."""

import cmath

import mpmath
import numpy as np
import pytest

from bethe_mps import InputError
from bethe_mps.model import extended
from bethe_mps.model.inputs import given_roots
from bethe_mps.model.scattering import has_tiny_amplitude, is_slater, xxz_amplitudes
from tests.tensors.support import ansatz_of


def test_orbitals_far_along_the_chain():
    momenta, sites = [0.7, 2.1 - 0.5j, 3j], np.array([0, 1, 1023, 1024, 10**6, 10**12])
    mantissas, exponents = ansatz_of(10**12, momenta, 0.5).orbitals(sites)
    with mpmath.workdps(50):
        for (j, _, a), mantissa in np.ndenumerate(mantissas):
            exact = mpmath.expj(mpmath.mpc(momenta[a]) * int(sites[j])) / mpmath.mpf(2) ** int(
                exponents[j, 0, a]
            )
            assert abs(mantissa / complex(exact) - 1) < 1e-14


def test_amplitude_below_the_range_of_doubles():
    with mpmath.workdps(600):
        roots = given_roots(None, [1 + 0.5j, mpmath.mpc(1, -0.5) + mpmath.mpf("1e-500")], 1.0, "standard")
        x = [(value + 0.5j) / (value - 0.5j) for value in map(mpmath.mpmathify, roots.values)]
        expected = min(float(mpmath.log(abs(1 + x[0] * x[1] - 2 * x_b), 2)) for x_b in x)
    with extended.precision(64):
        assert min(map(extended.log2_abs, xxz_amplitudes(roots).flat)) == pytest.approx(expected, abs=1e-10)
    assert expected < -1600
    assert has_tiny_amplitude(roots)


@pytest.mark.parametrize(
    ("momenta", "delta", "expected"),
    [
        ([0.4, np.pi - 0.4], 0.0, True),
        ([0.4 + 200 * np.pi, np.pi - 0.4], 0.0, True),
        ([0.4 + 2j, 1.0, -np.pi - 0.4 - 2j], 0.0, True),
        ([0.4, np.pi - 0.4 + 1e-10], 0.0, False),
        ([0.4, np.pi - 0.4], 1e-3, False),
        ([np.pi / 2], 0.0, False),
    ],
)
def test_which_roots_are_a_slater_determinant(momenta, delta, expected):
    assert is_slater(given_roots(momenta, None, delta, "standard")) is expected


@pytest.mark.parametrize(
    ("scattering", "is_exact"),
    [
        (lambda x_a, x_b: 1, True),
        (lambda x_a, x_b: x_a - 0.3 * x_b**2, True),
        (lambda x_a, x_b: mpmath.exp(x_a) + x_b, True),
        (lambda x_a, x_b: cmath.exp(x_a), False),
        (lambda x_a, x_b: cmath.exp(x_a) + x_b, False),
        (lambda x_a, x_b: np.exp(x_a), False),
    ],
)
def test_whether_a_users_scattering_keeps_digits(scattering, is_exact):
    assert ansatz_of(5, [0.3, 1.0], 0.0, scattering).is_exact is is_exact


@pytest.mark.parametrize(
    "scattering", [lambda x: 1, lambda a, b: None, lambda a, b: np.nan, lambda a, b: 1 / 0]
)
def test_bad_scattering(scattering):
    with pytest.raises(InputError, match="scattering"):
        ansatz_of(5, [0.3, 1.0], 0.0, scattering)
