"""The structured QR factorisations and the completion of isometries, against NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps.circuits import completion
from bethe_mps.tensors import householder
from tests.tensors.support import assert_close


def random(generator, *shape):
    return generator.normal(size=shape) + 1j * generator.normal(size=shape)


def reference(matrix):
    q, r = np.linalg.qr(matrix)
    signs = np.sign(r.diagonal().real)
    return q * signs, r * signs[:, None]


def stack(generator, n, m):
    """A triangle, and the product of another with a sparse matrix."""
    top, lower = (np.triu(random(generator, size, size)) + 3 * np.eye(size) for size in (n, m))
    sparse = random(generator, m, n) * (generator.random((m, n)) < 0.2)
    rows, columns = map(np.ascontiguousarray, np.nonzero(sparse))
    bottom, heights = householder.times_sparse(lower, (rows, columns, sparse[rows, columns]), n)
    assert_close(bottom, lower @ sparse)
    return top, bottom, heights


@pytest.fixture(scope="module", params=["compiled", "panels"])
def method(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "panels":
            for module in (householder, completion):
                patch.setattr(module, "COMPILED_COLUMNS", 1)
                patch.setattr(module, "_PANEL", 7)
            patch.setattr(householder, "_DENSE_PANEL", 5)
        yield


cases = given(n=st.integers(1, 40), m=st.integers(1, 40), seed=st.integers(0, 2**32))
quick = settings(max_examples=40, deadline=None, derandomize=True)


@quick
@cases
def test_a_triangle_on_a_staircase(method, n, m, seed):
    top, bottom, heights = stack(np.random.default_rng(seed), n, m)
    q, r = reference(np.vstack([top, bottom]))
    assert_close(householder.stacked_qr(top.copy(), bottom.copy(), heights, False)[1], r)
    isometry, factor = householder.stacked_qr(top, bottom, heights, True)
    assert_close(isometry, q)
    assert_close(factor, r)


@quick
@cases
def test_any_matrix(method, n, m, seed):
    matrix = random(np.random.default_rng(seed), m, n)
    for found, expected in zip(householder.dense_qr(matrix.copy(), True), reference(matrix), strict=True):
        assert_close(found, expected)


@quick
@cases
def test_columns_of_any_size_give_a_unitary(method, n, m, seed):
    generator = np.random.default_rng(seed)
    top, bottom, heights = stack(generator, n, m)
    scales = generator.choice([0, 1e-200, 1e-9, 1, 1e200], n)
    top *= generator.choice([0, 1e-30, 1], (n, 1))
    isometry, factor = householder.stacked_qr(top * scales, bottom * scales, heights, True)
    live = scales > 0
    assert_close(isometry @ (factor[:, live] / scales[live]), np.vstack([top, bottom])[:, live])

    order = generator.permutation(n + m)
    unitary = completion.completed({0: isometry[:n], 1: isometry[n:]}, (order[:n], order[n:]))
    assert_close(unitary[order, :n], isometry, 0)
    assert_close(unitary.conj().T @ unitary, np.eye(n + m), 2e-14)


def test_an_isometry_without_structure_is_completed():
    isometry = np.linalg.qr(random(np.random.default_rng(0), 9, 4))[0]
    unitary = completion.completed({0: isometry[:4], 1: isometry[4:]}, (np.arange(4), np.arange(4, 9)))
    assert_close(unitary[:, :4], isometry, 0)
    assert_close(unitary.conj().T @ unitary, np.eye(9), 1e-14)
