"""From a state and a fidelity to a plan: which overlaps and which starts the search uses, and its verdict."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ....contraction.engine import Engine
from ....errors import PrecisionError, TooLargeError
from ....runtime import memory
from ....tensors.canonical import pending_bytes
from ..sequences import Array
from .descent import MOST_GATES, Budget, Fit, loss_and_slopes
from .measure import determinant_overlap, network_overlap
from .network import NetworkOverlap
from .plan import Plan
from .search import Search, price
from .starts import determinant_plan
from .states import natural_orbitals, truncated
from .vectors import TINY, SectorOverlap, SlaterOverlap

# The largest sector, and the longest chain, for which the state is held as a vector.
_MOST_AMPLITUDES, _MOST_SITES = 200_000, 40
# The shares of the time limit that the search plans for, and at which the clock ends it.
_PLANNED, _LATEST = 0.6, 0.88
# Room for rounding between the fit's loss and the measured one.
_MARGIN = 1e-12
_MOST_STARTS = 12
# The shares of the goal that truncating the state may cost, and that the first matchgates may lose.
_DROPPED, _FINE = 0.005, 0.02


def _require(engine: Engine, is_free: bool, time_limit: float) -> None:
    """Refuse a search whose preparation alone would not fit in memory, or in the time limit."""
    n_sites, n_magnons = engine.n_sites, engine.n_magnons
    work = f"a fitted circuit of {n_magnons} magnons on {n_sites} sites"
    n_gates = n_sites * min(n_magnons, n_sites - n_magnons, 12)
    size = 4000 * n_gates + 48 * min(3 * n_gates, 3 * MOST_GATES) ** 2
    seconds = 2e-4 * n_gates + 1e-8 * n_sites * n_magnons**2
    advice = "use fewer sites or magnons"
    if not is_free:
        advice += ", or take the circuit of `state.compressed(max_bond=...)`"
        memory.require(64 * engine.block_entries, work, advice)
        size += 64 * n_sites**2 + pending_bytes(engine.canonical)
        seconds += 5e-6 * n_sites**2 + 1e-9 * n_sites**3 + 2e-10 * n_sites * engine.block_entries**1.5
    memory.require(size, work, advice)
    if seconds > max(time_limit, 1):
        raise TooLargeError(
            f"{work} would take about {seconds:.0f} s before the search could start, and time_limit is "
            f"{time_limit:g} s: raise it, or {advice}"
        )


def _compile() -> None:
    """Use each kernel once, so that compiling them takes nothing from the first search."""
    orbitals = np.full((2, 1), math.sqrt(0.5), dtype=complex)
    plan = determinant_plan(orbitals, 0)
    overlap = SlaterOverlap(orbitals)
    loss_and_slopes(overlap.bound(plan), plan.angles, plan.density)
    overlap.metric(plan)


def _explore(search: Search, start: Fit, orbitals: Array, budget: Budget, *, is_slow: bool) -> None:
    """Try several starts, and give the rest of the budget to the best of them."""
    densities = (abs(orbitals) ** 2).sum(axis=1)
    # Where each fit is slow, the start that suits the filling comes first.
    is_layered = is_slow and 0.25 <= start.plan.density <= 0.75
    n_starts = 2 if is_slow else min(_MOST_STARTS, 2 + len(start.plan.bonds) // 3)
    for k in range(n_starts):
        has_met = bool(search.records)
        budget.allow((0.5 if is_slow else 0.12) if has_met else 0.75)
        if budget.is_spent or (is_slow and has_met and k):
            break
        if k == 0 and start.loss <= search.goal:
            fit = start
        elif k % 2 == is_layered:
            fit = search.grown(search.interacting(start) if search.overlap.interacts else start)
        elif is_slow:
            fit = search.from_layers(densities)
        else:
            fit = search.from_bricks(densities)
        if not has_met:
            budget.allow(0.9 if is_slow else 0.3)
        fit = search.pruned(fit)
        if not is_slow and search.best is not None and price(fit.plan) < 1.3 * price(search.best.plan):
            budget.allow(0.3 / n_starts)
            search.improved(fit, len(fit.plan.bonds) // 4)
    budget.allow(0.95)
    if search.best is not None:
        best = search.pruned(search.grown(search.best))
        search.improved(best, len(best.plan.bonds) ** 2 // 6)


def _verdict(
    search: Search, measure: Callable[[Plan], complex], fidelity: float, budget: Budget
) -> tuple[Plan, complex]:
    """The cheapest plan whose measured fidelity suffices, or else the closest, with its overlap."""
    assert search.best is not None
    budget.allow(1)
    results = [(search.best.plan, measure(search.best.plan))]
    for _ in range(3):
        reached = abs(results[-1][1]) ** 2
        if reached >= fidelity or not search.best.loss <= search.goal or not reached:
            break
        # The truncated target flattered the plan: ask for that much more.
        search.goal = max(search.best.loss - 1.5 * math.log(fidelity / reached), search.goal / 2)
        search.grown(search.best)
        results.append((search.best.plan, measure(search.best.plan)))
    for plan in sorted(search.records, key=price)[1::3]:
        if abs(results[-1][1]) ** 2 < fidelity:
            results.append((plan, measure(plan)))
    return max(results, key=lambda result: abs(result[1]))


def find(
    engine: Engine, free_orbitals: Callable[[], Array] | None, fidelity: float, seed: int, time_limit: float
) -> tuple[Plan, complex]:
    """The cheapest plan found that reaches the fidelity, and its measured overlap ⟨state|circuit⟩.

    `free_orbitals` gives those of a state that is a Slater determinant.
    """
    n_sites, n_magnons = engine.n_sites, engine.n_magnons
    if n_magnons in (0, n_sites):
        plan = determinant_plan(np.eye(n_sites, n_magnons, dtype=complex), 0)
        return plan, network_overlap(plan, engine.canonical)
    _require(engine, free_orbitals is not None, time_limit)
    _compile()
    budget = Budget(_PLANNED * time_limit, time.monotonic() + _LATEST * time_limit)
    rng, goal = np.random.default_rng(seed), max(-math.log(fidelity) - _MARGIN, 1e-15)
    if free_orbitals is not None:
        orbitals = free_orbitals()
        measure = partial(determinant_overlap, orbitals=orbitals)
        search = Search(SlaterOverlap(orbitals), goal, budget, rng)
        _explore(search, search.from_determinant(orbitals), orbitals, budget, is_slow=False)
    else:
        dropped = _DROPPED * min(goal, 0.1)
        tensors = truncated(engine.canonical, dropped)
        orbitals = natural_orbitals(tensors, n_magnons)
        measure = partial(network_overlap, network=engine.canonical)
        is_slow = n_sites > _MOST_SITES or math.comb(n_sites, n_magnons) > _MOST_AMPLITUDES
        if is_slow:
            search = Search(NetworkOverlap(tensors), goal - dropped, budget, rng)
            start = _slow_start(search, orbitals, measure, budget, rng)
        else:
            overlap = SectorOverlap(n_sites, n_magnons, partial(engine.amplitudes, normalized=True))
            search = Search(overlap, goal, budget, rng)
            start = search.fit(determinant_plan(orbitals, _FINE * goal / n_sites))
        _explore(search, start, orbitals, budget, is_slow=is_slow)
    plan, value = _verdict(search, measure, fidelity, budget)
    budget.finish()
    if not abs(value) ** 2 >= fidelity:
        raise PrecisionError(
            f"the best circuit found has a fidelity of {_floor(abs(value) ** 2)}, with {plan.cnots} CNOTs, "
            f"short of {fidelity}: ask for less, raise time_limit from {time_limit:g} s, or try another seed"
        )
    return plan, value


def _floor(fidelity: float) -> str:
    """Rounded down, to three digits of its distance from 1."""
    digits = min(15, 2 - math.floor(math.log10(max(1 - fidelity, 1e-15))))
    return f"{math.floor(fidelity * 10**digits) / 10**digits:.{digits}f}"


def _slow_start(
    search: Search,
    orbitals: Array,
    measure: Callable[[Plan], complex],
    budget: Budget,
    rng: np.random.Generator,
) -> Fit:
    """Matchgates that are pruned against the natural orbitals' determinant, and then fitted to the state.

    That overlap is quick. The two losses nearly add, so it is given what the determinant leaves of the goal.
    """

    def loss(plan: Plan) -> float:
        """Where the network is out of reach, the circuit's own bond of 2^k may not be."""
        seconds = 4e-9 * sum(k * 8.0 ** min(k, 20) for k in np.bincount(plan.bonds).tolist())
        if (value := search.loss(plan)) < math.inf or not budget.affords(seconds / 2):
            return value
        budget.spend(seconds)
        return -2 * math.log(abs(measure(plan)) + TINY)

    floor = loss(determinant_plan(orbitals, _FINE * search.goal / len(orbitals)))
    suffices = floor < search.goal
    goal = search.goal - floor if suffices else min(max(floor / 4, search.goal), 0.2)
    quick = Search(SlaterOverlap(orbitals), goal, budget, rng)
    budget.allow(0.6 if suffices else 0.03)
    fit = quick.pruned(quick.from_determinant(orbitals))
    fit = quick.improved(fit, len(fit.plan.bonds) if suffices else 0)
    budget.allow(0.2 if suffices else 0.03)
    fit = search.fit(fit.plan, fit.inverse)
    return fit if fit.loss < math.inf else search.noted(Fit(fit.plan, loss(fit.plan)))
