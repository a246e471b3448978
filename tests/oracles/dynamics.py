"""S(q, ω) by diagonalising a sector. Shares no code with the library."""

import numpy as np

from .hamiltonian import hamiltonian, sector_indices


def _probes(vector, n_magnons, charge):
    """The basis states of the sector that B_j leads to, and B_j |vector⟩ in it for each site j."""
    n_sites = len(vector).bit_length() - 1
    indices, bits = sector_indices(n_sites, n_magnons + charge)[:, None], 1 << np.arange(n_sites)[::-1]
    is_down = indices & bits > 0
    if charge == 0:
        return indices[:, 0], (1 - 2 * is_down) * vector[indices]
    return indices[:, 0], (is_down == (charge > 0)) * vector[indices ^ bits]


def _sector(vector, indices, delta, twist):
    """The frequencies and the eigenvectors of a sector."""
    whole = hamiltonian(len(vector).bit_length() - 1, delta, twist)
    energies, basis = np.linalg.eigh(whole[indices][:, indices].toarray())
    return energies - np.vdot(vector, whole @ vector).real, basis


def levels(vector, n_magnons, delta, twist=0.0, charge=0):
    """The frequencies of the distinct levels, their degeneracies, and their weights at each k.

    `vector` is a normalised eigenstate, and B_q = N^(−1/2) Σ_j e^{iqj} (B_j − ⟨B_j⟩). B is Z, σ⁻ or σ⁺ for
    the `charge` 0, 1 or −1, and q = (2πk + charge · twist)/N with the twist between −π and π.
    """
    n_sites = len(vector).bit_length() - 1
    indices, probes = _probes(vector, n_magnons, charge)
    if charge == 0:
        probes = probes - np.outer(vector[indices], vector[indices].conj() @ probes)
    frequencies, basis = _sector(vector, indices, delta, twist)
    q = (2 * np.pi * np.arange(n_sites) + charge * np.angle(np.exp(1j * twist))) / n_sites
    weights = abs(basis.conj().T @ probes @ np.exp(1j * np.outer(np.arange(n_sites), q))) ** 2 / n_sites
    starts = np.flatnonzero(np.diff(frequencies, prepend=-np.inf) > 1e-10)
    return frequencies[starts], np.diff(starts, append=len(frequencies)), np.add.reduceat(weights, starts).T


def evolved(vector, n_magnons, delta, twist, charge, times):
    """⟨B†_r(t) B_0⟩ for each time and each r, with no use of momentum."""
    indices, probes = _probes(vector, n_magnons, charge)
    frequencies, basis = _sector(vector, indices, delta, twist)
    elements = basis.conj().T @ probes
    return np.exp(-1j * np.outer(times, frequencies)) @ (elements.conj() * elements[:, :1])
