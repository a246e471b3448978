"""The two double layers against dense vectors, with threads, short runs and checkpoints forced on."""

import itertools
import multiprocessing
import os
import threading
import tracemalloc

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps.contraction import scan
from bethe_mps.contraction import sweep as bethe
from bethe_mps.contraction.sparse import cancellation as survey
from bethe_mps.contraction.sparse import double_layer as sparse
from bethe_mps.contraction.transfer import IDENTITY
from bethe_mps.model.ansatz import Ansatz
from bethe_mps.runtime import progress, threads
from bethe_mps.tensors import stable_gauge as routes
from tests.oracles.wavefunction import dense_state

MOMENTA = [0.3 + 0.1j, 1.2, 2.5 - 0.2j, 4.0, 5.1 + 0.05j]
N_SITES, DELTA = 11, 0.7


def curves(state, site):
    return state.correlation("N", "N", site=site), state.correlation("+", "-", site=site)


@pytest.fixture(scope="module")
def expected():
    vector = dense_state(N_SITES, MOMENTA, DELTA).reshape((2,) * N_SITES)
    vector = vector / np.linalg.norm(vector)
    density, hopping = np.zeros(N_SITES), np.zeros(N_SITES, dtype=complex)
    for other in set(range(N_SITES)) - {4}:
        pair = np.moveaxis(vector, (4, other), (0, 1))
        density[other], hopping[other] = np.vdot(pair[1, 1], pair[1, 1]).real, np.vdot(pair[0, 1], pair[1, 0])
    density[4] = np.linalg.norm(vector.take(1, axis=4)) ** 2
    hopping[4] = 1 - density[4]
    return density, hopping


def fresh():
    return bm.XXZChain(N_SITES, DELTA).wavefunction(momenta=MOMENTA)


@pytest.mark.parametrize("spans", [[1], [3, 1], [4, 2, 1]])
@pytest.mark.parametrize("route", ["Λ, sparse", "Λ, QR"])
def test_checkpoints_on_both_layers(monkeypatch, expected, spans, route):
    monkeypatch.setattr(scan, "plan", lambda *_: spans)
    monkeypatch.setattr(sparse, "_RUN_TENSOR_BYTES", 5000)
    if route != "Λ, sparse":
        monkeypatch.setattr(bethe, "TOLERANCE", 0)
    state = fresh()
    assert state.route == route
    np.testing.assert_allclose(curves(state, 4), expected, atol=1e-13, rtol=0)


def test_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(sparse, "_SHARED_FROM_BYTES", 0)
    monkeypatch.setenv("BETHE_MPS_THREADS", "3")
    results = []
    for counts in ([1], [3], [1, 3, 2]):
        turns = itertools.cycle(counts)
        monkeypatch.setattr(sparse._governor, "_threads", lambda *_, turns=turns: next(turns))
        state = bm.XXZChain(20, DELTA).wavefunction(momenta=np.linspace(0.3, 5.8, 9) + 0.02j)
        results.append(np.concatenate([*curves(state, 7), [state.energy]]))
    assert all(np.array_equal(results[0], other) for other in results[1:])


def test_unreachable_blocks_are_never_read(monkeypatch, expected):
    aligned = sparse.layout.aligned

    def poisoned(*shape):
        array = aligned(*shape)
        array.fill(np.nan)
        return array

    monkeypatch.setattr(sparse.layout, "aligned", poisoned)
    state = fresh()
    assert state.route == "Λ, sparse"
    np.testing.assert_allclose(curves(state, 4), expected, atol=1e-13, rtol=0)
    assert np.trace(state.reduced_density_matrix([0, 10, 3])) == pytest.approx(1, abs=1e-13)


def test_a_curve_takes_a_fixed_number_of_sweeps():
    state, totals = bm.XXZChain(3000, 0.5).wavefunction(momenta=[0.4, 1.9, 3.0]), {}
    with progress.listen(lambda task, done, total: totals.update({task: total})):
        state.correlation("Z", "Z")
    assert 0 < sum(totals.values()) <= 8 * 3000


