"""The norm and the neighbouring spins of a ring's eigenstate with real roots, at a cost of M³.

Gaudin's matrix J says how the roots k = π − p respond to a change of Δ or of the twist φ:

    J dk/dΔ = Σ_b ∂θ_ab/∂Δ,      J dk/dφ = −1,      ∂θ_ab/∂Δ = (sin k_a − sin k_b) / (u_ab² + v_ab²).

Where J is regular the state is smooth in both, even in a degenerate level, and every bond is alike. So the
theorem of Hellmann and Feynman gives, with g = ⟨σ⁻_j σ⁺_{j+1}⟩,

    N ⟨n_j n_{j+1}⟩ = Σ sin k dk/dΔ,      N Re g = −Σ cos k − NΔ ⟨n_j n_{j+1}⟩,      Im g = −Σ sin k dk/dφ.

Each result is computed again from roots moved by as much as they are uncertain, and is kept if it agrees.
"""

import cmath
from typing import Any, NamedTuple

import numpy as np
from flint import acb_mat
from numpy.typing import NDArray

from ..errors import PrecisionError
from ..model import extended
from ..model.hamiltonian import Hamiltonian
from ..model.operators import Matrix
from ..model.roots import Roots
from ..runtime import memory, progress
from ..runtime.caching import cached_property
from ..solver import phases
from ..solver.phases import Floats
from ..solver.real import polish
from . import gaudin

# A tenth of the promised accuracy, as a few probes only sample the error.
_TOLERANCE = 1e-11
# A logarithm beyond this is held to a relative accuracy, which is then some fifty units in its last digit.
_LARGE_LOGARITHM = 1e3
_RANDOM_PROBES = 2
# Up to this many roots are solved again in extended precision if doubles are not enough.
_MOST_POLISHED = 128
_BYTES_PER_ENTRY = 80


class _Values(NamedTuple):
    log_norm: float
    pair_density: float
    hopping: complex


def _solved(matrix: NDArray[Any], columns: NDArray[Any]) -> NDArray[Any]:
    """matrix⁻¹ columns, for doubles or balls: NaN if the matrix is singular."""
    if matrix.dtype == object:
        solution = acb_mat(matrix.tolist()).solve(acb_mat(columns.tolist()), nonstop=True)
        return extended.balls(solution.entries()).reshape(columns.shape)
    try:
        return np.linalg.solve(matrix, columns)
    except np.linalg.LinAlgError:
        return np.full(columns.shape, np.nan)


def _values(h: Hamiltonian, k: NDArray[Any]) -> _Values:
    """The module's formulas, for doubles or balls."""
    jacobian, sines, scale = phases.jacobian(h, k), np.sin(k), max(1.0, abs(h.delta))
    squares = gaudin.squared_amplitudes(h.delta, k)
    # Δ ⟨nn⟩ outlasts ⟨nn⟩ as Δ grows, so one factor of the scale is held back.
    drive = ((sines[:, None] - sines) / squares).sum(axis=1) * 4 / scale
    by_delta, by_twist = sines @ _solved(jacobian, np.column_stack([drive, -np.ones_like(k)]))
    by_delta /= h.n_sites
    real = -np.cos(k).sum() / h.n_sites - by_delta * h.delta / scale
    progress.advance(1)
    return _Values(
        gaudin.log_norm_from(h.delta, jacobian, squares),
        complex(by_delta).real / scale,
        complex(complex(real).real, -complex(by_twist).real),
    )


def _in_balls(h: Hamiltonian, roots: Roots) -> list[_Values]:
    """At the roots, and after one more step of Newton's method."""
    with extended.precision(phases.working_bits(h, roots)):
        k = phases.ball_k(roots)
        step = _solved(phases.jacobian(h, k), phases.ball_mismatch(h, k)[:, None])[:, 0]
        return [_values(h, k), _values(h, k - step)]


