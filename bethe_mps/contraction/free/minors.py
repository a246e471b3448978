"""Amplitudes and samples of a Slater determinant: the minors of its orbitals, and their squares."""

import math

import numpy as np
from flint import acb, acb_mat
from numpy.typing import NDArray

from ...errors import PrecisionError
from ...model import extended
from ...model.ansatz import Scaled
from ...model.operators import Matrix
from ...runtime import progress
from ...tensors.orbitals import Orbitals
from ...tensors.sectors import Indices
from ..amplitudes.evaluate import MAX_BITS, TOLERANCE, ZERO_BITS, require_doubles, settled, shifted
from ..transfer import Values

# The entries of one batch of matrices.
_BATCH_ENTRIES = 2**19


def _exact(orbitals: Orbitals, sites: Indices, log2_floor: float) -> acb:
    """One normalised minor, from the plane waves in ball arithmetic of rising precision."""
    bits = 128
    while bits <= MAX_BITS:
        with extended.precision(bits):
            waves = orbitals.ansatz.one_magnon_waves(sites)
            value = acb_mat(waves.tolist()).det() / orbitals.volume.mid()
            found = settled(value, log2_floor, may_vanish=bits > ZERO_BITS + orbitals.ansatz.roots.bits)
        if found is not None:
            return found
        bits *= 3
    raise PrecisionError(
        f"the terms of the amplitude at sites {sites.tolist()} cancel to more than {MAX_BITS} bits: ask for "
        "the normalised amplitude, or move the roots apart"
    )


def _minors(orbitals: Orbitals, configurations: Indices, log2_floor: float) -> Scaled:
    """Minors within the tolerance times the larger of themselves and 2^`log2_floor`.

    An error δA changes det A by det A · tr(A⁻¹ δA), which is estimated with the rows of A scaled to length 1.
    """
    sites, positions = np.unique(configurations, return_inverse=True)
    rows, positions = orbitals.rows(sites), positions.reshape(configurations.shape)
    shifts = np.frexp(np.maximum(np.linalg.norm(rows, axis=1), 1e-150))[1]
    matrices = (rows * np.ldexp(1.0, -shifts)[:, None])[positions]
    phases, logs = np.linalg.slogdet(matrices)
    regular = logs > -np.inf
    log2_sizes, log2_errors = np.where(regular, logs, 0) / math.log(2), np.empty(len(logs))
    with np.errstate(all="ignore"):
        inverses = np.linalg.norm(np.linalg.inv(matrices[regular]), axis=(1, 2))
        log2_errors[regular] = log2_sizes[regular] + np.log2(2 * inverses + abs(logs[regular]))
    # Where elimination met an exact zero, the cofactors are at most 1.
    log2_errors[~regular] = math.log2(2 * orbitals.n_magnons)
    scales = shifts[positions].sum(axis=1)
    allowed = np.maximum(np.where(regular, log2_sizes, -np.inf), log2_floor - scales)
    values, exponents = phases * np.exp2(log2_sizes % 1), scales + np.floor(log2_sizes).astype(np.int64)
    for row in np.flatnonzero(~(log2_errors + math.log2(orbitals.rounding / TOLERANCE) <= allowed)):
        exact = extended.balls([_exact(orbitals, configurations[row], log2_floor)])
        with extended.precision(64):
            (values[row],), (exponents[row],) = extended.split(exact)
    return values, exponents


def amplitudes(orbitals: Orbitals, configurations: Indices, factor: acb, *, normalized: bool) -> Values:
    """`factor` times the minor of each row of increasing sites, as accurate as `amplitudes.amplitudes`."""
    n_rows, n_magnons = configurations.shape
    if n_magnons == 0:
        return np.ones(n_rows, dtype=complex)
    log2_floor = -math.log2(math.comb(orbitals.n_sites, n_magnons)) / 2 if normalized else -math.inf
    with extended.precision(64):
        mantissa, shift = extended.split(extended.balls([factor]))
    results, batch = np.empty(n_rows, dtype=complex), 1 + _BATCH_ENTRIES // n_magnons**2
    for start in range(0, n_rows, batch):
        rows = configurations[start : start + batch]
        values, exponents = _minors(orbitals, rows, log2_floor)
        values, exponents = values * mantissa, exponents + shift
        if not normalized:
            require_doubles(values, exponents, rows)
        results[start : start + batch] = shifted(values, exponents)
        progress.report("amplitudes", start + len(rows), n_rows)
    return results


def _draw(directions: Matrix, cumulative: Matrix, n_samples: int, generator: np.random.Generator) -> Indices:
    """The sites of the magnons, one magnon at a time.

    The next is on a site with a probability proportional to the squared part of that row which is orthogonal
    to the rows taken so far. Sites are proposed by their density, and accepted by the share of that part.
    """
    n_magnons = directions.shape[1]
    sites = np.empty((n_samples, n_magnons), dtype=np.int64)
    # The adjoint of an orthonormal basis of the rows taken.
    taken = np.zeros((n_samples, n_magnons, n_magnons), dtype=complex)
    for step in range(n_magnons):
        pending, n_tries = np.arange(n_samples), math.ceil(2 * n_magnons / (n_magnons - step))
        known = taken[:, :step]
        while len(pending):
            proposed = cumulative.searchsorted(generator.random((len(pending), n_tries)), side="right")
            basis = known if len(pending) == n_samples else known[pending]
            inside = (abs(basis @ directions[proposed].swapaxes(1, 2)) ** 2).sum(axis=1)
            is_new = (proposed[:, :, None] != sites[pending, None, :step]).all(axis=2)
            accepted = is_new & (generator.random(proposed.shape) > inside)
            sites[pending, step] = proposed[np.arange(len(pending)), accepted.argmax(axis=1)]
            pending = pending[~accepted.any(axis=1)]
        row = directions[sites[:, step], None].conj()
        for _ in range(2):
            row = row - (known @ row.conj().swapaxes(1, 2)).conj().swapaxes(1, 2) @ known
        taken[:, step] = row[:, 0] / np.linalg.norm(row, axis=2)
    return sites


def sample(orbitals: Matrix, n_samples: int, generator: np.random.Generator) -> NDArray[np.int8]:
    """Measure every site of the determinant of an isometry: (n_samples, N) outcomes, 1 for a magnon."""
    n_sites, n_magnons = orbitals.shape
    outcomes = np.zeros((n_samples, n_sites), dtype=np.int8)
    if n_magnons == 0:
        return outcomes
    lengths = np.linalg.norm(orbitals, axis=1)
    directions, cumulative = orbitals / np.maximum(lengths, 1e-150)[:, None], np.cumsum(lengths**2)
    cumulative /= cumulative[-1]
    batch = 1 + _BATCH_ENTRIES // n_magnons**2
    for start in range(0, n_samples, batch):
        rows = outcomes[start : start + batch]
        np.put_along_axis(rows, _draw(directions, cumulative, len(rows), generator), 1, axis=1)
        progress.report("sampling", start + len(rows), n_samples)
    return outcomes
