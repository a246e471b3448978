"""The XXZ ring as a sparse matrix, and its exact spectrum. Shares no code with the library."""

from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse


@lru_cache(maxsize=128)
def _bond(n_sites: int, site: int) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """σ⁻ σ⁺ and Z Z on a site and the next one round the ring."""

    def on_site(matrix: list[list[int]], site: int) -> sparse.csr_matrix:
        left, right = sparse.identity(2**site), sparse.identity(2 ** (n_sites - 1 - site))
        return sparse.kron(sparse.kron(left, np.array(matrix, dtype=complex)), right, format="csr")

    create, remove, z, after = [[0, 0], [1, 0]], [[0, 1], [0, 0]], [[1, 0], [0, -1]], (site + 1) % n_sites
    return on_site(create, site) @ on_site(remove, after), on_site(z, site) @ on_site(z, after)


def hamiltonian(n_sites: int, delta: float, twist: float = 0.0) -> sparse.csr_matrix:
    """H = Σ (XX + YY + Δ ZZ), with site 0 the most significant bit and |1⟩ a magnon.

    The closing bond hops with 2 (exp(iφ) σ⁻_{N−1} σ⁺_0 + h.c.), where σ⁻ = |1⟩⟨0|.
    """
    total = sparse.csr_matrix((2**n_sites, 2**n_sites), dtype=complex)
    for site in range(n_sites):
        hop, zz = _bond(n_sites, site)
        hop = 2 * (np.exp(1j * twist) if site == n_sites - 1 else 1) * hop
        total = total + hop + hop.conj().T + delta * zz
    return total.tocsr()


def sector_indices(n_sites: int, n_magnons: int) -> NDArray[np.int64]:
    """The basis states that hold `n_magnons` magnons, in rising order."""
    states = (sum(1 << bit for bit in bits) for bits in combinations(range(n_sites), n_magnons))
    return np.array(sorted(states), dtype=np.int64)


def sector_energies(n_sites: int, n_magnons: int, delta: float, twist: float = 0.0) -> NDArray[np.float64]:
    """All energies with `n_magnons` magnons, in rising order."""
    indices = sector_indices(n_sites, n_magnons)
    return np.linalg.eigvalsh(hamiltonian(n_sites, delta, twist)[indices][:, indices].toarray())
