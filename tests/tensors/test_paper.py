"""The paper's worked examples, and its claims for any M."""

import math
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import cholesky

from bethe_mps import InputError, PrecisionError, TooLargeError, ZeroStateError
from bethe_mps.model import extended
from bethe_mps.tensors import canonical_form, gamma_tensor, gauge_matrix, lambda_tensor, sector_states
from bethe_mps.tensors.algebraic import gauge_diagonal, r_matrix
from tests.oracles.wavefunction import permutation_sums
from tests.tensors.support import MOMENTA, amplitude, amplitudes, ansatz_of, assert_close, exact_state

DELTA = 0.7
X = np.exp(1j * np.array(MOMENTA))
Y = np.sqrt(1 + X**2 - 2 * DELTA * X)
S = 1 + np.outer(X, X) - 2 * DELTA * X
(x1, x2), (y1, y2), s12, s21 = X[:2], Y[:2], S[0, 1], S[1, 0]


def bare_amplitudes(n_sites, momenta, delta, scattering=None):
    return permutation_sums(momenta, delta, list(combinations(range(n_sites), len(momenta))), scattering)


def test_table_1():
    assert sector_states(4, 2).tolist() == [3, 5, 6, 9, 10, 12]
    assert sector_states(0, 0).tolist() == [0]
    assert [len(sector_states(7, r)) for r in range(8)] == [math.comb(7, r) for r in range(8)]


def test_sector_states_are_the_callers_own():
    sector_states(4, 2)[:] = 0
    assert sector_states(4, 2)[0] == 3


def test_lambda_of_two_magnons():
    empty, occupied = lambda_tensor(MOMENTA[:2], DELTA).to_dense()
    assert_close(empty, np.diag([1, x1, x2, x1 * x2]))
    assert_close(occupied, [[0, 1, 1, 0], [0, 0, 0, -s12 * x1], [0, 0, 0, s21 * x2], [0, 0, 0, 0]])


def test_lambda_follows_equations_x_and_s():
    blocks = lambda_tensor(MOMENTA, DELTA).blocks
    subsets = [sorted(combinations(range(5), r), key=lambda subset: subset[::-1]) for r in range(6)]
    for r in range(1, 6):
        assert_close(blocks[0, r], np.diag([X[list(subset)].prod() for subset in subsets[r]]))
        expected = np.zeros(blocks[1, r].shape, dtype=complex)
        for column, subset in enumerate(subsets[r]):
            for m, a in enumerate(subset):
                rest = [b for b in subset if b != a]
                expected[subsets[r - 1].index(tuple(rest)), column] = (-1) ** m * (
                    S[rest, a] * X[rest]
                ).prod()
        assert_close(blocks[1, r], expected)


def test_example_13():
    assert_close(amplitude([lambda_tensor(MOMENTA[:2], DELTA)] * 5, [0, 2]), s21 * x2**2 - s12 * x1**2)


def test_r_matrix_is_the_papers():
    printed = [[1, 0, 0, 0], [0, y1, x1, 0], [0, x1, y1, 0], [0, 0, 0, 1]]
    assert_close(r_matrix(x1, y1).transpose(1, 0, 2, 3).reshape(4, 4), printed)


def test_gamma_of_two_magnons():
    empty, occupied = gamma_tensor(MOMENTA[:2], DELTA).to_dense()
    assert_close(empty, [[1, 0, 0, 0], [0, x1, y1 * y2, 0], [0, 0, x2, 0], [0, 0, 0, x1 * x2]])
    assert_close(occupied, [[0, y1, x1 * y2, 0], [0, 0, 0, y2], [0, 0, 0, x2 * y1], [0, 0, 0, 0]])


def test_gauge_of_two_magnons():
    x_0 = np.eye(4, dtype=complex)
    x_0[1, 2] = y1 * y2 / (x1 - x2)
    d = np.diag([1, y1, s21 * y2 / (x2 - x1), y1 * y2 / (x2 - x1)])
    assert_close(gauge_matrix(MOMENTA[:2], DELTA), d @ x_0)


@pytest.mark.parametrize("delta", [DELTA, 0.0, -1.0, 2.5])
@pytest.mark.parametrize("n_magnons", range(6))
def test_gauge_takes_lambda_to_gamma(n_magnons, delta):
    momenta = MOMENTA[:n_magnons]
    gauge = gauge_matrix(momenta, delta)
    assert not np.tril(gauge, -1).any()
    transformed = np.linalg.solve(gauge, lambda_tensor(momenta, delta).to_dense() @ gauge)
    gamma = gamma_tensor(momenta, delta).to_dense()
    assert_close(transformed, gamma, 1e-12 * abs(gamma).max())


