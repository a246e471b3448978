"""The entanglement of a Slater determinant, on one cut or on many.

In the right basis each orbital has a part of length λ on one side of a cut, and one of length √(1 − λ²) on
the other. Those are the two Schmidt values of an independent mode. Each function gives the lesser length,
since it is the one whose digits count.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...runtime import memory
from ...tensors.orbitals import Orbitals
from ..renyi import Spectrum

Floats = NDArray[np.float64]

# The error of a singular value, in roundings of a row of the orbitals.
_ROUNDINGS = 4
# About this many modes are entangled above rounding in a low state, however many orbitals it has.
_ACTIVE = 60
# From λ √(1 − λ²) above these, λ is found badly.
_FLAT = (0.3, 0.45)


def _spectrum(waves: Orbitals, cut: int, lesser: Floats, n_steps: int = 0) -> Spectrum:
    """Modes that are not listed are taken as unentangled. Each step of a sweep adds to the error."""
    n_sites, n_magnons = waves.n_sites, waves.n_magnons
    lengths = np.zeros(min(cut, n_sites - cut, n_magnons, n_sites - n_magnons))
    lengths[: len(lesser)] = np.sort(lesser)[::-1][: len(lengths)]
    error = _ROUNDINGS * waves.rounding * math.sqrt(1 + n_steps)
    return Spectrum(np.column_stack([np.sqrt(1 - lengths**2), lengths]), error)


def _lesser(left: Floats, right: Floats, n_magnons: int) -> Floats:
    """From the singular values of the two sides, each largest first."""
    left, right = (np.pad(side, (0, n_magnons - len(side))) for side in (left, right))
    return np.minimum(left, right[::-1])


def on_cut(waves: Orbitals, cut: int) -> Spectrum:
    """The spectrum of one cut, on a chain of any length."""
    sides = waves.singular_values(0, cut), waves.singular_values(cut, waves.n_sites)
    return _spectrum(waves, cut, _lesser(*sides, waves.n_magnons))


def _growing(rows: NDArray[np.complex128], counts: Sequence[int]) -> Iterator[Floats]:
    """The singular values of the first so many rows, for rising counts."""
    factor, done = rows[:0], 0
    for count in counts:
        factor, done = np.asarray(np.linalg.qr(np.concatenate([factor, rows[done:count]]), mode="r")), count
        yield np.linalg.svdvals(factor)


def _by_factors(waves: Orbitals, cuts: Sequence[int]) -> Iterator[Spectrum]:
    """Each side is kept as a triangular factor, at M³ for each cut."""
    rights = list(_growing(waves.matrix[::-1], [waves.n_sites - cut for cut in cuts[::-1]]))
    for cut, left in zip(cuts, _growing(waves.matrix, cuts), strict=True):
        yield _spectrum(waves, cut, _lesser(left, rights.pop(), waves.n_magnons), len(cuts))


def _from_couplings(couplings: Floats, active: NDArray[np.complex128]) -> Floats:
    """λ from the falling values λ √(1 − λ²), or near 1/√2 from the left parts of the modes themselves."""
    squares = couplings.clip(max=0.5) ** 2
    lesser = np.sqrt(2 * squares / (1 + np.sqrt(1 - 4 * squares)))
    # Modes of nearly equal coupling are mixed, so the two groups part at the widest gap.
    gaps = -np.diff([_FLAT[1], *couplings.clip(*_FLAT), _FLAT[0]])
    if count := int(gaps.argmax()):
        lengths = np.linalg.svdvals(active[:count])
        lesser[:count] = np.minimum(lengths, np.sqrt(1 - lengths**2))
    return lesser


def _by_coupling(waves: Orbitals, cuts: Sequence[int]) -> Iterator[Spectrum]:
    """The correlations across a cut have the singular values λ √(1 − λ²), and few are above rounding.

    So only those few modes are carried from site to site, with their correlations to the right.
    """
    matrix, wanted = waves.matrix, set(cuts)
    active, coupling = matrix[:0], np.zeros((0, waves.n_sites), dtype=complex)
    for cut in range(1, cuts[-1] + 1):
        row = (matrix[cut:] @ matrix[cut - 1].conj()).conj()
        coupling, active = np.vstack([coupling[:, 1:], row]), np.vstack([active, matrix[cut - 1]])
        turn, values, _ = np.linalg.svd(np.asarray(np.linalg.qr(coupling.T, mode="r")).T, full_matrices=False)
        kept = turn[:, values > _ROUNDINGS * waves.rounding].conj().T
        coupling, active = kept @ coupling, kept @ active
        if cut in wanted:
            yield _spectrum(waves, cut, _from_couplings(values[: len(kept)], active), cut)


def on_cuts(waves: Orbitals, cuts: Sequence[int]) -> Iterator[Spectrum]:
    """The spectra of some rising cuts inside the chain, in one pass."""
    n_sites, n_magnons = waves.n_sites, waves.n_magnons
    is_dilute = len(cuts) * n_magnons**3 < cuts[-1] * _ACTIVE**2 * (n_sites // 4 + _ACTIVE)
    size = 64 * n_sites * n_magnons + 100 * n_magnons**2 + (250 + 8 * n_magnons) * len(cuts)
    memory.require(size, f"the entropies of {len(cuts)} cuts", "use `entropy` for single cuts")
    return (_by_factors if is_dilute else _by_coupling)(waves, cuts)
