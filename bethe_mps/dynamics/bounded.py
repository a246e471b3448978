"""`bounded_correlation`: a whole curve at any filling, with an error that is guaranteed.

Any two operators need only two curves, D(r) = ⟨Z_0 Z_r⟩ − ⟨Z⟩² and G(r) = ⟨σ⁺_0 σ⁻_r⟩. Each is the Fourier
transform of positive weights with a known total, so the weight that a sum lacks bounds its error at every r.
"""

import cmath
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import TOLERANCE, Check
from ..contraction.transfer import Values
from ..errors import InputError, PrecisionError, TooLargeError
from ..model import sites
from ..model.operators import Matrix, Operator, as_matrix, is_hermitian
from ..runtime import arguments, memory
from ..solver.phases import Floats
from ..state import BetheState, curve_seconds
from .channels import channels, contraction_seconds, is_searchable, removal
from .poles import Poles, in_space
from .summation import Summation, bytes_per_state, checked_time_limit

# A contraction is preferred if it takes no longer than this,
_QUICK_SECONDS = 20.0
# or if it fits the time limit and the tolerance is below this, which sums reach only slowly.
_TIGHT = 1e-4
_EXACT_DISTANCE = 4
# The relative accuracy of a heavy weight, for each pair of roots.
_PAIR_ERROR = 1e-13
_PAIRS = {"density": ("Z", "Z"), "hopping": ("+", "-")}
_ENDINGS = {
    "time_limit": "when its time was up: raise the time limit, or",
    "max_states": "when it had filled the memory:",
    "scheduler": "when the Dask cluster failed: run it again, or",
}


@dataclass(frozen=True, eq=False, repr=False)
class BoundedCorrelation:
    """A correlator along the whole chain. At every site, the true value is within `errors` of `values`.

    Attributes
    ----------
    values
        Shape (N,). Real if A, B and AB are Hermitian.
    errors
        Shape (N,). Where the value is exact, its error is 1e-10 for operators of unit size.
    is_exact
        For each site, whether its value needed no sum over states.
    n_states
        The number of states that were summed.
    is_interrupted
        Whether Ctrl-C ended the sum. The errors still hold, but may be above the tolerance.
    """

    values: NDArray[Any]
    errors: Floats
    is_exact: NDArray[np.bool_]
    n_states: int
    is_interrupted: bool
    _checks: list[Check]

    def __post_init__(self) -> None:
        for array in (self.values, self.errors, self.is_exact):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return (
            f"<BoundedCorrelation: {len(self.values)} values, {self.is_exact.sum()} of them exact, "
            f"with errors of at most {self.errors.max():.2g}>"
        )


def checks_of(curve: BoundedCorrelation) -> list[Check]:
    """The self-checks that a curve has passed."""
    return list(curve._checks)


def bounded_correlation(
    state: BetheState,
    first: Operator,
    second: Operator,
    *,
    tolerance: float = 1e-2,
    connected: bool = False,
    site: int = 0,
    time_limit: float | None = 600.0,
    scheduler: Any = None,
) -> BoundedCorrelation:
    """⟨A_site B_j⟩ for every site j, as in `BetheState.correlation`, but at any filling and with a bound.

    The curve is exact if it can be contracted quickly. Otherwise it is exact up to four sites away, and
    beyond that it is a sum over states, whose missing weight is the error.

    Parameters
    ----------
    state
        Any state. Only a ring's eigenstate with real roots can be summed, so the others are contracted.
    first, second
        A and B.
    tolerance
        The largest absolute error to accept at any site.
    connected
        Subtract ⟨A_site⟩⟨B_j⟩.
    site
        Where A acts. With the default, j is the distance r.
    time_limit
        The seconds after which to give up the sum, or None.
    scheduler
        The address of a Dask scheduler, or a Dask client or cluster, whose threads then weigh the states.

    Raises
    ------
    PrecisionError
        If the tolerance is not reached. The message gives the error that was.
    """
    if not isinstance(state, BetheState):
        raise InputError(f"the state must be a BetheState, not {type(state).__name__}")
    a, b, site = as_matrix(first), as_matrix(second), sites.site(site, state.n_sites)
    floor, seconds = TOLERANCE * float(abs(a).max() * abs(b).max()), checked_time_limit(time_limit)
    if not (tolerance := arguments.real(tolerance, "tolerance")) >= floor or tolerance <= 0:
        raise InputError(
            f"tolerance = {tolerance} is out of range: it must be positive, and at least {floor:.3g}, "
            "which is the accuracy of an exact curve"
        )
    patience = seconds if tolerance < _TIGHT else min(seconds, _QUICK_SECONDS)
    if not is_searchable(state) or min(contraction_seconds(state), curve_seconds(state)) <= patience:
        try:
            values = state.correlation(a, b, site=site, connected=connected)
        except (PrecisionError, TooLargeError) as error:
            if not is_searchable(state):
                raise type(error)(
                    f"only a ring's eigenstate with real roots can be summed, and for this state {error}"
                ) from None
        else:
            exact = np.ones(len(values), dtype=bool)
            return BoundedCorrelation(values, floor * exact, exact, 0, False, [])
    max_states = memory.available() // bytes_per_state(state)
    if max_states < state.n_sites:
        memory.require(state.n_sites * bytes_per_state(state), "a sum over states", "use a shorter ring")
    summation = Summation(max_states=max_states, max_contracted=0, time_limit=seconds, scheduler=scheduler)
    return _summed(state, (a, b), site, connected, tolerance, summation)


