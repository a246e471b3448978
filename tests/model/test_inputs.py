"""Checks of users' roots, operators and parameters."""

import mpmath
import numpy as np
import pytest

from bethe_mps import InputError, ZeroStateError
from bethe_mps.model.hamiltonian import Hamiltonian
from bethe_mps.model.inputs import given_roots, refuse_degenerate
from bethe_mps.model.operators import as_matrix, by_charge


def check(momenta=None, rapidities=None, convention="standard", scattering=None):
    refuse_degenerate(roots := given_roots(momenta, rapidities, 1.0, convention, scattering))
    return roots


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "either momenta or rapidities"),
        ({"momenta": [1], "rapidities": [1]}, "either momenta or rapidities"),
        *(({"momenta": bad}, "sequence of numbers") for bad in (1.0, "12", "", {}, {1: 2}, {1.0, 2.0})),
        *(
            ({"momenta": [1, bad]}, r"momenta\[1\] must be a finite")
            for bad in (np.nan, "2", True, [2], 10**400)
        ),
        ({"momenta": [1], "convention": "other"}, "convention"),
        ({"momenta": [1], "scattering": 3}, "function"),
        ({"momenta": [800j]}, "singular"),
        ({"momenta": [1e300j]}, "singular"),
        ({"rapidities": [0.5j]}, "singular"),
        ({"rapidities": [-0.5j]}, "singular"),
    ],
)
def test_bad_roots(given, cause):
    with pytest.raises(InputError, match=cause):
        check(**given)


@pytest.mark.parametrize("momenta", [[1.0, 2.0, 1.0], [0.0, 0.0], [0.3, 0.3 + 2 * np.pi], [np.pi, -np.pi]])
def test_equal_roots_give_the_zero_wavefunction(momenta):
    with pytest.raises(ZeroStateError, match="distinct"):
        check(momenta)


def test_close_roots_are_distinct():
    assert len(check([1.0, 1.0 + 1e-14])) == 2
    with mpmath.workdps(60):
        momenta = [mpmath.mpf(1), 1 + mpmath.mpf("1e-40")]
    assert check(momenta).bits > 130


def test_roots_do_not_follow_the_callers_array():
    momenta = np.array([1.0 + 0j, 2.0])
    roots = check(momenta)
    momenta[0] = 5
    assert roots.momenta.tolist() == [1.0, 2.0]


def test_operators():
    np.testing.assert_array_equal(as_matrix("X") + 1j * as_matrix("Y"), 2 * as_matrix("+"))
    np.testing.assert_array_equal(as_matrix("-") @ as_matrix("+"), as_matrix("N"))
    np.testing.assert_array_equal(as_matrix("I") - 2 * as_matrix("N"), as_matrix("Z"))
    parts = by_charge(as_matrix([[1, 2], [3, 4]]))
    assert (parts[1].sum(), parts[-1].sum(), parts[0].sum()) == (3, 2, 5)


@pytest.mark.parametrize("bad", ["Q", None, [1, 2], np.eye(3), [[1, np.nan], [0, 1]], [[1, 2], [3]]])
def test_bad_operators(bad):
    with pytest.raises(InputError, match="not an operator"):
        as_matrix(bad)


@pytest.mark.parametrize(
    ("n_sites", "delta", "cause"), [(1, 0.5, "n_sites"), (4.5, 0, "n_sites"), (4, 1j, "delta")]
)
def test_bad_chains(n_sites, delta, cause):
    with pytest.raises(InputError, match=cause):
        Hamiltonian(n_sites, delta)
