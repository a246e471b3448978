"""The open chain's Hamiltonian, and its wavefunction as a sum over orders and directions, in mpmath."""

from functools import reduce
from itertools import combinations, permutations, product

import mpmath
import numpy as np
from scipy import sparse

from .dense import OPERATORS


def open_hamiltonian(n_sites, delta, left_field=0.0, right_field=0.0):
    """Σ (XX + YY + Δ ZZ) + h_L Z_0 + h_R Z_{N−1}, with site 0 the most significant bit."""

    def term(site, *names):
        before, after = sparse.identity(2**site), sparse.identity(2 ** (n_sites - site - len(names)))
        return reduce(sparse.kron, [before, *(sparse.csr_matrix(OPERATORS[name]) for name in names), after])

    bonds = (term(j, "X", "X") + term(j, "Y", "Y") + delta * term(j, "Z", "Z") for j in range(n_sites - 1))
    return (sum(bonds) + left_field * term(0, "Z") + right_field * term(n_sites - 1, "Z")).real.tocsr()


def open_state(n_sites, momenta, delta, right_field=0.0):
    """The unnormalised vector of 2^N amplitudes."""
    vector = np.zeros(2**n_sites, dtype=complex)
    with mpmath.workdps(60):
        x, beta, terms = [mpmath.expj(p) for p in momenta], mpmath.mpf(delta) - right_field, []
        for order, ways in product(permutations(range(len(x))), product((1, -1), repeat=len(x))):
            z = [x[a] ** way for a, way in zip(order, ways, strict=True)]
            weight = mpmath.fprod(way * (1 - beta * u) / u**n_sites for u, way in zip(z, ways, strict=True))
            for (a, u), (b, v) in combinations(zip(order, z, strict=True), 2):
                weight *= (1 if a < b else -1) * (1 + u * v - 2 * delta * u) * (1 / u + 1 / v - 2 * delta)
            terms.append((weight, [[u**j for j in range(n_sites)] for u in z]))
        for sites in combinations(range(n_sites), len(x)):
            vector[sum(1 << (n_sites - 1 - j) for j in sites)] = mpmath.fsum(
                weight * mpmath.fprod(row[j] for row, j in zip(powers, sites, strict=True))
                for weight, powers in terms
            )
    return vector
