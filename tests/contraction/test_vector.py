import numpy as np
import pytest

from bethe_mps import TooLargeError
from bethe_mps.contraction.vector import require_dense, to_dense
from bethe_mps.model.ansatz import Ansatz
from bethe_mps.model.inputs import given_roots
from bethe_mps.tensors.blocks import Flipped
from bethe_mps.tensors.canonical import CanonicalForm
from bethe_mps.tensors.scaled import ScaledLambda
from tests.oracles.dense import normalised
from tests.oracles.wavefunction import dense_state

MOMENTA = [0.3 + 0.2j, 1.1, -2.0 - 0.35j, 2.6 + 0.1j, -0.7]


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(1, 1), (2, 0), (2, 1), (4, 4), (7, 5), (9, 2), (12, 4)])
def test_vector_is_the_normalised_permutation_sum(n_sites, n_magnons):
    roots = given_roots(MOMENTA[:n_magnons], None, 0.8, "standard")
    network = CanonicalForm(ScaledLambda(Ansatz(roots, n_sites)))
    expected = normalised(dense_state(n_sites, MOMENTA[:n_magnons], 0.8))
    np.testing.assert_allclose(to_dense(network), expected, atol=1e-12)
    np.testing.assert_allclose(to_dense(Flipped(network)), expected[::-1], atol=1e-12)


@pytest.mark.parametrize("n_sites", [50, 100, 10**6])
def test_huge_vector_is_refused(n_sites):
    with pytest.raises(TooLargeError, match=rf"2\^{n_sites} amplitudes needs about"):
        require_dense(n_sites)
