"""`bounded_correlation`: no bound is ever exceeded."""

import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps.dynamics import bounded, search
from bethe_mps.runtime import progress
from tests.oracles import dense


def summed(state, *operators, **options):
    """The curve as it would be if contraction were out of reach."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bounded, "contraction_seconds", lambda state: math.inf)
        patch.setattr(bounded, "curve_seconds", lambda state: math.inf)
        return bm.bounded_correlation(state, *operators, **options)


def assert_bounded(curve, exact, tolerance):
    assert curve.values.dtype == exact.dtype
    assert (abs(curve.values - exact) <= curve.errors).all()
    assert curve.errors.max() <= tolerance
    assert not curve.is_exact.all()


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(11, 24), st.integers(1, 5), st.booleans())
def test_random_operators_in_random_eigenstates(seed, n_sites, n_roots, flipped):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-0.9, 2.5), twist=random.uniform(-7, 7))
    numbers = random.choice(np.arange(-3, 3), n_roots, replace=False) + (n_sites - n_roots + 1) % 2 / 2
    try:
        state = chain.eigenstate(quantum_numbers=numbers, flipped=flipped)
    except bm.SolverError:
        assume(False)
    a, b = random.uniform(-1, 1, (2, 2, 2)) + 1j * random.uniform(-1, 1, (2, 2, 2))
    place = {"site": int(random.integers(n_sites)), "connected": bool(random.integers(2))}
    assert_bounded(summed(state, a, b, tolerance=0.05, **place), state.correlation(a, b, **place), 0.05)


@pytest.mark.parametrize("pair", ["ZZ", "XX", "+-"])
@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [(16, 8, 1.0, 0), (14, 7, 0.5, 0), (14, 7, 2.0, 0.8), (15, 8, 1.0, 0), (25, 19, -0.6, math.pi)],
)
def test_ground_states(n_sites, n_magnons, delta, twist, pair):
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons)
    curve = summed(state, *pair, tolerance=5e-3)
    assert_bounded(curve, state.correlation(*pair), 5e-3)
    assert np.flatnonzero(curve.is_exact).tolist() == [*range(5), *range(n_sites - 4, n_sites)]


def test_a_short_sum_against_the_vector():
    state = bm.XXZChain(13, 0.8, twist=1.3).eigenstate(quantum_numbers=[-1.5, -0.5, 0.5, 2.5, 3.5])
    curve = summed(state, "X", "Y", tolerance=0.5, site=9)
    assert (abs(curve.values - dense.correlation(state.to_dense(), "X", "Y", 9)) <= curve.errors).all()
    assert curve.n_states > 0


@pytest.mark.parametrize(
    "state",
    [
        bm.XXZChain(30, 0.5).ground_state(3),
        bm.XXZChain(60, 0.0).ground_state(30),
        bm.XXZChain(12, 1.5).eigenstate(strings={2: 2.0}),
        bm.XXZChain(12, 0.5, boundary="open").wavefunction(momenta=[1, 2]),
    ],
    ids=["dilute", "free", "bound", "open"],
)
def test_what_can_be_contracted_is_exact(state):
    curve = bm.bounded_correlation(state, "Z", "Z", connected=True)
    assert_allclose(curve.values, state.correlation("Z", "Z", connected=True), atol=0)
    assert (curve.errors.max(), curve.is_exact.all(), curve.n_states) == (1e-10, True, 0)


def test_ctrl_c_keeps_a_curve_whose_bound_holds():
    state, reports = bm.XXZChain(40, 0.5).ground_state(7), []

    def interrupt(task, done, total):
        reports.append("of the weight" in task)
        if reports[-1] and sum(reports) == 2:
            raise KeyboardInterrupt

    with progress.listen(interrupt):
        curve = summed(state, "Z", "Z", tolerance=1e-6)
    assert curve.is_interrupted
    assert curve.errors.max() > 1e-6
    assert_bounded(curve, state.correlation("Z", "Z"), 1)


def test_poles_at_the_wrong_momentum_are_noticed(monkeypatch):
    step = search.Search.step

    def moved(self, most):
        return (batch := step(self, most))._replace(q_indices=(batch.q_indices + 1) % 20)

    monkeypatch.setattr(search.Search, "step", moved)
    with pytest.raises(bm.PrecisionError, match="exact distances"):
        summed(bm.XXZChain(20, 0.5).ground_state(6), "X", "X")


@pytest.mark.parametrize(
    ("delta", "options", "error", "cause"),
    [
        (0.5, {"tolerance": 1e-8, "time_limit": 1e-9}, bm.PrecisionError, r"an error of \d.*time limit"),
        (0.5, {"tolerance": 0}, bm.InputError, "tolerance"),
        (0.5, {"site": 40}, bm.InputError, "site"),
        (0.5, {"time_limit": "soon"}, bm.InputError, "time_limit"),
        (-3.0, {}, bm.TooLargeError, "real roots"),
    ],
)
def test_refusals(delta, options, error, cause):
    with pytest.raises(error, match=cause):
        bm.bounded_correlation(bm.XXZChain(40, delta).ground_state(20), "Z", "Z", **options)


def test_the_memory_budget_ends_a_sum():
    with bm.memory_limit("1MB"), pytest.raises(bm.PrecisionError, match="filled the memory"):
        bm.bounded_correlation(bm.XXZChain(40, 0.5).ground_state(20), "Z", "Z", tolerance=1e-6)
