"""The density matrix of a few neighbouring sites of a ring's eigenstate, with its measured error.

The rows of the multiple sum come from Gaudin's matrix J, in the finite-size form of Damerau, Göhmann,
Hasenclever and Klümper (cond-mat/0701463):

    Σ_b J_ba W(x_b)_k = x_a^k − (2Δ − 1/x_a)^{k−1} / x_a      for k > 0, and 1 for k = 0.

A leg meets the others only through smooth functions. So an interpolative decomposition of samples of those
functions replaces the M roots by a few dozen nodes, with new rows.

The whole calculation is done twice: the second time with other samples, and from roots that are moved by as
much as they are uncertain. The error is the largest of the difference between the two and the violations of
three identities that the sum does not build in: unit trace, hermiticity, and invariance under translation.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..errors import PrecisionError
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..runtime import memory, progress
from ..solver import phases
from ..solver.phases import Floats
from . import multiple_sum
from .hellmann_feynman import uncertain_moves
from .multiple_sum import Complexes

#: The most sites of a window.
MOST_SITES = 6
#: The largest measured error to accept. It is below the promised 1e-10, as two runs only sample the error.
TOLERANCE = 2e-11
# The decomposition stops at this fraction of its first pivot.
_RANK_TOLERANCE = 1e-14
_SAMPLES = 500
_MOST_NODES = 150
# The nodes that a ground state needs, for estimates.
_USUAL_NODES = 50
# Single terms have a pole at x = 2Δ, which cancels in their sum. Roots this near to it are never nodes,
_NEAR_POLE = 0.2
# and points on a circle round it take their place.
_DETOUR = 0.3 * np.exp(2j * np.pi * (np.arange(32) + 0.25) / 32)
_BYTES_PER_ENTRY = 80


class Window(NamedTuple):
    """A density matrix, and the measured error of the expectation value of any operator of norm 1."""

    matrix: Complexes
    error: float

    @property
    def is_accurate(self) -> bool:
        """Whether the error is small enough to promise 1e-10."""
        return self.error <= TOLERANCE


def seconds(n_roots: int, n_sites: int) -> float:
    """The rough time of `measured`."""
    entries = multiple_sum.operations(min(n_roots, _USUAL_NODES), n_sites)
    return 2e-3 * 2**n_sites + 4e-8 * entries + 3e-7 * n_roots**2 + 1e-10 * n_roots**3


def _rows(h: Hamiltonian, k: Floats, n_sites: int) -> Complexes:
    x, orders = -np.exp(-1j * k)[:, None], np.arange(1, n_sites)
    sources = x**orders - (2 * h.delta - 1 / x) ** (orders - 1) / x
    solved = np.linalg.solve(phases.jacobian(h, k).T, sources.view(float)).view(complex)
    return np.column_stack([np.full(len(k), 1 / h.n_sites), solved])


def _samples(delta: float, points: Complexes, n_sites: int, generator: np.random.Generator) -> Complexes:
    """Rows of functions that a leg meets: its own factor, times one for each other leg."""
    # Where the points are sparse or s(x, x) is small, each is unlike its neighbours and is drawn more often.
    own = abs(1 + (points - 2 * delta) * points)
    chances = 1 / np.maximum(own, 1e-3 * own.max()) + 1e-300
    chances = (chances / chances.sum() + 1 / len(points)) / 2
    sites = generator.integers(n_sites, size=(_SAMPLES, 1))
    samples: Any = np.where(generator.random((_SAMPLES, 1)) < 0.5, points, 2 * delta - points) ** sites
    for _ in range(n_sites - 1):
        partners = generator.choice(len(points), _SAMPLES, p=chances)
        kinds = generator.random((_SAMPLES, 1))
        before = multiple_sum.inverse_amplitudes(delta, points[partners], points)
        after = multiple_sum.inverse_amplitudes(delta, points, points[partners]).T
        residue = (2 * delta - 1 / points) ** generator.integers(
            n_sites // 2 + 1, size=(_SAMPLES, 1)
        ) / points
        factors = np.where(kinds < 0.4, before, np.where(kinds < 0.8, after, residue))
        # Two legs never share a root, so a pole there does not count.
        poles = np.flatnonzero(own[partners] < 1e-8)
        factors[poles, partners[poles]] = 0
        samples = samples * factors
    sizes = abs(samples).max(axis=1, keepdims=True)
    samples /= np.where(sizes == 0, 1, sizes)
    return samples


def _compressed(delta: float, x: Complexes, rows: Complexes, seed: int) -> tuple[Complexes, Complexes]:
    """Nodes and rows that give the same sums as the roots and theirs."""
    is_near = abs(x - 2 * delta) < _NEAR_POLE
    detour = 2 * delta + _DETOUR if is_near.any() else _DETOUR[:0]
    points: Complexes = np.concatenate([x, detour])
    rows = np.pad(rows, ((0, len(detour)), (0, 0)))
    samples = _samples(delta, points, rows.shape[1], np.random.default_rng(seed))
    if not np.isfinite(samples).all():
        raise np.linalg.LinAlgError
    allowed = np.flatnonzero(np.pad(~is_near, (0, len(detour)), constant_values=True))
    q, r, order = linalg.qr(samples[:, allowed], mode="economic", pivoting=True)
    rank = min(_MOST_NODES, np.count_nonzero(abs(r.diagonal()) >= _RANK_TOLERANCE * abs(r[0, 0])))
    kept = allowed[order[:rank]]
    dropped = np.setdiff1d(np.arange(len(x)), kept)
    shares = linalg.solve_triangular(r[:rank, :rank], q[:, :rank].conj().T @ samples[:, dropped])
    return points[kept], rows[kept] + shares @ rows[dropped]


def _once(h: Hamiltonian, k: Floats, n_sites: int, seed: int) -> Complexes:
    nodes, rows = _compressed(h.delta, -np.exp(-1j * k), _rows(h, k, n_sites), seed)
    work = f"the multiple sum for {n_sites} neighbouring sites"
    memory.require(multiple_sum.peak_bytes(len(nodes), n_sites), work, "use sites that are closer together")
    return multiple_sum.density_matrix(h.delta, nodes, rows)


def _violations(matrix: Complexes) -> list[Complexes]:
    half = len(matrix) // 2
    without_first = np.einsum("aiaj->ij", matrix.reshape(2, half, 2, half))
    without_last = np.einsum("iaja->ij", matrix.reshape(half, 2, half, 2))
    return [np.array([[np.trace(matrix) - 1]]), (matrix - matrix.conj().T) / 2, without_first - without_last]


def measured(h: Hamiltonian, roots: Roots, n_sites: int) -> Window:
    """The window of two or more sites, whatever its error. That is infinite if the formula is singular."""
    count = len(roots)
    size = _BYTES_PER_ENTRY * count * (count + 2 * _SAMPLES)
    memory.require(size, f"the Gaudin matrix of {count} roots", "use fewer magnons")
    k = phases.double_k(roots)
    try:
        with np.errstate(all="ignore"), progress.task(f"window of {n_sites} sites", 2 * n_sites):
            _, newton, rounding, *_ = uncertain_moves(h, k)
            first, second = _once(h, k, n_sites, 0), _once(h, k + newton + rounding, n_sites, 1)
            differences = [first - second, *_violations(first)]
            error = float(np.max([np.linalg.norm(difference, "nuc") for difference in differences]))
    except np.linalg.LinAlgError:
        return Window(np.zeros((0, 0), dtype=complex), math.inf)
    return Window((first + first.conj().T) / 2, error if math.isfinite(error) else math.inf)


def accepted(window: Window, n_sites: int) -> Complexes:
    """The matrix of a window of `n_sites`, or `PrecisionError` if it is not accurate."""
    if window.is_accurate:
        return window.matrix
    found = f"has a measured error of {window.error:.0e}" if window.error < math.inf else "is singular"
    raise PrecisionError(
        f"the multiple sum for {n_sites} neighbouring sites {found} for these roots, so it cannot promise "
        "1e-10: use sites that are closer together or a smaller `max_distance`, few enough magnons to "
        "contract, or `bm.bounded_correlation`"
    )