def test_less_memory_gives_more_levels_and_then_a_refusal():
    depths = []
    for n_environments in (100, 40, 22):
        with bm.memory_limit(n_environments * 10**6):
            depths.append(len(scan.plan(1000, 10**6, IDENTITY)))
    assert depths[0] == 2 < depths[1] < depths[2]
    with bm.memory_limit("5MB"), pytest.raises(bm.TooLargeError, match="needs about"):
        scan.plan(1000, 10**6, IDENTITY)


@pytest.fixture
def _no_closed_form(monkeypatch):
    monkeypatch.setattr("bethe_mps.routes.closed_form.ClosedForm.seconds", lambda *arguments: None)


@pytest.mark.usefixtures("_no_closed_form")
@pytest.mark.parametrize(
    "call", [lambda state: state.correlation("Z", "Z"), lambda state: state.profile("Z")]
)
def test_a_curve_that_cannot_fit_is_refused_before_any_sweep(call):
    state, tasks = bm.XXZChain(400, 0.5).ground_state(10), []
    with (
        progress.listen(lambda task, *_: tasks.append(task)),
        bm.memory_limit("25MB"),
        pytest.raises(bm.TooLargeError, match="needs about"),
    ):
        call(state)
    assert not tasks


@pytest.mark.parametrize("n_sites", [5, 6, 23, 700])
@pytest.mark.parametrize("momenta", [MOMENTA, [0.3, 0.31, 2.0, 4.4], [1 + 0.5j, 1 - 0.4j, 2.2], [0.7]])
def test_one_sweep_measures_the_same_cancellation_as_two(monkeypatch, n_sites, momenta):
    monkeypatch.setattr(routes, "_SAMPLED_ENTRIES", 500)
    scaled = bm.XXZChain(n_sites, DELTA).wavefunction(momenta=momenta)._engine.scaled
    kappa, norm = routes.cancellation(scaled)
    for is_mirrored in (True, False):
        monkeypatch.setattr(Ansatz, "is_homogeneous_ring", is_mirrored)
        found = survey.survey(sparse.SparseTransfer(scaled, scaled))
        assert found.cancellation == pytest.approx(kappa, rel=1e-6)
        assert found.norm_squared == pytest.approx(norm**2, rel=1e-8)


@pytest.mark.parametrize("spans", [[1], [3, 1], [4, 2, 1]])
def test_landmarks_change_no_result_and_only_the_latest_state_keeps_them(monkeypatch, expected, spans):
    monkeypatch.setattr(scan, "plan", lambda *_: spans)
    monkeypatch.setattr(survey, "_LANDMARKS_FROM_BYTES", 0)
    first, second = fresh(), fresh()
    np.testing.assert_allclose(curves(first, 4), expected, atol=1e-13, rtol=0)
    assert [mark.bond for mark in first._engine.double_layer[0].landmarks] == [8, 4]
    assert second.expectation({4: "+", 7: "-"}) == pytest.approx(expected[1][7], abs=1e-13)
    assert not first._engine.double_layer[0].landmarks


@pytest.mark.usefixtures("_no_closed_form")
@pytest.mark.parametrize("operators", ["ZZ", "XX"])
def test_the_smallest_budget_that_is_accepted_is_near_the_real_peak(monkeypatch, operators):
    monkeypatch.setenv("BETHE_MPS_THREADS", "1")  # Another thread may hold its arrays a moment longer.
    chain = bm.XXZChain(48, 0.5)
    roomy = chain.ground_state(10).correlation(*operators)
    for budget in 1e7 * 1.15 ** np.arange(20):
        state = chain.ground_state(10)
        tracemalloc.start()
        try:
            with bm.memory_limit(budget):
                curve = state.correlation(*operators)
            peak = tracemalloc.get_traced_memory()[1]
            break
        except bm.TooLargeError:
            continue
        finally:
            tracemalloc.stop()
    assert np.array_equal(curve, roomy)
    assert budget / 1.5 < peak < budget * 1.1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    def meet():
        barrier = threading.Barrier(2, timeout=20)
        threads.together(barrier.wait, 2)

    meet()
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join()
    assert child.exitcode == 0