def _near(state: BetheState, pair: str) -> Values:
    """The exact curve at r = 1, 2, …, as far as a formula reaches."""
    for distance in range(min(_EXACT_DISTANCE, state.n_sites // 2), 0, -1):
        with suppress(PrecisionError, TooLargeError):
            return state.correlation(*_PAIRS[pair], connected=True, max_distance=distance)[1:]
    return np.empty(0, dtype=complex)


def _bound(poles: Poles) -> float:
    """An error in a weight moves both the value and the missing weight."""
    rounding = TOLERANCE * poles.count / poles.state.n_sites + _PAIR_ERROR * len(poles.state.momenta) ** 2
    return max(0.0, poles.missing) + 2 * rounding


class _Curve:
    """D or G for r = 0 … N − 1, of which r = 0 is never used. `sums` gains the poles that it needs."""

    def __init__(self, state: BetheState, pair: str, sums: dict[int, Poles]) -> None:
        n_sites, near = state.n_sites, _near(state, pair)
        self._exact = np.full(n_sites, np.nan, dtype=complex)
        self._exact[0], self._exact[1 : len(near) + 1] = 0, near
        twist = state.chain.twist if pair == "hopping" else 0.0
        self._exact[n_sites - len(near) :] = near[::-1].conj() / cmath.exp(1j * twist)
        self.is_exact, self._is_real = ~np.isnan(self._exact), pair == "density"
        ((charge, self.factor),) = (
            channels(state, "ZZ") if pair == "density" else {removal(state): 1}
        ).items()
        self.poles = sums.setdefault(charge, Poles(state, charge))

    def _sum(self) -> Values:
        values = self.factor * in_space(self.poles.carried, self.poles.shift)
        if self._is_real:
            return values.real.astype(complex)
        return values.conj() if self.poles.charge == 1 else values

    @property
    def values(self) -> Values:
        return np.where(self.is_exact, self._exact, self._sum())

    @property
    def errors(self) -> Floats:
        return np.where(self.is_exact, 0.0, self.factor * _bound(self.poles))

    @property
    def violation(self) -> float:
        """How far the sum is outside its own bound, where the exact values are known."""
        differences = abs(self._sum() - self._exact)[self.is_exact][1:]
        return float((differences - self.factor * _bound(self.poles)).max(initial=0))


def _summed(
    state: BetheState,
    operators: tuple[Matrix, Matrix],
    site: int,
    connected: bool,
    tolerance: float,
    summation: Summation,
) -> BoundedCorrelation:
    (a, b), n_sites = operators, state.n_sites
    # The coefficients of each curve and of its conjugate.
    coefficients = {
        "density": ((a[0, 0] - a[1, 1]) * (b[0, 0] - b[1, 1]) / 4, 0),
        "hopping": (a[0, 1] * b[1, 0], a[1, 0] * b[0, 1]),
    }
    sums: dict[int, Poles] = {}
    curves = {_Curve(state, pair, sums): both for pair, both in coefficients.items() if any(both)}
    floor = TOLERANCE * float(abs(a).max() * abs(b).max())
    worth: dict[Poles, float] = {}
    for curve, both in curves.items():
        if not curve.is_exact.all():
            worth[curve.poles] = worth.get(curve.poles, 0) + curve.factor * sum(map(abs, both))
    results = []
    if worth:
        summation.run(worth, lambda: (floor + sum(w * _bound(p) for p, w in worth.items())) / tolerance)
        violation = float(np.max([curve.violation for curve in curves]))
        results = [*summation.checks(), Check("sum beyond its bound at the exact distances", violation)]
        checks.require(results)

    offsets = np.arange(n_sites) - site
    distances, is_exact = abs(offsets), np.ones(n_sites, dtype=bool)
    values, errors = np.zeros(n_sites, dtype=complex), np.full(n_sites, floor)
    for curve, (direct, conjugate) in curves.items():
        along = np.where(offsets < 0, curve.values[distances].conj(), curve.values[distances])
        values += direct * along + conjugate * along.conj()
        errors += (abs(direct) + abs(conjugate)) * curve.errors[distances]
        is_exact &= curve.is_exact[distances]
    is_interrupted = summation.stopped_by == "interrupt"
    if worth and not errors.max() <= tolerance * (1 + 1e-12) and not is_interrupted:
        ending = _ENDINGS.get(summation.stopped_by, "when it found no further state:")
        raise PrecisionError(
            f"the tolerance of {tolerance:g} was not reached. After {summation.n_tried:,} states the sum "
            f"had an error of {errors.max():.3g} {ending} accept a tolerance above that"
        )

    filling = state.n_magnons / n_sites
    mean_a, mean_b, mean_ab = (each.diagonal() @ [1 - filling, filling] for each in (a, b, a @ b))
    values[site] = mean_ab - mean_a * mean_b
    if not connected:
        values += mean_a * mean_b
    if all(map(is_hermitian, (a, b, a @ b))):
        values = values.real.copy()
    n_states = sum(poles.count for poles in worth)
    return BoundedCorrelation(values, errors, is_exact, n_states, is_interrupted, results)
