"""The density matrix of a few neighbouring sites of a ring's eigenstate, with its measured error.

The rows of the multiple sum come from Gaudin's matrix J, in the finite-size form of Damerau, Göhmann,
Hasenclever and Klümper (cond-mat/0701463):

    Σ_b J_ba W(x_b)_k = x_a^k − (2Δ − 1/x_a)^{k−1} / x_a      for k > 0, and 1 for k = 0.

The whole calculation is done twice: the second time with other nodes, and from roots that are moved by as
much as they are uncertain. The error is the largest of the difference between the two and the violations of
three identities that the sum does not build in: unit trace, hermiticity, and invariance under translation.
The terms cancel more as |Δ| grows, so a window that fails in doubles is tried again in long doubles.
"""

import math
import warnings
from bisect import bisect
from contextlib import suppress
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..errors import PrecisionError
from ..model.hamiltonian import Hamiltonian
from ..model.roots import Roots
from ..runtime import memory, progress
from ..solver import phases
from . import multiple_sum, nodes
from .hellmann_feynman import uncertain_moves
from .multiple_sum import Complexes

#: The most sites of a window.
MOST_SITES = 6
#: The largest measured error to accept. It is below the promised 1e-10, as two runs only sample the error.
TOLERANCE = 2e-11
# The longest estimate for the two runs of a sum.
_MOST_SECONDS = 300.0
_BYTES_PER_ENTRY = 100
_TIGHTEST_STRING = 1e-7


class _Attempt(NamedTuple):
    real: type[np.floating[Any]]
    interpolation: float
    seconds_per_operation: float
    #: The largest error of the attempt before that this one could mend.
    mends: float


_ATTEMPTS = [_Attempt(np.float64, 1e-12, 5e-8, math.inf), _Attempt(np.float64, 2e-14, 5e-8, 1e-9)]
if np.finfo(np.longdouble).eps < 1e-18:
    _ATTEMPTS.append(_Attempt(np.longdouble, 1e-17, 5e-7, 1e-4))


class Window(NamedTuple):
    """A density matrix, and the measured error of the expectation value of any operator of norm 1.

    If there is no matrix, the error is infinite and `failure` says why.
    """

    matrix: Complexes
    error: float
    failure: str = ""

    @property
    def is_accurate(self) -> bool:
        """Whether the error is small enough to promise 1e-10."""
        return self.error <= TOLERANCE


def seconds(roots: Roots, n_sites: int) -> float:
    """The rough time of `measured`, if its first attempt succeeds."""
    n_roots, n_nodes = len(roots), nodes.expected_count(roots.delta, np.exp(1j * roots.momenta))
    operations = multiple_sum.operations(n_nodes, n_sites)
    summing = 2e-3 * 2**n_sites + _ATTEMPTS[0].seconds_per_operation * operations
    return summing + 3e-4 * n_roots + 3e-7 * n_roots**2 + 1e-10 * n_roots**3


def _rows(h: Hamiltonian, k: NDArray[Any], x: Complexes, n_sites: int) -> Complexes:
    """W in the precision of k, by iterative refinement."""
    chain: Any = SimpleNamespace(n_sites=h.n_sites, delta=k.real.dtype.type(h.delta))
    orders, matrix = np.arange(1, n_sites), phases.jacobian(chain, k).T
    sources = x[:, None] ** orders - (2 * chain.delta - 1 / x[:, None]) ** (orders - 1) / x[:, None]
    inverse = linalg.lu_factor(matrix.astype(complex if np.iscomplexobj(k) else float), check_finite=False)
    rows = np.zeros_like(sources)
    for _ in range(2):
        rows += linalg.lu_solve(inverse, (sources - matrix @ rows).astype(complex), check_finite=False)
    return np.column_stack([np.ones_like(x) / h.n_sites, rows])


def has_loose_strings(roots: Roots) -> bool:
    """Whether complex roots are known beyond doubles, and no s_ab is small enough to cancel all digits."""
    if roots.values.dtype != object:
        return False
    with np.errstate(all="ignore"):
        x = np.exp(1j * roots.momenta)
        return bool(abs(multiple_sum.inverse_amplitudes(roots.delta, x, x)).max() < 1 / _TIGHTEST_STRING)


