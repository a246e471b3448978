"""S(q, ω) against diagonalisation, the sparse kernel and the sum rules."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bethe_mps as bm
from bethe_mps.dynamics import api, search, summation
from bethe_mps.runtime import progress, threads
from tests.oracles.dynamics import evolved, levels


def close(actual, expected, tolerance=1e-11):
    assert_allclose(actual, expected, atol=tolerance, rtol=0)


CHARGES = {"ZZ": [0], "+-": [1], "-+": [-1], "XX": [1, -1]}
TIMES = [0, 0.37, -2.5]


def compare(state, operators="ZZ", **options):
    """Every pole is a level, with no more than the level's weight, and all of it unless it is degenerate."""
    result = bm.dynamical_structure_factor(state, operators=operators, **options)
    system = state.to_dense(), state.n_magnons, state.chain.delta, state.chain.twist
    charges = [charge for charge in CHARGES[operators] if 0 <= state.n_magnons + charge <= state.n_sites]
    exact = sum(evolved(*system, charge, TIMES) for charge in charges)
    assert abs(result.correlation(TIMES) - exact).max() <= result.missing_weight + 1e-10
    if len(charges) != 1:
        return result
    frequencies, degeneracies, weights = levels(*system, *charges)
    nearest = abs(result.frequencies[:, None] - frequencies).argmin(axis=1)
    close(result.frequencies, frequencies[nearest], 1e-10)
    found = np.zeros(weights.shape)
    np.add.at(found, (result.q_indices, nearest), result.weights)
    assert (found < weights + 1e-10).all()
    single = (found > 0) & (degeneracies == 1)
    close(found[single], weights[single], 1e-10)
    close(result.total_weight, weights.sum())
    if not np.isnan(result.static).all():
        close(result.static, weights.sum(axis=1))
        close(result.coverage * result.static, found.sum(axis=1))
    return result


@pytest.fixture
def uncontracted(monkeypatch):
    """Small rings are treated as those at which contraction is out of reach."""
    monkeypatch.setattr(api, "_STATIC_SECONDS", -1)


def weigh_wrongly(monkeypatch, factors):
    """Multiply the two evaluations of each weight, which the search compares, by these factors."""
    exact = threads.Threads.map

    def wrong(self, function, jobs):
        return [(*roots, factors * weights) for *roots, weights in exact(self, function, jobs)]

    monkeypatch.setattr(threads.Threads, "map", wrong)


def alter_steps(monkeypatch, change):
    """Pass each search, and each batch that it gives, through `change`."""
    step = search.Search.step

    def altered(self, most):
        return (batch := step(self, most)) and change(self, batch)

    monkeypatch.setattr(search.Search, "step", altered)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [
        (2, 1, 0.5, 0.3),
        (5, 0, 0.5, 0),
        (5, 5, 0.0, 0),
        (9, 1, -1.0, 0),
        (6, 3, 0.5, 0),
        (6, 3, 1.0, 0),
        (7, 5, 2.5, -7.0),
        (7, 2, -2.0, 0.4),
        (6, 3, -1.0, 0),
        (8, 4, 0.0, 0),
        (9, 6, 0.0, 0.7),
    ],
)
def test_small_sectors_are_complete(n_sites, n_magnons, delta, twist):
    result = compare(bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons), tolerance=0)
    close([*result.coverage, result.total_coverage], 1)


@pytest.mark.parametrize("operators", ["+-", "-+", "XX"])
@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [
        (2, 1, 0.5, 0.3),
        (5, 0, 0.5, 1),
        (6, 3, 1.0, 0),
        (6, 3, 0.3, math.pi),
        (5, 2, 1.0, 0),
        (7, 5, 2.5, -7.0),
        (5, 2, -2.0, 0.4),
        (7, 4, 0.0, 0.7),
    ],
)
def test_small_sectors_are_complete_for_transverse_operators(n_sites, n_magnons, delta, twist, operators):
    result = compare(bm.XXZChain(n_sites, delta, twist=twist).ground_state(n_magnons), operators, tolerance=0)
    close([*result.coverage, result.total_coverage], 1)
    shares = result.first_moment_coverage
    close(shares[np.isfinite(shares)], 1, 1e-9)
    assert np.isfinite(shares).any() == (operators == "XX" or (2 * n_magnons == n_sites and not twist))


def test_each_pole_keeps_its_momentum_under_a_twist():
    state = bm.XXZChain(7, 0.6, twist=0.9).ground_state(2)
    result = bm.dynamical_structure_factor(state, operators="XX", tolerance=0)
    waves = np.exp(1j * np.outer(np.arange(7), result.momenta))
    close(waves @ result.weights / 7, state.correlation("X", "X"))


