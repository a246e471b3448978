"""N |⟨y| Z_0 |x⟩|² between eigenstates with real roots and different total momenta, at a cost of M³.

Slavnov's determinant gives the overlap of an eigenstate y with any wavefunction x. For the paper's `Bwf` it
is, up to a phase, that of

    H_ab = [X(x_b) P_a(x_b) − Q_a(x_b)] / (x_b − y_a),
    P_a(z) = Π_{c≠a} s(z, y_c),      Q_a(z) = Π_{c≠a} s(y_c, z),      X(z) = (−1)^{M−1} e^{−iφ} z^N.

Translation at the twist φ + α is that at φ followed by exp(iα n_0). So ⟨y| n_0 |x⟩ is e^{iq} − 1 times the
slope of the overlap in the twist of y. Between eigenstates H has a null vector, which a sum of residues
gives, and that product becomes one determinant:

    |⟨y| n_0 |x⟩| = |det[H_ab + Π_{c≠b} s(x_c, x_b) / y_a]|.

The numerator of H vanishes at x_b = y_a. H is built from divided differences, so the states may share roots.
"""

import numpy as np
from numpy.typing import NDArray

from ..model.hamiltonian import Hamiltonian
from ..solver.phases import Floats, jacobian

Complexes = NDArray[np.complex128]


def _amplitudes(delta: float, first: Complexes, second: Complexes) -> Complexes:
    """s over max(1, |Δ|), a factor that cancels against the norms."""
    scale = max(1.0, abs(delta))
    return (1 + first * second) / scale - 2 * (delta / scale) * second


def _table(delta: float, x: Complexes) -> Complexes:
    """s_ab of each row of roots, with ones on the diagonal."""
    return np.where(np.eye(x.shape[-1], dtype=bool), 1, _amplitudes(delta, x[..., :, None], x[..., None, :]))


def _log_squared_norms(h: Hamiltonian, k: Floats) -> Floats:
    pairs = np.log(abs(_table(h.delta, -np.exp(-1j * k)))).sum(axis=(1, 2))
    return np.linalg.slogdet(jacobian(h, k))[1] + pairs


def _slavnov(h: Hamiltonian, bras: Floats, ket: Floats) -> Complexes:
    """The matrix of the module's last formula, for each bra."""
    x, y = -np.exp(-1j * ket), -np.exp(-1j * bras)
    scale, shape = max(1.0, abs(h.delta)), (*bras.shape, len(ket))
    # P_a and Q_a at y_a, and their divided differences between y_a and x_b, grow by one factor at a time.
    p_values, q_values = np.ones((2, *bras.shape, 1), dtype=complex)
    p_slopes, q_slopes = np.zeros((2, *shape), dtype=complex)
    for c in range(len(ket)):
        y_c, rows = y[:, c, None, None], np.arange(len(ket)) != c
        y_a, p_value, q_value = y[:, rows, None], p_values[:, rows], q_values[:, rows]
        p_slopes[:, rows] = p_slopes[:, rows] * _amplitudes(h.delta, x, y_c) + p_value * (y_c / scale)
        q_slopes[:, rows] = q_slopes[:, rows] * _amplitudes(h.delta, y_c, x) + q_value * (
            y_c / scale - 2 * (h.delta / scale)
        )
        p_values[:, rows] = p_value * _amplitudes(h.delta, y_a, y_c)
        q_values[:, rows] = q_value * _amplitudes(h.delta, y_c, y_a)
    turns = (bras[:, :, None] - ket) / (2 * np.pi)
    turns -= np.rint(turns)
    geometric = h.n_sites * np.sinc(h.n_sites * turns) / np.sinc(turns)
    geometric = geometric * np.exp(1j * np.pi * (h.n_sites - 1) * turns)
    table = _table(h.delta, x)
    incoming, outgoing = table.prod(axis=0), table.prod(axis=1)
    return incoming / outgoing * p_slopes - q_slopes + (q_values * geometric + incoming) / y[:, :, None]


def weights(h: Hamiltonian, bras: Floats, ket: Floats) -> Floats:
    """For the roots k = π − p of one ket, and of a bra in each row. Δ is not 0."""
    with np.errstate(all="ignore"):
        log_element = np.linalg.slogdet(_slavnov(h, bras, ket))[1]
        log_norms = _log_squared_norms(h, bras) + _log_squared_norms(h, ket[None])
        return 4 * h.n_sites * np.exp(2 * log_element - log_norms)
