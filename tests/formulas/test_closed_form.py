"""The closed form of whole curves, against the permutation sum, the sweep and geometric sums."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps import checks
from bethe_mps.cli import main
from bethe_mps.contraction.sweep import SweepEngine
from bethe_mps.formulas import whole_curve
from bethe_mps.routes.closed_form import ClosedForm
from bethe_mps.state import contracted_expectation, contraction_of, curve_route, definition_of
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state

MIXED = np.array([[0.3, 1 - 2j], [0.5j, -1.2]])


def random_state(seed, n_sites, n_roots, reach):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-0.9, 3), twist=random.uniform(-4, 4))
    numbers = random.choice(np.arange(-reach, reach + 1), n_roots, replace=False)
    return chain.eigenstate(quantum_numbers=numbers + (n_sites - n_roots + 1) % 2 / 2)


@pytest.mark.parametrize(("seed", "n_sites", "n_roots"), [(0, 9, 2), (1, 10, 3), (2, 11, 3)])
def test_every_pair_of_sites_against_the_permutation_sum(seed, n_sites, n_roots):
    state = random_state(seed, n_sites, n_roots, 1)
    route, vector = ClosedForm(definition_of(state)), dense_state(n_sites, state.momenta, state.chain.delta)
    for site in range(n_sites):
        if site != 2:
            string = {site: MIXED.T, 2: MIXED}
            assert route.expectation(string) == pytest.approx(dense.expectation(vector, string), abs=1e-10)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(21, 400), st.integers(2, 7), st.integers(3, 6))
def test_random_states_are_right_or_declined(seed, n_sites, n_roots, reach):
    with contextlib.suppress(bm.SolverError, bm.PrecisionError):
        state = random_state(seed, n_sites, n_roots, reach)
        route = ClosedForm(definition_of(state))
        for pair in ("density", "hopping"):
            expected = contraction_of(state).pairs(pair, n_sites - 1, 0)
            assert_allclose(route.pairs(pair, n_sites - 1, 0), expected, rtol=0, atol=2e-11)


@pytest.mark.parametrize(("n_sites", "n_magnons", "delta"), [(301, 5, 0.5), (300, 6, 1.0), (200, 7, -0.7)])
def test_ground_states_use_their_mirror_image(n_sites, n_magnons, delta):
    state = bm.XXZChain(n_sites, delta).ground_state(n_magnons)
    for pair in ("density", "hopping"):
        found = ClosedForm(definition_of(state)).pairs(pair, 0, n_sites - 1)
        assert_allclose(found, contraction_of(state).pairs(pair, 0, n_sites - 1), rtol=0, atol=1e-12)


def test_a_billion_sites_against_geometric_sums():
    state = bm.XXZChain(10**9, 0.5, twist=0.3).ground_state(4)
    route = ClosedForm(definition_of(state))
    for a, b in ("NN", "+-"):
        string = state._string({5: a, 700_000_001: b})
        assert route.expectation(string) == pytest.approx(contraction_of(state).expectation(string), rel=1e-7)


def test_neither_the_curve_nor_its_checks_sweep(monkeypatch, capsys):
    state = bm.XXZChain(600, 0.5, twist=0.2).ground_state(591)
    expected = contracted_expectation(state, {3: "X", 100: "Y"})
    monkeypatch.setattr(SweepEngine, "_survey", None)
    state = state.chain.ground_state(591)
    assert state.correlation("X", "Y", site=3)[100] == pytest.approx(expected.real, abs=1e-12)
    assert curve_route(state) == "closed form"
    for pair in ("ZZ", "XX"):
        curve = state.correlation(*pair, site=599)
        checks.require(checks.of_curve(state, curve, *pair, site=599))
        curve[0] += 1e-8
        assert not all(check.passed for check in checks.of_curve(state, curve, *pair, site=599))
    assert main(["correlate", "-N", "600", "-M", "9", "--delta", "0.5"]) == 0
    assert "closed form" in capsys.readouterr().out


def test_a_circle_that_is_too_wide_leaves_the_work_to_the_sweep(monkeypatch):
    monkeypatch.setattr(whole_curve, "_CIRCLES", {True: ((4, 1.0),)})
    state = bm.XXZChain(600, 0.5).ground_state(9)
    with pytest.raises(bm.PrecisionError, match="cancel too far"):
        ClosedForm(definition_of(state)).pairs("density", 0, 300)
    assert state.correlation("N", "N").sum() == pytest.approx(81 / 600, abs=1e-11)
    assert curve_route(state) == "Λ, sparse"


def test_a_cluster_gives_the_same_curve():
    distributed = pytest.importorskip("distributed")
    chain, options = bm.XXZChain(600, 0.5), {"processes": False, "n_workers": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        spread = chain.ground_state(9).correlation("Z", "Z", scheduler=cluster)
        assert cluster.scheduler.n_tasks > 0
    assert_allclose(spread, chain.ground_state(9).correlation("Z", "Z"), rtol=0, atol=1e-14)