def test_closed_form_of_the_gauges_diagonal():
    with extended.precision(128):
        diagonal = extended.to_complex(gauge_diagonal(ansatz_of(5, MOMENTA, DELTA).roots))
    emitted = [Y[[a for a in range(5) if subset >> a & 1]].prod() for subset in range(32)]
    np.testing.assert_allclose(diagonal * emitted, gauge_matrix(MOMENTA, DELTA).diagonal(), rtol=1e-13)


def test_gauge_of_close_momenta_keeps_its_digits():
    momenta = [1.0, 1.0 + 1e-12, 2.0]
    gap = np.exp(1j) * np.expm1(1j * (momenta[1] - momenta[0]))
    y_squared = 1 + np.exp(2j) - 2 * DELTA * np.exp(1j)
    assert_close(gauge_matrix(momenta, DELTA)[3, 3] * gap / y_squared, 1, 1e-11)


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(4, 0), (5, 1), (6, 2), (7, 3), (4, 4), (7, 5)])
def test_states_of_lambda_and_gamma(n_sites, n_magnons):
    momenta = MOMENTA[:n_magnons]
    expected = bare_amplitudes(n_sites, momenta, DELTA)
    tolerance = 1e-12 * abs(expected).max()
    assert_close(amplitudes([lambda_tensor(momenta, DELTA)] * n_sites, n_magnons), expected, tolerance)
    factor = Y[:n_magnons].prod() / np.prod([X[p] - X[q] for p in range(n_magnons) for q in range(p)])
    assert_close(
        amplitudes([gamma_tensor(momenta, DELTA)] * n_sites, n_magnons) / factor, expected, tolerance
    )


def test_lambda_of_a_users_scattering():
    def scattering(x_a, x_b):
        return np.exp(x_a) + 0.3j * x_b

    tensor = lambda_tensor(MOMENTA[:3], 0.0, scattering=scattering)
    assert_close(amplitudes([tensor] * 6, 3), bare_amplitudes(6, MOMENTA[:3], 0.0, scattering))


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(1, 0), (1, 1), (5, 0), (6, 2), (9, 3), (4, 4), (8, 5)])
def test_canonical_form_is_isometric_and_holds_the_state(n_sites, n_magnons):
    tensors = canonical_form(MOMENTA[:n_magnons], DELTA, n_sites)
    assert_close(amplitudes(tensors, n_magnons), exact_state(n_sites, MOMENTA[:n_magnons], DELTA)[0])
    for tensor in tensors:
        for r in {r for _, r in tensor.blocks}:
            stacked = np.concatenate([tensor.blocks[i, r] for i in (0, 1) if (i, r) in tensor.blocks])
            assert_close(stacked.conj().T @ stacked, np.eye(stacked.shape[1]), 1e-14)


def test_long_gates_are_the_papers_cholesky_ones():
    """P_k = A_k Λ A_{k+1}⁻¹, with A†A the overlap matrix of `reclong`."""
    n_sites, momenta = 8, MOMENTA[:3]
    lam = lambda_tensor(momenta, DELTA).to_dense()
    overlaps = [np.diag([1.0] + [0.0] * 7)]
    for _ in range(n_sites):
        overlaps.append(sum(part.conj().T @ overlaps[-1] @ part for part in lam))
    tensors = canonical_form(momenta, DELTA, n_sites)
    for k in range(3, n_sites):
        expected = cholesky(overlaps[k]) @ lam @ np.linalg.inv(cholesky(overlaps[k + 1]))
        assert_close(tensors[n_sites - 1 - k].to_dense(), expected, 1e-11)


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: sector_states(3, 4), InputError, "charge"),
        (lambda: sector_states(60, 4), TooLargeError, "bond states"),
        (lambda: lambda_tensor([0.1, np.nan], 0.5), InputError, r"momenta\[1\]"),
        (lambda: lambda_tensor([0.1], "a"), InputError, "delta"),
        (lambda: lambda_tensor(np.arange(30) / 10, 0.5), TooLargeError, "30 magnons"),
        (lambda: lambda_tensor([-400j, 1 - 400j], 0.5), PrecisionError, "range of doubles"),
        (lambda: gamma_tensor([-400j, 1 - 400j], 0.5), PrecisionError, "range of doubles"),
        (lambda: gauge_matrix([0.0, 1.0], 1.0), PrecisionError, "invertible"),
        (lambda: gauge_matrix([1.0, 1.0], 0.5), ZeroStateError, "distinct"),
        (lambda: canonical_form([1.0, 2.0, 3.0], 0.5, 2), InputError, "do not fit"),
        (lambda: canonical_form([1.0, 2.0], 0.5, 10**13), TooLargeError, "needs about"),
    ],
)
def test_refusals(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
