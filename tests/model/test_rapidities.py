"""The conventions for rapidities, against their formulas written out."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps.model.inputs import given_roots
from bethe_mps.model.rapidities import rapidities_from_momenta

LAMBDAS = np.array([0.3, -0.7 + 0.2j, 0.0])
GAMMA, ETA = np.arccos(-0.4), np.arccosh(2.5)


@pytest.mark.parametrize(
    ("delta", "convention", "x"),
    [
        (1.0, "standard", (LAMBDAS + 0.5j) / (LAMBDAS - 0.5j)),
        (-1.0, "standard", -(LAMBDAS + 0.5j) / (LAMBDAS - 0.5j)),
        (-0.4, "standard", np.sinh(LAMBDAS + 0.5j * GAMMA) / np.sinh(LAMBDAS - 0.5j * GAMMA)),
        (2.5, "standard", np.sin(LAMBDAS + 0.5j * ETA) / np.sin(LAMBDAS - 0.5j * ETA)),
        (-2.5, "standard", -np.sin(LAMBDAS + 0.5j * ETA) / np.sin(LAMBDAS - 0.5j * ETA)),
        (1.0, "abc", (LAMBDAS - 1j) / (LAMBDAS + 1j)),
        (-0.4, "abc", np.sinh(GAMMA * (LAMBDAS - 1j) / 2) / np.sinh(GAMMA * (LAMBDAS + 1j) / 2)),
        (2.5, "abc", np.sin(ETA * (LAMBDAS - 1j) / 2) / np.sin(ETA * (LAMBDAS + 1j) / 2)),
    ],
)
def test_formulas_both_ways(delta, convention, x):
    momenta = given_roots(None, LAMBDAS, delta, convention).momenta
    np.testing.assert_allclose(np.exp(1j * momenta), x, rtol=1e-14)
    np.testing.assert_allclose(rapidities_from_momenta(momenta, delta, convention), LAMBDAS, atol=1e-14)


@pytest.mark.parametrize(
    ("delta", "convention", "rapidity"), [(1.0, "standard", 12**-0.5), (0.5, "abc", 0.5739699075)]
)
def test_ground_state_of_four_sites(delta, convention, rapidity):
    momenta = given_roots(None, [rapidity, -rapidity], delta, convention).momenta
    assert momenta.dtype == float
    assert 4 * np.cos(momenta).sum() - 4 * delta == pytest.approx(
        -2 * (delta + np.sqrt(delta**2 + 8)), abs=1e-8
    )


def test_root_at_infinity():
    assert rapidities_from_momenta(np.array([0.0, np.pi / 2]), 1.0) == pytest.approx([np.inf, 0.5])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    real=st.floats(0.05, 3.0),
    imaginary=st.sampled_from([0, 0.3, -1.5]),
    delta=st.sampled_from([-3.0, -1.0, -0.6, 0.0, 0.3, 1.0, 1.7]),
    convention=st.sampled_from(["standard", "abc"]),
)
def test_round_trip(real, imaginary, delta, convention):
    momenta = np.array([real, -real]) + 1j * imaginary
    back = given_roots(None, rapidities_from_momenta(momenta, delta, convention), delta, convention).momenta
    np.testing.assert_allclose(np.exp(1j * back), np.exp(1j * momenta), rtol=1e-12)
