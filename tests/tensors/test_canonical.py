"""Sweeps, checkpoints and the views of a network."""

from itertools import combinations

import numpy as np
import pytest

from bethe_mps.tensors import canonical
from bethe_mps.tensors.blocks import Flipped, Mirrored
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state
from tests.tensors.support import MOMENTA, amplitude, assert_close, route_of, tensors_of


@pytest.mark.parametrize("cut", range(8))
def test_schmidt_values(cut):
    values = canonical.schmidt_values(route_of(7, MOMENTA[:3], 0.4).network, cut)
    vector = dense.normalised(dense_state(7, MOMENTA[:3], 0.4))
    expected = np.linalg.svd(vector.reshape(2**cut, -1), compute_uv=False)
    assert_close(np.pad(values, (0, len(expected) - len(values))), expected)


def test_checkpoints_give_the_same_tensors_in_any_order(monkeypatch):
    network = route_of(23, MOMENTA[:3], 0.4).network
    whole = canonical.CanonicalForm(network)
    monkeypatch.setattr(canonical, "_KEEP_BYTES", 0)
    segmented = canonical.CanonicalForm(network)
    assert_close(segmented.norm / whole.norm, 1)
    for site in np.random.default_rng(1).permutation(23):
        assert_close(segmented.site(site).to_dense(), whole.site(site).to_dense())


def test_mirrored_and_flipped_networks():
    network = route_of(7, MOMENTA[:3], 0.4).network
    plain, mirrored, flipped = map(tensors_of, (network, Mirrored(network), Flipped(network)))
    for sites in combinations(range(7), 3):
        assert_close(amplitude(mirrored, [6 - site for site in sites]), amplitude(plain, sites))
        assert_close(amplitude(flipped, set(range(7)) - set(sites)), amplitude(plain, sites))
