"""The coordinate Bethe wavefunction as the paper writes it: a sum over all M! orders of the magnons.

    Ψ(n) = Σ_a  ε(a) · Π_{p>q} s(a_p, a_q) · Π_m x(a_m)^(n_m),        x = exp(ip)

`scattering(x_a, x_b)` replaces s_ab = 1 + x_a x_b − 2Δ x_b. With `digits`, the sum is taken in mpmath, and
the momenta may be mpmath numbers.
"""

import cmath
from itertools import combinations, permutations

import mpmath
import numpy as np


def _sums(momenta, delta, configurations, scattering, exact):
    x = [mpmath.expj(mpmath.mpmathify(p)) if exact else cmath.exp(1j * p) for p in momenta]
    scattering = scattering or (lambda x_a, x_b: 1 + x_a * x_b - 2 * delta * x_b)
    s = {(a, b): scattering(x[a], x[b]) for a, b in permutations(range(len(x)), 2)}
    dtype = object if exact else complex
    occupied = {int(site) for sites in configurations for site in sites}
    waves = [{site: x_a**site for site in occupied} for x_a in x]
    columns = [
        [np.array([wave[sites[m]] for sites in configurations], dtype=dtype) for wave in waves]
        for m in range(len(x))
    ]
    total = np.zeros(len(configurations), dtype=dtype)
    for order in permutations(range(len(x))):
        coefficient = 1
        for earlier, later in combinations(order, 2):
            coefficient *= s[later, earlier] * (1 if later > earlier else -1)
        term = np.full(len(configurations), coefficient, dtype=dtype)
        for m, a in enumerate(order):
            term = term * columns[m][a]
        total = total + term
    return total


def permutation_sums(momenta, delta, configurations, scattering=None, digits=None):
    """Ψ for each row of increasing sites: complex numbers, or mpmath numbers with `digits`."""
    with mpmath.workdps(digits or 15):
        return _sums(momenta, delta, configurations, scattering, exact=digits is not None)


def permutation_sum(momenta, delta, sites, scattering=None, digits=None):
    """Ψ for magnons on `sites`, counted from 0."""
    return permutation_sums(momenta, delta, [sorted(sites)], scattering, digits)[0]


def dense_state(n_sites, momenta, delta, scattering=None, digits=None):
    """The unnormalised vector of 2^N amplitudes. Site 0 is the most significant bit."""
    configurations = list(combinations(range(n_sites), len(momenta)))
    indices = [sum(1 << (n_sites - 1 - site) for site in sites) for sites in configurations]
    vector = np.zeros(2**n_sites, dtype=complex)
    vector[indices] = permutation_sums(momenta, delta, configurations, scattering, digits).astype(complex)
    return vector
