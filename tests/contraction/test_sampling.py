import numpy as np
import pytest
from scipy import stats

from bethe_mps import TooLargeError
from bethe_mps.contraction.sampling import sample
from bethe_mps.model.ansatz import Ansatz
from bethe_mps.model.inputs import given_roots
from bethe_mps.tensors.blocks import Flipped
from bethe_mps.tensors.canonical import CanonicalForm
from bethe_mps.tensors.scaled import ScaledLambda
from tests.oracles.dense import normalised
from tests.oracles.wavefunction import dense_state

MOMENTA = [0.3 + 0.2j, 1.1, -2.0 - 0.35j, 2.6 + 0.1j]


def canonical(n_sites, momenta):
    return CanonicalForm(ScaledLambda(Ansatz(given_roots(momenta, None, 0.8, "standard"), n_sites)))


def as_integers(samples):
    return samples @ 2 ** np.arange(samples.shape[1])[::-1]


def assert_drawn_from(outcomes, probabilities):
    counts = np.bincount(outcomes, minlength=len(probabilities))
    allowed = probabilities > 0
    assert not counts[~allowed].any()
    assert stats.chisquare(counts[allowed], len(outcomes) * probabilities[allowed]).pvalue > 1e-3


@pytest.mark.parametrize(("n_sites", "n_magnons"), [(5, 1), (8, 3), (7, 4)])
@pytest.mark.parametrize("flipped", [False, True])
def test_samples_follow_the_born_rule(n_sites, n_magnons, flipped):
    network = canonical(n_sites, MOMENTA[:n_magnons])
    probabilities = abs(normalised(dense_state(n_sites, MOMENTA[:n_magnons], 0.8))) ** 2
    samples = sample(Flipped(network) if flipped else network, 100_000, np.random.default_rng(1))
    assert_drawn_from(as_integers(samples), probabilities[::-1] if flipped else probabilities)


def test_neighbouring_rows_are_independent():
    probabilities = abs(normalised(dense_state(4, MOMENTA[:2], 0.8))) ** 2
    outcomes = as_integers(sample(canonical(4, MOMENTA[:2]), 100_000, np.random.default_rng(2)))
    assert_drawn_from(16 * outcomes[::2] + outcomes[1::2], np.outer(probabilities, probabilities).ravel())


@pytest.mark.parametrize("n_magnons", [0, 3])
@pytest.mark.parametrize("n_samples", [0, 1, 5])
def test_empty_and_full_chains(n_magnons, n_samples):
    samples = sample(canonical(3, MOMENTA[:n_magnons]), n_samples, np.random.default_rng(3))
    np.testing.assert_array_equal(samples, np.full((n_samples, 3), n_magnons // 3))


def test_decaying_wave_on_a_long_chain():
    samples = sample(canonical(1500, [0.3 - 0.5j]), 2000, np.random.default_rng(4))
    assert (samples.sum(axis=1) == 1).all()
    distances = np.minimum(1499 - samples.argmax(axis=1), 4)
    assert_drawn_from(distances, -np.diff(np.exp(-np.arange(5.0)), append=0))


def test_too_many_samples_are_refused():
    with pytest.raises(TooLargeError, match="fewer samples"):
        sample(canonical(8, MOMENTA[:2]), 10**13, np.random.default_rng(5))