def _moved(h: Hamiltonian, k: NDArray[Any]) -> NDArray[Any]:
    """The roots, moved by as much as they are uncertain. Complex ones move by many times their rounding."""
    if np.iscomplexobj(k):
        return k + 32 * phases.EPSILON * np.random.default_rng(0).normal(size=2 * len(k)).view(complex)
    _, newton, rounding, *_ = uncertain_moves(h, k)
    return k + newton + rounding


def _most_nodes(n_roots: int, n_sites: int, attempt: _Attempt) -> int:
    """The nodes that could be summed in reasonable time."""
    counts = range(1, n_roots + nodes.SAMPLES)
    most_operations = _MOST_SECONDS / attempt.seconds_per_operation
    return bisect(counts, most_operations, key=lambda count: multiple_sum.operations(count, n_sites))


def _violations(matrix: Complexes) -> list[Complexes]:
    half = len(matrix) // 2
    without_first = np.einsum("aiaj->ij", matrix.reshape(2, half, 2, half))
    without_last = np.einsum("iaja->ij", matrix.reshape(half, 2, half, 2))
    return [np.array([[np.trace(matrix) - 1]]), (matrix - matrix.conj().T) / 2, without_first - without_last]


def _attempted(h: Hamiltonian, root_sets: list[NDArray[Any]], n_sites: int, attempt: _Attempt) -> Window:
    delta: Any = attempt.real(h.delta)
    most, legs = _most_nodes(len(root_sets[0]), n_sites, attempt), []
    for seed, doubles in enumerate(root_sets):
        k = doubles * np.ones(1, dtype=attempt.real)
        x = -np.exp(-1j * k)
        rows = _rows(h, k, x, n_sites)
        leg = nodes.compressed(delta, x, rows, tolerance=attempt.interpolation, most=most, seed=seed)
        if leg is None:
            return Window(np.zeros(0), math.inf, f"would take over {_MOST_SECONDS / 60:.0f} minutes")
        legs.append(leg)
    size = multiple_sum.peak_bytes(max(len(points) for points, _ in legs), n_sites) * x.itemsize // 16
    memory.require(size, f"the multiple sum for {n_sites} sites", "use sites that are closer together")
    with progress.task(f"window of {n_sites} sites", 2 * n_sites):
        first, second = (multiple_sum.density_matrix(delta, *leg) for leg in legs)
    if not np.isfinite([first, second]).all():
        raise np.linalg.LinAlgError("the sum overflows")
    error = max(np.linalg.norm(difference, "nuc") for difference in [first - second, *_violations(first)])
    return Window((first + first.conj().T) / 2, float(error))


def measured(h: Hamiltonian, roots: Roots, n_sites: int) -> Window:
    """The first accurate window of two or more sites, or else the best that was found."""
    count = len(roots)
    size = _BYTES_PER_ENTRY * count * (count + 2 * nodes.SAMPLES)
    memory.require(size, f"the Gaudin matrix of {count} roots", "use fewer magnons")
    k, best = phases.double_k(roots), Window(np.zeros(0), math.inf, "is singular")
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError), warnings.catch_warnings():
        warnings.simplefilter("ignore", linalg.LinAlgWarning)
        root_sets = [k, _moved(h, k)]
        for attempt in _ATTEMPTS:
            if not best.is_accurate and best.error <= attempt.mends:
                window = _attempted(h, root_sets, n_sites, attempt)
                best = min(window, best, key=lambda each: each.error)
    return best


def accepted(window: Window, n_sites: int) -> Complexes:
    """The matrix of a window of `n_sites`, or `PrecisionError` if it is not accurate."""
    if window.is_accurate:
        return window.matrix
    found = window.failure or f"has a measured error of {window.error:.0e}"
    raise PrecisionError(
        f"the multiple sum for {n_sites} neighbouring sites {found} for these roots, so it cannot promise "
        "1e-10: use sites that are closer together or a smaller `max_distance`, few enough magnons to "
        "contract, or `bm.bounded_correlation`"
    )
