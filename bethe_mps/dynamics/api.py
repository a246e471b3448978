"""`dynamical_structure_factor`: the choice of the states to sum over, and the checks of the sum."""

import contextlib
import math

import numpy as np

from .. import checks
from ..errors import InputError, SolverError, TooLargeError
from ..model import extended
from ..runtime import arguments, memory, progress
from ..state import BetheState, definition_of
from .poles import Poles
from .real_search import RealSearch, free_poles
from .result import DynamicalStructureFactor
from .string_search import StringSearch, solved

_BYTES_PER_STATE = 600
_BYTES_PER_ROOT = 40


def dynamical_structure_factor(
    state: BetheState, *, tolerance: float = 1e-4, max_states: int = 200_000, max_contracted: int = 1000
) -> DynamicalStructureFactor:
    """S^zz(q, ω) = Σ_n |⟨n| Z_q |state⟩|² δ(ω − E_n + E), with Z_q = N^(−1/2) Σ_j e^{iqj} (Z_j − ⟨Z_j⟩).

    Each pole is exact. The sum is over the eigenstates that a search finds, and the result's `coverage` says
    how much of the whole they carry. Reaching a limit below is no error.

    Parameters
    ----------
    state
        An eigenstate of a ring, with few enough magnons for its `structure_factor`.
    tolerance
        The search ends once no more than this fraction of the sum rule is missing at any q.
    max_states
        The most sets of real roots to try. Each is weighed by a determinant.
    max_contracted
        The most bound states to try. Each is solved in extended precision and contracted, which takes
        hundreds of times longer. A sector with no more states than this is solved whole, if need be.
    """
    _check_state(state)
    if not 0 <= (tolerance := arguments.real(tolerance, "tolerance")) < 1:
        raise InputError(f"tolerance = {tolerance} is out of range: it is a fraction, from 0 to below 1")
    max_states = arguments.integer(max_states, "max_states", 0)
    max_contracted = arguments.integer(max_contracted, "max_contracted", 0)
    has_real_roots = definition_of(state).has_real_solution and len(state.momenta) > 0
    if has_real_roots and state.chain.delta != 0:
        _require_room(state, max_states)

    static = state.structure_factor("Z", "Z", connected=True).clip(0)
    # The magnon number does not fluctuate.
    static[0] = 0
    poles = Poles(state, static, tolerance)
    if state.chain.delta == 0 and has_real_roots:
        free_poles(poles)
    elif poles.is_wanting.any():
        poles = _searched(poles, max_states, max_contracted)

    results = [checks.Check("weight beyond the sum rule", max(0.0, float((poles.carried - static).max())))]
    if poles.determinant_error is not None:
        results.append(checks.Check("heaviest determinant against its contraction", poles.determinant_error))
    checks.require(results)
    indices, frequencies, weights, is_bound = poles.columns()
    return DynamicalStructureFactor(indices, frequencies, weights, is_bound, static, results)


def _check_state(state: object) -> None:
    if not isinstance(state, BetheState):
        raise InputError(f"the state must be a BetheState, not {type(state).__name__}")
    if state.chain.is_open:
        raise InputError("an open chain conserves no momentum q: choose the boundary 'periodic'")
    if not state.is_eigenstate:
        raise InputError(
            "S(q, ω) needs an eigenstate, and this is a wavefunction: polish its roots into an eigenstate"
        )


def _require_room(state: BetheState, max_states: int) -> None:
    n_roots = len(state.momenta)
    if (n_moves := n_roots * (state.n_sites - n_roots)) > max_states:
        raise TooLargeError(
            f"moving one of {n_roots} roots on {state.n_sites} sites already gives {n_moves} states, and at "
            f"most {max_states} are allowed: raise max_states, or use a shorter ring"
        )
    n_states = min(max_states, math.comb(state.n_sites, n_roots))
    memory.require(
        n_states * (_BYTES_PER_STATE + _BYTES_PER_ROOT * n_roots),
        f"a search of {n_states} states",
        "lower max_states",
    )


def _searched(poles: Poles, max_states: int, max_contracted: int) -> Poles:
    state, doubtful = poles.state, []
    if has_real_roots := definition_of(state).has_real_solution:
        search = RealSearch(poles, max_states)
        search.run()
        doubtful = search.doubtful
        if search.heaviest is not None:
            weight, momenta = search.heaviest
            if (other := solved(state, extended.balls(np.exp(1j * momenta)))) is not None:
                poles.determinant_error = abs(poles.contracted_weight(other) - weight)
    if poles.is_wanting.any() and math.comb(state.n_sites, state.n_magnons) <= max_contracted:
        with contextlib.suppress(SolverError):
            return _whole_sector(Poles(state, poles.static, poles.tolerance))
    StringSearch(poles, real_too=not has_real_roots).run(doubtful, max_contracted)
    return poles


def _whole_sector(poles: Poles) -> Poles:
    states = poles.state.chain.eigenstates(poles.state.n_magnons)
    total = len(states)
    while states:
        # Each state is let go at once, with the tensors that it has built.
        if poles.index_of(other := states.pop()):
            poles.contract(other)
        progress.report("matrix elements", total - len(states), total)
    return poles