@pytest.mark.parametrize("operators", CHARGES)
@pytest.mark.parametrize(
    ("n_magnons", "delta", "twist"), [(5, 1.0, 0), (5, 0.5, 0), (4, 0.7, 1.1), (7, 2, 0)]
)
def test_the_on_site_sum_rule_serves_without_contraction(n_magnons, delta, twist, operators, uncontracted):
    result = compare(bm.XXZChain(10, delta, twist=twist).ground_state(n_magnons), operators, tolerance=0.02)
    assert np.isnan([result.static, result.coverage]).all()
    assert (result.stopped_by, result.total_coverage >= 0.98) == ("tolerance", True)
    assert "on-site" in repr(result)


def test_half_filling_beyond_contraction():
    state = bm.XXZChain(40, 1.0).ground_state(20)
    result = bm.dynamical_structure_factor(state, tolerance=5e-4)
    assert result.total_coverage > 0.9995
    assert result.is_bound.any()
    assert 0.97 < result.first_moment_coverage[1:].min() <= result.first_moment_coverage[1:].max() < 1 + 1e-9
    assert abs(result.correlation([0])[0, 1] - state.energy / 120) <= result.missing_weight


def test_the_mean_is_subtracted_only_on_request():
    state = bm.XXZChain(7, 0.5).ground_state(2)
    result = bm.dynamical_structure_factor(state, tolerance=0)
    close(result.correlation([0], connected=True)[0], state.correlation("Z", "Z", connected=True))
    assert result.correlation([]).shape == (0, 7)


@pytest.mark.parametrize("reason", ["interrupt", "time_limit"])
def test_a_search_that_is_stopped_keeps_its_poles(reason, monkeypatch):
    now, reports = [0.0], []

    def listener(task, done, total):
        reports.append(task)
        if sum("of the weight" in each for each in reports) == 2 and done < total:
            if reason == "interrupt":
                raise KeyboardInterrupt
            now[0] = 1e6

    monkeypatch.setattr(summation, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    with progress.listen(listener):
        result = bm.dynamical_structure_factor(bm.XXZChain(60, 0.5).ground_state(30), time_limit=100)
    assert result.stopped_by == reason
    assert 0 < result.total_coverage < 0.999


def test_a_cluster_finds_the_weight_and_its_loss_keeps_the_poles(monkeypatch):
    distributed = pytest.importorskip("distributed")
    state = bm.XXZChain(11, 0.5, twist=0.4).ground_state(4)
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(**local, protocol="inproc://") as cluster:
        assert compare(state, "-+", scheduler=cluster, max_contracted=0).total_coverage > 0.999
        with distributed.Client(cluster, set_as_default=False) as client:
            alter_steps(monkeypatch, lambda _, batch: client.close() or batch)
            result = compare(state, scheduler=client, max_contracted=0, tolerance=0)
        assert (result.stopped_by, result.total_coverage > 0.1) == ("scheduler", True)
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        with pytest.raises(bm.BetheError, match="no workers"):
            bm.dynamical_structure_factor(state, scheduler=cluster)


@pytest.mark.parametrize(("n_sites", "delta", "twist"), [(10, 0.5, 0.3), (9, -0.6, 0)])
def test_the_searches_alone_find_the_weight_of_a_sector(n_sites, delta, twist):
    state = bm.XXZChain(n_sites, delta, twist=twist).ground_state(3)
    result = compare(state, tolerance=1e-6, max_contracted=math.comb(n_sites, 3) - 1)
    assert result.coverage.min() > 1 - 1e-6
    assert result.is_bound.any()


def test_a_bound_state_as_the_initial_state():
    state = bm.XXZChain(12, 1.5).eigenstate(strings={2: 2.0})
    result = compare(state, max_contracted=65)
    # At q = π/3 nearly all of the weight is that of the singular pair.
    assert result.coverage.min() > 0.9
    assert result.frequencies.min() < 0


@pytest.mark.parametrize("operators", ["+-", "-+"])
def test_a_bound_state_under_a_transverse_operator(operators):
    state = bm.XXZChain(10, 1.5, twist=0.3).eigenstate(strings={2: 2.0})
    result = compare(state, operators, max_contracted=9 if operators == "-+" else 100)
    assert result.total_coverage > 0.5


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.integers(8, 10), st.integers(1, 4))
def test_determinants_between_random_eigenstates(seed, n_sites, n_magnons):
    random = np.random.default_rng(seed)
    chain = bm.XXZChain(n_sites, random.uniform(-1.5, 3), twist=random.uniform(-3, 3))
    numbers = random.choice(np.arange(-2, 3), n_magnons, replace=False) + (n_sites - n_magnons + 1) % 2 / 2
    with contextlib.suppress(bm.SolverError):
        assert len(compare(chain.eigenstate(quantum_numbers=numbers), max_contracted=0).weights)


