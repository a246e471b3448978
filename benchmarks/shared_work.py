"""Calls that share their work: all cuts against one, and a sum of strings against a loop."""

from functools import partial

import bethe_mps as bm

from .harness import DELTA, Result, Row, best_time, duration, require_agreement, size, speedup, warm_time


def _cuts(state: bm.BetheState, name: str) -> tuple[Row, float]:
    half = state.n_sites // 2
    one, every = warm_time(partial(state.entropy, half)), best_time(state.entropies)
    job = f"entropies of all cuts against one, {name}, {size(state.n_sites, state.n_magnons)}"
    measured = f"{duration(every.seconds)} against {duration(one.seconds)}"
    row = Row(
        job, measured, every.seconds / one.seconds, "× the time", at_most=6 if state.chain.delta else None
    )
    return row, require_agreement(every.answer[half - 1], one.answer)


def _hamiltonian(state: bm.BetheState, name: str) -> tuple[Row, float]:
    weights = {"X": 1.0, "Y": 1.0, "Z": state.chain.delta}
    terms = [(c, {j: a, j + 1: a}) for j in range(state.n_sites - 1) for a, c in weights.items() if c]
    ours = warm_time(partial(state.expectation_sum, terms))
    loop = best_time(lambda: sum(weight * state.expectation(string) for weight, string in terms))
    job = (
        f"H as {len(terms)} strings, one call against a loop, {name}, {size(state.n_sites, state.n_magnons)}"
    )
    error = require_agreement([ours.answer, loop.answer], [state.energy] * 2)
    return speedup(job, ours.seconds, loop.seconds), error


def shared_work(*, quick: bool) -> Result:
    """Ground states of a ring and of an open chain, and of half-filled free fermions."""
    n_sites, n_magnons, n_free = (6, 2, 6) if quick else (100, 8, 200)
    ring = bm.XXZChain(n_sites, DELTA).ground_state(n_magnons)
    line = bm.XXZChain(n_sites, DELTA, boundary="open").ground_state(n_magnons)
    free = bm.XXZChain(n_free, 0.0, boundary="open").ground_state(n_free // 2)
    rows, errors = zip(
        _cuts(ring, "ring"),
        _cuts(line, "open"),
        _cuts(free, "open, Δ = 0"),
        _hamiltonian(line, "open"),
        _hamiltonian(free, "open, Δ = 0"),
        strict=True,
    )
    return Result(
        list(rows),
        "Each state already has its norm. The single cut is the middle one. The two ways agree with each "
        f"other, and the sums with the energy of the roots, to {max(errors):.0e}.",
    )
