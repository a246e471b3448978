"""Small tools shared by the tests of tensors. The contraction here uses none of the library's."""

from itertools import combinations

import mpmath
import numpy as np

from bethe_mps.model.ansatz import Ansatz
from bethe_mps.model.inputs import given_roots
from bethe_mps.tensors.scaled import ScaledLambda
from bethe_mps.tensors.stable_gauge import stable_route
from tests.oracles.wavefunction import permutation_sums

MOMENTA = [0.3 + 0.1j, 1.1, 2.0 - 0.2j, -2.6, -0.9 + 0.05j]


def ansatz_of(n_sites, momenta, delta, scattering=None):
    return Ansatz(given_roots(momenta, None, delta, "standard", scattering), n_sites)


def route_of(n_sites, momenta, delta, scattering=None):
    return stable_route(ScaledLambda(ansatz_of(n_sites, momenta, delta, scattering)), from_user=True)


def tensors_of(network):
    return [network.site(site) for site in range(network.n_sites)]


def amplitude(tensors, sites):
    vector, sector = np.ones(1), len(sites)
    for site, tensor in enumerate(tensors):
        spin = int(site in sites)
        vector, sector = tensor.blocks[spin, sector] @ vector, sector - spin
    return vector[0]


def amplitudes(tensors, n_magnons):
    return np.array([amplitude(tensors, sites) for sites in combinations(range(len(tensors)), n_magnons)])


def exact_state(n_sites, momenta, delta, scattering=None):
    """The normalised amplitudes, in the order of `amplitudes`, and the log-norm, from 150 digits."""
    configurations = list(combinations(range(n_sites), len(momenta)))
    values = permutation_sums(momenta, delta, configurations, scattering, digits=150)
    with mpmath.workdps(30):
        norm = mpmath.sqrt(sum(abs(value) ** 2 for value in values))
        return np.array([complex(value / norm) for value in values]), float(mpmath.log(norm))


def assert_close(actual, expected, tolerance=1e-12):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
