"""S^zz(q, ω) by diagonalising a sector. Shares no code with the library."""

import numpy as np

from .hamiltonian import hamiltonian, sector_indices


def levels(vector, n_magnons, delta, twist=0.0):
    """The frequencies of the distinct levels, their degeneracies, and their weights at each q = 2πk/N.

    `vector` is a normalised eigenstate, and Z_q = N^(−1/2) Σ_j e^{iqj} (Z_j − ⟨Z_j⟩).
    """
    n_sites = len(vector).bit_length() - 1
    indices = sector_indices(n_sites, n_magnons)
    matrix, vector = hamiltonian(n_sites, delta, twist)[indices][:, indices].toarray(), vector[indices]
    energies, basis = np.linalg.eigh(matrix)
    spins = 1 - 2 * (indices[:, None] >> np.arange(n_sites - 1, -1, -1) & 1)
    waves = np.exp(2j * np.pi * np.outer(np.arange(n_sites), np.arange(n_sites)) / n_sites)
    probes = (spins - abs(vector) ** 2 @ spins) @ waves * vector[:, None]
    weights = abs(basis.conj().T @ probes) ** 2 / n_sites
    starts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-10)
    frequencies = energies[starts] - np.vdot(vector, matrix @ vector).real
    return frequencies, np.diff(starts, append=len(energies)), np.add.reduceat(weights, starts).T
