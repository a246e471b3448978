"""`dynamical_structure_factor`: its arguments, the sums that it needs, and their checks."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError, TooLargeError
from ..runtime import arguments, memory
from ..solver.phases import Floats
from ..state import BetheState
from .channels import CHARGES, channels, checked_operators, contraction_seconds, is_searchable, static_factor
from .moments import first_moment
from .poles import Poles
from .result import DynamicalStructureFactor
from .summation import Summation, bytes_per_state, checked_time_limit

# The longest contraction that is spent on the static structure factor, if the sum can do without it.
_STATIC_SECONDS = 60.0


def dynamical_structure_factor(
    state: BetheState,
    *,
    operators: str = "ZZ",
    tolerance: float = 1e-4,
    max_states: int = 200_000,
    max_contracted: int = 1000,
    time_limit: float | None = None,
    scheduler: Any = None,
) -> DynamicalStructureFactor:
    """S(q, ω) = Σ_n |⟨n| B_q |state⟩|² δ(ω − E_n + E), with B_q = N^(−1/2) Σ_j e^{iqj} (B_j − ⟨B_j⟩).

    Each pole is exact. The sum is over the eigenstates that a search finds, and the result's `total_coverage`
    says how much of the whole they carry. If the search reaches a limit below, or you press Ctrl-C, it
    returns the poles found so far, and `stopped_by` says why.

    Parameters
    ----------
    state
        An eigenstate of a ring. With real roots it may have any filling, and otherwise a few magnons.
    operators
        The A and B of ⟨A_r(t) B_0⟩: "ZZ", "+-", "-+" or "XX". B acts first, so "+-" adds a magnon.
    tolerance
        The search ends once no more than this fraction of the sum rule is missing at any q. Where the static
        structure factor cannot be contracted, it is the fraction missing over all q together.
    max_states
        The most sets of quantum numbers to try. Each is weighed by a determinant.
    max_contracted
        The most states to solve in extended precision and contract, which takes hundreds of times longer
        and needs few magnons. A sector with no more states than this is solved whole, if need be.
    time_limit
        The seconds after which to stop searching.
    scheduler
        The address of a Dask scheduler, or a Dask client or cluster, whose threads then weigh the states.
    """
    _check_state(state)
    factors = channels(state, operators := checked_operators(operators))
    if not 0 <= (tolerance := arguments.real(tolerance, "tolerance")) < 1:
        raise InputError(f"tolerance = {tolerance} is out of range: it is a fraction, from 0 to below 1")
    max_states = arguments.integer(max_states, "max_states", 0)
    max_contracted = arguments.integer(max_contracted, "max_contracted", 0)
    seconds = checked_time_limit(time_limit)
    if is_searchable(state) and (state.chain.delta != 0 or operators != "ZZ"):
        _require_room(state, max_states, operators)

    summation = Summation(
        max_states=max_states, max_contracted=max_contracted, time_limit=seconds, scheduler=scheduler
    )
    sums = {
        Poles(state, charge, _static(state, charge, seconds), tolerance): factor
        for charge, factor in factors.items()
    }
    total = sum(factor * poles.total for poles, factor in sums.items())

    def shortfall() -> float:
        if not tolerance or all(poles.static is not None for poles in sums):
            return math.inf
        return state.n_sites * sum(f * poles.missing for poles, f in sums.items()) / (tolerance * total)

    summation.run(dict(sums), shortfall)
    moment = first_moment(state, sums)
    checks.require(results := [*summation.checks(), *moment.checks])
    indices, frequencies, weights, is_bound, shifts = _merged(sums)
    unknown = np.full(state.n_sites, np.nan)
    return DynamicalStructureFactor(
        indices,
        frequencies,
        weights,
        is_bound,
        static=np.sum([f * (unknown if p.static is None else p.static) for p, f in sums.items()], axis=0),
        operators=operators,
        total_weight=float(total),
        first_moment_coverage=moment.coverage,
        stopped_by=summation.stopped_by,
        n_tried=summation.n_tried,
        _shifts=shifts,
        _disconnected=(1 - 2 * state.n_magnons / state.n_sites) ** 2 if operators == "ZZ" else 0.0,
        _checks=results,
    )


def _check_state(state: object) -> None:
    if not isinstance(state, BetheState):
        raise InputError(f"the state must be a BetheState, not {type(state).__name__}")
    if state.chain.is_open:
        raise InputError("an open chain conserves no momentum q: choose the boundary 'periodic'")
    if not state.is_eigenstate:
        raise InputError(
            "S(q, ω) needs an eigenstate, and this is a wavefunction: polish its roots into an eigenstate"
        )


def _require_room(state: BetheState, max_states: int, operators: str) -> None:
    n_sites, n_roots = state.n_sites, len(state.momenta)
    if (n_moves := n_roots * (n_sites - n_roots) if operators == "ZZ" else n_sites) > max_states:
        raise TooLargeError(
            f"changing one of {n_roots} roots on {n_sites} sites already gives {n_moves} states, and at "
            f"most {max_states} are allowed: raise max_states, or use a shorter ring"
        )
    in_sectors = sum(math.comb(n_sites, state.n_magnons + charge) for charge in CHARGES[operators])
    n_states = min(max_states, in_sectors)
    memory.require(n_states * bytes_per_state(state), f"a search of {n_states} states", "lower max_states")


def _static(state: BetheState, charge: int, time_limit: float) -> Floats | None:
    """The static structure factor, unless it is slow or too large and the sum can do without it."""
    if is_searchable(state):
        if contraction_seconds(state) <= min(_STATIC_SECONDS, time_limit / 2):
            with suppress(TooLargeError):
                return static_factor(state, charge)
        return None
    try:
        return static_factor(state, charge)
    except TooLargeError as error:
        raise TooLargeError(
            f"a state whose roots are complex, or a limit, must be contracted, and {error}"
        ) from None


def _merged(sums: dict[Poles, int]) -> list[Any]:
    """The columns of all poles, and the shifts of their momenta: by q, and then by frequency."""
    parts = []
    for poles, factor in sums.items():
        indices, frequencies, weights, is_bound = poles.columns()
        parts.append((indices, frequencies, factor * weights, is_bound, np.full(len(indices), poles.shift)))
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.lexsort((columns[1], columns[0]))
    return [column[order] for column in columns]