def uncertain_moves(h: Hamiltonian, k: Floats) -> list[Floats]:
    """No move, a step of Newton's method, and random moves of the size that rounding can cause."""
    offset = cmath.phase(cmath.exp(1j * h.twist)) + np.pi * ((h.n_sites - len(k) + 1) % 2)
    mismatch = phases.counting(h, k) + offset
    mismatch -= 2 * np.pi * np.rint(mismatch / (2 * np.pi))
    noise = phases.EPSILON * np.random.default_rng(0).normal(size=(2, len(k), _RANDOM_PROBES))
    rounding = noise[0] * (h.n_sites * abs(k) + np.pi * len(k))[:, None]
    moves = _solved(phases.jacobian(h, k), np.column_stack([-mismatch, rounding]))
    moves[:, 1:] += 2 * noise[1]
    return [np.zeros(len(k)), *moves.T]


def _in_doubles(h: Hamiltonian, roots: Roots) -> list[_Values]:
    k = phases.double_k(roots).real
    with np.errstate(all="ignore"):
        return [_values(h, k + move) for move in uncertain_moves(h, k)]


class Response:
    """For one or more real roots that solve the Bethe equations of a ring with Δ ≠ 0."""

    def __init__(self, h: Hamiltonian, roots: Roots) -> None:
        self._h, self._roots = h, roots

    @cached_property
    def _first(self) -> list[_Values]:
        count = len(self._roots)
        if count <= phases.MAX_EXTENDED:
            return _in_balls(self._h, self._roots)
        memory.require(
            _BYTES_PER_ENTRY * count**2, f"the Gaudin matrix of {count} roots", "use fewer magnons"
        )
        with progress.task("Gaudin matrix", 2 + _RANDOM_PROBES):
            return _in_doubles(self._h, self._roots)

    @cached_property
    def _second(self) -> list[_Values] | None:
        if not phases.MAX_EXTENDED < len(self._roots) <= _MOST_POLISHED:
            return None
        with progress.task("Gaudin matrix in extended precision", 3):
            momenta = polish.polished_momenta(self._h, phases.double_k(self._roots).real)
            progress.advance(1)
            return None if momenta is None else _in_balls(self._h, Roots(momenta, "momenta", self._h.delta))

    def _checked(self, name: str, floor: float = 0.0) -> Any:
        for attempt in ("_first", "_second"):
            if (samples := getattr(self, attempt)) is not None:
                value, *others = (getattr(sample, name) for sample in samples)
                allowed = max(floor, _TOLERANCE * max(1.0, abs(value) / _LARGE_LOGARITHM))
                if cmath.isfinite(value) and all(abs(other - value) <= allowed for other in others):
                    return value
        raise PrecisionError(
            f"the Gaudin matrix of these {len(self._roots)} roots is too ill-conditioned to give the "
            f"{name.replace('_', ' ')} to 1e-10: use at most {_MOST_POLISHED} magnons, whose roots can "
            "be held in extended precision, or move Δ or the twist a little"
        )

    @property
    def log_norm(self) -> float:
        """ln ‖Bwf‖, a sum of M² rounded logarithms."""
        return float(self._checked("log_norm", phases.EPSILON * len(self._roots) ** 2))

    def density_matrix(self, sites: list[int]) -> Matrix:
        """That of one site or two neighbours. The first site given is the most significant bit."""
        density = len(self._roots) / self._h.n_sites
        if len(sites) == 1:
            return np.diag([1 - density, density]).astype(complex)
        both, hopping = self._checked("pair_density"), self._checked("hopping")
        if abs(sites[1] - sites[0]) > 1:
            # The closing bond runs from the last site to the first.
            hopping = (hopping * cmath.exp(-1j * self._h.twist)).conjugate()
        matrix = np.diag([1 - 2 * density + both, density - both, density - both, both]).astype(complex)
        matrix[1, 2] = hopping if sites[0] < sites[1] else hopping.conjugate()
        matrix[2, 1] = matrix[1, 2].conjugate()
        return matrix

    def covers(self, sites: list[int]) -> bool:
        """Whether these distinct sites are one site or two neighbours."""
        return len(sites) == 1 or (len(sites) == 2 and abs(sites[1] - sites[0]) in (1, self._h.n_sites - 1))
