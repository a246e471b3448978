"""The two double layers against dense vectors, with threads, short runs and checkpoints forced on."""

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps import memory, progress
from bethe_mps.contraction import bethe, scan, sparse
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
    results = []
    for n_threads in ("1", "3"):
        monkeypatch.setenv("BETHE_MPS_THREADS", n_threads)
        state = bm.XXZChain(20, DELTA).wavefunction(momenta=np.linspace(0.3, 5.8, 9) + 0.02j)
        results.append(np.concatenate([*curves(state, 7), [state.energy]]))
    assert np.array_equal(*results)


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


def test_less_memory_gives_more_levels_and_then_a_refusal(monkeypatch):
    depths = []
    for n_environments in (100, 40, 22):
        monkeypatch.setattr(memory, "available", lambda count=n_environments: count * 10**7)
        depths.append(len(scan.plan(1000, 10**7, 1)))
    assert depths[0] == 2 < depths[1] < depths[2]
    monkeypatch.setattr(memory, "available", lambda: 5 * 10**7)
    with pytest.raises(bm.TooLargeError, match="needs about"):
        scan.plan(1000, 10**7, 1)