def test_a_hundred_sites_meet_the_sum_rule_of_the_first_moment():
    """Σ_n ω_n weight_n = −4 (1 − cos q) ⟨XX + YY⟩, in which no static structure factor enters."""
    state = bm.XXZChain(100, 0.5).ground_state(4)
    result = bm.dynamical_structure_factor(state, tolerance=1e-3)
    assert result.coverage.min() > 0.999
    moments = np.bincount(result.q_indices, result.frequencies * result.weights)
    ratios = moments[1:] / (-8 * (1 - np.cos(result.q[1:])) * state.expectation({0: "X", 1: "X"}))
    assert 0.98 < ratios.min() < ratios.max() < 1 + 1e-10


def test_a_limit_on_the_states_shows_in_the_coverage():
    result = compare(bm.XXZChain(12, 1.0).ground_state(4), max_states=64, max_contracted=0)
    assert (result.n_tried, result.stopped_by) == (64, "max_states")
    # One try gives a state and its mirror image.
    assert len(result.weights) <= 128
    assert 0.5 < result.total_coverage < 0.999


def test_weights_that_doubles_cannot_give_are_contracted(monkeypatch):
    weigh_wrongly(monkeypatch, [1, 1.001])
    result = compare(bm.XXZChain(12, 0.7, twist=0.2).ground_state(2), max_contracted=30)
    assert result.total_coverage > 0.5


@pytest.mark.parametrize(("factor", "check"), [(1 - 1e-8, "heaviest determinant"), (1.1, "beyond the sum")])
def test_wrong_determinants_are_noticed(factor, check, monkeypatch):
    weigh_wrongly(monkeypatch, [factor, factor])
    with pytest.raises(bm.PrecisionError, match=check):
        bm.dynamical_structure_factor(bm.XXZChain(20, 0.5).ground_state(2), max_contracted=0)


@pytest.mark.parametrize(
    ("column", "operators", "check"),
    [
        ("weights", "-+", "beyond the sum"),
        ("frequencies", "ZZ", "first moment"),
        ("frequencies", "XX", "first"),
    ],
)
def test_overcounting_is_noticed_without_contraction(column, operators, check, monkeypatch, uncontracted):
    alter_steps(monkeypatch, lambda _, batch: batch._replace(**{column: 1.1 * getattr(batch, column)}))
    with pytest.raises(bm.PrecisionError, match=check):
        bm.dynamical_structure_factor(
            bm.XXZChain(12, 0.5).ground_state(4), operators=operators, tolerance=0.01
        )


def test_broadening_keeps_the_weight_and_adds_its_variance():
    result = bm.dynamical_structure_factor(bm.XXZChain(20, 0.5).ground_state(2), max_contracted=0)
    grid = np.arange(-5, 20, 0.05)
    values = result.broadened(grid, width=0.3)
    close(0.05 * values.sum(axis=1), result.coverage * result.static)
    frequencies, weights = result.poles(7)
    close(0.05 * values[7] @ grid**2, weights @ (frequencies**2 + 0.09))
    close(result.broadened(grid, width=0.3, q_index=7), values[7])


RING = bm.XXZChain(8, 0.5)


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (lambda: RING, {}, "BetheState"),
        (lambda: RING.wavefunction(momenta=[1, 2]), {}, "needs an eigenstate"),
        (lambda: bm.XXZChain(8, 0.5, boundary="open").wavefunction(momenta=[1]), {}, "open chain"),
        (lambda: RING.ground_state(2), {"tolerance": 1}, "fraction"),
        (lambda: RING.ground_state(2), {"max_states": 1e5}, "integer"),
        (lambda: RING.ground_state(2), {"max_contracted": -1}, "at least 0"),
        (lambda: bm.XXZChain(10**9, 0.5).ground_state(2), {}, "raise max_states"),
        (lambda: bm.XXZChain(100, 0.5).ground_state(50), {"max_states": 10**15}, "needs about"),
        (lambda: bm.XXZChain(60, -3.0).ground_state(20), {}, "must be contracted"),
        (lambda: RING.ground_state(2), {"operators": "XY"}, "operators must be one of"),
        (lambda: RING.ground_state(2), {"time_limit": 0}, "positive number of seconds"),
        (lambda: RING.ground_state(2), {"scheduler": 5}, "scheduler must be"),
    ],
)
def test_refusals(make, options, cause):
    with pytest.raises(bm.BetheError, match=cause):
        bm.dynamical_structure_factor(make(), **options)


def test_bad_arguments_of_a_result():
    result = bm.dynamical_structure_factor(RING.ground_state(1))
    for call, cause in [
        (lambda: result.poles(8), "q_index"),
        (lambda: result.broadened([1.0], width=0), "width"),
        (lambda: result.broadened([1j], width=1), "frequencies"),
        (lambda: result.correlation(1.0), "times"),
        (lambda: result.plot(width=-1), "width"),
    ]:
        with pytest.raises(bm.InputError, match=cause):
            call()
